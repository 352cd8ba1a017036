"""When the policy is asked for a layout, and what the occasion is called in the advice."""

from fleet.moves.advising import advise_moves, within_reach
from fleet.moves.going_home import keep_at_home
from fleet.moves.triggers import REVIEW_MINUTES
from fleet.policies.problem import Problem
from fleet.policies.scenarios import place
from fleet.policies.situation import Trigger
from fleet.state.changes import CoverChanged, Replaced
from fleet.state.fleet import Fleet
from fleet.state.outbox import NEVER, Outbox
from fleet.state.to_situation import present_problem, without_room
from fleet.values import NO_POST

_TRIGGERS = tuple(Trigger)


def redeploy(fleet: Fleet, outbox: Outbox) -> float:
    """Ask the policy if there is cause to."""
    moves, policy = fleet.moves, fleet.policy
    if not moves.triggers:
        return NEVER
    outbox.tell(CoverChanged())
    if _dispatch_is_half_done(fleet):
        return NEVER
    if fleet.rules.never_moved:
        keep_at_home(fleet, outbox)
    wanted = [trigger for trigger in moves.triggers if trigger in policy.triggers]
    if _needs_post(fleet):
        wanted.append(Trigger.FREED)
    vacated, moves.triggers, moves.vacated = moves.vacated, [], []
    if wanted:
        moves.decided = fleet.now
        _ask_policy(fleet, outbox, min(wanted, key=_TRIGGERS.index), vacated)
    review = fleet.now + 60 * REVIEW_MINUTES if wanted and Trigger.REVIEW in policy.triggers else NEVER
    return min([review, *(move.expires for move in moves.assumed.values())])


def _ask_policy(fleet: Fleet, outbox: Outbox, trigger: Trigger, vacated: list[str]) -> None:
    problem = present_problem(fleet, trigger)
    if not problem.current:
        return
    layout, found = place(fleet.policy, problem, fleet.moves.scenarios, vacated)
    if not problem.permits(layout.posts):
        raise RuntimeError(f"the policy {fleet.setup.policy} broke a rule: from {problem.current} to {layout.posts}")
    if (layout := within_reach(problem, layout)).posts != problem.current:
        advise_moves(fleet, outbox, problem, layout, _occasion(fleet, problem, layout.posts, vacated))
    if vacated and fleet.policy.searches:
        outbox.tell(Replaced(found))


def _dispatch_is_half_done(fleet: Fleet) -> bool:
    """The units of one call leave together, so they are replaced by one redeployment."""
    holds = fleet.dispatch.holds.values()
    return bool(holds and fleet.moves.vacated) and any(len(hold.units) < len(hold.advice.units) for hold in holds)


def _needs_post(fleet: Fleet) -> bool:
    planned, displaced = fleet.planned_posts(), without_room(fleet)
    if NO_POST not in planned.values() and not displaced:
        return False
    held = fleet.held_units()
    return any(
        (post == NO_POST or name in displaced) and name not in held and not fleet.stays_put(name)
        for name, post in planned.items()
    )


def _occasion(fleet: Fleet, problem: Problem, posts: list[int], vacated: list[str]) -> str:
    geography, free, trigger = fleet.geography, problem.situation.free, problem.situation.trigger
    causes = [
        f"{geography.post_names[post]} {'holds fewer units now' if geography.capacity[post] else 'is closed'}"
        for post in sorted({free[row].must_leave for row in problem.changed(posts)} - {NO_POST})
    ]
    if trigger is Trigger.BOUNDARY:
        change = f"plan {fleet.setup.plan.id} takes over" if fleet.setup.plan else "the posts are chosen afresh"
        causes.append(f"{change} for the period {fleet.moves.period}")
    elif trigger is Trigger.CHANGED and not causes:
        causes.append("today's conditions have changed")
    elif trigger is Trigger.DECLINED:
        causes.append("an earlier move is off")
    elif trigger is Trigger.LEFT and vacated:
        causes.append(f"a unit left {' and '.join(map(geography.post_name, dict.fromkeys(vacated)))}")
    if waiting := [unit.name for unit in free if unit.post == unit.must_leave == NO_POST]:
        causes.append(f"{waiting[0]} has no post" if len(waiting) == 1 else f"{len(waiting)} units have no post")
    return ", and ".join(causes) or f"the policy {fleet.setup.policy} has a better post for the fleet as it is now"
