"""A period plan, as its user reads it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optimizer.limits import Stop, relative_gap
from optimizer.period_plan.costs import Best, relocate, serve
from optimizer.period_plan.problem import Problem

DEPOT = -1


class Move(NamedTuple):
    """One unit's drive as a period starts. Post -1 is the depot."""

    from_post: int
    to_post: int


@dataclass(frozen=True)
class PeriodPlan:
    """Where the units wait in each period of a cycle."""

    posts: list[list[int]]
    """For each period, the posts that hold a unit."""
    assignments: list[list[list[int]]]
    """For each period and zone, the posts that serve it, nearest first."""
    moves: list[list[Move]]
    """For each period, the moves at its start. Those of period 0 come from the last period."""
    service_cost: float
    move_cost: float
    cost: float
    bound: float
    """No plan costs less."""
    gap: float
    """The share of the cost that lies above the bound."""
    optimal: bool
    stopped: Stop | None
    """Why the search was cut short, if it was."""


def spelled_out(problem: Problem, best: Best, stopped: Stop | None) -> PeriodPlan:
    """Spell out a feasible choice of posts."""
    posts, assignments, moves = [], [], []
    service_cost = move_cost = 0.0
    for period in range(problem.periods):
        held_posts = np.flatnonzero(best.opened[period])
        cost, held = serve(problem, period, held_posts)
        origins, targets = relocate(problem, best.opened, period)
        service_cost += cost
        move_cost += float(problem.drive[origins, targets].sum())
        posts.append(held_posts.tolist())
        serving = (held_posts[slots[slots >= 0]].tolist() for slots in held)
        assignments.append([sorted(own, key=row.item) for own, row in zip(serving, problem.distance, strict=True)])
        ends = np.column_stack((origins, targets))[origins != targets]
        moves.append([Move(*pair) for pair in np.where(ends == problem.posts, DEPOT, ends).tolist()])
    cost = service_cost + move_cost
    bound = cost if best.proven else best.bound
    gap = relative_gap(cost, bound)
    return PeriodPlan(posts, assignments, moves, service_cost, move_cost, cost, bound, gap, best.proven, stopped)
