"""Jarvis's approximation: one equation for each unit, in place of one for each state of the fleet.

With a_mk the k-th choice of zone m and ρ_i the busy share of unit i, the share of the zone's calls that a_mk takes is

    f_mk = c_m Q(N, ρ, k−1) (1 − ρ_{a_mk}) Π_{l<k} ρ_{a_ml}

Q corrects for units being busy together, and c_m makes the zone's shares sum to 1 − P_N, the share of calls that the
Erlang loss system answers. Then ρ_i = V_i / (1 + V_i), where V_i = Σ λ_m τ_im f_mk / (1 − ρ_i) over the zones.

Jarvis leaves c_m out of V_i. With it, the work done equals the work accepted; without it, the iteration can settle on
a fleet that is always busy.
"""

import numpy as np

from optimizer.compiled import Floats, Ints, compiled

_DAMPING = 0.5
_LEAST_DAMPING = 0.002
_STRAIGHT = 0.9
_BUSIEST = 1 - 1e-12


@compiled
def correction_steps(units: int, load: float) -> tuple[Floats, float]:
    """Q(N, ρ, k+1) / Q(N, ρ, k) for each k, and P_N, for an offered `load` of Nρ.

    Q itself is a sum of factorials that overflows in a large fleet. Its steps follow from Erlang's recurrence, and
    stay near 1.
    """
    steps = np.zeros(units)
    answered, lost, idle = 1.0, 1.0, 0.0
    for size in range(1, units + 1):
        if size > 1:
            steps[units - size] = units / (size - 1) * idle / (idle + 1)
        answered, lost = size / (size + load * lost), load * lost / (size + load * lost)
        idle = (idle + 1) * answered
    for k in range(units):
        steps[k] /= answered
    return steps, lost


@compiled
def approximate(
    rates: Floats, preference: Ints, service: Floats, start: Floats, tolerance: float, rounds: int
) -> tuple[Floats, Floats, float, bool]:
    """The busy shares, the dispatch shares, the loss and whether they converged. `start` is a guess, or zeros."""
    zones, units = preference.shape
    load = 0.0
    for zone in range(zones):
        load += rates[zone] * service[zone, preference[zone, 0]]
    steps, lost = correction_steps(units, load)
    busy = start.copy()
    for unit in range(units):
        busy[unit] = busy[unit] or load * (1 - lost) / units

    dispatch, last_step, damping = np.zeros((zones, units)), np.zeros(units), _DAMPING
    for _ in range(rounds):
        steps, lost = correction_steps(units, load)
        _scale_odds(busy, load * (1 - lost))
        work = share_calls(rates, preference, service, busy, steps, 1 - lost, dispatch)
        new_load = change = along = length = last_length = 0.0
        for unit in range(units):
            step = work[unit] / (1 - busy[unit] + work[unit]) - busy[unit]
            new_load += work[unit] / (1 - lost)
            change = max(change, abs(step))
            along += step * last_step[unit]
            length += step**2
            last_length += last_step[unit] ** 2
            last_step[unit] = step
        if max(change, abs(new_load / load - 1)) < tolerance:
            return busy, dispatch, lost, True
        # A large, badly placed fleet circles about its answer, so the steps shorten whenever they turn.
        turned = along < _STRAIGHT * np.sqrt(length * last_length)
        damping = max(_LEAST_DAMPING, damping * 0.7) if turned else min(_DAMPING, damping * 1.02)
        load += damping * (new_load - load)
        for unit in range(units):
            busy[unit] += damping * last_step[unit]
    return busy, dispatch, lost, False


@compiled
def _scale_odds(busy: Floats, total: float) -> None:
    """One Newton step towards busy shares that sum to `total`, by one factor on every unit's odds of being busy."""
    slope = 1e-12
    for share in busy:
        total -= share
        slope += share * (1 - share)
    factor = np.exp(min(1.0, max(-1.0, total / slope)))
    for unit in range(len(busy)):
        busy[unit] = min(factor * busy[unit] / (1 + (factor - 1) * busy[unit]), _BUSIEST)


@compiled
def share_calls(
    rates: Floats, preference: Ints, service: Floats, busy: Floats, steps: Floats, answered: float, dispatch: Floats
) -> Floats:
    """Fill `dispatch` with f, and return the work that it gives each unit."""
    zones, units = preference.shape
    work = np.zeros(units)
    for zone in range(zones):
        asked, total = 1.0, 0.0
        for k in range(units):
            unit = preference[zone, k]
            dispatch[zone, unit] = asked * (1 - busy[unit])
            total += dispatch[zone, unit]
            asked *= busy[unit] * steps[k]
        scale = answered / total
        for unit in range(units):
            dispatch[zone, unit] *= scale
            work[unit] += rates[zone] * service[zone, unit] * dispatch[zone, unit]
    return work
