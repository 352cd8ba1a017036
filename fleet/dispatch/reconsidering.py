"""What gives cause to judge standing advice again, or the unit that is on its way to a call."""

from collections.abc import Iterable

from fleet.dispatch.holds import history_for
from fleet.facts.calls import Call
from fleet.facts.changes import CallChanged, CallReported, News, Progress, TraitsChanged
from fleet.facts.units import RESPONDING
from fleet.state.changes import BeliefChanged, DutyChanged, FreeUnitMoved
from fleet.state.fleet import Fleet
from fleet.state.outbox import Outbox
from fleet.values import Point

STANDING_KM, LEAP_KM = 0.05, 3.0
"""Between two fixes of a unit."""
RECHECK_SECONDS = 15
"""Ordinary fixes have standing advice judged again at most this often."""


def follow_duty(fleet: Fleet, change: DutyChanged, outbox: Outbox) -> None:
    duty = change.duty
    if duty.call_id and duty.status in RESPONDING and duty.call_id != change.before.call_id:
        _follow_dispatch(fleet, change.unit.name, duty.call_id)
    elif change.is_freed:
        here = fleet.position(change.unit)
        _note_moved(fleet, change.unit.name)
        _reconsider(fleet, (call for call in _assigned(fleet) if here and _may_be_sooner(fleet, here, call)))


def follow_traits(fleet: Fleet, change: TraitsChanged, outbox: Outbox) -> None:
    _note_moved(fleet, change.unit.name)
    _reconsider(fleet, ())


def follow_belief(fleet: Fleet, change: BeliefChanged, outbox: Outbox) -> None:
    _note_moved(fleet, change.name)
    _reconsider(fleet, (call for call in _assigned(fleet) if fleet.priority(call).diverts))
    outbox.tell(News())


def follow_position(fleet: Fleet, change: FreeUnitMoved, outbox: Outbox) -> None:
    if change.km > STANDING_KM:
        _note_moved(fleet, change.name)
    if change.km > LEAP_KM or (fleet.dispatch.holds and fleet.now >= fleet.dispatch.rechecked + RECHECK_SECONDS):
        fleet.dispatch.recheck = True
        outbox.tell(News())


def follow_conditions(fleet: Fleet, _: object, outbox: Outbox) -> None:
    fleet.dispatch.recheck, fleet.dispatch.swaps_due = True, sorted(fleet.index.attended)
    fleet.dispatch.conditions_changed = True


def follow_progress(fleet: Fleet, _: Progress, outbox: Outbox) -> None:
    if fleet.index.wanting or fleet.dispatch.holds:
        outbox.tell(News())


def follow_report(fleet: Fleet, change: CallReported, outbox: Outbox) -> None:
    if change.is_new:
        fleet.dispatch.histories.pop(change.call.id, None)


def follow_call(fleet: Fleet, change: CallChanged, outbox: Outbox) -> None:
    """A call that is revised, or has its units, starts afresh."""
    dispatch, call_id, is_revised = fleet.dispatch, change.call_id, change.is_revised
    call, history = fleet.index.open.get(call_id), dispatch.histories.get(call_id)
    if call is None or (history and call.state == "answered" and not call.wanted):
        dispatch.histories.pop(call_id, None)
        return
    if is_revised and call.visits:
        dispatch.swaps_due.append(call_id)
        history = history_for(fleet, call_id)
    if history and (is_revised or call.state != "waiting"):
        history.closes_at = None
        if is_revised or not call.wanted:
            history.ignored, history.quiet_until, history.was_passed_over = 0, 0.0, False
        if is_revised:
            history.revised_at, history.swapped = fleet.now, []


def _follow_dispatch(fleet: Fleet, name: str, call_id: str) -> None:
    """Learn how long the dispatchers take, and consider a swap if they sent another unit than was advised."""
    dispatch, hold = fleet.dispatch, fleet.dispatch.holds.get(call_id)
    if hold and not hold.advice.relieves and len(hold.units) == len(hold.advice.units):
        seconds = min(fleet.now - hold.advice.time.timestamp(), 60 * fleet.rules.dispatch_expiry_minutes)
        dispatch.dispatching_seconds += 0.2 * (seconds - dispatch.dispatching_seconds)
    if hold is None or name not in hold.units:
        call = fleet.index.open.get(call_id)
        if call and fleet.priority(call).diverts and call_id not in dispatch.swaps_due:
            dispatch.swaps_due.append(call_id)


def _note_moved(fleet: Fleet, name: str) -> None:
    if fleet.dispatch.holds and name not in fleet.dispatch.moved:
        fleet.dispatch.moved.append(name)


def _reconsider(fleet: Fleet, calls: Iterable[Call]) -> None:
    fleet.dispatch.recheck |= bool(fleet.dispatch.holds)
    fleet.dispatch.swaps_due = sorted({*fleet.dispatch.swaps_due, *(call.id for call in calls)})


def _assigned(fleet: Fleet) -> list[Call]:
    return [call for call in fleet.index.attended.values() if call.state == "assigned"]


def _may_be_sooner(fleet: Fleet, here: Point, call: Call) -> bool:
    """With the siren and without turnout, this errs on the side of a closer look."""
    tracks = [fleet.track(fleet.facts.units[name]) for name in call.visits if name in fleet.crews.on_duty]
    left = max(((track.arrives - fleet.now) / 60 for track in tracks if track), default=0.0)
    latest = left - fleet.rules.swap_gain_minutes
    return bool(
        latest >= 0 and call.position and fleet.geography.trip_minutes(here, call.position, fleet.period) <= latest
    )
