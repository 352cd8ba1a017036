"""The compliance table (Gendreau, Laporte and Semet 2006): for each level, the posts to hold."""

from collections.abc import Sequence
from functools import lru_cache

from fleet.geography import Geography
from fleet.policies.plan_following import extended, reach_posts
from fleet.policies.problem import Problem
from fleet.policies.protocol import Layout
from fleet.policies.situation import Trigger
from fleet.region.plans import AnyPlan, TablePlan


class Table:
    """Above the table's top level, or with no saved table, each further unit takes the post that adds most."""

    triggers = frozenset({Trigger.BOUNDARY, Trigger.CHANGED, Trigger.DECLINED, Trigger.LEFT, Trigger.REVIEW})
    searches = False

    def __init__(self, geography: Geography, plan: AnyPlan | None) -> None:
        self._geography = geography
        self._levels = plan.levels if isinstance(plan, TablePlan) else {}
        self._targets = lru_cache(4096)(self._posts_for)

    def place(self, problem: Problem, start: Sequence[int] | None = None, effort: float = 1.0) -> Layout:
        targets = self._targets(problem.situation.period, len(problem.current), self._geography.version)
        return Layout(reach_posts(problem, targets))

    def _posts_for(self, period: int, level: int, version: str) -> list[int]:
        geography = self._geography
        levels = self._levels.get(geography.region.periods[period].name, ())[:level]
        posts = [geography.post_index[post] for post in levels[-1]] if levels else []
        return extended(geography, period, posts, level)
