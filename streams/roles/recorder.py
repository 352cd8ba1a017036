"""The recorder: copies the journal, the advice and the fleet's rows into the database, and waits out its absence."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Sequence
from functools import partial

from faust.types import Message

from fleet.errors import InputError
from fleet.messages.advice import ADVICE
from storage.archive import Archive
from storage.database import Database, DatabaseUnavailable
from storage.rows import AdviceRow, ContentRow, JournalRow, Row
from storage.schema import prepare_database
from streams.folding.entries import dead_letter
from streams.folding.rebuild import lost_advice
from streams.folding.recorder import Recorder
from streams.kafka.cluster import Cluster
from streams.kafka.encoding import decode_dead_letter, decode_row, journal_row, origin_in
from streams.kafka.history_repair import HistoryRepair, notes_of
from streams.kafka.marks import Mark
from streams.metrics import Metrics
from streams.roles.faust_patches import RegionKeepingConsumer
from streams.roles.role import Role
from streams.roles.tail_watch import TailWatch

log = logging.getLogger(__name__)

RETRY_SECONDS = 2
_GATHER_SECONDS = 0.1  # lets a trickle share one commit
_BATCH = 2000


class RecorderRole(Role):
    name = "recorder"
    consumer_type = RegionKeepingConsumer

    def __init__(self, cluster: Cluster, metrics: Metrics, datadir: str, watch: TailWatch, database: Database) -> None:
        super().__init__(cluster, metrics, datadir, watch)
        self._database = database
        self._recorder = Recorder(database, metrics)
        self._archive = Archive(database)
        self._repair = HistoryRepair(cluster, self._archive, self._recorder)
        self._compared_generation: int | None = None
        self._turn = asyncio.Lock()
        self._prepared = False
        self._outage: str | None = None

    @property
    def problem(self) -> str | None:
        return self._outage or super().problem

    async def start(self) -> None:
        self.agent(self.topics.recorded, self.record, most=_BATCH)
        # First, so that a database which refuses us ends the worker before Faust is half started.
        self._at_work += 1
        await self._patiently(
            partial(asyncio.to_thread, prepare_database, self._database, self.cluster.layout.journal_id)
        )
        self._at_work, self._prepared = self._at_work - 1, True
        self.every(RETRY_SECONDS, self.check_when_idle)
        await super().start()

    async def record(self, messages: Sequence[Message]) -> None:
        """While this waits, the agent's queue fills and fetching stops, so the backlog stays in Kafka."""
        async with self._turn:
            await self._patiently(partial(self._store, messages))
        if len(messages) < _BATCH:
            await asyncio.sleep(_GATHER_SECONDS)

    async def check_when_idle(self) -> None:
        """A loss must be found even if no message follows it."""
        async with self._turn:
            if self.settled and not self.failed.done():
                await self._patiently(self._check)

    async def _check(self) -> None:
        if (generation := self.app.consumer_generation_id) != self._compared_generation:
            await self._repair.check(self.consumer.assignment())
            self._compared_generation = generation

    async def _store(self, messages: Sequence[Message]) -> None:
        await self._check()
        await asyncio.to_thread(self._recorder.note, notes_of(map(Mark.of, {m.tp: m for m in messages}.values())))
        rows = [self._row(message) for message in messages]
        for row in rows:
            if isinstance(row, JournalRow) and row.type == "loss":
                await self._repair.rebuild_at(row.region, row.journal_offset)
        origins = [origin_in(m.headers) if m.topic != self.topics.journal else None for m in messages]
        # Twice, because a later message may bring on a rebuild that takes the place of an earlier one.
        for _ in range(2):
            taken = {origin: await self._repair.takes(origin) for origin in dict.fromkeys(filter(None, origins))}
        kept = [row for row, origin in zip(rows, origins, strict=True) if origin is None or taken[origin]]
        said = [
            row for row, at in zip(rows, origins, strict=True) if isinstance(row, AdviceRow) and at and not taken[at]
        ]
        await asyncio.to_thread(self._write, kept, said)

    def _write(self, rows: list[Row], passed_over: list[AdviceRow]) -> None:
        unfounded = (row for row in passed_over if not self._archive.advice_by_id(row.id))
        self._recorder.write([*rows, *lost_advice(unfounded)])

    async def _patiently(self, write: Callable[[], Awaitable[None]]) -> None:
        while True:
            try:
                await write()
                break
            except DatabaseUnavailable as error:
                if error.refused and not self._prepared:
                    raise InputError(f"{error}. Check --database: its user, password, name and TLS.") from error
                if self._outage is None:
                    log.error("%s. Advice goes on, and history waits in Kafka.", error)
                self._outage = str(error)
                self.metrics.database_errors.inc()
                await asyncio.sleep(RETRY_SECONDS)
        if self._outage:
            log.info("The database is back.")
        self._outage = None

    def _row(self, message: Message) -> Row:
        topics, value = self.topics, message.value or b""
        try:
            match message.topic:
                case topics.journal:
                    return journal_row(message)
                case topics.advice:
                    return AdviceRow.of(ADVICE.validate_json(value))
                case topics.contents:
                    return ContentRow.model_validate_json(value)
                case topics.dead_letters:
                    return decode_dead_letter(value)
                case _:
                    return decode_row(message.key or b"", value)
        except (ValueError, RecursionError) as error:
            log.error("%s[%d] offset %d cannot be read, and is kept as a dead letter.", *message.tp, message.offset)
            return dead_letter(message.topic, message.partition, message.offset, "", value, str(error))
