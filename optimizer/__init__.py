"""The models: arrays in, result out. Nothing here knows an event, a file or the time of day."""
