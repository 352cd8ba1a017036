"""Benchmarks of the running service. Each starts its own workers, and a Kafka on loopback unless it is given one."""
