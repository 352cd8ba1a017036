"""Alerts about the feed: it lacks what moveup needs, or one of its clocks is wrong."""

from functools import partial

from fleet.alerts.needs import NEEDS, look_again
from fleet.alerts.raising import Trouble, reconcile
from fleet.facts.reported import REMEMBERED_SECONDS
from fleet.messages.advice import AlertKind
from fleet.state.changes import Heard, HourBegan, StaleCall
from fleet.state.feed_health import GRACE_SECONDS, KEPT_OFFSETS, Source
from fleet.state.fleet import Fleet
from fleet.state.outbox import NEVER, Outbox, next_look

SKEWED_SECONDS = 60
FEWEST_OFFSETS = 5
STALE_WARNING_MINUTES = 60
STALE_SUBJECT = "stale call"


def follow_source(fleet: Fleet, heard: Heard, outbox: Outbox) -> None:
    name, offset = heard.source, heard.offset
    source = fleet.alerts.health.note(name, heard.time, offset)
    may_change = name in fleet.alerts.feed or (offset and abs(offset) >= SKEWED_SECONDS)
    if may_change and source and _is_skewed(fleet, name, source) != _is_raised(fleet, name):
        look_again(fleet, outbox)


def follow_stale_call(fleet: Fleet, _: StaleCall, outbox: Outbox) -> None:
    fleet.alerts.health.last_stale_call = fleet.now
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
    if not (alerts.feed_changed or STALE_SUBJECT in alerts.feed):
        return look
    alerts.feed_changed = False
    for subject in sorted({*alerts.feed, *health.lacks, *health.sources, STALE_SUBJECT}):
        reconcile(fleet, outbox, alerts.feed, subject, _troubles(fleet, subject))
    return next_look([look, _stale_warning_ends(fleet)], fleet.now)


def _troubles(fleet: Fleet, subject: str) -> list[Trouble]:
    health, troubles = fleet.alerts.health, []
    if subject in health.lacks:
        troubles.append(Trouble(AlertKind.FEED_LACKS, lambda: NEEDS[subject].reason, fleet.now))
    if subject == STALE_SUBJECT and health.last_stale_call and fleet.now < _stale_warning_ends(fleet):
        reason = "A call was stamped more than 24 hours ago and was not applied. Check the sender's date."
        troubles.append(Trouble(AlertKind.CLOCK_SKEW, lambda: reason, health.last_stale_call))
    if (source := health.sources.get(subject)) and _is_skewed(fleet, subject, source):
        troubles.append(Trouble(AlertKind.CLOCK_SKEW, partial(_skew_in_words, subject, source), fleet.now))
    return troubles


def _stale_warning_ends(fleet: Fleet) -> float:
    return (fleet.alerts.health.last_stale_call or 0.0) + 60 * STALE_WARNING_MINUTES


def _is_raised(fleet: Fleet, name: str) -> bool:
    return any(alert.kind is AlertKind.CLOCK_SKEW for alert in fleet.alerts.feed.get(name, ()))


def _is_skewed(fleet: Fleet, name: str, source: Source) -> bool:
    """Once raised, the alert stays until every recent stamp is right, so that it does not come and go."""
    if _is_raised(fleet, name):
        return any(abs(offset) >= SKEWED_SECONDS / 2 for offset in source.offsets[-KEPT_OFFSETS:])
    return len(source.offsets) >= FEWEST_OFFSETS and abs(source.skew_seconds or 0.0) >= SKEWED_SECONDS


def _skew_in_words(name: str, source: Source) -> str:
    seconds = source.skew_seconds or 0.0
    how = "ahead of the region's clock" if seconds > 0 else "behind the region's clock, or arrive that late"
    return f"The {name} events are stamped about {abs(seconds):.0f} seconds {how}. Check their sender's clock."
