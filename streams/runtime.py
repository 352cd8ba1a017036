"""What the web sees of a running service, whether it is embedded or spread over Kafka."""

import asyncio
import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Coroutine, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Self, TypeVar

from fleet.errors import EventError, InputError
from fleet.feeds.parse import LastTimes, parse_event
from fleet.messages.advice import AnyAdvice, Receipt
from fleet.messages.events import AnyEvent
from fleet.messages.views import RegionView, WhatIf
from fleet.region.model import Region
from fleet.region.plans import AnyPlan
from fleet.state.setup import Setup
from storage.database import DatabaseUnavailable
from storage.history import History, Window
from storage.rows import DeadLetter
from streams.folding.recent_advice import AdviceLog
from streams.folding.refold import views_at
from streams.folding.thinning import RELEASE_SECONDS, Thinning
from streams.metrics import Metrics
from streams.options import Options

log = logging.getLogger(__name__)

Answer = TypeVar("Answer")


class Unavailable(Exception):
    """It cannot be done now. The same request may be sent again, whole."""


class Conflict(InputError):
    """An event of a batch reuses an id with other content. Nothing was written."""

    def __init__(self, item: int, event_id: str) -> None:
        self.item = item
        self.field = "id"
        self.cause = f"{event_id!a} was already sent with other content; give a changed event a new id"
        super().__init__(f"id: {self.cause}")


@dataclass(frozen=True)
class Answers:
    receipts: list[Receipt] = field(default_factory=list)
    advice: list[AnyAdvice] = field(default_factory=list)


class Runtime(ABC):
    """Use it from one event loop, between `start` and `stop`. A `region` is always a key of `regions`."""

    def __init__(self, regions: Sequence[Region], options: Options) -> None:
        self.setups = setups_of(regions, options.policy)
        self.regions: Mapping[str, Region] = {region.name: region for region in regions}
        self.options = options
        self.metrics = Metrics()
        self._thinning = Thinning(self.regions, options.fixes_per_second, self.metrics)
        self._logs = {name: AdviceLog() for name in self.regions}
        self._last_times: LastTimes = {}
        self._tasks: list[asyncio.Task[None]] = []
        self.failure: str | None = None
        """Set when a part of the runtime has died of an unexpected error. Only a restart cures it."""

    @abstractmethod
    async def start(self) -> None:
        """Raises InputError, with the remedy, if the service cannot run."""

    @abstractmethod
    async def stop(self) -> None: ...

    @abstractmethod
    async def submit(self, events: Sequence[AnyEvent], wait: bool = False) -> Answers:
        """Journal the events in order and return once they are durable, or raise Unavailable or Conflict.

        With `wait`, return a receipt for each and their advice; the view then shows them too.
        """

    @abstractmethod
    async def set_aside(self, letters: Sequence[DeadLetter]) -> None:
        """Return once they are durable, or raise Unavailable."""

    @abstractmethod
    async def view(self, region: str) -> RegionView: ...

    @abstractmethod
    async def what_if(self, region: str, unit: str, post: str | None = None) -> WhatIf:
        """Changes nothing. Raises InputError for an unknown unit or post."""

    @abstractmethod
    async def activate(self, region: str, plan: AnyPlan) -> None:
        """Switch to the plan, durably. Raises InputError if it does not fit."""

    @abstractmethod
    async def problems(self) -> list[str]:
        """Why the service is not ready, a sentence each. It is ready if the list is empty."""

    @abstractmethod
    async def exposition(self) -> bytes:
        """The metrics in Prometheus's text format."""

    @abstractmethod
    async def history(self, read: Callable[[History], Answer]) -> Answer:
        """Run a query in a thread, as in `history(lambda stored: stored.plans(name))`, or raise Unavailable."""

    def parse(self, sent: object) -> AnyEvent:
        """Raises EventError, and counts it."""
        try:
            return parse_event(sent, self.regions, arrival(self.options), self._last_times)
        except EventError:
            self.metrics.rejects.labels("http").inc()
            raise

    async def take(self, events: Sequence[AnyEvent], wait: bool = False) -> Answers:
        """Submit what a feed sent. Unless it waits for receipts, a flood of position fixes is thinned."""
        passed = events if wait else self._thinning.passed(events)
        return await self.submit(passed, wait) if passed else Answers()

    async def conflicts(self, events: Sequence[AnyEvent]) -> list[Conflict]:
        """The events that reuse an id, where that can be told before the fold comes to them."""
        return []

    def last_seq(self, region: str) -> int:
        return self._logs[region].last_seq

    async def advice(self, region: str, after: int = 0, limit: int = 100) -> list[AnyAdvice]:
        """Oldest first. Recent advice comes from memory, so it does not depend on the database."""
        recent = self._logs[region].after(after, limit)
        if recent is None:
            return await self._older_advice(region, after, limit) or self._logs[region].oldest(after, limit)
        return recent

    async def wait_for_advice(self, region: str, after: int, seconds: float) -> bool:
        """Whether there is advice past that `seq`, waiting up to `seconds` for some."""
        return await self._logs[region].wait(after, seconds)

    async def playback(self, region: str, times: Sequence[datetime]) -> list[RegionView]:
        """The region as it was at each of these rising times, folded again from the stored journal."""
        return await self.history(lambda stored: views_at(stored, self.setups[region], times))

    async def _older_advice(self, region: str, after: int, limit: int) -> list[AnyAdvice]:
        return (await self.history(lambda stored: stored.advice(region, Window(after=after, limit=limit)))).items

    async def _release_fixes(self) -> None:
        while True:
            await asyncio.sleep(RELEASE_SECONDS)
            if fixes := self._thinning.released():
                with suppress(Unavailable, Conflict):  # as if they had been thinned: the units' next fixes follow
                    await self.submit(fixes)

    def _spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        def ended(task: asyncio.Task[None]) -> None:
            if not task.cancelled() and (error := task.exception()):
                log.critical("The service has failed, and must be restarted.", exc_info=error)
                self.failure = f"The service has failed ({type(error).__name__}), and must be restarted."

        self._tasks.append(task := asyncio.create_task(work))
        task.add_done_callback(ended)
        return task

    async def __aenter__(self) -> Self:
        await self.start()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.stop()


def setups_of(regions: Sequence[Region], policy: str | None) -> dict[str, Setup]:
    setups: dict[str, Setup] = {}
    for region in regions:
        if region.name in setups:
            raise InputError(f"Two regions are named {region.name!r}. Change `name` in one region.toml.")
        setups[region.name] = Setup.of(region, policy)
    return setups


def arrival(options: Options) -> datetime | None:
    """The stamp for an entry that is taken in now."""
    return datetime.now(UTC) if options.clock == "wall" else None


async def in_thread(work: Callable[[], Answer], threads: Executor | None = None) -> Answer:
    """Run blocking work, which may need the database."""
    try:
        return await asyncio.get_running_loop().run_in_executor(threads, work)
    except DatabaseUnavailable as error:
        raise Unavailable(str(error)) from error
