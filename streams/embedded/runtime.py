"""The whole service in one process: the same folds and recorder, with queues and threads in place of Kafka."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from fleet.errors import InputError
from fleet.facts.seen_ids import checksum_of
from fleet.fold import Fold
from fleet.messages.advice import AnyAdvice
from fleet.messages.events import AnyEvent
from fleet.messages.journal import Entry
from fleet.messages.views import RegionView, WhatIf
from fleet.region.model import Region
from fleet.region.plans import AnyPlan
from fleet.scenario_queue import ScenarioRequest
from fleet.state.setup import Setup
from storage.database import Database
from storage.history import History
from storage.rows import DeadLetter
from storage.schema import EMBEDDED_JOURNAL, prepare_database
from storage.service_lock import ServiceLock
from streams.embedded.journal import Batch, LocalJournal, Written
from streams.folding.entries import configuration_entry, ticks
from streams.folding.pool_worker import PoolWorker
from streams.folding.region_fold import Folded
from streams.folding.setups import Standing, resumed, runnable, with_plan
from streams.options import Options
from streams.runtime import Answer, Answers, Conflict, Runtime, Unavailable, arrival, in_thread

log = logging.getLogger(__name__)

MAX_WAITING_ENTRIES = 20_000
STALLED_SECONDS = 60
_RETRY_SECONDS = 1


@dataclass
class _Submission:
    batch: Batch
    wait: bool
    made_at: float = field(default_factory=time.monotonic)
    answer: asyncio.Future[list[Folded]] = field(default_factory=asyncio.Future)


class EmbeddedRuntime(Runtime):
    def __init__(self, regions: Sequence[Region], database_url: str, options: Options) -> None:
        super().__init__(regions, options)
        self._database = Database(database_url)
        self._fold_thread = ThreadPoolExecutor(1, "fold")
        # Threads of their own, so that neither searches nor slow queries of history can hold up the journal.
        self._write_thread = ThreadPoolExecutor(1, "journal")
        self._pool_threads = ThreadPoolExecutor(options.pool_threads or 1, "pool")
        self._waiting: list[_Submission] = []
        self._arrived = asyncio.Event()
        self._requests: asyncio.Queue[ScenarioRequest] = asyncio.Queue()
        self._lock = ServiceLock(self._database)
        self._lock_kept_at = time.monotonic()
        self._outage: str | None = None
        self._stopping = False
        self._last_round = time.monotonic()

    async def start(self) -> None:
        try:
            await self._open()
        except BaseException as error:
            self._close()
            if isinstance(error, Unavailable):
                raise InputError(f"{error}. Check --database, and that its server runs.") from error
            raise
        self._writer = self._spawn(self._write_rounds())
        self._spawn(self._release_fixes())
        if self.options.clock == "wall":
            self._spawn(self._tick())
        for _ in range(self.options.pool_threads):
            self._spawn(self._optimise())

    async def stop(self) -> None:
        if not self._tasks or self._stopping:
            return
        self._stopping = True
        self._arrived.set()
        await asyncio.wait([self._writer])
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)
        if self.failure is None:
            await self._folding(self._journal.snapshot_all)
            await self._record()
        self._close()

    async def submit(self, events: Sequence[AnyEvent], wait: bool = False) -> Answers:
        if not wait and (conflicts := await self.conflicts(events)):  # one that waits reads it in its receipt
            raise conflicts[0]
        arrived = arrival(self.options)
        results = await self._append(Batch([Entry(region=e.region, arrived=arrived, body=e) for e in events]), wait)
        self.metrics.accepted.labels("http").inc(len(events))
        receipts = [folded.receipt(folded.event) for folded in results if folded.event]
        return Answers(receipts, [advice for folded in results for advice in folded.advice])

    async def conflicts(self, events: Sequence[AnyEvent]) -> list[Conflict]:
        return await self._folding(lambda: list(self._conflicts(events)))

    async def set_aside(self, letters: Sequence[DeadLetter]) -> None:
        await self._writing(partial(self._journal.recorder.write, letters))

    async def view(self, region: str) -> RegionView:
        state = await self._folding(self._journal.regions[region].state)
        return state.view if state else self._fold(region).view()

    async def what_if(self, region: str, unit: str, post: str | None = None) -> WhatIf:
        return await self._folding(lambda: self._fold(region).what_if(unit, post))

    async def activate(self, region: str, plan: AnyPlan) -> None:
        setup = await asyncio.to_thread(with_plan, self.setups[region], plan)
        await self._append(self._configuration([setup]), wait=True)

    async def problems(self) -> list[str]:
        stalled = time.monotonic() - self._last_round > STALLED_SECONDS
        found = [self.failure, self._outage, f"Nothing was folded for {STALLED_SECONDS} s." if stalled else None]
        return [problem for problem in found if problem]

    async def exposition(self) -> bytes:
        self.metrics.ready.labels("embedded").set(not await self.problems())
        self.metrics.lag.labels("embedded").set(self._waiting_entries())
        self.metrics.backlog.set(len(self._journal.unrecorded))
        await self._folding(lambda: [region.state() for region in self._journal.regions.values()])
        return self.metrics.exposition()

    async def history(self, read: Callable[[History], Answer]) -> Answer:
        return await in_thread(partial(read, self._journal.history))

    async def _open(self) -> None:
        await in_thread(self._lock.take)
        await in_thread(partial(prepare_database, self._database, EMBEDDED_JOURNAL))
        journal = self._journal = await in_thread(
            partial(LocalJournal, self._database, self.setups, self.options, self.metrics)
        )
        await self._apply(await in_thread(journal.unfolded))
        setups = await in_thread(
            lambda: [
                runnable(resumed(own, journal.standing(name), journal.setups)) for name, own in self.setups.items()
            ]
        )
        said = {name: await in_thread(partial(journal.said_by_older_engine, name)) for name in self.setups}
        await self._apply(await in_thread(partial(journal.append, [self._configuration(setups, said)])))
        await in_thread(journal.record)
        for name, advice in self._logs.items():
            advice.skip_to(self._fold(name).seq)

    def _close(self) -> None:
        for threads in (self._pool_threads, self._fold_thread, self._write_thread):
            threads.shutdown()
        self._lock.release()
        self._database.close()

    def _configuration(self, setups: Sequence[Setup], said: Mapping[str, list[AnyAdvice]] | None = None) -> Batch:
        entries, configured = [], {}
        for setup in setups:
            name, running = setup.region.name, setup.configuration
            entries.append(configuration_entry(name, running, arrival(self.options), said[name] if said else []))
            configured[name] = setup, Standing(started=self.setups[name].configuration, running=running)
        return Batch(entries, configured)

    async def _append(self, batch: Batch, wait: bool) -> list[Folded]:
        if self._stopping or self.failure:
            raise Unavailable(self.failure or "The service is stopping.")
        if self._waiting_entries() > MAX_WAITING_ENTRIES:
            raise Unavailable("Events arrive faster than they can be folded.")
        self._waiting.append(submission := _Submission(batch, wait))
        self._arrived.set()
        return await asyncio.shield(submission.answer)

    def _waiting_entries(self) -> int:
        return sum(len(submission.batch.entries) for submission in self._waiting)

    async def _write_rounds(self) -> None:
        """Whatever arrives during one round shares the next round's commit."""
        taken: list[_Submission] = []
        try:
            while self._waiting or not self._stopping:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._arrived.wait(), _RETRY_SECONDS)
                self._arrived.clear()
                taken, self._waiting = self._waiting, []
                await self._keep_lock()
                if taken or self._outage:
                    await self._round(taken)
                if self.options.pool_threads:
                    await self._request_scenarios()
                self._last_round = time.monotonic()
        finally:
            _refuse([*taken, *self._waiting], "The service stopped before it could answer.")

    async def _keep_lock(self) -> None:
        """A restart of Postgres ends the lock, and may go unnoticed by the writes."""
        if not self._outage and time.monotonic() - self._lock_kept_at >= _RETRY_SECONDS:
            self._lock_kept_at = time.monotonic()
            try:
                await self._writing(self._lock.keep)
            except Unavailable as error:
                self._note_outage(error)

    async def _round(self, taken: list[_Submission]) -> None:
        journal = self._journal
        try:
            if self._outage:
                await self._writing(self._lock.keep)
                await self._apply(await self._writing(journal.unfolded))
                await self._writing(journal.record if journal.unrecorded else journal.probe)
            written = await self._writing(partial(journal.append, [submission.batch for submission in taken]))
        except Unavailable as error:
            self._note_outage(error)
            _refuse(taken, str(error))
            return
        if self._outage:
            log.info("The database can be written again.")
        self._outage = None
        for submission in taken:
            if not submission.wait:
                submission.answer.set_result([])
        results = iter(await self._apply(written))
        advised_at = time.monotonic()
        await self._record()
        for submission in taken:
            own = list(islice(results, len(submission.batch.entries)))
            for _ in filter(lambda folded: folded.advice, own):
                self.metrics.latency.observe(advised_at - submission.made_at)
            if submission.wait:
                submission.answer.set_result(own)

    async def _apply(self, written: list[Written]) -> list[Folded]:
        results = await self._folding(partial(self._journal.fold, written))
        for entry, folded in zip(written, results, strict=True):
            self._logs[entry.region].extend(folded.advice)
        return results

    async def _record(self) -> None:
        try:
            if self._journal.unrecorded:
                await self._writing(self._journal.record)
        except Unavailable as error:
            self._note_outage(error)

    def _note_outage(self, error: Unavailable) -> None:
        if self._outage is None:
            log.error("%s. Events are refused until it can be written.", error)
        self._outage = str(error)
        self.metrics.database_errors.inc()

    async def _tick(self) -> None:
        while True:
            with suppress(Unavailable):  # the outage is already reported, and the next tick makes up for this one
                await self._append(Batch(ticks(self.regions)), wait=False)
            await asyncio.sleep(self.options.tick_seconds)

    async def _request_scenarios(self) -> None:
        regions = self._journal.regions.values()
        for request in await self._folding(lambda: [due for region in regions for due in region.requests()]):
            self._requests.put_nowait(request)

    async def _optimise(self) -> None:
        worker = PoolWorker(self._journal.setups, self.metrics)
        while True:
            request = await self._requests.get()
            if entry := await in_thread(partial(worker.prepare, request), self._pool_threads):
                with suppress(Unavailable):  # a lost scenario is asked for again
                    await self._append(Batch([entry]), wait=True)
            await self._folding(partial(self._journal.regions[request.region].finished, request.id))
            self._arrived.set()

    def _conflicts(self, events: Sequence[AnyEvent]) -> Iterator[Conflict]:
        firsts: dict[tuple[str, str], AnyEvent] = {}
        for item, event in enumerate(events):
            first = firsts.setdefault((event.region, event.id), event)
            if self._fold(event.region).conflicts(event) or (
                first is not event and checksum_of(first) != checksum_of(event)
            ):
                yield Conflict(item, event.id)

    def _fold(self, region: str) -> Fold:
        if (fold := self._journal.regions[region].journal.fold) is None:
            raise Unavailable(f"Region {region!r} has no configuration that runs. The log says why.")
        return fold

    async def _folding(self, work: Callable[[], Answer]) -> Answer:
        return await in_thread(work, self._fold_thread)

    async def _writing(self, work: Callable[[], Answer]) -> Answer:
        return await in_thread(work, self._write_thread)


def _refuse(submissions: Sequence[_Submission], cause: str) -> None:
    for submission in submissions:
        if not submission.answer.done():
            submission.answer.set_exception(Unavailable(cause))
