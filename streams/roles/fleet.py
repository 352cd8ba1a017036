"""The fleet: folds the journal and says what follows from it. For each batch of a partition, in this order:

1. fold;
2. deliver the advice, the rows of history and the dead letters;
3. deliver the receipts, so that each follows its advice;
4. deliver a snapshot, if one is due;
5. acknowledge.

So whatever lies behind a snapshot or a committed offset has been said, and a crash can only cause repeats.
"""

import asyncio
import heapq
import itertools
import logging
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar

from aiokafka import TopicPartition
from faust.types import TP, Message

from fleet.errors import InputError
from streams.folding.live_region import LiveRegion, rejection
from streams.folding.region_fold import Folded
from streams.kafka.broker import MAX_MESSAGE_BYTES
from streams.kafka.encoding import ERA_HEADER, OFFSET_HEADER, REPLY_HEADER, Origin, encode_row, origin_in
from streams.kafka.losses import report_loss
from streams.kafka.marks import Mark, checksum_of, missing
from streams.kafka.partition_fold import PartitionFold, StoredSnapshots, region_of
from streams.kafka.sender import Outgoing
from streams.kafka.sound_snapshot import sound_snapshot
from streams.kafka.topics import Topics
from streams.roles.faust_patches import GapClosingConsumer
from streams.roles.role import Role, RoleStuck

log = logging.getLogger(__name__)

SHOW_SECONDS = 0.5
_SHOWN_AT_ONCE = 25  # with hundreds of regions, views come less often and leave time for advice


class Fleet(Role):
    name = "fleet"
    # A fetch from before the rebalance lasts a second, and must end before the table is read, or it swallows a part.
    app_settings: ClassVar[dict[str, Any]] = {"stream_recovery_delay": 1.2}
    consumer_type = GapClosingConsumer

    @staticmethod
    def results(topics: Topics) -> Sequence[str]:
        return topics.advice, topics.records

    async def start(self) -> None:
        self._held: dict[int, PartitionFold] = {}
        self._stored: dict[int, StoredSnapshots] = {}
        self._restoring = asyncio.Lock()
        self._pool_partitions = itertools.cycle(range(self.cluster.layout.partitions[self.topics.scenarios]))
        partitions = self.cluster.layout.partitions[self.topics.journal]
        self._turns = [asyncio.Lock() for _ in range(partitions)]
        """Only the holder of a partition's may touch its folds."""
        changelog = self.app.topic(self.topics.snapshots, partitions=partitions, acks=False, allow_empty=True)
        self._snapshots = self.app.Table("snapshots", partitions=partitions, changelog_topic=changelog)
        self.agent([self.topics.journal], self.fold, apart=True)
        self.agent([self.topics.scenarios_done], self.free_slots, apart=True)
        self.every(SHOW_SECONDS, self.keep_house)
        self.every(SHOW_SECONDS, self.show)
        await super().start()

    async def stop(self) -> None:
        """A last snapshot leaves the next worker, which may be a newer version, nothing to fold again."""
        if not self.failed.done():
            for partition, turn in enumerate(self._turns):
                await turn.acquire()
                if (held := self._held.get(partition)) and held.offset > held.saved_offset:
                    await self._save(partition)
        self.metrics.states.clear()  # the role may begin again in this process, with other regions
        await super().stop()

    async def fold(self, messages: Sequence[Message]) -> None:
        partition = messages[0].partition
        async with self._turns[partition]:
            for batch in unbroken_runs(messages):
                await self._catch_up(partition, batch[0].offset)
                await self._fold_and_say(partition, batch)

    async def free_slots(self, messages: Sequence[Message]) -> None:
        partition = messages[0].partition  # the same as its region's in the journal
        async with self._turns[partition]:
            regions = self._regions(partition, map(region_of, messages))
            for message in messages:
                if region := regions.get(region_of(message)):
                    region.finished((message.value or b"").decode(errors="replace"))
            await self._ask_pool(regions.values())

    async def keep_house(self) -> None:
        """Take up new partitions, let go of lost ones, and repeat what the pool has lost."""
        for partition, turn in enumerate(self._turns):
            async with turn:
                if not self.settled:
                    return
                if TP(self.topics.journal, partition) in self.assigned:
                    await self._catch_up(partition, self._committed(partition))
                    if self._held[partition].snapshot_due:
                        await self._save(partition)
                    await self._ask_pool(self._held[partition].regions.values())
                elif partition in self._held:
                    for name in self._held.pop(partition).regions:
                        self.metrics.states.pop(name, None)

    async def show(self) -> None:
        """Each view takes a turn of its own, so that a call waits for one at most."""
        regions = [(partition, one) for partition, held in self._held.items() for one in list(held.regions.values())]
        changed = ((region.shown_at, partition, region.journal.name) for partition, region in regions if region.changed)
        for _, partition, name in heapq.nsmallest(_SHOWN_AT_ONCE, changed):
            async with self._turns[partition]:
                if self.settled:
                    await self.cluster.deliver(await self._states(self._regions(partition, [name]).values()))

    async def _catch_up(self, partition: int, stop: int) -> None:
        """Faust resumes at the committed offset, and the snapshot is older. Fold what lies between."""
        if partition not in self._held:
            async with self._restoring:
                await self._restore(partition)
        held, committed = self._held[partition], self._committed(partition)
        if held.offset + 1 >= stop:
            return
        async for batch in self.cluster.broker.read_batches(self.topics.journal, partition, held.offset + 1, stop):
            if batch[0].offset <= held.offset:
                raise RoleStuck("the journal became shorter while it was read")
            if batch[0].offset > held.offset + 1:
                break
            self.watch.marks.note([Mark.of(batch[-1])])
            await asyncio.to_thread(held.apply, [record for record in batch if record.offset < committed])
            await self._fold_and_say(partition, batch)
        if held.offset + 1 < stop:
            raise InputError(
                f"{self.topics.journal}[{partition}] no longer holds offset {held.offset + 1}, which follows its last "
                "snapshot: the fleet was away for longer than the topic's retention. Begin anew with another "
                "--topic-prefix and database, and have the dispatch system send each unit's status."
            )

    async def _restore(self, partition: int) -> None:
        prefix = f"{partition}/".encode()
        stored = {key: data for key, data in self._snapshots.data.items() if key.startswith(prefix)}
        cluster = self.cluster
        snapshot, lost, unsound = await sound_snapshot(cluster.broker, stored)
        if lost := lost + await missing(cluster.broker, await self._last_origins(partition)):
            await report_loss(cluster, lost)
            await cluster.deliver(Outgoing(self.topics.snapshots, partition, key, None) for key in unsound)
        self.watch.marks.note(snapshot.marks(self.topics))
        self._stored[partition] = StoredSnapshots(set(stored) - unsound)
        self._held[partition] = await asyncio.to_thread(
            PartitionFold, snapshot, cluster.setups, cluster.options, self.metrics
        )

    async def _last_origins(self, partition: int) -> list[Mark]:
        """The entries that the last advice and the last row came from. They may have outlasted those entries."""
        broker, layout, journal = self.cluster.broker, self.cluster.layout, self.topics.journal
        places = [TopicPartition(t, partition) for t in self.results(self.topics) if partition < layout.partitions[t]]
        held = await broker.offsets_held(places)
        records = await broker.records_at({place: offsets.stop - 1 for place, offsets in held.items()})
        return [
            Mark(journal, layout.partition(journal, origin.region), origin.offset, record.timestamp, origin.checksum)
            for record in records.values()
            if (origin := origin_in(record.headers))
        ]

    async def _fold_and_say(self, partition: int, batch: Sequence[Any]) -> None:
        held = self._held[partition]
        fresh = [message for message in batch if message.offset > held.offset]
        results = list(zip(fresh, await asyncio.to_thread(held.apply, fresh), strict=True))
        self.cluster.losses.note_said({one.region: one.seq for _, folded in results for one in folded.advice})
        await self.cluster.deliver(outgoing for pair in results for outgoing in self._consequences(*pair))
        for message, folded in results:
            if folded.advice and isinstance(message, Message):
                self.metrics.latency.observe(max(0.0, time.time() - message.timestamp))
        awaited = self._regions(partition, (region_of(message) for message in fresh if _reply_headers(message)))
        receipts = [outgoing for pair in results for outgoing in self._receipt(*pair)]
        await self.cluster.deliver([*await self._states(awaited.values()), *receipts])
        if held.snapshot_due:
            await self._save(partition)
        await self._ask_pool(self._regions(partition, map(region_of, fresh)).values())

    def _consequences(self, message: Message, folded: Folded) -> Iterator[Outgoing]:
        cluster, region = self.cluster, region_of(message)
        if folded.advice or folded.rows:
            origin = Origin(region, folded.offset, checksum_of(folded.content), folded.loss_offset).headers
            for advice in folded.advice:
                yield cluster.about(region, self.topics.advice, advice.model_dump_json().encode(), origin)
            partition = cluster.layout.partition(self.topics.records, region)
            for row in folded.rows:
                yield Outgoing(self.topics.records, partition, *encode_row(row), origin)
        if folded.outcome == "rejected":
            yield cluster.to_dead_letters(rejection(self.topics.journal, message.partition, region, folded))

    def _receipt(self, message: Message, folded: Folded) -> Iterator[Outgoing]:
        event, headers = folded.event, _reply_headers(message)
        if event and (event.receipt or headers):
            receipt = folded.receipt(event).model_dump_json().encode()
            yield self.cluster.about(event.region, self.topics.receipts, receipt, headers)

    async def _states(self, regions: Iterable[LiveRegion]) -> list[Outgoing]:
        changed = [region for region in regions if region.changed]
        return await asyncio.to_thread(lambda: list(filter(None, map(self._state, changed)))) if changed else []

    def _state(self, region: LiveRegion) -> Outgoing | None:
        if (state := region.state()) is None:
            return None
        if len(content := state.encode()) > MAX_MESSAGE_BYTES:
            log.error("The view of region %a is too large for Kafka. Lower its [limits].", region.journal.name)
            return None
        headers = [(OFFSET_HEADER, b"%d" % state.journal_offset), (ERA_HEADER, b"%d" % region.journal.era)]
        return self.cluster.about(region.journal.name, self.topics.state, content, headers)

    async def _ask_pool(self, regions: Iterable[LiveRegion]) -> None:
        requests = await asyncio.to_thread(lambda: [due for region in regions for due in region.requests()])
        await self.cluster.deliver(
            Outgoing(self.topics.scenarios, next(self._pool_partitions), None, request.model_dump_json().encode())
            for request in requests
        )

    async def _save(self, partition: int) -> None:
        """Written straight to the table's changelog, because setting a key would not say when it is delivered."""
        if self.failed.done():  # some of what was folded may never have been said
            return
        held, topic = self._held[partition], self.topics.snapshots
        parts = await asyncio.to_thread(lambda: held.snapshot().parts(partition))
        await self.cluster.deliver(Outgoing(topic, partition, key, data) for key, data in parts.items())
        old = self._stored[partition].replace(parts, held.offset)
        await self.cluster.deliver(Outgoing(topic, partition, key, None) for key in old)

    def _regions(self, partition: int, names: Iterable[str]) -> dict[str, LiveRegion]:
        regions = self._held[partition].regions if partition in self._held else {}
        return {name: regions[name] for name in names if name in regions}

    def _committed(self, partition: int) -> int:
        return self.consumer.committed(TP(self.topics.journal, partition))


def unbroken_runs(messages: Sequence[Message]) -> Iterator[list[Message]]:
    """Cut wherever an offset does not follow on: around a rebalance Faust may repeat or skip."""
    for _, run in itertools.groupby(enumerate(messages), lambda each: each[1].offset - each[0]):
        yield [message for _, message in run]


def _reply_headers(message: Message) -> list[tuple[str, bytes]]:
    return [(name, value) for name, value in dict(message.headers or ()).items() if name == REPLY_HEADER]
