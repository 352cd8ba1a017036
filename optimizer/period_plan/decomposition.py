"""The paper's heuristics. Both plan one period after another, round the cycle, until the posts repeat."""

from collections.abc import Callable, Iterator
from itertools import combinations

import numpy as np

from optimizer.compiled import Bools, Floats, Ints
from optimizer.limits import Limits
from optimizer.mip import Program
from optimizer.period_plan.construction import construct
from optimizer.period_plan.costs import Best, serve
from optimizer.period_plan.feasibility import covering_posts
from optimizer.period_plan.problem import Problem
from optimizer.period_plan.program import add_moves, add_service, cost_weight

_MOST_CYCLES = 10
_NEARBY_POSTS, _NEARBY_POSTS_IF_STAYING = 8, 4

PlanPeriod = Callable[[int, Bools | None], Bools | None]
"""From a period and the posts before it (None at first) to its own posts, or None if stopped without any."""


def h1(problem: Problem, best: Best, limits: Limits) -> None:
    """Solve each period exactly, given where the units were before it."""
    weight = cost_weight(best)

    def plan_period(period: int, earlier: Bools | None) -> Bools | None:
        program = Program()
        opened = program.variables(np.zeros(problem.posts))
        program.constrain_sums(opened, least=problem.units[period], most=problem.units[period])
        add_service(program, problem, period, opened, np.isfinite(problem.service[period]), weight)
        if earlier is not None:
            before = program.variables(np.zeros(problem.posts), least=earlier, most=earlier)
            allowed = np.broadcast_to(np.append(earlier, True)[:, None], problem.drive.shape)
            add_moves(program, problem, period, before, opened, allowed, weight)
        solution = program.solve(limits, stage=f"h1, period {period}", scale=weight)
        if solution.status == "infeasible":
            return covering_posts(problem, period, limits)
        return solution.whole(opened) > 0 if solution.found else None

    _cycle(problem, best, plan_period, "h1", limits)


def h2(problem: Problem, best: Best, limits: Limits) -> None:
    """Construct each period, then shift one or two units to nearby posts while that lowers the cost of service."""

    def plan_period(period: int, earlier: Bools | None) -> Bools:
        earlier = np.zeros(problem.posts, np.bool_) if earlier is None else earlier
        posts = _descend(problem, period, np.flatnonzero(construct(problem, period, earlier)), earlier, limits)
        if serve(problem, period, posts)[0] >= problem.unserved_cost:
            posts = _descend(problem, period, np.flatnonzero(covering_posts(problem, period, limits)), earlier, limits)
        return np.isin(np.arange(problem.posts), posts)

    _cycle(problem, best, plan_period, "h2", limits)


def _cycle(problem: Problem, best: Best, plan_period: PlanPeriod, stage: str, limits: Limits) -> None:
    opened = best.opened.copy()
    seen: set[tuple[int, bytes]] = set()
    for turn in range(_MOST_CYCLES * problem.periods if problem.periods > 1 else 1):
        period = turn % problem.periods
        if turn:
            # A period's posts follow from those before it, so from here on the plans would only repeat.
            if (start := (period, opened[period - 1].tobytes())) in seen:
                return
            seen.add(start)
        if limits.reached or (posts := plan_period(period, opened[period - 1] if turn else None)) is None:
            return
        opened[period] = posts
        best.offer(opened)
        limits.report(stage, *best.figures)


def _descend(problem: Problem, period: int, posts: Ints, earlier: Bools, limits: Limits) -> Ints:
    price: Floats = np.zeros(len(posts))
    cost, _ = serve(problem, period, posts, price)
    while True:
        for trial in _exchanges(problem, posts, earlier):
            if limits.reached:
                return posts
            trial_price = price.copy()
            trial_cost, _ = serve(problem, period, trial, trial_price, cutoff=cost)
            if trial_cost < cost * (1 - 1e-12):
                posts, price, cost = trial, trial_price, trial_cost
                break
        else:
            return posts


def _exchanges(problem: Problem, posts: Ints, earlier: Bools) -> Iterator[Ints]:
    """Every shift of one unit to a nearby empty post, and then of two."""
    shifts: list[tuple[int, int]] = []
    for slot, post in enumerate(posts):
        empty = problem.neighbours[post][~np.isin(problem.neighbours[post], posts)]
        shifts += [(slot, target) for target in empty[: _NEARBY_POSTS_IF_STAYING if earlier[post] else _NEARBY_POSTS]]
    for size in (1, 2):
        for together in combinations(shifts, size):
            slots, targets = zip(*together, strict=True)
            if len(set(slots)) == len(set(targets)) == size:
                trial = posts.copy()
                trial[list(slots)] = targets
                yield trial
