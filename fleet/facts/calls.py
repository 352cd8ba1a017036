"""What has been reported about one call, and where that leaves it."""

import math
from bisect import insort
from collections.abc import Collection
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Literal

from fleet.facts.call_reports import CallReport, first_of_latest_call, may_begin_a_call
from fleet.facts.stamps import Merged
from fleet.facts.visits import Visit
from fleet.messages.events import Priority
from fleet.region.priorities import PriorityTable
from fleet.values import Point

CallState = Literal["waiting", "assigned", "answered", "closed"]
_FIELDS = CallReport._fields[2:]


@dataclass(slots=True)
class Call(Merged):
    """The latest call with this id. Agencies use a number again, so the reports and visits may hold earlier calls."""

    id: str
    position: Point | None = None
    priority: Priority | None = None
    units: int | None = None
    needs: tuple[str, ...] | None = None
    received_at: float | None = None
    outcome: str | None = None
    dismissed_by: str | None = None
    first_event: float = math.inf
    last_event: float = -math.inf
    visits: dict[str, Visit] = field(default_factory=dict)
    """The latest of each unit."""
    earlier_visits: dict[str, list[Visit]] = field(default_factory=dict)
    reports: list[CallReport] = field(default_factory=list)
    openings: list[int] = field(default_factory=list)
    """The rows of the reports that may be of another call."""
    began: float | None = None
    """When this call took the id over from an earlier one."""

    # What follows is no reported fact: it also depends on the region, and on when the engine gave the call up.
    state: CallState = field(default="waiting", compare=False)
    wanted: int = field(default=1, compare=False)
    """The units that are still to be sent."""
    closed_at: float | None = field(default=None, compare=False)
    deserted_at: float | None = field(default=None, compare=False)
    """When its last unit cleared without having reached it. It waits again."""
    lapsed_at: float | None = field(default=None, compare=False)
    """When the engine closed it for want of news."""

    @property
    def urgency(self) -> Priority:
        return self.priority or Priority.URGENT

    @property
    def received(self) -> float:
        if self.received_at is not None:
            return self.received_at
        return self.first_event if self.first_event < math.inf else min(visit.sent_at for visit in self._all_visits())

    @property
    def answered_at(self) -> float | None:
        arrivals = (visit.arrived_at for _, visit in self.own_visits() if visit.counts)
        return min((time for time in arrivals if time is not None), default=None)

    @property
    def deserter(self) -> str | None:
        """The unit that cleared from the call without reaching it, and so left it waiting."""
        if self.deserted_at is None:
            return None
        return min(name for name, visit in self.own_visits() if visit.left_at == self.deserted_at)

    @property
    def has_lapsed(self) -> bool:
        """Whether it was closed by the time that an alert stated, and neither by an outcome nor as a unit cleared."""
        if self.lapsed_at is None or self.outcome:
            return False
        return all(visit.left_at != self.lapsed_at for visit in self.visits.values())

    @property
    def content(self) -> tuple[object, ...]:
        """All that its reports say. One that leaves this as it is, is no revision."""
        return self.position, self.urgency, self.units or 1, self.needs or (), self.received_at, self.outcome

    def own_visits(self) -> Collection[tuple[str, Visit]]:
        """Each visit to this call, with its unit."""
        if not self.earlier_visits and self.began is None:
            return self.visits.items()
        earlier = [(name, visit) for name, visits in self.earlier_visits.items() for visit in visits]
        return [
            (name, visit)
            for name, visit in (*earlier, *self.visits.items())
            if self.began is None or visit.is_after(self.began)
        ]

    def able_units(self) -> list[str]:
        """Those that are on the call now, and have what it needs."""
        return [name for name, visit in self.visits.items() if visit.left_at is None and visit.able]

    def visits_of(self, unit: str) -> list[Visit]:
        return [*self.earlier_visits.get(unit, ()), self.visits[unit]] if unit in self.visits else []

    def set_visits(self, unit: str, visits: list[Visit]) -> None:
        self.visits.pop(unit, None)
        self.earlier_visits.pop(unit, None)
        if visits:
            self.visits[unit] = visits[-1]
        if len(visits) > 1:
            self.earlier_visits[unit] = visits[:-1]

    def report(self, report: CallReport) -> None:
        reports = self.reports
        if not reports or report.stamp > reports[-1].stamp:
            reports.append(report)
            if len(reports) > 1 and may_begin_a_call(reports, len(reports) - 1):
                self.openings.append(len(reports) - 1)
            self._take(report)
        else:
            insort(reports, report, key=attrgetter("stamp"))
            self._review_reports()

    def forget(self, before: float) -> None:
        """Merge the old reports into one, so that a call which is resent for days takes no more room for that."""
        old = [report for report in self.reports if report.time < before]
        if len(old) > 1:
            past = Call(self.id, reports=old, visits=self.visits, earlier_visits=self.earlier_visits)
            past._review_reports()
            for unit in list(self.visits) if past.began is not None else ():
                self.set_visits(unit, [visit for visit in self.visits_of(unit) if visit.is_after(past.first_event)])
            self.reports[: len(old)] = [past.as_one_report()]
            self._review_reports()

    def settle(self, priorities: PriorityTable) -> None:
        """Derive the state from what is known."""
        if self.openings and self._first_report()[1] != self.began:
            self._take_latest_call()
        serving = set()
        present, reached, last = False, False, (-math.inf, True)
        for name, visit in self.own_visits():
            if visit.counts:
                reached = reached or visit.reached
                if visit.reached or visit.left_at is None:
                    serving.add(name)
                if visit.left_at is None:
                    present = True
                else:
                    last = max(last, (visit.left_at, visit.taken_off))
        left_at, taken_off = last
        is_deserted = not (present or reached or taken_off)
        self.deserted_at = None
        if self.outcome:
            self._close(self.stamps["outcome"][0])
        elif (reached and not present) or (is_deserted and not self._must_be_reached(priorities)):
            self._close(left_at)
        elif self.lapsed_at is not None and not present:
            self._close(self.lapsed_at)
        else:
            self.state = "answered" if reached else "assigned" if present else "waiting"
            self.wanted, self.closed_at = max(0, (self.units or 1) - len(serving)), None
            self.deserted_at, self.lapsed_at = left_at if is_deserted else None, None

    def _must_be_reached(self, priorities: PriorityTable) -> bool:
        """An id that only a unit's reports have named, such as that of an errand, is not known to be a call."""
        return priorities.of(self.priority).must_be_reached and self.last_event > -math.inf

    def _close(self, time: float) -> None:
        self.state, self.wanted, self.closed_at = "closed", 0, time

    def _take(self, report: CallReport) -> None:
        time = report.stamp[0]
        self.first_event, self.last_event = min(self.first_event, time), max(self.last_event, time)
        dismissed = self.content if self.outcome == "dismissed" and "outcome" not in report.given else None
        for name in report.given:
            self.merge(name, getattr(report, name), report.stamp)
        if dismissed and dismissed != self.content:  # the supervisor did not know this
            self.merge("outcome", None, report.stamp)

    def _review_reports(self) -> None:
        self.openings = [row for row in range(1, len(self.reports)) if may_begin_a_call(self.reports, row)]
        self._take_latest_call()

    def _first_report(self) -> tuple[int, float | None]:
        """Its row, and its time if it took the id over."""
        first = first_of_latest_call(self.reports, self.openings, self._all_visits())
        return first, self.reports[first].time if first else None

    def _take_latest_call(self) -> None:
        first, self.began = self._first_report()
        self.stamps.clear()
        self.first_event, self.last_event = math.inf, -math.inf
        for name in _FIELDS:
            setattr(self, name, None)
        for report in self.reports[first:]:
            self._take(report)

    def _all_visits(self) -> list[Visit]:
        return [visit for unit in self.visits for visit in self.visits_of(unit)]

    def as_one_report(self) -> CallReport:
        fields = {name: getattr(self, name) for name in self.stamps}
        fields["received_at"] = self.received
        return CallReport(max([(self.last_event, -1, 0, ""), *self.stamps.values()]), tuple(fields), **fields)
