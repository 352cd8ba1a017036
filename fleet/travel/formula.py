"""The travel-time formula and its settings."""

import math
from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from fleet.travel.earth import as_points, east_scale, great_circle_km, km_between, nearest, offset_km
from fleet.travel.model import Closure, Headings, Route
from fleet.values import Latitude, Longitude, Name, Point, Strict
from optimizer.compiled import Floats, compiled


class Sector(Strict):
    """A box in which driving is slower or faster. A trip takes the mean factor of its two ends."""

    name: Name
    south: Latitude
    west: Longitude
    north: Latitude
    east: Longitude
    factor: PositiveFloat = 1.0
    """Multiplies travel times."""
    period_factors: dict[Name, PositiveFloat] = Field(default_factory=dict)
    """Replaces `factor` in the periods named."""


class Travel(Strict):
    """Median minutes with lights and siren for d road km: root_minutes × √d up to knee_km, then a straight line."""

    detour: float = Field(default=1.35, ge=1)
    """Road km for each great-circle km."""
    root_minutes: NonNegativeFloat = 2.42
    """Minutes for each √km of a short trip."""
    knee_km: NonNegativeFloat = 4.13
    """Where a short trip ends. 0, with base_minutes = 0, gives a constant speed."""
    base_minutes: NonNegativeFloat = 2.46
    """A long trip takes this, and minutes_per_km."""
    minutes_per_km: PositiveFloat = 0.596
    """The cruising pace."""
    no_siren_factor: PositiveFloat = 1.3
    """Multiplies the time of a move, a routine response and a drive to hospital."""
    spread: NonNegativeFloat = 0.25
    """The log-normal σ of a real trip around its median."""
    turnout_minutes: NonNegativeFloat = 1.0
    """From dispatch to driving."""
    period_factors: dict[Name, PositiveFloat] = Field(default_factory=dict)
    """Multiplies travel times in the periods named."""
    sectors: tuple[Sector, ...] = ()
    source: str = "default"
    """Where these figures come from."""

    def curve(self, period: str | None = None, *, siren: bool = True) -> Floats:
        """The formula as the kernels take it: five figures, then, for a period, five for each sector."""
        factor = self.period_factors.get(period or "", 1.0) * (1.0 if siren else self.no_siren_factor)
        root, base, cruise = (factor * pace for pace in (self.root_minutes, self.base_minutes, self.minutes_per_km))
        figures = [self.detour, root, self.knee_km, base, cruise]
        for box in self.sectors if period else ():
            figures += [box.south, box.west, box.north, box.east, box.period_factors.get(period or "", box.factor)]
        return np.array(figures)

    def minutes_for(self, km: Floats) -> Floats:
        """The minutes with lights and siren for each distance as the crow flies, in no period or sector."""
        return _minutes_for_each(np.ascontiguousarray(km, dtype=np.float64), self.curve())

    def km_within(self, minutes: float) -> float:
        """The inverse of `minutes_for`."""
        short = (minutes / self.root_minutes) ** 2 if self.root_minutes else math.inf
        road_km = short if short <= self.knee_km else (minutes - self.base_minutes) / self.minutes_per_km
        return road_km / self.detour


class FormulaTravel:
    """The travel model of a region without roads: straight lines, timed by the formula.

    A closure slows the part of a line that lies within it. Closed roads count as a way round half the circle.
    """

    def __init__(self, travel: Travel, period_names: Sequence[str]) -> None:
        self._detour = travel.detour
        self._curves = [[travel.curve(name, siren=siren) for name in period_names] for siren in (False, True)]
        speeds = [curve.tolist() for curve in self._curves[True]]
        self.same_speeds = [speeds.index(speed) for speed in speeds]
        self._circles = np.empty((0, 5))
        self._pace = 1.0

    def minutes(
        self, origins: Floats, destinations: Floats, period: int, *, siren: bool = True, headings: Headings = None
    ) -> Floats:
        minutes = minutes_between(origins, destinations, self._curves[siren][period])
        if len(self._circles):
            _slow_within(minutes, origins, destinations, self._circles)
        return minutes if self._pace == 1 else self._pace * minutes

    def km(self, origins: Floats, destinations: Floats, period: int) -> Floats:
        return self._detour * km_between(origins, destinations)

    def along(self, origins: Floats, destinations: Floats, after_minutes: Floats, period: int) -> Floats:
        minutes = self.minutes(origins, destinations, period, siren=False)[..., None]
        done = np.minimum(after_minutes / np.maximum(minutes, 1e-9), 1)[..., None]
        positions: Floats = (1 - done) * origins[:, None, None] + done * destinations[None, :, None]
        return positions

    def route(
        self,
        origin: Point,
        destination: Point,
        departs: float,
        period: int,
        *,
        siren: bool = True,
        heading: float | None = None,
    ) -> Route:
        minutes = self._trip_minutes(origin, destination, period, siren)
        return Route(origin, destination, departs, minutes, self._detour * great_circle_km(*origin, *destination))

    def likely_heading(self, position: Point, destination: Point) -> float | None:
        return None

    def nearest(self, origin: Point, places: Floats) -> int:
        return nearest(*origin, places)

    def under(self, closures: tuple[Closure, ...], pace: float) -> Self:
        model = copy(self)
        rows = [
            (lat, lon, east_scale(lat), metres / 1000, factor or math.pi / 2) for lat, lon, metres, factor in closures
        ]
        model._circles, model._pace = np.array(rows, np.float64).reshape(-1, 5), pace
        return model

    def _trip_minutes(self, origin: Point, destination: Point, period: int, siren: bool) -> float:
        if len(self._circles):
            return self.minutes(as_points([origin]), as_points([destination]), period, siren=siren).item()
        return self._pace * trip_minutes(*origin, *destination, self._curves[siren][period])


@compiled
def _slow_within(minutes: Floats, origins: Floats, destinations: Floats, circles: Floats) -> None:
    """A circle is its centre, the east scale there, its km and its factor. Most lines miss it, and cost little."""
    ends = np.empty((2, len(destinations)))
    for lat, lon, scale, radius, factor in circles:
        for column in range(len(destinations)):
            ends[0, column], ends[1, column] = offset_km(
                destinations[column, 0], destinations[column, 1], lat, lon, scale
            )
        for row in range(len(origins)):
            y, x = offset_km(origins[row, 0], origins[row, 1], lat, lon, scale)
            for column in range(len(destinations)):
                dy, dx = ends[0, column] - y, ends[1, column] - x
                squared = max(dy * dy + dx * dx, 1e-18)
                spare = radius * radius * squared - (y * dx - x * dy) ** 2
                if spare > 0:
                    middle, half = -(y * dy + x * dx) / squared, math.sqrt(spare) / squared
                    inside = min(max(middle + half, 0.0), 1.0) - min(max(middle - half, 0.0), 1.0)
                    minutes[row, column] *= 1 + inside * (factor - 1)


@compiled
def _minutes_for(km: float, curve: Floats) -> float:
    detour, root_minutes, knee_km, base_minutes, minutes_per_km = curve[0], curve[1], curve[2], curve[3], curve[4]
    road_km = detour * km
    if road_km <= knee_km:
        return float(root_minutes * math.sqrt(road_km))
    return float(base_minutes + minutes_per_km * road_km)


@compiled
def _minutes_for_each(km: Floats, curve: Floats) -> Floats:
    return np.array([_minutes_for(one, curve) for one in km])


@compiled
def trip_minutes(lat1: float, lon1: float, lat2: float, lon2: float, curve: Floats) -> float:
    minutes = _minutes_for(great_circle_km(lat1, lon1, lat2, lon2), curve)
    return float(minutes * (_sector_factor(lat1, lon1, curve) + _sector_factor(lat2, lon2, curve)) / 2)


def minutes_between(origins: Floats, destinations: Floats, curve: Floats) -> Floats:
    minutes = np.empty((len(origins), len(destinations)))
    _fill_minutes(minutes, origins, destinations, curve)
    return minutes


def sector_factors(origins: Floats, destinations: Floats, curve: Floats) -> Floats:
    """For each trip, the mean factor of its two ends."""
    factors = np.empty((len(origins), len(destinations)))
    _fill_sector_factors(factors, origins, destinations, curve)
    return factors


@compiled
def _fill_sector_factors(factors: Floats, origins: Floats, destinations: Floats, curve: Floats) -> None:
    for i in range(len(origins)):
        leaving = _sector_factor(origins[i, 0], origins[i, 1], curve)
        for j in range(len(destinations)):
            factors[i, j] = (leaving + _sector_factor(destinations[j, 0], destinations[j, 1], curve)) / 2


@compiled
def _sector_factor(lat: float, lon: float, curve: Floats) -> float:
    """Where boxes overlap, the first wins."""
    for box in range(5, len(curve), 5):
        if curve[box] <= lat <= curve[box + 2] and curve[box + 1] <= lon <= curve[box + 3]:
            return float(curve[box + 4])
    return 1.0


# It fills an array, because returning one from compiled code costs more than a small table does.
@compiled
def _fill_minutes(minutes: Floats, origins: Floats, destinations: Floats, curve: Floats) -> None:
    for i in range(len(origins)):
        for j in range(len(destinations)):
            minutes[i, j] = trip_minutes(origins[i, 0], origins[i, 1], destinations[j, 0], destinations[j, 1], curve)
