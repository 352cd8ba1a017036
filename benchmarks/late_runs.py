"""Replays of a public city under one policy and its settings, and the tuning of the baselines on training days."""

import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from benchmarks.public_cities import City
from fleet.region import Region
from fleet.settings import PolicySettings
from replay.run import run

BUSY = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
RADII = (0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.1)
"""As shares of the drive that is in time."""


class Outcome(NamedTuple):
    response_minutes: np.ndarray
    """Seeds × calls."""
    moves_per_unit_12h: float
    calls_a_second: float


@dataclass
class Stage:
    """A region and the calls that are played in it."""

    name: str
    region: Region
    calls: pl.DataFrame
    kept: Path | None
    """A folder in which finished runs are kept and looked for."""

    @classmethod
    def of(cls, city: City, *, training: bool, calls: int | None, kept: Path | None) -> "Stage":
        log = city.log()
        before = log.between(None, city.split)
        region, played = city.setting(before, before if training else log.between(city.split, None))
        return cls(f"{city.name}-{'training' if training else 'scored'}", region, played[:calls], kept)

    def baseline(self, policy: str, busy: float, radius: float) -> PolicySettings:
        in_time = self.region.targets.minutes - self.region.travel.turnout_minutes
        return PolicySettings(name=policy, busy=busy, radius_minutes=round(radius * in_time, 2))

    def play(self, settings: PolicySettings, seeds: int = 1) -> Outcome:
        minutes, moves, speeds = zip(*(self._play_once(settings, seed) for seed in range(seeds)), strict=True)
        return Outcome(np.array(minutes), float(np.mean(moves)), float(np.median(speeds)))

    def late(self, outcome: Outcome) -> np.ndarray:
        return outcome.response_minutes > self.region.targets.minutes

    def _play_once(self, settings: PolicySettings, seed: int) -> list[np.ndarray]:
        name = "-".join(map(str, [self.name, len(self.calls), *settings.model_dump().values(), seed]))
        path = self.kept / f"{name}.npz" if self.kept else None
        if path and path.exists():
            return list(np.load(path).values())
        print(f"playing {name}", file=sys.stderr)
        began = time.process_time()
        record = run(self.region.model_copy(update={"policy": settings}), self.calls, settings.name, seed=seed)
        speed = len(self.calls) / (time.process_time() - began)
        result = [record.response_minutes, np.array(record.moves_per_unit_12h), np.array(speed)]
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            np.savez(path, *result)
        return result


def tune(stage: Stage, policy: str, start: tuple[float, float], *, radius_too: bool) -> tuple[float, float]:
    """The busy fraction and radius with the fewest late calls, by steps from `start` until no neighbour is better."""
    late: dict[tuple[float, float], float] = {}
    best = start
    while True:
        busy, radius = best
        nearby = [(other, radius) for other in _around(BUSY, busy)]
        if radius_too:
            nearby += [(busy, other) for other in _around(RADII, radius)]
        for setting in nearby:
            if setting not in late:
                late[setting] = float(stage.late(stage.play(stage.baseline(policy, *setting))).mean())
        if late[best] == min(late.values()):
            return best
        best = min(late, key=late.__getitem__)


def _around(values: tuple[float, ...], value: float) -> tuple[float, ...]:
    index = values.index(value)
    return values[max(index - 1, 0) : index + 2]
