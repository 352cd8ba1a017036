"""Reading a database as its keeper does: to audit it, to prune it, and to see what was set aside."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from fleet.messages.journal import Configuration, Entry
from storage import tables
from storage.history import History
from storage.rows import AdviceRow, DeadLetter, JournalRow, SnapshotRow, joined

PRUNED = "pruned:"
"""In `meta`, before a region's name: the offset of the snapshot that stands for its pruned journal."""
_ADVICE_PAGE = 2000
_LETTER_PAGE = 100


class Checkpoint(NamedTuple):
    """A snapshot of which every part is stored."""

    offset: int
    time: datetime | None


class Archive(History):
    def pruned_through(self, region: str) -> int:
        """The last offset that pruning has given up, or -1."""
        return int(self.meta(PRUNED + region) or -1)

    def checkpoints(self, region: str) -> list[Checkpoint]:
        """Those that the stored journal continues from, oldest first."""
        column = tables.snapshots.c
        query = (
            sa.select(column.journal_offset, column.time)
            .where(column.region == region, column.journal_offset >= self.pruned_through(region))
            .group_by(column.journal_offset, column.time, column.parts)
            .having(sa.func.count() == column.parts)
            .order_by(column.journal_offset)
        )
        return [Checkpoint(row["journal_offset"], row["time"]) for row in self._rows(query)]

    def start_before(self, region: str, time: datetime | None) -> int:
        """The offset to fold from: that of the last snapshot before this time, or else where the journal begins."""
        earlier = [point.offset for point in self.checkpoints(region) if time and point.time and point.time < time]
        return max([self.pruned_through(region), *earlier])

    def snapshot_at(self, region: str, offset: int) -> bytes | None:
        table = tables.snapshots
        query = table.select().where(table.c.region == region, table.c.journal_offset == offset)
        return joined(map(SnapshotRow.model_validate, self._rows(query)))

    def last_offset(self, region: str) -> int:
        return self._greatest(tables.journal.c.journal_offset, region, -1)

    def last_seq(self, region: str) -> int:
        return self._greatest(tables.advice.c.seq, region, 0)

    def configurations(self, region: str) -> dict[int, Configuration]:
        """By offset."""
        bodies = {row.journal_offset: Entry.decode(row.entry).body for row in self._entries(region, "configuration")}
        return {offset: body for offset, body in bodies.items() if isinstance(body, Configuration)}

    def losses(self, region: str) -> list[JournalRow]:
        """The reports that the broker lost a tail."""
        return self._entries(region, "loss")

    def decisions_naming(self, advice: AdviceRow) -> list[JournalRow]:
        return self._entries(advice.region, "decision", tables.journal.c.entry.contains(f'"{advice.id}"'))

    def advice_page(self, region: str, after: int) -> list[AdviceRow]:
        """As it is stored, so that a damaged body is seen and not stumbled over."""
        column = tables.advice.c
        return self._advice(column.region == region, column.seq > after)

    def advice_by_id(self, advice_id: str) -> list[AdviceRow]:
        return self._advice(tables.advice.c.id == advice_id)

    def advice_replacing(self, advice: AdviceRow) -> list[AdviceRow]:
        column = tables.advice.c
        names_it = column.body.contains(f'"replaces":"{advice.id}"')
        return self._advice(column.region == advice.region, column.seq > advice.seq, names_it)

    def dead_letters(self) -> Iterator[DeadLetter]:
        """Oldest first."""
        table = tables.dead_letters
        order = [table.c.time, *table.primary_key]
        first = query = table.select().order_by(*order).limit(_LETTER_PAGE)
        while page := self._rows(query):
            yield from map(DeadLetter.model_validate, page)
            query = first.where(sa.tuple_(*order) > tuple(page[-1][column.name] for column in order))

    def _advice(self, *conditions: sa.ColumnElement[bool]) -> list[AdviceRow]:
        query = tables.advice.select().where(*conditions).order_by(tables.advice.c.seq).limit(_ADVICE_PAGE)
        return [AdviceRow.model_validate(row) for row in self._rows(query)]

    def _entries(self, region: str, kind: str, *conditions: sa.ColumnElement[bool]) -> list[JournalRow]:
        table = tables.journal
        query = table.select().where(table.c.region == region, table.c.type == kind, *conditions)
        return [JournalRow.model_validate(row) for row in self._rows(query.order_by(table.c.journal_offset))]

    def _greatest(self, column: sa.Column[int], region: str, otherwise: int) -> int:
        with self.database.reading() as connection:
            found = connection.scalar(sa.select(sa.func.max(column)).where(column.table.c.region == region))
        return otherwise if found is None else found
