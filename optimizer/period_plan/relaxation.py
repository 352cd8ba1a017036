"""A lower bound by Lagrangian relaxation, and with it the choices that no cheaper plan can make.

Two rules get a price in place of being enforced: that a zone has its required units, and that as many units arrive at
a post as wait there. Each post then has a score of its own, and each period takes its best posts. The prices climb by
the volume algorithm: subgradient steps along a running mean of the broken rules.
"""

from dataclasses import dataclass

import numpy as np

from optimizer.compiled import Bools, Floats, Ints, compiled
from optimizer.limits import Limits
from optimizer.period_plan.costs import Best
from optimizer.period_plan.problem import Problem

_FEWEST_STEPS, _MOST_STEPS = 50, 3000
_MOST_PAIRS_PRICED = 5e9
"""Over all steps, so that on a week of many zones the bound leaves time for the search."""
_PATIENCE = 20
_SMALLEST_STRIDE = 1e-4
_MEMORY = 0.9


@dataclass(frozen=True)
class Relaxation:
    """The relaxed problem's optimum at one set of prices."""

    bound: float
    zone_price: Floats
    arrival_price: Floats
    opened: Bools
    post_excess: Floats
    """Periods × posts: a plan that uses the post costs at least this much above the bound."""
    zones_short: Floats
    arrivals_short: Floats

    def service_excess(self, problem: Problem, period: int) -> Floats:
        """The same for each assignment, posts × zones."""
        loss: Floats = np.maximum(problem.service[period] - self.zone_price[period], 0)
        return loss + self.post_excess[period, :, None]

    def move_excess(self, problem: Problem, period: int) -> Floats:
        """The same for each move as the period starts, from × to."""
        priced = problem.drive - self.arrival_price[period]
        leaving, arriving = np.append(self.post_excess[period - 1], 0), np.append(self.post_excess[period], 0)
        excess: Floats = priced - priced.min(axis=1, keepdims=True) + leaving[:, None] + arriving
        return excess


def relax(problem: Problem, best: Best, limits: Limits) -> Relaxation:
    """Raise `best.bound` as far as the prices go. `best` must be feasible, since its cost sizes the steps.

    The first steps are taken even when the limits are reached, so that a plan that was cut short has a bound.
    """
    nearest = np.where(problem.required > 0, problem.service.min(axis=1), 0.0)
    top = _solve(problem, nearest, np.zeros((problem.periods, problem.posts + 1)))
    zone_scale, arrival_scale = _scales(problem)
    zones_short, arrivals_short = top.zones_short, top.arrivals_short
    stride, failures = 0.1, 0
    for step in range(min(_MOST_STEPS, _FEWEST_STEPS + int(_MOST_PAIRS_PRICED / problem.service.size))):
        best.bound = max(best.bound, top.bound)
        slope = (zone_scale * zones_short**2).sum() + arrival_scale * (arrivals_short**2).sum()
        if best.proven or slope == 0 or stride < _SMALLEST_STRIDE or (step >= _FEWEST_STEPS and limits.reached):
            break
        length = stride * (best.cost - top.bound) / slope
        trial = _solve(
            problem,
            top.zone_price + length * zone_scale * zones_short,
            top.arrival_price + length * arrival_scale * arrivals_short,
        )
        zones_short = _MEMORY * zones_short + (1 - _MEMORY) * trial.zones_short
        arrivals_short = _MEMORY * arrivals_short + (1 - _MEMORY) * trial.arrivals_short
        if trial.bound > top.bound:
            top, stride, failures = trial, min(2.0, 1.1 * stride), 0
        elif (failures := failures + 1) == _PATIENCE:
            stride, failures = 0.66 * stride, 0
        if step % 50 == 0:
            limits.report("bound", *best.figures)
    return top


def _scales(problem: Problem) -> tuple[Floats, float]:
    """How far each kind of price should move in a step: a busy zone's further than a quiet one's."""
    reachable = np.isfinite(problem.service)
    typical = problem.service.sum(axis=1, where=reachable) / np.maximum(reachable.sum(axis=1), 1)
    return typical + 0.2 * typical.mean(), 2 * float(problem.drive.mean())


def _solve(problem: Problem, zone_price: Floats, arrival_price: Floats) -> Relaxation:
    periods = np.arange(problem.periods)
    priced = problem.drive - arrival_price[:, None, :]
    target = priced.argmin(axis=2)
    leaving = np.take_along_axis(priced, target[:, :, None], axis=2)[:, :, 0]
    served = np.zeros(zone_price.shape)
    gains = _take_zones(problem.service, zone_price, problem.room, np.ones(problem.room.shape, np.bool_), served.copy())
    score = gains + arrival_price[:, :-1] + leaving[(periods + 1) % problem.periods, :-1]
    opened = score.argsort(axis=1).argsort(axis=1) < problem.units[:, None]
    _take_zones(problem.service, zone_price, problem.room, opened, served)

    arrivals_short = np.column_stack((opened, problem.depot_after)).astype(np.float64)
    departures = np.column_stack((opened[periods - 1], problem.depot_before))
    np.subtract.at(arrivals_short, (periods[:, None], target), departures)
    at_depot = problem.depot_before @ leaving[:, -1] + problem.depot_after @ arrival_price[:, -1]
    bound = float((zone_price * problem.required).sum() + score[opened].sum() + at_depot)
    excess = np.maximum(score - score.max(axis=1, where=opened, initial=-np.inf, keepdims=True), 0)
    return Relaxation(bound, zone_price, arrival_price, opened, excess, problem.required - served, arrivals_short)


@compiled
def _take_zones(service: Floats, zone_price: Floats, room: Ints, opened: Bools, served: Floats) -> Floats:
    """Let each opened post take the zones that pay it best. Counts them in `served`, and returns its net cost."""
    periods, posts, zones = service.shape
    net = np.zeros((periods, posts))
    margins, takers = np.zeros(zones), np.zeros(zones, np.int64)
    for period in range(periods):
        for post in range(posts):
            taken = 0
            for zone in range(zones if opened[period, post] else 0):
                margin = service[period, post, zone] - zone_price[period, zone]
                if margin >= 0:
                    continue
                place = taken
                if taken < room[period, post]:
                    taken += 1
                else:
                    place = 0
                    for other in range(taken):
                        if margins[other] > margins[place]:
                            place = other
                    if margins[place] <= margin:
                        continue
                margins[place], takers[place] = margin, zone
            for place in range(taken):
                net[period, post] += margins[place]
                served[period, takers[place]] += 1
    return net
