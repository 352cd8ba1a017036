"""The fewest units that cover every zone."""

import math

import numpy as np
from numpy.typing import ArrayLike

from optimizer.arguments import ceilings, one_or_array, whole
from optimizer.compiled import Bools, Ints
from optimizer.covering.layout import PROVEN, Layout, checked_range, listed
from optimizer.errors import ModelError
from optimizer.limits import Limits, OnProgress
from optimizer.mip import Program
from optimizer.zone_groups import equal_rows


def set_cover(
    minutes: ArrayLike,
    *,
    radius: ArrayLike,
    required: ArrayLike = 1,
    capacity: ArrayLike = 1,
    time_limit: float | None = 60.0,
    progress: OnProgress | None = None,
) -> Layout:
    """The fewest units that leave no zone uncovered (Toregas, Swain, ReVelle and Bergman, 1971).

        minimise   Σ_j x_j     such that   Σ_{j covers i} x_j ≥ required_i,   x_j ≤ capacity_j

    `minutes` is zones × posts. `radius` and `required` are one number or one for each zone, and `capacity` one number
    or one for each post. The objective is the number of units. It is solved exactly; after `time_limit` seconds or on
    Ctrl-C, the best so far is returned with its bound.
    """
    in_range = checked_range(minutes, radius)
    needed = whole("required", one_or_array("required", required, {"zones": len(in_range)}))
    room = ceilings("capacity", capacity, {"posts": in_range.shape[1]}, enough=needed.max())
    _refuse_uncoverable(in_range @ room, needed)

    first, kind = equal_rows(in_range)
    rows, row_needs = in_range[first], np.zeros(len(first), dtype=np.int64)
    np.maximum.at(row_needs, kind, needed)
    held, bound = _greedy(rows, row_needs, room), float(needed.max())
    with Limits(time_limit, progress) as limits:
        if held.sum() > bound:
            program = Program()
            opened = program.variables(np.ones(len(room)), most=room)
            program.constrain((rows, opened), least=row_needs)
            solution = program.solve(limits, hint=(opened, held))
            if solution.found and solution.objective < held.sum():
                held = solution.whole(opened)
            bound = max(bound, solution.bound)
    coverage = float(np.mean(in_range @ held > 0))
    return Layout(listed(held), float(held.sum()), float(math.ceil(bound - PROVEN)), coverage, stopped=limits.stopped)


def _refuse_uncoverable(possible: Ints, needed: Ints) -> None:
    short = np.flatnonzero(possible < needed)
    if len(short):
        others = f", and {len(short) - 1} more are short too" if len(short) > 1 else ""
        raise ModelError(
            f"The posts within the radius of zone {short[0]} have room for {possible[short[0]]} where it requires "
            f"{needed[short[0]]}{others}. Widen the radius, add a post there, raise capacity or require less."
        )


def _greedy(rows: Bools, needed: Ints, room: Ints) -> Ints:
    held, missing = np.zeros_like(room), needed.copy()
    while (missing > 0).any():
        post = (rows[missing > 0].sum(axis=0) * (held < room)).argmax()
        held[post] += 1
        missing -= rows[:, post]
    return held
