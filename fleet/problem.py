"""A situation as arrays, with the practical rules that bind every policy turned into limits."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fleet.geography import Geography, as_points
from fleet.situation import NO_POST, Situation, Trigger
from optimizer.compiled import Bools, Floats, Ints


class Problem:
    """Rows are the situation's free units and columns are posts. Nothing is computed until it is used."""

    def __init__(self, situation: Situation, geography: Geography) -> None:
        self.situation = situation
        self.geography = geography
        self.rules = geography.region.rules
        self.at: Ints = np.array([unit.post for unit in situation.free], dtype=np.int64)
        self.planned_change = False
        """A plan is taking over, which may move every unit, however lately it moved."""

    @cached_property
    def held(self) -> Ints:
        """The units at each post now."""
        return np.bincount(self.at[self.at != NO_POST], minlength=len(self.geography.posts))

    @cached_property
    def capacity(self) -> Ints:
        """Dispatchers may overfill a post. Those units may stay, and `allowed` lets no other join them."""
        capacity: Ints = np.maximum(self.geography.capacity, self.held)
        return capacity

    @property
    def max_moves(self) -> int:
        return len(self.at) if self.planned_change else self.rules.max_units_moved

    @cached_property
    def drive_minutes(self) -> Floats:
        """From where each unit is, without lights and siren."""
        positions = as_points([unit.position for unit in self.situation.free])
        return self.geography.minutes(positions, self.geography.posts, self.situation.period, siren=False)

    @cached_property
    def allowed(self) -> Bools:
        """A unit may always keep its post. One that has none may take any with room that it has not declined."""
        now, rules = self.situation.time, self.rules
        allowed = self.drive_minutes <= rules.max_trip_minutes
        allowed[:, self.held > self.geography.capacity] = False
        for row, unit in enumerate(self.situation.free):
            if unit.post == NO_POST:
                allowed[row] = self._first_posts(unit.declined)
                continue
            recent = () if self.planned_change else unit.moves
            if unit.pinned or (recent and now < recent[-1][0] + 60 * rules.rest_minutes):
                allowed[row] = False
            for time, left in recent:
                if left != NO_POST and now < time + 60 * rules.round_trip_minutes:
                    allowed[row, left] = False
            for post in unit.declined:
                allowed[row, post] = False
            allowed[row, unit.post] = True
        return allowed

    def permits(self, posts: Sequence[int]) -> bool:
        """Whether a policy's answer keeps every rule."""
        if len(posts) != len(self.at) or NO_POST in posts:
            return False
        changed = [row for row, unit in enumerate(self.situation.free) if posts[row] != unit.post]
        moved = [row for row in changed if self.situation.free[row].post != NO_POST]
        return (
            len(moved) <= self.max_moves
            and all(posts.count(posts[row]) <= self.geography.capacity[posts[row]] for row in changed)
            and not any(
                not self.allowed[row, posts[row]]
                for row in changed
                if row in moved or self.situation.free[row].declined
            )
        )

    def _first_posts(self, declined: tuple[int, ...]) -> Bools:
        open_posts = self.held <= self.geography.capacity
        if declined:
            rest = open_posts.copy()
            rest[list(declined)] = False
            if (self.capacity - self.held)[rest].sum() >= np.count_nonzero(self.at == NO_POST):
                return rest
        return open_posts


def pose(situation: Situation, geography: Geography, *, follows_plan: bool) -> Problem:
    problem = Problem(situation, geography)
    problem.planned_change = follows_plan and situation.trigger is Trigger.BOUNDARY
    return problem
