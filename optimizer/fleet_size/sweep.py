"""Sizing the periods in turn, within one time limit."""

from collections.abc import Iterator

import numpy as np

from optimizer.compiled import Floats
from optimizer.fleet_size.period import Period
from optimizer.fleet_size.sizing import Simulated, Sizing
from optimizer.limits import Limits


def sweep(
    periods: dict[int, Period], required: Floats, max_units: int, simulated_calls: int, seed: int, limits: Limits
) -> dict[int, Simulated]:
    """Each period's fleet, up to the first that falls short. `periods` holds those that have calls, by their number.

    Even a fleet without any search takes time to predict and simulate. So once the time looks too short, all the
    periods that remain get such a draft, and the search then replaces as many as it can.
    """

    def in_turn(numbers: list[int], before: Simulated | None, *, draft: bool) -> Iterator[tuple[int, Simulated]]:
        """Each period sets out from the one before, which is quicker and keeps most units where they were."""
        for number in numbers:
            limits.report(f"{'draft' if draft else 'period'} {number + 1} of {len(required)}")
            period, random = periods[number], np.random.default_rng([seed, number])
            sizing = Sizing(period, required[number], random, Limits(0) if draft else limits)
            fleet = sizing.fewest(before, min(max_units, int(period.capacity.sum())), simulated_calls)
            yield number, fleet
            if fleet.reached < required[number]:
                return
            before = fleet

    numbers = list(periods)
    found: dict[int, Simulated] = {}
    drafts: dict[int, Simulated] = {}
    for done, (number, fleet) in enumerate(in_turn(numbers, None, draft=False), 1):
        found[number], rest = fleet, numbers[done:]
        if not rest or fleet.reached < required[number]:
            break
        if not drafts and limits.seconds / done * len(rest) > limits.seconds_left:
            drafts = dict(in_turn(rest, fleet, draft=True))
        if rest[0] in drafts and limits.reached:
            return drafts | found
    return found
