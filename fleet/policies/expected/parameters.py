"""The parameters of the expected-late-calls model. `python -m benchmarks.late_calls.fitting` fits them.

Times are in radii, the radius being the longest drive that reaches an urgent call in time, so that they carry over from
one region to another. Prices are in late urgent calls.
"""

from typing import NamedTuple


class Parameters(NamedTuple):
    """A named tuple of floats, so that it is frozen and compiled code can read it."""

    # What a response is worth

    routine_weight: float = 0.752
    """A late routine call, against a late urgent one."""
    promptness: float = 0.109
    """The price of each radius that an urgent call waits, late or not."""
    routine_promptness: float = 0.187
    """The same for a routine call."""
    extra_spread: float = 0.261
    """Calls are not at their zone's centre, nor units at their site, which blurs arrivals beyond the road's spread."""

    # The horizon

    first_slice: float = 0.653
    """When the first slice falls."""
    step: float = 1.01
    """From each slice to the next."""
    first_length: float = 0.494
    """The time that the first slice stands for."""
    later_length: float = 0.747
    """The same for the others. It is less than a step, as later decisions can still mend their cover."""

    # Whether a unit is free then

    turnover: float = 0.526
    """How often in an hour a post is emptied, at one call an hour for each free unit."""
    crowding_power: float = 0.793
    """A unit in a busy quarter is taken sooner, but less than in proportion, because more units wait there."""
    return_credit: float = 0.779
    """The share of its cover that a busy unit is credited with, where it will come free."""

    # Moves

    move_price: float = 0.108
    """For a budget of one move and a load of one call an hour for each unit, with nothing saved and nothing owed."""
    thrift: float = 0.794
    """The logarithm of that price falls by this much for each shift's budget that is saved."""
    km_price: float = 0.00154
    """For each km of any drive to a post, at a load of one call an hour for each unit, in a region one radius wide."""
    width_power: float = 1.24
    """That price falls with the region's width, as long drives are then both usual and needed."""

    # Dispatch

    sent_weight: float = 1.35
    """Multiplies the cover that a unit leaves behind."""
    nearness: float = 10.4
    """Routine calls in a queue take turns by when they came, plus this many times the drive from the closest unit."""


FITTED = Parameters()
