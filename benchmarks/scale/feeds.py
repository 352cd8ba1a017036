"""Generated feeds: what a dispatch system that follows the advice would send, position fixes included."""

import random
from datetime import datetime, timedelta

import polars as pl

from benchmarks.worlds.peak import at_peak, generated_peak
from fleet.region.model import Region
from moveup.clients.in_process import InProcess
from moveup.regions.generated import CALL_SHARES, MORNING_CALLS, generated_city
from moveup.simulator import Simulator

CITY_CALLS_PER_HOUR = MORNING_CALLS * max(CALL_SHARES)
TOWN_SHARE = 10
"""A town has one in this many of the city's zones, posts, units and calls."""
GPS_DEGREES = 1e-4
"""About ten metres of noise, so that no two fixes of a standing unit are alike."""


def city(policy=None):
    """The generated city at its busiest hour, around the clock: 2,521 zones, 80 posts and 60 units."""
    region = at_peak(generated_city("city"))
    return region.model_copy(update={"policy": region.policy.model_copy(update={"name": policy})}) if policy else region


def town(name="town"):
    whole = city()
    parts = {part: getattr(whole, part)[::TOWN_SHARE] for part in ("zones", "posts")}
    return Region.model_validate(dict(whole) | parts | {"name": name, "units": whole.units // TOWN_SHARE})


class _Tape(InProcess):
    def __init__(self, region):
        super().__init__(region)
        self.events = []

    def send(self, events):
        self.events += events
        return super().send(events)


class _Tracked(Simulator):
    """Each unit also tells where it is, at a fixed interval from the first call on."""

    def __init__(self, region, calls, transport, seed, fix_seconds):
        super().__init__(region, calls, transport, seed)
        self._fix_seconds, self._random = fix_seconds, random.Random(seed)
        for crew in self._field.crews.values():
            self._field.agenda.plan(calls["time"][0].timestamp() + fix_seconds * self._random.random(), self._fix, crew)

    def _fix(self, crew):
        now = self._field.now
        lat, lon = (round(self._random.gauss(degrees, GPS_DEGREES), 6) for degrees in crew.position(now))
        self._cad.send(now, {"type": "status", "unit": crew.unit, "lat": lat, "lon": lon})
        self._field.agenda.plan(now + self._fix_seconds, self._fix, crew)


def feed(region, hours, fix_seconds, seed=0, *, closed=False):
    """The units logging on, and then so many hours from the first call. If `closed`, it goes on until all are free."""
    rate = sum(zone.calls_per_hour[0] for zone in region.zones)
    calls, first = generated_peak(region, round(rate * hours * 1.2) + 10, seed), pl.col("time").first()
    calls = calls.with_columns(time=first + (pl.col("time") - first) * (CITY_CALLS_PER_HOUR / rate))
    end = calls["time"][0] + timedelta(hours=hours)
    tape = _Tape(region)
    _Tracked(region, calls.filter(pl.col("time") < end), tape, seed, fix_seconds).run()
    return [event for event in tape.events if closed or seconds_of(event) < end.timestamp()]


def seconds_of(event):
    return datetime.fromisoformat(event["time"]).timestamp()


def first_call(events):
    return next(index for index, event in enumerate(events) if event["type"] == "call")


def described(events):
    calls = len({(event["region"], event["call_id"]) for event in events if event["type"] == "call"})
    fixes = sum(event["type"] == "status" and "status" not in event for event in events)
    return f"{len(events):,} events of {calls:,} calls, {fixes / len(events):.1%} of them position fixes"
