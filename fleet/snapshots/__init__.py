"""A region's state as bytes, and as earlier releases left it."""
