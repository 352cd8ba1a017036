"""What moveup needs of a feed, and counting the occasions on which it should have come."""

from typing import NamedTuple

from fleet.facts.changes import CallReported, News, Sighting, TraitsChanged, UnitReported
from fleet.facts.units import AVAILABLE, ON_SCENE, RESPONDING
from fleet.state.changes import DutyChanged
from fleet.state.fleet import Fleet
from fleet.state.memory import Tracker
from fleet.state.outbox import Outbox


class Need(NamedTuple):
    most_missed: int
    """The feed lacks it once it has been missing this many times in a row."""
    reason: str


NEEDS = {
    "whereabouts": Need(
        10, "Free units report neither a post nor a position, so their minutes are guesses. Send one or the other."
    ),
    "units": Need(5, "Calls come in, but no unit of the fleet is on duty. Send statuses, and check [fleet]."),
    "calls": Need(10, "Units are sent to calls that were never reported, so no unit is advised. Send call events."),
    "call positions": Need(10, "Calls come without a position, so no unit is advised. Send lat and lon."),
    "dispatches": Need(25, "No unit is reported as sent to a call, so calls stay open. Send dispatch events."),
    "arrivals": Need(
        10,
        "Units clear without having reported on_scene, so there are no response times, and a call is closed when "
        "its unit clears after 15 minutes or more. Send on_scene.",
    ),
    "capabilities": Need(3, "Calls have needs, but no unit reports capabilities, so none is advised for them."),
    "fixes": Need(20, "Position fixes have stopped, so units' positions are estimated from their statuses."),
}
STEADY_FIXES = 100
"""A feed that has sent this many fixes by themselves is expected to go on."""


def follow_call(fleet: Fleet, change: CallReported, outbox: Outbox) -> None:
    call = change.call
    if change.is_new or call.position:
        _note(fleet, outbox, "call positions", came=call.position is not None)
    if change.is_new:
        _note(fleet, outbox, "calls", came=True)
        _note(fleet, outbox, "units", came=bool(fleet.crews.on_duty))
        _note(fleet, outbox, "dispatches", came=bool(call.visits) or not fleet.free)
        if call.needs:
            _note(fleet, outbox, "capabilities", came=fleet.index.knows_capabilities)


def follow_traits(fleet: Fleet, change: TraitsChanged, outbox: Outbox) -> None:
    if change.unit.capabilities:
        _note(fleet, outbox, "capabilities", came=True)


def follow_duty(fleet: Fleet, change: DutyChanged, outbox: Outbox) -> None:
    duty, before = change.duty, change.before
    if before.status is None:
        _note(fleet, outbox, "units", came=True)
    if duty.status == ON_SCENE:
        _note(fleet, outbox, "arrivals", came=True)
    elif before.status in RESPONDING and before.call_id and duty.status == AVAILABLE:
        _note(fleet, outbox, "arrivals", came=False)
    if duty.call_id and duty.call_id != before.call_id:
        _note(fleet, outbox, "dispatches", came=True)
        _note(fleet, outbox, "calls", came=fleet.facts.calls[duty.call_id].last_event > 0)
        if fleet.alerts.health.bare_fixes >= STEADY_FIXES:
            _note(fleet, outbox, "fixes", came=False)


def follow_report(fleet: Fleet, change: UnitReported, outbox: Outbox) -> None:
    if (sighting := change.sighting) is None:
        return
    health = fleet.alerts.health
    if sighting.event.lat is not None:
        _count_fix(fleet, outbox, sighting, fleet.alerts.trackers.get(change.unit.name) or Tracker())
    if sighting.is_believed or sighting.event.post:
        if not health.has_whereabouts:
            health.has_whereabouts, fleet.alerts.units_due = True, 0.0
        _note(fleet, outbox, "whereabouts", came=True)
    elif change.unit.duty.status == AVAILABLE and change.before.status != AVAILABLE:
        _note(fleet, outbox, "whereabouts", came=False)


def look_again(fleet: Fleet, outbox: Outbox) -> None:
    fleet.alerts.feed_changed = True
    outbox.tell(News())


def _count_fix(fleet: Fleet, outbox: Outbox, sighting: Sighting, tracker: Tracker) -> None:
    health = fleet.alerts.health
    health.fixes += 1
    if sighting.is_from_tracker:
        health.bare_fixes, health.last_bare_fix, tracker.reports_alone = health.bare_fixes + 1, fleet.now, True
        _note(fleet, outbox, "fixes", came=True)
    if sighting.is_believed:
        tracker.bad_fixes = 0
    elif sighting.is_passed_over:
        health.fixes_passed_over += 1
        tracker.bad_fixes_since = tracker.bad_fixes_since if tracker.bad_fixes else fleet.now
        tracker.bad_fixes += 1


def _note(fleet: Fleet, outbox: Outbox, need: str, *, came: bool) -> None:
    health = fleet.alerts.health
    if came:
        health.missing.pop(need, None)
        if need in health.lacks:
            health.lacks.remove(need)
            look_again(fleet, outbox)
    else:
        missed = health.missing[need] = health.missing.get(need, 0) + 1
        if missed >= NEEDS[need].most_missed and need not in health.lacks:
            health.lacks.append(need)
            look_again(fleet, outbox)
