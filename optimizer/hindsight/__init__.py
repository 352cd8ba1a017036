"""The best plan for calls that are known in advance, a unit being unavailable from its dispatch to its return."""

from optimizer.hindsight.plan import Hindsight, Trip
from optimizer.hindsight.solve import hindsight

__all__ = ["Hindsight", "Trip", "hindsight"]
