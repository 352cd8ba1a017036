"""The compliance table on a generated city at the size of the 2006 paper: 3,049 zones and 64 posts.

python -m benchmarks.models.compliance_table [--plain-seconds S] [--seed N]
"""

import argparse
import math

import numpy as np
from scipy.stats import binom

from benchmarks.timing import timed
from benchmarks.worlds.island import Island, island
from optimizer.compliance import compliance_table
from optimizer.limits import Limits
from optimizer.mip import Program, Solution

ZONES, POSTS, RADIUS = 3049, 64, 8
SMALL_FLEET, LARGE_FLEET = 6, 60
SMALL_BUSY = 1.03 / (SMALL_FLEET * 1.46)  # the paper's calls and service rate
STEPS = range(1, SMALL_FLEET)
CHANGES = {"0": 0, "1": 1, "⌈k/2⌉": [math.ceil(k / 2) for k in STEPS], "k": list(STEPS)}


def plain_model(city: Island, max_changes, seconds: float) -> Solution:
    """The paper's program as printed, with a binary variable for every zone and level, in SCIP."""
    levels = np.arange(1, SMALL_FLEET + 1)
    program = Program(maximise=True)
    held = program.variables(np.zeros((SMALL_FLEET, POSTS)))
    covered = program.variables(np.outer(binom.pmf(levels, SMALL_FLEET, 1 - SMALL_BUSY), city.demand))
    given_up = program.variables(np.zeros((SMALL_FLEET - 1, POSTS)))
    for posts, zones in zip(held, covered, strict=True):
        program.constrain((city.minutes <= RADIUS, posts), (-1, zones), least=0)
    program.constrain_sums(held, least=levels, most=levels)
    program.constrain((1, held[:-1]), (-1, held[1:]), (-1, given_up), most=0)
    program.constrain_sums(given_up, most=max_changes)
    return program.solve(Limits(seconds), scale=city.demand.sum())


def small_fleet(seed: int, plain_seconds: float) -> None:
    city = island(seed, ZONES, POSTS, km_an_hour=60)
    print(f"{SMALL_FLEET} units\nchanges  coverage  seconds  stated gap  true gap  plain seconds  ratio")
    for name, max_changes in CHANGES.items():
        options = {"units": SMALL_FLEET, "radius": RADIUS, "busy": SMALL_BUSY, "max_changes": max_changes}
        table, seconds = timed(compliance_table, city.minutes, city.demand, **options, time_limit=None)
        plain, plain_took = timed(plain_model, city, max_changes, plain_seconds)
        true_gap = 1 - table.coverage / min(plain.bound, table.bound)
        note = "" if plain.status == "optimal" else "  (the plain model was stopped: the true gap is at most this)"
        print(
            f"{name:7} {table.coverage:9.4%} {seconds:8.2f} {table.gap:z11.3%} {true_gap:z9.3%} "
            f"{plain_took:14.1f} {plain_took / seconds:6.0f}{note}"
        )


def large_fleet(seed: int) -> None:
    city = island(seed, ZONES, POSTS)
    print(f"\n{LARGE_FLEET} units\nchanges  coverage  seconds  stated gap  worst level gap")
    for max_changes in (0, 1, 2):
        options = {"radius": RADIUS, "busy": 0.5, "max_changes": max_changes, "capacity": 2, "floor": 0.01}
        table, seconds = timed(
            compliance_table, city.minutes, city.demand, units=LARGE_FLEET, **options, time_limit=None
        )
        worst = int(np.argmax(table.level_gap))
        print(
            f"{max_changes:<7} {table.coverage:9.4%} {seconds:8.2f} {table.gap:11.3%} "
            f"{table.level_gap[worst]:8.2%} at level {worst}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plain-seconds", type=float, default=60, help="the limit on each solve of the plain model")
    parser.add_argument("--seed", type=int, default=0, help="chooses the city")
    options = parser.parse_args()
    warm = island(options.seed, 30, 6)
    compliance_table(warm.minutes, warm.demand, units=2, radius=RADIUS, busy=0.5, max_changes=0)  # compiles
    small_fleet(options.seed, options.plain_seconds)
    large_fleet(options.seed)


if __name__ == "__main__":
    main()
