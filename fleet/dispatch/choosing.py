"""Which units a call should get, by the region's dispatch rule, and whether it should then get another.

Nothing here, or in what it calls, writes anything.
"""

from collections.abc import Mapping

from fleet.dispatch.by_paper import by_paper, closest_free
from fleet.dispatch.by_value import by_value, nearer_first
from fleet.dispatch.queue import is_stale, needs_first_unit, yielding_to
from fleet.dispatch.to_arrays import Prices, stakes_of, table_of
from fleet.facts.calls import Call
from fleet.facts.units import Unit
from fleet.state.fleet import Fleet
from fleet.state.options import Candidates, Choice, busy_options, by_arrival, candidates_for
from optimizer.dispatch import swap

_RULES = {"expected": by_value, "closest": closest_free, "paper": by_paper}


def choose_units(fleet: Fleet, call: Call, seconds: list[Unit], *, may_take_held: bool) -> Choice:
    """`seconds` are the units that are driving to calls which have another."""
    held, row = fleet.held_units(), fleet.priority(call)
    yielding = yielding_to(fleet, call) if may_take_held and fleet.dispatch.holds else set()
    may_find = yielding or call.id in fleet.dispatch.holds or (fleet.index.divertible and row.diverts)
    choice = Choice()
    if may_find or not fleet.free.keys() <= held.keys():
        if yielding and call.wanted > 1:  # only its first unit may come from another call
            yielding &= {option.unit for option in _by_rule(fleet, call, _besides(held, yielding), 1).units}
        choice = _by_rule(fleet, call, _besides(held, yielding), call.wanted)
    if not choice.units and seconds and row.diverts and needs_first_unit(call) and not is_stale(fleet, call):
        chosen = busy_options(fleet, call, [unit for unit in seconds if held.get(unit.name, call.id) == call.id])[:1]
        left = fleet.facts.units[chosen[0].unit].duty.call_id if chosen else None
        return Choice(chosen, [], f"no free unit can be sent, and it leaves call {left}, which has another unit")
    return choice


def in_turn(fleet: Fleet, queue: list[Call]) -> list[Call]:
    """The queue in the order in which the region's dispatch rule serves it."""
    return nearer_first(fleet, queue) if len(queue) > 1 and _rule(fleet) == "expected" else queue


def better_unit(fleet: Fleet, call: Call, present: Unit) -> Choice | None:
    """A free unit that should take over from the one that is on its way. For a call that may wait, it must pay too."""
    must_pay, gain = fleet.priority(call).may_wait, fleet.rules.swap_gain_minutes
    swaps = _rule(fleet) == "expected" if must_pay else _rule(fleet) != "closest"
    if not swaps or not (pair := by_arrival(fleet, call, [present])) or (latest := pair[0].minutes - gain) < 0:
        return None
    held = fleet.held_units()
    if not (free := candidates_for(fleet, call, held, latest).unspared):
        return None
    pair.append(free[0])
    stakes = stakes_of(fleet, call)
    # The prices take the fleet's cover, so they are worked out only for a unit that is sooner.
    if not swap(stakes, table_of(fleet, pair), gain, False):
        return None
    if must_pay and not swap(stakes, Prices(fleet, call, held, present).table(pair), gain, True):
        return None
    return Choice.of(
        free[:1], free, f"it arrives {pair[0].minutes - pair[1].minutes:.1f} minutes sooner than {present.name}"
    )


def _rule(fleet: Fleet) -> str:
    return fleet.region.policy.dispatch or ("paper" if fleet.setup.policy == "ddsm" else "expected")


def _besides(held: dict[str, str], names: set[str]) -> dict[str, str]:
    return {name: call_id for name, call_id in held.items() if name not in names} if names else held


def _by_rule(fleet: Fleet, call: Call, held: Mapping[str, str], wanted: int) -> Choice:
    found = candidates_for(fleet, call, held)
    choice = _RULES[_rule(fleet)](fleet, found, wanted)
    return _standing(fleet, found, choice) or choice


def _standing(fleet: Fleet, found: Candidates, choice: Choice) -> Choice | None:
    """The units that are held for the call, if the new choice is not clearly sooner."""
    hold = fleet.dispatch.holds.get(found.call.id)
    if not (hold and hold.keeps_units and choice.units):
        return None
    held = [option for option in found.free if option.unit in hold.units]
    if len(held) != len(choice.units) or held == choice.units:
        return None
    gain = max(old.minutes - new.minutes for old, new in zip(held, choice.units, strict=True))
    if gain >= fleet.rules.swap_gain_minutes:
        return None
    return Choice.of(held, found.free, "that advice stands, and no better unit arrives clearly sooner")
