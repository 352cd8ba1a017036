"""The whole service in one process: the same folds and recorder, with queues and threads in place of Kafka.

All regions share the commits. Each folds in a thread of its own, so that a costly event of one holds up no other.
"""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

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
from streams.embedded.submissions import Folds, Submission, refuse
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


class EmbeddedRuntime(Runtime):
    def __init__(self, regions: Sequence[Region], database_url: str, options: Options) -> None:
        super().__init__(regions, options)
        self._database = Database(database_url)
        self._fold_threads = {name: ThreadPoolExecutor(1, "fold") for name in self.regions}
        # Threads of their own, so that neither searches nor slow queries of history can hold up the journal.
        self._write_thread = ThreadPoolExecutor(1, "journal")
        self._pool_threads = ThreadPoolExecutor(options.pool_threads or 1, "pool")
        self._waiting: list[Submission] = []
        self._written: list[Submission] = []
        self._arrived = asyncio.Event()
        self._requests: asyncio.Queue[ScenarioRequest] = asyncio.Queue()
        self._to_ask = {name: asyncio.Event() for name in self.regions}
        """Set when a region may have more work for the pool."""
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
        for name in self.regions if self.options.pool_threads else ():
            self._spawn(self._request_scenarios(name))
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
            for name, region in self._journal.regions.items():
                self._journal.unrecorded += await self._folding(name, region.journal.snapshot_rows)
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
        found: list[Conflict] = []
        for name in dict.fromkeys(event.region for event in events):
            found += await self._folding(name, partial(list, self._conflicts(name, events)))
        return sorted(found, key=lambda conflict: conflict.item)

    async def set_aside(self, letters: Sequence[DeadLetter]) -> None:
        await self._writing(partial(self._journal.recorder.write, letters))

    async def view(self, region: str) -> RegionView:
        state = await self._folding(region, self._journal.regions[region].state)
        return state.view if state else self._fold(region).view()

    async def what_if(self, region: str, unit: str, post: str | None = None) -> WhatIf:
        return await self._folding(region, lambda: self._fold(region).what_if(unit, post))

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
        for name, region in self._journal.regions.items():
            if region.changed:
                await self._folding(name, region.state)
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
        for threads in (self._pool_threads, *self._fold_threads.values(), self._write_thread):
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
        self._waiting.append(submission := Submission(batch, wait))
        self._arrived.set()
        return await asyncio.shield(submission.answer)

    def _waiting_entries(self) -> int:
        return sum(len(submission.batch.entries) for submission in (*self._waiting, *self._written))

    async def _write_rounds(self) -> None:
        """Whatever arrives during one round shares the next round's commit."""
        taken: list[Submission] = []
        try:
            while self._waiting or self._written or not self._stopping:
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._arrived.wait(), _RETRY_SECONDS)
                self._arrived.clear()
                taken, self._waiting = self._waiting, []
                await self._keep_lock()
                if taken or self._outage:
                    await self._round(taken)
                await self._answer()
                self._last_round = min((one.made_at for one in self._written), default=time.monotonic())
        finally:
            refuse([*taken, *self._waiting, *self._written], "The service stopped before it could answer.")

    async def _keep_lock(self) -> None:
        """A restart of Postgres ends the lock, and may go unnoticed by the writes."""
        if not self._outage and time.monotonic() - self._lock_kept_at >= _RETRY_SECONDS:
            self._lock_kept_at = time.monotonic()
            try:
                await self._writing(self._lock.keep)
            except Unavailable as error:
                self._note_outage(error)

    async def _round(self, taken: list[Submission]) -> None:
        journal = self._journal
        try:
            if self._outage:
                await self._writing(self._lock.keep)
                await asyncio.gather(*(fold for one in self._written for fold in one.folds.values()))
                await self._apply(await self._writing(journal.unfolded))
                await self._writing(journal.record if journal.unrecorded else journal.probe)
            written = await self._writing(partial(journal.append, [submission.batch for submission in taken]))
        except Unavailable as error:
            self._note_outage(error)
            refuse(taken, str(error))
            return
        if self._outage:
            log.info("The database can be written again.")
        self._outage = None
        folds, entries = self._begin_folds(written), iter(written)
        for submission in taken:
            submission.note_written(entries, folds)
        self._written += taken

    async def _answer(self) -> None:
        """For what has been folded by now, whose rows share one commit. A fold that has raised ends the service."""
        if not (folded := [submission for submission in self._written if submission.is_folded]):
            return
        await self._record()
        for submission in folded:
            for seconds in submission.finish():
                self.metrics.latency.observe(seconds)
        self._written = sorted({*self._written} - {*folded}, key=lambda submission: submission.made_at)

    async def _apply(self, written: list[Written]) -> None:
        await asyncio.gather(*self._begin_folds(written).values())

    def _begin_folds(self, written: list[Written]) -> dict[str, asyncio.Task[Folds]]:
        by_region: dict[str, list[Written]] = defaultdict(list)
        for entry in written:
            by_region[entry.region].append(entry)
        folds = {name: asyncio.create_task(self._fold_entries(name, own)) for name, own in by_region.items()}
        for fold in folds.values():
            fold.add_done_callback(lambda _: self._arrived.set())
        return folds

    async def _fold_entries(self, name: str, written: list[Written]) -> Folds:
        """A region's thread takes its work in order, so its advice and rows come in order too."""
        results, rows = await self._folding(name, partial(self._journal.fold, name, written))
        self._journal.unrecorded += rows
        self._logs[name].extend([advice for folded in results for advice in folded.advice])
        self._to_ask[name].set()
        return Folds({folded.offset: folded for folded in results}, time.monotonic())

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

    async def _request_scenarios(self, name: str) -> None:
        while await self._to_ask[name].wait():
            self._to_ask[name].clear()
            for request in await self._folding(name, self._journal.regions[name].requests):
                self._requests.put_nowait(request)

    async def _optimise(self) -> None:
        worker = PoolWorker(self._journal.setups, self.metrics)
        while True:
            request = await self._requests.get()
            if entry := await in_thread(partial(worker.prepare, request), self._pool_threads):
                with suppress(Unavailable):  # a lost scenario is asked for again
                    await self._append(Batch([entry]), wait=True)
            await self._folding(request.region, partial(self._journal.regions[request.region].finished, request.id))
            self._to_ask[request.region].set()

    def _conflicts(self, region: str, events: Sequence[AnyEvent]) -> Iterator[Conflict]:
        firsts: dict[str, AnyEvent] = {}
        for item, event in enumerate(events):
            if event.region != region:
                continue
            first = firsts.setdefault(event.id, event)
            if self._fold(event.region).conflicts(event) or (
                first is not event and checksum_of(first) != checksum_of(event)
            ):
                yield Conflict(item, event.id)

    def _fold(self, region: str) -> Fold:
        if (fold := self._journal.regions[region].journal.fold) is None:
            raise Unavailable(f"Region {region!r} has no configuration that runs. The log says why.")
        return fold

    async def _folding(self, region: str, work: Callable[[], Answer]) -> Answer:
        return await in_thread(work, self._fold_threads[region])

    async def _writing(self, work: Callable[[], Answer]) -> Answer:
        return await in_thread(work, self._write_thread)
