"""The periods of a region's week, and which one is in force at a moment."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from functools import cache, lru_cache
from typing import Annotated, Literal, NamedTuple, get_args
from zoneinfo import ZoneInfo

from pydantic import StringConstraints

from fleet.values import Name, Strict

Day = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
DAYS: tuple[Day, ...] = get_args(Day)
DAY_MINUTES = 24 * 60
DAY_SECONDS = 60 * DAY_MINUTES
WEEK_MINUTES = 7 * DAY_MINUTES

_fixed = cache(timezone)

ClockTime = Annotated[str, StringConstraints(pattern=r"^([01]?[0-9]|2[0-3]):[0-5][0-9]$")]


def week_minute(day: Day, clock: str) -> int:
    """Minutes since Monday 00:00, by the local clock."""
    hours, minutes = clock.split(":")
    return DAYS.index(day) * DAY_MINUTES + int(hours) * 60 + int(minutes)


class Period(Strict):
    """In force from its start until another starts."""

    name: Name
    start: ClockTime
    """Local time, as HH:MM."""
    days: tuple[Day, ...] = ()
    """The days on which it starts. Every day, unless given."""


class Span(NamedTuple):
    """One stretch of a period, in seconds since the epoch."""

    period: int
    since: float
    until: float


class Calendar:
    """A boundary falls at the first moment when the local clock has reached it.

    So one in the hour that is skipped in spring falls when the clocks jump, and one in the hour that is repeated in
    autumn falls once, the first time.
    """

    def __init__(self, periods: Sequence[Period], zone: str) -> None:
        self.zone = ZoneInfo(zone)
        self.starts = sorted(
            (week_minute(day, period.start), index)
            for index, period in enumerate(periods)
            for day in period.days or DAYS
        )
        """Each start in a week: minutes since Monday 00:00, and the period."""
        self._recent: list[Span] = []
        self._all_day = lru_cache(maxsize=64)(self._steady_offset)

    def span_at(self, time: float) -> Span:
        for span in self._recent:
            if span.since <= time < span.until:
                return span
        span = self._find(time)
        self._recent = [span, *self._recent[:7]]
        return span

    def local(self, time: float) -> datetime:
        """With a fixed offset, so that it equals itself after a trip through JSON, even in a repeated hour."""
        return datetime.fromtimestamp(time, self._all_day(time // DAY_SECONDS) or self._offset_at(time))

    def clock(self, time: float) -> str:
        """The local time, as HH:MM."""
        local = self.local(time)
        return f"{local.hour:02}:{local.minute:02}"

    def hours_a_week(self) -> list[float]:
        """For each period."""
        hours = [0.0] * len({period for _, period in self.starts})
        ends = [minute for minute, _ in self.starts[1:]] + [self.starts[0][0] + WEEK_MINUTES]
        for (minute, period), end in zip(self.starts, ends, strict=True):
            hours[period] += (end - minute) / 60
        return hours

    def _offset_at(self, time: float) -> timezone:
        return _fixed(datetime.fromtimestamp(time, self.zone).utcoffset() or timedelta())

    def _steady_offset(self, day: float) -> timezone | None:
        """For a day since the epoch. None if the clocks change on it."""
        offset = self._offset_at(day * DAY_SECONDS)
        return offset if offset == self._offset_at((day + 1) * DAY_SECONDS) else None

    def _find(self, time: float) -> Span:
        local = datetime.fromtimestamp(time, self.zone)
        monday = local.replace(hour=0, minute=0, second=0, microsecond=0, fold=0) - timedelta(days=local.weekday())
        count = len(self.starts)

        def boundary(number: int) -> float:
            week, index = divmod(number, count)
            return self._reached(monday + timedelta(weeks=week, minutes=self.starts[index][0]))

        numbers = range(-count, 2 * count)
        number = numbers[bisect_right(numbers, time, key=boundary) - 1]
        return Span(self.starts[number % count][1], boundary(number), boundary(number + 1))

    @staticmethod
    def _reached(local: datetime) -> float:
        while local.timestamp() > local.replace(fold=1).timestamp():  # true only of a skipped time
            local += timedelta(minutes=1)
        return local.timestamp()
