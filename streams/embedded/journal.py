"""The embedded service's journal: a table, its folds, and the order in which they are written.

1. `append` commits entries. Only then is an event acknowledged.
2. `fold` applies one region's and gives their rows, a snapshot after the rows that it covers.
3. `record` commits those rows from `unrecorded`. After a crash before this, the restart folds the same rows again.

`append` and `record` wait on the database; `fold` and the regions' methods use the processor. Call the first two
from one thread at a time, and likewise those of each region.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import NamedTuple

from sqlalchemy.exc import IntegrityError

from fleet.messages.advice import AnyAdvice
from fleet.messages.journal import MOST_SAID, Entry
from fleet.state.setup import Setup
from storage.archive import Archive
from storage.database import Database, DatabaseUnavailable
from storage.history import Window
from storage.rows import AdviceRow, ContentRow, JournalRow, Row
from storage.writing import append_journal, not_yet_stored, record, set_meta
from streams.folding.live_region import LiveRegion, rejection
from streams.folding.recorder import Recorder
from streams.folding.refold import stored_bytes
from streams.folding.region_fold import Folded, RegionFold
from streams.folding.setups import Setups, Standing
from streams.metrics import Metrics
from streams.options import Options

TOPIC = "journal"


class Written(NamedTuple):
    region: str
    offset: int
    content: bytes
    entry: Entry | None = None


@dataclass
class Batch:
    entries: Sequence[Entry]
    configured: Mapping[str, tuple[Setup, Standing]] = field(default_factory=dict)
    """For each region that has a configuration among the entries."""


class LocalJournal:
    def __init__(self, database: Database, own: Mapping[str, Setup], options: Options, metrics: Metrics) -> None:
        self.history = Archive(database)
        self.setups = Setups(self.history.content, own.values())
        self.regions = {
            name: LiveRegion(RegionFold(name, self.setups, self.history.snapshot(name)), metrics) for name in own
        }
        self.unrecorded: list[Row] = []
        self._last_offsets: dict[str, int] = {}
        self._database = database
        self._options = options
        self.recorder = Recorder(database, metrics)

    def standing(self, region: str) -> Standing | None:
        stored = self.history.meta(f"standing:{region}")
        return Standing.model_validate_json(stored) if stored else None

    def said_by_older_engine(self, region: str) -> list[AnyAdvice]:
        """The last advice that an older engine stored after its last snapshot."""
        fold = self.regions[region].journal.fold
        if fold is None or not fold.follows_older_engine:
            return []
        after = max(fold.seq, self.history.last_seq(region) - MOST_SAID)
        return self.history.advice(region, Window(after=after, limit=MOST_SAID)).items

    def unfolded(self) -> list[Written]:
        """What the table holds beyond the folds: after a restart, or a commit that failed to say it had succeeded.

        All that was appended before must have been folded.
        """
        last = {name: region.journal.offset for name, region in self.regions.items()}
        rows = [(name, row) for name, offset in last.items() for row in self.history.journal(name, offset)]
        self._last_offsets = last | {name: row.journal_offset for name, row in rows}
        return [Written(name, row.journal_offset, stored_bytes(row.entry)) for name, row in rows]

    def append(self, batches: Sequence[Batch]) -> list[Written]:
        """All in one transaction."""
        last: dict[str, int] = {}
        written, rows = [], []
        for entry in (entry for batch in batches for entry in batch.entries):
            offset = last[entry.region] = last.get(entry.region, self._last_offsets[entry.region]) + 1
            written.append(Written(entry.region, offset, entry.encode(), entry))
            rows.append(JournalRow.of(offset, entry, written[-1].content))
        configured = [item for batch in batches for item in batch.configured.items()]
        try:
            with self._database.writing() as connection:
                for name, (setup, standing) in configured:
                    record(connection, ContentRow.cut_all(not_yet_stored(connection, setup.contents())))
                    set_meta(connection, f"standing:{name}", standing.model_dump_json())
                append_journal(connection, rows)
        except IntegrityError as error:
            raise DatabaseUnavailable(f"Another process wrote to the journal in {self._database.name}.") from error
        self._last_offsets |= last
        for _, (setup, _) in configured:
            self.setups.add(setup)
        return written

    def probe(self) -> None:
        """A real write, because a full disk still lets an empty transaction commit."""
        self.recorder.note({"probed": datetime.now(UTC).isoformat()})

    def fold(self, name: str, written: Sequence[Written]) -> tuple[list[Folded], list[Row]]:
        region, results, rows = self.regions[name], [], list[Row]()
        for _, offset, content, entry in written:
            results.append(folded := region.apply(offset, content, entry))
            rows += [*map(AdviceRow.of, folded.advice), *folded.rows]
            if folded.outcome == "rejected":
                rows.append(rejection(TOPIC, 0, name, folded))
            if region.journal.snapshot_due(self._options.snapshot_entries):
                rows += region.journal.snapshot_rows()
        return results, rows

    def record(self) -> None:
        """More rows may be added meanwhile."""
        rows = self.unrecorded.copy()
        self.recorder.write(rows)
        del self.unrecorded[: len(rows)]
