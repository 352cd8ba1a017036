"""The redeployment model on plain arrays."""

from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from optimizer.arguments import array, ceilings, choice, count, number, one_or_array, radii, whole
from optimizer.compiled import Floats, Ints
from optimizer.errors import ModelError
from optimizer.limits import Limits, OnProgress
from optimizer.redeployment.cover import Cover
from optimizer.redeployment.exact import solve_exactly
from optimizer.redeployment.heuristic import default_steps, improve, seat_the_rest
from optimizer.redeployment.result import Redeployment, evaluate

_FEWEST_STEPS = 2000  # a single call can afford more than the engine, which searches at every event


def redeploy(
    minutes: ArrayLike,
    demand: ArrayLike,
    at: ArrayLike,
    *,
    r1: ArrayLike,
    r2: ArrayLike,
    alpha: float,
    capacity: ArrayLike = 1,
    penalty: ArrayLike | None = None,
    max_moves: int | None = None,
    method: Literal["tabu", "exact"] = "tabu",
    effort: float = 1.0,
    seed: int = 0,
    time_limit: float | None = None,
    progress: OnProgress | None = None,
) -> Redeployment:
    """Choose a post for each free unit, by the double standard of Gendreau, Laporte and Semet (2001).

        maximise   Σ_i λ_i x²_i − Σ_jl M_jl y_jl     the demand with two units within r1, less the penalties
        such that  every zone has a unit within r2
                   Σ_i λ_i x¹_i ≥ α Σ_i λ_i          a share α of the demand has a unit within r1
                   Σ_l y_jl ≤ p_j                    no post holds more than its capacity

    When the two standards cannot hold, the result is not `feasible`. It then leaves the least demand beyond r2, then
    the fewest zones, then falls least short of α, and only then has the largest objective. Among equal layouts the
    search takes the one with fewer moves.

    It departs from the paper in these ways:

    - The search starts from where the units stand, not from a rounded linear relaxation.
    - It prices the standards, where the paper restores each by a chain of moves. Chains here lower the penalties.
    - It models the cap on moved units, which the paper only names.
    - There may be more units than posts.

    Args:
        minutes: Travel times, zones × posts. Infinite where there is no road.
        demand: λ, for each zone.
        at: Each unit's post now, -1 for none. Giving such a unit a post is not a move.
        r1: The inner radius: one number, or one for each zone.
        r2: The outer radius, likewise.
        alpha: α, from 0 to 1.
        capacity: p, the units that a post holds: one number, or one for each post.
        penalty: M, units × posts, in units of demand. The entry of a unit that stays is charged too. One number is
            the price of any move.
        max_moves: The most units that may leave their post.
        method: "tabu" searches for a fixed number of steps. "exact" solves the integer program and sets `bound`.
        effort: Scales the steps of the search.
        seed: The same seed gives the same search.
        time_limit: Seconds after which the exact method returns its best, as it does on Ctrl-C.
        progress: Called now and then by the exact method.
    """
    choice("method", method, ("tabu", "exact"))
    cover = checked_cover(minutes, demand, r1, r2, alpha)
    now = whole("at", array("at", at, {"units": None}, least=-1, most=cover.posts - 1, empty=True))
    room = ceilings("capacity", capacity, {"posts": cover.posts}, enough=len(now))
    prices = _penalties(penalty, now, cover.posts)
    most_moves = len(now) if max_moves is None else count("max_moves", max_moves)
    steps = round(number("effort", effort) * max(_FEWEST_STEPS, default_steps(len(now), cover.posts)))
    seed = count("seed", seed)

    start = evaluate(cover, now, _within_capacity(now, room, prices, most_moves), prices)
    if method == "tabu":
        return improve(cover, now, start, room, prices, most_moves, steps, seed)
    if len(now) == 0:
        return replace(start, bound=start.objective)
    with Limits(time_limit, progress) as limits:
        return solve_exactly(cover, now, start, room, prices, most_moves, limits)


def checked_cover(minutes: ArrayLike, demand: ArrayLike, r1: ArrayLike, r2: ArrayLike, alpha: float) -> Cover:
    """A `Cover` from arguments that a user gave."""
    travel = array("minutes", minutes, {"zones": None, "posts": None}, infinite=True)
    zones = len(travel)
    inner, outer = radii("r1", r1, zones), radii("r2", r2, zones)
    if (inner > outer).any():
        zone = np.argmax(inner > outer)
        raise ModelError(f"r1 ({inner[zone]:g}) is larger than r2 ({outer[zone]:g}), but r1 is the inner radius.")
    weights = one_or_array("demand", demand, {"zones": zones})
    return Cover(travel, weights, r1=inner, r2=outer, alpha=number("alpha", alpha, most=1))


def _penalties(penalty: ArrayLike | None, at: Ints, posts: int) -> Floats:
    if penalty is None or not np.iterable(penalty):
        is_move = (at[:, None] >= 0) & (at[:, None] != np.arange(posts))
        return np.where(is_move, 0.0 if penalty is None else number("penalty", penalty), 0.0)
    return array("penalty", penalty, {"units": len(at), "posts": posts}, least=-np.inf, empty=True)


def _within_capacity(at: Ints, capacity: Ints, penalty: Floats, max_moves: int) -> Ints:
    """Posts for all units, with no more moves than overfull posts force."""
    if capacity.sum() < len(at):
        raise ModelError(
            f"The posts hold {capacity.sum()} units, but there are {len(at)}. Raise capacity or add posts."
        )
    posts = at.copy()
    for post in np.unique(at[at >= 0]):
        posts[np.flatnonzero(at == post)[capacity[post] :]] = -1
    surplus = posts != at
    if surplus.sum() > max_moves:
        raise ModelError(
            f"There are more units at post {at[surplus][0]} than it holds: {surplus.sum()} must move in all, "
            f"but max_moves is {max_moves}. Raise capacity or max_moves."
        )
    return seat_the_rest(posts, capacity, penalty)
