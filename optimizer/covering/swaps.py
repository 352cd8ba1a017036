"""Local search for a layout whose worth in a zone grows, ever more slowly, with the units in range.

`worth[c]` is what one more unit adds, for each unit of demand, to a zone that has c in range already.
"""

import numpy as np

from optimizer.compiled import Floats, Ints, compiled
from optimizer.limits import Limits
from optimizer.zone_groups import ZoneGroups

NOISE = 1e-13  # of the total demand: a smaller gain may be rounding


@compiled
def swap_gains(groups: ZoneGroups, worth: Floats, held: Ints, room: Ints, gains: Floats, added: Floats) -> float:
    """Return the worth of the layout `held`, and fill in what each change to it would gain.

    `gains[a, b]` is for taking a unit from post a to post b, and `added[b]` for one more unit at b. Both are -inf where
    a is empty or b is full.
    """
    demand, _, _, group_start, posts_of, _, _ = groups
    for post in range(len(held)):
        added[post] = 0.0
        for other in range(len(held)):
            gains[post, other] = 0.0
    total = 0.0
    for group in range(len(demand)):
        first, last = group_start[group], group_start[group + 1]
        in_range = 0
        for link in range(first, last):
            in_range += held[posts_of[link]]
        for before in range(in_range):
            total += demand[group] * worth[before]
        one_more = demand[group] * worth[in_range]
        for link in range(first, last):
            post = posts_of[link]
            added[post] += one_more
            if held[post] > 0:
                # A zone that both posts cover neither loses nor gains.
                kept = demand[group] * worth[in_range - 1] - one_more
                for second in range(first, last):
                    gains[post, posts_of[second]] += kept
    for post in range(len(held)):
        lost = gains[post, post] + added[post]
        for other in range(len(held)):
            possible = held[post] > 0 and held[other] < room[other] and other != post
            gains[post, other] = gains[post, other] + added[other] - lost if possible else -np.inf
    for post in range(len(held)):
        if held[post] >= room[post]:
            added[post] = -np.inf
    return total


class Swaps:
    """Builds and improves layouts, each given as the number of units at every post."""

    def __init__(self, groups: ZoneGroups, worth: Floats, room: Ints) -> None:
        self.groups, self.worth, self.room = groups, worth, room
        self._gains, self._added = np.empty((len(room), len(room))), np.empty(len(room))
        self._noise = NOISE * float(groups.demand.sum())

    def value(self, held: Ints) -> float:
        """The worth of a layout."""
        return swap_gains(self.groups, self.worth, held, self.room, self._gains, self._added)

    def grown(self, held: Ints, units: int) -> Ints:
        """`held` with more units, each put where it adds most."""
        held = held.copy()
        while held.sum() < units:
            self.value(held)
            held[self._added.argmax()] += 1
        return held

    def descend(self, held: Ints) -> float:
        """Make the best swap, in place, until none gains. Returns the worth."""
        while True:
            value = self.value(held)
            source, target = divmod(int(self._gains.argmax()), len(held))
            if self._gains[source, target] <= self._noise:
                return value
            held[source] -= 1
            held[target] += 1

    def best(self, units: int, kicks: int, limits: Limits) -> Ints:
        """A greedy layout, improved, then kicked by a few random moves and improved again so many times."""
        random = np.random.default_rng(0)
        best = self.grown(np.zeros_like(self.room), units)
        most = self.descend(best)
        for _ in range(kicks if units else 0):
            if limits.reached:
                break
            held = best.copy()
            for _ in range(random.integers(2, 5)):
                held[random.choice(np.flatnonzero(held))] -= 1
                held[random.choice(np.flatnonzero(held < self.room))] += 1
            if (value := self.descend(held)) > most + self._noise:
                best, most = held, value
        return best
