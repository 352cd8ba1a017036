"""Whether standing advice is still true, and which of it is worth a new choice when there is too much for one look."""

import numpy as np

from fleet.facts.calls import Call
from fleet.state.fleet import Fleet
from fleet.state.memory import MISTIMED_MINUTES, Hold, HoldState
from fleet.state.options import Choice, busy_options
from fleet.travel.earth import as_points

UNITS_A_LOOK = 1000
"""A choice weighs every unit, so one look makes only as many as keep it quick. The others follow at the next."""


def choices_a_look(fleet: Fleet) -> int:
    return max(2, UNITS_A_LOOK // max(len(fleet.crews.on_duty), 1))


def said_of(fleet: Fleet, call: Call, choice: Choice) -> list[str]:
    left = [fleet.facts.calls.get(fleet.facts.units[option.unit].duty.call_id or "") for option in choice.units]
    return [call.urgency, *(call.needs or ()), *(other.urgency for other in left if other)]


def is_still_true(fleet: Fleet, call: Call, hold: Hold, choice: Choice) -> bool:
    """Whether the standing advice names the units of this choice, with words and minutes that still hold."""
    if hold.state not in (HoldState.STANDS, HoldState.IN_DOUBT):
        return False
    promised = {(unit.unit, unit.from_call): unit.minutes for unit in hold.advice.units if unit.unit in hold.units}
    now = {(option.unit, fleet.facts.units[option.unit].duty.call_id): option for option in choice.units}
    if promised.keys() != now.keys():
        return False
    gain, drifts = fleet.rules.swap_gain_minutes, [now[unit].minutes - promised[unit] for unit in now]
    if hold.accepted:  # the dispatcher is acting on it, and needs no new words
        return max(drifts) < gain
    if len(hold.units) == len(hold.advice.units) and hold.said_of not in (None, said_of(fleet, call, choice)):
        return False
    return max(map(abs, drifts)) < MISTIMED_MINUTES if fleet.dispatch.conditions_changed else max(drifts) < gain


def as_held(fleet: Fleet, call: Call, hold: Hold) -> Choice:
    """The units that it holds, timed afresh, with no search for better ones."""
    held = fleet.held_units() if not hold.keeps_units else {}
    from_calls = {unit.unit: unit.from_call for unit in hold.advice.units}
    units = [fleet.facts.units[name] for name in hold.units if name in fleet.crews.on_duty and name not in held]
    units = [unit for unit in units if unit.name in fleet.free or (unit.duty.call_id or "") == from_calls[unit.name]]
    units = [unit for unit in units if hold.keeps_units or unit.name in fleet.free]
    return Choice(busy_options(fleet, call, units)[: call.wanted or None], (), "that advice stands")


def may_do_better(fleet: Fleet) -> list[str]:
    """The calls whose advice the units that moved may have outdated."""
    dispatch, geography = fleet.dispatch, fleet.geography
    if dispatch.conditions_changed or len(dispatch.holds) <= choices_a_look(fleet):
        return list(dispatch.holds)
    held = fleet.held_units()
    suspect = {held[name] for name in dispatch.moved if name in held}
    free = [fleet.free[name] for name in dispatch.moved if name in fleet.free and name not in held]
    origins = [position for unit in free if (position := fleet.position(unit))]
    calls = [call for call_id in dispatch.holds if (call := fleet.index.open.get(call_id)) and call.position]
    if origins and calls:
        scenes = as_points([call.position for call in calls if call.position])
        drives = np.min(geography.travel.minutes(as_points(origins), scenes, fleet.period), axis=0).tolist()
        for call, drive in zip(calls, drives, strict=True):
            units = dispatch.holds[call.id].advice.units
            soonest = drive + fleet.terms(call).turnout_minutes + fleet.rules.swap_gain_minutes
            if any(unit.from_call or unit.minutes >= soonest for unit in units):
                suspect.add(call.id)
    return sorted(suspect)
