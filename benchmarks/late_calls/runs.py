"""Replays of a stage through the engine, under one policy and its settings, and their figures."""

import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.late_calls.stages import Stage
from fleet.region.model import Region
from moveup.replay.confidence import Blocks, Estimate
from moveup.simulator.trials import run


class Outcome(NamedTuple):
    urgent_late: Estimate
    routine_late: Estimate | None
    mean: Estimate
    """Minutes, over all calls."""
    p90: Estimate
    urgent_mean: float
    routine_mean: float | None
    km: float
    """For each call."""
    moves: float
    """For each unit and 12 hours."""


def changed(region: Region, **tables: dict) -> Region:
    """With these settings of these tables."""
    return region.model_copy(
        update={name: getattr(region, name).model_copy(update=new) for name, new in tables.items()}
    )


def baseline(stage: Stage, policy: str, busy: float, radius: float) -> Region:
    """It knows the true times, sends the closest unit, and covers this share of the drive that is in time."""
    truth = stage.world.region
    minutes = round(radius * truth.priority_table.gravest.drive_minutes_in_time, 2)
    settings = {"name": policy, "busy": busy, "radius_minutes": minutes, "dispatch": "closest"}
    return changed(truth, policy=settings, learning={"enabled": False})


def play(stage: Stage, region: Region, seeds: Sequence[int], most_calls: int | None = None) -> Outcome:
    print(f"playing {region.name}: {region.policy.model_dump(exclude_unset=True)}", file=sys.stderr)
    played = [stage.calls(seed)[:most_calls] for seed in seeds]
    records = [
        run(region, calls, region.policy.name, seed=seed, world=stage.world)
        for seed, calls in zip(seeds, played, strict=True)
    ]
    blocks = Blocks(np.concatenate([calls["time"].dt.date().to_physical().to_numpy() for calls in played]))
    late, minutes, urgent = (
        np.concatenate([getattr(record, column) for record in records])[None]
        for column in ("late", "response_minutes", "siren")
    )
    return Outcome(
        blocks.mean(late, urgent[0]),
        None if urgent.all() else blocks.mean(late, ~urgent[0]),
        blocks.mean(minutes),
        blocks.percentile(minutes, 90),
        minutes[urgent].mean(),
        None if urgent.all() else minutes[~urgent].mean(),
        sum(record.km for record in records) / late.size,
        np.mean([record.moves_per_unit_12h for record in records]),
    )
