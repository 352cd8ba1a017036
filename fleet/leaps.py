"""A clock that runs on events may jump any distance, since logs have gaps. But one wild stamp must not take it along.

So a leap is taken at once, with a way back. If the next event carries on from before the leap, the stamp was wild.
"""

from fleet.alerts.raising import clear
from fleet.facts.reported import REMEMBERED_SECONDS
from fleet.state.memory import Leap, State
from fleet.state.outbox import Outbox

LEAP_SECONDS = REMEMBERED_SECONDS, REMEMBERED_SECONDS, 175 * 60, 55 * 60
"""The least, by the events that have come in order, in a row: a feed in disorder has no clock to go by. One of over a
day would make every later event stale, and a wrong time zone errs by a little over the others."""
FIRST_LEAP_SECONDS = 30 * 24 * 3600
"""With nothing before it to go by, a first stamp is wild only if it is this far ahead of the second."""
LATE_SECONDS = 300
"""An event that is no older than this still carries on from the clock."""
SETTLED_ORDER = 10
"""After this many in a row, a late event no longer counts against the feed."""


def in_order_after(state: State, time: float) -> int:
    if state.in_order >= SETTLED_ORDER:
        return state.in_order
    return state.in_order + 1 if time >= (state.now or 0.0) else 0


def is_leap(state: State, time: float) -> bool:
    least = LEAP_SECONDS[min(state.in_order, len(LEAP_SECONDS) - 1)]
    return state.now is None or time - state.now >= least


def was_wild(leap: Leap, leapt_to: float, next_time: float) -> bool:
    if leap.start is None:
        return next_time < leapt_to - FIRST_LEAP_SECONDS
    carries_on = leap.start - LATE_SECONDS <= next_time < (leap.start + leapt_to) / 2
    return carries_on or leap.start - REMEMBERED_SECONDS <= next_time < leapt_to - REMEMBERED_SECONDS


def unsay(leap: Leap, state: State, outbox: Outbox) -> None:
    """Take back what was said at the wild time. What that replaced is forgotten, and said again if it still holds."""
    for advice in leap.said:
        if advice.replaces:
            state.forget_advice(advice.replaces)
        if advice.type == "alert" and advice.active:
            clear(outbox, advice, "This alert came of an event that was stamped far ahead.")
        elif advice.type not in ("alert", "withdrawn"):
            outbox.withdraw(advice.id, "This advice came of an event that was stamped far ahead.")
