"""A period plan's inputs, checked and laid out for the solvers."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from optimizer.arguments import array, ceilings, one_or_array, whole
from optimizer.compiled import Floats, Ints
from optimizer.errors import ModelError


@dataclass(frozen=True)
class Problem:
    """The solvers describe a plan by `opened`: periods × posts, true where a unit waits."""

    distance: Floats
    """Zones × posts."""
    weight: Floats
    """Periods × zones: the calls that each of a zone's units answers for."""
    service: Floats
    """Periods × posts × zones: the cost of one assignment, infinite beyond the radius."""
    required: Ints
    """Periods × zones."""
    room: Ints
    """Periods × posts: the most zones that a unit takes."""
    units: Ints
    drive: Floats
    """From × to, over the posts and then the depot."""
    depot_before: Ints
    """For each period, the units that can come out of the depot as it starts."""
    depot_after: Ints
    """For each period, the units that must be in the depot once it has started."""
    unserved_cost: float
    """The price of a missing assignment. It exceeds the cost of any plan, so a search mends these first."""

    @property
    def periods(self) -> int:
        return len(self.units)

    @property
    def posts(self) -> int:
        return int(self.distance.shape[1])

    @cached_property
    def neighbours(self) -> Ints:
        """For each post, the others from the nearest. Judged by the zones, as `post_distance` may be all zeros."""
        finite = np.isfinite(self.distance)
        profile = np.where(finite, self.distance, 2 * self.distance.max(where=finite, initial=1.0))
        products = profile.T @ profile
        unlike = products.diagonal()[:, None] + products.diagonal() - 2 * products
        np.fill_diagonal(unlike, np.inf)
        return np.ascontiguousarray(np.argsort(unlike, axis=1, kind="stable")[:, :-1])

    @cached_property
    def dearest_service(self) -> float:
        """The highest cost of one assignment."""
        return float(self.service.max(where=np.isfinite(self.service), initial=0.0))

    @classmethod
    def checked(
        cls,
        distance: ArrayLike,
        post_distance: ArrayLike,
        demand: ArrayLike,
        units: ArrayLike,
        radius: ArrayLike | None,
        zones_per_unit: ArrayLike | None,
        required: ArrayLike,
        depot_distance: ArrayLike | None,
    ) -> Self:
        """Refuse bad arrays, and requests that counting alone shows to be impossible."""
        distance = array("distance", distance, {"zones": None, "posts": None}, infinite=True)
        zones, posts = distance.shape
        one_period = np.array(demand, dtype=object).ndim == 1
        demand = array("demand", demand, {"zones": zones} if one_period else {"periods": None, "zones": zones})
        demand = demand.reshape(-1, zones)
        periods = len(demand)
        by_zone: dict[str, int | None] = {"periods": periods, "zones": zones}
        fleet = whole("units", one_or_array("units", units, {"periods": periods}))
        needs = whole("required", one_or_array("required", required, by_zone))
        reach = one_or_array("radius", np.inf if radius is None else radius, by_zone, infinite=True)
        most_zones = zones if zones_per_unit is None else zones_per_unit
        room = ceilings("zones_per_unit", most_zones, {"periods": periods, "posts": posts}, enough=zones, least=1)
        for period in range(periods):
            _check_reach(period, distance, reach[period], needs[period])
            _check_fleet(period, int(fleet[period]), needs[period], room[period])

        drive = _drives(posts, post_distance, depot_distance)
        finite = np.where(np.isfinite(distance), distance, 0.0)
        weight = demand / np.maximum(needs, 1)
        service = np.ascontiguousarray(weight[:, None, :] * finite.T)
        service[~((reach[:, None, :] >= distance.T) & np.isfinite(distance.T) & (needs[:, None, :] > 0))] = np.inf
        dearest_plan = float((demand @ finite.max(axis=1)).sum() + periods * fleet.max() * drive.max())
        # Without a depot only the change in the fleet comes or goes, or a swap through it would be a free move.
        earlier = np.roll(fleet, 1)
        on_hand = np.maximum(earlier, fleet) if depot_distance is None else fleet.max()
        unserved_cost = 2 * dearest_plan or 1.0
        return cls(
            distance,
            weight,
            service,
            needs,
            room,
            fleet,
            drive,
            on_hand - earlier,
            on_hand - fleet,
            unserved_cost,
        )


def _drives(posts: int, post_distance: ArrayLike, depot_distance: ArrayLike | None) -> Floats:
    drive = np.zeros((posts + 1, posts + 1))
    drive[:-1, :-1] = array("post_distance", post_distance, {"posts left": posts, "posts reached": posts})
    if depot_distance is not None:
        drive[-1, :-1] = drive[:-1, -1] = one_or_array("depot_distance", depot_distance, {"posts": posts})
    np.fill_diagonal(drive, 0.0)
    return drive


def _check_reach(period: int, distance: Floats, radius: Floats, required: Ints) -> None:
    within = ((distance <= radius[:, None]) & np.isfinite(distance)).sum(axis=1)
    short = np.flatnonzero(within < required)
    if not short.size:
        return
    zone = short[0]
    enough = max(np.append(np.sort(distance[z]), np.inf)[min(required[z] - 1, distance.shape[1])] for z in short)
    cure = f"Raise the radius to {_rounded_up(enough)}, add" if np.isfinite(enough) else "Add"
    others = f" {short.size - 1} more zone(s) fall short too." if short.size > 1 else ""
    raise ModelError(
        f"In period {period}, zone {zone} requires {required[zone]} unit(s), but {within[zone]} post(s) lie within "
        f"its radius of {radius[zone]:g}.{others} {cure} a post nearby, or lower `required`."
    )


def _check_fleet(period: int, units: int, required: Ints, room: Ints) -> None:
    if units > len(room):
        raise ModelError(
            f"In period {period} there are {units} units for {len(room)} posts, and a post holds one unit. "
            f"Lower `units` to {len(room)}, or add posts: one that is listed twice holds two."
        )
    if units < required.max():
        raise ModelError(
            f"In period {period}, zone {required.argmax()} requires {required.max()} unit(s), but the fleet has "
            f"{units}. Raise `units` to at least {required.max()}, or lower `required`."
        )
    taken = np.cumsum(np.sort(room)[::-1])
    total = int(required.sum())
    if units and taken[units - 1] < total:
        more_units = f"`units` to at least {np.searchsorted(taken, total) + 1} or " if taken[-1] >= total else ""
        raise ModelError(
            f"In period {period} the zones require {total} assignments, but {units} unit(s) take at most "
            f"{taken[units - 1]}. Raise {more_units}`zones_per_unit` to at least {-(-total // units)}."
        )


def _rounded_up(distance: float) -> str:
    """Short, yet never below the true figure, so that following the advice works."""
    short = f"{distance:.5g}"
    return short if float(short) >= distance else f"{distance * 1.0001:.5g}"
