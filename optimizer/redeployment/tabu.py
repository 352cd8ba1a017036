"""The compiled tabu search.

A step takes cover from one post to another. Either the unit there drives, or it relieves a second unit, which drives
on: a chain, which is cheaper when trips are limited or one of the two has moved already. The standards are priced,
not enforced: their prices rise while they are broken and fall while they hold, so the search crosses infeasible ground.
When it stalls it goes back to the best layout and is shaken. The best is always chosen by the true ranking.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import Bools, Floats, Ints, compiled
from optimizer.redeployment.gains import BARE, OWN, SINGLE, Gains, shift
from optimizer.zone_groups import ZoneGroups

TUNE = np.array([40.0, 3.0, 6.0, 1.5, 3.0, 0.0, 0.0, 0.0])


class Problem(NamedTuple):
    """What does not change during a search."""

    near: ZoneGroups
    far: ZoneGroups
    home: Ints  # each unit's post now, or -1
    cost: Floats  # units × posts; infinite where a unit may not go
    max_moves: int
    required: float  # of the demand that posts can reach within r1
    reachable: float
    unreachable: float  # the demand that no post reaches within r2
    grain: float


class Walk(NamedTuple):
    """Where the search stands."""

    near: Gains
    far: Gains
    post: Ints  # of each seat
    unit: Ints  # in each seat
    room: Ints  # at each post
    closed_until: Ints  # no cover is brought to a post before this step
    held_until: Ints  # and none is taken from it


@compiled
def run(problem: Problem, walk: Walk, start: Ints, steps: int, seed: int, tune: Floats) -> Ints:
    """The best posts for the units that `steps` steps from `start` find."""
    np.random.seed(seed)  # Numba's own generator, one for each thread
    seats, posts = problem.cost.shape
    post, unit = walk.post, walk.unit
    for seat in range(seats):
        _move(problem, walk, seat, start[seat])
    best_post, best_unit, best = post.copy(), unit.copy(), _rank(problem, walk)
    price_far, price_near = 1e4, 10.0
    best_far = walk.far.exactly[0]
    stalled = 0
    shakes = 0
    for step in range(1, steps + 1):
        if stalled > tune[0]:
            for seat in range(seats):
                _move(problem, walk, seat, best_post[seat])
                unit[seat] = best_unit[seat]
            walk.closed_until[:] = 0
            walk.held_until[:] = 0
            stalled = 0
            shakes = 1 + int(np.random.random() * tune[4])
        record = best[3] + price_near * best[2] - price_far * best_far
        seat, relieved, target = _choose(problem, walk, step, price_near, price_far, record, shakes > 0)
        shakes -= 1
        if seat < 0:
            stalled += 1_000_000
            continue
        walk.closed_until[post[seat]] = step + 2 + int(np.random.random() * min(tune[2], posts / 2))
        walk.held_until[target] = step + 2 + int(np.random.random() * min(tune[1], seats / 2))
        _move(problem, walk, seat, target)
        unit[seat], unit[relieved] = unit[relieved], unit[seat]
        _trade(problem, walk, seat)
        if relieved != seat:
            _trade(problem, walk, relieved)
        rank = _rank(problem, walk)
        stalled += 1
        if rank > best:
            best_post, best_unit, best = post.copy(), unit.copy(), rank
            best_far = walk.far.exactly[0]
            stalled = 0
        beyond = walk.far.exactly[0] > 0
        price_far = min(price_far * tune[3], 1e9) if beyond else max(price_far / tune[3], 0.1)
        price_near = min(price_near * tune[3], 1e3) if rank[2] < 0 else max(price_near / tune[3], 0.1)
    found = start.copy()
    for seat in range(seats):
        found[best_unit[seat]] = best_post[seat]
    return found


@compiled
def _move(problem: Problem, walk: Walk, seat: int, target: int) -> None:
    source = walk.post[seat]
    if source == target:
        return
    for groups, gains in ((problem.near, walk.near), (problem.far, walk.far)):
        for post, other, step in ((source, target, -1), (target, source, 1)):
            if post >= 0:
                shift(groups, gains, seat, post, other, step)
    if source >= 0:
        walk.room[source] += 1
    walk.room[target] -= 1
    walk.post[seat] = target


@compiled
def _rank(problem: Problem, walk: Walk) -> tuple[float, float, float, float]:
    demand_beyond, zones_beyond = problem.unreachable, 0.0
    if walk.far.exactly[0] > 0:
        count, demand, zones = walk.far.count, problem.far.demand, problem.far.zones
        for group in range(len(count)):
            if count[group] == 0:
                demand_beyond += demand[group]
                zones_beyond += zones[group]
    once = problem.reachable - walk.near.exactly[0]
    objective = once - walk.near.exactly[1]
    for seat in range(len(walk.post)):
        objective -= problem.cost[walk.unit[seat], walk.post[seat]]
    shortfall = max(0.0, problem.required - np.rint(once / problem.grain) * problem.grain)
    return -np.rint(demand_beyond / problem.grain), -zones_beyond, -shortfall, objective


@compiled
def _away(home: int, post: int) -> int:
    return 1 if home >= 0 and post != home else 0


@compiled
def _spare_moves(problem: Problem, walk: Walk) -> int:
    spare = problem.max_moves
    for seat in range(len(walk.post)):
        spare -= _away(problem.home[walk.unit[seat]], walk.post[seat])
    return spare


@compiled
def _trade(problem: Problem, walk: Walk, seat: int) -> None:
    """Let the unit in `seat` trade places while that lowers the penalties. The cover stays as it is."""
    cost, home, post, unit = problem.cost, problem.home, walk.post, walk.unit
    while seat >= 0:
        spare = _spare_moves(problem, walk)
        one, here = unit[seat], post[seat]
        partner, most = -1, problem.grain / 4
        for other in range(len(post)):
            two, there = unit[other], post[other]
            saving = (cost[one, here] + cost[two, there]) - (cost[one, there] + cost[two, here])
            if saving > most:
                moves = _away(home[one], there) + _away(home[two], here)
                if moves - _away(home[one], here) - _away(home[two], there) <= spare:
                    partner, most = other, saving
        if partner < 0:
            return
        unit[seat], unit[partner] = unit[partner], one


@compiled
def _choose(
    problem: Problem, walk: Walk, step: int, price_near: float, price_far: float, record: float, shaken: bool
) -> tuple[int, int, int]:
    cost, home = problem.cost, problem.home
    near, far, post, unit, room = walk.near.rows, walk.far.rows, walk.post, walk.unit, walk.room
    closed_until, held_until = walk.closed_until, walk.held_until
    seats, posts = cost.shape
    spare = _spare_moves(problem, walk)
    once = problem.reachable - walk.near.exactly[0]
    missing = problem.required - once
    standing = once - walk.near.exactly[1] - price_far * walk.far.exactly[0]
    cheapest_in = np.full(posts, np.inf)
    awaited = np.zeros(posts, np.bool_)
    for seat in range(seats):
        now = cost[unit[seat], post[seat]]
        standing -= now
        kept = cheapest_in[post[seat]]
        for target in range(posts):
            cheapest_in[target] = min(cheapest_in[target], cost[unit[seat], target] - now)
        cheapest_in[post[seat]] = kept
        if _away(home[unit[seat]], post[seat]):
            awaited[home[unit[seat]]] = True
    worth = np.empty(posts)
    choice, most = (-1, -1, -1), -np.inf
    first = int(np.random.random() * seats)
    for turn in range(seats):
        seat = (first + turn) % seats
        one, source, alone = unit[seat], post[seat], OWN + 2 * seat
        now = cost[one, source]
        lost_once, lost_twice, lost_far = near[alone, source], near[alone + 1, source], far[alone, source]
        for target in range(posts):
            worth[target] = (
                (near[SINGLE, target] - near[alone, target] + near[alone + 1, target] - lost_twice)
                - price_near * max(0.0, missing - (near[BARE, target] + near[alone, target] - lost_once))
                + price_far * (far[BARE, target] + far[alone, target] - lost_far)
            )
        if shaken:
            if choice[0] >= 0:
                break
            for target in range(posts):
                worth[target] = np.random.random() * 1e6 * (problem.reachable + 1)
        cheapest_out = np.inf
        for other in range(seats):
            if other != seat:
                cheapest_out = min(cheapest_out, cost[one, post[other]] - now)
        away = _away(home[one], source)
        pinned = spare == 0 and home[one] == source
        held = held_until[source] > step
        bar = max(most, record - standing + problem.grain / 4)
        for target in range(posts):
            price = cost[one, target] - now
            hope = worth[target] - min(price, cheapest_out + cheapest_in[target])
            if hope <= most or room[target] <= 0 or target == source or (pinned and not awaited[target]):
                continue
            tabu = held or closed_until[target] > step
            if tabu and (shaken or hope <= bar):
                continue
            relieved = seat
            if _away(home[one], target) - away > spare:
                price = np.inf
            if cheapest_out + cheapest_in[target] < price:
                for other in range(seats):
                    two, between = unit[other], post[other]
                    chain = cost[one, between] - now + cost[two, target] - cost[two, between]
                    if chain < price and other != seat:
                        moves = _away(home[one], between) + _away(home[two], target) - _away(home[two], between)
                        if moves - away <= spare:
                            relieved, price = other, chain
            if worth[target] - price > (max(bar, most) if tabu else most):
                choice, most = (seat, relieved, target), worth[target] - price
    return choice
