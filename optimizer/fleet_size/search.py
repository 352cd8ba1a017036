"""Placing a given number of units. A cheap estimate shortlists the posts, and the hypercube chooses among them."""

import numpy as np

from optimizer.compiled import Floats, Ints, compiled
from optimizer.fleet_size.period import Layout, Period
from optimizer.limits import Limits

_SHORTLIST = 3
_SHAKEN_UNITS = 2
_SHAKE_AMONG = 12
_WORTH_A_MOVE = 5e-5


def with_one_more(period: Period, layout: Layout) -> Layout:
    """Add a unit where it helps most. Some post must have room."""
    return _best_addition(period, layout.posts, layout.busy, _ranked_posts(period, layout.posts, layout.busy))


def with_one_fewer(period: Period, layout: Layout, *, hurried: bool = False) -> Layout:
    """Take away the unit that is missed least; if hurried, of the few that are missed least by a cheap estimate."""
    _, units = np.unique(layout.posts, return_index=True)
    if hurried:
        # One more unit at a post would add what this one adds, but only while this one is busy.
        gains = _post_gains(period, layout.posts, layout.busy)
        missed = gains[layout.posts[units]] / np.maximum(layout.busy[units], 1e-300)
        units = units[np.argsort(missed, kind="stable")[:_SHORTLIST]]
    smaller = (period.estimate(*_without(layout, unit)) for unit in units)
    return max(smaller, key=lambda found: found.coverage)


def descend(period: Period, layout: Layout, limits: Limits) -> Layout:
    """Move one unit at a time, until a whole round of them gains nothing."""
    units = len(layout.posts)
    unit = tried = 0
    while tried < units and not limits.reached:
        others, busy = _without(layout, unit)
        ranked = _ranked_posts(period, others, busy)
        elsewhere = ranked[ranked != layout.posts[unit]]
        moved = _best_addition(period, others, busy, elsewhere) if elsewhere.size else layout
        if moved.coverage > layout.coverage + _WORTH_A_MOVE:
            layout, tried = moved, 0
        unit, tried = (unit + 1) % units, tried + 1
    return layout


def shake(period: Period, layout: Layout, random: np.random.Generator) -> Layout:
    """Leave a local optimum: send a few units to good posts drawn at random."""
    posts, busy = layout.posts.copy(), layout.busy
    for unit in random.permutation(len(posts))[:_SHAKEN_UNITS]:
        ranked = _ranked_posts(period, np.delete(posts, unit), np.delete(busy, unit))
        posts[unit] = random.choice(ranked[:_SHAKE_AMONG])
    return period.estimate(posts, busy)


def _without(layout: Layout, unit: int) -> tuple[Ints, Floats]:
    return np.delete(layout.posts, unit), np.delete(layout.busy, unit)


def _best_addition(period: Period, posts: Ints, busy: Floats, ranked: Ints) -> Layout:
    larger = (period.estimate(np.append(posts, post), np.append(busy, 0.0)) for post in ranked[:_SHORTLIST])
    return max(larger, key=lambda found: found.coverage)


def _ranked_posts(period: Period, posts: Ints, busy: Floats) -> Ints:
    """The posts with room for another unit, the most promising first."""
    gains = _post_gains(period, posts, busy)
    with_room = np.flatnonzero(np.bincount(posts, minlength=len(gains)) < period.capacity)
    return with_room[np.argsort(-gains[with_room], kind="stable")]


def _post_gains(period: Period, posts: Ints, busy: Floats) -> Floats:
    all_busy = np.ones(len(period.capacity))
    np.multiply.at(all_busy, posts, busy)
    return _gains(period.share, period.in_time, period.nearest, all_busy)


@compiled
def _gains(share: Floats, in_time: Floats, nearest: Ints, all_busy: Floats) -> Floats:
    """The coverage that a free unit would add at each post, if units were busy independently of one another."""
    zones, posts = nearest.shape
    gains = np.zeros(posts)
    farther = np.zeros(posts + 1)
    for zone in range(zones):
        useful = 0
        while useful < posts and in_time[zone, nearest[zone, useful]] > 0:
            useful += 1
        farther[useful] = 0.0
        for k in range(useful - 1, -1, -1):
            post = nearest[zone, k]
            farther[k] = (1 - all_busy[post]) * in_time[zone, post] + all_busy[post] * farther[k + 1]
        unanswered = share[zone]
        for k in range(useful):
            post = nearest[zone, k]
            unanswered *= all_busy[post]
            gains[post] += unanswered * (in_time[zone, post] - farther[k + 1])
    return gains
