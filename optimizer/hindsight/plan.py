"""A plan made in hindsight, as its user reads it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optimizer.hindsight.problem import UNSERVED, Choices, Problem
from optimizer.limits import Stop, relative_gap

NEVER_NEEDED = -1


class Trip(NamedTuple):
    """One call served. The three times are in minutes, on the clock of `call_times`."""

    call: int
    unit: int
    from_post: int
    to_post: int
    leaves: float
    on_scene: float
    back: float


@dataclass(frozen=True)
class Hindsight:
    """Which unit serves each call, and which calls none does. Units are numbered through their types in order."""

    trips: list[Trip]
    """In order of time."""
    start_posts: list[int]
    """For each unit; -1 for one that is never needed."""
    unserved: list[int]
    out_of_reach: list[int]
    """The unserved calls that have no post within the radius, so that no fleet would serve them."""
    driving_minutes: float
    cost: float
    """The driving, and the penalties of the unserved calls."""
    bound: float
    """No plan costs less."""
    gap: float
    """The share of the cost that lies above the bound."""
    optimal: bool
    stopped: Stop | None
    """Why the search was cut short, if it was."""


def spelled_out(problem: Problem, choices: Choices, bound: float, stopped: Stop | None) -> Hindsight:
    """Spell out the choices, unit by unit."""
    trips, start_posts = _trips(problem, choices)
    unserved = sorted(problem.order[choices.unit_type == UNSERVED].tolist())
    out_of_reach = sorted(problem.order[~problem.reaches.any(axis=1)].tolist())
    cost = problem.cost(choices)
    optimal = meets(cost, bound)
    bound = cost if optimal else bound
    driving, gap = problem.driving_minutes(choices), relative_gap(cost, bound)
    return Hindsight(trips, start_posts, unserved, out_of_reach, driving, cost, bound, gap, optimal, stopped)


def meets(cost: float, bound: float) -> bool:
    """Whether the bound proves the cost optimal, up to a solver's rounding."""
    return cost - bound <= 1e-6 + 1e-9 * cost


def _trips(problem: Problem, choices: Choices) -> tuple[list[Trip], list[int]]:
    """Each call takes the unit that has waited longest at its post, or else one that starts there."""
    next_unused = (np.cumsum(problem.units) - problem.units).tolist()
    start_posts = [NEVER_NEEDED] * int(problem.units.sum())
    waiting: dict[tuple[int, int], list[tuple[int, int]]] = {}
    trips = []
    for call in choices.served.tolist():
        unit_type, left, reached = (int(by[call]) for by in (choices.unit_type, choices.from_post, choices.to_post))
        queue = waiting.setdefault((unit_type, left), [])
        queue.sort()
        if queue and queue[0][0] <= call:
            _, unit = queue.pop(0)
        else:
            unit = next_unused[unit_type]
            next_unused[unit_type] += 1
            start_posts[unit] = left
        job = (unit_type, call, left, reached)
        waiting.setdefault((unit_type, reached), []).append((int(problem.next_call(*job)), unit))
        leaves = float(problem.times[call])
        on_scene, back = leaves + float(problem.out_minutes[call, left]), float(problem.back_at(*job))
        trips.append(Trip(int(problem.order[call]), unit, left, reached, leaves, on_scene, back))
    return trips, start_posts
