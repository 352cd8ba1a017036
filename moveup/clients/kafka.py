"""The client of a service's topics: it writes the three inputs, as a dispatch system would, and reads the answers."""

import asyncio
import json
from collections.abc import AsyncGenerator, Iterator, Sequence
from contextlib import AsyncExitStack, aclosing, contextmanager
from itertools import groupby

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaError

from fleet.errors import InputError
from fleet.messages.advice import ADVICE, AnyAdvice, Receipt
from moveup.clients.protocol import AdviceFields, Events, Refusal, Reply, ServiceError
from streams.kafka.broker import Broker
from streams.kafka.sender import Outgoing, Sender
from streams.kafka.topics import Layout, Topics, prepare_topics

_TAKING_SECONDS = 10
_RECEIPT_SECONDS = 120


class KafkaClient:
    """Refuses nothing: what the intake cannot take becomes a dead letter there. Only `write` needs no `region`."""

    def __init__(self, broker: Broker, region: str = "") -> None:
        self._broker, self._region, self._key = broker, region, region.encode()
        self._topics, self._sender = Topics(broker.topic_prefix), Sender(broker)
        self._layout: Layout | None = None
        self._answers: AIOKafkaConsumer | None = None
        self._open = AsyncExitStack()
        self._heard_seq = 0

    async def send(self, events: Events) -> list[Refusal]:
        await self.write(await self._messages(events), _TAKING_SECONDS)
        return []

    async def exchange(self, events: Events) -> Reply:
        advice: dict[str, AnyAdvice] = {}
        receipts: dict[str, Receipt] = {}

        def is_answered(event_id: str) -> bool:
            return event_id in receipts and advice.keys() >= set(receipts[event_id].advice_ids)

        remedy = "Start `moveup worker` with this region, --kafka and --topic-prefix, as intake and fleet."
        with _failing_as(f"No receipt came on {self._topics.receipts} within {_RECEIPT_SECONDS} s", remedy):
            self._answers = self._answers or await self._listen()
            # Only one topic keeps order, so each run of events is answered before the next topic is written.
            for _, run in groupby(events, lambda event: self._topics.for_event(event["type"])):
                asking = [{**event, "receipt": True} for event in run]
                await self.write(await self._messages(asking), _RECEIPT_SECONDS)
                async with asyncio.timeout(_RECEIPT_SECONDS):
                    while not all(is_answered(str(event["id"])) for event in asking):
                        await self._hear(self._answers, advice, receipts)
        return Reply(list(advice.values()), [receipts[str(event["id"])] for event in events])

    async def write(self, messages: Sequence[Outgoing], seconds: float) -> None:
        with _failing_as():
            try:
                async with asyncio.timeout(seconds):
                    await self._sender.deliver(messages)
            except TimeoutError:
                # The producer would hold these for ever, and then send them beside each later attempt's copy.
                stuck, self._sender = self._sender, Sender(self._broker)
                await stuck.aclose()
                raise

    async def last_seq(self) -> int:
        with _failing_as():
            last = 0
            async with aclosing(self._broker.read(*await self._place(self._topics.advice))) as records:
                async for record in records:
                    if record.key == self._key:
                        last = max(last, json.loads(record.value)["seq"])
            return last

    async def advice(self, after: int) -> AsyncGenerator[AdviceFields, None]:
        with _failing_as():
            place = await self._place(self._topics.advice)
            async with self._broker.reader() as reader:
                reader.assign([place])
                async for record in reader:
                    # A worker that is restarted says its last advice again.
                    if record.key == self._key and (advice := json.loads(record.value))["seq"] > after:
                        after = advice["seq"]
                        yield advice

    async def aclose(self) -> None:
        async with self._open:
            await self._sender.aclose()

    async def _prepared(self) -> Layout:
        with _failing_as():
            self._layout = self._layout or await prepare_topics(self._broker)
        return self._layout

    async def _place(self, topic: str) -> TopicPartition:
        return (await self._prepared()).place(topic, self._region)

    async def _messages(self, events: Events) -> list[Outgoing]:
        layout, messages, topic = await self._prepared(), [], ""
        for event in events:
            # A tick must follow the late event that it is for, and only one topic keeps order.
            topic = topic if topic and event["type"] == "tick" else self._topics.for_event(event["type"])
            partition = layout.partition(topic, self._region)
            messages.append(Outgoing(topic, partition, self._key, json.dumps(event).encode()))
        return messages

    async def _listen(self) -> AIOKafkaConsumer:
        """A reader of the advice and receipts that are yet to come."""
        places = [await self._place(self._topics.advice), await self._place(self._topics.receipts)]
        reader = await self._open.enter_async_context(self._broker.reader())
        reader.assign(places)
        for place, end in (await reader.end_offsets(places)).items():
            reader.seek(place, end)
        return reader

    async def _hear(self, reader: AIOKafkaConsumer, advice: dict[str, AnyAdvice], receipts: dict[str, Receipt]) -> None:
        for records in (await reader.getmany(timeout_ms=1000)).values():
            for record in (record for record in records if record.key == self._key):
                if record.topic == self._topics.receipts:
                    receipt = Receipt.model_validate_json(record.value)
                    receipts.setdefault(receipt.event_id, receipt)
                elif (given := ADVICE.validate_json(record.value)).seq > self._heard_seq:
                    advice[given.id], self._heard_seq = given, given.seq


@contextmanager
def _failing_as(failure: str = "Kafka does not answer", remedy: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise ServiceError(str(error)) from error
    except (KafkaError, TimeoutError) as error:
        raise ServiceError(f"{failure} ({str(error) or type(error).__name__}). {remedy}".strip()) from error
