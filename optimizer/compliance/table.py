"""A finished table, and the moves that take a fleet from one of its levels to another."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from optimizer.arguments import array, whole
from optimizer.covering.layout import Bounded
from optimizer.errors import ModelError
from optimizer.limits import Stop, relative_gap


@dataclass(frozen=True)
class ComplianceTable(Bounded):
    """Every list is indexed by the level, from 0 to the whole fleet. Coverages are shares of the demand."""

    levels: list[list[int]]  # the posts to hold, sorted; one that holds several units is repeated
    probability: list[float]  # of being at each level
    level_coverage: list[float]
    level_bound: list[float]  # no layout of so many units covers more, even with no limit on changes
    objective: float  # the expected coverage, with the levels weighted as `floor` asks
    bound: float  # no table within the limits has a larger objective
    stopped: Stop | None = None  # why the work was cut short, if it was

    @property
    def coverage(self) -> float:
        """The expected share of the demand that has a free unit in range."""
        return float(np.dot(self.probability, self.level_coverage))

    @property
    def level_gap(self) -> list[float]:
        """The most that each level gives up for the sake of the others, as a share."""
        return list(map(relative_gap, self.level_coverage, self.level_bound))

    @property
    def changes(self) -> list[int]:
        """How many posts are given up in going from each level to the next one above."""
        return [(Counter(below) - Counter(above)).total() for below, above in pairwise(self.levels)]


def level_moves(now: ArrayLike, wanted: ArrayLike, post_minutes: ArrayLike) -> list[tuple[int | None, int | None]]:
    """The moves, as (from post, to post), that turn the posts held `now` into those `wanted` with the least driving.

    A unit on a wanted post stays there. (None, post) is left for a unit that joins, and (post, None) is a unit that is
    not needed. `post_minutes` is posts × posts, from row to column.
    """
    from scipy.optimize import linear_sum_assignment

    travel = array("post_minutes", post_minutes, {"posts": None, "the same posts": None})
    if travel.shape[0] != travel.shape[1]:
        raise ModelError(f"post_minutes must be posts × posts, but it is {travel.shape[0]} × {travel.shape[1]}.")
    before, after = (
        Counter(whole(name, array(name, posts, {"units": None}, most=len(travel) - 1, empty=True)).tolist())
        for name, posts in (("now", now), ("wanted", wanted))
    )
    left, taken = sorted((before - after).elements()), sorted((after - before).elements())
    rows, columns = linear_sum_assignment(travel[left][:, taken])
    return [
        *((left[row], taken[column]) for row, column in zip(rows, columns, strict=True)),
        *((None, post) for column, post in enumerate(taken) if column not in columns),
        *((post, None) for row, post in enumerate(left) if row not in rows),
    ]
