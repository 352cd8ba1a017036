"""Alerts about calls that wait. A new one is a function here and a name in CHECKS."""

from fleet.alerts.raising import Trouble, reconcile
from fleet.facts.calls import Call
from fleet.messages.advice import AlertKind
from fleet.state.feed_health import GRACE_SECONDS
from fleet.state.fleet import Fleet
from fleet.state.outbox import NEVER, Outbox

DISPATCHING_SECONDS = 30


def _unlocated(fleet: Fleet, call: Call) -> Trouble | None:
    def reason() -> str:
        far = call.position and f"is {fleet.geography.km_outside(call.position):.0f} km outside the region"
        return f"Call {call.id} {far or 'has no position'}, so no unit can be advised for it."

    if fleet.is_located(call):
        return None
    known_since = call.first_event if call.last_event > 0 else call.received
    return Trouble(AlertKind.CALL_POSITION, reason, call.received, known_since + GRACE_SECONDS)


def _to_be_closed(fleet: Fleet, call: Call) -> Trouble | None:
    history = fleet.dispatch.histories.get(call.id)
    if history is None or history.closes_at is None:
        return None
    since, closes = history.unattended_since, fleet.clock_time(history.closes_at)
    if call.deserted_at is not None:
        what = f"{call.deserter} cleared from {call.urgency} call {call.id} without reaching it"
    else:
        what = f"The {call.urgency} call {call.id} has no unit, and no news since {fleet.clock_time(since)}"
    remedy = f"Send a unit or an outcome, or dismiss it; otherwise moveup closes it at {closes}."
    return Trouble(AlertKind.CALL_UNREACHED, lambda: f"{what}. {remedy}", since)


def _waiting(fleet: Fleet, call: Call) -> Trouble | None:
    def reason() -> str:
        unit = f"unit with {' and '.join(call.needs)}" if call.needs else "ambulance" if call.visits else "unit"
        return f"The {call.urgency} call {call.id}, received at {fleet.clock_time(call.received)}, has no {unit}."

    if call.deserted_at is not None:
        return None
    due = call.received + 60 * fleet.priority(call).alert_minutes
    hold, history = fleet.dispatch.holds.get(call.id), fleet.dispatch.histories.get(call.id)
    was_passed_by = call.id in fleet.alerts.calls or (history and (history.ignored or history.declined))
    if fleet.now >= due and hold and not was_passed_by:
        # A call can be overdue when it first draws advice, as a pending one that turns urgent. Allow time to act.
        due = hold.unanswered_since + DISPATCHING_SECONDS
    return Trouble(AlertKind.CALL_WAITING, reason, call.received, due)


def _beyond_the_fleet(fleet: Fleet, call: Call) -> Trouble | None:
    terms, units = fleet.terms(call), fleet.facts.units
    if call.deserted_at is not None or not terms.needs:
        return None
    if any(terms.can_be_served_with(fleet.capabilities(units[name])) for name in fleet.crews.on_duty):
        return None
    reason = f"Call {call.id} needs {' and '.join(terms.needs)}, which no unit on duty has."
    return Trouble(AlertKind.CALL_WAITING, lambda: reason, call.received)


CHECKS = (_unlocated, _to_be_closed, _waiting, _beyond_the_fleet)


def check_calls(fleet: Fleet, outbox: Outbox) -> float:
    raised, look = fleet.alerts.calls, NEVER
    for call_id in sorted({*fleet.index.wanting, *raised}) if fleet.index.wanting or raised else ():
        call = fleet.facts.calls.get(call_id)
        troubles = [check(fleet, call) for check in CHECKS] if call and call.state == "waiting" else []
        look = min(look, reconcile(fleet, outbox, raised, call_id, troubles, _how_closed(call) if call else None))
    return look


def _how_closed(call: Call) -> str | None:
    if call.outcome == "dismissed":
        return f"Call {call.id} was dismissed{f' by {call.dismissed_by}' if call.dismissed_by else ''}."
    if call.has_lapsed:
        return f"Call {call.id} is closed, as announced, and no unit is known to have reached it."
    return None
