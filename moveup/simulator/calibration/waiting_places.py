"""Where the logged units waited: from their positions or stations, or else from how long their drives took."""

from collections import Counter

import numpy as np
import polars as pl
from scipy.spatial import KDTree

from fleet.geography import Geography
from fleet.travel.earth import Plane
from fleet.values import Point
from moveup.regions.call_columns import points_in
from moveup.regions.learning.job_steps import FEWEST_JOBS
from moveup.simulator.practice import Practice
from optimizer.compiled import Floats

SETTLED = pl.col("idle").is_null() | (pl.col("idle") >= 15)
"""A unit that has been free this many minutes has mostly reached the place where it waits."""
_SAME_PLACE_KM = 0.3
_RAREST_PLACE_SHARE = 0.003
_HOME_SHARE = 0.6
"""A unit that is found at one place this often, of the times that it is found at any, has its home there."""
_FEWEST_TRIPS = 12
_EXPLAINED = 0.8
"""A post is a unit's home if drives from it leave at most this share of the spread of the unit's logged drives."""
_LONGEST_WAIT_MINUTES = 240
_MOST_A_PLACE = 3


def fit_waiting(geography: Geography, steps: pl.DataFrame) -> tuple[Practice, str | None]:
    """The practice, and what told it. None if nothing did."""
    settled = steps.filter(SETTLED)
    seen = settled.drop_nulls(["from_lat", "from_lon"])
    if len(seen) >= FEWEST_JOBS and (practice := _from_positions(geography, seen)):
        return practice, "the places that they left from"
    timed = settled.filter(pl.col("drive") > 0).drop_nulls("unit")
    if len(timed) < FEWEST_JOBS:
        return Practice(), None
    return _from_drives(geography, timed), "the lengths of their drives"


def likely_post(geography: Geography, trips: pl.DataFrame) -> Point | None:
    """The post from which these drives are best explained, if any explains them."""
    if len(trips) < _FEWEST_TRIPS:
        return None
    modelled = np.log(geography.travel.minutes(geography.posts, points_in(trips), 0) + 1)
    logged = np.log(trips["drive"].to_numpy() + 1)
    kinds = [(trips["priority"] == priority).to_numpy() for priority in trips["priority"].unique().sort()]

    def spread(errors: Floats) -> Floats:
        """Around the median of each priority, since their speeds are not known."""
        parts = [errors[:, kind] - np.median(errors[:, kind], axis=1, keepdims=True) for kind in kinds]
        return np.asarray(np.abs(np.hstack(parts)).mean(1))

    left = spread(logged - modelled)
    return geography.post_positions[left.argmin()] if left.min() < _EXPLAINED * spread(logged[None])[0] else None


def _from_drives(geography: Geography, trips: pl.DataFrame) -> Practice:
    by_unit = trips.sort("unit", maintain_order=True).partition_by("unit")
    homes = {unit["unit"][0]: home for unit in by_unit if (home := likely_post(geography, unit.tail(500)))}
    # Among many units that roam, a few seem to have a home by chance.
    housed = trips["unit"].is_in(list(homes)).sum() >= len(trips) / 2
    return Practice(homes) if housed else Practice(roaming=True)


def _from_positions(geography: Geography, trips: pl.DataFrame) -> Practice | None:
    places, place_of = _places(geography, trips.select("from_lat", "from_lon").to_numpy())
    trips = trips.with_columns(place=pl.Series(place_of)).filter(pl.col("place") >= 0)
    if len(trips) < FEWEST_JOBS:
        return None
    homes = {}
    for unit in trips.drop_nulls("unit").sort("unit").partition_by("unit"):
        ((place, times),) = Counter(unit["place"].sort()).most_common(1)
        if times >= _HOME_SHARE * len(unit):
            homes[unit["unit"][0]] = places[place]
    others = trips.filter(~pl.col("unit").is_in(list(homes)).fill_null(False))
    waited = others["idle"].fill_null(60).clip(0, _LONGEST_WAIT_MINUTES).to_numpy()
    use = np.bincount(others["place"].to_numpy(), waited)
    # A place's second unit comes after the first of any place that is used a quarter as much.
    ranked = sorted(
        (-use[place] / unit**2, place) for place in np.flatnonzero(use) for unit in range(1, _MOST_A_PLACE + 1)
    )
    return Practice(homes, tuple(places[place] for _, place in ranked), roaming=others["unit"].count() > 0)


def _places(geography: Geography, positions: Floats) -> tuple[list[Point], list[int]]:
    """The spots at which positions gather, each moved to a post if one is there, and each position's spot or -1."""
    plane = Plane(geography.posts[0])
    km, posts = plane.km(positions), KDTree(plane.km(geography.posts))
    tree, place_of = KDTree(km), np.full(len(km), -1)
    crowds = tree.query_ball_point(km, _SAME_PLACE_KM / 3, return_length=True)
    places: list[Point] = []
    for row in np.argsort(-crowds, kind="stable"):
        if crowds[row] < max(3, _RAREST_PLACE_SHARE * len(km)):
            break
        if place_of[row] < 0:
            near = [other for other in tree.query_ball_point(km[row], _SAME_PLACE_KM) if place_of[other] < 0]
            place_of[near], (lat, lon) = len(places), np.median(positions[near], axis=0).tolist()
            away, post = posts.query(plane.km(np.array([lat, lon])))
            places.append(geography.post_positions[post] if away <= _SAME_PLACE_KM else (lat, lon))
    return places, place_of.tolist()
