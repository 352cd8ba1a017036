"""Choosing the snapshot to go on from. One may have outlasted the journal entries that it was made of."""

import asyncio
from collections.abc import Mapping
from typing import NamedTuple

from streams.kafka.broker import Broker
from streams.kafka.marks import Mark, missing
from streams.kafka.partition_fold import PartitionSnapshot, keys_at
from streams.kafka.topics import Topics


class Chosen(NamedTuple):
    snapshot: PartitionSnapshot
    lost: list[Mark]
    """The last entry of each newer snapshot, which the journal no longer holds."""
    unsound_keys: set[bytes]
    """The keys under which those snapshots are stored."""


async def sound_snapshot(broker: Broker, stored: Mapping[bytes, bytes | None]) -> Chosen:
    """The newest whole snapshot whose last entry the journal still holds."""
    lost, unsound = list[Mark](), set[bytes]()
    while True:
        left = {key: data for key, data in stored.items() if key not in unsound}
        snapshot = await asyncio.to_thread(PartitionSnapshot.newest, left)
        if not (gone := await missing(broker, snapshot.marks(Topics(broker.topic_prefix)))):
            return Chosen(snapshot, lost, unsound)
        lost += gone
        unsound |= keys_at(stored, {snapshot.offset})
