"""A transport that stores what the embedded service would, in large transactions, so that a year takes minutes."""

from fleet.feeds.parse import parse_event
from fleet.messages.journal import Entry
from fleet.region.model import Region
from fleet.state.setup import Setup
from moveup.clients.protocol import Events, Reply
from storage.database import Database
from storage.rows import AdviceRow, ContentRow, JournalRow, Row
from storage.schema import migrate
from storage.writing import record
from streams.folding.region_fold import Folded, RegionFold
from streams.folding.setups import Setups

_BATCH_ROWS = 20_000


class Storing:
    """It has no pool, and stores no snapshots."""

    def __init__(self, url: str, region: Region, policy: str) -> None:
        setup = Setup.of(region, policy)
        contents = setup.contents()
        self._database, self._regions = Database(url), {region.name: region}
        self._fold = RegionFold(region.name, Setups(contents.__getitem__, [setup]))
        self._rows: list[Row] = [*ContentRow.cut_all(contents)]
        migrate(self._database)
        self._apply(Entry(region=region.name, body=setup.configuration))

    def send(self, events: Events) -> Reply:
        parsed = [parse_event(sent, self._regions) for sent in events]
        steps = [self._apply(Entry(region=event.region, body=event)) for event in parsed]
        if len(self._rows) > _BATCH_ROWS:
            self._write()
        advice = [each for step in steps for each in step.advice]
        return Reply(advice, [step.receipt(event) for step, event in zip(steps, parsed, strict=True)])

    def close(self) -> None:
        self._write()
        self._database.close()

    def _apply(self, entry: Entry) -> Folded:
        offset, content = self._fold.offset + 1, entry.encode()
        folded = self._fold.apply(offset, content, entry)
        self._rows += [JournalRow.of(offset, entry, content), *map(AdviceRow.of, folded.advice), *folded.rows]
        return folded

    def _write(self) -> None:
        with self._database.writing() as connection:
            record(connection, self._rows)
        self._rows = []
        self._fold.snapshot()  # frees the entries that the fold keeps
