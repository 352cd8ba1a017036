"""What moves cost, in late urgent calls."""

import math

import numpy as np

from fleet.region.parameters import Parameters
from optimizer.compiled import Bools, Floats, Ints, compiled

CREW_BUDGETS = 2
"""In any 12 hours a crew may use its own budget and one other crew's."""
DEAD_END_PRICE = 10.0
"""More than any route can gain, so that such a post is taken only when all others are full."""
FULL_LOAD = 1.0
"""Calls an hour for each unit. The prices of moves and km grow with the load up to this, as cover's worth does."""
WIDTH_SCALES = 0.5, 2.0
"""The widths of the regions on which the price of a kilometre was fitted. Others count as the nearer of these."""


def km_price(parameters: Parameters, width_scales: float) -> float:
    """At full load. A region's width is the root mean square distance of its calls from their centre."""
    return float(parameters.km_price / np.clip(width_scales, *WIDTH_SCALES) ** parameters.width_power)


@compiled
def move_price(base: float, thrift: float, load: float, moves_per_shift: int, saved_shifts: float) -> float:
    """It rations the fleet's budget of moves. `load` is the usual calls an hour for each unit on duty."""
    usual = base * math.sqrt(min(load, FULL_LOAD)) / moves_per_shift
    return usual * math.exp(-thrift * saved_shifts)


@compiled
def post_costs(
    drive_costs: Floats, load: float, sites: Ints, at: Ints, allowed: Bools, dead_ends: Bools, price: float
) -> Floats:
    """Units × posts, from the sites × posts of the drives. Only a unit that has a post pays the price to change it."""
    costs = np.empty(allowed.shape)
    for unit in range(len(costs)):
        for post in range(len(dead_ends)):
            cost = min(load, FULL_LOAD) * drive_costs[sites[unit], post]
            if post != at[unit]:
                cost += DEAD_END_PRICE * dead_ends[post] + (price if at[unit] >= 0 else 0.0)
            costs[unit, post] = cost if allowed[unit, post] or post == at[unit] else np.inf
    return costs
