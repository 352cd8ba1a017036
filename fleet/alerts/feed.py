"""Alerts about the feed: it lacks what moveup needs, or one of its clocks is wrong."""

from functools import partial

from fleet.alerts.needs import NEEDS, look_again
from fleet.alerts.raising import Trouble, reconcile
from fleet.facts.changes import BadStamp
from fleet.facts.reported import REMEMBERED_SECONDS
from fleet.messages.advice import AlertKind
from fleet.state.changes import Heard, HourBegan
from fleet.state.feed_health import GRACE_SECONDS, KEPT_OFFSETS, Source
from fleet.state.fleet import Fleet
from fleet.state.memory import is_raised
from fleet.state.outbox import NEVER, Outbox, next_look

SKEWED_SECONDS = 60
FEWEST_OFFSETS = 5
WARNING_MINUTES = 60
BAD_STAMPS = {
    "stale call": "A call was stamped more than 24 hours ago and was not applied. Check the sender's date.",
    "received_at": "A call's received_at was later than its own event, so it counts from when it was first heard of. "
    "Check the clock and the time zone of received_at.",
    "wild stamp": "An event was stamped far ahead of those around it, so it counts as of when it came. "
    "Check its sender's clock.",
}


def follow_source(fleet: Fleet, heard: Heard, outbox: Outbox) -> None:
    name, offset = heard.source, heard.offset
    source = fleet.alerts.health.note(name, heard.time, offset)
    may_change = name in fleet.alerts.feed or (offset and abs(offset) >= SKEWED_SECONDS)
    if may_change and source and _is_skewed(fleet, name, source) != _is_raised(fleet, name):
        look_again(fleet, outbox)


def follow_bad_stamp(fleet: Fleet, change: BadStamp, outbox: Outbox) -> None:
    fleet.alerts.health.bad_stamps[change.kind] = fleet.now
    look_again(fleet, outbox)


def forget_sources(fleet: Fleet, _: HourBegan, outbox: Outbox) -> None:
    fleet.alerts.health.forget(fleet.now - REMEMBERED_SECONDS)
    fleet.alerts.feed_changed |= bool(fleet.alerts.feed)


def check_feed(fleet: Fleet, outbox: Outbox) -> float:
    alerts, health, look = fleet.alerts, fleet.alerts.health, NEVER
    if not health.has_whereabouts and fleet.crews.on_duty and "whereabouts" not in health.lacks:
        look = min(crew.since for crew in fleet.crews.on_duty.values()) + GRACE_SECONDS
        if fleet.now >= look:
            health.lacks.append("whereabouts")
            alerts.feed_changed, look = True, NEVER
    ends = {kind: time + 60 * WARNING_MINUTES for kind, time in health.bad_stamps.items()}
    if alerts.feed_changed or fleet.now >= min(ends.values(), default=NEVER):
        alerts.feed_changed = False
        health.bad_stamps = {kind: time for kind, time in health.bad_stamps.items() if fleet.now < ends[kind]}
        for subject in sorted({*alerts.feed, *health.lacks, *health.sources, *health.bad_stamps}):
            reconcile(fleet, outbox, alerts.feed, subject, _troubles(fleet, subject))
    return next_look([look, *ends.values()], fleet.now)


def _troubles(fleet: Fleet, subject: str) -> list[Trouble]:
    health, troubles = fleet.alerts.health, []
    if subject in health.lacks:
        troubles.append(Trouble(AlertKind.FEED_LACKS, lambda: NEEDS[subject].reason, fleet.now))
    if subject in health.bad_stamps:
        troubles.append(Trouble(AlertKind.CLOCK_SKEW, lambda: BAD_STAMPS[subject], health.bad_stamps[subject]))
    if (source := health.sources.get(subject)) and _is_skewed(fleet, subject, source):
        troubles.append(Trouble(AlertKind.CLOCK_SKEW, partial(_skew_in_words, subject, source), fleet.now))
    return troubles


def _is_raised(fleet: Fleet, name: str) -> bool:
    return is_raised(fleet.alerts.feed, name, AlertKind.CLOCK_SKEW)


def _is_skewed(fleet: Fleet, name: str, source: Source) -> bool:
    """Once raised, the alert stays until every recent stamp is right, so that it does not come and go."""
    if _is_raised(fleet, name):
        return any(abs(offset) >= SKEWED_SECONDS / 2 for offset in source.offsets[-KEPT_OFFSETS:])
    return len(source.offsets) >= FEWEST_OFFSETS and abs(source.skew_seconds or 0.0) >= SKEWED_SECONDS


def _skew_in_words(name: str, source: Source) -> str:
    seconds = source.skew_seconds or 0.0
    how = "ahead of the region's clock" if seconds > 0 else "behind the region's clock, or arrive that late"
    return f"The {name} events are stamped about {abs(seconds):.0f} seconds {how}. Check their sender's clock."
