"""Replays: their speed, their agreement with queueing theory, and what a faulty feed costs."""
