"""The plan as a flow of units through posts and calls.

A post has a node for each moment at which a call within its reach comes, and one for the end. Units wait from node to
node, leave for a call, and return to the first node after their arrival. That arrival depends on the post that they
left, so a call has a node for each such post, nearest first. A unit may slide down these, and a return is drawn only
from the last one that still makes its node: one or two arcs for each call and post, not one for each pair of posts.
"""

from dataclasses import dataclass

import numpy as np

from optimizer.compiled import Ints
from optimizer.hindsight.problem import Choices, Problem
from optimizer.limits import Limits
from optimizer.mip import Program, membership


@dataclass(frozen=True)
class _Layout:
    """The nodes, and the departures: each pair of a call and a post within reach, by call and then by nearness."""

    node_at: Ints
    """(Calls + 1) × posts: the post's first node at or after the call."""
    node_post: Ints
    call: Ints
    post: Ints


@dataclass(frozen=True)
class _Flow:
    """The variables of one type of unit."""

    present: Ints
    leaves: Ints
    returns: Ints
    return_call: Ints
    return_post: Ints


def best_flow(problem: Problem, limits: Limits, stage: str) -> tuple[Choices | None, float]:
    """The best plan that the solver finds within the limits, if any, and a bound on the cost."""
    if not problem.reaches.any():
        return None, float(problem.penalty.sum())
    layout, program = _lay_out(problem), Program()
    types = np.flatnonzero(problem.units).tolist()
    flows = {unit_type: _add_flow(program, problem, layout, unit_type) for unit_type in types}
    unserved = program.variables(problem.penalty)
    by_call = membership(layout.call, len(problem.times))
    program.constrain((1, unserved), *((by_call, flow.leaves) for flow in flows.values()), least=1, most=1)
    if len(flows) > 1:
        program.constrain(*((1, flow.present) for flow in flows.values()), most=problem.capacity[layout.node_post])

    solution = program.solve(limits, stage=stage)
    if not solution.found:
        return None, solution.bound
    choices = Choices.none(len(problem.times))
    for unit_type, flow in flows.items():
        left, returned = solution.whole(flow.leaves) > 0, solution.whole(flow.returns) > 0
        choices.unit_type[layout.call[left]] = unit_type
        choices.from_post[layout.call[left]] = layout.post[left]
        choices.to_post[flow.return_call[returned]] = flow.return_post[returned]
    return choices, problem.cost(choices) if solution.status == "optimal" else solution.bound


def _lay_out(problem: Problem) -> _Layout:
    times = np.append(problem.times, np.inf)
    moments = [np.unique(times[np.append(reaches, True)]) for reaches in problem.reaches.T]
    node_post = np.repeat(np.arange(problem.posts), [len(own) for own in moments])
    first_node = np.searchsorted(node_post, np.arange(problem.posts))
    node_at = first_node + np.column_stack([np.searchsorted(own, times) for own in moments])
    call, post = np.nonzero(problem.reaches)
    order = np.lexsort((problem.out_minutes[call, post], call))
    return _Layout(node_at, node_post, call[order], post[order])


def _add_flow(program: Program, problem: Problem, layout: _Layout, unit_type: int) -> _Flow:
    call, post, every_post = layout.call, layout.post, np.arange(problem.posts)
    nodes, departures = len(layout.node_post), len(call)
    arrival = layout.node_at[problem.next_call(unit_type, call[:, None], post[:, None], every_post), every_post]
    farthest = np.append(call[1:] != call[:-1], True)
    last_to_make_it = farthest[:, None] | (arrival != np.roll(arrival, -1, axis=0))
    source, target = np.nonzero(last_to_make_it & np.isfinite(problem.return_minutes[call]))

    starts = program.variables(np.zeros(problem.posts), most=problem.capacity, integer=False)
    present = program.variables(np.zeros(nodes), most=problem.capacity[layout.node_post], integer=False)
    leaves = program.variables(problem.out_minutes[call, post])
    returns = program.variables(problem.return_minutes[call[source], target])
    sliding = np.flatnonzero(~farthest)
    slides = program.variables(np.zeros(len(sliding)), integer=False)
    program.constrain_sums(starts, most=problem.units[unit_type])

    # Present at a node: those present at the one before who did not leave, and those who have returned since.
    leaving = membership(layout.node_at[call, post], nodes)
    continued = np.flatnonzero(layout.node_post[1:] == layout.node_post[:-1])
    onward = membership(continued + 1, nodes) @ membership(continued, nodes).T
    program.constrain(
        (-1, present),
        (onward, present),
        (-onward @ leaving, leaves),
        (membership(layout.node_at[0], nodes), starts),
        (membership(arrival[source, target], nodes), returns),
        least=0,
        most=0,
    )
    program.constrain((1, present), (-leaving, leaves), least=0)
    slid = membership(sliding + 1, departures) - membership(sliding, departures)
    program.constrain((1, leaves), (slid, slides), (-membership(source, departures), returns), least=0, most=0)

    may_fill = problem.capacity[target] < problem.units.sum()
    _forbid_dawdling(program, call, arrival, leaves, source[may_fill], target[may_fill], returns[may_fill])
    return _Flow(present, leaves, returns, call[source], target)


def _forbid_dawdling(
    program: Program, call: Ints, arrival: Ints, leaves: Ints, source: Ints, target: Ints, returns: Ints
) -> None:
    """Sliding delays a return, so a unit could wait out a full post. Tie late returns to the departures they suit."""
    nearest = np.searchsorted(call, call[source])
    late = arrival[source, target] != arrival[nearest, target]
    if not late.any():
        return
    source, target, nearest = source[late, None], target[late, None], nearest[late, None]
    departure = source - np.arange((source - nearest).max() + 1)
    suits = (departure >= nearest) & (arrival[np.maximum(departure, 0), target] == arrival[source, target])
    rows, _ = np.nonzero(suits)
    program.constrain((1, returns[late]), (-membership(rows, len(source)), leaves[departure[suits]]), most=0)
