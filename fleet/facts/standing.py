"""Where its reports and visits leave a call."""

import math
from operator import attrgetter
from typing import NamedTuple

from fleet.facts.call_news import CallNews, Cause
from fleet.facts.visits import Visit
from fleet.region.priorities import PriorityTable

Visits = list[tuple[str, Visit]]


class Service(NamedTuple):
    """What some visits add up to."""

    units: int
    """Those that have reached the call or are on their way."""
    is_present: bool
    is_reached: bool
    left_at: float
    """When the last unit left."""
    is_deserted: bool
    """Its units all cleared without reaching it."""

    @classmethod
    def of(cls, visits: Visits) -> "Service":
        serving = set()
        present, reached, last = False, False, (-math.inf, True)
        for name, visit in visits:
            reached = reached or visit.reached
            if visit.reached or visit.left_at is None:
                serving.add(name)
            if visit.left_at is None:
                present = True
            else:
                last = max(last, (visit.left_at, visit.taken_off))
        return cls(len(serving), present, reached, last[0], not (present or reached or last[1]))


def after_news(
    news: CallNews, priority: str | None, visits: Visits, table: PriorityTable
) -> tuple[Visits, Cause | None]:
    """The visits that still serve the call, and the latest news that may call for another."""
    causes = news.causes(priority, [visit for _, visit in visits], table)
    kept = [(name, visit) for name, visit in visits if not any(spends(visit) for _, spends in causes)]
    return kept, max((cause for cause, _ in causes), key=attrgetter("time"), default=None)


def left_patient(visits: Visits) -> tuple[str, Visit] | None:
    """The last unit that broke off while it had the patient, unless another has seen to the patient."""
    reached = [(name, visit) for name, visit in visits if visit.reached]
    if not reached or not all(visit.broke_off for _, visit in reached):
        return None
    return max(reached, key=lambda one: (one[1].left_at, one[0]))
