"""Dispatch advice: giving it, replacing it when it is clearly wrong, and advising a swap."""

from fleet.dispatch import holds
from fleet.dispatch.choosing import better_unit, choose_units, in_turn
from fleet.dispatch.options import Choice, Option
from fleet.dispatch.queue import is_stale, next_pause_ends, on_their_way, queue, second_units
from fleet.dispatch.reasons import reason
from fleet.facts.calls import Call
from fleet.facts.duplicates import duplicate_of
from fleet.messages.advice import Candidate, DispatchAdvice
from fleet.state.fleet import Fleet
from fleet.state.memory import Hold, HoldState
from fleet.state.outbox import NEVER, Outbox
from optimizer.dispatch import WAIT_MINUTES


def advise_dispatches(fleet: Fleet, outbox: Outbox) -> float:
    """Go through the queue of calls. One that finds no unit stays in it."""
    dispatch, index, look = fleet.dispatch, fleet.index, NEVER
    if not (index.wanting or dispatch.holds):
        return look
    recheck, dispatch.recheck = dispatch.recheck, False
    if recheck:
        dispatch.rechecked = fleet.now
    seconds = second_units(fleet) if index.wanting else []
    if fleet.free or dispatch.holds or index.divertible or seconds:
        look = next_pause_ends(fleet)
        for call in in_turn(fleet, queue(fleet)):
            hold = dispatch.holds.get(call.id)
            if recheck or not (hold and hold.stands and len(hold.units) >= call.wanted):
                choice = choose_units(fleet, call, seconds, may_take_held=True)
                look = min(look, fleet.now + 60 * WAIT_MINUTES if choice.waits else NEVER)
                for robbed in _act_on(fleet, outbox, call, choice):
                    if robbed.wanted and fleet.priority(robbed).diverts:
                        _act_on(fleet, outbox, robbed, choose_units(fleet, robbed, [], may_take_held=False))
    for call_id in [call_id for call_id, hold in dispatch.holds.items() if not hold.stands]:
        holds.release(fleet, outbox, call_id, _why_withdrawn(fleet, call_id))
    return min([look, *(hold.expires for hold in dispatch.holds.values())])


def advise_swaps(fleet: Fleet, outbox: Outbox) -> float:
    """For the calls that may now do better than with the unit that is on its way. Each swap is advised once."""
    dispatch, attended, look = fleet.dispatch, fleet.index.attended, NEVER
    if not dispatch.swaps_due:
        return look
    calls, dispatch.swaps_due = [attended[one] for one in sorted(dispatch.swaps_due) if one in attended], []
    for call in calls:
        has_one = call.state == "assigned" and len(call.able_units()) == 1
        for unit in on_their_way(fleet, call) if has_one and call.id not in dispatch.holds else ():
            choice, history = fleet.is_located(call) and better_unit(fleet, call, unit), dispatch.histories.get(call.id)
            if choice and not (history and choice.units[0].unit in history.swapped):
                holds.history_for(fleet, call.id).swapped += [unit.name, choice.units[0].unit]
                _advise(fleet, outbox, call, choice, relieved=unit.name)
                look = dispatch.holds[call.id].expires
    return look


def _act_on(fleet: Fleet, outbox: Outbox, call: Call, choice: Choice) -> list[Call]:
    """Advise the call, unless its standing advice is still right. Returns the calls whose held units it took."""
    hold = fleet.dispatch.holds.get(call.id)
    if hold and _still_right(fleet, hold, choice):
        holds.confirm(hold)
    elif choice.units and len(choice.units) >= (len(hold.units) if hold and hold.stands else 0):
        return _advise(fleet, outbox, call, choice)
    return []


def _still_right(fleet: Fleet, hold: Hold, choice: Choice) -> bool:
    """Whether the standing advice names the units that would be advised now, with minutes that still hold."""
    if hold.state not in (HoldState.STANDS, HoldState.IN_DOUBT) or hold.advice.relieves:
        return False
    promised = {(unit.unit, unit.from_call): unit.minutes for unit in hold.advice.units if unit.unit in hold.units}
    now = {(option.unit, fleet.facts.units[option.unit].duty.call_id): option.minutes for option in choice.units}
    slack = fleet.rules.swap_gain_minutes
    return promised.keys() == now.keys() and all(now[unit] < promised[unit] + slack for unit in now)


def _advise(fleet: Fleet, outbox: Outbox, call: Call, choice: Choice, relieved: str | None = None) -> list[Call]:
    # The other advice goes first, so that no consumer ever sees one unit advised for two calls.
    robbed = [other for option in choice.units for other in _take(fleet, outbox, option.unit, call)]
    earlier, expires = fleet.dispatch.holds.get(call.id), fleet.now + 60 * fleet.rules.dispatch_expiry_minutes
    original = duplicate_of(call, fleet.index.open.values())
    advice = DispatchAdvice(
        **outbox.heading(),
        reason=reason(call, choice, relieved, original),
        expires=fleet.geography.calendar.local(expires),
        replaces=earlier.advice.id if earlier else None,
        call_id=call.id,
        units=[_candidate(fleet, option) for option in choice.units],
        alternatives=[_candidate(fleet, option) for option in choice.alternatives],
        relieves=[relieved] if relieved else [],
        duplicate_of=original,
    )
    outbox.advice.append(advice)
    holds.hold_units(fleet, outbox, advice, expires)
    return robbed


def _take(fleet: Fleet, outbox: Outbox, name: str, call: Call) -> list[Call]:
    """Withdraw other calls' advice for this unit. Returns those that counted on it."""
    robbed = []
    for other, hold in list(fleet.dispatch.holds.items()):
        if name in hold.units and other != call.id:
            if hold.keeps_units and (loser := fleet.index.wanting.get(other)):
                robbed.append(loser)
                holds.history_for(fleet, other).was_passed_over = is_stale(fleet, loser)
            why = f"{name} is needed for call {call.id}, so the advice for call {other} is off."
            holds.release(fleet, outbox, other, why)
    return robbed


def _candidate(fleet: Fleet, option: Option) -> Candidate:
    from_call = fleet.facts.units[option.unit].duty.call_id
    return Candidate(unit=option.unit, minutes=round(option.minutes, 2), from_call=from_call)


def _why_withdrawn(fleet: Fleet, call_id: str) -> str:
    call = fleet.index.open.get(call_id)
    if call is None:
        return f"Call {call_id} is closed and needs no unit."
    if fleet.dispatch.holds[call_id].advice.relieves:
        return f"The swap for call {call_id} no longer holds."
    if not call.wanted:
        return f"Call {call_id} has all the units that it needs."
    return f"The advice for call {call_id} no longer holds, and no unit can be advised for it now."
