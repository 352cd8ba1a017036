"""The drives that a log records, to fit travel times to.

Each table has the columns of `TRIP`, and is sorted by time.
"""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fleet.region.model import Post
from fleet.region.priorities import PriorityTable
from fleet.travel.earth import EARTH_RADIUS_KM
from fleet.travel.formula import Travel
from fleet.travel.model import TravelModel
from moveup.call_logs import CallLog
from moveup.call_logs.call_log import minutes_between
from moveup.files.names import squash
from moveup.regions.call_columns import of_priority, points_in
from optimizer.compiled import Floats

TRIP = ("time", "siren", "from_lat", "from_lon", "lat", "lon", "km", "minutes", "turnout")
"""`km` is as the crow flies, and `minutes` is without the turnout. `siren` is null for a call not yet graded."""
_BACK_AT_POST_MINUTES = 30
_FEWEST_OF_A_UNIT = 10
_MOST_GUESSED = 20_000


def posts_by_name(posts: Sequence[Post]) -> dict[str, Post]:
    """By the squashed id and name, either of which a log may give as a station."""
    return {squash(name): post for post in posts for name in (post.name, post.id) if squash(name)}


def recorded_trips(log: CallLog, posts: Sequence[Post], priorities: PriorityTable) -> pl.DataFrame:
    """The responses whose start is known: the unit's position, or a station that matches a post's id or name."""
    by_name, logged = posts_by_name(posts), log.unit_rows["from_post"].drop_nulls().unique()
    stations = {name: post for name in logged if (post := by_name.get(squash(name)))}

    def start(axis: str) -> pl.Expr:
        known = {name: getattr(post, axis) for name, post in stations.items()}
        at_post = pl.col("from_post").replace_strict(known, default=None, return_dtype=pl.Float64)
        return pl.coalesce(f"from_{axis}", at_post)

    return plausible(_responses(log, priorities).with_columns(start("lat"), start("lon")))


def trips_from_usual_posts(log: CallLog, posts: Floats, travel: TravelModel, priorities: PriorityTable) -> pl.DataFrame:
    """The responses of units that had long been free, each from the post that best explains all of that unit's."""
    responses = (
        _responses(log, priorities).drop_nulls("unit").with_columns(free=pl.col("available").shift().over("unit"))
    )
    rested = responses.filter(minutes_between("free", "time") > _BACK_AT_POST_MINUTES, pl.col("minutes") > 0.2)
    guessed = [rested.clear()]
    for own in rested.tail(_MOST_GUESSED).partition_by("unit", maintain_order=True):
        if own.height >= _FEWEST_OF_A_UNIT:
            expected = travel.minutes(posts, points_in(own), 0)
            errors = np.log(own["minutes"].to_numpy() / (expected + 0.01))
            # The speeds are not known yet, so a post that is wrong by one factor for all trips loses little.
            usual = np.median(errors, axis=1)
            lat, lon = posts[(np.abs(errors - usual[:, None]).mean(1) + 0.1 * np.abs(usual)).argmin()].tolist()
            guessed.append(own.with_columns(from_lat=lat, from_lon=lon))
    return plausible(pl.concat(guessed).sort("time", maintain_order=True))


def trips_to_nearest_hospitals(log: CallLog, hospitals: Floats, travel: TravelModel) -> pl.DataFrame:
    """The drives from a scene, as if each went to the nearest hospital without the siren."""
    minutes = minutes_between("transporting", "at_hospital")
    drives = log.unit_rows.select("time", from_lat="lat", from_lon="lon", minutes=minutes).drop_nulls()
    drives = drives.tail(_MOST_GUESSED if len(hospitals) else 0)
    scenes = points_in(drives, "from_")
    ends = hospitals[travel.minutes(scenes, hospitals, 0).argmin(1)] if len(scenes) else scenes
    known = {"siren": pl.lit(False), "turnout": pl.lit(None, pl.Float64)}
    return plausible(drives.with_columns(lat=ends[:, 0], lon=ends[:, 1], **known))


def plausible(trips: pl.DataFrame) -> pl.DataFrame:
    """With the distance, and without the trips whose times or places must be wrong."""
    north = (pl.col("lat") - pl.col("from_lat")).radians()
    east = (pl.col("lon") - pl.col("from_lon")).radians() * pl.col("from_lat").radians().cos()
    trips = trips.with_columns(km=EARTH_RADIUS_KM * (north**2 + east**2).sqrt()).select(TRIP)
    km_an_hour = 60 * pl.col("km") / pl.col("minutes")
    return trips.filter(pl.col("km").is_between(0.1, 150), pl.col("minutes") > 0.2, km_an_hour.is_between(2, 160))


def rank_correlation(trips: pl.DataFrame) -> float:
    """Of distances and times. It is low if the trips did not begin or end where they are thought to."""
    return float(trips.select(pl.corr("km", "minutes", method="spearman").fill_nan(0).fill_null(0)).item())


def _responses(log: CallLog, priorities: PriorityTable) -> pl.DataFrame:
    siren = pl.when(of_priority(priorities, "is_advised")).then(of_priority(priorities, "siren"))
    rows = log.unit_rows.join(log.calls.select("call_id", siren=siren), on="call_id", maintain_order="left")
    with_turnout = pl.coalesce(minutes_between("dispatched", "on_scene"), minutes_between("time", "on_scene"))
    return rows.with_columns(
        minutes=minutes_between("en_route", "on_scene").fill_null(with_turnout - Travel().turnout_minutes),
        turnout=minutes_between("dispatched", "en_route"),
    )
