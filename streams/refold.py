"""Folding a stored journal again: for a restart, for playback, and to check the advice that was given."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from fleet.fold import Fold
from fleet.setup import Setup
from fleet.view import RegionView
from storage.history import History
from streams.options import Options
from streams.region_fold import Folded, RegionFold
from streams.setups import Setups


def refold(history: History, region: str, snapshot: bytes | None = None) -> Iterator[Folded]:
    """Every stored entry after the snapshot, or from the start, with what it leads to. Needs only the database."""
    fold = RegionFold(region, Setups(history.content), snapshot)
    for row in history.journal(region, fold.offset):
        yield fold.apply(row.journal_offset, stored_bytes(row.entry))
        if fold.snapshot_due(Options.snapshot_entries):
            fold.snapshot()  # frees the entries that the fold keeps in case one raises


def views_at(history: History, setup: Setup, times: Sequence[datetime]) -> list[RegionView]:
    """The region after the last entry before each time. `setup` shows the empty region before its journal began."""
    if not times:
        return []
    region = setup.region.name
    fold = RegionFold(region, Setups(history.content, [setup]), history.snapshot(region, until=times[0]))
    rows = history.journal(region, fold.offset)
    row, views = next(rows, None), []
    for time in times:
        while row and (row.time is None or row.time <= time):
            fold.apply(row.journal_offset, stored_bytes(row.entry))
            row = next(rows, None)
        views.append((fold.fold or Fold(setup)).view())
    return views


def stored_bytes(entry: str) -> bytes:
    return entry.encode(errors="surrogateescape")
