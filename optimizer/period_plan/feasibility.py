"""Posts that serve every zone where a search found none, or the reason why there are none."""

import math

import numpy as np

from optimizer.compiled import Bools
from optimizer.errors import ModelError
from optimizer.limits import Limits
from optimizer.mip import Program
from optimizer.period_plan.costs import Best, serve
from optimizer.period_plan.problem import Problem
from optimizer.period_plan.program import add_service

_ZONES_NAMED = 5


def make_feasible(problem: Problem, best: Best, limits: Limits) -> None:
    """Replace the posts of each period that leaves a zone short."""
    opened = best.opened.copy()
    for period in range(problem.periods):
        if serve(problem, period, np.flatnonzero(opened[period]))[0] >= problem.unserved_cost:
            opened[period] = covering_posts(problem, period, limits)
    best.offer(opened)


def covering_posts(problem: Problem, period: int, limits: Limits) -> Bools:
    """Any posts from which the period's units serve every zone. If it takes more units, the error says how many."""
    _check_with_every_post(problem, period)
    units, reaches = int(problem.units[period]), np.isfinite(problem.service[period])
    program = Program()
    opened = program.variables(np.ones(problem.posts))
    program.constrain_sums(opened, least=units)
    program.constrain((reaches.T, opened), least=problem.required[period])
    crowded = (reaches.sum(axis=1) > problem.room[period]).any()
    if crowded:
        add_service(program, problem, period, opened, reaches, weight=0.0)
    solution = program.solve(limits, stage=f"fewest units for period {period}")
    if solution.found and round(solution.objective) == units:
        return solution.whole(opened) > 0
    if solution.bound > units + 1e-6:
        fewest, enough = math.ceil(solution.bound - 1e-6), round(solution.objective)
        raise ModelError(
            f"In period {period}, {units} unit(s) cannot serve every zone within the radius: it takes at least "
            f"{fewest}. Raise `units` to {enough}, or raise the radius{' or `zones_per_unit`' if crowded else ''}."
        )
    raise ModelError(
        f"The search was stopped before it found posts that serve every zone in period {period}. "
        "Give it a longer time limit, more units or a larger radius."
    )


def _check_with_every_post(problem: Problem, period: int) -> None:
    _, held = serve(problem, period, np.arange(problem.posts))
    short = np.flatnonzero((held == problem.posts).any(axis=1))
    if short.size:
        named = ", ".join(f"zone {zone}" for zone in short[:_ZONES_NAMED])
        raise ModelError(
            f"In period {period}, even a unit at every post leaves {short.size} zone(s) short, such as {named}: the "
            "posts within the radius are full. Raise `zones_per_unit` or the radius, or add posts there."
        )
