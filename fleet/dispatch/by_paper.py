"""The dispatch rules of Gendreau, Laporte and Semet (2001, section 3.1), and the plain rule of the closest unit."""

import numpy as np

from fleet.coverage import coverage, zone_cover
from fleet.dispatch import reasons
from fleet.dispatch.to_arrays import table_of
from fleet.policies.problem import Problem
from fleet.policies.scenarios import prepared_layout
from fleet.policies.situation import Trigger
from fleet.state.fleet import Fleet
from fleet.state.options import Candidates, Choice, Option, minutes_waited, reliefs_for, with_diverted
from fleet.state.to_situation import situation_of, without
from fleet.values import NO_POST
from optimizer.compiled import Bools
from optimizer.dispatch import closest

COMPARING_EFFORT = 0.1
"""A call that may wait compares a scenario for every unit in range, so those that the pool lacks get a short search."""


def by_paper(fleet: Fleet, found: Candidates, wanted: int) -> Choice:
    """A call takes the closest units, even off lesser calls. One that may wait takes those that are missed least."""
    if fleet.priority(found.call).may_wait:
        return _missed_least(fleet, found, wanted)
    return _closest(fleet, found, with_diverted(fleet, found), wanted)


def closest_free(fleet: Fleet, found: Candidates, wanted: int) -> Choice:
    """Every call takes the closest free units."""
    if not fleet.priority(found.call).may_wait:
        return _closest(fleet, found, found.free, wanted)
    chosen = found.unspared[:wanted]
    return Choice.of(chosen, found.free, reasons.as_closest(found, chosen, reasons.spared(found.free)))


def _closest(fleet: Fleet, found: Candidates, options: list[Option], wanted: int) -> Choice:
    chosen, passed_over = options[:wanted], []
    if any(option.spared or option.lesser_call for option in chosen):
        minutes_left = fleet.terms(found.call).target_minutes - minutes_waited(fleet, found.call)
        rows = closest(table_of(fleet, options), wanted, minutes_left, _reliefs(fleet, found, options, minutes_left))
        chosen = [options[row] for row in rows]
        passed_over = [(option, _why_needed(option)) for option in options[: rows[-1]]]
    return Choice.of(chosen, found.free, reasons.as_closest(found, chosen, passed_over))


def _reliefs(fleet: Fleet, found: Candidates, options: list[Option], minutes_left: float) -> Bools:
    """As `closest` takes them. An option that is late itself is never kept back, so its row is not worked out."""
    reliefs = np.zeros((len(options), len(options) + 1), dtype=np.bool_)
    columns = {option.unit: column for column, option in enumerate(options)}
    for row, option in enumerate(options):
        if (lesser := option.lesser_call) and option.minutes <= minutes_left:
            limit = fleet.priority(lesser).limit_minutes - minutes_waited(fleet, lesser)
            for relief in reliefs_for(fleet, lesser, found.held):
                if relief.minutes <= limit and relief.unit != option.unit:
                    reliefs[row, columns.get(relief.unit, -1)] = True
    reliefs.flags.writeable = False
    return reliefs


def _why_needed(option: Option) -> str:
    if option.spared or not option.lesser_call:
        return option.spared
    return f"has {reasons.named(option.lesser_call)}, which no other unit can reach within its limit"


def _missed_least(fleet: Fleet, found: Candidates, wanted: int) -> Choice:
    free = found.unspared
    in_range = [option for option in free if option.minutes <= fleet.priority(found.call).limit_minutes]
    if len(in_range) <= wanted:
        return Choice.of(free[:wanted], free, reasons.as_closest(found, free[:wanted], reasons.spared(found.free)))
    cover = _cover_after(fleet, found, in_range)
    ranked = sorted(in_range, key=lambda option: cover[option.unit], reverse=True)  # ties keep the closest first
    why = f"the region misses it least, with {cover[ranked[0].unit][0]:.0%} of demand still covered twice"
    return Choice.of(ranked[:wanted], ranked, why)


def _cover_after(fleet: Fleet, found: Candidates, options: list[Option]) -> dict[str, tuple[float, float]]:
    """For each unit, the demand covered twice and once when it is gone and its scenario's moves are made."""
    held = {name: call_id for name, call_id in found.held.items() if call_id != found.call.id}
    geography, situation = fleet.geography, situation_of(fleet, Trigger.LEFT, held)
    free = {unit.name: unit for unit in situation.free}
    by_post: dict[int, tuple[float, float]] = {}
    cover = {}
    for option in options:
        gone = free.get(option.unit)
        post = gone.post if gone else NO_POST
        if post == NO_POST or post not in by_post:
            problem = Problem(without(fleet, situation, gone, found.call) if gone else situation, geography)
            posts = problem.current
            if NO_POST not in posts and (prepared := prepared_layout(problem, fleet.moves.scenarios, post)):
                posts = prepared
            elif Trigger.LEFT in fleet.policy.triggers or NO_POST in posts:
                posts = fleet.policy.place(problem, None, COMPARING_EFFORT).posts
            counts = zone_cover(geography, situation.period, posts)
            twice, once = (round(coverage(geography, situation.period, counts, times), 9) for times in (2, 1))
            by_post[post] = twice, once
        cover[option.unit] = by_post[post]
    return cover
