"""The hypercube model as a user calls it: its arguments, its two methods and its result."""

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from optimizer.arguments import array, choice, one_or_array, whole
from optimizer.compiled import Floats, Ints
from optimizer.errors import ModelError
from optimizer.hypercube.exact import solve_chain
from optimizer.hypercube.jarvis import approximate
from optimizer.hypercube.newton import settle

_TOLERANCE = 1e-10
_MOST_ROUNDS = 20_000


@dataclass(frozen=True)
class Hypercube:
    """A fleet in its steady state."""

    busy: Floats
    """The share of the time that each unit is busy."""
    dispatch: Floats
    """Zones × units: the share of a zone's calls that a unit takes. Each row sums to 1 − `lost`."""
    lost: float
    """The share of calls that find every unit busy."""
    converged: bool


def hypercube(rates: ArrayLike, preference: ArrayLike, service_time: ArrayLike, *, method: str = "jarvis") -> Hypercube:
    """The steady state of a fleet in which a call takes its zone's first free choice, and is lost if none is free.

    Calls from zone m are a Poisson stream of rate λ_m, and unit i is busy with one for a mean time τ_im.

    Args:
        rates: a zone's calls in one unit of time; one number, or by zone.
        preference: for each zone, all the units in dispatch order, numbered from 0.
        service_time: in the same unit of time. One number, a list over the units or the zones, or zones × units.
            With as many zones as units, a list is read as over the units.
        method: "exact" solves the Markov chain of Larson (1974), with exponential service times, for up to 18 units.
            "jarvis" is the approximation of Larson (1975) and Jarvis (1985), for any fleet.
    """
    choice("method", method, ("jarvis", "exact"))
    order = _dispatch_order(preference)
    calls = one_or_array("rates", rates, {"zones": len(order)})
    service = one_or_array("service_time", service_time, {"zones": len(calls), "units": order.shape[1]})
    if not service.all():
        raise ModelError("service_time holds a zero, but a call must take some time.")

    busy = np.zeros(order.shape[1])
    if not calls.any():
        return Hypercube(busy, np.eye(len(busy))[order[:, 0]], lost=0.0, converged=True)
    if method == "exact":
        busy, dispatch, lost, converged = solve_chain(calls, order, service)
    else:
        busy, dispatch, lost, converged = approximate(calls, order, service, busy, _TOLERANCE, _MOST_ROUNDS)
        if not converged:
            busy, dispatch, lost, converged = settle(calls, order, service)
    if not converged:
        warnings.warn(f"The {method} hypercube did not converge; do not use this estimate.", RuntimeWarning, 2)
    return Hypercube(busy, dispatch, lost, converged)


def _dispatch_order(preference: ArrayLike) -> Ints:
    order = whole("preference", array("preference", preference, {"zones": None, "units": None}))
    units = order.shape[1]
    wrong = np.flatnonzero((np.sort(order, axis=1) != np.arange(units)).any(axis=1))
    if wrong.size:
        raise ModelError(
            f"The preference of zone {wrong[0]} is {order[wrong[0]].tolist()}, but it must name each unit once, "
            f"numbered from 0 to {units - 1}."
        )
    return order
