"""The columns of a table of calls, as the models take them."""

import polars as pl

from fleet.region.priorities import PriorityTable
from optimizer.compiled import Floats


def of_priority(priorities: PriorityTable, field: str) -> pl.Expr:
    """For each call, this field of its priority's row."""
    values = {row.name: getattr(row, field) for row in (*priorities, priorities.pending)}
    return pl.col("priority").cast(pl.String).replace_strict(values, default=values[priorities.gravest.name])


def points_in(rows: pl.DataFrame, prefix: str = "") -> Floats:
    """Rows of latitude and longitude, laid out as the compiled kernels need them."""
    return rows.select(f"{prefix}lat", f"{prefix}lon").cast(pl.Float64).to_numpy(order="c", writable=True)
