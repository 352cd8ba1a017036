"""Coverage that allows for neighbouring units being busy together.

Jarvis's correction treats all units alike. But a busy unit's calls fall on its neighbours, so a zone's closest units
are all busy more often than he predicts. For the set S of a zone's first k choices, the flow into "all of S are busy"
equals the flow out. Take the chance that unit i alone is free to go with 1 / o_i, its odds of being busy being o_i:

    odds that the k-th is busy, given that the others are  =  o_k × the mean over i in S of λ_i(S) / λ_i({i})

Here λ_i(S) is the rate of the calls that reach i while the rest of S is busy.
"""

import numpy as np

from optimizer.compiled import Bools, Floats, Ints, compiled
from optimizer.hypercube.jarvis import correction_steps

_NEGLIGIBLE = 1e-3


def neighbourly_coverage(
    rates: Floats, preference: Ints, in_time: Floats, busy: Floats, load: float, precision: float
) -> float:
    """The share of calls in time, from Jarvis's busy shares. `in_time` is the chance of each unit, zones × units.

    A zone's later choices are left out once they could add no more than `precision`.
    """
    steps, _ = correction_steps(len(busy), load)

    def reaching(group: Bools) -> Floats:
        return _reaching(rates, preference, busy, steps, group)[group]

    alone = np.maximum(np.concatenate([reaching(unit) for unit in np.eye(len(busy), dtype=np.bool_)]), 1e-300)
    odds, members = busy / (1 - busy), np.zeros(preference.shape, dtype=np.bool_)
    all_busy, covered = np.ones(len(rates)), np.zeros(len(rates))
    for choices in preference.T:
        zones = np.flatnonzero(all_busy * in_time[np.arange(len(rates)), choices] > precision)
        if not zones.size:
            break
        members[zones, choices[zones]] = True
        groups, group_of = np.unique(members[zones], axis=0, return_inverse=True)
        crowding = np.array([np.mean(reaching(group) / alone[group]) for group in groups])
        taken = all_busy[zones] / (1 + odds[choices[zones]] * crowding[group_of])
        covered[zones] += taken * in_time[zones, choices[zones]]
        all_busy[zones] -= taken
    return float(rates @ covered / rates.sum())


@compiled
def _reaching(rates: Floats, preference: Ints, busy: Floats, steps: Floats, group: Bools) -> Floats:
    """For each unit of the group, the rate of the calls that reach it while the others of the group are busy."""
    reaching = np.zeros(len(busy))
    size = group.sum()
    for zone in range(len(rates)):
        chance, known_busy = 1.0, size - 1
        for unit in preference[zone]:
            if group[unit]:
                reaching[unit] += rates[zone] * chance
            else:
                chance *= min(1.0, busy[unit] * steps[known_busy])
                known_busy += 1
                if chance < _NEGLIGIBLE:
                    break
    return reaching
