"""The search over one period's fleet size: grow until it is enough, shrink while it stays so, then simulate."""

import numpy as np

from optimizer.fleet_size.period import Layout, Period
from optimizer.fleet_size.search import descend, shake, with_one_fewer, with_one_more
from optimizer.fleet_size.simulation import simulate
from optimizer.limits import Limits

_SHAKES = 6
_WITHIN_REACH = 0.005
"""Shaking seldom gains more coverage than this, so a fleet that is further short is given up."""


class Sizing:
    """The best layout found for each number of units. It holds an answer from the start, and `shrink` improves it."""

    def __init__(self, period: Period, required: float, most_units: int, random: np.random.Generator) -> None:
        self._period, self._required, self._most_units, self._random = period, required, most_units, random
        layout = Layout(np.empty(0, dtype=np.int64), np.empty(0), 0.0)
        while layout.coverage < required and len(layout.posts) < most_units:
            layout = with_one_more(period, layout)
        self.layout = layout
        self._larger: list[Layout] = []

    @property
    def predicted_enough(self) -> bool:
        return self.layout.coverage >= self._required

    def shrink(self, limits: Limits) -> None:
        self.layout = self._improve(self.layout, limits)
        while self.predicted_enough and len(self.layout.posts) > 1 and not limits.reached:
            smaller = self._improve(with_one_fewer(self._period, self.layout), limits)
            if smaller.coverage < self._required:
                return
            self._larger.append(self.layout)
            self.layout = smaller

    def confirm(self, calls: int, limits: Limits) -> float:
        """Add units until the simulation agrees with the prediction that they are enough. Returns its coverage."""
        while True:
            simulated = simulate(self._period, self.layout.posts, calls, self._random)
            if min(simulated, self.layout.coverage) >= self._required or len(self.layout.posts) == self._most_units:
                return simulated
            if self._larger:
                self.layout = self._larger.pop()
            else:
                self.layout = descend(self._period, with_one_more(self._period, self.layout), limits)

    def _improve(self, layout: Layout, limits: Limits) -> Layout:
        best = descend(self._period, layout, limits)
        for _ in range(_SHAKES):
            if not 0 < self._required - best.coverage < _WITHIN_REACH or limits.reached:
                break
            found = descend(self._period, shake(self._period, best, self._random), limits)
            best = max(best, found, key=lambda candidate: candidate.coverage)
        return best
