"""Alerts about the fleet as a whole: no unit is free, or coverage is low."""

import math

from fleet.alerts.raising import Trouble, reconcile
from fleet.facts.changes import CallReported
from fleet.messages.advice import AlertKind
from fleet.state.changes import CoverChanged
from fleet.state.fleet import Fleet
from fleet.state.fleet_coverage import judged_capabilities, planned_coverage
from fleet.state.outbox import NEVER, Outbox, next_look

LOW_COVER_MINUTES = 2
"""Cover must stay low this long, so that a unit about to clear or a fleet logging on raises nothing."""
LOW_COVER_MARGIN = 0.05
MOST_NEEDS = 16


def follow_cover(fleet: Fleet, _: CoverChanged, outbox: Outbox) -> None:
    fleet.alerts.cover_changed = True


def note_needs(fleet: Fleet, change: CallReported, outbox: Outbox) -> None:
    if change.call.needs:
        fleet.alerts.needed = [*dict.fromkeys((*fleet.alerts.needed, *change.call.needs))][:MOST_NEEDS]


def check_cover(fleet: Fleet, outbox: Outbox) -> float:
    """Cover is judged at the posts that units are heading for, so it is low only if no advised move mends it."""
    alerts = fleet.alerts
    if not fleet.level or alerts.level:
        _check_level(fleet, outbox)
    dues = [since + 60 * LOW_COVER_MINUTES for since in alerts.low_since.values()]
    if (alerts.cover_changed or (dues and fleet.now >= min(dues))) and fleet.facts.units:
        alerts.cover_changed, planned = False, fleet.covering_posts()
        for capability in sorted({"", *judged_capabilities(fleet), *alerts.cover, *alerts.low_since}):
            posts = _of_units_with(fleet, capability, planned) if capability else planned
            dues.append(_check_coverage(fleet, outbox, capability, planned_coverage(fleet, posts), len(posts)))
    return next_look(dues, fleet.now)


def _of_units_with(fleet: Fleet, capability: str, posts: dict[str, int]) -> dict[str, int]:
    return {name: post for name, post in posts.items() if capability in fleet.capabilities(fleet.free[name])}


def _check_level(fleet: Fleet, outbox: Outbox) -> None:
    troubles = []
    if not fleet.level and any(fleet.duty_of(unit).status for unit in fleet.facts.units.values()):
        reason = f"No unit is free{' within reach' if fleet.free else ''}, of {len(fleet.crews.on_duty)} on duty."
        troubles.append(Trouble(AlertKind.LEVEL_ZERO, lambda: reason, fleet.now))
    reconcile(fleet, outbox, fleet.alerts.level, "", troubles, f"A unit is free again; the level is {fleet.level}.")


def _check_coverage(fleet: Fleet, outbox: Outbox, capability: str, coverage: float, level: int) -> float:
    low_since, raised, floor = fleet.alerts.low_since, fleet.alerts.cover, fleet.region.alerts.low_cover
    by_whom = f" by units with {capability}" if capability else ""

    def reason() -> str:
        percent = math.floor(100 * coverage + 1e-9)  # rounded down, so that it never reads as equal to the floor
        then = fleet.clock_time(fleet.now)
        return f"Coverage{by_whom} was {percent}% at {then}, under the floor of {100 * floor:g}%, with {level} free."

    since, look = low_since.pop(capability, fleet.now), NEVER
    if capability in raised:
        if coverage >= min(floor + LOW_COVER_MARGIN, (1 + floor) / 2) - 1e-9:
            reconcile(fleet, outbox, raised, capability, (), f"Coverage{by_whom} is back to {coverage:.0%}.")
    elif coverage < floor - 1e-9:
        trouble = Trouble(AlertKind.LOW_COVER, reason, since, since + 60 * LOW_COVER_MINUTES)
        if (look := reconcile(fleet, outbox, raised, capability, [trouble])) < NEVER:
            low_since[capability] = since
    return look
