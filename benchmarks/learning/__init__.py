"""Learning: the forecast of calls, and what it gains in an unusual week."""
