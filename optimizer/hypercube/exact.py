"""The exact hypercube: the balance equations of a Markov chain over what every unit is doing.

A unit is free, or busy with a call of one of its mean service times. With one such time for each unit these are the
2^N corners of Larson's hypercube. A state is a number with one digit for each unit, 0 meaning free.
"""

import math

import numpy as np

from optimizer.compiled import Floats, Ints
from optimizer.errors import ModelError

_MOST_STATES = 2**18
_MOST_SWEEPS = 20_000
_TOLERANCE = 1e-13


def solve_chain(rates: Floats, preference: Ints, service: Floats) -> tuple[Floats, Floats, float, bool]:
    """The busy shares, the dispatch shares, the loss and whether the equations were solved to full precision."""
    chain = _Chain(preference, service)
    chance, converged = _steady_state(*chain.transitions(rates), chain.size)
    dispatch = np.zeros(preference.shape)
    for zone in range(len(rates)):
        for unit, states in chain.answers(zone):
            dispatch[zone, unit] = chance[states].sum()
    busy = chain.doing > 0
    return busy @ chance, dispatch, float(chance[busy.all(axis=0)].sum()), converged


class _Chain:
    def __init__(self, preference: Ints, service: Floats) -> None:
        self._preference = preference
        self._times, self._kind = zip(*(np.unique(column, return_inverse=True) for column in service.T), strict=True)
        digits = [len(times) + 1 for times in self._times]
        self.size = math.prod(digits)
        if self.size > _MOST_STATES:
            why = ", with service times that differ by zone," if max(digits) > 2 else ""
            raise ModelError(
                f"The exact hypercube of {len(digits)} units{why} has more than the {_MOST_STATES:,} states that "
                'it can solve. Use method="jarvis".'
            )
        self._place = np.cumprod([1, *digits[:-1]])
        self.doing = np.arange(self.size) // self._place[:, None] % np.array(digits)[:, None]

    def answers(self, zone: int) -> list[tuple[int, Ints]]:
        """Each unit, with the states in which it is the zone's first free choice."""
        states, answers = np.arange(self.size), []
        for unit in self._preference[zone]:
            free = self.doing[unit, states] == 0
            answers.append((unit, states[free]))
            states = states[~free]
        return answers

    def transitions(self, rates: Floats) -> tuple[Ints, Ints, Floats]:
        """The state before, the state after and the rate of every change."""
        sent = [np.zeros((len(times), self.size)) for times in self._times]
        for zone, rate in enumerate(rates):
            for unit, states in self.answers(zone):
                sent[unit][self._kind[unit][zone], states] += rate

        changes = []
        for unit, times in enumerate(self._times):
            free = np.flatnonzero(self.doing[unit] == 0)
            for kind, time in enumerate(times):
                busy = free + (kind + 1) * self._place[unit]
                changes += [(free, busy, sent[unit][kind, free]), (busy, free, np.full(len(free), 1 / time))]
        before, after, rate = map(np.concatenate, zip(*changes, strict=True))
        return before, after, rate


def _steady_state(before: Ints, after: Ints, rate: Floats, size: int) -> tuple[Floats, bool]:
    """Gauss-Seidel sweeps, since a direct solve of a hypercube fills the whole matrix in."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve_triangular

    leaving = np.bincount(before, rate, size)
    inflow = sparse.csr_array((rate / leaving[after], (after, before)), shape=(size, size))
    by_calls = (sparse.eye_array(size) - sparse.tril(inflow)).tocsc()
    by_endings = sparse.triu(inflow).tocsr()
    chance = np.full(size, 1 / size)
    for _ in range(_MOST_SWEEPS):
        swept = spsolve_triangular(by_calls, by_endings @ chance, unit_diagonal=True)
        previous, chance = chance, swept / swept.sum()
        if np.abs(chance - previous).sum() < _TOLERANCE:
            return chance, True
    return chance, False
