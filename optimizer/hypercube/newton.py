"""Jarvis's equations by Newton's method, for a large and badly placed fleet, whose iteration circles about the answer.

It is the correction Q that makes them hard: far down a long order of dispatch it magnifies every error. So they are
solved without it first, and the answer is followed while the correction is brought in as Q^strength, from 0 to 1.
"""

import numpy as np

from optimizer.compiled import Floats, Ints
from optimizer.hypercube.jarvis import correction_steps, share_calls

_TOLERANCE, _TOLERANCE_ON_THE_WAY = 1e-11, 1e-5
_FIRST_ROUNDS, _FIRST_DAMPING = 3000, 0.2
_MOST_STRIDES = 300
_NEWTON_STEPS = 10
_NUDGE = 1e-8
_BUSIEST = 1 - 10 * _NUDGE


def settle(rates: Floats, preference: Ints, service: Floats) -> tuple[Floats, Floats, float, bool]:
    """As `approximate`."""
    equations = _Equations(rates, preference, service)
    unknowns = np.append(np.zeros(preference.shape[1]), 0.01)
    for _ in range(_FIRST_ROUNDS):
        unknowns += _FIRST_DAMPING * equations.mismatch(unknowns, 0.0)

    strength, stride, slope = 0.0, 0.1, np.zeros(len(unknowns))
    for _ in range(_MOST_STRIDES):
        stronger = min(1.0, strength + stride)
        found = equations.solve(unknowns + slope * (stronger - strength), stronger)
        if found is None:
            stride = (stronger - strength) / 3
            continue
        slope, unknowns, strength = (found - unknowns) / (stronger - strength), found, stronger
        stride *= 1.6
        if strength == 1:
            break
    _, lost = equations.work(unknowns, strength)
    return unknowns[:-1], equations.dispatch, lost, strength == 1


class _Equations:
    """The unknowns are each unit's busy share, and then the offered load for each unit."""

    def __init__(self, rates: Floats, preference: Ints, service: Floats) -> None:
        self._rates, self._preference, self._service = rates, preference, service
        self.dispatch = np.zeros(preference.shape)

    def work(self, unknowns: Floats, strength: float) -> tuple[Floats, float]:
        """The work that falls to each unit, and the loss. It fills `dispatch`."""
        busy = unknowns[:-1]
        steps, lost = correction_steps(len(busy), unknowns[-1] * len(busy))
        work = share_calls(self._rates, self._preference, self._service, busy, steps**strength, 1 - lost, self.dispatch)
        return work, lost

    def mismatch(self, unknowns: Floats, strength: float) -> Floats:
        work, lost = self.work(unknowns, strength)
        return np.append(work / (1 - unknowns[:-1] + work), work.mean() / (1 - lost)) - unknowns

    def solve(self, guess: Floats, strength: float) -> Floats | None:
        """None if the guess is too far off."""
        unknowns = _possible(guess)
        mismatch = self.mismatch(unknowns, strength)
        for _ in range(_NEWTON_STEPS):
            if np.abs(mismatch).max() < (_TOLERANCE if strength == 1 else _TOLERANCE_ON_THE_WAY):
                return unknowns
            nudged = [self.mismatch(each, strength) for each in unknowns + _NUDGE * np.eye(len(unknowns))]
            step = np.linalg.solve((nudged - mismatch).T / _NUDGE, -mismatch)
            for share in (1, 0.5, 0.25, 0.1):
                tried = _possible(unknowns + share * step)
                if np.linalg.norm(left := self.mismatch(tried, strength)) < np.linalg.norm(mismatch):
                    unknowns, mismatch = tried, left
                    break
            else:
                break
        return None


def _possible(unknowns: Floats) -> Floats:
    return np.append(np.clip(unknowns[:-1], 0, _BUSIEST), max(unknowns[-1], _NUDGE))
