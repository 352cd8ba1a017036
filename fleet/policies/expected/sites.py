"""The places where a unit can be counted, and which of them it passes on its way to a post."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from fleet.geography import Geography
from fleet.values import Point
from optimizer.compiled import Floats, Ints, compiled, subroutine

KM_A_DEGREE = 111.2
SQUARES = 256
"""Along each side of the map that tells the nearest site."""
MARGIN_KM = 30.0
"""The map ends this far beyond the zones, so that one stray post does not make it coarse."""

SiteMap = NDArray[np.uint16 | np.uint32]
"""Narrow, because a worker holds one for each of its regions."""


class Sites:
    """The posts, with their own numbers, and then the hospitals. A unit anywhere else counts at the nearest."""

    def __init__(self, geography: Geography) -> None:
        self.positions = np.vstack([geography.posts, geography.hospitals])
        self._origin = geography.post_positions[0]
        km = np.array([self.plane_km(position) for position in self.positions.tolist()])
        self.zones_km = np.array([self.plane_km(zone) for zone in geography.zones.tolist()])

        mapped = km.clip(self.zones_km.min(0) - MARGIN_KM, self.zones_km.max(0) + MARGIN_KM)
        self._corner, self._square_km = mapped.min(0), max(float(np.ptp(mapped, axis=0).max()), 1.0) / SQUARES
        self._squares = self._in_squares(km)
        self._posts = self._squares[: len(geography.posts)]
        self.nearest = lru_cache(4096)(self._nearest_site)

    def __len__(self) -> int:
        return len(self.positions)

    def plane_km(self, position: Point) -> tuple[float, float]:
        """North and east of the first post, on a plane that is true enough to tell what is near."""
        (lat, lon), (origin_lat, origin_lon) = position, self._origin
        east = ((lon - origin_lon + 180) % 360 - 180) * math.cos(math.radians(origin_lat))
        return KM_A_DEGREE * (lat - origin_lat), KM_A_DEGREE * east

    def routes(self, positions: Sequence[Point], drive_minutes: Floats, after_minutes: Floats) -> Ints:
        """Units × posts × times: where each unit would be, that long after it set off straight for each post."""
        origins = self._in_squares(np.array([self.plane_km(position) for position in positions]))
        return _along(self._map, origins, self._posts, drive_minutes, after_minutes)

    @cached_property
    def _map(self) -> SiteMap:
        centres = np.moveaxis(np.indices((SQUARES, SQUARES)), 0, -1) + 0.5
        nearest: Ints = KDTree(self._squares).query(centres)[1]
        return nearest.astype(np.uint16 if len(self) <= 2**16 else np.uint32)

    def _in_squares(self, km: Floats) -> Floats:
        squares: Floats = (km - self._corner) / self._square_km
        return squares

    def _nearest_site(self, position: Point) -> int:
        return int(_site_at(self._map, *self._in_squares(np.array(self.plane_km(position))).tolist()))


@subroutine
def _site_at(sites: SiteMap, north: float, east: float) -> int:
    site: int = sites[min(max(int(north), 0), SQUARES - 1), min(max(int(east), 0), SQUARES - 1)]
    return site


@compiled
def _along(sites: SiteMap, origins: Floats, posts: Floats, drive_minutes: Floats, after_minutes: Floats) -> Ints:
    routes = np.empty((len(origins), len(posts), len(after_minutes)), np.int64)
    for unit in range(len(origins)):
        north, east = origins[unit, 0], origins[unit, 1]
        for post in range(len(posts)):
            to_north, to_east = posts[post, 0] - north, posts[post, 1] - east
            for time in range(len(after_minutes)):
                if after_minutes[time] >= drive_minutes[unit, post]:
                    routes[unit, post, time] = post
                else:
                    done = after_minutes[time] / drive_minutes[unit, post]
                    routes[unit, post, time] = _site_at(sites, north + done * to_north, east + done * to_east)
    return routes
