"""The double standard for a fleet that has no posts yet."""

import numpy as np
from numpy.typing import ArrayLike

from optimizer.covering.layout import Layout, checked_demand, checked_fleet, share
from optimizer.limits import Limits, OnProgress
from optimizer.redeployment import search
from optimizer.redeployment.exact import solve_exactly
from optimizer.redeployment.model import checked_cover

_EFFORT = 10


def double_standard(
    minutes: ArrayLike,
    demand: ArrayLike,
    *,
    units: int,
    r1: ArrayLike,
    r2: ArrayLike,
    alpha: float,
    capacity: ArrayLike = 1,
    time_limit: float | None = 60.0,
    progress: OnProgress | None = None,
) -> Layout:
    """The posts that cover the most demand twice within r1 (Gendreau, Laporte and Semet, 1997).

    Every zone must have a unit within r2, and a share `alpha` of the demand one within r1. This is `redeploy` with no
    penalties, and it ranks layouts in the same way when the standards cannot hold: the result is then not `feasible`.
    The objective is the demand covered twice, and the coverage the share covered once, both within r1. It is searched
    and then solved exactly; after `time_limit` seconds or on Ctrl-C, the best so far is returned with its bound.
    """
    cover = checked_cover(minutes, demand, r1, r2, alpha)
    weights = checked_demand(demand, np.shape(minutes)[0])
    units, room = checked_fleet(units, capacity, cover.posts)
    at, free = np.full(units, -1), np.zeros((units, cover.posts))
    with Limits(time_limit, progress) as limits:
        start = search(cover, at, capacity=room, penalty=free, allowed=free == 0, max_moves=0, effort=_EFFORT)
        limits.report("search", start.objective)
        best = solve_exactly(cover, at, start, room, free, 0, limits)
    bound = min(np.inf if best.bound is None else best.bound, cover.total)
    coverage = share(best.covered_once, weights)
    return Layout(sorted(best.posts), best.objective, bound, coverage, best.feasible, limits.stopped)
