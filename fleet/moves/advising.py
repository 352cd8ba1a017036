"""A layout as moves advice, with a reason that says what the moves gain."""

from fleet.coverage import coverage, covered, zone_cover
from fleet.messages.advice import Move, MovesAdvice
from fleet.policies.problem import Problem
from fleet.policies.protocol import Layout
from fleet.state.fleet import Fleet
from fleet.state.memory import AssumedMove
from fleet.state.outbox import Outbox
from fleet.values import NO_POST

MOST_NAMED = 5


def advise_moves(fleet: Fleet, outbox: Outbox, problem: Problem, layout: Layout, occasion: str) -> None:
    """The layout must differ from the present one."""
    moves, post_name = moves_between(problem, layout.posts), fleet.geography.post_name
    before, after = coverage_of(problem, _present_posts(problem)), coverage_of(problem, layout.posts)
    trips = [
        f"{move.unit}{f' from {post_name(move.from_post)}' if move.from_post else ''} "
        f"to {post_name(move.to_post)} ({move.minutes:.0f} min)"
        for move in moves[:MOST_NAMED]
    ]
    more = f" and {len(moves) - MOST_NAMED} more" if len(moves) > MOST_NAMED else ""
    effect = _effect(problem, layout, before, after)
    expires = fleet.now + 60 * fleet.rules.move_expiry_minutes
    advice = MovesAdvice(
        **outbox.heading(),
        reason=f"Send {', '.join(trips)}{more}: {occasion}{effect and '; '}{effect}.",
        expires=fleet.geography.calendar.local(expires),
        plan=fleet.setup.plan.id if fleet.setup.plan else None,
        moves=moves,
        coverage_before=before,
        coverage_after=after,
    )
    outbox.advice.append(advice)
    for move in moves:
        fleet.moves.assumed[move.unit] = AssumedMove(advice, move.from_post, move.to_post, expires)


def moves_between(problem: Problem, posts: list[int]) -> list[Move]:
    ids, present = problem.geography.post_ids, _present_posts(problem)
    return [
        Move(
            unit=problem.situation.free[row].name,
            from_post=None if present[row] == NO_POST else ids[present[row]],
            to_post=ids[posts[row]],
            minutes=round(problem.minutes_to(row, posts[row]), 2),
        )
        for row in problem.changed(posts)
    ]


def coverage_of(problem: Problem, posts: list[int]) -> float:
    """A unit with no post counts where it is."""
    situation, unplaced = problem.situation, []
    if NO_POST in posts:
        unplaced = [situation.free[row].position for row, post in enumerate(posts) if post == NO_POST]
    return round(covered(problem.geography, situation.period, posts, unplaced), 4)


def _present_posts(problem: Problem) -> list[int]:
    return [unit.must_leave if unit.post == NO_POST else unit.post for unit in problem.situation.free]


def _effect(problem: Problem, layout: Layout, before: float, after: float) -> str:
    """The measure that the policy went by, or else the first that visibly changes. Empty if there is none."""
    if layout.expected_cover and (change := _change(*layout.expected_cover, digits=(1, 2))):
        placed = [unit.name for unit in problem.situation.free if unit.post == NO_POST]
        return f"{'with it, ' if len(placed) == 1 else 'with them, ' if placed else ''}expected cover {change}"
    if change := _change(before, after):
        return f"coverage {change}"
    if NO_POST in problem.current:
        return ""
    geography, period = problem.geography, problem.situation.period
    old, new = (
        coverage(geography, period, zone_cover(geography, period, posts), 2)
        for posts in (problem.current, layout.posts)
    )
    return (change := _change(old, new)) and f"the demand that is covered twice {change}"


def _change(before: float, after: float, digits: tuple[int, ...] = (0, 1)) -> str:
    """In the fewest of these decimals that show it. Empty if none do."""
    for decimals in digits:
        old, new = f"{before:.{decimals}%}", f"{after:.{decimals}%}"
        if old != new:
            return f"{'rises' if after > before else 'falls'} from {old} to {new}"
    return ""
