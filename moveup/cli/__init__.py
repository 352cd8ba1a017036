"""The command line. Each module imports its heavy parts inside its commands, so that help is instant."""
