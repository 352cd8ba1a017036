"""The state of a search, and what can be done to it without choosing anything."""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import Floats, Ints, subroutine
from optimizer.redeployment.gains import Gains, shift
from optimizer.zone_groups import ZoneGroups


class Problem(NamedTuple):
    """What does not change during a search."""

    near: ZoneGroups
    far: ZoneGroups
    home: Ints  # each unit's post now, or -1
    cost: Floats  # units × posts; infinite where a unit may not go
    two_lowest: Floats  # 2 × posts: the lowest costs in each column
    max_moves: int
    required: float  # the demand that must have a unit within r1
    reachable: float  # the demand that some post reaches within r1
    unreachable: float  # the demand that no post reaches within r2
    grain: float
    dearest: float  # the largest penalty over all the demand, or 1: a standard's price must be able to outbid it


class Walk(NamedTuple):
    """Where a search stands."""

    near: Gains
    far: Gains
    post: Ints  # of each seat
    unit: Ints  # in each seat
    paid: Floats  # by the unit in each seat, as of the last choice
    room: Ints  # at each post
    closed_until: Ints  # no cover is brought to a post before this step
    held_until: Ints  # and none is taken from it
    lure: Floats  # what each post is worth for its own sake, while the search is diversified
    scratch: Floats  # (2 + seats) × posts


@subroutine
def move(problem: Problem, walk: Walk, seat: int, target: int) -> None:
    """Take a seat's cover to another post."""
    source = walk.post[seat]
    if source == target:
        return
    for post, other, step in ((source, target, -1), (target, source, 1)):
        if post >= 0:
            shift(problem.near, walk.near, seat, post, other, step)
            shift(problem.far, walk.far, seat, post, other, step)
            walk.room[post] -= step
    walk.post[seat] = target


@subroutine
def covered_once(problem: Problem, walk: Walk) -> float:
    """The demand with a unit within r1."""
    return float(problem.reachable - walk.near.exactly[0])


@subroutine
def objective(problem: Problem, walk: Walk) -> float:
    """The demand with two units within r1, less the penalties."""
    value = covered_once(problem, walk) - walk.near.exactly[1]
    for seat in range(len(walk.post)):
        value -= problem.cost[walk.unit[seat], walk.post[seat]]
    return float(value)


@subroutine
def rank(problem: Problem, walk: Walk) -> tuple[float, float, float, float]:
    """The order of `Redeployment.rank`."""
    demand_beyond, zones_beyond = problem.unreachable, 0.0
    if walk.far.exactly[0] > 0:
        for group in range(len(walk.far.in_range)):
            if walk.far.in_range[group] == 0:
                demand_beyond += problem.far.demand[group]
                zones_beyond += problem.far.zones[group]
    once = np.rint(covered_once(problem, walk) / problem.grain) * problem.grain
    shortfall = max(0.0, problem.required - once)
    return -np.rint(demand_beyond / problem.grain), -zones_beyond, -shortfall, objective(problem, walk)


@subroutine
def away(home: int, post: int) -> int:
    """1 if being at `post` is a move for a unit from `home`, else 0."""
    return 1 if home >= 0 and post != home else 0


@subroutine
def spare_moves(problem: Problem, walk: Walk) -> int:
    """How many more units may leave their posts."""
    spare = problem.max_moves
    for seat in range(len(walk.post)):
        spare -= away(problem.home[walk.unit[seat]], walk.post[seat])
    return spare


@subroutine
def trade(problem: Problem, walk: Walk, seat: int) -> None:
    """Let whichever unit is in `seat` trade places, for as long as that lowers the penalties. Cover stays as it is."""
    cost, home, post, unit = problem.cost, problem.home, walk.post, walk.unit
    while True:
        spare = spare_moves(problem, walk)
        one, here = unit[seat], post[seat]
        partner, most = -1, problem.grain / 4
        for other in range(len(post)):
            two, there = unit[other], post[other]
            saving = (cost[one, here] + cost[two, there]) - (cost[one, there] + cost[two, here])
            if saving > most:
                moves = away(home[one], there) + away(home[two], here)
                if moves - away(home[one], here) - away(home[two], there) <= spare:
                    partner, most = other, saving
        if partner < 0:
            return
        unit[seat], unit[partner] = unit[partner], one
