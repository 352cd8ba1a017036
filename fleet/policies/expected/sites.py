"""The places where a unit can be counted, and which of them it passes on its way to a post."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache

import numpy as np

from fleet.geography import Geography
from fleet.values import Point
from optimizer.compiled import Floats, Ints, compiled

KM_A_DEGREE = 111.2
LEGS = 8
"""A trip is cut into this many equal parts."""


class Sites:
    """The posts, with their own numbers, and then the hospitals. A unit anywhere else counts at the nearest."""

    def __init__(self, geography: Geography) -> None:
        self.positions = np.vstack([geography.posts, geography.hospitals])
        self._posts = len(geography.posts)
        self._origin = geography.post_positions[0]
        self._km = np.array([self.plane_km(position) for position in self.positions.tolist()])
        self._ways_from = cache(self._trace_ways)
        self.nearest = lru_cache(4096)(self._nearest_site)

    def __len__(self) -> int:
        return len(self.positions)

    def plane_km(self, position: Point) -> tuple[float, float]:
        """North and east of the first post, on a plane that is true enough to tell what is near."""
        (lat, lon), (origin_lat, origin_lon) = position, self._origin
        east = ((lon - origin_lon + 180) % 360 - 180) * math.cos(math.radians(origin_lat))
        return KM_A_DEGREE * (lat - origin_lat), KM_A_DEGREE * east

    def routes(self, positions: Sequence[Point], drive_minutes: Floats, after_minutes: Floats) -> Ints:
        """Units × posts × times: where each unit would be, that long after it set off for each post."""
        ways = np.array([self._ways_from(self.nearest(position)) for position in positions])
        return _along(ways, drive_minutes, after_minutes)

    def _nearest_site(self, position: Point) -> int:
        return int(_nearest(np.array([self.plane_km(position)]), self._km)[0])

    def _trace_ways(self, site: int) -> Ints:
        """Posts × (LEGS + 1): the sites along the straight line from this one."""
        origin, posts = self._km[site], self._km[: self._posts]
        points = origin + (posts - origin)[:, None] * np.linspace(0, 1, LEGS + 1)[:, None]
        ways = _nearest(points.reshape(-1, 2), self._km).reshape(-1, LEGS + 1)
        ways[:, LEGS] = np.arange(self._posts)
        return ways


@compiled
def _nearest(points: Floats, sites: Floats) -> Ints:
    nearest = np.empty(len(points), np.int64)
    for point in range(len(points)):
        least, nearest[point] = np.inf, 0
        for site in range(len(sites)):
            north, east = points[point, 0] - sites[site, 0], points[point, 1] - sites[site, 1]
            if north * north + east * east < least:
                least, nearest[point] = north * north + east * east, site
    return nearest


@compiled
def _along(ways: Ints, drive_minutes: Floats, after_minutes: Floats) -> Ints:
    routes = np.empty((ways.shape[0], ways.shape[1], len(after_minutes)), np.int64)
    for unit in range(ways.shape[0]):
        for post in range(ways.shape[1]):
            drive = drive_minutes[unit, post]
            for time in range(len(after_minutes)):
                leg = LEGS if after_minutes[time] >= drive else int(LEGS * after_minutes[time] / drive + 0.5)
                routes[unit, post, time] = ways[unit, post, leg]
    return routes
