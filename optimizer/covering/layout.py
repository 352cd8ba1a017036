"""The answer of a static model, and the arguments that those models share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from optimizer.arguments import array, ceilings, count, one_or_array, radii
from optimizer.compiled import Bools, Floats, Ints
from optimizer.errors import ModelError
from optimizer.limits import Stop, relative_gap

PROVEN = 1e-6  # a relative gap that the solver's own tolerances cannot tell from none
SOLVER_SCALE = 1e6  # those tolerances are partly absolute, so every objective is brought to about this size


class Bounded:
    """A result that knows how good the best one can be."""

    objective: float
    bound: float

    @property
    def gap(self) -> float:
        """The most by which the objective can miss the optimum, as a share."""
        return relative_gap(self.objective, self.bound)

    @property
    def optimal(self) -> bool:
        """Whether the result is proven to be the best."""
        return self.gap <= PROVEN


@dataclass(frozen=True)
class Layout(Bounded):
    """Where the units wait."""

    posts: list[int]  # sorted, one for each unit: a post that holds several is repeated
    objective: float
    bound: float  # no layout has a better objective
    coverage: float | None  # the share of the demand with a unit in range; None for a model with no radius
    feasible: bool = True
    stopped: Stop | None = None  # why the work was cut short, if it was


def listed(held: Ints) -> list[int]:
    """From the units at each post to the post of each unit."""
    return [int(post) for post in np.repeat(np.arange(len(held)), held)]


def share(part: float, demand: Floats) -> float:
    """`part` of the demand, from 0 to 1."""
    return min(1.0, part / float(demand.sum()))


def checked_range(minutes: ArrayLike, radius: ArrayLike) -> Bools:
    """Which posts cover which zones."""
    travel = array("minutes", minutes, {"zones": None, "posts": None}, infinite=True)
    return travel <= radii("radius", radius, len(travel))[:, None]


def checked_demand(demand: ArrayLike, zones: int) -> Floats:
    """The demand of each zone, of which there must be some."""
    weights = one_or_array("demand", demand, {"zones": zones})
    if not weights.any():
        raise ModelError("demand is 0 in every zone, so no post is better than another. Give some zone a demand.")
    return weights


def checked_fleet(units: int, capacity: ArrayLike | None, posts: int) -> tuple[int, Ints]:
    """The number of units and the room at each post, which must be enough. No capacity is no limit."""
    units = count("units", units, least=1)
    room = ceilings("capacity", units if capacity is None else capacity, {"posts": posts}, enough=units)
    if room.sum() < units:
        raise ModelError(
            f"There are {units} units, but the {posts} posts have room for {room.sum()}. "
            "Use fewer units or more posts, or let a post hold several where the model has a capacity."
        )
    return units, room
