"""Who is on duty, where they are, and when they rest. It alone writes `fleet.crews`."""
