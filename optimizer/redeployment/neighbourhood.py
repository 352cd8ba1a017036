"""The choice of the next step.

A step takes a seat's cover to another post. Either its unit drives there, or it relieves a second unit, which drives
on. Such a chain is the cheaper way when trips are limited, or when one of the two has moved already.
"""

from typing import NamedTuple

import numpy as np

from optimizer.compiled import Floats, subroutine
from optimizer.redeployment.gains import BARE, OWN, SINGLE
from optimizer.redeployment.walk import Problem, Walk, away, covered_once, spare_moves

_CHEAPEST_IN, _AWAITED, _WORTH = range(3)  # the rows of `Walk.scratch`; there is one of worth for each seat


class Prices(NamedTuple):
    """What the search gives up in objective for one unit of demand elsewhere."""

    beyond: float  # brought within r2
    shortfall: float  # nearer to alpha
    single: float  # covered only once: worth nothing in truth


@subroutine
def choose(problem: Problem, walk: Walk, prices: Prices, step: int, aspiration: float) -> tuple[int, int, int]:
    """The best step as (seat, the seat that it relieves or itself, post), or seat -1 if there is none.

    A tabu step counts only if it is worth more than `aspiration`.
    """
    seats, posts = problem.cost.shape
    cheapest_in, awaited = walk.scratch[_CHEAPEST_IN], walk.scratch[_AWAITED]
    spare = spare_moves(problem, walk)
    _survey(problem, walk)
    for seat in range(seats):
        _appraise(problem, walk, prices, seat)
    choice, most = (-1, -1, -1), -np.inf
    first = int(np.random.random() * seats)  # ties go to the first seat seen
    # Direct drives come first: they are cheap to price, and the best of them rules out most chains.
    for chains in (False, True):
        for turn in range(seats):
            seat = (first + turn) % seats
            source, home, cost = walk.post[seat], problem.home[walk.unit[seat]], problem.cost[walk.unit[seat]]
            worth, now, held = walk.scratch[_WORTH + seat], cost[source], walk.held_until[source] > step
            # With no move to spare, a unit can leave its own post only by sending another back to its own.
            pinned = spare == 0 and home == source
            if pinned and not chains:
                continue
            # Less its penalties, a step is worth at most worth[post] - bound[post] - offset; a direct one just that.
            bound, offset = (cheapest_in, _cheapest_relief(problem, walk, seat)) if chains else (cost, -now)
            if not _any_above(worth, bound, offset + (max(most, aspiration) if held else most)):
                continue
            for target in range(posts):
                hope = worth[target] - bound[target] - offset
                if hope <= most or walk.room[target] <= 0 or (pinned and not awaited[target]):
                    continue
                bar = max(most, aspiration) if held or walk.closed_until[target] > step else most
                relieved = seat
                if chains and hope > bar:
                    relieved, price = _cheapest_chain(problem, walk, seat, target, spare)
                    hope = worth[target] - price
                if hope > bar:
                    choice, most = (seat, relieved, target), hope
    return choice


@subroutine
def _any_above(worth: Floats, bound: Floats, bar: float) -> bool:
    """Counted without a branch, so that it is compiled to vector instructions. Most seats get no further."""
    above = 0
    for post in range(len(worth)):
        above += worth[post] - bound[post] > bar
    return above > 0


@subroutine
def _cheapest_relief(problem: Problem, walk: Walk, seat: int) -> float:
    """The least that the penalties change by if the unit in `seat` relieves another, before that one drives on."""
    cost, paid, source, least = problem.cost[walk.unit[seat]], walk.paid, walk.post[seat], np.inf
    for other in range(len(paid)):
        if other != seat:
            least = _least(least, cost[np.uint32(walk.post[other])] - paid[other])
    return float(least - cost[source])


@subroutine
def _survey(problem: Problem, walk: Walk) -> None:
    """For each post, a floor under the penalty of any unit that is elsewhere, and whether one has left it."""
    cheapest_in, awaited = walk.scratch[_CHEAPEST_IN], walk.scratch[_AWAITED]
    lowest, second_lowest = problem.two_lowest[0], problem.two_lowest[1]
    for post in range(len(awaited)):
        cheapest_in[post], awaited[post] = lowest[post], 0
    for seat in range(len(walk.post)):
        home, source = problem.home[walk.unit[seat]], walk.post[seat]
        walk.paid[seat] = problem.cost[walk.unit[seat], source]
        if walk.paid[seat] == lowest[source]:
            cheapest_in[source] = second_lowest[source]
        if away(home, source):
            awaited[home] = 1


@subroutine
def _appraise(problem: Problem, walk: Walk, prices: Prices, seat: int) -> None:
    """What it is worth, before penalties, to take the seat's cover to each post."""
    near, far, lure, source = walk.near.rows, walk.far.rows, walk.lure, walk.post[seat]
    bare, single, alone, paired = near[BARE], near[SINGLE], near[OWN + 2 * seat], near[OWN + 2 * seat + 1]
    far_bare, far_alone = far[BARE], far[OWN + 2 * seat]
    worth = walk.scratch[_WORTH + seat]
    missing = problem.required - covered_once(problem, walk)
    lost_once, lost_twice, lost_far, lost_lure = alone[source], paired[source], far_alone[source], lure[source]
    for post in range(len(worth)):
        once = bare[post] + alone[post] - lost_once
        twice = single[post] - alone[post] + paired[post] - lost_twice
        worth[post] = (
            (twice + prices.single * (once - twice) + lure[post] - lost_lure)
            + prices.shortfall * _least(0.0, once - missing)
            + prices.beyond * (far_bare[post] + far_alone[post] - lost_far)
        )
    worth[source] = -np.inf


@subroutine
def _cheapest_chain(problem: Problem, walk: Walk, seat: int, target: int, spare: int) -> tuple[int, float]:
    """The seat to relieve on the way to `target`, and the change in penalties."""
    cost, home, one = problem.cost, problem.home, walk.unit[seat]
    now = cost[one, walk.post[seat]]
    spare += away(home[one], walk.post[seat])
    relieved, price = seat, np.inf
    for other in range(len(walk.post)):
        two, between = walk.unit[other], walk.post[other]
        chain = cost[one, between] - now + cost[two, target] - cost[two, between]
        if chain < price and other != seat:
            moves = away(home[one], between) + away(home[two], target) - away(home[two], between)
            if moves <= spare:
                relieved, price = other, chain
    return relieved, price


@subroutine
def _least(one: float, other: float) -> float:
    """`min` without its care for NaN, which would keep a loop from being vectorised."""
    return one if one < other else other
