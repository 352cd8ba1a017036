"""Alerts about one unit and its crew. A new one is a function here and a name in CHECKS."""

from fleet.alerts.raising import Trouble, reconcile
from fleet.facts.changes import CallChanged
from fleet.facts.units import AT_HOSPITAL, AVAILABLE, ON_CALL, OUT_OF_SERVICE, Unit
from fleet.messages.advice import AlertKind
from fleet.state.changes import CrewChanged
from fleet.state.feed_health import GRACE_SECONDS
from fleet.state.fleet import Fleet
from fleet.state.memory import Tracker, is_raised
from fleet.state.outbox import NEVER, Outbox
from fleet.values import NO_POST

BAD_FIXES, BAD_FIX_MINUTES = 3, 10
"""A tracker is reported only once this many of its fixes in a row, over this long, have been passed over."""


def _hospital_wait(fleet: Fleet, unit: Unit) -> Trouble | None:
    if unit.duty.status != AT_HOSPITAL:
        return None
    since = unit.duty.since
    return Trouble(
        AlertKind.HOSPITAL_WAIT,
        lambda: f"{unit.name} has been at the hospital since {fleet.clock_time(since)}.",
        since,
        due=since + 60 * fleet.region.alerts.hospital_minutes,
    )


def _long_job(fleet: Fleet, unit: Unit) -> Trouble | None:
    if unit.duty.status not in ON_CALL:
        return None
    since = unit.duty.job_since
    return Trouble(
        AlertKind.LONG_JOB,
        lambda: f"{unit.name} has been on one call since {fleet.clock_time(since)}; has it cleared?",
        since,
        due=since + 60 * fleet.region.alerts.job_minutes,
    )


def _silent(fleet: Fleet, unit: Unit) -> Trouble | None:
    """A unit at rest has nothing to say, unless its tracker or those of the others report as they stand."""
    status, since = unit.duty.status, unit.heard
    if status not in ON_CALL:
        is_tracked = fleet.alerts.trackers[unit.name].reports_alone or (fleet.alerts.health.last_bare_fix or 0) > since
        if status == OUT_OF_SERVICE or not is_tracked:
            return None
    return Trouble(
        AlertKind.SILENT_UNIT,
        lambda: f"{unit.name} has sent nothing since {fleet.clock_time(since)}.",
        since,
        due=since + 60 * fleet.region.alerts.silent_minutes,
    )


def _bad_tracker(fleet: Fleet, unit: Unit) -> Trouble | None:
    if (tracker := fleet.alerts.trackers[unit.name]).bad_fixes < BAD_FIXES:
        return None
    since = tracker.bad_fixes_since
    what = f"{unit.name} has reported only impossible positions since {fleet.clock_time(since)}"
    return Trouble(
        AlertKind.UNIT_POSITION, lambda: f"{what}, so its position is an estimate.", since, since + 60 * BAD_FIX_MINUTES
    )


def _lost(fleet: Fleet, unit: Unit) -> Trouble | None:
    """One alert about the feed stands for all the units if none of them can be placed."""
    if unit.duty.status != AVAILABLE or unit.position or not fleet.alerts.health.has_whereabouts or fleet.track(unit):
        return None
    reason, since = f"{unit.name} is free but has no position or post, so it cannot be advised.", unit.duty.since
    return Trouble(AlertKind.UNIT_POSITION, lambda: reason, since, since + GRACE_SECONDS)


def _belied(fleet: Fleet, unit: Unit) -> Trouble | None:
    if (how := fleet.crews.belied.get(unit.name)) is None:
        return None
    watch = fleet.crews.on_duty[unit.name].watch
    return Trouble(AlertKind.UNIT_STATUS, lambda: how, (watch and watch.wrong_since) or fleet.now)


def _unknown_post(fleet: Fleet, unit: Unit) -> Trouble | None:
    if not unit.duty.post or unit.duty.post in fleet.geography.post_index:
        return None
    reason = f"{unit.name} reports the post {unit.duty.post}, which the region does not have."
    return Trouble(AlertKind.UNKNOWN_POST, lambda: reason, fleet.now)


def _not_cleared(fleet: Fleet, unit: Unit) -> Trouble | None:
    call = fleet.facts.calls.get(unit.duty.call_id or "")
    if not (call and call.outcome and call.closed_at) or (call.began and unit.duty.since < call.began):
        return None
    since = max(call.closed_at, unit.duty.job_since)
    what = f"{unit.name} is still on call {call.id}, which was {call.outcome} at {fleet.clock_time(call.closed_at)}"
    due = since + 60 * fleet.region.alerts.not_cleared_minutes
    return Trouble(AlertKind.NOT_CLEARED, lambda: f"{what}; has it cleared?", since, due)


def _at_closed_post(fleet: Fleet, unit: Unit) -> Trouble | None:
    """For one that no advice takes away. Once raised, it stays through later offers of a move."""
    name, geography = unit.name, fleet.geography
    if name not in fleet.free or (post := fleet.post_of(name)) == NO_POST or geography.capacity.item(post):
        return None
    stands = is_raised(fleet.alerts.units, name, AlertKind.CLOSED_POST)
    if not stands and (name in fleet.moves.assumed or name in fleet.held_units()):
        return None
    reason = f"{name} is left at {geography.post_names[post]}, which is closed. Give it another post."
    return Trouble(AlertKind.CLOSED_POST, lambda: reason, fleet.now)


CHECKS = (
    _hospital_wait,
    _long_job,
    _not_cleared,
    _at_closed_post,
    _silent,
    _bad_tracker,
    _lost,
    _belied,
    _unknown_post,
)


def check_unit(fleet: Fleet, outbox: Outbox, name: str) -> float:
    alerts = fleet.alerts
    if name not in fleet.crews.on_duty:
        return reconcile(fleet, outbox, alerts.units, name, (), f"{name} is no longer on duty in the fleet.")
    unit = fleet.facts.units[name]
    look = reconcile(fleet, outbox, alerts.units, name, [check(fleet, unit) for check in CHECKS])
    alerts.units_due = min(alerts.units_due, look)
    return look


def check_units(fleet: Fleet, outbox: Outbox) -> float:
    """Each is checked after its own events, so all of them are only when some trouble falls due."""
    alerts = fleet.alerts
    if fleet.now >= alerts.units_due:
        alerts.units_due = NEVER
        for name in sorted({*fleet.crews.on_duty, *alerts.units}):
            check_unit(fleet, outbox, name)
    return alerts.units_due


def check_all_next(fleet: Fleet, _: object, outbox: Outbox) -> None:
    fleet.alerts.units_due = 0.0


def follow_call(fleet: Fleet, change: CallChanged, outbox: Outbox) -> None:
    """An outcome, or the end of one, is news of the units that are still on the call."""
    call = fleet.facts.calls.get(change.call_id)
    if change.is_revised and call and call.endings and any(visit.left_at is None for visit in call.visits.values()):
        fleet.alerts.units_due = 0.0


def follow_cover(fleet: Fleet, _: object, outbox: Outbox) -> None:
    closed = fleet.geography.capacity == 0
    if closed.any() and any(post != NO_POST and closed[post] for post in map(fleet.post_of, fleet.free)):
        fleet.alerts.units_due = 0.0


def follow_crew(fleet: Fleet, change: CrewChanged, outbox: Outbox) -> None:
    before = fleet.alerts.trackers.pop(change.name, Tracker())
    if change.name in fleet.crews.on_duty:
        fleet.alerts.trackers[change.name] = Tracker(before.reports_alone)
