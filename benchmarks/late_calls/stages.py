"""The cities in which late calls are scored: three on roads, whose worlds the engine does not know, and three plain."""

from collections.abc import Callable
from datetime import timedelta
from functools import cache, partial
from typing import NamedTuple

import polars as pl

from benchmarks.worlds import edmonton
from benchmarks.worlds.public_cities import CITIES, City
from benchmarks.worlds.public_data import public_file
from fleet.region.model import Region
from fleet.region.policy_settings import PolicySettings
from fleet.travel.road_settings import ClassSpeeds
from moveup.simulator.prepare import playable
from moveup.simulator.world import World

EDMONTON_DAYS = 20
"""Each seed has this many generated days of its own."""
TARGET_MINUTES, ROUTINE_TARGET_MINUTES = 8, 12
TRUE_SPEEDS = {"motorway": 1.1, "trunk": 1.1, "primary": 0.85, "secondary": 0.9, "tertiary": 1.05, "residential": 0.9}
TRUE_NO_SIREN_FACTOR, TRUE_HANDOVER = 1.4, 1.1
"""How the worlds of San Francisco and Cincinnati differ from what is built from their logs. All but the no-siren factor
multiply the region's figure."""


class Stage(NamedTuple):
    belief: Region
    """What moveup is given."""
    world: World
    """Its region, with the true times, is what the baselines are given."""
    calls: Callable[[int], pl.DataFrame]
    """Those that are scored, for a seed."""


def _edmonton() -> Stage:
    def calls(seed: int) -> pl.DataFrame:
        return edmonton.calls(EDMONTON_DAYS, seed, edmonton.AFTER_THE_LOG + timedelta(days=EDMONTON_DAYS * seed))

    return Stage(edmonton.region(), edmonton.world(), calls)


def _on_roads(city: City) -> Stage:
    log, roads = city.log(), public_file(city.name, "roads.osm.pbf")
    targets = {"target_minutes": TARGET_MINUTES, "routine_target_minutes": ROUTINE_TARGET_MINUTES}
    belief = city.region(log.between(None, city.split), roads=roads, **targets)
    kmh = ClassSpeeds(**{road: speed * TRUE_SPEEDS.get(road, 1) for road, speed in belief.roads.kmh})
    truth = {
        "roads": belief.roads.model_copy(update={"kmh": kmh}),
        "travel": belief.travel.model_copy(update={"no_siren_factor": TRUE_NO_SIREN_FACTOR}),
        "service": belief.service.model_copy(
            update={"hospital_minutes": TRUE_HANDOVER * belief.service.hospital_minutes}
        ),
    }
    one_unit_each = log.between(city.split, None).calls.with_columns(units=pl.lit(1))
    calls = playable(belief, one_unit_each)[0]
    return Stage(belief, World(belief.model_copy(update=truth)), lambda seed: calls)


def _plain(city: City) -> Stage:
    log = city.log()
    region, calls = city.setting(log.between(None, city.split), log.between(city.split, None))
    region = region.model_copy(update={"policy": PolicySettings(dispatch="closest")})
    return Stage(region, World(region), lambda seed: calls)


ON_ROADS = {"edmonton": _edmonton} | {f"{city.name}_roads": partial(_on_roads, city) for city in CITIES[:2]}
PLAIN = {city.name: partial(_plain, city) for city in CITIES}


@cache
def stage(name: str) -> Stage:
    return (ON_ROADS | PLAIN)[name]()
