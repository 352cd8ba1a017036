"""The cyclic period plan (Boctor, Carpentier and Ruiz 2011): units change posts only when the period does."""

from collections.abc import Sequence
from functools import lru_cache

from fleet.geography import Geography
from fleet.policies.plan_following import extended, reach_posts
from fleet.policies.problem import Problem
from fleet.policies.protocol import Layout
from fleet.policies.situation import Trigger
from fleet.region.plans import AnyPlan, PeriodPlan


class Periods:
    """A unit that comes free takes the nearest of the plan's posts that is vacant.

    With more units on duty than the plan has posts, or with no saved plan, the posts that add most are added.
    """

    triggers = frozenset({Trigger.BOUNDARY, Trigger.CHANGED, Trigger.DECLINED, Trigger.REVIEW})
    searches = False

    def __init__(self, geography: Geography, plan: AnyPlan | None) -> None:
        self._geography = geography
        self._posts = plan.posts if isinstance(plan, PeriodPlan) else {}
        self._targets = lru_cache(4096)(self._posts_for)

    def place(self, problem: Problem, start: Sequence[int] | None = None, effort: float = 1.0) -> Layout:
        situation = problem.situation
        targets = self._targets(situation.period, len(situation.free) + len(situation.busy), self._geography.version)
        # Between boundaries, only a unit that has no post or that is off the plan is sent anywhere.
        posts = reach_posts(problem, targets, movable=None if problem.planned_change else _off_plan(problem, targets))
        return Layout(posts)

    def _posts_for(self, period: int, on_duty: int, version: str) -> list[int]:
        geography = self._geography
        posts = [geography.post_index[post] for post in self._posts.get(geography.region.periods[period].name, ())]
        return extended(geography, period, posts, on_duty)


def _off_plan(problem: Problem, targets: list[int]) -> list[int]:
    return [row for row, post in enumerate(problem.current) if problem.current.count(post) > targets.count(post)]
