"""A batch of entries on its way through the embedded service: waiting, written, folded, and answered."""

import asyncio
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import NamedTuple

from streams.embedded.journal import Batch, Written
from streams.folding.region_fold import Folded
from streams.runtime import Unavailable


class Folds(NamedTuple):
    """Of one region's entries in one commit."""

    by_offset: dict[int, Folded]
    done_at: float


@dataclass(eq=False)
class Submission:
    batch: Batch
    wait: bool
    """Whether the answer is its results, or only that it is written."""
    made_at: float = field(default_factory=time.monotonic)
    answer: asyncio.Future[list[Folded]] = field(default_factory=asyncio.Future)
    written: list[Written] = field(default_factory=list)
    folds: dict[str, asyncio.Task[Folds]] = field(default_factory=dict)

    def note_written(self, entries: Iterator[Written], folds: Mapping[str, asyncio.Task[Folds]]) -> None:
        """Its own are the next of the entries."""
        self.written = list(islice(entries, len(self.batch.entries)))
        self.folds = {entry.region: folds[entry.region] for entry in self.written}
        if not self.wait:
            self.answer.set_result([])

    @property
    def is_folded(self) -> bool:
        return all(fold.done() for fold in self.folds.values())

    def finish(self) -> list[float]:
        """Returns the seconds until each entry that drew advice had it. A fold that raised raises here."""
        folds = [self.folds[entry.region].result() for entry in self.written]
        results = [fold.by_offset[entry.offset] for fold, entry in zip(folds, self.written, strict=True)]
        if self.wait:
            self.answer.set_result(results)
        return [fold.done_at - self.made_at for fold, result in zip(folds, results, strict=True) if result.advice]


def refuse(submissions: Iterable[Submission], cause: str) -> None:
    for submission in submissions:
        if not submission.answer.done():
            submission.answer.set_exception(Unavailable(cause))
