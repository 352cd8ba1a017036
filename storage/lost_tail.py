"""Taking out of the database what rests on journal entries that the broker has lost."""

from collections.abc import Sequence
from typing import NamedTuple

import sqlalchemy as sa
from pydantic import TypeAdapter

from storage import tables
from storage.archive import Archive
from storage.rows import AdviceRow, IntervalRow, JournalRow, Row
from storage.writing import set_meta

_REBUILT = "rebuilt:"


class Rebuilt(NamedTuple):
    """The rows of a stretch of the journal were derived again, because a loss was reported at its end."""

    after: int
    through: int

    def holds(self, offset: int) -> bool:
        return self.after < offset <= self.through


_STRETCHES = TypeAdapter(list[Rebuilt])


def rebuilt_stretches(archive: Archive, region: str) -> list[Rebuilt]:
    return _STRETCHES.validate_json(archive.meta(_REBUILT + region) or "[]")


def set_rebuilt_stretches(connection: sa.Connection, region: str, stretches: list[Rebuilt]) -> None:
    set_meta(connection, _REBUILT + region, _STRETCHES.dump_json(stretches).decode())


def journal_backwards(archive: Archive, region: str, before: int, limit: int) -> list[JournalRow]:
    """The newest rows before that offset, newest first."""
    column = tables.journal.c
    query = tables.journal.select().where(column.region == region, column.journal_offset < before)
    with archive.database.reading() as connection:
        rows = connection.execute(query.order_by(column.journal_offset.desc()).limit(limit))
        return [JournalRow.model_validate(dict(row)) for row in rows.mappings()]


def cut_journal(connection: sa.Connection, region: str, offset: int) -> None:
    """Delete the entry at that offset, and all after it."""
    column = tables.journal.c
    connection.execute(tables.journal.delete().where(column.region == region, column.journal_offset >= offset))


class Removed(NamedTuple):
    advice: list[AdviceRow]
    call_keys: set[tuple[int, str]]


def remove_derived(connection: sa.Connection, region: str, offset: int, seq: int, fresh: Sequence[Row]) -> Removed:
    """Delete what was derived from the entries after `offset`, where the advice had come to `seq`."""

    def later(table: sa.Table) -> sa.Delete:
        return table.delete().where(table.c.region == region, table.c.journal_offset > offset)

    advice, calls, intervals = tables.advice, tables.calls, tables.intervals
    connection.execute(later(tables.snapshots))
    connection.execute(later(tables.activations))
    # The intervals of an older engine cannot be derived again, so only those go that the fresh rows reach.
    if starts := [row.start for row in fresh if isinstance(row, IntervalRow)]:
        connection.execute(later(intervals).where(intervals.c.start >= min(starts)))
    gone = later(calls).returning(calls.c.first_offset, calls.c.call_id)
    keys = {(first, name) for first, name in connection.execute(gone)}
    said = connection.execute(advice.delete().where(advice.c.region == region, advice.c.seq > seq).returning(advice))
    return Removed([AdviceRow.model_validate(dict(row)) for row in said.mappings()], keys)
