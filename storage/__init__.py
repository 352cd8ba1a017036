"""Tables, queries and migrations, for Postgres and SQLite alike."""
