"""Where to resume a source whose rows have a column that rises as they are written."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from zoneinfo import ZoneInfo

from moveup.connectors.repeated_hour import SLACK, latest_reading, readings
from moveup.connectors.retries import Away
from moveup.connectors.settings import Queried
from moveup.connectors.sources.source import Batch, Record
from moveup.connectors.state import Place
from moveup.files.names import listed, named, shown

Since = datetime | str | int
_FIRST_LOOK = timedelta(days=1)
_SWEEP_EVERY = timedelta(minutes=5)
_SWEEP_OVERLAPS = 12
"""Now and then a poll looks this many overlaps back, for a row whose transaction stayed open longer than one."""
_NEAR = timedelta(days=30)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")


class Cursor:
    """Its place is the highest value that was seen, and never the time of day, so a stalled replica loses nothing."""

    def __init__(self, settings: Queried) -> None:
        self._settings = settings
        self._zone = ZoneInfo(settings.timezone or "UTC")
        self._swept: datetime | None = None

    def since(self, place: Place, now: datetime, *, keep_offset: bool = False) -> Since | None:
        """In the type and spelling of the column. None until a row has shown what those are.

        `keep_offset` is for a source that compares times, not letters: text with an offset then comes as a time.
        """
        if "highest" not in place:
            return self._settings.start
        overlap = self._settings.overlap * (_SWEEP_OVERLAPS if self._is_sweep(now) else 1)
        highest = place["highest"]
        if isinstance(highest, int):
            return highest - overlap * (1000 if _is_near(highest / 1000, now) else 1)
        time = datetime.fromisoformat(highest)
        if not place["is_text"] or (keep_offset and time.tzinfo):
            return self._earlier(time, overlap)
        # Text is compared letter by letter, so by the face of its clock, whatever its offset.
        is_utc = highest.endswith(("Z", "+00:00", "+00"))
        return self._earlier(time if is_utc else time.replace(tzinfo=None), overlap).strftime(f"%F{highest[10]}%T")

    def day_ago(self, now: datetime) -> datetime:
        return (now - _FIRST_LOOK).astimezone(self._zone).replace(tzinfo=None, microsecond=0)

    def first_since(self, sample: Record, now: datetime) -> Since:
        """A day ago, in the type and spelling that this row shows; for a counter, 0."""
        cell, value = sample[self._column([sample])], self._values([sample])[0]
        if isinstance(value, int):
            scale = next((scale for scale in (1, 1000) if _is_near(value / scale, now)), 0)
            return int((now - _FIRST_LOOK).timestamp()) * scale
        return self.day_ago(now).isoformat(cell[10]) if isinstance(cell, str) and value else self.day_ago(now)

    def batch(self, records: Sequence[Record], place: Place, now: datetime) -> Batch:
        """The records in the cursor's order, and the place after them."""
        if self._is_sweep(now):
            self._swept = now
        values = self._values(records)
        times = [self._moment(value, now) for value in values]
        order = sorted(range(len(records)), key=lambda row: _rank(values[row], times[row]))
        # One row with a time in the future would otherwise hide every row until then.
        sound = [row for row in order if values[row] is not None and (times[row] or now) <= now + SLACK]
        if sound:
            place = self._further(place, records[sound[-1]][self._column(records)], now)
        return Batch([records[row] for row in order], place, [times[row] for row in order])

    def _further(self, place: Place, cell: object, now: datetime) -> Place:
        value, before = _value(cell), _value(place.get("highest"))
        rank, rank_before = (_rank(each, self._moment(each, now)) for each in (value, before))
        if type(value) is type(before) and rank < rank_before:
            return place
        if isinstance(value, int):
            return {"highest": value}
        return {"highest": str(cell), "is_text": isinstance(cell, str)}

    def _is_sweep(self, now: datetime) -> bool:
        return self._swept is None or now - self._swept >= _SWEEP_EVERY

    def _earlier(self, time: datetime, seconds: int) -> datetime:
        if time.tzinfo:
            return time.astimezone(UTC) - timedelta(seconds=seconds)
        moment = readings(time, self._zone)[0] - timedelta(seconds=seconds)
        wall = moment.astimezone(self._zone).replace(tzinfo=None)
        early, late = readings(wall, self._zone)
        return wall - (late - early)  # in the repeated hour, rows that are yet to come may show an earlier time

    def _moment(self, value: int | datetime | None, now: datetime) -> datetime | None:
        if isinstance(value, int):
            seconds = next((value / scale for scale in (1, 1000) if _is_near(value / scale, now)), None)
            return None if seconds is None else datetime.fromtimestamp(seconds, UTC)
        if value is None or not 1 < value.year < 9999:  # the ends of the calendar stand for "never"
            return value and value.replace(tzinfo=UTC)
        return value.astimezone(UTC) if value.tzinfo else latest_reading(value, self._zone, now)

    def _column(self, records: Sequence[Record]) -> str:
        columns = list({name: None for record in records for name in record})
        if not (column := named(columns, self._settings.cursor or "")):
            raise Away(f"the cursor '{shown(self._settings.cursor)}' is not among the columns: {listed(columns)}.")
        return column

    def _values(self, records: Sequence[Record]) -> list[int | datetime | None]:
        column = self._column(records) if records else ""
        cells = [record.get(column) for record in records]
        values = list(map(_value, cells))
        if all(value is None for value in values) and (odd := next(filter(None, cells), None)):
            raise Away(
                f"the cursor holds '{shown(odd)}', which is neither a time that sorts (2026-07-01 08:00:00) nor a "
                "whole number. Convert it in the query."
            )
        return values


def _value(cell: object) -> int | datetime | None:
    if isinstance(cell, datetime):
        return cell
    try:
        if isinstance(cell, str) and _ISO.match(cell):
            return datetime.fromisoformat(cell)
        number = Decimal(cell) if isinstance(cell, str | int | float | Decimal) else None
        return int(number) if number is not None and abs(number) < 2**63 else None
    except (ValueError, ArithmeticError):
        return None


def _rank(value: int | datetime | None, time: datetime | None) -> tuple[bool, float]:
    if isinstance(value, int):
        return True, value
    return time is not None, time.timestamp() if time else 0


def _is_near(seconds: float, now: datetime) -> bool:
    """Whether a number is a count of seconds since 1970, and no mere counter."""
    return abs(seconds - now.timestamp()) < _NEAR.total_seconds()
