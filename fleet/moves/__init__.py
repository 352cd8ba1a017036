"""Where the free units should wait. It alone writes `fleet.moves`."""
