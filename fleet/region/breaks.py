"""When the region's rules give a crew a break."""

from fleet.region.settings import Rules


def break_window(rules: Rules, rested: float, now: float, shift_end: float) -> tuple[float, float] | None:
    """When a crew's next break is due, and when it is overdue. None if no break fits before the shift ends."""
    due = rested + 60 * rules.break_after_minutes
    last_start = shift_end - 60 * (rules.break_minutes + rules.shift_end_minutes)
    if not rules.break_minutes or max(due, now) > last_start:
        return None
    # A call can take an hour, so the last chance comes well before the last possible start.
    return due, max(due, min(due + 60 * rules.break_grace_minutes, last_start - 3600))


def breaks_owed(rules: Rules, start: float, shift_end: float) -> int:
    """How many breaks pass their whole grace within one shift, when each is taken as late as the rules allow."""
    owed, rested = 0, start
    while window := break_window(rules, rested, rested, shift_end):
        rested = window[0] + 60 * (rules.break_grace_minutes + rules.break_minutes)
        owed += rested < shift_end
    return owed
