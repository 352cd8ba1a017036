"""The order in which calls that may wait are served."""

import numpy as np

from optimizer.compiled import Floats, Ints, compiled

CONTENDERS = 12
"""Only this many of the oldest calls in a queue may change places."""


@compiled
def turn(received_seconds: Floats, closest_minutes: Floats, nearness: float) -> Ints:
    """The calls by when they came, plus `nearness` times the minutes of their closest unit, which may be infinite.

    Shorter drives empty a queue sooner. Every minute of waiting still counts, so no call is overtaken for ever.
    """
    keys = closest_minutes.copy()
    for call in range(len(keys)):
        if keys[call] < np.inf:
            keys[call] = received_seconds[call] + 60 * nearness * keys[call]
    return ascending(keys)


@compiled
def ascending(values: Floats) -> Ints:
    """A stable `argsort` for a few values. Numba's own takes seconds to compile."""
    order = np.empty(len(values), np.int64)
    for row in range(len(values)):
        place = row
        while place and values[order[place - 1]] > values[row]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = row
    return order
