"""The compliance table on plain arrays."""

import math

import numpy as np
from numpy.typing import ArrayLike

from optimizer.arguments import ceilings, choice, count, number
from optimizer.compiled import Floats, Ints
from optimizer.compliance.problem import Problem, solve_table
from optimizer.compliance.search import TableSearch
from optimizer.compliance.table import ComplianceTable
from optimizer.covering.bounds import lagrangian_bound, solve_cover
from optimizer.covering.layout import checked_demand, checked_fleet, checked_range, listed
from optimizer.covering.maximal import Method, checked_busy
from optimizer.covering.swaps import Swaps
from optimizer.limits import Limits, OnProgress
from optimizer.zone_groups import group_zones

_KICKS, _LEVEL_KICKS = 1000, 30
_SOLVED_LEVELS = 12  # above these, a level is bounded without the solver
_LARGEST_AUTO = 3000  # zone groups × units
_AUTO_NODES = 200
_CLOSED = 1e-9  # a gap, as a share of the demand, that is not worth a solver


def compliance_table(
    minutes: ArrayLike,
    demand: ArrayLike,
    *,
    units: int,
    radius: ArrayLike,
    busy: float,
    max_changes: ArrayLike,
    capacity: ArrayLike = 1,
    floor: float = 0.0,
    method: Method = "auto",
    seed: int = 0,
    time_limit: float | None = 60.0,
    progress: OnProgress | None = None,
) -> ComplianceTable:
    """The posts to hold with k units free, for every k (Gendreau, Laporte and Semet, 2006).

        maximise   Σ_k Σ_i d_i q_k y_ik           q_k = C(n, k) (1 − busy)^k busy^(n − k)
        such that  Σ_{j covers i} x_jk ≥ y_ik     Σ_j x_jk = k
                   x_jk − x_j,k+1 ≤ u_jk          Σ_j u_jk ≤ α_k

    Among tables that cover equally, it prefers those that leave more units in range of the demand. The paper plans
    for three to six vehicles; ten or twenty cover every zone once, after which its objective is flat.

    A bound from the levels alone ignores the limit on changes. Under a tight limit the gap is then mostly the price of
    that limit, and the table may well be optimal; "exact" settles it.

    Args:
        minutes: Travel times, zones × posts.
        demand: d, for each zone.
        units: n, the size of the fleet.
        radius: One number, or one for each zone.
        busy: The share of its time that a unit is busy, below 1.
        max_changes: α, the posts that may be given up in going from a level to the next one above: one number, or one
            for each step up to n−1→n, from 1→2 or from 0→1. With 0, each level holds all the posts of the one below.
        capacity: The units that a post holds: one number, or one for each post.
        floor: The least weight of a level. A large fleet is almost never at a low level by q_k, yet that is where
            the table matters most: 0.01 suits it.
        method: "heuristic" searches and bounds each level alone; "exact" goes on to prove the optimum; "auto" tightens
            the bounds with the solver, and solves a small problem whole.
        seed: The same seed gives the same search.
        time_limit: Seconds after which the best so far is returned, as it is on Ctrl-C.
        progress: Called now and then.
    """
    choice("method", method, ("auto", "exact", "heuristic"))
    in_range = checked_range(minutes, radius)
    weights = checked_demand(demand, len(in_range))
    units, room = checked_fleet(units, capacity, in_range.shape[1])
    busy = checked_busy(busy)
    probability = _level_probability(units, busy)
    problem = Problem(
        groups=group_zones(in_range[weights > 0], weights[weights > 0] / weights.sum()),
        room=room,
        weight=_level_weights(probability, number("floor", floor, most=1)),
        max_changes=_checked_changes(max_changes, units),
        busy=busy,
    )
    with Limits(time_limit, progress) as limits:
        table, level_bound, bound = _solve(problem, method, count("seed", seed), limits)
    coverage, objective = np.minimum(problem.coverage(table), 1), problem.objective(table)
    return ComplianceTable(
        levels=[listed(held) for held in table],
        probability=probability.tolist(),
        level_coverage=coverage.tolist(),
        level_bound=np.clip(level_bound, coverage, 1).tolist(),
        objective=objective,
        bound=max(bound, objective),
        stopped=limits.stopped,
    )


def _checked_changes(max_changes: ArrayLike, units: int) -> Ints:
    """For each step from 0→1 up. That first one has no post to give up, so a list may leave it out."""
    steps = units if np.array(max_changes, dtype=object).shape == (units,) else units - 1
    changes = ceilings("max_changes", max_changes, {"steps between levels": steps}, enough=units)
    return np.insert(changes[steps - units + 1 :], 0, 0)


def _level_probability(units: int, busy: float) -> Floats:
    """Binomial, built a unit at a time so that no fleet is large enough to overflow it."""
    probability = np.ones(1)
    for _ in range(units):
        probability = np.convolve(probability, [busy, 1 - busy])
    return probability


def _level_weights(probability: Floats, floor: float) -> Floats:
    """Scaled to the probability that some unit is free, so that the objective remains a coverage."""
    floored = np.maximum(probability[1:], floor)
    return np.insert(floored * (math.fsum(probability[1:]) / math.fsum(floored)), 0, 0.0)


def _solve(problem: Problem, method: Method, seed: int, limits: Limits) -> tuple[Ints, Floats, float]:
    """The table, a bound for each level, and one for the whole."""
    search = TableSearch(problem, seed)
    table = search.polished(search.nested(), limits)  # first, so that the shortest time limit has a fair table
    ideals, level_bound = _levels_alone(problem, search.swaps, table, method != "heuristic", limits)
    table = search.improved(ideals if problem.allows(ideals) else table, ideals, _KICKS, limits)
    bound = float(problem.weight @ level_bound)
    small = len(problem.groups.demand) * problem.units <= _LARGEST_AUTO
    if (method == "exact" or (method == "auto" and small)) and bound - problem.objective(table) > _CLOSED:
        solved, proven = solve_table(problem, table, limits, None if method == "exact" else _AUTO_NODES)
        bound = min(bound, proven)
        if problem.objective(solved) > problem.objective(table) + _CLOSED:
            table = search.polished(solved, limits)
    return table, level_bound, bound


def _levels_alone(problem: Problem, swaps: Swaps, table: Ints, solver: bool, limits: Limits) -> tuple[Ints, Floats]:
    """For each level as if changes were free: a layout at least as good as the table's, and a bound on its coverage."""
    groups, worth, room = problem.groups, problem.single_cover, problem.room
    ideals, bounds = table.copy(), np.full(len(table), groups.demand[groups.covers[room > 0].any(axis=0)].sum())
    bounds[0] = 0
    for level, covered in enumerate(problem.coverage(table)):
        if bounds[level] - covered <= _CLOSED or limits.reached:
            continue
        limits.report(f"level {level}")
        ideals[level] = max(table[level], swaps.best(level, _LEVEL_KICKS, limits), key=swaps.value)
        known = float(problem.coverage(ideals[level : level + 1])[0])
        bounds[level] = min(bounds[level], lagrangian_bound(groups, worth, room, level, known, limits))
        if solver and level <= _SOLVED_LEVELS and bounds[level] - known > _CLOSED:
            solved, proven = solve_cover(groups, worth, room, ideals[level], limits, _AUTO_NODES)
            ideals[level], bounds[level] = max(ideals[level], solved, key=swaps.value), min(bounds[level], proven)
    return ideals, bounds
