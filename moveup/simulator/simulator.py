"""The clock: it brings in the calls, and runs whatever is due."""

import math
from collections.abc import Callable, Mapping
from typing import Protocol, runtime_checkable

import polars as pl

from fleet.region.model import Region
from fleet.values import Point
from moveup.clients.protocol import Transport
from moveup.simulator.cad import Cad
from moveup.simulator.crews_at_work import CrewsAtWork
from moveup.simulator.dispatcher import ALL_ADVICE, NO_ADVICE, Dispatcher
from moveup.simulator.outcome import Record
from moveup.simulator.prepare import all_needs
from moveup.simulator.staffing import duties, mean_units
from moveup.simulator.world import World

LEAD_MINUTES = 120.0
"""Units log on this long before the first call, so that they are in place for it."""
WAITING_TICK_MINUTES = 1.0
ROSTER_TICK_MINUTES = 5.0
"""Breaks and shift ends fall due in silence."""
PROGRESS_CALLS = 64


@runtime_checkable
class LateFeed(Protocol):
    """A transport that holds events back or adds its own, and so needs a tick when one falls due."""

    whereabouts: Callable[[float], Mapping[str, Point]]
    """The simulator sets it: where each unit on duty really is at a time."""

    @property
    def next_time(self) -> float: ...


class Simulator:
    """Plays `calls`, which have the columns of a call log, to whatever engine is behind `transport`.

    `world` is the truth, and equals the region unless given. The fleet is the world's slots, or else the region's
    roster, or else its `units` around the clock, and must be able to meet every call's needs. `tick_minutes` is the
    longest silence after the first call, for a dashboard that should keep moving.

    `following` is the share of the advice that is followed. With `NO_ADVICE` the agency's own practice is played and
    the engine only listens. Without a transport it is played with no engine at all.
    """

    def __init__(
        self,
        region: Region,
        calls: pl.DataFrame,
        transport: Transport | None,
        seed: int = 0,
        tick_minutes: float = math.inf,
        world: World | None = None,
        following: float = ALL_ADVICE,
    ) -> None:
        start = calls["time"][0].timestamp() - 60 * LEAD_MINUTES
        world = world or World(region)
        self._jobs = world.jobs(calls, seed)
        self._record = Record.blank(len(calls))
        self._cad = Cad(transport, region.name, start)
        staff = duties(region, start, all_needs(region, calls), world.slots)
        self._record.units = len(staff) - len(world.slots) + mean_units(world.slots)
        self._field = CrewsAtWork(region, world, self._cad, self._record, start, staff)
        self._late_feed = transport if isinstance(transport, LateFeed) else None
        if self._late_feed:
            self._late_feed.whereabouts = self._field.whereabouts
        following = following if transport else NO_ADVICE
        self._dispatcher = Dispatcher(world, self._field, self._cad, self._record, following, seed)
        self._tick_minutes = ROSTER_TICK_MINUTES if region.roster and transport else math.inf
        self._asked_tick_minutes = tick_minutes

    def run(self, progress: Callable[[int], None] | None = None) -> Record:
        """`progress` is told how many calls have come in."""
        field, record = self._field, self._record
        for job in self._jobs:
            while self._step(job.received):
                pass
            field.now = job.received
            if job.index == 0:
                field.close_books()
                self._tick_minutes = min(self._tick_minutes, self._asked_tick_minutes)
            field.receive(job)
            self._dispatcher.act()
            if progress and job.index % PROGRESS_CALLS == 0:
                progress(job.index)
        while field.jobs or field.busy:
            self._step(math.inf)
        if progress:
            progress(len(record.response_minutes))
        record.crews, record.events, record.advice = field.close_books(), self._cad.events, self._cad.advice
        return record

    def _step(self, until: float) -> bool:
        """Do the next thing that is due by `until`, if there is one."""
        field = self._field
        silence = min(WAITING_TICK_MINUTES, self._tick_minutes) if field.waiting else self._tick_minutes
        # With no unit free, a tick could bring only alerts, and the next status brings those too.
        tick = max(self._cad.last_sent + 60 * silence, field.now) if field.free else math.inf
        if self._late_feed:
            tick = min(tick, max(self._late_feed.next_time, field.now))
        due = field.agenda.next_time
        if min(due, tick) > until:
            return False
        if due <= tick:
            field.now = due
            field.agenda.run_next()
        else:
            field.now = tick
            self._cad.send(tick, {"type": "tick"})
        self._dispatcher.act()
        return True
