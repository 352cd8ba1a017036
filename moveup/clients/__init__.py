"""The ways to reach moveup: a client for HTTP, for Kafka and for a runtime in this process, and a bare engine."""
