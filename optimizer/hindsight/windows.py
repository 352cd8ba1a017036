"""Improving and bounding a long plan a few hours at a time, since the whole may outlast the time limit."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optimizer.hindsight.problem import Choices, Problem

_CALLS_A_WINDOW, _OVERLAP = 150, 30
MOST_CALLS_AT_ONCE = 450
_CALLS_BEFORE_A_CUT = 3


def windows(calls: int) -> Iterator[slice]:
    """Stretches of calls that overlap, so that the seam after one is mended by the next."""
    for first in range(0, calls - _OVERLAP, _CALLS_A_WINDOW - _OVERLAP):
        yield slice(first, first + _CALLS_A_WINDOW)


def open_only_in(window: slice, problem: Problem, choices: Choices) -> Problem:
    """The same problem, in which a call outside the window may use only the two posts that it uses now."""
    posts = np.arange(problem.posts)
    may_leave, may_return = posts == choices.from_post[:, None], posts == choices.to_post[:, None]
    may_leave[window], may_return[window] = problem.reaches[window], True
    return replace(problem, reaches=may_leave, return_minutes=np.where(may_return, problem.return_minutes, np.inf))


def parts(problem: Problem) -> Iterator[Problem]:
    """The calls cut into problems of their own, whose least costs add up to a bound on the whole.

    Each starts with every unit free, which is nearly true when the cut falls in a lull. Posts have no capacity in
    them, since the units that are in truth away at the cut must start somewhere.
    """
    calls, first = len(problem.times), 0
    while first < calls:
        cuts = np.arange(first + _CALLS_A_WINDOW // 2, min(first + 2 * _CALLS_A_WINDOW, calls))
        lull = problem.times[cuts] - problem.times[cuts - _CALLS_BEFORE_A_CUT]
        end = calls if calls - first <= _CALLS_A_WINDOW else int(cuts[lull.argmax()])
        yield Problem(
            order=problem.order[first:end],
            times=problem.times[first:end],
            out_minutes=problem.out_minutes[first:end],
            reaches=problem.reaches[first:end],
            service_minutes=problem.service_minutes[:, first:end],
            return_minutes=problem.return_minutes[first:end],
            penalty=problem.penalty[first:end],
            units=problem.units,
            capacity=np.full(problem.posts, problem.units.sum()),
        )
        first = end
