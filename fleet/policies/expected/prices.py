"""What a move must gain, in calls reached in time. The price rations each crew's budget of moves."""

import math

import numpy as np

from fleet.problem import Problem
from fleet.situation import NO_POST
from optimizer.compiled import Floats

MOVE_PRICE = 0.031
"""For a budget of one move and a load of one call an hour for each unit, when USUAL_SPENT of the budget is gone."""
USUAL_SPENT = 0.6
THRIFT = 5.0
"""The logarithm of the price rises by this much as the free units go from a whole budget to none."""
MINUTE_PRICE = 0.00002
"""For each minute of any drive to a post. It only settles near ties."""


def costs_of(problem: Problem, calls_per_hour: float) -> Floats:
    """Units × posts. Infinite where a rule or the budget forbids the move."""
    situation, budget = problem.situation, problem.geography.region.policy.moves_per_shift
    load = calls_per_hour / (len(situation.free) + len(situation.busy))
    price = math.inf
    if budget:
        spent = sum(min(len(unit.moves), budget) for unit in situation.free) / len(situation.free) / budget
        price = MOVE_PRICE * math.sqrt(load) / budget * math.exp(THRIFT * (spent - USUAL_SPENT))

    prices = [
        0.0 if unit.post == NO_POST else price if len(unit.moves) < budget else math.inf for unit in situation.free
    ]
    costs = np.where(problem.allowed, np.array(prices)[:, None], math.inf)
    for row, post in enumerate(problem.current):
        if post != NO_POST:
            costs[row, post] = 0.0
    return costs + MINUTE_PRICE * problem.drive_minutes
