"""Sizing the periods in turn, within one time limit."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from optimizer.compiled import Floats
from optimizer.fleet_size.period import Period
from optimizer.fleet_size.sizing import Simulated, Sizing
from optimizer.limits import Limits


@dataclass(frozen=True)
class Sweep:
    periods: dict[int, Period]
    """Those that have calls, by their number."""
    required: Floats
    max_units: int
    simulated_calls: int
    seed: int

    def fleets(self, limits: Limits) -> dict[int, Simulated]:
        """Each period's fleet, up to the first that falls short.

        Even a fleet without any search takes time to predict and simulate. So once the time looks too short, all the
        periods that remain get such a draft, and the search then replaces as many as it can.
        """
        numbers = list(self.periods)
        found: dict[int, Simulated] = {}
        drafts: dict[int, Simulated] = {}
        for done, (number, fleet) in enumerate(self._in_turn(numbers, None, limits, limits), 1):
            found[number], rest = fleet, numbers[done:]
            if not rest or fleet.reached < self.required[number]:
                break
            if not drafts and limits.seconds / done * len(rest) > limits.seconds_left:
                drafts = dict(self._in_turn(rest, fleet, Limits(0), limits))
            if rest[0] in drafts and limits.reached:
                return drafts | found
        return found

    def _in_turn(
        self, numbers: list[int], before: Simulated | None, limits: Limits, reported: Limits
    ) -> Iterator[tuple[int, Simulated]]:
        """Each period sets out from the one before, which is quicker and keeps most units where they were."""
        for number in numbers:
            reported.report(f"{'period' if limits is reported else 'draft'} {number + 1} of {len(self.required)}")
            period, required = self.periods[number], self.required[number]
            sizing = Sizing(period, required, np.random.default_rng([self.seed, number]), limits)
            fleet = sizing.fewest(before, min(self.max_units, int(period.capacity.sum())), self.simulated_calls)
            yield number, fleet
            if fleet.reached < required:
                return
            before = fleet
