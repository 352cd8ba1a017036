"""The life of a hold: how dispatch advice is confirmed, put in doubt, decided on, and left to expire or let go."""

from fleet.facts.changes import CallChanged, TraitsChanged
from fleet.facts.units import AVAILABLE, RESPONDING
from fleet.messages.advice import DispatchAdvice
from fleet.messages.events import DecisionEvent
from fleet.messages.journal import Loss
from fleet.state.changes import DutyChanged, UnitsReleased
from fleet.state.fleet import Fleet
from fleet.state.memory import PATIENT_REPEATS, CallHistory, Hold, HoldState
from fleet.state.outbox import NEVER, Outbox

LONGEST_QUIET_MINUTES = 60


def history_for(fleet: Fleet, call_id: str) -> CallHistory:
    """To write in."""
    return fleet.dispatch.histories.setdefault(call_id, CallHistory())


def hold_units(fleet: Fleet, outbox: Outbox, advice: DispatchAdvice, expires: float, said_of: list[str]) -> None:
    holds, names = fleet.dispatch.holds, [unit.unit for unit in advice.units]
    earlier = holds.get(advice.call_id)
    if earlier and set(earlier.units) - set(names):
        outbox.tell(UnitsReleased())
    holds[advice.call_id] = Hold(
        advice, names, expires, earlier.unanswered_since if earlier else fleet.now, said_of=said_of
    )


def confirm(hold: Hold, card: DispatchAdvice) -> None:
    hold.state, hold.card = HoldState.STANDS, card


def release(fleet: Fleet, outbox: Outbox, call_id: str, reason: str) -> None:
    hold = fleet.dispatch.holds.pop(call_id)
    if fleet.now < hold.expires:
        outbox.withdraw(hold.advice.id, reason)
    outbox.tell(UnitsReleased())


def follow_duty(fleet: Fleet, change: DutyChanged, outbox: Outbox) -> None:
    name, duty, before = change.unit.name, change.duty, change.before
    for call_id, hold in list(fleet.dispatch.holds.items()):
        if name not in hold.units:
            continue
        if duty.call_id == call_id:
            hold.units.remove(name)
            hold.unanswered_since = fleet.now
            if not hold.units:
                del fleet.dispatch.holds[call_id]
        elif duty.call_id != before.call_id or duty.status not in (RESPONDING if duty.call_id else (AVAILABLE,)):
            _doubt(hold)


def follow_traits(fleet: Fleet, change: TraitsChanged, outbox: Outbox) -> None:
    for hold in fleet.dispatch.holds.values():
        if change.unit.name in hold.units:
            _doubt(hold)


def follow_call(fleet: Fleet, change: CallChanged, outbox: Outbox) -> None:
    visits = call.visits if (call := fleet.facts.calls.get(change.call_id)) else {}
    for other in fleet.dispatch.holds.values() if visits else ():
        if any(unit.from_call == change.call_id and unit.unit in other.units for unit in other.advice.units):
            _doubt(other)
    if (hold := fleet.dispatch.holds.get(change.call_id)) is None:
        return
    call = fleet.index.open.get(change.call_id)
    if change.is_revised:
        hold.unanswered_since = fleet.now
    if change.is_revised or call is None:
        _doubt(hold)
    elif hold.advice.relieves:
        if call.state != "assigned" or call.able_units() != hold.advice.relieves:
            _doubt(hold)
    elif call.wanted < len(hold.units):
        _doubt(hold)


def follow_decision(fleet: Fleet, event: DecisionEvent, outbox: Outbox) -> None:
    """A decision on advice that no longer stands changes nothing."""
    for call_id, hold in fleet.dispatch.holds.items():
        names = [name for name in hold.units if event.unit in (None, name)]
        if hold.advice.id == event.advice_id and names:
            hold.accepted = event.accepted and names == hold.units
            if not event.accepted:
                history = history_for(fleet, call_id)
                history.declined |= dict.fromkeys(names, fleet.now + 60 * fleet.rules.declined_minutes)
                hold.unanswered_since, history.was_passed_over = fleet.now, False
                _doubt(hold)


def follow_loss(fleet: Fleet, _: Loss, outbox: Outbox) -> None:
    """A consumer may have missed any advice, so none counts as given, and none as ignored."""
    for call_id, hold in fleet.dispatch.holds.items():
        hold.state = HoldState.SPENT
        if history := fleet.dispatch.histories.get(call_id):
            history.quiet_until = 0.0


def expire(fleet: Fleet, outbox: Outbox) -> float:
    look = NEVER
    for call_id, hold in fleet.dispatch.holds.items():
        if hold.stands and fleet.now < hold.expires:
            look = min(look, hold.expires)
        elif hold.stands:
            history = history_for(fleet, call_id)
            history.ignored, history.was_passed_over = history.ignored + 1, True
            if history.is_forgotten:
                minutes = min(2 ** min(history.ignored - PATIENT_REPEATS, 10), LONGEST_QUIET_MINUTES)
                history.quiet_until = fleet.now + 60 * minutes
            hold.state = HoldState.SPENT if history.is_forgotten or hold.advice.relieves else HoldState.RAN_OUT
            hold.accepted = False
    return look


def _doubt(hold: Hold) -> None:
    if hold.stands:
        hold.state = HoldState.IN_DOUBT
