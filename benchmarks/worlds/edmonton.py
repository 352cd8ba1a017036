"""The Edmonton world: a published model of a real service on real roads, which the engine does not know.

The model is that of JEMSS (Ridler, Mason and Raith). The log `calls.csv` was generated in it by another simulator, with
fixed posts and the closest free unit. An engine gets only what `region` builds from that log.
"""

import math
from collections.abc import Iterator
from datetime import UTC, date, datetime, timedelta
from functools import cache

import numpy as np
import polars as pl

from benchmarks.worlds.public_data import public_file
from fleet.region.model import Region
from fleet.region.service_times import ServiceTimes
from fleet.travel.earth import as_points, nearest_rows
from fleet.travel.formula import Travel
from fleet.travel.road_settings import ROAD_CLASSES, ClassSpeeds, RoadSettings
from moveup.call_logs import CallLog, Reading, read_log
from moveup.regions.learning.build import build_region
from moveup.regions.roads.osm import read_roads
from moveup.simulator.jobs import Job
from moveup.simulator.practice import Practice
from moveup.simulator.world import World

UNITS = 16
CALLS_A_DAY = 192
URGENT_SHARE = 0.75
SCATTER_DEGREES = 0.0009, 0.0012
"""A call lies this far at most from a point of the population, as the log's do."""
TARGET_MINUTES, ROUTINE_TARGET_MINUTES = 8, 12
KMH = dict.fromkeys(ROAD_CLASSES, 45) | {
    "motorway": 102,
    "motorway_link": 102,
    "trunk": 68,
    "trunk_link": 68,
    "primary": 49,
}
"""With siren. A ramp has the speed of its road, which fits the log's drives best."""
HANDOVER_SHAPE, HANDOVER_SCALE_MINUTES = 2.5, 34.3
SERVICE = ServiceTimes(
    call_taking_minutes=40 / 60,
    scene_minutes=12,
    scene_shape=1,
    transport_share=0.75,
    hospital_minutes=HANDOVER_SCALE_MINUTES * math.gamma(1 + 1 / HANDOVER_SHAPE),
    hospital_shape=5.46,  # a gamma with the Weibull's variance, for a region that believes the truth
)
SPLIT = date(2026, 2, 1)
"""The log's eight weeks are halved here."""
AFTER_THE_LOG = datetime(2026, 3, 1, tzinfo=UTC)


class Edmonton(World):
    """Only the drive to a scene varies, and a handover follows a Weibull distribution."""

    def jobs(self, calls: pl.DataFrame, seed: int) -> Iterator[Job]:
        random = np.random.default_rng([seed, 0, 3])
        for job in super().jobs(calls, seed):
            job.hospital_pace, job.hospital_minutes = 1.0, HANDOVER_SCALE_MINUTES * random.weibull(HANDOVER_SHAPE)
            yield job


@cache
def log() -> CallLog:
    return read_log([public_file("edmonton", "calls.csv")], Reading(timezone="UTC"))


@cache
def region(until: date | None = None, *, roads: bool = True) -> Region:
    """As `region build` makes it from the log before `until`, the stations, the hospitals and the roads."""
    return build_region(
        log().between(None, until),
        name="edmonton",
        target_minutes=TARGET_MINUTES,
        routine_target_minutes=ROUTINE_TARGET_MINUTES,
        posts=public_file("edmonton", "stations.csv"),
        hospitals=public_file("edmonton", "hospitals.csv"),
        units=UNITS,
        roads=public_file("edmonton", "roads.osm.pbf") if roads else None,
    ).region


@cache
def true_region() -> Region:
    """With the true travel and service times. Its demand is still the log's."""
    roads = RoadSettings(
        kmh=ClassSpeeds(**KMH),
        limit_weight=0,
        start_minutes=0,
        last_stretch_kmh=45,
        stop_on_trunk="never",
        turn_round_minutes=0,
    )
    truth = {
        "road_graph": read_roads(public_file("edmonton", "roads.osm.pbf")),
        "roads": roads,
        "travel": Travel(no_siren_factor=1 / 0.7, spread=0.2, turnout_minutes=0),
        "service": SERVICE,
    }
    return region(roads=False).model_copy(update=truth)


def world() -> Edmonton:
    """Under the policy `recorded` its units keep to the stations that they have in the log."""
    posts = [(post.lat, post.lon) for post in true_region().posts]
    starts = log().unit_rows.group_by("unit").agg(pl.struct("from_lat", "from_lon").mode().first()).sort("unit")
    stations = nearest_rows(as_points(posts), starts["from_lat"].struct.unnest().to_numpy(order="c", writable=True))
    homes = {f"U{number:02}": posts[station] for number, station in enumerate(stations, 1)}
    return Edmonton(true_region(), practice=Practice(homes))


def calls(days: int, seed: int, start: datetime = AFTER_THE_LOG) -> pl.DataFrame:
    """Freshly generated, and ready to be played: a Poisson stream, placed as the population is."""
    random, people = np.random.default_rng([seed, 0, 4]), pl.read_csv(public_file("edmonton", "population.csv"))
    count, weights = random.poisson(CALLS_A_DAY * days), people["people_per_million"].to_numpy()
    seconds = np.sort(random.integers(86_400 * days, size=count)).tolist()
    return people[random.choice(len(people), count, p=weights / weights.sum())].select(
        call_id=pl.format("s{}-{}", pl.lit(seed), pl.int_range(count)),
        time=pl.Series([start + timedelta(seconds=second) for second in seconds]),
        lat=pl.col("lat") + SCATTER_DEGREES[0] * random.uniform(-1, 1, count),
        lon=pl.col("lon") + SCATTER_DEGREES[1] * random.uniform(-1, 1, count),
        priority=pl.Series(np.where(random.random(count) < URGENT_SHARE, "urgent", "routine")),
        units=pl.lit(1, pl.Int64),
        needs=pl.lit([], pl.List(pl.String)),
        response_minutes=pl.lit(None, pl.Float64),
        area=pl.lit(None, pl.String),
    )
