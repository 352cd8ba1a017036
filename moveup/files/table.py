"""A table of text cells, whatever format it came in."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from fleet.errors import InputError
from moveup.files import limits
from moveup.files.names import listed, named, shown, suggestion
from moveup.files.write_csv import unguarded

# Names of columns lose their tabs, so these two cannot clash with a user's.
ROW = "\trow"
"""The line of a text file, the row of a sheet, or the number of a record, counted from 1."""
FAULT = "\tfault"
"""Why the row's cells cannot be trusted; null for a sound row."""

HEADER_ROWS = 60
"""How far down a header is looked for."""
SAMPLE_ROWS = 2_000

HeaderScore = Callable[[Sequence[str]], int]
"""How many of the wanted fields a row names, if it is taken for the header."""


@dataclass
class Table:
    name: str
    columns: list[str]
    batches: Callable[[Sequence[str]], Iterator[pl.DataFrame]]
    """The given columns as text, with ROW and FAULT, a part of the table at a time."""
    warnings: list[str] = field(default_factory=list)
    row_word: str = "line"

    def parts(self, columns: Sequence[str]) -> Iterator[pl.DataFrame]:
        """Like `batches`, with cells trimmed and empty ones null. Cells are in the order of `columns`."""
        rows = 0
        for batch in self.batches(columns):
            rows += batch.height
            limits.check_length(self.name, rows)
            yield _tidied(batch, columns)

    def read(self) -> pl.DataFrame:
        """The whole of a small table. It then serves as the sample, so that the file is needed no longer."""
        self.sample = pl.concat([self._empty(), *self.parts(self.columns)])
        return self.sample

    @cached_property
    def sample(self) -> pl.DataFrame:
        """Sound rows from the table's first part, to tell what the columns hold."""
        first = next((batch for batch in self.batches(self.columns) if batch.height), self._empty())
        first = first.filter(pl.col(FAULT).is_null())
        return _tidied(first.gather_every(first.height // SAMPLE_ROWS + 1), self.columns)

    @property
    def is_empty(self) -> bool:
        return self.sample.is_empty() and not any(batch.height for batch in self.batches(self.columns[:1]))

    def place(self, row: int) -> str:
        return f"{self.name}, {self.row_word} {row}"

    def column(self, name: str, asked_by: str) -> str:
        if found := named(self.columns, name):
            return found
        raise InputError(
            f"{self.name}: {asked_by} names the column '{shown(name)}', which is not there."
            f"{suggestion(name, self.columns)} The columns are: {listed(self.columns)}."
        )

    def _empty(self) -> pl.DataFrame:
        return pl.DataFrame(schema={**dict.fromkeys(self.columns, pl.String), ROW: pl.Int64, FAULT: pl.String})


def header_rank(cells: Sequence[str | None], score: HeaderScore) -> tuple[int, int]:
    """Of several rows, the header is the first of those that rank highest."""
    filled = [cell for cell in cells if cell and cell.strip()]
    known = score(filled[:500]) if len(filled) > 1 else 0
    # A row of data may hold one known word by chance, so one is no evidence.
    return known if known > 1 else 0, min(len(filled), 3)


def sound(cells: pl.DataFrame, rows: pl.Series) -> pl.DataFrame:
    """A batch from a format whose rows cannot be malformed."""
    return pl.DataFrame([*cells, rows.alias(ROW), pl.repeat(None, len(rows), dtype=pl.String, eager=True).alias(FAULT)])


def _tidied(batch: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    return pl.DataFrame([*(_trimmed(batch[name]) for name in columns), batch[ROW].cast(pl.Int64), batch[FAULT]])


def _trimmed(cells: pl.Series) -> pl.Series:
    # ="0042" is how exports keep a spreadsheet from dropping zeros.
    text = unguarded(pl.first().str.strip_chars().str.replace(r'^="([^"]*)"$', "${1}"))
    return cells.to_frame().select(text.replace("", None)).to_series()
