"""The search over one period's fleet size: grow until it is enough, shrink while it stays so, then simulate."""

from typing import NamedTuple

import numpy as np

from optimizer.fleet_size.period import Layout, Period
from optimizer.fleet_size.search import descend, shake, with_one_fewer, with_one_more
from optimizer.fleet_size.simulation import simulate
from optimizer.limits import Limits

_SHAKES = 6
_WITHIN_REACH = 0.005
"""Shaking seldom gains more coverage than this, so a fleet that is further short is given up."""


class Sized(NamedTuple):
    layout: Layout
    predicted: float


class Simulated(NamedTuple):
    layout: Layout
    predicted: float
    simulated: float

    @property
    def reached(self) -> float:
        return min(self.predicted, self.simulated)


class Sizing:
    def __init__(self, period: Period, required: float, random: np.random.Generator, limits: Limits) -> None:
        self._period, self._required, self._random, self._limits = period, required, random, limits
        self._precision = max(1 - required, 1e-6) / 300

    def fewest(self, before: Simulated | None, most_units: int, calls: int) -> Simulated:
        """The smallest fleet found that both prediction and simulation call enough.

        Failing that, it is the fleet of `most_units`. The search sets out from the fleet of the period `before`.
        """
        candidates = self._shrink(self._improve(self._resized(before, most_units)))
        while True:
            sized = candidates.pop()
            is_largest = len(sized.layout.posts) == most_units
            if sized.predicted >= self._required or is_largest:
                simulated = simulate(self._period, sized.layout.posts, calls, self._random)
                if simulated >= self._required or is_largest:
                    return Simulated(*sized, simulated)
            candidates = candidates or [self._improve(with_one_more(self._period, sized.layout))]

    def _resized(self, before: Simulated | None, most_units: int) -> Layout:
        """Just enough units by Jarvis's estimate, none of which has moved."""
        layout, enough = Layout(np.empty(0, np.int64), np.empty(0), coverage=0.0, load=0.0), self._required
        if before:
            layout = self._period.estimate(before.layout.posts, np.zeros(len(before.layout.posts)))
            if self._limits.reached:
                # Allowing for the estimate's optimism spares most of the predictions that would fall short.
                optimism = max(0.0, before.layout.coverage - before.predicted)
                enough += min(optimism, (float(self._period.share @ self._period.in_time.max(axis=1)) - enough) / 2)
        while layout.coverage >= enough and len(layout.posts) > 1:
            layout = with_one_fewer(self._period, layout, hurried=self._limits.reached)
        while layout.coverage < enough and len(layout.posts) < most_units:
            layout = with_one_more(self._period, layout)
        return layout

    def _shrink(self, first: Sized) -> list[Sized]:
        """Ever smaller fleets, down to the first that is predicted to fall short."""
        found = [first]
        while found[-1].predicted >= self._required and len(found[-1].layout.posts) > 1 and not self._limits.reached:
            found.append(self._improve(with_one_fewer(self._period, found[-1].layout)))
        return found

    def _improve(self, layout: Layout) -> Sized:
        best = self._judged(descend(self._period, layout, self._limits))
        for _ in range(_SHAKES):
            if not 0 < self._required - best.predicted < _WITHIN_REACH or self._limits.reached:
                break
            found = descend(self._period, shake(self._period, best.layout, self._random), self._limits)
            if not np.array_equal(found.posts, best.layout.posts):
                best = max(best, self._judged(found), key=lambda sized: sized.predicted)
        return best

    def _judged(self, layout: Layout) -> Sized:
        return Sized(layout, self._period.predict(layout, self._precision))
