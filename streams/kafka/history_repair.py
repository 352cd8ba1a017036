"""Keeping the database a true copy of topics that have lost their tails.

1. `check` finds journal rows that the broker no longer holds. It puts their events back on the journal, reports the
   loss, and then deletes the rows.
2. When the recorder comes to a report of a loss, `rebuild` derives the region's rows again up to it.
3. The fleet's rows from before that report are passed over from then on, since some may rest on lost entries.
"""

import asyncio
import logging
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress

from aiokafka import TopicPartition
from pydantic import TypeAdapter

from fleet.errors import InputError
from fleet.messages.events import BaseEvent
from fleet.messages.journal import Entry
from storage import lost_tail
from storage.archive import Archive
from storage.lost_tail import Rebuilt
from storage.rows import JournalRow
from storage.writing import set_meta
from streams.folding.rebuild import rebuild
from streams.folding.recorder import Recorder
from streams.folding.refold import stored_bytes
from streams.kafka.cluster import Cluster
from streams.kafka.encoding import Origin, journal_row
from streams.kafka.losses import report_loss
from streams.kafka.marks import Mark, checksum_of, missing
from streams.kafka.partition_fold import region_of

log = logging.getLogger(__name__)

_MARK = TypeAdapter(Mark)
_PAGE = 1000
_NO_OFFSET = _NO_TIME = 2**62  # beyond every real one


class HistoryRepair:
    """Every method may raise DatabaseUnavailable, and may then be called again."""

    def __init__(self, cluster: Cluster, archive: Archive, recorder: Recorder) -> None:
        self._cluster = cluster
        self._archive = archive
        self._recorder = recorder
        self._stretches: dict[str, list[Rebuilt]] = {}

    async def check(self, places: Collection[tuple[str, int]]) -> None:
        """Hold the database against these partitions, before anything from them is stored."""
        cluster, archive = self._cluster, self._archive
        self._stretches.clear()
        noted = await asyncio.to_thread(lambda: [archive.meta(_note_name(place)) for place in places])
        lost = await missing(cluster.broker, [_MARK.validate_json(note) for note in noted if note])
        last_rows = await asyncio.to_thread(self._last_rows, places)
        cut = {last_rows[mark]: mark for mark in await missing(cluster.broker, last_rows)}
        if not (lost or cut):
            return
        tails = {region: await self._lost_rows(region, mark) for region, mark in cut.items()}
        restored = [entry for rows in tails.values() for entry in _events_of(rows)]
        cluster.losses.note_said(
            await asyncio.to_thread(lambda: {name: archive.last_seq(name) for name in cluster.own})
        )
        firsts = [rows[0] for rows in tails.values() if rows]
        await report_loss(cluster, [*lost, *map(self._mark, firsts)], restored)
        log.warning("The database held %d of the lost events, which are back on the journal.", len(restored))
        await asyncio.to_thread(self._forget, lost, firsts)

    async def rebuild_at(self, region: str, offset: int) -> bool:
        """Rebuild up to the report of a loss, unless that is done. False if the journal holds no report there."""
        if any(stretch.holds(offset) for stretch in await self._rebuilt(region)):
            return True
        cluster, archive, place = self._cluster, self._archive, self._journal_of(region)
        record = (await cluster.broker.records_at({place: offset})).get(place)
        if record is None:
            return offset < (await cluster.broker.offsets_held({place}))[place].start
        if region_of(record) != region or journal_row(record).type != "loss":
            return False
        stored = await asyncio.to_thread(archive.last_offset, region)
        first = min(stored + 1, offset)
        async for batch in cluster.broker.read_batches(place.topic, place.partition, first, offset + 1):
            await asyncio.to_thread(self._recorder.write, [journal_row(r) for r in batch if region_of(r) == region])
        del self._stretches[region]
        await asyncio.to_thread(rebuild, archive, cluster.setups, region, offset, place)
        log.info("The history of region %a is rebuilt up to journal entry %d.", region, offset)
        return True

    async def takes(self, origin: Origin) -> bool:
        """Whether to store a row that the fleet derived there."""
        if origin.loss_offset >= 0 and not await self.rebuild_at(origin.region, origin.loss_offset):
            return False
        stretches = await self._rebuilt(origin.region)
        return not any(
            one.holds(origin.offset) or origin.loss_offset < one.through <= origin.offset for one in stretches
        )

    async def _rebuilt(self, region: str) -> list[Rebuilt]:
        if region not in self._stretches:
            self._stretches[region] = await asyncio.to_thread(lost_tail.rebuilt_stretches, self._archive, region)
        return self._stretches[region]

    def _journal_of(self, region: str) -> TopicPartition:
        return self._cluster.layout.place(self._cluster.topics.journal, region)

    def _mark(self, row: JournalRow) -> Mark:
        """A row does not tell when the broker took it, and the report needs no time where it has the offset."""
        topic, partition = self._journal_of(row.region)
        return Mark(topic, partition, row.journal_offset, _NO_TIME, checksum_of(stored_bytes(row.entry)))

    def _last_rows(self, places: Collection[tuple[str, int]]) -> dict[Mark, str]:
        regions = (name for name in self._cluster.own if self._journal_of(name) in places)
        rows = (row for name in regions for row in lost_tail.journal_backwards(self._archive, name, _NO_OFFSET, 1))
        return {self._mark(row): row.region for row in rows}

    async def _lost_rows(self, region: str, last: Mark) -> list[JournalRow]:
        """The region's rows from the first one that the broker does not hold, oldest first."""
        broker, seen, count = self._cluster.broker, list[JournalRow](), 0
        held = (await broker.offsets_held({last.place}))[last.place]
        while count == len(seen):
            before = seen[-1].journal_offset if seen else _NO_OFFSET
            page = await asyncio.to_thread(lost_tail.journal_backwards, self._archive, region, before, _PAGE)
            if not page:
                break
            stop = min(before, last.offset + 1, held.stop)
            batches = broker.read_batches(last.topic, last.partition, page[-1].journal_offset, stop)
            kept = {record.offset: record.value or b"" async for batch in batches for record in batch}
            for row in page:
                seen.append(row)
                if row.journal_offset >= held.start and kept.get(row.journal_offset) != stored_bytes(row.entry):
                    count = len(seen)
        return seen[:count][::-1]

    def _forget(self, lost: Iterable[Mark], firsts: Sequence[JournalRow]) -> None:
        stretches = {row.region: lost_tail.rebuilt_stretches(self._archive, row.region) for row in firsts}
        with self._archive.database.writing() as connection:
            for mark in lost:
                set_meta(connection, _note_name(mark.place), "")
            for row in firsts:
                lost_tail.cut_journal(connection, row.region, row.journal_offset)
                last = row.journal_offset - 1
                left = [Rebuilt(one.after, min(one.through, last)) for one in stretches[row.region] if one.after < last]
                lost_tail.set_rebuilt_stretches(connection, row.region, left)


def notes_of(marks: Iterable[Mark]) -> dict[str, str]:
    """What to keep in the table `meta`, so that the database remembers how far it has seen each partition."""
    return {_note_name(mark.place): _MARK.dump_json(mark).decode() for mark in marks}


def _note_name(place: tuple[str, int]) -> str:
    return f"seen:{place[0]}/{place[1]}"


def _events_of(rows: Sequence[JournalRow]) -> list[Entry]:
    entries = []
    for row in rows:
        with suppress(InputError):  # what could not be read was no event
            if isinstance(body := Entry.decode(stored_bytes(row.entry)).body, BaseEvent) and body.type != "tick":
                entries.append(Entry(region=row.region, body=body, restored=True))
    return entries
