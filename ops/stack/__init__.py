"""A real Kafka broker and a real Postgres on loopback, without Docker: for development and for the tests."""

from ops.stack.kafka import Kafka
from ops.stack.postgres import Postgres
from ops.stack.server import MissingTool, StackError, free_port

__all__ = ["Kafka", "MissingTool", "Postgres", "StackError", "free_port"]
