"""Maximal covering, and its form for units that are sometimes busy."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from optimizer.arguments import choice, number
from optimizer.compiled import Bools, Floats, Ints
from optimizer.covering.bounds import lagrangian_bound, solve_cover
from optimizer.covering.layout import PROVEN, Layout, checked_demand, checked_fleet, checked_range, listed, share
from optimizer.covering.swaps import Swaps
from optimizer.errors import ModelError
from optimizer.limits import Limits, OnProgress, relative_gap
from optimizer.zone_groups import group_zones

Method = Literal["auto", "exact", "heuristic"]

_KICKS_A_UNIT = 5
_LARGEST_AUTO = 30_000  # zone groups × units


def maximal_cover(
    minutes: ArrayLike,
    demand: ArrayLike,
    *,
    units: int,
    radius: ArrayLike,
    time_limit: float | None = 60.0,
    progress: OnProgress | None = None,
) -> Layout:
    """The posts, one for each unit, that cover the most demand (Church and ReVelle, 1974).

        maximise   Σ_i d_i y_i     such that   Σ_{j covers i} x_j ≥ y_i,   Σ_j x_j = units

    `minutes` is zones × posts, and `radius` one number or one for each zone. The objective is the demand covered.
    It is solved exactly; after `time_limit` seconds or on Ctrl-C, the best so far is returned with its bound.
    """
    return expected_cover(
        minutes,
        demand,
        units=units,
        radius=radius,
        busy=0,
        capacity=1,
        method="exact",
        time_limit=time_limit,
        progress=progress,
    )


def expected_cover(
    minutes: ArrayLike,
    demand: ArrayLike,
    *,
    units: int,
    radius: ArrayLike,
    busy: float,
    capacity: ArrayLike | None = None,
    method: Method = "auto",
    time_limit: float | None = 60.0,
    progress: OnProgress | None = None,
) -> Layout:
    """The posts from which a free unit is most often in range: MEXCLP (Daskin, 1983).

        maximise   Σ_i d_i (1 − q^k_i)     k_i: the units in range of zone i, each busy with probability q

    Args:
        minutes: Travel times, zones × posts.
        demand: d, for each zone.
        units: The size of the fleet.
        radius: One number, or one for each zone.
        busy: q, from 0 up to but not including 1.
        capacity: The units that a post holds: one number, one for each post, or None for no limit.
        method: "heuristic" swaps posts and states a Lagrangian bound; "exact" goes on to prove the optimum;
            "auto" does so unless the problem is large.
        time_limit: Seconds after which the best so far is returned, as it is on Ctrl-C.
        progress: Called now and then.
    """
    choice("method", method, ("auto", "exact", "heuristic"))
    in_range = checked_range(minutes, radius)
    weights = checked_demand(demand, len(in_range))
    units, room = checked_fleet(units, capacity, in_range.shape[1])
    busy = checked_busy(busy)
    swaps = _swaps(in_range, weights, units, busy, room)
    groups, worth = swaps.groups, swaps.worth
    exact = method == "exact" or (method == "auto" and len(groups.demand) * units <= _LARGEST_AUTO)

    with Limits(time_limit, progress) as limits:
        held = swaps.best(units, _KICKS_A_UNIT * units, limits)
        value = swaps.value(held)
        bound = lagrangian_bound(groups, worth, room, units, value, limits)
        limits.report("search", value, bound)
        if exact and relative_gap(value, bound) > PROVEN / 1000:
            solved, proven = solve_cover(groups, worth, room, held, limits)
            held, bound = max(held, solved, key=swaps.value), min(bound, proven)
    reached = in_range @ held
    value = float(weights @ (1 - busy**reached))
    coverage = share(float(weights[reached > 0].sum()), weights)
    return Layout(listed(held), value, max(bound, value), coverage, stopped=limits.stopped)


def expected_posts(in_range: Bools, demand: Floats, *, units: int, busy: float, room: Ints) -> list[int]:
    """The posts of `expected_cover`'s heuristic, for the engine: no clock, signal or solver has a say in them."""
    return listed(_swaps(in_range, demand, units, busy, room).best(units, _KICKS_A_UNIT * units, Limits()))


def _swaps(in_range: Bools, demand: Floats, units: int, busy: float, room: Ints) -> Swaps:
    worth = np.cumprod([1 - busy] + [busy] * units, dtype=np.float64)  # rounded alike everywhere, unlike a power
    return Swaps(group_zones(in_range[demand > 0], demand[demand > 0]), worth, room)


def checked_busy(busy: float) -> float:
    """The share of the time that a unit is busy."""
    busy = number("busy", busy)
    if busy >= 1:
        raise ModelError(
            f"busy is {busy:g}, but it is the share of its time that a unit is busy and must be below 1. "
            "If the calls take more time than the fleet has, add units."
        )
    return busy
