"""From a call log to a region."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta
from functools import cache
from pathlib import Path

import numpy as np
from pydantic import ValidationError
from scipy.spatial.distance import cdist

from fleet.errors import InputError
from fleet.region.model import Post, Region, Zone, positions_of
from fleet.region.periods import DAYS, Period
from fleet.region.service_times import ServiceTimes
from fleet.region.targets import Targets
from fleet.travel.earth import Plane
from fleet.travel.formula import Travel
from fleet.travel.road_settings import RoadSettings
from fleet.travel.roads import RoadTravel
from moveup.call_logs import CallLog
from moveup.call_logs.notes import counted
from moveup.files.misplaced import Point, centre_of
from moveup.files.names import listed
from moveup.files.options import Reading
from moveup.regions.folder.files import explained
from moveup.regions.folder.places import Places
from moveup.regions.learning.demand import learn_demand
from moveup.regions.learning.duty import on_duty
from moveup.regions.learning.road_fit import RoadFit, fit_roads
from moveup.regions.learning.road_zoning import make_road_zones
from moveup.regions.learning.service_times import implied_priorities, learn_times
from moveup.regions.learning.siting import choose_posts, estimate_units
from moveup.regions.learning.travel_fit import fit_travel
from moveup.regions.learning.zoning import MOST_ZONES, belongs, make_zones, reach_km
from moveup.regions.roads.fitness import check_extent, road_warnings
from moveup.regions.roads.osm import read_roads
from optimizer.compiled import Floats

_FOUR_HOUR_NAMES = ("night", "dawn", "morning", "afternoon", "evening", "late")
_THIN_CALLS, _THIN_DAYS = 500, 7
_LONGEST_USUAL_TARGET_MINUTES = 120


@dataclass(frozen=True)
class Built:
    region: Region
    warnings: list[str]


def even_periods(hours: int = 4, weekly: bool = False) -> tuple[Period, ...]:
    """Their names are words, since a spreadsheet would turn a heading such as 04-08 into a date."""
    if hours < 1 or 24 % hours:
        raise InputError(f"--period-hours {hours} does not divide a day. Use 1, 2, 3, 4, 6, 8, 12 or 24.")
    starts = {_FOUR_HOUR_NAMES[h // 4] if hours == 4 else f"h{h:02}": f"{h:02}:00" for h in range(0, 24, hours)}
    if weekly:
        return tuple(Period(name=f"{d}_{name}", start=start, days=(d,)) for d in DAYS for name, start in starts.items())
    return tuple(Period(name=name, start=start) for name, start in starts.items())


def build_region(
    log: CallLog,
    *,
    name: str,
    target_minutes: float,
    posts: Path | None = None,
    hospitals: Path | None = None,
    units: int | None = None,
    periods: tuple[Period, ...] | None = None,
    most_zones: int = MOST_ZONES,
    reading: Reading | None = None,
    routine_target_minutes: float | None = None,
    roads: Path | None = None,
    ferries: bool = False,
) -> Built:
    """Learns from every call of `log`. The region's `learned` table says where each part comes from."""
    if (centre := centre_of(log.calls["lat"], log.calls["lon"])) is None:
        raise InputError("there is no call to learn from. Check --from and --until against the log's dates.")
    periods, warnings, plane = periods or even_periods(), _thin_log(log), Plane(np.array(centre))
    stations = _own_list(posts, centre, reading, warnings) if posts else None
    given = stations.posts(numbered=True) if stations else ()
    wards = _own_list(hospitals, centre, reading, warnings).hospitals() if hospitals else ()
    targets = _targets(target_minutes, routine_target_minutes, warnings)
    times = learn_times(log, fit_travel(log, given, implied_priorities(targets, ServiceTimes(), Travel())), targets)
    warnings += times.warnings
    priorities = implied_priorities(times.targets, times.service, times.travel)
    drive_minutes = priorities.gravest.drive_minutes_in_time

    reach, calls = reach_km(times.travel, drive_minutes), log.calls.select("lat", "lon").to_numpy()
    calls_km = plane.km(calls)
    inside = belongs(calls_km, reach)
    if strays := int((~inside).sum()):
        warnings.append(f"left {counted(strays, 'call')} far away from all others out of the demand.")
    graph, fit = None, RoadFit(RoadSettings(), times.travel)
    if roads:
        graph = read_roads(roads, np.vstack([calls[inside], positions_of((*given, *wards))]), ferries=ferries)
        check_extent(roads, graph, calls[inside])
        fit = fit_roads(log, graph, times.travel, periods, given, wards, priorities)
        zoning = make_road_zones(calls_km[inside], reach, most_zones, graph, plane)
    else:
        zoning = make_zones(calls_km[inside], reach, most_zones)
    rates, smoothing = learn_demand(log.calls["time"].filter(inside), zoning, periods, log.timezone)
    positions = plane.degrees(zoning.km).round(5)

    on_roads = RoadTravel(graph, fit.settings, fit.travel, ["all"]) if graph else None
    reaches = cache(
        lambda: (
            on_roads.minutes(positions, positions, 0) / drive_minutes
            if on_roads
            else cdist(zoning.km, zoning.km) / reach
        )
    )
    fleet, fleet_origin = (units, "given") if units else _fleet(log, reaches, rates, times.service)
    sites = given or _posts_at(positions[choose_posts(reaches(), rates.sum(1), fleet)], on_roads)
    if not (stations and stations.has_capacities):
        sites = _with_room(sites, fleet)
    elif (room := sum(post.capacity for post in sites)) < fleet:
        warnings.append(f"the posts have room for {room} of the {fleet} units. Raise their capacities in posts.csv.")
    warnings += _far_posts(plane.km(positions_of(sites)), zoning.km, sites, reach)
    learned = {
        "from": log.calls["time"][0].date().isoformat(),
        "until": (log.calls["time"][-1].date() + timedelta(days=1)).isoformat(),
        "demand": f"{counted(int(inside.sum()), 'call')} in cells of {zoning.cell_km:.2g} km; {smoothing}",
        "posts": "given" if given else "chosen from the demand; --posts gives your own",
        "units": fleet_origin,
    }
    try:
        region = Region(
            name=name,
            timezone=log.timezone,
            units=fleet,
            targets=times.targets,
            periods=periods,
            travel=fit.travel,
            roads=fit.settings,
            service=times.service,
            learned=learned | times.origins,
            posts=sites,
            hospitals=wards,
            zones=_zones(positions, rates),
            road_graph=graph,
        )
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(
            f"the region's {fault['loc'][0] if fault['loc'] else 'figures'}: {explained(fault)}."
        ) from error
    return Built(region, warnings + road_warnings(region))


def _targets(minutes: float, routine_minutes: float | None, warnings: list[str]) -> Targets:
    for flag, target in (("--target", minutes), ("--routine-target", routine_minutes)):
        if target is not None and not 0 < target < math.inf:
            raise InputError(f"{flag} {target:g} must be minutes above the turnout.")
        if target is not None and target > _LONGEST_USUAL_TARGET_MINUTES:
            warnings.append(f"{flag} {target:g} is taken as minutes. If you meant seconds, divide it by 60.")
    return Targets(minutes=minutes, routine_minutes=routine_minutes)


def _fleet(log: CallLog, reaches: Callable[[], Floats], rates: Floats, service: ServiceTimes) -> tuple[int, str]:
    """The usual number of units on duty, and where it comes from."""
    if duty := on_duty(log):
        units, origin = max(1, round(duty.mean_units)), "when the log's units were dispatched"
    else:
        units, origin = estimate_units(reaches(), rates, service), "the load"
    return units, f"estimated from {origin}; --units gives your own"


def _thin_log(log: CallLog) -> list[str]:
    days = log.calls["time"].dt.date().n_unique()
    if len(log) >= _THIN_CALLS and days >= _THIN_DAYS:
        return []
    return [f"{counted(len(log), 'call')} on {counted(days, 'day')} is little to learn from. Some weeks are better."]


def _own_list(path: Path, centre: Point, reading: Reading | None, warnings: list[str]) -> Places:
    places = Places(path, replace(reading, sheet=None) if reading else None)
    places.mend(centre, warnings)
    places.check(centre)
    return places


def _zones(positions: Floats, rates: Floats) -> tuple[Zone, ...]:
    return tuple(
        Zone(id=f"Z{i}", lat=lat, lon=lon, calls_per_hour=tuple(float(f"{rate:.4g}") for rate in row))
        for i, ((lat, lon), row) in enumerate(zip(positions.tolist(), rates.tolist(), strict=True))
    )


def _posts_at(positions: Floats, roads: RoadTravel | None) -> tuple[Post, ...]:
    """With roads, each stands on the nearest street and has its name."""
    spots = [roads.street_at((lat, lon)) if roads else ((lat, lon), "") for lat, lon in positions.tolist()]
    return tuple(
        Post(id=f"P{i}", name=f"P{i} {street[:100]}" if street else "", lat=round(lat, 5), lon=round(lon, 5))
        for i, ((lat, lon), street) in enumerate(dict(spots).items())
    )


def _with_room(posts: tuple[Post, ...], units: int) -> tuple[Post, ...]:
    """With few posts, the usual capacity would leave units nowhere to wait."""
    capacity = math.ceil(1.5 * units / len(posts))
    return tuple(post.model_copy(update={"capacity": max(post.capacity, capacity)}) for post in posts)


def _far_posts(posts_km: Floats, zones_km: Floats, posts: tuple[Post, ...], reach: float) -> list[str]:
    km = cdist(posts_km, zones_km).min(1)
    far = [post.id for post, distance in zip(posts, km, strict=True) if distance > max(25, 3 * reach)]
    if len(far) == len(posts):
        raise InputError(
            f"--posts: the nearest is {km.min():,.0f} km from any call. Check that it is this region's file."
        )
    return [f"these posts are far from every call: {listed(far, 8)}. Check their positions."] if far else []
