"""Times that come without an offset. In the hour that clocks repeat, each has two readings."""

from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

_LATE = timedelta(minutes=10)


def readings(face: datetime, zone: str) -> list[datetime]:
    """Of a clock's face, twice the same for most. They have fixed offsets, as times in one zone compare by face."""
    offsets = [face.replace(tzinfo=ZoneInfo(zone), fold=fold).utcoffset() or timedelta() for fold in (0, 1)]
    return [face.replace(tzinfo=timezone(offset)) for offset in offsets]


def nearest_to(time: datetime, face: datetime, zone: str) -> datetime:
    return min(readings(face, zone), key=lambda reading: abs(reading - time))


def following(time: datetime | None, face: datetime, zone: str) -> datetime:
    """The first reading, unless that would be well before this time and the second is later."""
    first, second = readings(face, zone)
    return second if time and first < time - _LATE and second > first else first
