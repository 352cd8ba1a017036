"""A redeployment and its place in the ranking."""

import math
from dataclasses import dataclass

import numpy as np

from optimizer.compiled import Floats, Ints
from optimizer.limits import Stop
from optimizer.redeployment.cover import Cover


@dataclass(frozen=True, kw_only=True)
class Redeployment:
    """A post for each unit, and how good that is. Every amount is in units of demand."""

    moves: int
    covered_once: float
    covered_twice: float
    penalty: float
    demand_beyond: float  # with no unit within r2
    zones_beyond: int
    shortfall: float  # of the demand within r1, against alpha
    bound: float | None = None  # from the exact method: nothing that meets the standards as well has a larger objective
    posts: list[int]
    stopped: Stop | None = None  # why the exact method was cut short, if it was

    @property
    def objective(self) -> float:
        """The demand covered twice within r1, less the penalties."""
        return self.covered_twice - self.penalty

    @property
    def feasible(self) -> bool:
        """Whether both standards hold."""
        return self.zones_beyond == 0 and self.shortfall == 0

    @property
    def rank(self) -> tuple[float, ...]:
        """Larger is better: the outer standard first, then the inner one, then the objective, then fewer moves."""
        return (-self.demand_beyond, -float(self.zones_beyond), -self.shortfall, self.objective, -float(self.moves))


def evaluate(cover: Cover, at: Ints, posts: Ints, penalty: Floats) -> Redeployment:
    """Judge `posts` from scratch. A unit at -1 covers nothing."""
    placed = np.flatnonzero(posts >= 0)
    held = posts[placed]
    in_range = cover.near.covers[held].sum(axis=0, dtype=np.int32)
    beyond = ~cover.far.covers[held].any(axis=0)
    once = float(cover.near.demand @ (in_range >= 1))
    demand_beyond = float(cover.far.demand @ beyond) + cover.unreachable_demand
    return Redeployment(
        posts=posts.tolist(),
        moves=int(np.count_nonzero((at >= 0) & (posts != at))),
        covered_once=once,
        covered_twice=float(cover.near.demand @ (in_range >= 2)),
        penalty=math.fsum(penalty[placed, held].tolist()),
        demand_beyond=round(demand_beyond / cover.grain) * cover.grain,
        zones_beyond=int(cover.far.zones @ beyond) + cover.unreachable_zones,
        shortfall=max(0, math.ceil((cover.required - round(once / cover.grain) * cover.grain) / cover.grain))
        * cover.grain,
    )
