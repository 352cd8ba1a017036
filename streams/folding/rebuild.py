"""Deriving a region's history again from its stored journal, after the broker has lost a tail."""

from collections.abc import Iterable
from itertools import takewhile

from fleet.messages.journal import Entry, Loss
from storage import lost_tail
from storage.archive import Archive
from storage.lost_tail import Rebuilt
from storage.rows import AdviceRow, DeadLetter, Row
from storage.writing import record
from streams.folding.entries import dead_letter, number_of
from streams.folding.live_region import rejection
from streams.folding.refold import Refolding, fold_at
from streams.folding.setups import Setups

LOST_ADVICE = "lost:advice"
"""The `topic` of the dead letter that keeps an advice which the journal no longer leads to."""


def rebuild(archive: Archive, setups: Setups, region: str, through: int, source: tuple[str, int]) -> None:
    """Replace the rows from the last unharmed snapshot up to the report of a loss, in one transaction.

    `source` is the journal's topic and partition, as a dead letter names them.
    """
    stretches = lost_tail.rebuilt_stretches(archive, region)
    reports = [row for row in archive.losses(region) if not any(one.holds(row.journal_offset) for one in stretches)]
    bodies = (Entry.decode(row.entry).body for row in reports if row.journal_offset <= through)
    intact = min(body.intact_through for body in bodies if isinstance(body, Loss))
    for stretch in sorted(stretches):  # several processes report one loss, and what is rebuilt once is sound
        if stretch.after <= intact:
            intact = max(intact, stretch.through)
    unharmed = (point.offset for point in archive.checkpoints(region) if point.offset <= intact)
    fold = fold_at(archive, region, max(unharmed, default=archive.pruned_through(region)), setups)
    start, seq, calls_at_start = fold.offset, fold.fold.seq if fold.fold else 0, fold.call_rows()

    refolding, rows = Refolding(archive, fold, with_checkpoints=True), list[Row]()
    for entry in takewhile(lambda row: row.journal_offset <= through, archive.journal(region, start)):
        folded = refolding.apply(entry)
        rows += [*map(AdviceRow.of, folded.advice), *folded.rows]
        if folded.outcome == "rejected":
            rows.append(rejection(*source, region, folded))
    rows += fold.snapshot_rows() if fold.fold else []

    with archive.database.writing() as connection:
        if fold.fold is None:  # a database that was filled from the middle of the journal has nothing to fold from
            start = through - 1
        else:
            removed = lost_tail.remove_derived(connection, region, start, seq, rows)
            calls = [row for row in calls_at_start if (row.first_offset, row.call_id) in removed.call_keys]
            given = {row.id for row in rows if isinstance(row, AdviceRow)}
            record(connection, [*calls, *rows, *lost_advice(row for row in removed.advice if row.id not in given)])
        lost_tail.set_rebuilt_stretches(connection, region, [*stretches, Rebuilt(start, through)])


def lost_advice(rows: Iterable[AdviceRow]) -> list[DeadLetter]:
    """A dispatcher may have acted on it, so it stays on record."""
    cause = "this advice was given for journal entries that the broker then lost"
    return [
        dead_letter(LOST_ADVICE, 0, number_of(row.id.encode()), row.region, row.body.encode(), cause) for row in rows
    ]
