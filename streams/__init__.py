"""The Faust roles, the embedded runtime and their metrics."""
