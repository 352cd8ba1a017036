"""The rostered shift that a unit is working, for feeds that send no shift end, home or capabilities."""

from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from fleet.periods import WEEK_MINUTES, week_minute
from fleet.region import Region, Shift

EARLY_MINUTES = 60
"""A crew that logs on this long before its shift is taken to be starting it."""


def shift_at(region: Region, unit: str, time: float) -> tuple[Shift, float] | None:
    """The shift and its end. Of two that follow each other, a crew that logs on is starting the later."""
    shifts = [shift for shift in region.roster if shift.unit == unit]
    if not shifts:
        return None
    soon = datetime.fromtimestamp(time + 60 * EARLY_MINUTES, ZoneInfo(region.timezone)).replace(second=0, microsecond=0)
    minute = (soon.weekday() * 24 + soon.hour) * 60 + soon.minute

    def minutes_since_start(shift: Shift) -> int:
        return (minute - week_minute(shift.day, shift.start)) % WEEK_MINUTES

    shift = min(shifts, key=minutes_since_start)
    end = (soon + timedelta(hours=shift.hours, minutes=-minutes_since_start(shift))).timestamp()
    return (shift, end) if end > time else None
