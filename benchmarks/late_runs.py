"""Replays of a public city under one policy and its settings."""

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


class Outcome(NamedTuple):
    response_minutes: np.ndarray
    """Seeds × calls."""
    moves_per_unit_12h: float
    calls_a_second: float


@dataclass
class Stage:
    """A city's region, learned before its split, and the calls after it."""

    name: str
    region: Region
    calls: pl.DataFrame
    kept: Path | None
    """A folder in which finished runs are kept and looked for."""

    @classmethod
    def of(cls, city: City, calls: int | None, kept: Path | None) -> "Stage":
        log = city.log()
        region, played = city.setting(log.between(None, city.split), log.between(city.split, None))
        return cls(f"{city.name}-scored", region, played[:calls], kept)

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
