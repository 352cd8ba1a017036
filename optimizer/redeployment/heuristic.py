"""The search as its callers see it: limits and a warm start in, a redeployment out."""

from collections.abc import Sequence

import numpy as np

from optimizer.compiled import Bools, Floats, Ints
from optimizer.redeployment import tabu
from optimizer.redeployment.cover import Cover
from optimizer.redeployment.gains import no_seats
from optimizer.redeployment.result import Redeployment, evaluate
from optimizer.redeployment.walk import Problem, Walk


def search(
    cover: Cover,
    at: Ints,
    *,
    capacity: Ints,
    penalty: Floats,
    allowed: Bools,
    max_moves: int | None,
    start: Sequence[int] | None = None,
    effort: float = 1.0,
    seed: int = 0,
) -> Redeployment:
    """The best redeployment that a fixed number of steps finds: never worse than staying, or than `start`.

    `at` is each unit's post, -1 for none; giving such a unit a post is not a move. `penalty` and `allowed` are units ×
    posts, and staying is always allowed. `effort` scales the number of steps, and 0 only judges the start.

    It takes a live fleet as it comes. Units on an overfull post may stay there, though no other may join them. A unit
    with no post and nowhere to go keeps -1. A start that the limits no longer allow is ignored.
    """
    posted = np.flatnonzero(at >= 0)
    held = np.bincount(at[posted], minlength=cover.posts)
    allowed = allowed & (held <= capacity)
    allowed[posted, at[posted]] = True
    capacity = np.maximum(capacity, held)
    max_moves = len(at) if max_moves is None else max_moves
    cost = np.where(allowed, penalty, np.inf)

    starts = [at]
    if start is not None and not np.array_equal(start, at):
        warm = np.where(np.array(start) >= 0, start, at)
        if _obeys(warm, at, capacity, allowed, max_moves):
            starts = [warm, at]
    judged = [evaluate(cover, at, seat_the_rest(posts, capacity, cost), penalty) for posts in starts]
    best = max(judged, key=lambda result: (sum(post >= 0 for post in result.posts), result.rank))
    steps = round(effort * default_steps(len(at), cover.posts))
    return improve(cover, at, best, capacity, cost, max_moves, steps, seed)


def default_steps(units: int, posts: int) -> int:
    """The steps of a search at effort 1: 2,764 for 36 units and 80 posts, 270 for 20 and 45."""
    choices = units * posts
    return max(200, min(choices * choices // 3000, choices))


def improve(
    cover: Cover, at: Ints, start: Redeployment, capacity: Ints, cost: Floats, max_moves: int, steps: int, seed: int
) -> Redeployment:
    """Search on from a start that obeys the limits. `cost` is the penalty, infinite where a unit may not go."""
    posts = np.array(start.posts, np.int64)
    placed = np.flatnonzero(posts >= 0)
    if steps <= 0 or len(placed) == 0:
        return start
    home, seats = at[placed].astype(np.int64), len(placed)
    # A move costs a trace even when it is free, so that no crew is moved for nothing.
    is_move = (home[:, None] >= 0) & (home[:, None] != np.arange(cover.posts))
    priced = np.ascontiguousarray(cost[placed] + cover.grain * is_move)
    problem = Problem(
        near=cover.near,
        far=cover.far,
        home=home,
        cost=priced,
        two_lowest=np.sort(priced, axis=0)[[0, min(1, seats - 1)]],
        max_moves=int(max_moves),
        required=float(cover.required),
        reachable=float(cover.near.demand.sum()),
        unreachable=cover.unreachable_demand,
        grain=cover.grain,
        dearest=float(np.abs(priced / (cover.total or 1.0)).max(where=np.isfinite(priced), initial=1.0)),
    )
    walk = Walk(
        near=no_seats(cover.near, cover.near.demand, cover.near_by_post, seats, depth=2),
        far=no_seats(cover.far, cover.far_weight, cover.far_by_post, seats, depth=1),
        post=np.full(seats, -1),
        unit=np.arange(seats),
        paid=np.zeros(seats),
        room=capacity.astype(np.int64),
        closed_until=np.zeros(cover.posts, dtype=np.int64),
        held_until=np.zeros(cover.posts, dtype=np.int64),
        lure=np.zeros(cover.posts),
        scratch=np.zeros((2 + seats, cover.posts)),
    )
    best_post, best_unit = posts[placed], np.arange(seats)
    tabu.run(problem, walk, best_post, best_unit, steps, seed % 2**32)
    posts[placed[best_unit]] = best_post
    return max(start, evaluate(cover, at, posts, cost), key=lambda result: result.rank)


def seat_the_rest(posts: Ints, capacity: Ints, cost: Floats) -> Ints:
    """Give a post with room to as many of the units at -1 as can have one, at the least cost."""
    posts = posts.astype(np.int64)
    waiting = np.flatnonzero(posts < 0)
    if len(waiting) == 0:
        return posts
    room = capacity - np.bincount(posts[posts >= 0], minlength=len(capacity))
    seats = np.repeat(np.arange(len(capacity)), np.clip(room, 0, len(waiting)))
    offers = cost[np.ix_(waiting, seats)]
    possible = np.isfinite(offers)
    if not possible.any():
        return posts
    if len(waiting) == 1:  # the common case, which is spared the import
        posts[waiting] = seats[offers.argmin()]
        return posts

    from scipy.optimize import linear_sum_assignment

    prohibitive = 2 * len(waiting) * np.abs(offers[possible]).max() + 1
    units, taken = linear_sum_assignment(np.where(possible, offers, prohibitive))
    fits = possible[units, taken]
    posts[waiting[units[fits]]] = seats[taken[fits]]
    return posts


def _obeys(posts: Ints, at: Ints, capacity: Ints, allowed: Bools, max_moves: int) -> bool:
    placed = np.flatnonzero(posts >= 0)
    return bool(
        allowed[placed, posts[placed]].all()
        and (np.bincount(posts[placed], minlength=len(capacity)) <= capacity).all()
        and np.count_nonzero((at >= 0) & (posts != at)) <= max_moves
    )
