"""The redeployment search against the exact solver, at the size of the 2001 paper: 2,521 zones, 80 posts, 36 units.

python -m benchmarks.models.search [--instances N] [--optima FILE]
"""

import argparse
import hashlib
import json
import resource
import sys
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.timing import timed
from benchmarks.worlds.island import Island, island
from optimizer.redeployment import Cover, redeploy, search

ZONES, POSTS, UNITS, CAPACITY = 2521, 80, 36, 2
STANDARDS = {"r1": 7, "r2": 15, "alpha": 0.9}
STARTS = ("spread", "random", "bunched")
SEARCH_SEEDS = 10
FIRST_SCENARIO_EFFORT = 0.15


@dataclass(frozen=True)
class Instance:
    """A generated city, and where its free units stand."""

    city: Island
    cover: Cover
    at: np.ndarray
    weariness: np.ndarray  # multiplies a unit's penalties, as for a crew that has just moved

    @property
    def penalty(self) -> np.ndarray:
        """A move costs 0.1 % of the demand, and 0.02 % for each minute of driving."""
        penalty = self.city.demand.sum() * (0.001 + 0.0002 * self.city.post_minutes[self.at]) * self.weariness
        penalty[np.arange(len(self.at)), self.at] = 0
        return penalty

    def search(self, **options):
        penalty, capacity = self.penalty, np.full(self.cover.posts, CAPACITY)
        limits = {"capacity": capacity, "penalty": penalty, "allowed": penalty >= 0, "max_moves": None}
        return search(self.cover, self.at, **limits, **options)


def generate(seed: int, zones: int = ZONES, posts: int = POSTS, units: int = UNITS) -> Instance:
    """The seed also chooses, in turn from STARTS, how the units stand."""
    city, random = island(seed, zones, posts), np.random.default_rng(seed)
    match STARTS[seed % len(STARTS)]:
        case "spread":
            seats = np.arange(posts)
        case "random":
            seats = np.arange(posts).repeat(CAPACITY)
        case _:
            seats = np.argsort(city.post_minutes[random.integers(posts)])[: 2 * posts // 3].repeat(CAPACITY)
    at = random.permutation(seats)[:units]
    return Instance(city, Cover(city.minutes, city.demand, **STANDARDS), at, random.choice([1, 1, 2, 3], (units, 1)))


def fingerprint(instance: Instance) -> str:
    arrays = (instance.city.minutes, instance.city.demand, instance.penalty)
    return hashlib.sha256(b"".join(values.tobytes() for values in arrays)).hexdigest()[:16]


def optimum(instance: Instance, saved: Path | None) -> tuple[float, float]:
    """The proven optimum and the seconds that it took, from `saved` if that holds this very instance."""
    known = json.loads(saved.read_text()) if saved and saved.exists() else {}
    if (key := fingerprint(instance)) not in known:
        city, options = instance.city, {"capacity": CAPACITY, "penalty": instance.penalty, "method": "exact"}
        result, seconds = timed(redeploy, city.minutes, city.demand, instance.at, **STANDARDS, **options)
        if result.stopped or not result.feasible:
            raise SystemExit("The exact solver proved no feasible optimum to measure against.")
        known[key] = (result.objective, seconds)
        if saved:
            saved.write_text(json.dumps(known))
    return known[key]


def quality_and_speed(instances: list[Instance], saved: Path | None) -> float:
    """Returns the mean seconds of an exact solve."""
    print("seed  start    feasible  mean gap  worst gap  search ms  exact s   ratio")
    gaps, search_seconds, exact_seconds = [], [], []
    for seed, instance in enumerate(instances):
        best, seconds = optimum(instance, saved)
        runs = [timed(instance.search, seed=search_seed) for search_seed in range(SEARCH_SEEDS)]
        gaps.append([1 - result.objective / best if result.feasible else np.inf for result, _ in runs])
        search_seconds.append(np.mean([spent for _, spent in runs]))
        exact_seconds.append(seconds)
        print(
            f"{seed:4}  {STARTS[seed % len(STARTS)]:8} {instance.search(effort=0).feasible!s:8} "
            f"{np.mean(gaps[-1]):z9.3%} {max(gaps[-1]):z10.3%} {1000 * search_seconds[-1]:10.1f} {seconds:8.1f} "
            f"{seconds / search_seconds[-1]:7.0f}"
        )
    print(f"Gap to the proven optimum: mean {np.mean(gaps):z.3%}, worst {np.max(gaps):z.3%}")
    print(f"Speed: {sum(exact_seconds) / sum(search_seconds):,.0f} times the exact solver")
    return float(np.mean(exact_seconds))


def first_scenarios(instances: list[Instance], exact_seconds: float) -> None:
    """From a settled layout, take each unit away in turn and search from where the others stand."""
    seconds, gaps = [], []
    for instance in instances:
        layout, spent = instance.search().posts, 0.0
        for unit in range(UNITS):
            rest = replace(instance, at=np.delete(layout, unit), weariness=np.delete(instance.weariness, unit, axis=0))
            first, took = timed(rest.search, effort=FIRST_SCENARIO_EFFORT)
            deep = rest.search(start=first.posts, seed=1)
            gaps.append(1 - first.objective / deep.objective if first.rank[:3] == deep.rank[:3] else np.inf)
            spent += took
        seconds.append(spent)
    print(
        f"A first scenario for each of {UNITS} units, at effort {FIRST_SCENARIO_EFFORT}: "
        f"{1000 * np.mean(seconds):.0f} ms, 1/{exact_seconds / np.mean(seconds):.0f} of one exact solve; "
        f"below a further search at effort 1 by {np.mean(gaps):.3%} on average, {np.max(gaps):.3%} at worst"
    )


def scaling() -> None:
    for zones, posts, units in ((ZONES, POSTS, UNITS), (10 * ZONES, POSTS, UNITS), (500, 45, 20)):
        instance = generate(0, zones, posts, units)
        _, prepared = timed(Cover, instance.city.minutes, instance.city.demand, **STANDARDS)
        searched = np.mean([timed(instance.search, seed=seed)[1] for seed in range(SEARCH_SEEDS)])
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        print(
            f"{zones:6,} zones, {posts} posts, {units} units: prepared in {1000 * prepared:.1f} ms, "
            f"searched in {1000 * searched:.1f} ms; the process has peaked at {peak_mb:.0f} MB"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=2, help="each takes the exact solver up to a few minutes")
    parser.add_argument("--optima", type=Path, help="a JSON file in which exact solves are kept for the next run")
    options = parser.parse_args()
    instances = [generate(seed) for seed in range(options.instances)]
    instances[0].search(effort=0.01)  # compiles
    scaling()  # before the exact solver adds to the peak memory
    first_scenarios(instances, quality_and_speed(instances, options.optima))


if __name__ == "__main__":
    main()
