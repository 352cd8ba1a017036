"""What a choice of posts costs: the best assignments in each period, and the least driving between periods."""

import numpy as np

from optimizer.compiled import Bools, Floats, Ints
from optimizer.period_plan.problem import Problem
from optimizer.period_plan.transport import EVERY_SLOT, assign

_MOVE_TIE_BREAK = 1e-12


def serve(
    problem: Problem, period: int, posts: Ints, price: Floats | None = None, cutoff: float = np.inf
) -> tuple[float, Ints]:
    """The cost of serving a period from `posts`, and each zone's slots among them; `len(posts)` is no unit.

    `price` warms the start and is updated. The cost is infinite if it is found to exceed `cutoff`.
    """
    required = problem.required[period]
    held = np.full((len(required), required.max()), -1, np.int64)
    price = np.zeros(len(posts)) if price is None else price
    service, room = problem.service[period], problem.room[period]
    return assign(service, required, room, problem.unserved_cost, posts, price, held, EVERY_SLOT, cutoff), held


def relocate(problem: Problem, opened: Bools, period: int) -> tuple[Ints, Ints]:
    """Where each unit comes from and goes to as a period starts. `problem.posts` stands for the depot."""
    from scipy.optimize import linear_sum_assignment

    origins = np.append(np.flatnonzero(opened[period - 1]), np.full(problem.depot_before[period], problem.posts))
    targets = np.append(np.flatnonzero(opened[period]), np.full(problem.depot_after[period], problem.posts))
    # Of two equally long ways, take the one that disturbs fewer crews.
    disturbance = _MOVE_TIE_BREAK * (problem.drive.max() or 1.0) * (origins[:, None] != targets)
    rows, columns = linear_sum_assignment(problem.drive[np.ix_(origins, targets)] + disturbance)
    return origins[rows], targets[columns]


def total_cost(problem: Problem, opened: Bools) -> float:
    """Service and moves together; at least `problem.unserved_cost` if a zone goes short."""
    return sum(
        serve(problem, period, np.flatnonzero(opened[period]))[0]
        + float(problem.drive[relocate(problem, opened, period)].sum())
        for period in range(problem.periods)
    )


class Best:
    """The cheapest plan so far, and the highest bound."""

    def __init__(self, problem: Problem, opened: Bools) -> None:
        self._problem = problem
        self.opened = opened.copy()
        self.cost = total_cost(problem, opened)
        self.bound = 0.0

    @property
    def feasible(self) -> bool:
        return self.cost < self._problem.unserved_cost

    @property
    def proven(self) -> bool:
        return self.cost - self.bound <= 1e-7 * self.cost

    @property
    def cost_scale(self) -> float:
        """The cost without the price of missing assignments, and never zero."""
        price = self._problem.unserved_cost
        return rest if (rest := self.cost % price) > 1e-12 * price else price

    @property
    def figures(self) -> tuple[float | None, float]:
        """The objective and the bound, for a report of progress."""
        return self.cost if self.feasible else None, min(self.bound, self.cost)

    def offer(self, opened: Bools) -> float:
        """Keep this plan if it is cheaper. Returns its cost."""
        cost = total_cost(self._problem, opened)
        if cost < self.cost:
            self.opened, self.cost = opened.copy(), cost
        return cost
