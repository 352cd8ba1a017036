"""The fewest units, and their posts, that reach a required share of calls in time in each period."""

from optimizer.fleet_size.model import FleetSize, fleet_size

__all__ = ["FleetSize", "fleet_size"]
