"""What all runs of a replay share."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import polars as pl

from fleet.region.model import Region
from moveup.simulator import Record
from moveup.simulator.mess import Mess
from moveup.simulator.prepare import with_units
from moveup.simulator.trials import Progress, Trial, run_all
from moveup.simulator.world import World

Variant = tuple[str, int | None, float]
"""A policy, a number of units unless it is the stage's own fleet, and a compliance."""


@dataclass(frozen=True)
class Stage:
    region: Region
    calls: pl.DataFrame
    world: World
    seeds: Sequence[int]
    compliance: float
    mess: Mess | None
    processes: int | None
    progress: Progress
    played: list[Trial] = field(default_factory=list)
    """Changed copies of the stage share it, so that their progress adds up."""

    def with_units(self, units: int | None) -> "Stage":
        if units is None:
            return self
        return replace(self, region=with_units(self.region, units), world=self.world.but(slots=()))

    def play(self, variants: Sequence[Variant]) -> list[list[Record]]:
        """For each variant, a record for each seed."""
        trials = [Trial(policy, units, seed, share) for policy, units, share in variants for seed in self.seeds]
        before = len(self.played) * len(self.calls)

        def tell(played: int) -> None:
            self.progress(before + played)

        records = iter(run_all(self.region, self.calls, trials, self.processes, tell, self.world, self.mess))
        self.played.extend(trials)
        return [[next(records) for _ in self.seeds] for _ in variants]
