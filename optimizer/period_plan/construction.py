"""The paper's construction of one period: place a unit for the zone that is hardest to serve, and repeat."""

import numpy as np

from optimizer.compiled import Bools, Floats, Ints
from optimizer.period_plan.problem import Problem


def construct(problem: Problem, period: int, earlier: Bools) -> Bools:
    """Posts for the period's units, preferring those held `earlier`. They may leave zones short."""
    reaches = np.isfinite(problem.service[period])
    missing = problem.required[period].copy()
    opened = np.zeros(problem.posts, np.bool_)
    while opened.sum() < problem.units[period]:
        useful = reaches & ~opened[:, None] & (missing > 0)
        if not useful.any():
            opened[_best_extra_post(problem, period, opened, earlier)] = True
            continue
        ease = _ease(problem, period, useful, missing)
        post = _post_for(problem, int(ease.argmin()), useful, earlier)
        zones = np.flatnonzero(useful[post])
        missing[zones[np.argsort(ease[zones], kind="stable")[: problem.room[period, post]]]] -= 1
        opened[post] = True
    return opened


def construct_all(problem: Problem) -> Bools:
    """One pass over the periods."""
    opened = np.zeros((problem.periods, problem.posts), np.bool_)
    for period in range(problem.periods):
        opened[period] = construct(problem, period, opened[period - 1])
    return opened


def _ease(problem: Problem, period: int, useful: Bools, missing: Ints) -> Floats:
    """The paper's ratio |N|·f / (a·f_r). A zone with no post to spare comes first, and one beyond help last."""
    choices = useful.sum(axis=0)
    weight = problem.weight[period] + 1e-9 * (problem.weight[period].max() or 1.0)
    ratio = np.where(choices <= missing, 0.0, choices / (weight * np.maximum(missing, 1)))
    return np.where(choices > 0, ratio, np.inf)


def _post_for(problem: Problem, zone: int, useful: Bools, earlier: Bools) -> int:
    posts = np.flatnonzero(useful[:, zone])
    zones_reached = useful[posts].sum(axis=1)
    mean_distance = problem.distance.T[posts].sum(axis=1, where=useful[posts]) / zones_reached
    return int(posts[np.lexsort((mean_distance, -zones_reached, ~earlier[posts]))[0]])


def _best_extra_post(problem: Problem, period: int, opened: Bools, earlier: Bools) -> int:
    """The paper's fleets have no unit to spare. Such a unit goes where it shortens the nearest service most."""
    service = np.minimum(problem.service[period], problem.unserved_cost)
    nearest = service[opened].min(axis=0, initial=problem.unserved_cost)
    saving = np.maximum(nearest - service, 0).sum(axis=1)
    return int(np.lexsort((-saving, ~earlier, opened))[0])
