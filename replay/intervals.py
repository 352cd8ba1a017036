"""95 % intervals for figures of a replay, by the grouped jackknife.

Calls close in time share their luck (a busy hour makes many late), so they are not independent. Whole days are,
nearly. A figure is computed again with each block of days left out, over all seeds at once, and its spread gives the
interval. That covers both the simulator's randomness and the luck of these particular days, and needs only one seed.
Two runs of the same calls leave out the same blocks, so their difference is paired.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

MOST_BLOCKS = 30
FEWEST_DAYS = 8
SHORT_LOG_BLOCKS = 10
FEWEST_CALLS = 30


@dataclass(frozen=True)
class Interval:
    """A figure and its 95 % interval. The ends are None when the calls are too few to tell."""

    value: float
    low: float | None
    high: float | None

    def holds(self, value: float) -> bool:
        return self.low is None or self.high is None or self.low <= value <= self.high


@dataclass(frozen=True)
class Estimate:
    """A figure, and the same figure with each block left out."""

    value: float
    left_out: NDArray[np.float64]

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.value - other.value, self.left_out - other.left_out)

    def interval(self, least: float = -np.inf, most: float = np.inf) -> Interval:
        blocks = len(self.left_out)
        if blocks < 2:
            return Interval(self.value, None, None)
        reach = float(stdtrit(blocks - 1, 0.975) * np.sqrt((blocks - 1) * self.left_out.var()))
        return Interval(self.value, max(self.value - reach, least), min(self.value + reach, most))


class Blocks:
    """Consecutive stretches of the calls: whole days, or equal shares of a log of only a few days."""

    def __init__(self, day_of_call: NDArray[np.integer]) -> None:
        days, day = np.unique(day_of_call, return_inverse=True)
        if len(days) >= FEWEST_DAYS:
            self._block = day * min(len(days), MOST_BLOCKS) // len(days)
        else:
            self._block = np.arange(len(day)) * SHORT_LOG_BLOCKS // len(day)

    def __len__(self) -> int:
        return len(np.unique(self._block))

    def mean(self, values: NDArray[Any], among: NDArray[np.bool_] | None = None) -> Estimate:
        """Of `values`, seeds × calls, or of only the calls marked in `among`."""
        return self._estimate(values, np.mean, among)

    def percentile(self, values: NDArray[Any], percent: float) -> Estimate:
        return self._estimate(values, partial(np.percentile, q=percent), None)

    def _estimate(
        self, values: NDArray[Any], figure: Callable[[NDArray[Any]], Any], among: NDArray[np.bool_] | None
    ) -> Estimate:
        counted = np.ones(len(self._block), dtype=bool) if among is None else among
        blocks = np.unique(self._block[counted])
        enough = len(blocks) > 1 and counted.sum() >= FEWEST_CALLS
        left_out = [figure(values[:, counted & (self._block != block)]) for block in blocks] if enough else []
        return Estimate(float(figure(values[:, counted])), np.array(left_out))
