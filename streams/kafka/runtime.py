"""The web's side of a service on Kafka. Only history needs the database, so the live view outlasts its absence."""

import asyncio
import logging
import uuid
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import AsyncExitStack, aclosing, asynccontextmanager, suppress
from functools import partial

from aiokafka.errors import KafkaError

from fleet.fold import Fold
from fleet.messages.advice import ADVICE, AnyAdvice
from fleet.messages.events import AnyEvent
from fleet.messages.journal import Entry
from fleet.messages.views import RegionView, WhatIf
from fleet.region.model import Region
from fleet.region.plans import AnyPlan
from storage.database import Database
from storage.history import History
from storage.rows import DeadLetter
from storage.schema import prepare_database
from streams.kafka.broker import Broker, BrokerUnreachable
from streams.kafka.cluster import Cluster
from streams.kafka.encoding import REPLY_HEADER
from streams.kafka.follower import Follower
from streams.kafka.lag import CHECK_SECONDS, Progress
from streams.kafka.partition_fold import region_of
from streams.kafka.what_if_replica import Replica
from streams.options import Options
from streams.runtime import Answer, Answers, Runtime, Unavailable, arrival, in_thread

log = logging.getLogger(__name__)

WRITE_SECONDS = 8
ANSWER_SECONDS = 30


class KafkaRuntime(Runtime):
    def __init__(self, regions: Sequence[Region], broker: Broker, database_url: str | None, options: Options) -> None:
        super().__init__(regions, options)
        self._broker = broker
        self._database = Database(database_url) if database_url else None
        self._history: History | None = None
        self._open = AsyncExitStack()

    async def start(self) -> None:
        async with AsyncExitStack() as stack:
            enter = stack.enter_async_context
            cluster = self._cluster = await enter(Cluster.connect(self._broker, self.setups, self.options))
            await cluster.configure_if_first()
            self._follower = Follower(await enter(self._broker.reader()), cluster, self._logs)
            await self._follower.catch_up()
            self._progress = await enter(Progress.of(self._broker, "fleet"))
            self._replicas = {name: Replica(name, cluster) for name in self.regions}
            if self._database:
                stack.callback(self._database.close)
                try:
                    await self._stored()
                except Unavailable as error:
                    log.warning("%s. There is no history until it is back.", error)
            self._open = stack.pop_all()
        self._spawn(self._follower.follow())
        self._spawn(self._watch_fleet())
        self._spawn(self._release_fixes())

    async def stop(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        await self._open.aclose()

    async def submit(self, events: Sequence[AnyEvent], wait: bool = False) -> Answers:
        """Straight to the journal, where a batch keeps its order, as it would not over the three input topics."""
        arrived, awaited = arrival(self.options), self._follower.awaited
        entries = [Entry(region=event.region, arrived=arrived, body=event) for event in events]
        tokens = [uuid.uuid4().hex.encode() for _ in events] if wait else []
        headers = [[(REPLY_HEADER, token)] for token in tokens] or [[]] * len(events)
        awaited.update(dict.fromkeys(tokens))
        seqs = {event.region: self.last_seq(event.region) for event in events}
        try:
            async with _within(WRITE_SECONDS, "Kafka did not take the events."):
                offsets = await self._cluster.deliver(map(self._cluster.to_journal, entries, headers))
            self.metrics.accepted.labels("http").inc(len(events))
            if not wait:
                return Answers()
            async with _within(ANSWER_SECONDS, "The events are journaled, but no fleet worker has answered."):
                await self._follower.until(lambda: all(awaited[token] for token in tokens))
                receipts = list(filter(None, map(awaited.get, tokens)))
                advice: dict[tuple[str, str], AnyAdvice] = {}
                for region, offset in {event.region: n for event, n in zip(events, offsets, strict=True)}.items():
                    advice |= {(region, item.id): item for item in await self._advice_to(region, seqs[region], offset)}
                drawn = [
                    (e.region, name) for e, receipt in zip(events, receipts, strict=True) for name in receipt.advice_ids
                ]
                behind = self._follower.behind
                await self._follower.until(lambda: all(key in advice or key[1] in behind for key in drawn))
                return Answers(receipts, [advice.get(key) or behind[key[1]] for key in drawn])
        finally:
            for token in tokens:
                del awaited[token]

    async def set_aside(self, letters: Sequence[DeadLetter]) -> None:
        async with _within(WRITE_SECONDS, "Kafka did not take the dead letters."):
            await self._cluster.deliver(map(self._cluster.to_dead_letters, letters))

    async def view(self, region: str) -> RegionView:
        state = self._follower.state(region)
        return state.view if state else await asyncio.to_thread(lambda: Fold(self.setups[region]).view())

    async def what_if(self, region: str, unit: str, post: str | None = None) -> WhatIf:
        async with _within(ANSWER_SECONDS, "The journal could not be read from Kafka."):
            return await self._replicas[region].what_if(unit, post)

    async def activate(self, region: str, plan: AnyPlan) -> None:
        async with _within(ANSWER_SECONDS, "Kafka did not take the plan."):
            configuration = (await self._cluster.activate(region, plan)).configuration
        follower = self._follower
        with suppress(TimeoutError):  # it is durable already; waiting only lets the caller see it in force
            async with asyncio.timeout(WRITE_SECONDS):
                await follower.until(
                    lambda: (now := follower.state(region)) is not None and now.configuration == configuration
                )

    async def problems(self) -> list[str]:
        return [problem for problem in (self.failure, self._progress.problem) if problem]

    async def exposition(self) -> bytes:
        self.metrics.ready.labels("web").set(not await self.problems())
        self.metrics.lag.labels("fleet").set(self._progress.lag)
        self.metrics.states.update({name: state for name in self.regions if (state := self._follower.state(name))})
        return self.metrics.exposition()

    async def history(self, read: Callable[[History], Answer]) -> Answer:
        return await in_thread(partial(read, await self._stored()))

    async def _stored(self) -> History:
        if self._database is None:
            raise Unavailable("This server has no history. Start it with the --database that the recorder writes.")
        if self._history is None:
            await in_thread(partial(prepare_database, self._database, self._cluster.layout.journal_id))
            self._history = History(self._database)
        return self._history

    async def _older_advice(self, region: str, after: int, limit: int) -> list[AnyAdvice]:
        """From the database, or from the topic when the database is away or behind."""
        stored: list[AnyAdvice] = []
        with suppress(Unavailable):
            stored = await super()._older_advice(region, after, limit)
        if stored and stored[0].seq == after + 1:
            return stored
        async with _within(ANSWER_SECONDS, "Older advice could not be read from Kafka."):
            kept = await self._advice_on_topic(region, after, limit)
        return min(filter(None, (stored, kept)), key=lambda items: items[0].seq, default=[])

    async def _advice_on_topic(self, region: str, after: int, limit: int) -> list[AnyAdvice]:
        found: list[AnyAdvice] = []
        place = self._cluster.layout.place(self._cluster.topics.advice, region)
        async with aclosing(self._broker.read(*place)) as records:
            async for record in records:
                if region_of(record) == region and (advice := ADVICE.validate_json(record.value)).seq > after:
                    found.append(advice)
                    after = advice.seq
                    if len(found) == limit:
                        break
        return found

    async def _advice_to(self, region: str, after: int, offset: int) -> list[AnyAdvice]:
        """Wait until the view shows that journal entry, and the advice has come as far. Each topic has its own pace."""
        await self._follower.until(lambda: self._follower.shown_offset(region) >= offset)
        seq = (await self.view(region)).seq
        await self._follower.until(lambda: self.last_seq(region) >= seq)
        return await self.advice(region, after, seq - after) if seq > after else []

    async def _watch_fleet(self) -> None:
        places = {self._cluster.layout.place(self._cluster.topics.journal, name) for name in self.regions}
        while True:
            await self._progress.measure(places)
            await asyncio.sleep(CHECK_SECONDS)


@asynccontextmanager
async def _within(seconds: float, otherwise: str) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(seconds):
            yield
    except (TimeoutError, KafkaError, BrokerUnreachable) as error:
        raise Unavailable(otherwise) from error
