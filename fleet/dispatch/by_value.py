"""Dispatch by expected late calls: this call's own chance of being late, and the cover that its unit leaves behind."""

import math
from itertools import islice

from fleet.dispatch import reasons
from fleet.dispatch.queue import is_forgotten, is_stale, needs_first_unit
from fleet.dispatch.to_arrays import Prices, frozen, overtime_minutes, stakes_of
from fleet.facts.calls import Call
from fleet.state.fleet import Fleet
from fleet.state.options import Candidates, Choice, Option, candidates_for, minutes_waited, with_diverted
from optimizer.dispatch import CONTENDERS, choose, shortlist, turn, waiting_pays


def by_value(fleet: Fleet, found: Candidates, wanted: int) -> Choice:
    """The units that leave the fewest late calls to be expected. None, if the call does better to wait."""
    call, row = found.call, fleet.priority(found.call)
    options = found.unspared if row.may_wait else with_diverted(fleet, found)
    if not options:
        return Choice()
    spare_minutes = row.limit_minutes - minutes_waited(fleet, call) if row.may_wait else row.margin_minutes
    count, has_time = shortlist(frozen([option.minutes for option in options]), wanted, row.may_wait, spare_minutes)
    chosen, saving, may_wait = options[:wanted], 0.0, has_time and _is_untouched(fleet, call)
    if count > wanted or may_wait:
        prices, stakes = Prices(fleet, call, found.held), stakes_of(fleet, call)
        table = prices.table(options[:count])
        if may_wait and waiting_pays(stakes, table, fleet.terms(call).turnout_minutes, prices.clearing()):
            return Choice(waits=True)
        rows, saving = choose(stakes, table, wanted)
        chosen = [options[row] for row in rows]

    passed_over = reasons.spared(found.free) if row.may_wait else []
    if not saving:
        return Choice.of(chosen, found.free, reasons.as_closest(found, chosen, passed_over))
    passed_over += [(option, _why_kept_back(fleet, option)) for option in options[: options.index(chosen[-1])]]
    longer = chosen[-1].minutes - options[len(chosen) - 1].minutes
    return Choice.of(chosen, found.free, reasons.as_cheapest(found, chosen, passed_over, longer, saving))


def nearer_first(fleet: Fleet, queue: list[Call]) -> list[Call]:
    """Among the oldest calls that may wait and have no unit, one that is nearer to a free unit may go first."""

    def contends(call: Call) -> bool:
        unserved = fleet.priority(call).may_wait and needs_first_unit(call) and call.id not in fleet.dispatch.holds
        return unserved and not (is_stale(fleet, call) or is_forgotten(fleet, call))

    places = [*islice((place for place, call in enumerate(queue) if contends(call)), CONTENDERS)] if fleet.free else []
    if len(places) < 2:
        return queue
    calls, held = [queue[place] for place in places], fleet.held_units()
    closest = [free[0].minutes if (free := candidates_for(fleet, call, held).free) else math.inf for call in calls]
    order = turn(frozen([call.received for call in calls]), frozen(closest), fleet.region.policy.parameters.nearness)
    in_turn = {place: calls[row] for place, row in zip(places, order, strict=True)}
    return [in_turn.get(place, call) for place, call in enumerate(queue)]


def _is_untouched(fleet: Fleet, call: Call) -> bool:
    """Only a call for one unit that was never advised waits for a better."""
    dispatch = fleet.dispatch
    return call.wanted == 1 and not (call.visits or call.id in dispatch.holds or call.id in dispatch.histories)


def _why_kept_back(fleet: Fleet, option: Option) -> str:
    if option.lesser_call:
        return f"has {reasons.named(option.lesser_call)}"
    if overtime_minutes(fleet, option):
        return option.spared or "would work past the end of its shift"
    return option.spared or "keeps more of the region in reach by staying"
