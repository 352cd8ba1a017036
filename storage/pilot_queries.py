"""Reading a stretch of a region's history in order, a page at a time, so that memory does not grow with it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from storage import tables
from storage.database import Database

_PAGE = 2000
_MOST_CAUSES = 5


@dataclass(frozen=True)
class Stretch:
    """From `since` and before `until`. Every method blocks, and raises DatabaseUnavailable."""

    database: Database
    region: str
    since: datetime | None = None
    until: datetime | None = None

    def entries(self, after: int) -> Iterator[str]:
        """The journal after this offset, without what changes no fact, such as the ticks of the wall clock."""
        column = tables.journal.c
        is_idle = (column.type == "tick") & column.entry.contains('"arrived":"')
        wanted = column.type.not_in(["scenario", "unreadable"]) & ~is_idle
        return self._paged(column.journal_offset, after, column.entry, wanted)

    def advice(self, after: int) -> Iterator[str]:
        """After this `seq`."""
        return self._paged(tables.advice.c.seq, after, tables.advice.c.body)

    def span_of_calls(self) -> tuple[datetime, datetime, int] | None:
        """The first receipt, the last, and the number of calls."""
        time = tables.calls.c.received_at
        with self.database.reading() as connection:
            query = sa.select(sa.func.min(time), sa.func.max(time), sa.func.count()).where(*self._within(time))
            first, last, calls = connection.execute(query).one()
        return (first, last, calls) if first else None

    def dead_letters(self) -> tuple[int, dict[str, int]]:
        """How many messages were set aside, and the commonest causes."""
        column, count = tables.dead_letters.c, sa.func.count()
        causes = sa.select(column.cause, count).where(*self._within(column.time)).group_by(column.cause)
        with self.database.reading() as connection:
            total = connection.scalar(sa.select(count).where(*self._within(column.time))) or 0
            commonest = connection.execute(causes.order_by(count.desc(), column.cause).limit(_MOST_CAUSES))
            return total, {row[0]: row[1] for row in commonest}

    def _within(self, time: sa.Column[Any]) -> list[sa.ColumnElement[bool]]:
        since = [time >= self.since] if self.since else []
        return [time.table.c.region == self.region, *since, *([time < self.until] if self.until else [])]

    def _paged(
        self, key: sa.Column[int], after: int, text: sa.Column[str], *conditions: sa.ColumnElement[bool]
    ) -> Iterator[str]:
        """Each page is a query of its own, so no transaction stays open beside a running service."""
        region, *times = self._within(time := key.table.c.time)
        query = sa.select(key, text).where(region, *(time.is_(None) | within for within in times), *conditions)
        while True:
            with self.database.reading() as connection:
                page = connection.execute(query.where(key > after).order_by(key).limit(_PAGE)).all()
            yield from (row[1] for row in page)
            if len(page) < _PAGE:
                return
            after = page[-1][0]
