"""Which of its options a call gets."""

import numpy as np

from optimizer.compiled import Bools, Floats, Ints, compiled
from optimizer.dispatch.costs import DIVERTED, MINUTES, SPARED, WAIT_MINUTES, Stakes, cost, least_cost, response_cost
from optimizer.dispatch.turn import ascending

LEAST_SAVING = 0.01
"""For less than this, a call is not asked to wait for a farther unit than the closest."""


@compiled
def shortlist(minutes: Floats, wanted: int, may_wait: bool, spare_minutes: float) -> tuple[int, bool]:
    """How many of the closest options are worth weighing, and whether the call has the time to wait for another.

    `spare_minutes` is what is left of its limit if it may wait, and otherwise its margin over the closest.
    """
    slowest = spare_minutes if may_wait else minutes[0] + spare_minutes
    count = min(wanted, len(minutes))
    while count < len(minutes) and minutes[count] <= slowest:
        count += 1
    return count, may_wait and minutes[0] + WAIT_MINUTES <= slowest


@compiled
def choose(stakes: Stakes, options: Floats, wanted: int) -> tuple[Ints, float]:
    """The cheapest rows, closest first, and what they save against the closest. Those, unless the saving is clear."""
    wanted, costs = min(wanted, len(options)), np.empty(len(options))
    for row in range(len(options)):
        costs[row] = cost(stakes, options[row], 0.0)
    cheapest, minutes, of_closest, of_cheapest = ascending(costs), np.empty(wanted), 0.0, 0.0
    for rank in range(wanted):
        minutes[rank] = options[cheapest[rank], MINUTES]
        of_closest, of_cheapest = of_closest + costs[rank], of_cheapest + costs[cheapest[rank]]
    pays, rows = of_closest - of_cheapest >= LEAST_SAVING, ascending(minutes)
    for rank in range(wanted):
        rows[rank] = cheapest[rows[rank]] if pays else rank
    return rows, of_closest - of_cheapest if pays else 0.0


@compiled
def waiting_pays(stakes: Stakes, options: Floats, turnout_minutes: float, clearing: Floats) -> bool:
    """Whether the call does better to wait a moment, and then take the best of its options or a unit that came free.

    `clearing` has a row for each such unit: its chance of coming free, its drive, and what the region loses without it.
    """
    later, saved = least_cost(stakes, options, WAIT_MINUTES), 0.0
    for row in range(len(clearing)):
        own = response_cost(stakes, WAIT_MINUTES, turnout_minutes, clearing[row, 1]) + clearing[row, 2]
        saved += clearing[row, 0] * max(later - own, 0.0)
    return later - saved < least_cost(stakes, options, 0.0)


@compiled
def closest(options: Floats, wanted: int, minutes_left: float, reliefs: Bools) -> Ints:
    """The closest rows, as in Gendreau, Laporte and Semet (2001, section 3.1).

    While enough others are in time, it passes over a spared crew, and a unit whose lesser call would be left with no
    relief. `reliefs[row, other]` tells whether another option can reach that call within its limit, and the last column
    whether a unit that is no option can.
    """
    rows, count = np.empty(wanted, np.int64), 0
    for row in range(len(options)):
        others_in_time, has_relief = 0, reliefs[row, -1]
        for other in range(len(options)):
            is_plain = not (options[other, SPARED] or options[other, DIVERTED])
            others_in_time += other > row and is_plain and options[other, MINUTES] <= minutes_left
            is_left = reliefs[row, other]
            for rank in range(count):
                is_left = is_left and rows[rank] != other
            has_relief = has_relief or is_left
        is_needed = options[row, SPARED] or (options[row, DIVERTED] and not has_relief)
        if not is_needed or others_in_time < wanted - count:
            rows[count], count = row, count + 1
            if count == wanted:
                break
    return rows[:count]
