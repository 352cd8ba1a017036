"""The default policy: the most calls in time, less a price for each move."""

from fleet.policies.expected.policy import Expected

__all__ = ["Expected"]
