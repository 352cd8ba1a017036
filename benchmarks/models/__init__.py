"""The optimisers: how near each comes to a proven optimum, and how fast."""
