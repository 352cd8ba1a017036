"""What it costs to send a unit to a call, in late calls of the gravest priority."""

import math

import numpy as np

from optimizer.compiled import Floats, compiled, subroutine

MINUTES, TURNOUT, SPARED, DIVERTED, OVERTIME, LOSS = COLUMNS = range(6)
"""Of a call's options: the minutes to arrival, and those of them before the unit sets off; 1 if its crew should be
spared, and 1 if it would leave a lesser call; the minutes by which the job would outlast its shift; and what the
region, or that lesser call, loses without it."""

Stakes = tuple[float, float, float, float, float, float]
"""Of one call: the price of being late, and of waiting for one unit of time; that unit, the call's target and its wait
so far, in minutes; and the log-normal spread of a drive."""

SPARED_PRICE = 0.5
"""For sending a crew whose shift is ending or whose break is due."""
OVERTIME_PRICE = 0.01
"""For each minute."""
REASSIGN_PRICE = 0.03
"""For taking a unit off a call. It spares the crew, and makes no difference to late calls."""
WAIT_MINUTES = 1.0
"""A call that waits for a better unit is looked at again after this long."""


@subroutine
def late_chance(drive_minutes: float, minutes_left: float, spread: float) -> float:
    """That a drive with this median, and this log-normal spread, takes longer than is left."""
    if minutes_left <= 0:
        return 1.0
    return 0.5 * math.erfc(-math.log((drive_minutes + 1e-9) / minutes_left) / (math.sqrt(2) * max(spread, 0.05)))


@subroutine
def response_cost(stakes: Stakes, later: float, turnout: float, drive: float) -> float:
    """To the call alone, if its unit is sent `later` from now. All three are minutes."""
    weight, promptness, scale, target, waited, spread = stakes
    before = waited + later + turnout
    return weight * late_chance(drive, target - before, spread) + promptness * (max(before + drive, 0.0) / scale)


@subroutine
def cost(stakes: Stakes, option: Floats, later_minutes: float) -> float:
    response = response_cost(stakes, later_minutes, option[TURNOUT], option[MINUTES] - option[TURNOUT])
    return float(response + (SPARED_PRICE * option[SPARED] + OVERTIME_PRICE * option[OVERTIME]) + option[LOSS])


@subroutine
def least_cost(stakes: Stakes, options: Floats, later_minutes: float) -> float:
    least = np.inf
    for row in range(len(options)):
        least = min(least, cost(stakes, options[row], later_minutes))
    return least


@compiled
def setback(stakes: Stakes, minutes: float, turnout: float, reliefs: Floats) -> float:
    """What a call loses, and the region, if its unit is diverted and one of these other options must take it."""
    if not len(reliefs):
        return REASSIGN_PRICE + stakes[0]
    return REASSIGN_PRICE + least_cost(stakes, reliefs, 0.0) - response_cost(stakes, 0.0, turnout, minutes - turnout)
