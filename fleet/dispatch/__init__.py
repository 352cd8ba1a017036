"""Which units each call should get. It alone writes `fleet.dispatch`."""
