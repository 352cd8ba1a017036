"""What a dispatcher should be warned of. It alone writes `fleet.alerts`."""
