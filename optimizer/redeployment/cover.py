"""What a geography and its two standards mean for any fleet: prepared once, searched many times."""

import math

import numpy as np

from optimizer.compiled import Floats
from optimizer.zone_groups import group_zones


class Cover:
    """The zones that each post reaches within r1 (`near`) and within r2 (`far`).

    Demand is rounded to a binary grid 2^-48 of its total. Every sum of it is then exact, so gains can be added and
    taken back for ever without drift, and in any order on any machine.
    """

    def __init__(
        self, minutes: Floats, demand: Floats, *, r1: float | Floats, r2: float | Floats, alpha: float
    ) -> None:
        magnitude = math.frexp(float(np.sum(demand)) or 1.0)[1]
        quantum = math.ldexp(1.0, magnitude - 48)
        demand = np.round(np.asarray(demand, dtype=np.float64) / quantum) * quantum
        near, far = (minutes <= np.reshape(radius, (-1, 1)) for radius in (r1, r2))
        unreachable = ~far.any(axis=1)

        self.posts: int = minutes.shape[1]
        self.total = float(demand.sum())
        self.grain = math.ldexp(1.0, magnitude - 32)  # demands closer than this rank as equal: 0.1 + 0.2 is 0.3
        self.required = alpha * self.total - self.grain
        self.near = group_zones(near[demand > 0], demand[demand > 0])
        self.far = group_zones(far, demand)
        self.unreachable_demand = float(demand[unreachable].sum())
        self.unreachable_zones = int(unreachable.sum())

        # The outer standard binds a zone with no demand too, so the search gives every zone a little weight.
        self.far_weight = self.far.demand + self.far.zones * math.ldexp(1.0, magnitude - 10 - len(demand).bit_length())
        self.near_by_post = np.array([self.near.demand[covered].sum() for covered in self.near.covers])
        self.far_by_post = np.array([self.far_weight[covered].sum() for covered in self.far.covers])
