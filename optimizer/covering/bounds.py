"""How much the best layout can be worth, for the `worth` of optimizer.covering.swaps."""

import numpy as np

from optimizer.compiled import Floats, Ints
from optimizer.covering.layout import SOLVER_SCALE
from optimizer.limits import Limits
from optimizer.mip import Program, membership
from optimizer.zone_groups import ZoneGroups

_NEGLIGIBLE = 1e-10  # a unit that adds less than this share of the first one's worth gets no variable
_STEPS, _PATIENCE = 300, 10


def lagrangian_bound(groups: ZoneGroups, worth: Floats, room: Ints, units: int, known: float, limits: Limits) -> float:
    """Nearly the bound of the linear relaxation, with no solver. `known` is the worth of some layout.

    Each zone buys cover at a price and each post sells it. Any prices give a bound; subgradient steps lower it.
    """
    demand, covers = groups.demand, groups.covers.astype(np.float64)
    falling, running = -worth[:units], np.concatenate(([0], np.cumsum(worth[:units])))
    seats = np.repeat(np.arange(len(room)), np.minimum(room, units))
    bound, rate = float(demand.sum() * running[-1]), np.full(len(demand), worth[0] / 4)
    step, idle = 2.0, 0
    for _ in range(_STEPS):
        if bound - known <= _NEGLIGIBLE * bound or limits.reached:
            break
        bought = np.searchsorted(falling, -rate)
        earned = covers @ (rate * demand)
        sellers = seats[np.argsort(-earned[seats], kind="stable")[:units]]
        value = float(demand @ (running[bought] - rate * bought) + earned[sellers].sum())
        bound, idle = (value, 0) if value < bound else (bound, idle + 1)
        if idle == _PATIENCE:
            step, idle = step / 2, 0
        surplus = covers[sellers].sum(axis=0) - bought
        surplus[(rate == 0) & (surplus > 0)] = 0
        if not surplus.any():
            break
        rate = np.clip(rate - step * (value - known) / (demand @ surplus**2) * surplus, 0, worth[0])
    return max(bound, known)


def add_cover(program: Program, groups: ZoneGroups, worth: Floats, held: Ints) -> None:
    """Add to the objective the worth of the layout in the variables `held`.

    Since worth never grows with the units in range, a zone's variables fill up in order and need not be whole.
    """
    depth = np.count_nonzero(worth > _NEGLIGIBLE * worth[0])
    counted = program.variables(np.outer(groups.demand, worth[:depth]), integer=False)
    of_group = membership(np.repeat(np.arange(len(groups.demand)), depth), len(groups.demand))
    program.constrain((groups.covers.T, held), (-of_group, counted), least=0)


def solve_cover(
    groups: ZoneGroups, worth: Floats, room: Ints, start: Ints, limits: Limits, nodes: int | None = None
) -> tuple[Ints, float]:
    """The solver's layout of as many units as `start` has (`start` if it found none), and its bound."""
    units = int(start.sum())
    program = Program(maximise=True)
    held = program.variables(np.zeros(len(room)), most=room)
    program.constrain_sums(held, least=units, most=units)
    scale = SOLVER_SCALE / float(groups.demand.sum() * worth[0])
    add_cover(program, groups, scale * worth[:units], held)
    solution = program.solve(limits, nodes=nodes, scale=scale)
    return solution.whole(held) if solution.found else start, solution.bound
