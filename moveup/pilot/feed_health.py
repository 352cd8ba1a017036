"""Counting how complete and how timely the feed was."""

import math
from collections import Counter
from datetime import datetime, tzinfo

from fleet.fold import LATE_SECONDS
from fleet.messages.advice import AlertKind, AnyAdvice
from fleet.messages.events import AnyEvent
from moveup.pilot.figures import Feed
from moveup.pilot.histogram import Histogram
from storage.pilot_queries import Stretch

_OF_THE_FEED = ("call", "dispatch", "decision", "status")
_ABOUT_THE_FEED = {
    *(AlertKind.SILENT_UNIT, AlertKind.UNIT_POSITION, AlertKind.CALL_POSITION, AlertKind.UNKNOWN_POST),
    *(AlertKind.UNIT_STATUS, AlertKind.FEED_LACKS, AlertKind.CLOCK_SKEW, AlertKind.LOST_EVENTS),
}


class FeedHealth:
    def __init__(self, stretch: Stretch) -> None:
        self._since = stretch.since.timestamp() if stretch.since else -math.inf
        self._until = stretch.until.timestamp() if stretch.until else math.inf
        self.calls_lacking: Counter[str] = Counter()
        self._stretch, self._delays = stretch, Histogram()
        self._events, self._alerts = Counter[str](), Counter[str]()
        self._repeats = self._late = 0
        self._lacks: dict[str, str] = {}
        self._heard: float | None = None
        self._silence = (0.0, 0.0)

    def covers(self, time: float) -> bool:
        return self._since <= time < self._until

    def count_event(self, event: AnyEvent, arrived: datetime | None, now: float, *, is_repeat: bool) -> None:
        clock = arrived.timestamp() if arrived else now
        if event.type not in _OF_THE_FEED or not self.covers(clock):
            return
        if self._heard is not None:
            self._silence = max(self._silence, (clock - self._heard, self._heard))
        self._heard = clock
        if is_repeat:
            self._repeats += 1
            return
        self._events["fix" if event.type == "status" and event.status is None else event.type] += 1
        if arrived:
            self._delays.add(delay := (arrived - event.time).total_seconds())
            self._late += delay > LATE_SECONDS

    def count_alert(self, advice: AnyAdvice) -> None:
        if advice.type == "alert" and advice.active and advice.kind in _ABOUT_THE_FEED:
            self._alerts[advice.kind.value] += 1
            if advice.kind in (AlertKind.FEED_LACKS, AlertKind.CLOCK_SKEW):
                self._lacks[advice.subject or advice.kind.value] = advice.reason

    def figures(self, zone: tzinfo) -> Feed:
        (letters, causes), (silent_seconds, silent_from) = self._stretch.dead_letters(), self._silence
        return Feed(
            events=dict(self._events.most_common()),
            repeats=self._repeats,
            over_2_minutes_late=self._late,
            median_delay_seconds=self._delays.quantile(0.5),
            p95_delay_seconds=self._delays.quantile(0.95),
            longest_silence_minutes=silent_seconds / 60,
            longest_silence_from=datetime.fromtimestamp(silent_from, zone) if silent_seconds else None,
            dead_letters=letters,
            dead_letter_causes=causes,
            calls_lacking=dict((+self.calls_lacking).most_common()),
            alerts=dict(self._alerts.most_common()),
            lacks=self._lacks,
        )
