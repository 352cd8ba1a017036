"""Checking that the stored advice and snapshots are what the stored journal leads to."""

import time
from collections import deque
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from fleet.messages.advice import AnyAdvice
from fleet.messages.journal import Loss
from storage.archive import Archive
from storage.rows import AdviceRow
from streams.folding.older_advice import stored_advice
from streams.folding.refold import fold_at, fold_onward
from streams.folding.region_fold import RegionFold
from streams.folding.setups import Setups

SHOWN_DIFFERENCES = 20
_POLL_SECONDS = 0.5


@dataclass(frozen=True)
class Difference:
    kind: Literal["changed", "missing", "unfounded", "state"]
    """Stored otherwise; not stored; stored, but the journal does not lead to it; a snapshot that is not the fold."""
    seq: int | None = None
    offset: int | None = None
    stored: str | None = None
    refolded: str | None = None


@dataclass
class Audit:
    region: str
    after_offset: int
    """The fold began with the snapshot at this offset, or with nothing at -1."""
    older_engine: bool = False
    """Whether an older engine answered some entries. Of its advice, only the order and the causes are checked."""
    older_entries: int = 0
    last_older_offset: int | None = None
    losses: list[datetime] = field(default_factory=list)
    """When it was noticed that the broker had lost messages. Several processes may report one loss."""
    restored_events: int = 0
    """The lost events that the database put back."""
    entries: int = 0
    advice: int = 0
    snapshots: int = 0
    differences: int = 0
    first_differences: list[Difference] = field(default_factory=list)

    def note(self, difference: Difference) -> None:
        self.differences += 1
        if len(self.first_differences) < SHOWN_DIFFERENCES:
            self.first_differences.append(difference)


def audit(archive: Archive, region: str, since: datetime | None = None, patience_seconds: float = 0) -> Audit:
    """Check all that is stored now. Beside a running service either table may lag, so wait that long for it."""
    last_offset, last_seq = archive.last_offset(region), archive.last_seq(region)
    result = Audit(region, archive.start_before(region, since))
    setups = Setups(archive.content)
    fold = fold_at(archive, region, result.after_offset, setups)
    checkpoints = {checkpoint.offset for checkpoint in archive.checkpoints(region)}
    seq = fold.fold.seq if fold.fold else 0
    patience = _Patience(patience_seconds)
    stored = _StoredAdvice(archive, region, patience)

    def is_done() -> bool:
        return fold.offset >= last_offset and seq >= last_seq

    while not is_done():
        for folded in fold_onward(archive, fold):
            result.entries += 1
            if folded.older_engine:
                result.older_engine, result.last_older_offset = True, folded.offset
                result.older_entries += 1
            result.restored_events += bool(folded.entry and folded.entry.restored and folded.outcome == "applied")
            if folded.entry and isinstance(loss := folded.entry.body, Loss):
                result.losses.append(loss.noticed)
                for lost in stored.take_between(seq, loss.seq):
                    result.note(Difference("unfounded", lost.seq, stored=lost.body))
                seq = max(seq, loss.seq)
            for advice in folded.advice:
                for skipped in range(seq + 1, advice.seq):
                    row = stored.take(skipped)
                    result.note(
                        Difference("unfounded", skipped, stored=row.body)
                        if row
                        else Difference("missing", skipped, folded.offset)
                    )
                seq, result.advice = advice.seq, result.advice + 1
                if difference := _compared(advice, stored.take(seq), folded.offset):
                    result.note(difference)
            is_checked = fold.offset in checkpoints and not folded.older_engine
            if is_checked and (snapshot := archive.snapshot_at(region, fold.offset)):
                result.snapshots += 1
                if RegionFold(region, setups, snapshot).state() != fold.state():
                    result.note(Difference("state", offset=fold.offset))
            if is_done():
                return result
        if not patience.wait():
            break
    while seq < last_seq and (page := archive.advice_page(region, seq)):
        for row in page:
            seq = row.seq
            result.note(Difference("unfounded", seq, stored=row.body))
    return result


def _compared(advice: AnyAdvice, row: AdviceRow | None, offset: int) -> Difference | None:
    if row is None:
        return Difference("missing", advice.seq, offset, refolded=advice.model_dump_json())
    if is_stored_as(advice, row):
        return None
    return Difference("changed", advice.seq, offset, row.body, advice.model_dump_json())


def is_stored_as(advice: AnyAdvice, row: AdviceRow) -> bool:
    """Whether the row holds this advice. Its body is read again, so that a field added since makes no difference."""
    stored = stored_advice(row)
    return stored is not None and row.id == advice.id and stored.model_dump_json() == advice.model_dump_json()


class _Patience:
    def __init__(self, seconds: float) -> None:
        self._left = seconds

    def wait(self) -> bool:
        """Wait a little, unless it has run out."""
        if self._left <= 0:
            return False
        self._left -= _POLL_SECONDS
        time.sleep(_POLL_SECONDS)
        return True


class _StoredAdvice:
    """Read by the page, as the fold comes to it."""

    def __init__(self, archive: Archive, region: str, patience: _Patience) -> None:
        self._archive = archive
        self._region = region
        self._patience = patience
        self._page: deque[AdviceRow] = deque()

    def take_between(self, after: int, through: int) -> list[AdviceRow]:
        """The rows under numbers that were passed over after a loss. There should be none."""
        self._page.clear()
        return [row for row in self._archive.advice_page(self._region, after) if row.seq <= through]

    def take(self, seq: int) -> AdviceRow | None:
        while not self._page:
            self._page.extend(self._archive.advice_page(self._region, seq - 1))
            if not (self._page or self._patience.wait()):
                return None
        return self._page.popleft() if self._page[0].seq == seq else None
