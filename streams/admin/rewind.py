"""Sending the recorder back to the start of its topics, to fill a database that was restored or is new."""

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import CommitFailedError, KafkaError

from fleet.errors import InputError
from streams.kafka.broker import Broker
from streams.kafka.topics import existing_layout


async def rewind_recorder(broker: Broker) -> int:
    """How many messages it will read again. Writing a row twice changes nothing."""
    layout, group = await existing_layout(broker), broker.group("recorder")
    sources = layout.topics.recorded
    places = [TopicPartition(topic, partition) for topic in sources for partition in range(layout.partitions[topic])]
    try:
        async with AIOKafkaConsumer(**broker.client_options, group_id=group, enable_auto_commit=False) as consumer:
            consumer.assign(places)
            starts, ends = await consumer.beginning_offsets(places), await consumer.end_offsets(places)
            await consumer.commit(starts)
    except CommitFailedError as error:  # the broker takes no outsider's offsets while the group has members
        raise InputError(
            f"A recorder is running in the group {group}. Stop every worker that has that role, and try again."
        ) from error
    except KafkaError as error:
        raise InputError(f"Kafka would not rewind the group {group} ({error!r}). Check this user's rights.") from error
    return sum(ends[place] - starts[place] for place in places)
