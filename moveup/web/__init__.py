"""The HTTP API and the dashboard, over either runtime."""
