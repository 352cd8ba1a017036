"""Sending a unit to its base: in time for the end of its shift, or always, if it is one that is never moved."""

from fleet.moves.advising import advise_moves
from fleet.moves.triggers import trigger
from fleet.policies.problem import LAST_MINUTES, Problem
from fleet.policies.protocol import Layout
from fleet.policies.situation import Trigger
from fleet.state.fleet import Fleet
from fleet.state.outbox import NEVER, Outbox, next_look
from fleet.state.to_situation import home_of, present_problem
from fleet.values import NO_POST

SLACK = 1.2
"""A drive home is given this many times its usual minutes."""
SHORTEST_STAY_MINUTES = 15
"""A freed unit that would have to leave for home this soon is given no other post first."""


def send_home(fleet: Fleet, outbox: Outbox) -> float:
    """A unit that cannot go to its base yet goes to the closest post to it, and on from there when it can."""
    if not (shift_ends := fleet.free_shift_ends()):
        return NEVER
    held, times = fleet.held_units(), []
    for name, shift_end in shift_ends:
        times.append(shift_end - 60 * max(LAST_MINUTES, fleet.rules.shift_end_minutes))
        if fleet.now < times[-1] or not _may_be_sent(fleet, name, held) or (home := home_of(fleet, name)) == NO_POST:
            continue
        record, is_there = fleet.moves.records[name], fleet.post_of(name) == home
        if not record.sent_home:
            times.append(shift_end - 60 * (fleet.rules.shift_end_minutes if is_there else _needed(fleet, name, home)))
            record.sent_home = fleet.now >= times[-1]
        if record.sent_home and not is_there:
            minutes = (shift_end - fleet.now) / 60
            when = f"ends in {minutes:.0f} minutes" if minutes >= 1 else "is over"
            _go(fleet, outbox, name, f"{name}'s shift {when} and its base is {fleet.geography.post_names[home]}")
    return next_look([*times, *(move.expires for move in fleet.moves.assumed.values())], fleet.now)


def keep_at_home(fleet: Fleet, outbox: Outbox) -> None:
    """A unit that is never moved returns to its base when it comes free, whatever the policy would like."""
    held = fleet.held_units()
    for name in sorted(fleet.free):
        needs_post = fleet.post_of(name) == NO_POST and fleet.is_never_moved(name)
        if needs_post and _may_be_sent(fleet, name, held) and (home := home_of(fleet, name)) != NO_POST:
            _go(fleet, outbox, name, f"{name} always returns to its base, {fleet.geography.post_names[home]}")


def _may_be_sent(fleet: Fleet, name: str, held: dict[str, str]) -> bool:
    return not (name in held or name in fleet.moves.assumed or fleet.stays_put(name))


def _needed(fleet: Fleet, name: str, home: int) -> float:
    """How many minutes before the end of its shift the unit must leave, whether from where it is or from its post."""
    geography, post, here = fleet.geography, fleet.post_of(name), fleet.position(fleet.free[name])
    origins = [place for place in (here, post != NO_POST and geography.post_positions[post]) if place]
    drives = geography.minutes_to(origins, geography.post_positions[home], fleet.period, siren=False) if origins else []
    needed = max(fleet.rules.shift_end_minutes, SLACK * max(drives, default=0.0))
    return needed + SHORTEST_STAY_MINUTES * (post == NO_POST)


def _go(fleet: Fleet, outbox: Outbox, name: str, occasion: str) -> None:
    problem = present_problem(fleet, Trigger.REVIEW)
    row = next((row for row, free in enumerate(problem.situation.free) if free.name == name), None)
    if row is None:
        return
    posts, at, home = list(problem.current), problem.current[row], problem.situation.free[row].home
    has_none = at == problem.situation.free[row].must_leave == NO_POST
    near = (problem.drive_minutes[row] <= fleet.rules.max_trip_minutes) | has_none
    posts[row] = NO_POST
    if near[home] and not problem.has_room(home, posts) and (visitor := _make_room(problem, posts, home)):
        occasion += f", where {visitor} makes room for it"
    to_home = problem.minutes_to_post(home)
    options = [post for post in range(len(near)) if post == at or (near[post] and problem.has_room(post, posts))]
    posts[row] = min(options, key=lambda post: (to_home[post], post != at, post != home), default=at)
    if posts[row] != at:
        if posts[row] != home:
            occasion += ", which has no room" if near[home] else ", which is too far for one move"
        advise_moves(fleet, outbox, problem, Layout(posts), occasion)
        trigger(fleet, Trigger.REVIEW)


def _make_room(problem: Problem, posts: list[int], home: int) -> str | None:
    """Move a unit whose base is elsewhere to its nearest post with room, if that frees a place. Tells which unit."""
    for row, unit in enumerate(problem.situation.free):
        if posts[row] == home != unit.home and problem.has_room(home, [*posts[:row], *posts[row + 1 :]]):
            open_posts = [
                post for post, may in enumerate(problem.allowed[row]) if may and problem.has_room(post, posts)
            ]
            if open_posts and problem.max_moves > 1:
                posts[row] = min(open_posts, key=lambda post: problem.drive_minutes[row, post])
                return unit.name
    return None
