"""Playing a log to a running service, whose clock may already be past it."""

import math
from uuid import uuid4

import polars as pl

from fleet.errors import InputError
from moveup.clients.protocol import Transport
from moveup.simulator.cad import stamp
from moveup.simulator.simulator import LEAD_MINUTES

WEEK_SECONDS = 7 * 24 * 3600


def weeks_behind(transport: Transport, region: str, calls: pl.DataFrame) -> int:
    """How many weeks later the calls must be played, to begin after the service's clock. A tick's receipt tells it."""
    start = calls["time"][0].timestamp() - 60 * LEAD_MINUTES
    clock = _clock_after_tick(transport, region, start - 1)
    weeks = max(0, math.floor((clock - start) / WEEK_SECONDS) + 1)
    if weeks:  # a service on the wall clock refuses this one, before any unit has logged on
        _clock_after_tick(transport, region, start + weeks * WEEK_SECONDS - 1)
    return weeks


def _clock_after_tick(transport: Transport, region: str, time: float) -> float:
    tick = {"id": f"sim-{uuid4()}", "type": "tick", "region": region, "time": stamp(time)}
    (receipt,) = transport.send([tick]).receipts
    if receipt.outcome == "rejected":
        raise InputError(f"the service refuses the feed: {receipt.cause}")
    return receipt.time.timestamp() if receipt.time else time


def later(calls: pl.DataFrame, weeks: int) -> pl.DataFrame:
    """The same weekdays and hours, under ids of their own."""
    if not weeks:
        return calls
    return calls.with_columns(
        pl.col("time") + pl.duration(seconds=weeks * WEEK_SECONDS), pl.col("call_id") + f"+{weeks}w"
    )
