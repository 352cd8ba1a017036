"""A discrete-event simulator that plays the dispatch system and the crews. It speaks only events and advice."""

from replay.simulator.record import CrewTotals, Record
from replay.simulator.simulator import Simulator

__all__ = ["CrewTotals", "Record", "Simulator"]
