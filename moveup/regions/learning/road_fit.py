"""Choosing a region's road speeds: which trips to trust, which refinements they bear, and whether roads help at all."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fleet.assets import Asset
from fleet.region.model import Place, Post, positions_of
from fleet.region.periods import Period
from fleet.region.priorities import PriorityTable
from fleet.travel.formula import Travel
from fleet.travel.road_graph import RoadGraph
from fleet.travel.road_settings import ROAD_CLASSES, RoadSettings
from fleet.travel.roads import RoadTravel
from moveup.call_logs import CallLog
from moveup.regions.call_columns import points_in
from moveup.regions.learning.demand import period_of
from moveup.regions.learning.travel_fit import FEWEST_TRIPS, LEAST_CORRELATION, fit_curve
from moveup.regions.learning.trips import (
    rank_correlation,
    recorded_trips,
    trips_from_usual_posts,
    trips_to_nearest_hospitals,
)
from moveup.regions.roads.speed_model import MAD_TO_SIGMA, Circle, Drives, SpeedModel
from optimizer.compiled import Floats

MOST_TRIPS = 12_000
"""The latest are used."""
HELD_OUT_SHARE = 0.25
_LEAST_GUESSED_CORRELATION = 0.65
_STANDARD_ERRORS = 2.0
"""A refinement must gain this many on the held-out trips."""
_TRIPS_A_CIRCLE, _MOST_CIRCLES = 60, 80


@dataclass(frozen=True)
class RoadFit:
    settings: RoadSettings
    travel: Travel
    road_error_minutes: float | None = None
    formula_error_minutes: float | None = None
    """Mean absolute errors on the held-out trips, where there was a fit."""


def fit_roads(
    log: CallLog,
    roads: Asset,
    travel: Travel,
    periods: Sequence[Period],
    posts: Sequence[Post],
    hospitals: Sequence[Place],
    priorities: PriorityTable,
) -> RoadFit:
    """Fit to the trips with a recorded start, or else to those whose ends can be told. `source` says which."""
    trips = recorded_trips(log, posts, priorities)
    if trips.height >= FEWEST_TRIPS and rank_correlation(trips) >= LEAST_CORRELATION:
        return fit_to_trips(trips, roads, travel, periods)

    usual = RoadTravel(roads, RoadSettings(), Travel(), ["all"])
    guesses = {}
    if posts:
        guesses["from each unit's usual post"] = trips_from_usual_posts(log, positions_of(posts), usual, priorities)
    guesses["to the nearest hospital"] = trips_to_nearest_hospitals(log, positions_of(hospitals), usual)
    trusted = {
        name: guess
        for name, guess in guesses.items()
        if guess.height >= FEWEST_TRIPS and rank_correlation(guess) >= _LEAST_GUESSED_CORRELATION
    }
    if not trusted:
        why = f"the log has no {FEWEST_TRIPS} trips whose start is known and whose times grow with their distances"
        return RoadFit(RoadSettings(source=f"default speeds: {why}"), travel)
    fit = fit_to_trips(pl.concat(trusted.values()).sort("time", maintain_order=True), roads, travel, periods)
    source = f"{fit.settings.source}; the trips are assumed to run {' and '.join(trusted)}"
    return replace(fit, settings=fit.settings.model_copy(update={"source": source}))


def fit_to_trips(trips: pl.DataFrame, roads: Asset, travel: Travel, periods: Sequence[Period]) -> RoadFit:
    """`travel` is returned with the factors and the spread that go with the speeds, unless the formula is better."""
    trips = trips.tail(MOST_TRIPS)
    drives, split = _drives(trips, periods), round((1 - HELD_OUT_SHARE) * trips.height)
    earlier, later = drives.only(slice(split)), drives.only(slice(split, None))
    plain = SpeedModel(RoadGraph.of(roads), RoadSettings(), Travel(), [period.name for period in periods])
    model = _refined(plain.fitted(earlier, rounds=3), earlier, later)

    on_roads, by_formula = model.minutes(later), _formula_minutes(trips["km"].to_numpy(), drives, split)
    road_error, formula_error = (float(np.abs(minutes - later.minutes).mean()) for minutes in (on_roads, by_formula))
    source = f"fitted to {trips.height:,} trips; off by {road_error:.2f} min on the later ones"
    source += f", and straight lines by {formula_error:.2f}"
    final = model.fitted(drives, rounds=2)
    settings = final.settings.model_copy(update={"source": source, "use": road_error <= formula_error})
    if settings.use:
        spread = MAD_TO_SIGMA * float(np.median(np.abs(np.log(later.minutes / on_roads))))
        factors = final.travel.model_dump(include={"no_siren_factor", "period_factors"})
        travel = travel.model_copy(update=factors | {"spread": round(spread, 3), "sectors": ()})
    return RoadFit(settings, travel, road_error, formula_error)


def _drives(trips: pl.DataFrame, periods: Sequence[Period]) -> Drives:
    ends, siren = (points_in(trips, "from_"), points_in(trips)), trips["siren"].fill_null(False).to_numpy()
    return Drives(*ends, trips["minutes"].to_numpy(), siren, period_of(trips["time"], periods))


def _refined(model: SpeedModel, earlier: Drives, later: Drives) -> SpeedModel:
    """Try each refinement in turn, and keep those that predict the later trips clearly better."""

    def errors(candidate: SpeedModel) -> Floats:
        return np.abs(np.log(later.minutes / candidate.minutes(later)))

    least = errors(model)
    for refine in _refinements(model.graph, earlier):
        trial = refine(model).fitted(earlier)
        gains = least - errors(trial)
        if gains.mean() > _STANDARD_ERRORS * gains.std() / math.sqrt(len(gains)):
            model, least = trial, least - gains
    return model


def _refinements(graph: RoadGraph, drives: Drives) -> Iterator[Callable[[SpeedModel], SpeedModel]]:
    if (graph.road_class == ROAD_CLASSES.index("trunk")).any():
        yield lambda model: replace(model, settings=model.settings.model_copy(update={"stop_on_trunk": "never"}))
        yield lambda model: replace(model, settings=model.settings.model_copy(update={"stop_on_trunk": "always"}))
    if len(np.unique(drives.period)) > 1:
        yield lambda model: replace(model, by_period=True)
    if min(drives.siren.sum(), (~drives.siren).sum()) >= FEWEST_TRIPS:
        yield lambda model: replace(model, by_siren=True)
    if len(circles := _circles(graph, drives)) > 1:
        yield lambda model: replace(model, circles=circles)


def _circles(graph: RoadGraph, drives: Drives) -> tuple[Circle, ...]:
    """One for each busy square of a grid, with that square's area."""
    km, most = graph.plane.km(drives.destinations), min(len(drives.minutes) // _TRIPS_A_CIRCLE, _MOST_CIRCLES)
    side_km = 1.0
    while True:
        squares, counts = np.unique(km // side_km, axis=0, return_counts=True)
        busiest = np.argsort(-counts, kind="stable")[: max(most, 4)]
        if counts[busiest].sum() >= 0.9 * len(km):
            break
        side_km *= 1.2
    centres, radius_m = graph.plane.degrees((squares[busiest] + 0.5) * side_km), 1000 * side_km / math.sqrt(math.pi)
    return tuple((lat, lon, round(radius_m, 0)) for lat, lon in centres.round(4).tolist())


def _formula_minutes(km: Floats, drives: Drives, split: int) -> Floats:
    """What the formula predicts for the trips from `split` on, when it is fitted to those before."""
    earlier, minutes = np.arange(len(km)) < split, np.empty(len(km))
    for kind in (drives.siren, ~drives.siren):
        known = earlier & kind if (earlier & kind).any() else earlier
        minutes[kind] = fit_curve(km[known], drives.minutes[known]).minutes_for(km[kind])
    return minutes[split:]
