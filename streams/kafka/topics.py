"""The topics: their names, how they are created, and the stored format that every start checks."""

import asyncio
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from aiokafka import TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import KafkaError, TopicAlreadyExistsError, for_code
from aiokafka.partitioner import murmur2
from pydantic import BaseModel

from fleet.errors import InputError
from streams.kafka.broker import Broker
from streams.kafka.topic_settings import DEFAULTS, check_settings, settings_of

FORMAT_VERSION = 1
DEFAULT_PARTITIONS = 8
_PATIENCE_SECONDS = 120
_FORMAT_KEY = b"format:"


class Topics:
    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self.calls = f"{prefix}.calls"
        self.dispatches = f"{prefix}.dispatches"
        self.vehicle_status = f"{prefix}.vehicle-status"
        self.journal = f"{prefix}.journal"
        self.advice = f"{prefix}.advice"
        self.receipts = f"{prefix}.receipts"
        self.scenarios = f"{prefix}.scenarios"
        self.scenarios_done = f"{prefix}.scenarios-done"
        self.state = f"{prefix}.state"
        self.records = f"{prefix}.records"
        self.snapshots = f"{prefix}.snapshots"
        self.dead_letters = f"{prefix}.dead-letters"
        self.contents = f"{prefix}.contents"
        self.meta = f"{prefix}.meta"
        self.inputs = (self.calls, self.dispatches, self.vehicle_status)
        self.folded = (self.journal, self.advice, self.records)
        self.recorded = (*self.folded, self.contents, self.dead_letters)
        self.compacted = (self.state, self.snapshots, self.contents, self.meta)

    def for_event(self, event_type: str) -> str:
        if event_type in ("status", "post", "hospital", "road"):
            return self.vehicle_status
        return self.calls if event_type == "call" else self.dispatches

    def to_create(self, partitions: int, replication: int, options: Sequence[tuple[str, str]] = ()) -> list[NewTopic]:
        return [
            NewTopic(
                f"{self._prefix}.{topic}",
                1 if topic in ("contents", "meta", "dead-letters") else partitions,
                replication,
                topic_configs=settings_of(topic, replication, options),
            )
            for topic in DEFAULTS
        ]


class Format(BaseModel):
    """Written once, when the topics are made."""

    version: int
    partitions: int
    journal_id: str  # lets a database tell this journal from one made later under the same name


@dataclass(frozen=True)
class Layout:
    """The topics as they exist on the broker."""

    topics: Topics
    journal_id: str
    partitions: dict[str, int]

    def partition(self, topic: str, region: str) -> int:
        """Where Kafka's usual partitioner puts the region's key."""
        return _key_hash(region) % self.partitions[topic]

    def place(self, topic: str, region: str) -> TopicPartition:
        return TopicPartition(topic, self.partition(topic, region))


@lru_cache(maxsize=4096)
def _key_hash(region: str) -> int:
    return int(murmur2(region.encode())) & 0x7FFFFFFF


async def prepare_topics(broker: Broker) -> Layout:
    """Create what is missing, and refuse topics that this version cannot use."""
    topics = Topics(broker.topic_prefix)
    try:
        async with asyncio.timeout(_PATIENCE_SECONDS), broker.admin() as admin:
            partitions = await _create_missing(admin, topics, broker)
            stored = await _stored_format(broker, topics, partitions[topics.journal])
    except (KafkaError, TimeoutError) as error:
        raise InputError(
            f"The topics {broker.topic_prefix}.* cannot be prepared ({error!r}). Check that the cluster is healthy, "
            "and that this user may create, describe, read and write them."
        ) from error
    if stored.version > FORMAT_VERSION:
        raise InputError(
            f"The topics {broker.topic_prefix}.* have format {stored.version}, and this moveup reads up to "
            f"{FORMAT_VERSION}. Upgrade moveup."
        )
    counts = {name: partitions[name] for name in (topics.journal, topics.snapshots, topics.scenarios_done)}
    for name, count in (counts | {"MOVEUP_PARTITIONS": broker.partitions or stored.partitions}).items():
        if count != stored.partitions:
            raise InputError(
                f"{name} has {count} partitions, but the journal was begun with {stored.partitions}, and a region "
                "cannot move to another partition. Keep that number, or begin anew with another --topic-prefix "
                "and database."
            )
    return Layout(topics, stored.journal_id, partitions)


async def _create_missing(admin: AIOKafkaAdminClient, topics: Topics, broker: Broker) -> dict[str, int]:
    existing = await _partition_counts(admin)
    replication = broker.replication or min(3, len((await admin.describe_cluster())["brokers"]))
    partitions = existing.get(topics.journal) or broker.partitions or DEFAULT_PARTITIONS
    wanted = topics.to_create(partitions, replication, broker.topic_options)
    if found := [topic for topic in DEFAULTS if f"{broker.topic_prefix}.{topic}" in existing]:
        await check_settings(admin, broker.topic_prefix, found)
    if missing := [topic for topic in wanted if topic.name not in existing]:
        for name, code, *detail in (await admin.create_topics(missing)).topic_errors:
            if code not in (0, TopicAlreadyExistsError.errno):
                raise InputError(
                    f"Kafka would not create {name}: {for_code(code).__name__} {detail}. Allow this user to create "
                    "topics and check MOVEUP_REPLICATION and MOVEUP_TOPIC_OPTIONS, or create the topics listed in "
                    "docs/running.md."
                )
    while not all(topic.name in existing for topic in wanted):  # a new topic takes a moment to reach every broker
        await asyncio.sleep(0.1)
        existing = await _partition_counts(admin)
    return {topic.name: existing[topic.name] for topic in wanted}


async def _partition_counts(admin: AIOKafkaAdminClient) -> dict[str, int]:
    return {topic["topic"]: len(topic["partitions"]) for topic in await admin.describe_topics() if topic["partitions"]}


async def _stored_format(broker: Broker, topics: Topics, partitions: int) -> Format:
    """Workers that start together each propose a format, under keys that compaction keeps apart. The first counts."""
    while not (records := [found async for found in broker.read(topics.meta, 0) if found.key.startswith(_FORMAT_KEY)]):
        proposal = Format(version=FORMAT_VERSION, partitions=partitions, journal_id=str(uuid.uuid4()))
        async with broker.producer() as producer:
            await producer.send_and_wait(
                topics.meta, proposal.model_dump_json().encode(), key=_FORMAT_KEY + proposal.journal_id.encode()
            )
    return Format.model_validate_json(records[0].value)


async def existing_layout(broker: Broker, journal_id: str | None = None) -> Layout:
    """The topics of a service that has already run, for commands that must not create them.

    With a database's `journal_id`, these must be the topics that it records.
    """
    journal = Topics(broker.topic_prefix).journal
    async with broker.admin() as admin:
        if journal not in await admin.list_topics():
            raise InputError(f"Kafka at {broker.servers} has no topic {journal}. Check --kafka and --topic-prefix.")
    layout = await prepare_topics(broker)
    if journal_id not in (None, layout.journal_id):
        raise InputError(
            f"The database records another journal than {journal}. Pass the --kafka and --topic-prefix that it was "
            "used with, or --url for an embedded service."
        )
    return layout
