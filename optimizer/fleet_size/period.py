"""One period's demand and travel, and what the hypercube predicts for units placed in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optimizer.compiled import Floats, Ints
from optimizer.hypercube.jarvis import approximate, correction_steps
from optimizer.hypercube.neighbours import neighbourly_coverage

_TOLERANCE = 2e-5
_MOST_ROUNDS = 400


@dataclass(frozen=True)
class Layout:
    """Units at their posts, in rising order of post, with their busy shares and coverage by Jarvis's approximation."""

    posts: Ints
    busy: Floats
    coverage: float
    load: float
    """The units that would be busy if no call were lost."""


@dataclass(frozen=True)
class Period:
    """The zones that have calls in a period. Tables are zones × posts."""

    rates: Floats
    """Calls a minute."""
    minutes: Floats
    in_time: Floats
    """The chance that a unit sent from the post arrives in time."""
    service: Floats
    """The mean minutes for which it is then busy."""
    capacity: Ints

    @cached_property
    def share(self) -> Floats:
        return self.rates / float(self.rates.sum())

    @cached_property
    def nearest(self) -> Ints:
        """For each zone, the posts from the closest to the farthest."""
        return np.argsort(self.minutes, axis=1, kind="stable")

    def preference(self, posts: Ints) -> Ints:
        """For each zone, the units from the closest to the farthest. Of two as close, the earlier goes first."""
        return np.argsort(self.minutes.take(posts, axis=1), axis=1, kind="stable")

    def estimate(self, posts: Ints, busy_guess: Floats) -> Layout:
        order = np.argsort(posts, kind="stable")
        posts = posts[order]
        service = self.service.take(posts, axis=1)
        busy, dispatch, lost, converged = approximate(
            self.rates, self.preference(posts), service, busy_guess[order], _TOLERANCE, _MOST_ROUNDS
        )
        coverage = float(self.share @ np.einsum("zu,zu->z", dispatch, self.in_time.take(posts, axis=1)))
        # An estimate that did not settle must never beat one that did.
        return Layout(posts, busy, coverage if converged else 0.0, float(busy.sum() / (1 - lost)))

    def predict(self, layout: Layout, precision: float) -> float:
        """The coverage, closer than the layout's own estimate and much slower to work out."""
        preference, in_time = self.preference(layout.posts), self.in_time.take(layout.posts, axis=1)
        return neighbourly_coverage(self.rates, preference, in_time, layout.busy, layout.load, precision)

    def fewest_possible(self, required: float, enough: int) -> int:
        """A lower bound on the units: fewer fall short even if every answered call finds its best post manned.

        Cover is submodular, so any set's cover plus the n largest gains from one more post bounds that of n posts.
        The share of calls answered is at most Erlang's, at each zone's shortest service time.
        """
        most_cover, reached = np.full(enough, self.share @ self.in_time.max(axis=1)), np.zeros(len(self.rates))
        for _ in range(enough):
            gains = self.share @ np.maximum(self.in_time - reached[:, None], 0)
            largest = np.sort(np.pad(gains, (0, enough)))[::-1][:enough]
            most_cover = np.minimum(most_cover, self.share @ reached + np.cumsum(largest))
            reached = np.maximum(reached, self.in_time[:, gains.argmax()])
        load = float(self.rates @ self.service.min(axis=1))
        for units in range(1, enough):
            if most_cover[units - 1] * (1 - correction_steps(units, load)[1]) >= required:
                return units
        return enough
