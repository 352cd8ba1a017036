"""The table's problem as its solvers see it. A table is an array of the units at each post, levels × posts."""

from dataclasses import dataclass

import numpy as np

from optimizer.compiled import Floats, Ints
from optimizer.covering.bounds import add_cover
from optimizer.covering.layout import SOLVER_SCALE
from optimizer.limits import Limits
from optimizer.mip import Program
from optimizer.zone_groups import ZoneGroups


@dataclass(frozen=True)
class Problem:
    """Rows run from level 0 to the whole fleet, and demand is a share of the total."""

    groups: ZoneGroups
    room: Ints
    weight: Floats  # of each level
    max_changes: Ints  # from each level to the next one above
    busy: float

    @property
    def units(self) -> int:
        return len(self.weight) - 1

    @property
    def single_cover(self) -> Floats:
        """The worth, in the sense of optimizer.covering.swaps, by which only a zone's first unit counts."""
        return np.array([1.0] + [0.0] * self.units)

    def coverage(self, table: Ints) -> Floats:
        """Of each level."""
        return np.array([self.groups.demand[self.groups.covers[held > 0].any(axis=0)].sum() for held in table])

    def objective(self, table: Ints) -> float:
        return float(self.weight @ self.coverage(table))

    def allows(self, table: Ints) -> bool:
        """Whether the table keeps the limit on changes."""
        return bool((np.maximum(0, table[:-1] - table[1:]).sum(axis=1) <= self.max_changes).all())


def solve_table(problem: Problem, start: Ints, limits: Limits, nodes: int | None) -> tuple[Ints, float]:
    """The integer program's table (`start` if it found none), and its bound."""
    levels = np.arange(problem.units + 1)
    program = Program(maximise=True)
    held = program.variables(np.zeros(start.shape), most=problem.room)
    program.constrain_sums(held, least=levels, most=levels)
    given_up = program.variables(np.zeros(start[1:].shape), most=np.inf, integer=False)
    program.constrain((1, held[:-1]), (-1, held[1:]), (-1, given_up), most=0)
    program.constrain_sums(given_up, most=problem.max_changes)
    for level in levels[1:]:
        if problem.weight[level] > 0:
            add_cover(program, problem.groups, SOLVER_SCALE * problem.weight[level : level + 1], held[level])
    solution = program.solve(limits, nodes=nodes, scale=SOLVER_SCALE)
    return solution.whole(held) if solution.found else start, solution.bound
