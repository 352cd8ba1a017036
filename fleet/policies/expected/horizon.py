"""The coming half hour or so, in slices: the calls in each, and the chance that a waiting unit is still there."""

import math

import numpy as np

from fleet.region.parameters import Parameters
from optimizer.compiled import Floats, compiled
from optimizer.expected_cover import SLICES, Outlook

MINUTES, HOURS = range(2)
"""The rows of a horizon: when each slice falls, and the time that it stands for."""
DOUBT = 0.03
"""No unit is certain to be there, which lets the model take any unit out again by division."""


def horizon_of(parameters: Parameters, scale_minutes: float) -> Floats:
    scales = parameters.first_slice + parameters.step * np.arange(SLICES)
    lengths = np.array([parameters.first_length, *[parameters.later_length] * (SLICES - 1)])
    return np.array([scales * scale_minutes, lengths * scale_minutes / 60])


@compiled
def outlook_of(
    turnover: float,
    horizon: Floats,
    weights: Floats,
    crowding: Floats,
    calls_per_hour: float,
    usual_calls_per_hour: float,
    level: int,
) -> Outlook:
    """`weights` and `crowding` are a territory's demand, and `level` is the number of free units.

    Cover is worth the same at every hour: a busy hour has more calls, but its posts are also refilled sooner.
    """
    taken_per_hour = turnover * calls_per_hour / max(level, 1)
    demand, stays = np.empty((len(weights), SLICES)), np.empty((len(weights), SLICES))
    for h in range(SLICES):
        odds_taken = math.expm1(min(taken_per_hour * horizon[MINUTES, h] / 60, 10.0))
        for zone in range(len(weights)):
            demand[zone, h] = weights[zone] * usual_calls_per_hour * horizon[HOURS, h]
            stays[zone, h] = (1 - DOUBT) / (1 + crowding[zone] * odds_taken)
    return demand, stays
