"""The period plan as a mixed-integer program, in which a flow of identical units replaces the paper's unit index."""

import numpy as np

from optimizer.compiled import Bools, Floats, Ints
from optimizer.limits import Limits
from optimizer.mip import Program, membership
from optimizer.period_plan.costs import Best, relocate, serve
from optimizer.period_plan.problem import Problem
from optimizer.period_plan.relaxation import Relaxation


def add_service(program: Program, problem: Problem, period: int, opened: Ints, allowed: Bools, weight: float) -> None:
    """Assign the zones to the `opened` variables by the `allowed` pairs. Whole posts make the assignments whole."""
    posts, zones = np.nonzero(allowed)
    required, room = problem.required[period], problem.room[period]
    assigned = program.variables(weight * problem.service[period, posts, zones], integer=False)
    program.constrain((membership(zones, len(required)), assigned), least=required, most=required)
    program.constrain((1, assigned), (-1, opened[posts]), most=0)
    if (allowed.sum(axis=1) > room).any():
        program.constrain((membership(posts, problem.posts), assigned), (np.diag(-room), opened), most=0)


def add_moves(
    program: Program, problem: Problem, period: int, before: Ints, after: Ints, allowed: Bools, weight: float
) -> None:
    """Carry the units from the posts `before` the period's start to those `after` it, by the `allowed` moves."""
    origins, targets = np.nonzero(allowed)
    moved = program.variables(weight * problem.drive[origins, targets], most=np.inf, integer=False)
    places = problem.posts + 1
    for ends, opened, at_depot in ((origins, before, problem.depot_before), (targets, after, problem.depot_after)):
        fixed = np.append(np.zeros(problem.posts), at_depot[period])
        waiting = -membership(np.arange(problem.posts), places)
        program.constrain((membership(ends, places), moved), (waiting, opened), least=fixed, most=fixed)


def cost_weight(best: Best, problem: Problem) -> float:
    """A factor that brings costs to a size where the solver's fixed tolerances do no harm, whatever their unit."""
    return 1e4 / (best.cost % problem.unserved_cost or problem.unserved_cost)


def branch(
    problem: Problem,
    best: Best,
    relaxation: Relaxation,
    limits: Limits,
    *,
    most_variables: int | None = None,
    nodes: int | None = None,
) -> None:
    """Solve over the choices that a cheaper plan could make, or over the `most_variables` most promising of them."""
    periods = range(problem.periods)
    service = [relaxation.service_excess(problem, period) for period in periods]
    moves = [relaxation.move_excess(problem, period) for period in periods] if problem.periods > 1 else []
    allowance = _allowance(service + moves, best.cost - relaxation.bound, most_variables)
    weight = cost_weight(best, problem)

    program = Program()
    opened = program.variables(np.zeros(best.opened.shape), most=(relaxation.post_excess <= allowance) | best.opened)
    program.constrain_sums(opened, least=problem.units, most=problem.units)
    for period, excess in enumerate(service):
        allowed = (excess <= allowance) | _assignments_in_use(problem, best.opened, period)
        add_service(program, problem, period, opened[period], allowed, weight)
    for period, excess in enumerate(moves):
        allowed = excess <= allowance
        allowed[relocate(problem, best.opened, period)] = True
        add_moves(program, problem, period, opened[period - 1], opened[period], allowed, weight)

    solution = program.solve(limits, hint=(opened, best.opened), nodes=nodes, scale=weight)
    if solution.found:
        best.offer(solution.whole(opened) > 0)
        # A plan that makes a choice left out here costs more than the allowance above the relaxation.
        best.bound = max(best.bound, min(solution.bound, relaxation.bound + allowance))


def _allowance(excesses: list[Floats], gap: float, most_variables: int | None) -> float:
    promising = np.concatenate([excess[excess <= gap] for excess in excesses])
    if most_variables is None or len(promising) <= most_variables:
        return gap
    return float(np.nextafter(np.partition(promising, most_variables)[most_variables], -np.inf))


def _assignments_in_use(problem: Problem, opened: Bools, period: int) -> Bools:
    posts = np.flatnonzero(opened[period])
    _, held = serve(problem, period, posts)
    zones, seats = np.nonzero(held >= 0)
    in_use = np.zeros(problem.service[period].shape, np.bool_)
    in_use[posts[held[zones, seats]], zones] = True
    return in_use
