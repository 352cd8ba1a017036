"""The search for posts: steepest ascent, then chains that begin with a move which does not pay by itself."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from optimizer.compiled import Bools, Floats, Ints
from optimizer.errors import ModelError
from optimizer.expected_cover.cover import Cover, Outlook
from optimizer.expected_cover.reach import Reach

NO_POST = -1
LEAST_GAIN = 1e-9
"""Anything smaller is rounding."""


class Options(NamedTuple):
    """What the units that can be placed may do."""

    at: Ints
    """Each unit's post now, or -1 if it needs one."""
    routes: Ints
    """Units × posts × slices: the site where the unit would be, if it were given that post."""
    free: Floats
    """Units × slices: the chance of being free, but for the calls to come."""
    cost: Floats
    """Units × posts, in calls. Infinite where the unit may not go, and finite at its own post."""
    capacity: Ints
    """For each post."""
    max_moves: int
    """A unit that needs a post does not count."""


class Placement(NamedTuple):
    posts: list[int]
    objective: float
    """Expected cover less the costs."""


def search(
    reach: Reach,
    outlook: Outlook,
    options: Options,
    other_routes: Ints,
    other_free: Floats,
    *,
    start: Ints | None = None,
    chains: int = 0,
) -> Placement:
    """Give each unit a post. The others (routes and chances, each units × slices) add cover and cannot be steered.

    The answer is no worse than `start`, and no single move improves it. Each round tries the `chains` most promising
    first moves, lets the other units respond to each, and keeps the best outcome.
    """
    posts = (options.at if start is None else start).copy()
    placed = np.flatnonzero(posts != NO_POST)
    routes = np.concatenate([options.routes[placed, posts[placed]], other_routes])
    root = _Layout(options, Cover(reach, outlook, routes, np.concatenate([options.free[placed], other_free])), posts)

    best = root.copy()
    if not best.fill():
        raise ModelError("the posts that are allowed have no room for every unit; raise a capacity")
    best.ascend()
    while chains:
        # The first round starts before the new units have posts, so that another unit can take the post that a new one
        # would, and leave it its own.
        trials = [trial for unit, post in root.openings(chains) if (trial := root.chain(unit, post))]
        winner = max(trials, key=lambda trial: trial.objective, default=best)
        if winner.objective <= best.objective + LEAST_GAIN:
            break
        winner.ascend()
        root = best = winner
    return Placement(best.posts.tolist(), best.objective)


class _Layout:
    def __init__(self, options: Options, cover: Cover, posts: Ints) -> None:
        self._options, self._cover, self.posts = options, cover, posts
        self._units = np.arange(len(posts))
        self._movable: Bools = np.isfinite(options.cost).sum(1) > 1
        self._gains: Floats | None = None

    @property
    def objective(self) -> float:
        return self._cover.value - float(self._options.cost[self._units, self.posts].sum())

    def copy(self) -> Self:
        twin = copy(self)
        twin._cover, twin.posts = self._cover.copy(), self.posts.copy()
        return twin

    def fill(self) -> bool:
        """Place the units that have no post, the greatest gain first. False if one finds no room."""
        while (waiting := self.posts == NO_POST).any():
            if not self._step(self._gains_of(waiting), least=-np.inf):
                return False
        return True

    def ascend(self) -> None:
        while self._step(self._all_gains(), LEAST_GAIN):
            pass

    def openings(self, count: int) -> list[tuple[int, int]]:
        """The best moves of the units that have posts, paying or not: each unit's best before any unit's second."""
        gains = np.where((self.posts == NO_POST)[:, None], -np.inf, self._all_gains())
        ranked = np.argsort(-gains, axis=1, kind="stable")[:, : 1 + count // max(len(gains), 1)].tolist()
        moves = [
            (rank, -gains[unit, post], unit, post)
            for unit, posts in enumerate(ranked)
            for rank, post in enumerate(posts)
            if gains[unit, post] > -np.inf
        ]
        return [(unit, post) for *_, unit, post in sorted(moves)[:count]]

    def chain(self, unit: int, post: int) -> Self | None:
        """The layout after this move and the response of the others, if they all find room."""
        trial = self.copy()
        trial._put(unit, post)
        if NO_POST in trial.posts:
            return trial if trial.fill() else None
        trial._step(trial._gains_of(self._movable & (self._units != unit)), LEAST_GAIN)
        return trial

    def _all_gains(self) -> Floats:
        if self._gains is None:
            self._gains = self._gains_of(self._movable)
        return self._gains

    def _gains_of(self, asked: Bools) -> Floats:
        """The change in the objective for each unit and post, or -inf where that step may not be taken."""
        options, posts, placed = self._options, self.posts, self.posts != NO_POST
        gains = self._cover.worth(options.routes, options.free, posts, asked) - options.cost
        gains -= np.where(placed, gains[self._units, posts], 0.0)[:, None]
        gains[:, np.bincount(posts[placed], minlength=len(options.capacity)) >= options.capacity] = -np.inf
        gains[self._units[placed], posts[placed]] = -np.inf
        had_post = options.at != NO_POST
        if np.count_nonzero(had_post & (posts != options.at)) >= options.max_moves:
            asked = asked & ~(had_post & (posts == options.at))
        gains[~asked] = -np.inf
        return gains

    def _step(self, gains: Floats, least: float) -> bool:
        unit, post = divmod(int(gains.argmax()), gains.shape[1])
        if gains[unit, post] <= least:
            return False
        self._put(unit, post)
        return True

    def _put(self, unit: int, post: int) -> None:
        routes, free = self._options.routes[unit], self._options.free[unit]
        if self.posts[unit] != NO_POST:
            self._cover.remove(routes[self.posts[unit]], free)
        self._cover.add(routes[post], free)
        self.posts[unit], self._gains = post, None
