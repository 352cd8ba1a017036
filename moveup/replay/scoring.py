"""The figures of one run, from its records."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np
import polars as pl

from fleet.region.model import Region
from moveup.replay import breakdown
from moveup.replay.confidence import Blocks, Estimate
from moveup.replay.figures import PriorityFigures, Run
from moveup.simulator import Record
from optimizer.compiled import Bools

CURVE_STEPS = 60
"""From no time to three times the gravest priority's target, or further if another's is far longer."""


class Scored(NamedTuple):
    run: Run
    estimates: dict[str, Estimate]
    """Of each of the run's `Measures`."""
    records: Sequence[Record]


class Scorer:
    """Records are those of one run, a seed each. A cancelled call counts in no response time."""

    def __init__(self, region: Region, calls: pl.DataFrame) -> None:
        self.calls = breakdown.described(region, calls)
        self.blocks = Blocks(calls["time"].dt.date().to_physical().to_numpy())
        self.table = table = region.priority_table
        longest = max(3 * table.gravest.target_minutes, *(1.5 * row.target_minutes for row in table))
        self.curve_minutes = [longest * step / CURVE_STEPS for step in range(CURVE_STEPS + 1)]
        self.priorities: list[str] = self.calls["priority"].unique().sort().to_list()
        """Those that the calls have, gravest first."""
        self.headline = (
            table.gravest.name if table.gravest.name in self.priorities and len(self.priorities) > 1 else None
        )
        """The priority that the verdict is on. None is all calls."""
        self._region = region

    def reached(self, records: Sequence[Record], priority: str | None = None) -> Bools:
        """Seeds × calls."""
        reached = ~np.stack([record.cancelled for record in records])
        if priority:
            reached &= (self.calls["priority"] == priority).to_numpy()
        return reached

    def late_share(self, records: Sequence[Record], priority: str | None = None) -> Estimate:
        return self.blocks.mean(np.stack([record.late for record in records]), self.reached(records, priority))

    def score(self, label: str, policy: str, records: Sequence[Record]) -> Scored:
        seeds, crews = len(records), breakdown.crews(records)
        calls = pl.concat(breakdown.answered(self.calls, record) for record in records).filter(~pl.col("cancelled"))
        response, reached = np.stack([record.response_minutes for record in records]), self.reached(records)
        waiting = np.stack([record.waiting_minutes for record in records])
        estimates = {
            "late_share": self.late_share(records),
            "mean_minutes": self.blocks.mean(response, reached),
            "p90_minutes": self.blocks.percentile(response, 90, reached),
        }
        if self.headline:
            estimates["urgent_late_share"] = self.late_share(records, self.headline)
        run = Run(
            label=label,
            policy=policy,
            units=records[0].units,
            calls=len(self.calls),
            answered=int(np.isfinite(response).all(0).sum()),
            cancelled=float((~reached).sum() / seeds),
            late_share=estimates["late_share"].interval(0, 1),
            urgent_late_share=estimates["urgent_late_share"].interval(0, 1) if self.headline else None,
            mean_minutes=estimates["mean_minutes"].interval(0),
            p90_minutes=estimates["p90_minutes"].interval(0),
            waited_share=float((waiting > 0).mean()),
            mean_waiting_minutes=float(waiting.mean(dtype=np.float64)),
            utilisation=fmean(record.utilisation for record in records),
            level_zero_minutes=fmean(record.level_zero_minutes for record in records),
            moves=sum(crew.moves for crew in crews),
            moves_per_unit_12h=fmean(record.moves_per_unit_12h for record in records),
            km=sum(crew.km for crew in crews),
            missed_breaks=sum(crew.missed_breaks for crew in crews),
            overtime_minutes=sum(crew.overtime_minutes for crew in crews),
            reassignments=fmean(record.reassignments for record in records),
            by_priority=breakdown.by_priority(calls, seeds),
            by_hour=breakdown.responses(calls, pl.col("time").dt.to_string("%H:00"), seeds),
            by_area=breakdown.responses(calls, pl.col("area"), seeds),
            beside_recorded=breakdown.by_priority(calls.drop_nulls("recorded_minutes"), seeds),
            by_hour_of_week=breakdown.by_hour_of_week(calls, seeds),
            curve=breakdown.curve(response[reached], self.curve_minutes),
            late_map=breakdown.late_map(self._region, calls, seeds),
            crews=crews,
            priorities=[self._of_priority(one, calls.filter(priority=one), records) for one in self.priorities],
        )
        return Scored(run, estimates, records)

    def _of_priority(self, priority: str, calls: pl.DataFrame, records: Sequence[Record]) -> PriorityFigures:
        return PriorityFigures(
            name=priority,
            target_minutes=self.table.of(priority).target_minutes,
            late_share=self.late_share(records, priority).interval(0, 1),
            curve=breakdown.curve(calls["response_minutes"].to_numpy(), self.curve_minutes),
            late_map=breakdown.late_map(self._region, calls, len(records)),
            by_hour_of_week=breakdown.by_hour_of_week(calls, len(records)),
        )
