"""Iterated local search over whole tables. Every table that it visits keeps the limit on changes."""

import numpy as np

from optimizer.compiled import Floats, Ints
from optimizer.compliance.problem import Problem
from optimizer.compliance.runs import best_run
from optimizer.covering.swaps import NOISE, Swaps, swap_gains
from optimizer.limits import Limits

# Single cover saturates in a city, so expected cover breaks its ties, and no level is ever quite without weight.
_TIE_BREAK = 1e-9
_LEAST_BUSY = 0.1
_LEAST_WEIGHT = 1e-7
_FORCED = 1e6  # a gain that outbids any true one
_MOST_WORK = 2.5e9  # array cells visited, after which no more kicks are made: some ten seconds, but the same every run


class TableSearch:
    """Holds one table, with the gain of every swap at every level."""

    def __init__(self, problem: Problem, seed: int) -> None:
        levels, posts = problem.units + 1, len(problem.room)
        busy = max(problem.busy, _LEAST_BUSY)
        worth = problem.single_cover + _TIE_BREAK * (1 - busy) * busy ** np.arange(levels)
        self.swaps = Swaps(problem.groups, worth, problem.room)
        self._problem, self._random = problem, np.random.default_rng(seed)
        self._weight = np.maximum(problem.weight, _LEAST_WEIGHT)
        self._table = np.full((levels, posts), -1)
        self._values, self._gains = np.zeros(levels), np.empty((levels, posts, posts))
        self._added, self._running = np.empty(posts), np.empty((posts, posts))
        self._since = np.zeros((posts, posts), dtype=np.int64)
        self._work = 0

    def nested(self) -> Ints:
        """The greedy table, in which each level adds one post to the last."""
        rows = [np.zeros_like(self._problem.room)]
        for level in range(1, self._problem.units + 1):
            rows.append(self.swaps.grown(rows[-1], level))
        return np.array(rows)

    def polished(self, table: Ints, limits: Limits) -> Ints:
        """The table after every step that gains."""
        self._load(table)
        self._descend(limits)
        return self._table.copy()

    def improved(self, table: Ints, ideals: Ints, kicks: int, limits: Limits) -> Ints:
        """The best table that so many kicks lead to. `ideals` holds a good layout for each level taken alone."""
        ideal_values = np.array([self.swaps.value(held) for held in ideals])
        best = self.polished(table, limits)
        best_values = self._values.copy()
        for _ in range(kicks):
            regret = self._weight * np.maximum(0, ideal_values - best_values - _TIE_BREAK)
            if not regret.any() or self._work > _MOST_WORK or limits.reached:
                break
            self._kick(ideals, regret, limits)
            if self._weight @ (self._values - best_values) >= 0:
                best, best_values = self._table.copy(), self._values.copy()
                limits.report("search", float(self._problem.weight @ best_values))
            else:
                self._load(best)
        return best

    def _kick(self, ideals: Ints, regret: Floats, limits: Limits) -> None:
        """Force a few swaps on one level, at random or toward its ideal, and let the other levels settle around it."""
        random = self._random
        odds = np.sqrt(regret) / np.sqrt(regret).sum()
        level = int(random.choice(len(odds), p=odds) if random.random() < 0.8 else random.integers(1, len(odds)))
        guided = random.random() < 0.5
        for _ in range(random.integers(1, 1 + min(level, 8 if guided else 3))):
            held = self._table[level]
            possible = np.isfinite(self._gains[level])
            if guided:
                possible &= np.outer(held > ideals[level], held < ideals[level])
            if not possible.any():
                break
            source, target = random.choice(np.argwhere(possible))
            self._gains[level, source, target] = _FORCED / self._weight[level]
            self._step()
            self._appraise(level)
        self._gains[level] = -np.inf
        self._descend(limits)
        self._appraise(level)
        self._descend(limits)

    def _descend(self, limits: Limits) -> None:
        while self._step() and not limits.reached:
            pass

    def _step(self) -> bool:
        gain, source, target, lowest, highest = best_run(
            self._table, self._gains, self._weight, self._problem.max_changes, NOISE, self._running, self._since
        )
        self._work += int(np.count_nonzero(self._table)) * len(self._added)
        if gain <= 0:
            return False
        self._table[lowest : highest + 1, source] -= 1
        self._table[lowest : highest + 1, target] += 1
        for level in range(lowest, highest + 1):
            self._appraise(level)
        return True

    def _load(self, table: Ints) -> None:
        for level in np.flatnonzero((table != self._table).any(axis=1)).tolist():
            self._table[level] = table[level]
            self._appraise(level)

    def _appraise(self, level: int) -> None:
        swaps = self.swaps
        self._work += len(swaps.groups.posts_of) + 2 * self._running.size
        self._values[level] = swap_gains(
            swaps.groups, swaps.worth, self._table[level], swaps.room, self._gains[level], self._added
        )
