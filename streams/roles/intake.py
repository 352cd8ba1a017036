"""The intake: from the dispatch system's three topics to the journal, or to the dead letters."""

import heapq
import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime

from faust.types import TP, Message
from pydantic import BaseModel, ConfigDict, ValidationError

from fleet.errors import EventError
from fleet.feeds.parse import LastTimes, parse_events
from fleet.messages.advice import Receipt
from fleet.messages.events import AnyEvent
from fleet.messages.journal import Entry
from fleet.values import Name
from streams.folding.entries import dead_letter, ticks
from streams.folding.thinning import RELEASE_SECONDS, Thinning
from streams.kafka.encoding import unframed
from streams.kafka.sender import Outgoing
from streams.kafka.topics import Topics
from streams.roles.role import Role
from streams.runtime import arrival

log = logging.getLogger(__name__)


class _Sender(BaseModel):
    """As much of a refused event as it takes to answer it."""

    model_config = ConfigDict(coerce_numbers_to_str=True)
    id: Name
    region: Name = ""
    receipt: bool = False


class Intake(Role):
    name = "intake"

    @staticmethod
    def results(topics: Topics) -> Sequence[str]:
        return topics.journal, topics.dead_letters

    async def start(self) -> None:
        self._regions = {name: setup.region for name, setup in self.cluster.own.items()}
        self._last_times: dict[str, LastTimes] = defaultdict(dict)  # only within a topic are events in order
        await self.cluster.configure_if_first()
        self._thinning = Thinning(self._regions, self.cluster.options.fixes_per_second, self.metrics)
        self.agent(self.topics.inputs, self.take_in)
        self.every(RELEASE_SECONDS, lambda: self._journal(self._thinning.released(), arrival(self.cluster.options)))
        if self.cluster.options.clock == "wall":
            self.every(self.cluster.options.tick_seconds, self.tick)
        await super().start()

    async def take_in(self, messages: Sequence[Message]) -> None:
        arrived = arrival(self.cluster.options)
        by_source: dict[TP, list[AnyEvent]] = defaultdict(list)
        refusals: list[Outgoing] = []
        for message in messages:
            try:
                last = self._last_times[message.topic]
                by_source[message.tp].extend(parse_events(unframed(message.value or b""), self._regions, arrived, last))
            except EventError as error:
                refusals += self._refusal(message, str(error))
            except Exception as error:
                log.exception("%s[%d] offset %d made the parser raise.", *message.tp, message.offset)
                refusals += self._refusal(message, f"set aside, because the parser raised {error!a}")
        # Faust takes its topics in turn. Merging by time undoes that within a batch, and keeps each source's order.
        events = heapq.merge(*by_source.values(), key=lambda event: event.time)
        await self._journal(self._thinning.passed(events), arrived, refusals)

    async def tick(self) -> None:
        """One intake ticks for all. With none running, time stands still, as it should while events go unread."""
        if TP(self.topics.calls, 0) in self.assigned:
            await self.cluster.deliver(map(self.cluster.to_journal, ticks(self._regions)))

    async def _journal(
        self, events: Sequence[AnyEvent], arrived: datetime | None, refusals: Sequence[Outgoing] = ()
    ) -> None:
        if events or refusals:
            entries = (Entry(region=event.region, arrived=arrived, body=event) for event in events)
            await self.cluster.deliver([*refusals, *map(self.cluster.to_journal, entries)])
            self.metrics.accepted.labels("kafka").inc(len(events))

    def _refusal(self, message: Message, cause: str) -> Iterator[Outgoing]:
        self.metrics.rejects.labels("kafka").inc()
        payload = message.value or b""
        try:
            sender = _Sender.model_validate_json(unframed(payload))
        except ValidationError:
            sender = None
        region = sender.region if sender else ""
        letter = dead_letter(message.topic, message.partition, message.offset, region, payload, cause)
        yield self.cluster.to_dead_letters(letter)
        if sender and sender.receipt:
            receipt = Receipt(event_id=sender.id, outcome="rejected", advice_ids=[], cause=letter.cause)
            yield self.cluster.about(region, self.topics.receipts, receipt.model_dump_json().encode())
