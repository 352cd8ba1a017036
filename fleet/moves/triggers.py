"""What gives cause to ask the policy again."""

from fleet.facts.changes import News, Progress
from fleet.policies.situation import Trigger
from fleet.state.changes import BreakGivenUp
from fleet.state.fleet import Fleet
from fleet.state.outbox import NEVER, Outbox, next_look
from fleet.values import NO_POST

REVIEW_MINUTES = 10


def trigger(fleet: Fleet, cause: Trigger) -> None:
    if cause not in fleet.moves.triggers:
        fleet.moves.triggers.append(cause)


def review(fleet: Fleet, _: object, outbox: Outbox) -> None:
    trigger(fleet, Trigger.REVIEW)


def follow_break(fleet: Fleet, change: BreakGivenUp, outbox: Outbox) -> None:
    if change.name in fleet.free and fleet.post_of(change.name) == NO_POST:
        trigger(fleet, Trigger.FREED)


def follow_progress(fleet: Fleet, _: Progress, outbox: Outbox) -> None:
    if fleet.moves.triggers:
        outbox.tell(News())


def follow_clock(fleet: Fleet, outbox: Outbox) -> float:
    """Turn the passing of time into triggers."""
    moves, now = fleet.moves, fleet.now
    if moves.period != (period := fleet.region.periods[fleet.period].name):
        if moves.period is not None:
            trigger(fleet, Trigger.BOUNDARY)
        moves.period = period
    reviews = fleet.free and Trigger.REVIEW in fleet.policy.triggers
    times = [moves.decided + 60 * REVIEW_MINUTES if reviews else NEVER, moves.quiet_until or NEVER]
    times += moves.left_alone.values()
    if now >= min(times):
        trigger(fleet, Trigger.REVIEW)
        moves.left_alone = {name: until for name, until in moves.left_alone.items() if now < until}
    moves.quiet_until = fleet.quiet_until()
    return next_look([*times, fleet.span.until, moves.quiet_until or NEVER], now)
