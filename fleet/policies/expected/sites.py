"""The places where a unit can be counted, and which of them it passes on its way to a post."""

from functools import cache

import numpy as np

from fleet.geography import Geography
from optimizer.compiled import Floats, Ints, compiled

LEGS = 8
"""A trip is cut into this many equal parts."""


class Sites:
    """The posts, with their own numbers, and then the hospitals. A unit anywhere else counts at the nearest."""

    def __init__(self, geography: Geography) -> None:
        self.positions = np.vstack([geography.posts, geography.hospitals])
        self._posts = len(geography.posts)
        self._flat = self.flatten(self.positions)
        self._ways_from = cache(self._trace_ways)

    def __len__(self) -> int:
        return len(self.positions)

    def flatten(self, points: Floats) -> Floats:
        """Degrees of latitude north and east of the first post: a plane that is true enough to tell what is near."""
        lat, lon = self.positions[0]
        east = ((points[:, 1] - lon + 180) % 360 - 180) * np.cos(np.radians(lat))
        return np.column_stack([points[:, 0] - lat, east])

    def nearest(self, points: Floats) -> Ints:
        return _nearest(self.flatten(points), self._flat)

    def nearest_hospital(self, points: Floats) -> Ints:
        """As a site. In a region without hospitals, the site nearest to the point."""
        if len(self) == self._posts:
            return self.nearest(points)
        return self._posts + _nearest(self.flatten(points), self._flat[self._posts :])

    def routes(self, positions: Floats, drive_minutes: Floats, after_minutes: Floats) -> Ints:
        """Units × posts × times: where each unit would be, that long after it set off for each post."""
        ways = np.stack([self._ways_from(site) for site in self.nearest(positions).tolist()])
        return _along(ways, drive_minutes, after_minutes)

    def _trace_ways(self, site: int) -> Ints:
        """Posts × (LEGS + 1): the sites along the straight line from this one."""
        origin, posts = self._flat[site], self._flat[: self._posts]
        points = origin + (posts - origin)[:, None] * np.linspace(0, 1, LEGS + 1)[:, None]
        ways = _nearest(points.reshape(-1, 2), self._flat).reshape(-1, LEGS + 1)
        ways[:, LEGS] = np.arange(self._posts)
        return ways


@compiled
def _nearest(points: Floats, sites: Floats) -> Ints:
    nearest = np.zeros(len(points), np.int64)
    for point in range(len(points)):
        least = np.inf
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
