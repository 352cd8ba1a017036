"""Playing a log to a running service, whose clock may already be past it."""

from datetime import timedelta
from itertools import count
from uuid import uuid4

import polars as pl

from fleet.errors import InputError
from fleet.facts import REMEMBERED_SECONDS
from replay.simulator.cad import stamp
from replay.simulator.simulator import LEAD_MINUTES
from replay.transport import Transport

WEEK = timedelta(weeks=1)


def weeks_behind(transport: Transport, region: str, calls: pl.DataFrame) -> int:
    """How many weeks later the calls must be played, to begin after the service's clock.

    A tick is stale when it is over a day behind that clock. So one dated a day before the start tells whether the start
    has passed, and cannot itself move the clock past it.
    """
    probe = calls["time"][0].timestamp() - 60 * LEAD_MINUTES - REMEMBERED_SECONDS - 1
    for weeks in count():
        time = stamp(probe + weeks * WEEK.total_seconds())
        (receipt,) = transport.send([{"id": f"sim-{uuid4()}", "type": "tick", "region": region, "time": time}]).receipts
        if receipt.outcome == "rejected":
            raise InputError(f"the service refuses the feed: {receipt.cause}")
        if receipt.outcome != "stale":
            break
    return weeks


def later(calls: pl.DataFrame, weeks: int) -> pl.DataFrame:
    """The same weekdays and hours, under ids of their own."""
    if not weeks:
        return calls
    return calls.with_columns(pl.col("time") + pl.duration(hours=168 * weeks), pl.col("call_id") + f"+{weeks}w")
