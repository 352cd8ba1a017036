"""Generated calls for the small town, and a transport that keeps what passed through it."""

from datetime import timedelta

import numpy as np
import polars as pl

from fleet.geography import Geography
from fleet.region.model import Shift
from fleet.region.periods import DAYS
from fleet.region.service_times import ServiceTimes
from fleet.travel.formula import Travel
from moveup.clients.in_process import InProcess
from moveup.simulator import Simulator
from tests.support.served import MORNING, POSTS, town

COLUMNS = {"priority": "urgent", "units": 1, "needs": [], "response_minutes": None, "area": None}


HOMES = {"W": "West", "C": "Centre", "E": "East"}


def steady(scene_minutes=20, **changes):
    """The town without chance, and with no patient taken to hospital."""
    service = ServiceTimes(scene_minutes=scene_minutes, scene_shape=1e12, transport_share=0)
    return town(**{"travel": Travel(spread=0), "service": service, "homes": HOMES} | changes)


def daily(unit, start, hours, **more):
    return [Shift(unit=unit, day=day, start=start, hours=hours, **more) for day in DAYS]


def drive(origin, destination, **how):
    return Geography(town()).trip_minutes(POSTS[origin], POSTS[destination], 0, **how)


def calls_at(*calls):
    """Each is minutes after eight, a village, and optionally a dict of other columns."""
    rows = [
        {"call_id": f"c{number}", "time": MORNING + timedelta(minutes=minutes)}
        | dict(zip(("lat", "lon"), POSTS[village], strict=True))
        | COLUMNS
        | dict(*more)
        for number, (minutes, village, *more) in enumerate(calls)
    ]
    kinds = {"needs": pl.List(pl.String), "response_minutes": pl.Float64, "area": pl.String}
    return pl.DataFrame(rows, schema_overrides=kinds).with_columns(
        pl.col("time").dt.convert_time_zone("America/New_York")
    )


def random_calls(count, gap_minutes=60, seed=0, *, mixed=False):
    random = np.random.default_rng(seed)
    kinds = [{}, {}, {"priority": "routine"}, {"priority": "pending"}, {"units": 2}, {"needs": ["als"]}]
    minutes = random.exponential(gap_minutes, count).cumsum().round(1)
    villages = random.choice(list(POSTS), count, p=[0.2, 0.7, 0.1])
    more = [kinds[kind] for kind in random.integers(len(kinds) if mixed else 1, size=count)]
    calls = calls_at(*zip(minutes, villages, more, strict=True))
    return calls.with_columns(pl.col("lat") + random.normal(0, 0.01, count))


class Tape(InProcess):
    def __init__(self, region, policy="static"):
        super().__init__(region, policy)
        self.events, self.advice = [], []

    def send(self, events):
        reply = super().send(events)
        self.events += events
        self.advice += reply.advice
        return reply

    def of(self, unit):
        return [event for event in self.events if event.get("unit") == unit]


def play(region, calls, policy="static", seed=0):
    tape = Tape(region, policy)
    return Simulator(region, calls, tape, seed).run(), tape
