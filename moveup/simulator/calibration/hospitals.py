"""Which hospital a patient goes to, how long the drive takes, and how long each hospital keeps the crew.

A hospital is chosen with a chance in proportion to its appeal, divided by a power of the drive to it. Where the log
does not name the hospital, the length of the logged drive tells which ones it may have been.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.optimize import minimize
from scipy.special import log_softmax, logsumexp, softmax

from fleet.geography import Geography
from fleet.travel.earth import km_between
from moveup.files.names import squash
from moveup.regions.call_columns import points_in
from moveup.regions.learning.job_steps import FEWEST_JOBS
from moveup.simulator.calibration.sampled import Sampled
from optimizer.compiled import Floats, Ints

_MOST_TRIPS = 3000
_NEXT_DOOR_MINUTES = 1.0
"""Added to each drive, so that the shortest ones do not rule a ratio."""
_SAME_SITE_KM = 0.7
_STEEPEST = 40.0
"""A power at which the nearest hospital is all but always chosen."""


@dataclass(frozen=True)
class Hospitals:
    log_appeal: Floats
    power: float
    pace: Sampled | None
    handover: Sampled | None
    """Both by hospital."""
    named_trips: int
    nearest_share: float

    def choose(self, geography: Geography, calls: pl.DataFrame, luck: Floats) -> Ints:
        return _pick(softmax(self.log_appeal - self.power * _log_minutes(geography, calls), axis=1), luck)


def fit_hospitals(geography: Geography, steps: pl.DataFrame) -> Hospitals | None:
    """None if the region has no hospital, or the log tells of too few trips."""
    if not (hospitals := geography.region.hospitals):
        return None
    steps = steps.with_columns(named=_logged_hospitals(geography, steps))
    trips = steps.filter((pl.col("transport") > 0) | pl.col("named").is_not_null()).tail(_MOST_TRIPS)
    if len(trips) < FEWEST_JOBS:
        return None
    modelled, named = _log_minutes(geography, trips), trips["named"].fill_null(-1).to_numpy()[:, None]
    ruled_out = np.where((named >= 0) & (named != np.arange(len(hospitals))), -np.inf, 0)
    errors = np.log(trips["transport"].to_numpy() + _NEXT_DOOR_MINUTES)[:, None] - modelled
    timed, errors = ~np.isnan(errors), np.nan_to_num(errors)

    def log_chances(figures: Floats) -> tuple[Floats, Floats, Floats]:
        """Trips × hospitals: of the choice, of the choice with the logged drive, and that drive's standard error."""
        (power, log_pace, log_spread), log_appeal = figures[:3], figures[3:]
        choice = log_softmax(log_appeal - power * modelled, axis=1)
        standard = timed * (errors - log_pace) / np.exp(log_spread)
        # Student's t with 5 degrees of freedom, since some arrivals are reported late.
        return choice, choice + ruled_out - 3 * np.log1p(standard**2 / 5) - timed * log_spread, standard

    def cost(figures: Floats) -> tuple[float, Floats]:
        choice, joint, standard = log_chances(figures)
        likely, log_appeal = softmax(joint, axis=1), figures[3:]
        surprise, pull = likely - np.exp(choice), likely * 6 * standard / (5 + standard**2)
        slopes = -(surprise * modelled).sum(), pull.sum() / np.exp(figures[2]), (pull * standard - likely * timed).sum()
        return log_appeal @ log_appeal / 2 - logsumexp(joint, axis=1).sum(), -np.r_[
            slopes, surprise.sum(0) - log_appeal
        ]

    bounds = [(0, _STEEPEST), (-1.5, 1.5), (-3, 0), *[(-10, 10)] * len(hospitals)]
    figures = minimize(cost, np.r_[3, 0, -1, np.zeros(len(hospitals))], jac=True, bounds=bounds).x
    went = _pick(softmax(log_chances(figures)[1], axis=1), np.random.default_rng(0).random(len(trips)))
    minutes = np.exp(modelled[np.arange(len(trips)), went]) - _NEXT_DOOR_MINUTES
    trips = trips.with_columns(went=went, modelled=minutes)
    pace = pl.when(pl.col("modelled") > _NEXT_DOOR_MINUTES).then(pl.col("transport") / pl.col("modelled")).clip(0.2, 5)
    return Hospitals(
        figures[3:],
        float(figures[0]),
        Sampled.learn(trips, pace, "went"),
        Sampled.learn(trips, "handover", "went"),
        trips["named"].count(),
        float((went == modelled.argmin(1)).mean()),
    )


def _logged_hospitals(geography: Geography, steps: pl.DataFrame) -> pl.Series:
    """Each call's place in the region's list of hospitals, by the logged name or else the logged position."""
    hospitals = geography.region.hospitals
    rows = {squash(name): row for row, one in enumerate(hospitals) for name in (one.id, one.name) if squash(name)}
    known = {name: rows.get(squash(name)) for name in steps["hospital"].drop_nulls().unique()}
    positions = points_in(steps, "hospital_")
    km = np.nan_to_num(km_between(positions, geography.hospitals), nan=np.inf)
    there = pl.Series(km.argmin(1)).set(pl.Series(np.isnan(positions).any(1) | (km.min(1) > _SAME_SITE_KM)), None)
    return steps["hospital"].replace_strict(known, default=None, return_dtype=pl.Int64).fill_null(there)


def _log_minutes(geography: Geography, calls: pl.DataFrame) -> Floats:
    return np.log(geography.travel.minutes(points_in(calls), geography.hospitals, 0, siren=False) + _NEXT_DOOR_MINUTES)


def _pick(chances: Floats, luck: Floats) -> Ints:
    picked: Ints = (chances.cumsum(1)[:, :-1] < luck[:, None]).sum(1)
    return picked
