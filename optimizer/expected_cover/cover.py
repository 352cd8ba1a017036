"""The expected cover that some units give, and what one more would add at each site, kept up to date as they change."""

from copy import copy
from typing import NamedTuple, Self

import numpy as np

from optimizer.compiled import Bools, Floats, Ints, compiled
from optimizer.expected_cover.reach import BANDS, Reach

SLICES = 4
"""The slices of a horizon. It is a constant so that the compiler unrolls the innermost loops."""


class Outlook(NamedTuple):
    """Both are zones × slices."""

    demand: Floats
    """The calls that are expected."""
    stays: Floats
    """The chance that a unit near the zone has not been taken by an earlier call. Above 0 and below 1."""


class Cover:
    """A unit is given by its route (its site in each slice) and by its chance of being free in each slice."""

    def __init__(self, reach: Reach, outlook: Outlook, routes: Ints, free: Floats) -> None:
        self._lists = tuple(reach)  # Numba types a plain tuple several times faster than a named one
        self._stays = outlook.stays
        self._weight = outlook.demand * outlook.stays / BANDS
        # The chance that no free unit gives a zone more than each step of quality.
        self._missed = np.ones((len(outlook.demand), BANDS, SLICES))
        self._gain = np.zeros((len(reach.site_starts) - 1, SLICES))
        self.value = _fill(self._lists, self._weight, self._stays, self._missed, self._gain, routes, free)
        """The expected quality, summed over the calls."""

    def copy(self) -> Self:
        twin = copy(self)
        twin._missed, twin._gain = self._missed.copy(), self._gain.copy()
        return twin

    def add(self, route: Ints, free: Floats) -> None:
        self.value += _worth(self._gain, route, free)
        _change(self._lists, self._weight, self._stays, self._missed, self._gain, route, free, False, True)

    def remove(self, route: Ints, free: Floats) -> None:
        _change(self._lists, self._weight, self._stays, self._missed, self._gain, route, free, True, True)
        self.value -= _worth(self._gain, route, free)

    def worth(self, routes: Ints, free: Floats, posts: Ints, asked: Bools) -> Floats:
        """What each unit adds to the cover of all the others, at each post: units × posts, and 0 where not asked.

        `routes` is units × posts × slices, and `posts` tells where each is counted now, or -1 if it is not.
        """
        return _worths(self._lists, self._weight, self._stays, self._missed, self._gain, routes, free, posts, asked)


Lists = tuple[np.ndarray, ...]


@compiled
def _worth(gain: Floats, route: Ints, free: Floats) -> float:
    total = 0.0
    for h in range(SLICES):
        total += free[h] * gain[route[h], h]
    return total


@compiled
def _fill(
    lists: Lists, weight: Floats, stays: Floats, missed: Floats, gain: Floats, routes: Ints, free: Floats
) -> float:
    site_starts, zones, zone_bands, zone_starts, sites, site_bands = lists
    for unit in range(len(routes)):
        for h in range(SLICES):
            site, chance = routes[unit, h], free[unit, h]
            for pair in range(site_starts[site], site_starts[site + 1]):
                zone = zones[pair]
                factor = 1.0 - chance * stays[zone, h]
                for band in range(zone_bands[pair]):
                    missed[zone, band, h] *= factor

    value, sums = 0.0, np.zeros((BANDS + 1, SLICES))
    for zone in range(len(weight)):
        for band in range(BANDS):
            for h in range(SLICES):
                sums[band + 1, h] = sums[band, h] + weight[zone, h] * missed[zone, band, h]
        for h in range(SLICES):
            value += (BANDS * weight[zone, h] - sums[BANDS, h]) / stays[zone, h]
        for pair in range(zone_starts[zone], zone_starts[zone + 1]):
            site, top = sites[pair], site_bands[pair]
            for h in range(SLICES):
                gain[site, h] += sums[top, h]
    return value


@compiled
def _change(
    lists: Lists,
    weight: Floats,
    stays: Floats,
    missed: Floats,
    gain: Floats,
    route: Ints,
    free: Floats,
    leaves: bool,
    lasting: bool,
) -> None:
    """Update `gain` for a unit that comes or leaves, and `missed` too if the change is lasting."""
    site_starts, zones, zone_bands, zone_starts, sites, site_bands = lists
    factor, sums = np.ones(SLICES), np.zeros((BANDS + 1, SLICES))
    for first in range(SLICES):
        here = route[first]
        seen = False
        for h in range(first):
            seen = seen or route[h] == here
        if seen:
            continue  # one pass serves every slice spent at a site
        for pair in range(site_starts[here], site_starts[here + 1]):
            zone, bands = zones[pair], zone_bands[pair]
            for h in range(SLICES):
                kept = 1.0 - free[h] * stays[zone, h] if route[h] == here else 1.0
                factor[h] = 1.0 / kept if leaves else kept
            for band in range(bands):
                for h in range(SLICES):
                    sums[band + 1, h] = sums[band, h] + weight[zone, h] * missed[zone, band, h] * (factor[h] - 1.0)
                    if lasting:
                        missed[zone, band, h] *= factor[h]
            for other in range(zone_starts[zone], zone_starts[zone + 1]):
                site, top = sites[other], min(site_bands[other], bands)
                for h in range(SLICES):
                    gain[site, h] += sums[top, h]


@compiled
def _worths(
    lists: Lists,
    weight: Floats,
    stays: Floats,
    missed: Floats,
    gain: Floats,
    routes: Ints,
    free: Floats,
    posts: Ints,
    asked: Bools,
) -> Floats:
    worths = np.zeros(routes.shape[:2])
    for unit in range(len(posts)):
        if not asked[unit]:
            continue
        without, counted = gain.copy(), posts[unit] >= 0
        if counted:
            # Literal flags would have Numba compile a second copy of the kernel.
            _change(lists, weight, stays, missed, without, routes[unit, posts[unit]], free[unit], counted, not counted)
        for post in range(routes.shape[1]):
            worths[unit, post] = _worth(without, routes[unit, post], free[unit])
    return worths
