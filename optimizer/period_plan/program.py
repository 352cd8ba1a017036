"""The period plan as a mixed-integer program, in which a flow of identical units replaces the paper's unit index."""

from collections.abc import Iterator

import numpy as np

from optimizer.compiled import Bools, Ints
from optimizer.limits import Limits
from optimizer.mip import Program, membership
from optimizer.period_plan.costs import Best, relocate, serve
from optimizer.period_plan.problem import Problem
from optimizer.period_plan.relaxation import Relaxation


def add_service(program: Program, problem: Problem, period: int, opened: Ints, allowed: Bools, weight: float) -> Ints:
    """Assign the zones to the `opened` variables by the `allowed` pairs. Whole posts make the assignments whole."""
    posts, zones = np.nonzero(allowed)
    required, room = problem.required[period], problem.room[period]
    assigned = program.variables(weight * problem.service[period, posts, zones], integer=False)
    program.constrain((membership(zones, len(required)), assigned), least=required, most=required)
    program.constrain((1, assigned), (-1, opened[posts]), most=0)
    if (allowed.sum(axis=1) > room).any():
        program.constrain((membership(posts, problem.posts), assigned), (np.diag(-room), opened), most=0)
    return assigned


def add_moves(
    program: Program, problem: Problem, period: int, before: Ints, after: Ints, allowed: Bools, weight: float
) -> Ints:
    """Carry the units from the posts `before` the period's start to those `after` it, by the `allowed` moves."""
    origins, targets = np.nonzero(allowed)
    moved = program.variables(weight * problem.drive[origins, targets], most=np.inf, integer=False)
    places = problem.posts + 1
    for ends, opened, at_depot in ((origins, before, problem.depot_before), (targets, after, problem.depot_after)):
        fixed = np.append(np.zeros(problem.posts), at_depot[period])
        waiting = -membership(np.arange(problem.posts), places)
        program.constrain((membership(ends, places), moved), (waiting, opened), least=fixed, most=fixed)
    return moved


def cost_weight(best: Best) -> float:
    """A factor that brings costs to a size where the solver's fixed tolerances do no harm, whatever their unit."""
    return 1e4 / best.cost_scale


def open_choices(problem: Problem, best: Best, relaxation: Relaxation) -> Iterator[tuple[Bools, Bools]]:
    """For each period, the assignments and the moves that a plan no dearer than the best could make."""
    for period in range(problem.periods):
        service, moves = relaxation.service_excess(problem, period), relaxation.move_excess(problem, period)
        yield service <= _allowance(best, relaxation), moves <= _allowance(best, relaxation)


def branch(problem: Problem, best: Best, relaxation: Relaxation, limits: Limits, nodes: int | None = None) -> None:
    """Solve over the choices that are still open, to a proof or for a count of branching `nodes`."""
    program, weight = Program(), cost_weight(best)
    opened = program.variables(np.zeros(best.opened.shape), most=relaxation.post_excess <= _allowance(best, relaxation))
    program.constrain_sums(opened, least=problem.units, most=problem.units)
    # SCIP ignores a hint that leaves most variables open, so it gets the whole of the best plan.
    variables, values = [opened.ravel()], [best.opened.ravel().astype(np.int64)]
    for period, (assignments, moves) in enumerate(open_choices(problem, best, relaxation)):
        variables.append(add_service(program, problem, period, opened[period], assignments, weight))
        values.append(_assignments_in_use(problem, best.opened, period)[assignments])
        if problem.periods > 1:
            in_use = np.zeros(moves.shape, np.int64)
            np.add.at(in_use, relocate(problem, best.opened, period), 1)
            variables.append(add_moves(program, problem, period, opened[period - 1], opened[period], moves, weight))
            values.append(in_use[moves])

    hint = np.concatenate(variables), np.concatenate(values)
    solution = program.solve(limits, hint=hint, nodes=nodes, scale=weight)
    if solution.found:
        best.offer(solution.whole(opened) > 0)
        best.bound = best.cost if solution.status == "optimal" else max(best.bound, solution.bound)


def _allowance(best: Best, relaxation: Relaxation) -> float:
    """The gap, with a margin so that rounding cannot rule out the best plan itself."""
    return best.cost - relaxation.bound + 1e-7 * best.cost_scale


def _assignments_in_use(problem: Problem, opened: Bools, period: int) -> Ints:
    posts = np.flatnonzero(opened[period])
    _, held = serve(problem, period, posts)
    zones, seats = np.nonzero(held >= 0)
    in_use = np.zeros(problem.service[period].shape, np.int64)
    in_use[posts[held[zones, seats]], zones] = 1
    return in_use
