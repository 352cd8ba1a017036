"""What stands around the running service: the connector and the dashboard."""
