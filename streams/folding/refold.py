"""Folding a stored journal again: for a restart, for playback, and to check the advice that was given."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from fleet.errors import InputError
from fleet.fold import Fold
from fleet.messages.views import RegionView
from fleet.state.setup import Setup
from storage.archive import Archive
from storage.history import History
from storage.rows import JournalRow
from streams.folding.older_advice import OlderAdvice
from streams.folding.region_fold import Folded, RegionFold
from streams.folding.setups import Setups
from streams.options import Options


def refold(history: History, region: str) -> Iterator[Folded]:
    """Every stored entry that has not been pruned, with what it leads to. Needs only the database."""
    archive = Archive(history.database)
    return fold_onward(archive, fold_at(archive, region, archive.pruned_through(region)))


def fold_at(archive: Archive, region: str, offset: int, setups: Setups | None = None) -> RegionFold:
    """The region from the snapshot at that offset, or before its journal began at -1."""
    snapshot = archive.snapshot_at(region, offset)
    if snapshot is None and offset >= 0:
        raise InputError(
            f"The snapshot of region {region!r} at offset {offset} is gone. If `moveup prune` was running, try again. "
            "Otherwise restore the table `snapshots` from a backup."
        )
    return RegionFold(region, setups or Setups(archive.content), snapshot)


class Refolding:
    """Folds stored entries. Those that an older engine answered come with its stored advice, not with new advice."""

    def __init__(self, archive: Archive, fold: RegionFold, *, with_checkpoints: bool = False) -> None:
        self._with_checkpoints = with_checkpoints
        self._archive, self._fold = archive, fold
        self._older = OlderAdvice(archive, fold.name, fold.fold.seq if fold.fold else 0)

    def apply(self, row: JournalRow) -> Folded:
        fold = self._fold
        folded = fold.apply(row.journal_offset, stored_bytes(row.entry))
        if folded.older_engine and fold.fold:
            folded.advice = self._older.drawn_by(folded)
            if fold.follows_older_engine:
                fold.fold.adopt(folded.advice)
            elif snapshot := self._archive.snapshot_at(fold.name, fold.offset):
                fold.go_on_from(snapshot)  # the service took over with the older engine's memory, which only this holds
        if self._with_checkpoints and fold.checkpoint_due:
            folded.rows += fold.snapshot_rows()
        if fold.snapshot_due(Options.snapshot_entries):
            fold.snapshot()  # frees the entries that the fold keeps in case one raises
        return folded


def fold_onward(archive: Archive, fold: RegionFold) -> Iterator[Folded]:
    return map(Refolding(archive, fold).apply, archive.journal(fold.name, fold.offset))


def views_at(history: History, setup: Setup, times: Sequence[datetime]) -> list[RegionView]:
    """The region after the last entry before each time. `setup` shows it empty where the journal does not reach."""
    if not times:
        return []
    region, archive, setups = setup.region.name, Archive(history.database), Setups(history.content, [setup])
    fold, views = RegionFold(region, setups, history.snapshot(region, until=times[0])), []
    if fold.offset < (pruned := archive.pruned_through(region)):
        fold = fold_at(archive, region, pruned, setups)
        views = [Fold(setup).view()] * sum(time < (fold.time or time) for time in times)
    rows, refolding = history.journal(region, fold.offset), Refolding(archive, fold)
    row = next(rows, None)
    for time in times[len(views) :]:
        while row and (row.time is None or row.time <= time):
            refolding.apply(row)
            row = next(rows, None)
        views.append((fold.fold or Fold(setup)).view())
    return views


def stored_bytes(entry: str) -> bytes:
    return entry.encode(errors="surrogateescape")
