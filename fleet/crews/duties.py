"""From what a unit reports to the duty that the rules go by, which the other concerns are then told."""

from fleet.crews import shifts, whereabouts
from fleet.facts.changes import News, UnitReported
from fleet.facts.units import UNKNOWN, Duty, Unit
from fleet.state.changes import DutyChanged, Reconfigured
from fleet.state.fleet import Fleet
from fleet.state.outbox import Outbox


def follow_report(fleet: Fleet, change: UnitReported, outbox: Outbox) -> None:
    unit, before, inferred = change.unit, change.before, fleet.crews.inferred
    if unit.name in inferred:
        before = before._replace(post=inferred[unit.name].post)
    if change.sighting and unit.position:
        whereabouts.follow_sighting(fleet, outbox, unit, change.sighting, before)
    if unit.name in inferred and (unit.name not in fleet.free or unit.duty.post):
        del inferred[unit.name]
    if (duty := fleet.duty_of(unit)) != before:
        _follow_duty(fleet, outbox, unit, duty, before, change.time)
        if not change.is_progress:
            outbox.tell(News())


def follow_region(fleet: Fleet, _: Reconfigured, outbox: Outbox) -> None:
    """After an edit of `[fleet]`, some units may have become guests, and some guests ours."""
    for name, unit in sorted(fleet.facts.units.items()):
        if name not in fleet.crews.on_duty:
            shifts.follow_status(fleet, outbox, name, fleet.duty_of(unit), UNKNOWN)
        elif name in fleet.guests:
            fleet.crews.inferred.pop(name, None)
            _follow_duty(fleet, outbox, unit, UNKNOWN, unit.duty, fleet.now)


def _follow_duty(fleet: Fleet, outbox: Outbox, unit: Unit, duty: Duty, before: Duty, time: float) -> None:
    crews, posts, change = fleet.crews, fleet.geography.post_index, DutyChanged(unit, duty, before)
    shifts.follow_status(fleet, outbox, unit.name, duty, before)
    crews.belied.pop(unit.name, None)
    if unit.name not in fleet.free:
        crews.away.pop(unit.name, None)
    if crew := crews.on_duty.get(unit.name):
        crew.watch, crew.changed_at = None, time
        crew.reports_posts = crew.reports_posts or unit.duty.post is not None
        if crew.home not in posts and duty.post in posts and change.takes_post:
            crew.home = duty.post
    outbox.tell(change)
