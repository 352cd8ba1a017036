"""Deleting rows, a few at a time, so that a running service can write between the batches."""

import time
from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from storage import tables
from storage.archive import PRUNED
from storage.database import Database
from storage.rows import DeadLetter
from storage.writing import set_meta

BATCH_ROWS = 2000
_SQLITE_PAUSE_SECONDS = 0.11  # a writer that waits for the lock looks again every 0.1 s


@dataclass(frozen=True)
class Expired:
    """Some rows of one table."""

    table: sa.Table
    condition: sa.ColumnElement[bool]

    def count(self, database: Database) -> int:
        with database.reading() as connection:
            return connection.scalar(sa.select(sa.func.count()).select_from(self.table).where(self.condition)) or 0

    def delete(self, database: Database) -> int:
        key = self.table.primary_key
        batch = self.table.delete().where(sa.tuple_(*key).in_(sa.select(*key).where(self.condition).limit(BATCH_ROWS)))
        total = 0
        while True:
            with database.writing() as connection:
                deleted = connection.execute(batch).rowcount
            total += deleted
            if deleted < BATCH_ROWS:
                return total
            if database.is_sqlite:
                time.sleep(_SQLITE_PAUSE_SECONDS)


def covered_by_snapshot(region: str, offset: int, seq: int) -> list[Expired]:
    """What the snapshot at that offset, with advice up to `seq`, makes unnecessary."""
    journal, advice, snapshots = tables.journal, tables.advice, tables.snapshots
    return [
        Expired(snapshots, (snapshots.c.region == region) & (snapshots.c.journal_offset < offset)),
        Expired(journal, (journal.c.region == region) & (journal.c.journal_offset <= offset)),
        Expired(advice, (advice.c.region == region) & (advice.c.seq <= seq)),
    ]


def closed_calls(region: str, before: datetime) -> Expired:
    return Expired(tables.calls, (tables.calls.c.region == region) & (tables.calls.c.closed_at < before))


def old_dead_letters(regions: sa.ColumnElement[bool], before: datetime) -> Expired:
    return Expired(tables.dead_letters, regions & (tables.dead_letters.c.time < before))


def mark_pruned(database: Database, region: str, offset: int) -> None:
    """Before any row goes, so that a pruning that is cut short leaves a journal that can be folded."""
    with database.writing() as connection:
        set_meta(connection, PRUNED + region, str(offset))


def forget_dead_letter(database: Database, letter: DeadLetter) -> None:
    table = tables.dead_letters
    Expired(table, sa.and_(*(column == getattr(letter, column.name) for column in table.primary_key))).delete(database)


def empty_write_ahead_log(database: Database) -> bool:
    """SQLite's log holds old pages until it is emptied. False if a reader was in the way."""
    if not database.is_sqlite:
        return True
    with database.reading() as connection:
        return not connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)").scalar()
