"""The posts with the least total travel."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from optimizer.arguments import array
from optimizer.compiled import Floats, Ints
from optimizer.covering.layout import SOLVER_SCALE, Layout, checked_demand, checked_fleet
from optimizer.errors import ModelError
from optimizer.limits import Limits, OnProgress
from optimizer.mip import Program, membership

_STEPS, _PATIENCE, _SMALLEST_STEP = 1500, 20, 1e-3
_NOISE = 1e-9  # of the cost


def p_median(
    minutes: ArrayLike,
    demand: ArrayLike,
    *,
    units: int,
    time_limit: float | None = 60.0,
    progress: OnProgress | None = None,
) -> Layout:
    """The posts, one for each unit, that are nearest to the demand on average (Hakimi, 1964).

        minimise   Σ_ij d_i t_ij z_ij     such that   Σ_j z_ij = 1,   z_ij ≤ x_j,   Σ_j x_j = units

    `minutes` is zones × posts, infinite where there is no road. The objective is the sum of demand × minutes to the
    nearest unit. It is solved exactly; after `time_limit` seconds or on Ctrl-C, the best so far is returned with its
    bound.
    """
    travel = array("minutes", minutes, {"zones": None, "posts": None}, infinite=True)
    weights = checked_demand(demand, len(travel))
    units, _ = checked_fleet(units, 1, travel.shape[1])
    zones = np.flatnonzero(weights)
    cost = travel[zones] * weights[zones, None]
    road = np.isfinite(cost)
    cost[~road] = 2 * np.where(road, cost, 0).max(axis=1).sum() + 1  # dearer than any layout that needs no such trip

    with Limits(time_limit, progress) as limits:
        search = _Search(cost, units)
        relaxed = search.relax(limits)
        bound = relaxed.value if search.proven_by(relaxed.value) else max(relaxed.value, search.solve(relaxed, limits))
    stranded = zones[~road[:, search.posts].any(axis=1)]
    if len(stranded):
        raise ModelError(
            f"With units={units}, no layout was found with a road to every zone: zone {stranded[0]} is left out. "
            "Add units, or give it a finite time from some post."
        )
    bound = search.value if search.proven_by(bound) else bound
    return Layout(sorted(search.posts.tolist()), search.value, bound, None, stopped=limits.stopped)


@dataclass(frozen=True)
class _Relaxed:
    """The problem with Σ_j z_ij = 1 dropped and priced instead. Its value bounds the true one."""

    price: Floats  # of each zone
    profit: Floats  # of each post: what it would save the zones, against their prices
    posts: Ints
    value: float


class _Search:
    """Swaps find layouts and a Lagrangian relaxation bounds them. Only what that leaves in doubt goes to the solver."""

    def __init__(self, cost: Floats, units: int) -> None:
        self.cost, self.units = cost, units
        self.whole_costs = bool((cost == np.rint(cost)).all())
        self.posts, self.value = np.arange(units), np.inf
        self._offer(self._greedy())

    @property
    def _to_beat(self) -> float:
        """A better layout costs no more than this."""
        noise = _NOISE * self.value
        return self.value - (max(noise, 0.5, 1 - noise) if self.whole_costs else noise)

    def proven_by(self, bound: float) -> bool:
        return bound > self._to_beat or bound >= self.value

    def relax(self, limits: Limits) -> _Relaxed:
        """The best bound that subgradient steps reach. Their layouts are tried along the way."""
        best = self._priced(self.cost.min(axis=1))
        relaxed, step, idle = self._priced(self.cost[:, self.posts].min(axis=1)), 2.0, 0
        for _ in range(_STEPS):
            best, idle = (relaxed, 0) if relaxed.value > best.value else (best, idle + 1)
            unserved = 1 - (self.cost[:, relaxed.posts] < relaxed.price[:, None]).sum(axis=1)
            if idle == _PATIENCE or not unserved.any():
                step, idle = step / 2, 0
                self._offer(relaxed.posts)
                limits.report("search", self.value, best.value)
            if self.proven_by(best.value) or not unserved.any() or step < _SMALLEST_STEP or limits.reached:
                break
            relaxed = self._priced(
                relaxed.price + step * (self.value - relaxed.value) / (unserved @ unserved) * unserved
            )
        return best

    def solve(self, relaxed: _Relaxed, limits: Limits) -> float:
        """Solve over the trips that a better layout could use. Returns a bound."""
        opening = np.maximum(0, relaxed.profit[relaxed.posts].min() - relaxed.profit)
        in_doubt = relaxed.value + opening + np.maximum(0, self.cost - relaxed.price[:, None]) <= self._to_beat
        in_doubt[np.arange(len(self.cost)), self.posts[self.cost[:, self.posts].argmin(axis=1)]] = True
        zones, posts = np.nonzero(in_doubt)
        program, scale = Program(), SOLVER_SCALE / self.value
        opened = program.variables(np.zeros(self.cost.shape[1]))
        served = program.variables(scale * self.cost[zones, posts], integer=False)
        program.constrain_sums(opened, least=self.units, most=self.units)
        program.constrain((membership(zones, len(self.cost)), served), least=1, most=1)
        program.constrain((1, served), (-1, opened[posts]), most=0)
        solution = program.solve(limits, scale=scale)
        if solution.found:
            self._offer(np.flatnonzero(solution.whole(opened)))
        return self.value if solution.status == "optimal" else solution.bound

    def _priced(self, price: Floats) -> _Relaxed:
        profit = np.maximum(0, price[:, None] - self.cost).sum(axis=0)
        posts = np.argsort(-profit, kind="stable")[: self.units]
        return _Relaxed(price, profit, posts, float(price.sum() - profit[posts].sum()))

    def _greedy(self) -> Ints:
        posts: list[int] = []
        nearest = np.full(len(self.cost), np.inf)
        while len(posts) < self.units:
            totals = np.minimum(self.cost, nearest[:, None]).sum(axis=0)
            totals[posts] = np.inf
            posts.append(int(totals.argmin()))
            nearest = np.minimum(nearest, self.cost[:, posts[-1]])
        return np.array(posts)

    def _offer(self, posts: Ints) -> None:
        """Make the best swap until none gains, and keep the layout if it is the best yet."""
        posts = posts.copy()
        while True:
            own = np.column_stack((self.cost[:, posts], np.full(len(self.cost), np.inf)))
            nearest, second = np.partition(own, 1, axis=1)[:, :2].T[:, :, None]
            value = float(nearest.sum())
            saved = np.maximum(0, nearest - self.cost).sum(axis=0)
            lost = membership(own.argmin(axis=1), self.units) @ (np.clip(self.cost, nearest, second) - nearest)
            gains = saved - lost
            gains[:, posts] = 0
            seat, post = np.unravel_index(gains.argmax(), gains.shape)
            if gains[seat, post] <= _NOISE * value:
                break
            posts[seat] = post
        if value < self.value:
            self.posts, self.value = posts, value
