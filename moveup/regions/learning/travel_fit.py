"""Fitting the travel formula to recorded trips.

A unit accelerates, cruises and brakes, so its time grows as the root of a short distance and in line with a long one
(Kolesar, Walker and Hausner, 1975). Two figures fix that curve: the factor of the root, and the knee.
"""

import math
from collections.abc import Sequence

import numpy as np

from fleet.region.model import Post
from fleet.region.priorities import PriorityTable
from fleet.travel.formula import Travel
from moveup.call_logs import CallLog
from moveup.regions.learning.trips import rank_correlation, recorded_trips
from moveup.regions.roads.speed_model import MAD_TO_SIGMA
from optimizer.compiled import Floats

FEWEST_TRIPS = 100
LEAST_CORRELATION = 0.4
_KNEES_KM = np.geomspace(0.3, 30, 81)


def fit_travel(log: CallLog, posts: Sequence[Post], priorities: PriorityTable) -> Travel:
    """The fitted model if it predicts held-out trips better than the default. Its `source` says which, and why."""
    default, trips = Travel(), recorded_trips(log, posts, priorities)
    with_siren, without = trips.filter(siren=True), trips.filter(siren=False)
    if with_siren.height < FEWEST_TRIPS:
        found = f"{with_siren.height} {' or '.join(row.name for row in priorities if row.siren)} trips"
        why = f"{found} with a starting point and an arrival time, and a fit needs {FEWEST_TRIPS}"
        return Travel(source=f"default: the log has {why}")
    km, minutes = with_siren["km"].to_numpy(), with_siren["minutes"].to_numpy()
    if rank_correlation(with_siren) < LEAST_CORRELATION:
        return Travel(source="default: the log's times hardly grow with distance, so its starting points are in doubt")
    half = len(km) // 2
    trial, usual = (
        np.abs(_errors(travel, km[half:], minutes[half:])).mean()
        for travel in (fit_curve(km[:half], minutes[:half]), default)
    )
    if trial >= usual:
        return Travel(source=f"default: a fit to {len(km):,} trips predicted the later ones no better")

    fitted = fit_curve(km, minutes)
    learned: dict[str, float | str] = {
        "spread": round(MAD_TO_SIGMA * float(np.median(np.abs(_errors(fitted, km, minutes)))), 3),
        "source": f"fitted to {len(km):,} trips; mean log error on later trips {trial:.2f}, the default's {usual:.2f}",
    }
    if (turnout := with_siren["turnout"].drop_nulls()).len() >= FEWEST_TRIPS:
        learned["turnout_minutes"] = round(float(np.median(turnout.to_numpy())), 2)
    if without.height >= FEWEST_TRIPS:
        slower = np.median(_errors(fitted, without["km"].to_numpy(), without["minutes"].to_numpy()))
        learned["no_siren_factor"] = max(1.0, round(math.exp(slower), 2))
    return fitted.model_copy(update=learned)


def _errors(travel: Travel, km: Floats, minutes: Floats) -> Floats:
    errors: Floats = np.log(minutes / travel.minutes_for(km))
    return errors


def _smooth(root_minutes: float, knee_km: float) -> Travel:
    """The curve whose straight part leaves the root at a tangent."""
    figures = {
        "root_minutes": root_minutes,
        "knee_km": knee_km,
        "base_minutes": root_minutes * math.sqrt(knee_km) / 2,
        "minutes_per_km": root_minutes / (2 * math.sqrt(knee_km)),
    }
    return Travel.model_validate({name: round(figure, 4) for name, figure in figures.items()})


def fit_curve(km: Floats, minutes: Floats) -> Travel:
    """Least absolute log error, which a few late status reports cannot drag. For a given knee it is a median."""
    curves = [_smooth(math.exp(np.median(_errors(_smooth(1, knee), km, minutes))), knee) for knee in _KNEES_KM.tolist()]
    return min(curves, key=lambda travel: float(np.abs(_errors(travel, km, minutes)).mean()))
