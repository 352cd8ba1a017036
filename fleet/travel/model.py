"""What every travel model answers, and the route that the engine, the policies and the simulator share."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

from fleet.travel.earth import bearing
from fleet.values import Point
from optimizer.compiled import Floats

Headings = Sequence[float | None] | None
"""For each origin, the degrees clockwise from north in which the unit is driving, if that is known."""


class Closure(NamedTuple):
    """A circle in which driving takes `factor` times as long. A factor of None closes its roads."""

    lat: float
    lon: float
    radius_m: float
    factor: float | None


@dataclass(slots=True)
class Route:
    """One drive. Times are seconds since the epoch."""

    origin: Point
    destination: Point
    departs: float
    minutes: float
    km: float
    bends: Floats | None = field(default=None, compare=False, repr=False)
    """From origin to destination, rows of latitude, longitude and the share of the time gone. None is straight."""
    arrives: float = field(init=False)

    def __post_init__(self) -> None:
        self.arrives = self.departs + 60 * self.minutes

    @classmethod
    def standing(cls, position: Point, since: float) -> "Route":
        return cls(position, position, since, 0.0, 0.0)

    def paced(self, factor: float) -> "Route":
        """The same way, taking this many times as long."""
        return replace(self, minutes=factor * self.minutes)

    def share_done(self, time: float) -> float:
        if time >= self.arrives:
            return 1.0
        return (time - self.departs) / (self.arrives - self.departs) if time > self.departs else 0.0

    def at(self, time: float) -> Point:
        """Where the unit is at this time."""
        if time >= self.arrives:
            return self.destination
        if time <= self.departs:
            return self.origin
        (lat, lon), (to_lat, to_lon), done = self._leg(self.share_done(time))
        return lat + done * (to_lat - lat), lon + done * (to_lon - lon)

    def heading_at(self, time: float) -> float | None:
        """Degrees clockwise from north, or None while the unit stands."""
        if not self.departs < time < self.arrives:
            return None
        start, end, _ = self._leg(self.share_done(time))
        return None if start == end else bearing(start, end)

    def line(self) -> list[Point]:
        """The whole way to the destination."""
        inner = [] if self.bends is None else self.bends[1:-1].tolist()
        return [self.at(self.departs), *((lat, lon) for lat, lon, share in inner if share > 0), self.destination]

    def _leg(self, done: float) -> tuple[Point, Point, float]:
        """The straight piece on which the unit is after this share of the time, and how far along it."""
        if self.bends is None:
            return self.origin, self.destination, done
        end = min(int(self.bends[:, 2].searchsorted(done, "right")), len(self.bends) - 1)
        (lat, lon, since), (to_lat, to_lon, until) = self.bends[end - 1 : end + 1].tolist()
        return (lat, lon), (to_lat, to_lon), (done - since) / (until - since) if until > since else 1.0


class TravelModel(Protocol):
    """Median driving times, without turnout. They need not be symmetric. Periods are numbered in the region's order."""

    same_speeds: list[int]
    """For each period, the first one with the same travel times: a key for whatever is derived from them."""

    def minutes(
        self, origins: Floats, destinations: Floats, period: int, *, siren: bool = True, headings: Headings = None
    ) -> Floats:
        """Origins × destinations. Both hold rows of latitude and longitude."""
        ...

    def km(self, origins: Floats, destinations: Floats, period: int) -> Floats:
        """The length of each fastest drive without the siren, origins × destinations."""
        ...

    def along(self, origins: Floats, destinations: Floats, after_minutes: Floats, period: int) -> Floats:
        """Roughly where a unit with no siren is after some minutes: origins × destinations × minutes × 2 degrees."""
        ...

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
        """The fastest drive, for a unit that sets off at `departs`."""
        ...

    def likely_heading(self, position: Point, destination: Point) -> float | None:
        """For a unit that reported no heading on its way, one that tells which of the roads around it it is on."""
        ...

    def nearest(self, origin: Point, places: Floats) -> int:
        """The row of the place that is closest to drive to. Of equals, the first."""
        ...

    def under(self, closures: tuple[Closure, ...], pace: float) -> "TravelModel":
        """This model with these closures in place of any others, and every usual time multiplied by `pace`."""
        ...
