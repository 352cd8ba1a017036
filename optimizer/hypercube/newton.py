"""Jarvis's equations by a root finder, for a large and badly placed fleet, whose iteration circles about the answer."""

import numpy as np

from optimizer.compiled import Floats, Ints
from optimizer.hypercube.jarvis import BUSIEST, correction_steps, share_calls

_IDLEST = 1e-12
_TOLERANCE = 1e-8
_ATTEMPTS = 3
_METHODS = {"hybr": "maxfev", "lm": "maxiter"}
"""Each with its name for the limit on evaluations. Powell's method is the quicker, and Marquardt's gets it unstuck."""
_EVALUATIONS_A_UNIT = 30


def settle(
    rates: Floats, preference: Ints, service: Floats, busy: Floats, lost: float
) -> tuple[Floats, Floats, float, bool]:
    """As `approximate`, from its last estimate. The unknowns are the log odds of being busy, then the log load."""
    from scipy.optimize import root
    from scipy.special import expit, logit

    dispatch = np.zeros(preference.shape)

    def state(unknowns: Floats) -> tuple[Floats, Floats, float]:
        """The busy shares, the work that they lead to, and the loss. It fills `dispatch`."""
        shares = np.clip(expit(unknowns[:-1]), _IDLEST**2, BUSIEST)
        steps, loss = correction_steps(len(shares), np.exp(np.clip(unknowns[-1], -30, 30)))
        return shares, share_calls(rates, preference, service, shares, steps, 1 - loss, dispatch), loss

    def mismatch(unknowns: Floats) -> Floats:
        shares, work, loss = state(unknowns)
        of_load = np.log(shares.sum() / (1 - loss)) - unknowns[-1]
        return np.append(np.log((work + _IDLEST) / (shares + _IDLEST)), of_load)

    unknowns = np.append(logit(np.clip(busy, _IDLEST / 10, 1 - 1e-9)), np.log(busy.sum() / (1 - lost)))
    for method, limit in [*_METHODS.items()] * _ATTEMPTS:
        unknowns = root(mismatch, unknowns, method=method, options={limit: _EVALUATIONS_A_UNIT * len(unknowns)}).x
        busy, work, lost = state(unknowns)
        if np.abs(work - busy).max() < _TOLERANCE and abs(mismatch(unknowns)[-1]) < _TOLERANCE:
            return busy, dispatch, lost, True
    return busy, dispatch, lost, False
