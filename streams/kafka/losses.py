"""What follows once a process finds that the broker has lost a tail: how far back it reaches, and telling the regions.

The report is a journal entry, so every fold raises the same alert and the recorder knows what to rebuild.
"""

import logging
from collections import Counter
from collections.abc import Collection, Sequence
from datetime import UTC, datetime

from fleet.messages.advice import ADVICE
from fleet.messages.journal import Entry, Loss
from streams.kafka.broker import Broker
from streams.kafka.cluster import Cluster
from streams.kafka.marks import Mark
from streams.kafka.partition_fold import region_of
from streams.runtime import arrival

log = logging.getLogger(__name__)

_CLOCK_SLACK_MS = 60_000  # between the writers of one partition, and for a message that was on its way
_LONGEST_TAIL_MS = 900_000  # Linux writes a page to disk within about 30 s
_LAST_ADVICE = 500


async def unharmed_until_ms(broker: Broker, lost: Collection[Mark]) -> int:
    """A time before the loss began: the messages up to it are all there, and every new one is later."""
    times = []
    for mark in lost:
        later = await broker.offsets_since({mark.place}, mark.timestamp_ms - _CLOCK_SLACK_MS)
        survivor = (await broker.records_at({mark.place: later[mark.place] - 1})).get(mark.place)
        times.append(max(survivor.timestamp if survivor else 0, mark.timestamp_ms - _LONGEST_TAIL_MS))
    return min(times) - _CLOCK_SLACK_MS


async def report_loss(cluster: Cluster, lost: Collection[Mark], restored: Sequence[Entry] = ()) -> None:
    """Journal the loss in each region that it may concern, after the events that could be `restored`."""
    known = cluster.losses
    async with known.reporting:
        # Each report has the standing advice given again, so this process makes one for each loss.
        if restored or any(mark.timestamp_ms >= known.reported_ms.get(mark.place, 0) for mark in lost):
            now = datetime.now(UTC)
            await _report(cluster, lost, restored, now)
            known.reported_ms |= {mark.place: round(1000 * now.timestamp()) for mark in lost}


async def _report(cluster: Cluster, lost: Collection[Mark], restored: Sequence[Entry], now: datetime) -> None:
    broker, topics, layout = cluster.broker, cluster.topics, cluster.layout
    places = ", ".join(sorted({f"{mark.topic}[{mark.partition}]" for mark in lost}))
    log.error("Kafka has lost messages that it had acknowledged, at the end of %s. moveup goes on.", places)
    regions = [name for name in cluster.own if any(_concerns(cluster, mark, name) for mark in lost)]
    if not regions:
        return
    folded = [mark for mark in lost if mark.topic in topics.folded]
    until_ms = await unharmed_until_ms(broker, folded) if folded else round(1000 * now.timestamp())
    journals = {name: layout.place(topics.journal, name) for name in regions}
    harmed = await broker.offsets_since(set(journals.values()), until_ms)
    for mark in folded:
        if mark.place in harmed:
            harmed[mark.place] = min(harmed[mark.place], mark.offset)
    said = await _last_on_topic(cluster, regions) | cluster.losses.said
    await cluster.reaffirm(regions)
    losses = [
        Entry(
            region=name,
            arrived=arrival(cluster.options),
            body=Loss(noticed=now, seq=said[name], intact_through=harmed[place] - 1),
        )
        for name, place in journals.items()
    ]
    await cluster.deliver(map(cluster.to_journal, [*restored, *losses]))


def _concerns(cluster: Cluster, mark: Mark, region: str) -> bool:
    topics = cluster.topics
    if mark.topic in topics.folded:
        return cluster.layout.partition(mark.topic, region) == mark.partition
    return mark.topic in (*topics.inputs, topics.dead_letters, topics.contents)  # the other topics are soon made anew


async def _last_on_topic(cluster: Cluster, regions: Sequence[str]) -> Counter[str]:
    """Advice can outlast the entries that drew it, because each partition loses a tail of its own."""
    topic, last = cluster.topics.advice, Counter[str]()
    places = {cluster.layout.place(topic, name) for name in regions}
    for place, held in (await cluster.broker.offsets_held(places)).items():
        async for batch in cluster.broker.read_batches(topic, place.partition, held.stop - _LAST_ADVICE, held.stop):
            for record in batch:
                if (name := region_of(record)) in regions:
                    last[name] = max(last[name], ADVICE.validate_json(record.value).seq)
    return last
