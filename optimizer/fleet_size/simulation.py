"""A call-by-call simulation of the system that the hypercube approximates, which shares none of its equations."""

import numpy as np

from optimizer.compiled import Floats, Ints, compiled
from optimizer.fleet_size.period import Period

_SERVICE_SHAPE = 4.0
_WARM_UP = 0.02


def simulate(period: Period, posts: Ints, calls: int, random: np.random.Generator) -> float:
    """The share of Poisson calls reached in time, each taking the closest free unit or being lost if there is none.

    Service times are gamma distributed, and a unit is free again at its own post.
    """
    ignored = int(calls * _WARM_UP)
    drawn = calls + ignored
    zones = random.permutation(np.repeat(np.arange(len(period.share)), random.multinomial(drawn, period.share)))
    times = np.cumsum(random.exponential(1 / period.rates.sum(), drawn))
    stretch = random.gamma(_SERVICE_SHAPE, 1 / _SERVICE_SHAPE, drawn)
    sent = _dispatch(times, zones, stretch, period.preference(posts), period.service.take(posts, axis=1))
    in_time = np.where(sent >= 0, period.in_time[zones, posts[sent]], 0.0)
    return float(in_time[ignored:].mean())


@compiled
def _dispatch(times: Floats, zones: Ints, stretch: Floats, preference: Ints, service: Floats) -> Ints:
    """The unit that takes each call, or -1."""
    free_at = np.zeros(preference.shape[1])
    sent = np.full(len(times), -1)
    for call in range(len(times)):
        for unit in preference[zones[call]]:
            if free_at[unit] <= times[call]:
                free_at[unit] = times[call] + stretch[call] * service[zones[call], unit]
                sent[call] = unit
                break
    return sent
