"""A generated city with the published figures of Gendreau, Laporte and Semet (2001) for Montreal.

From the paper: 2,521 zones, three sectors, speeds and fleet by the hour (its Table 3), the morning's calls by the hour
(Table 2), the four kinds of call, and the standards r1 = 7, r2 = 15, α = 0.9. It has neither turnout nor spread in
travel times. The map, the posts and the hospitals are generated, and service times are the defaults.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
from scipy.cluster.vq import kmeans2

from fleet.region.model import Hospital, Place, Post, Region, Shift, Zone, positions_of
from fleet.region.periods import DAYS, Period
from fleet.region.targets import Targets
from fleet.travel.formula import Sector, Travel
from fleet.travel.road_settings import ClassSpeeds, RoadSettings
from fleet.travel.roads import RoadTravel
from moveup.regions.generated_streets import RIVER_WIDTH_KM, generated_streets, river_north_km
from optimizer.compiled import Floats

ZONES, POSTS, HOSPITALS = 2521, 80, 12
MORNING_CALLS = 130
HOURS = (5, 6, 7, 8, 9, 10, 11)
DAY_HOURS, ROUND_THE_CLOCK_UNITS = range(7, 22), 14
CALL_SHARES = (0.09, 0.11, 0.18, 0.19, 0.18, 0.13, 0.12)
UNITS = (40, 50, 60, 60, 60, 58, 51)
SPEEDS_KMH = {
    "west": (50, 50, 50, 50, 50, 50, 50),
    "centre": (45, 40, 35, 35, 35, 35, 35),
    "east": (50, 45, 40, 40, 40, 40, 40),
}
KINDS = (("urgent", 1, 0.80), ("urgent", 2, 0.03), ("routine", 1, 0.10), ("pending", 1, 0.07))
"""Priority, units and share."""

TIMEZONE = "America/Toronto"
FIRST_MORNING = datetime(2026, 6, 1, tzinfo=ZoneInfo(TIMEZONE))
CENTRE = np.array([45.53, -73.68])
KM_PER_DEGREE = np.array([111.2, 77.9])
HALF_AXES_KM = np.array([6.5, 24.5])
"""North and east. The island is an ellipse of 500 km², as Montreal's is in area."""
SECTOR_EDGES_KM = (-40.0, -7.0, 10.0, 40.0)
NEIGHBOURHOODS = ((-1, 2, 3.5, 0.50), (2, 6, 3.0, 0.16), (0, 14, 3.5, 0.12), (-1, -13, 4.0, 0.08), (0, 0, 30.0, 0.14))
"""Km north, km east, spread in km, and share of the zones."""
STREET_SPEEDS = RoadSettings(
    kmh=ClassSpeeds(motorway=120, motorway_link=70, primary=74, secondary=66, residential=50),
    start_minutes=0,
    last_stretch_kmh=50,
    source="generated: about 60 km/h, which the sectors' factors turn into the paper's speeds",
)


def generated_city(name: str = "generated-city") -> Region:
    random = np.random.default_rng(0)
    km = _settled_points(random)
    people = random.gamma(4.0, size=ZONES)
    rates = np.outer(people / people.sum(), MORNING_CALLS * np.array(CALL_SHARES))
    periods = tuple(Period(name=f"{hour:02}h", start=f"{hour:02}:00") for hour in HOURS)
    return Region(
        name=name,
        timezone=TIMEZONE,
        units=max(UNITS),
        targets=Targets(minutes=7, share=0.9, limit_minutes=15),
        periods=periods,
        travel=travel_at({period.name: hour for period, hour in zip(periods, HOURS, strict=True)}),
        zones=tuple(
            Zone(id=f"Z{number}", lat=lat, lon=lon, calls_per_hour=tuple(rates[number]))
            for number, (lat, lon) in enumerate(_degrees(km))
        ),
        posts=tuple(
            Post(id=f"P{number}", lat=lat, lon=lon) for number, (lat, lon) in enumerate(_centres(km, POSTS, random))
        ),
        hospitals=tuple(
            Hospital(id=f"H{number}", lat=lat, lon=lon)
            for number, (lat, lon) in enumerate(_centres(km, HOSPITALS, random))
        ),
        roster=_roster(),
    )


def on_streets(city: Region) -> Region:
    """The generated city with generated streets, its posts and hospitals on them, and no zone in the river."""
    roads = generated_streets(HALF_AXES_KM, lambda km: CENTRE + km / KM_PER_DEGREE)
    travel = RoadTravel(roads, STREET_SPEEDS, city.travel, ["all"])

    def on_a_street(place: Place) -> Place:
        lat, lon = travel.street_at((place.lat, place.lon))[0]
        return place.model_copy(update={"lat": round(lat, 5), "lon": round(lon, 5)})

    north, east = ((positions_of(city.zones) - CENTRE) * KM_PER_DEGREE).T
    wet = np.abs(north - river_north_km(east)) < RIVER_WIDTH_KM
    places = {
        "posts": tuple(map(on_a_street, city.posts)),
        "hospitals": tuple(map(on_a_street, city.hospitals)),
        "zones": tuple(on_a_street(zone) if is_wet else zone for zone, is_wet in zip(city.zones, wet, strict=True)),
    }
    return city.model_copy(update=places | {"road_graph": roads, "roads": STREET_SPEEDS})


def around_the_clock(city: Region) -> Region:
    """The city with a day and a night, and under half of its calls and units, so that a week replays quickly."""
    zones = tuple(
        zone.model_copy(update={"calls_per_hour": (zone.calls_per_hour[-1] / 2.5, zone.calls_per_hour[0] / 4)})
        for zone in city.zones
    )
    periods = Period(name="day", start=f"{DAY_HOURS.start:02}:00"), Period(name="night", start=f"{DAY_HOURS.stop}:00")
    travel = travel_at({"day": HOURS[-1], "night": HOURS[0]})
    return city.model_copy(
        update={"zones": zones, "periods": periods, "travel": travel, "roster": (), "units": ROUND_THE_CLOCK_UNITS}
    )


def generated_days(city: Region, days: int) -> pl.DataFrame:
    """Poisson calls for a city that works `around_the_clock`."""
    random, hours = np.random.default_rng(0), np.arange(24 * days)
    by_day, by_night = np.sum([zone.calls_per_hour for zone in city.zones], 0)
    counts = random.poisson(np.where(np.isin(hours % 24, DAY_HOURS), by_day, by_night))
    return calls_at(city, np.sort(np.repeat(hours, counts) + random.random(counts.sum())), random)


def generated_mornings(city: Region, expected_calls: Sequence[float], seed: int = 0) -> pl.DataFrame:
    """Poisson calls for one morning after another."""
    random = np.random.default_rng(seed)
    hours = np.add.outer(24 * np.arange(len(expected_calls)), HOURS).ravel()
    counts = random.poisson(np.outer(expected_calls, CALL_SHARES)).ravel()
    return calls_at(city, np.sort(np.repeat(hours, counts) + random.random(counts.sum())), random)


def calls_at(city: Region, hours: Floats, random: np.random.Generator) -> pl.DataFrame:
    demand = np.array([zone.calls_per_hour[0] for zone in city.zones])
    zones = [city.zones[zone] for zone in random.choice(len(demand), len(hours), p=demand / demand.sum())]
    kinds = [KINDS[kind] for kind in random.choice(len(KINDS), len(hours), p=[share for *_, share in KINDS])]
    milliseconds = pl.Series((1000 * (FIRST_MORNING.timestamp() + 3600 * hours)).astype(np.int64))
    return pl.DataFrame(
        {
            "call_id": [f"C{number + 1}" for number in range(len(hours))],
            "time": pl.from_epoch(milliseconds, "ms").dt.replace_time_zone("UTC").dt.convert_time_zone(TIMEZONE),
            "lat": [zone.lat for zone in zones],
            "lon": [zone.lon for zone in zones],
            "priority": [priority for priority, _, _ in kinds],
            "units": [units for _, units, _ in kinds],
        }
    ).with_columns(
        needs=pl.lit([], pl.List(pl.String)), response_minutes=pl.lit(None, pl.Float64), area=pl.lit(None, pl.String)
    )


def _settled_points(random: np.random.Generator) -> Floats:
    table = np.array(NEIGHBOURHOODS, dtype=np.float64)
    km = np.empty((0, 2))
    for north, east, spread, share in table:
        drawn = random.normal((north, east), spread, (8 * ZONES, 2))
        km = np.vstack([km, drawn[np.hypot(*(drawn / HALF_AXES_KM).T) <= 1][: int(np.ceil(share * ZONES))]])
    return km[:ZONES]


def _centres(km: Floats, count: int, random: np.random.Generator) -> list[list[float]]:
    centres, _ = kmeans2(km, count, minit="++", rng=random)
    return _degrees(centres[centres[:, 1].argsort()])


def _degrees(km: Floats) -> list[list[float]]:
    degrees: list[list[float]] = (CENTRE + km / KM_PER_DEGREE).round(5).tolist()
    return degrees


def travel_at(hour_of_period: Mapping[str, int]) -> Travel:
    edges = CENTRE[1] + np.array(SECTOR_EDGES_KM) / KM_PER_DEGREE[1]
    sectors = tuple(
        Sector(
            name=name,
            south=CENTRE[0] - 1,
            north=CENTRE[0] + 1,
            west=west,
            east=east,
            period_factors={period: 60 / speeds[HOURS.index(hour)] for period, hour in hour_of_period.items()},
        )
        for (name, speeds), west, east in zip(SPEEDS_KMH.items(), edges[:-1], edges[1:], strict=True)
    )
    return Travel(
        knee_km=0,
        base_minutes=0,
        minutes_per_km=1,
        no_siren_factor=1,
        spread=0,
        turnout_minutes=0,
        sectors=sectors,
        source="the speeds of Gendreau et al. (2001)",
    )


def _roster() -> tuple[Shift, ...]:
    """The crews of the morning's first and last hour come early and stay on, so that neither end is thinned."""
    shifts: list[Shift] = []
    for number in range(max(UNITS)):
        hours = [hour for hour, units in zip(HOURS, UNITS, strict=True) if number < units]
        start = hours[0] - (hours[0] == HOURS[0])
        end = hours[-1] + 1 + 2 * (hours[-1] == HOURS[-1])
        shifts += (Shift(unit=f"U{number + 1:02}", day=day, start=f"{start:02}:00", hours=end - start) for day in DAYS)
    return tuple(shifts)
