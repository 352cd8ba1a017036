"""What runs around moveup: local servers, monitoring and containers."""
