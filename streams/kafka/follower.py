"""A web worker's copy of what the fleet says: advice, states and receipts, followed from their topics."""

import asyncio
import logging
from collections.abc import Callable, Mapping

from aiokafka import AIOKafkaConsumer
from aiokafka.errors import KafkaError
from aiokafka.structs import ConsumerRecord

from fleet.messages.advice import ADVICE, AnyAdvice, Receipt
from streams.folding.recent_advice import KEPT, AdviceLog
from streams.kafka.broker import BrokerUnreachable
from streams.kafka.cluster import Cluster
from streams.kafka.encoding import ERA_HEADER, OFFSET_HEADER, REPLY_HEADER
from streams.kafka.losses import report_loss
from streams.kafka.marks import Mark, Marks, route_of
from streams.kafka.partition_fold import region_of
from streams.region_state import RegionState

log = logging.getLogger(__name__)

_CHECK_SECONDS = 60
_RECEIPTS_AGAIN = 5000  # after a loss, since somebody may be waiting for one that was skipped


class Follower:
    def __init__(self, reader: AIOKafkaConsumer, cluster: Cluster, logs: Mapping[str, AdviceLog]) -> None:
        self.awaited: dict[bytes, Receipt | None] = {}
        """Receipts by reply token. Only those whose token is already here are kept."""
        self.behind: dict[str, AnyAdvice] = {}
        """By id, recent advice whose `seq` had been used: a repeat, or what was said just after the broker's loss."""
        self._reader = reader
        self._cluster = cluster
        self._layout = cluster.layout
        self._marks = Marks()
        cluster.watch_writes([cluster.topics.journal], self._marks)
        self._logs = logs
        self._newest: dict[str, tuple[tuple[int, int], bytes]] = {}  # the era and offset, and the state
        self._decoded: dict[str, RegionState] = {}
        self._news = asyncio.Condition()

    def state(self, region: str) -> RegionState | None:
        """Decoded when asked for, as most states are replaced unseen."""
        if region in self._newest and region not in self._decoded:
            self._decoded[region] = RegionState.decode(self._newest[region][1])
        return self._decoded.get(region)

    def shown_offset(self, region: str) -> int:
        return self._newest[region][0][1] if region in self._newest else -1

    async def until(self, done: Callable[[], bool]) -> None:
        async with self._news:
            await self._news.wait_for(done)

    async def catch_up(self, receipts: int = 0) -> None:
        topics, reader = self._layout.topics, self._reader
        reach = {topics.receipts: receipts, topics.advice: 2 * KEPT, topics.state: 2**63}
        places = list({self._layout.place(topic, name) for topic in reach for name in self._logs})
        reader.assign(places)
        starts, ends = await reader.beginning_offsets(places), await reader.end_offsets(places)
        for place in places:
            reader.seek(place, max(starts[place], ends[place] - reach[place.topic]))
        for place in places:
            while await reader.position(place) < ends[place]:
                await self._poll()
        for name, advice in self._logs.items():
            if not advice.last_seq and (state := self.state(name)):
                advice.skip_to(state.view.seq)

    async def follow(self) -> None:
        failing = False
        while True:
            try:
                await self._poll()
                await self._check()
                failing = False
            except (KafkaError, BrokerUnreachable, TimeoutError) as error:
                if not failing:
                    log.warning("Following Kafka failed, and is tried again until it answers: %r", error)
                failing = True
                await asyncio.sleep(1)

    async def _check(self) -> None:
        """If the broker has lost a tail, say so and read its topics anew."""
        if not self._marks.in_doubt:
            return
        async with asyncio.timeout(_CHECK_SECONDS):
            if lost := await self._marks.lost(self._cluster.broker):
                self._cluster.losses.note_said({name: advice.last_seq for name, advice in self._logs.items()})
                await report_loss(self._cluster, lost)
                self._newest = {name: ((0, -1), state) for name, (_, state) in self._newest.items()}
                await self.catch_up(_RECEIPTS_AGAIN)
                self._marks.forget()

    async def _poll(self) -> None:
        reader = self._reader
        fetched = await reader.getmany(timeout_ms=1000)
        last = [Mark.of(records[-1]) for records in fetched.values()]
        self._marks.note(last, "reader", route_of(reader._client, reader.assignment()))
        for records in fetched.values():
            for record in records:
                try:
                    self._take(record)
                except (ValueError, KeyError) as error:
                    log.error(
                        "%s[%d] offset %d cannot be read: %r", record.topic, record.partition, record.offset, error
                    )
        async with self._news:
            self._news.notify_all()

    def _take(self, record: ConsumerRecord) -> None:
        region, topics = region_of(record), self._layout.topics
        if region not in self._logs:
            return
        if record.topic == topics.advice:
            advice = ADVICE.validate_json(record.value)
            if advice.seq <= self._logs[region].last_seq:
                self.behind[advice.id] = advice
                if len(self.behind) > KEPT:
                    del self.behind[next(iter(self.behind))]
            self._logs[region].extend([advice])
        elif record.topic == topics.state:
            headers = dict(record.headers)
            place = int(headers.get(ERA_HEADER, 0)), int(headers[OFFSET_HEADER])
            if region not in self._newest or place >= self._newest[region][0]:  # a replaced worker may show the past
                self._newest[region] = place, record.value
                self._decoded.pop(region, None)
        elif (token := dict(record.headers).get(REPLY_HEADER)) in self.awaited:
            self.awaited[token] = Receipt.model_validate_json(record.value)
