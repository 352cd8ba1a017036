"""Generated period plans, drawn as Boctor, Carpentier and Ruiz (2011) describe theirs."""

import numpy as np
from scipy.spatial.distance import cdist

from optimizer.errors import ModelError
from optimizer.limits import Limits
from optimizer.period_plan.construction import construct_all
from optimizer.period_plan.costs import Best
from optimizer.period_plan.feasibility import make_feasible
from optimizer.period_plan.population import Population
from optimizer.period_plan.problem import Problem


def generate(zones, seed):
    """Arguments for `period_plan`: three periods, a post in every zone, a central depot, the smallest fleets."""
    random = np.random.default_rng([zones, seed])
    points = random.uniform(0, 100, (zones, 2))
    demand = random.integers(1, 11, (3, zones))
    distance = cdist(points, points)
    required = np.where(demand <= 8, 1, 2)
    zones_per_unit = int(random.integers(5, 11))
    arguments = {
        "distance": distance,
        "post_distance": distance,
        "demand": demand,
        "units": -(-required.sum(axis=1) // zones_per_unit),
        "radius": max(float(random.integers(30, 41)), np.sort(distance)[:, 1].max()),
        "zones_per_unit": zones_per_unit,
        "required": required,
        "depot_distance": cdist(points, [[50, 50]])[:, 0],
    }
    for period in range(3):
        while not _is_enough(arguments, period):
            arguments["units"][period] += 1
    return arguments


def _is_enough(arguments, period):
    own = {name: arguments[name][[period]] for name in ("demand", "units", "required")}
    problem = Problem.checked(**arguments | own)
    best = Best(problem, construct_all(problem))
    Population(problem, best, np.random.default_rng(0), Limits()).descend()
    try:
        make_feasible(problem, best, Limits())
    except ModelError:
        return False
    return True
