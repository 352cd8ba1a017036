"""What has been reported about one unit, the same in whatever order it arrived."""

from bisect import bisect_right, insort
from dataclasses import dataclass, field
from operator import attrgetter, itemgetter
from typing import NamedTuple

from fleet.facts.fixes import KEPT_FIXES, Fix, believed_fix
from fleet.facts.stamps import Merged, Stamp
from fleet.messages.events import Status
from fleet.values import Point

AVAILABLE = Status.AVAILABLE.value
DISPATCHED = "dispatched"
EN_ROUTE = Status.EN_ROUTE.value
ON_SCENE = Status.ON_SCENE.value
TRANSPORTING = Status.TRANSPORTING.value
AT_HOSPITAL = Status.AT_HOSPITAL.value
ON_BREAK = Status.ON_BREAK.value
OUT_OF_SERVICE = Status.OUT_OF_SERVICE.value
OFF_DUTY = Status.OFF_DUTY.value

RESPONDING = (DISPATCHED, EN_ROUTE)
WITH_PATIENT = (ON_SCENE, TRANSPORTING, AT_HOSPITAL)
ON_CALL = RESPONDING + WITH_PATIENT
STAGES = {status: stage for stage, status in enumerate((AVAILABLE, None, *ON_CALL, ON_BREAK, OUT_OF_SERVICE, OFF_DUTY))}
"""Dispatch systems stamp whole seconds, so ties are settled along a job."""

CLEARED = ""
"""A field that was sent as null. None is one that was omitted."""

RESUMING_SECONDS = 30 * 60
"""A unit that cleared before it reached a call, and within this time is on a call that it does not name, never left."""
BACK_TO_BACK_SECONDS = 180
KEPT_CAPABILITIES = 12
_SOONEST: dict[str | None, int] = {ON_SCENE: 60, TRANSPORTING: 180, AT_HOSPITAL: 180}
"""The seconds after a dispatch before which a unit cannot have each status."""


class Duty(NamedTuple):
    """What a unit is doing."""

    status: str | None = None
    since: float = 0.0
    post: str | None = None
    call_id: str | None = None
    job_since: float = 0.0
    """When it was sent to this call."""
    cleared: float = 0.0
    """When it last left a call."""
    dropped: str | None = None
    """The call that it left before reaching it, if it has been sent to none since."""

    def after(self, time: float, status: str | None, post: str | None, call_id: str | None) -> "Duty":
        """The duty that follows from a report."""
        if self.status == DISPATCHED and call_id is None and self._is_echo(time, status):
            return self
        if status not in (None, AVAILABLE):
            post = CLEARED
        status, cleared, dropped = status or self.status, self.cleared, self.dropped
        on_call, was_on_call = status in ON_CALL, self.status in ON_CALL
        if not on_call:
            call_id = CLEARED
        elif dropped and call_id is None and self.status == AVAILABLE and time - cleared <= RESUMING_SECONDS:
            call_id = dropped
        call_id = self.call_id if call_id is None else call_id or None
        same_job = call_id == self.call_id and was_on_call == on_call
        if was_on_call and not same_job:
            cleared, dropped = time, self.call_id if self.status in RESPONDING else dropped
        if status in RESPONDING or call_id == dropped:
            dropped = None
        return Duty(
            status,
            self.since if status == self.status and same_job else time,
            self.post if post is None else post or None,
            call_id,
            self.job_since if same_job else time,
            cleared,
            dropped,
        )

    def _is_echo(self, time: float, status: str | None) -> bool:
        """Whether a status comes so soon after the dispatch that it must be about the call just before."""
        return self.since - self.cleared < BACK_TO_BACK_SECONDS and 0 < time - self.since < _SOONEST.get(status, 0)


UNKNOWN = Duty()


class Report(NamedTuple):
    """A dispatch, or a status event that gives a status, a post or a call, and the duty that follows from it."""

    stamp: Stamp
    status: str | None
    post: str | None
    call_id: str | None
    duty: Duty


@dataclass(slots=True)
class Unit(Merged):
    """A status may omit its call, which then depends on what came before. So reports are kept, in order, for a day."""

    name: str
    position: Point | None = None
    """That of the latest fix that can be believed."""
    capabilities: tuple[str, ...] | None = None
    shift_end: float | None = None
    heard: float = 0.0
    duty: Duty = UNKNOWN
    reports: list[Report] = field(default_factory=list)
    hospital: str | None = None
    guest: bool | None = None
    heading: float | None = None
    fixes: list[Fix] = field(default_factory=list)
    equipped: list[tuple[Stamp, tuple[str, ...] | None]] = field(default_factory=list, compare=False)
    """Its latest reports of capabilities, in order, so that a call is judged by what the unit had then."""

    def take_capabilities(self, capabilities: tuple[str, ...] | None, stamp: Stamp) -> None:
        self.merge("capabilities", capabilities, stamp)
        told = self.equipped
        insort(told, (stamp, capabilities), key=itemgetter(0))
        if len(told) > KEPT_CAPABILITIES:  # a mere resend goes first
            del told[next((row for row in range(1, len(told) - 1) if told[row][1] == told[row - 1][1]), 0)]

    def capabilities_at(self, time: float) -> tuple[str, ...] | None:
        return next((capabilities for stamp, capabilities in reversed(self.equipped) if stamp[0] <= time), None)

    def take_fix(self, fix: Fix) -> None:
        fixes = self.fixes
        if not fixes or fix.stamp > fixes[-1].stamp:
            fixes.append(fix)
        else:
            insort(fixes, fix, key=attrgetter("stamp"))
        del fixes[:-KEPT_FIXES]
        self.stamps["position"], self.position, self.heading, _ = believed_fix(fixes)

    def reports_until(self, stamp: Stamp) -> int:
        if not self.reports or stamp >= self.reports[-1].stamp:
            return len(self.reports)
        return bisect_right(self.reports, stamp, key=attrgetter("stamp"))

    def forget(self, before: float) -> None:
        """Keep the last of the old reports, since it holds what they all add up to."""
        if len(self.reports) > 1 and self.reports[1].stamp[0] < before:
            del self.reports[: self.reports_until((before, -2, 0, "")) - 1]
