"""A handful of annealed plans, bred with each other.

One cooling gets some parts of the map right and others wrong, and a longer one does little better. So a child takes
the posts round a random point from one plan and the rest from another, and is cooled briefly to mend the seam.
"""

import numpy as np

from optimizer.compiled import Bools
from optimizer.limits import Limits
from optimizer.period_plan.anneal import anneal
from optimizer.period_plan.costs import Best
from optimizer.period_plan.problem import Problem

_SIZE, _MOST_CHILDREN, _PATIENCE = 10, 120, 50
_FOUNDER_HEAT, _CHILD_HEAT = 0.08, 0.02
_DESCENT_SWEEPS, _FOUNDER_SWEEPS, _CHILD_SWEEPS = 50, 300, 100
"""Steps for each unit and period."""


class Population:
    """Every plan that it makes is offered to `best`."""

    def __init__(self, problem: Problem, best: Best, random: np.random.Generator, limits: Limits) -> None:
        self._problem, self._best, self._random, self._limits = problem, best, random, limits
        self._plans: dict[float, Bools] = {}
        """By cost, which also keeps copies out."""

    def descend(self) -> None:
        """Improve the best plan quickly, at a low temperature."""
        self._add(self._best.opened, _DESCENT_SWEEPS, _CHILD_HEAT)

    def evolve(self, start: Bools) -> None:
        """Fill the population from `start`, and breed until the best plan has long stopped improving."""
        for founder in range(_SIZE):
            if self._best.proven or self._limits.reached:
                return
            self._add(start if founder % 2 else self._best.opened, _FOUNDER_SWEEPS, _FOUNDER_HEAT)
        improved = 0
        for child in range(_MOST_CHILDREN):
            if len(self._plans) < 2 or child - improved > _PATIENCE or self._best.proven or self._limits.reached:
                return
            cost = self._best.cost
            self._add(self._cross(), _CHILD_SWEEPS, _CHILD_HEAT)
            improved = child if self._best.cost < cost else improved

    def _add(self, plan: Bools, sweeps: int, heat: float) -> None:
        problem, best = self._problem, self._best
        placed = int(problem.units.sum())
        if placed and problem.posts > 1:
            unit_cost = best.cost_scale / placed
            plan = anneal(
                problem, plan, self._random, self._limits, steps=sweeps * placed, heat=heat, unit_cost=unit_cost
            )
        self._plans[best.offer(plan)] = plan
        if len(self._plans) > _SIZE:
            del self._plans[max(self._plans)]
        self._limits.report("search", *best.figures)

    def _cross(self) -> Bools:
        plans = list(self._plans.values())
        inner, outer = (plans[parent] for parent in self._random.choice(len(plans), 2, replace=False))
        centre = self._random.integers(self._problem.posts)
        outwards = np.append(centre, self._problem.neighbours[centre])
        inside = outwards[: int(len(outwards) * self._random.uniform(0.15, 0.5)) + 1]
        child = np.zeros(inner.shape, np.bool_)
        child[:, inside] = inner[:, inside]
        for period, units in enumerate(self._problem.units):
            inwards = outwards[::-1][(outer[period] & ~child[period])[outwards[::-1]]]
            child[period, inwards[: units - child[period].sum()]] = True
        return child
