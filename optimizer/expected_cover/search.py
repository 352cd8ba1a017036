"""The search for posts: steepest ascent, then chains that begin with a move which does not pay by itself."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from optimizer.compiled import Bools, Floats, Ints, compiled
from optimizer.errors import ModelError
from optimizer.expected_cover.cover import SLICES, Cover, Outlook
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


class Others(NamedTuple):
    """Units that add cover and cannot be steered."""

    sites: Ints
    free: Floats
    """Units × slices."""


class Placement(NamedTuple):
    posts: list[int]
    objective: float
    """Expected cover less the costs."""


def search(
    reach: Reach,
    outlook: Outlook,
    options: Options,
    others: Others,
    *,
    start: Ints | None = None,
    relays: int = 0,
    chains: int = 0,
) -> Placement:
    """Give each unit a post.

    The answer is no worse than `start`, and no single move improves it. Two kinds of chain are tried, each from that
    many of the most promising first moves. In a relay a unit moves before the new ones are placed, so it can take the
    post that one of them would, and leave it its own. The other chains follow, in rounds, while one of them pays.
    """
    posts = (options.at if start is None else start).copy()
    placed = np.flatnonzero(posts != NO_POST)
    routes = np.concatenate([options.routes[placed, posts[placed]], others.sites.repeat(SLICES).reshape(-1, SLICES)])
    root = _Layout(options, Cover(reach, outlook, routes, np.concatenate([options.free[placed], others.free])), posts)

    best = root.copy()
    if not best.fill():
        raise ModelError("the posts that are allowed have no room for every unit; raise a capacity")
    if NO_POST in posts:
        best = root.best_chain(relays, best) or best
    best.ascend()
    while better := best.best_chain(chains, best):
        best = better
        best.ascend()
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

    def best_chain(self, count: int, rival: Self) -> Self | None:
        """The best outcome of `count` chains from here, if it beats the rival."""
        trials = [trial for unit, post in self._openings(count) if (trial := self._chain(unit, post))] if count else []
        winner = max(trials, key=lambda trial: trial.objective, default=None)
        return winner if winner and winner.objective > rival.objective + LEAST_GAIN else None

    def _openings(self, count: int) -> list[tuple[int, int]]:
        """The best moves of the units that have posts, paying or not: each unit's best before any unit's second."""
        gains = np.where((self.posts == NO_POST)[:, None], -np.inf, self._all_gains())
        moves: list[tuple[int, int]] = []
        while len(moves) < count and gains.max() > -np.inf:
            posts = gains.argmax(1)
            best = gains[self._units, posts].tolist()
            units = sorted((unit for unit, gain in enumerate(best) if gain > -np.inf), key=lambda unit: -best[unit])
            moves += [(unit, int(posts[unit])) for unit in units]
            gains[self._units, posts] = -np.inf
        return moves[:count]

    def _chain(self, unit: int, post: int) -> Self | None:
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
        at, routes, free, cost, capacity, max_moves = self._options
        worths = self._cover.worth(routes, free, self.posts, asked)
        return _net_gains(worths, cost, asked, at, self.posts, capacity, max_moves)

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


@compiled
def _net_gains(
    worths: Floats, cost: Floats, asked: Bools, at: Ints, posts: Ints, capacity: Ints, max_moves: int
) -> Floats:
    room, moves = capacity.copy(), 0
    for unit in range(len(posts)):
        if posts[unit] != NO_POST:
            room[posts[unit]] -= 1
        moves += at[unit] != NO_POST and at[unit] != posts[unit]

    gains = np.empty_like(worths)
    for unit in range(len(posts)):
        held = posts[unit]
        may_step = asked[unit] and (moves < max_moves or held == NO_POST or held != at[unit])
        now = 0.0 if held == NO_POST else worths[unit, held] - cost[unit, held]
        for post in range(len(room)):
            possible = may_step and room[post] > 0 and post != held
            gains[unit, post] = worths[unit, post] - cost[unit, post] - now if possible else -np.inf
    return gains
