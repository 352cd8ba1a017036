"""A plan in one pass over the calls, so that a solver that is stopped early still has one to return."""

import numpy as np

from optimizer.compiled import Floats, Ints
from optimizer.hindsight.problem import Choices, Problem


def greedy(problem: Problem) -> Choices:
    """Give each call the unit that adds the least driving, choosing only now which post that unit went back to."""
    fleet = _Fleet(problem)
    for call in np.flatnonzero(problem.reaches.any(axis=1)).tolist():
        posts = np.flatnonzero(problem.reaches[call])
        extra, since = fleet.ways_to(call, posts)
        for way in np.argsort(extra, axis=None, kind="stable").tolist():
            unit, column = divmod(way, len(posts))
            if extra[unit, column] + problem.return_minutes[call].min() >= problem.penalty[call]:
                break
            if fleet.send(unit, call, int(posts[column]), int(since[unit, column])):
                break
    return fleet.choices


class _Fleet:
    """Each unit's last call, and how full the posts are as each call comes and after the last one."""

    def __init__(self, problem: Problem) -> None:
        calls = len(problem.times)
        self.problem = problem
        self.choices = Choices.none(calls)
        self.unit_type = np.repeat(np.arange(len(problem.units)), np.minimum(problem.units, calls))
        self.last_call = np.full(len(self.unit_type), -1)
        self.waiting = np.zeros((problem.posts, calls + 1), np.int64)

    def ways_to(self, call: int, posts: Ints) -> tuple[Floats, Ints]:
        """Units × posts: the driving that it adds to answer from there, and from which call on the unit waits there."""
        problem, used = self.problem, self.last_call >= 0
        last = self.last_call[used, None]
        since = np.zeros((len(used), len(posts)), np.int64)
        since[used] = problem.next_call(self.unit_type[used, None], last, self.choices.from_post[last], posts)
        extra = np.tile(problem.out_minutes[call, posts], (len(used), 1))
        extra[used] += problem.return_minutes[last, posts] - problem.return_minutes[last, self.choices.to_post[last]]
        return np.where(since <= call, extra, np.inf), since

    def send(self, unit: int, call: int, post: int, since: int) -> bool:
        """Send the unit from `post` and on to the nearest post with room, unless that overfills a post."""
        problem, choices, last = self.problem, self.choices, int(self.last_call[unit])
        until = int(np.searchsorted(problem.times, problem.times[call], side="right"))
        self._count_return(last, -1)
        has_room = self.waiting[:, -1] < problem.capacity
        ways_back = np.where(has_room, problem.return_minutes[call], np.inf)
        if self.waiting[post, since:until].max() >= problem.capacity[post] or np.isinf(ways_back.min()):
            self._count_return(last, +1)
            return False
        self.waiting[post, since:until] += 1
        if last >= 0:
            choices.to_post[last] = post
        choices.unit_type[call], choices.from_post[call] = self.unit_type[unit], post
        choices.to_post[call], self.last_call[unit] = ways_back.argmin(), call
        self._count_return(call, +1)
        return True

    def _count_return(self, call: int, change: int) -> None:
        if call >= 0:
            choices, post = self.choices, self.choices.to_post[call]
            since = self.problem.next_call(choices.unit_type[call], call, choices.from_post[call], post)
            self.waiting[post, since:] += change
