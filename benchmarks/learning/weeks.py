"""Generated weeks in the Edmonton world, played with and without learning: quiet ones, and ones in which things shift.

python -m benchmarks.learning.weeks [--seeds K] [--first-seed N]
"""

import argparse

import numpy as np
import polars as pl
from scipy import stats

from benchmarks.worlds import edmonton
from fleet.geography import Geography
from fleet.region.learning_settings import LearningSettings
from fleet.travel.earth import Plane, nearest_rows
from moveup.simulator.trials import run

DAYS = 7
HOT_SHARE, HOT_SPREAD_KM = 0.2, 0.7
EXTRA_HANDOVER_MINUTES = 45


def demand_nearest_to(places, geography):
    return np.bincount(nearest_rows(places, geography.zones), geography.demand.mean_calls_per_hour, len(places))


class BlockedHospital(edmonton.Edmonton):
    """The hospital that is nearest to most of the demand keeps crews longer."""

    def jobs(self, calls, seed):
        geography = Geography(edmonton.region())
        busiest = geography.region.hospitals[demand_nearest_to(geography.hospitals, geography).argmax()]
        for job in super().jobs(calls, seed):
            if self.region.hospitals[self.hospital(job)].id == busiest.id:
                job.hospital_minutes += EXTRA_HANDOVER_MINUTES
            yield job


def with_hot_spot(calls, geography, seed):
    """A share of the calls moves to the homes around one of the quietest posts, which the seed picks."""
    random, demand = np.random.default_rng([seed, 5]), demand_nearest_to(geography.posts, geography)
    plane = Plane(geography.posts[demand.argsort()[seed % 4]])
    homes = edmonton.calls(60, seed).select("lat", "lon").to_numpy()
    weights = np.exp(-(plane.km(homes) ** 2).sum(1) / (2 * HOT_SPREAD_KM**2))
    moved = homes[random.choice(len(homes), len(calls), p=weights / weights.sum())]
    is_moved = pl.Series(random.random(len(calls)) < HOT_SHARE)
    return calls.with_columns(
        pl.when(is_moved).then(pl.Series(moved[:, axis])).otherwise(name).alias(name)
        for axis, name in enumerate(("lat", "lon"))
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=12)
    parser.add_argument("--first-seed", type=int, default=1000)
    given = parser.parse_args()
    learning, quiet = edmonton.region(), edmonton.world()
    fixed, geography = learning.model_copy(update={"learning": LearningSettings(enabled=False)}), Geography(learning)
    blocked = BlockedHospital(quiet.region, quiet.practice)

    print(
        "| week | calls | late without learning | late with it | difference, points |\n| --- | --- | --- | --- | --- |"
    )
    for name, world in (("quiet", quiet), ("a hot spot and a blocked hospital", blocked)):
        late = []
        for seed in range(given.first_seed, given.first_seed + given.seeds):
            calls = edmonton.calls(DAYS, seed)
            calls = calls if world is quiet else with_hot_spot(calls, geography, seed)
            records = [run(region, calls, "expected", seed=seed, world=world) for region in (fixed, learning)]
            urgent = (calls["priority"] == "urgent").to_numpy()
            late.append([[one.late[among].mean() for one in records] for among in (urgent, ~urgent)])
        for priority, (without, with_it) in zip(("urgent", "routine"), 100 * np.moveaxis(late, 0, -1), strict=True):
            margin = stats.t.ppf(0.975, given.seeds - 1) * stats.sem(with_it - without)
            difference = f"{(with_it - without).mean():+.1f} ± {margin:.1f}"
            print(
                f"| {name} | {priority} | {without.mean():.1f} % | {with_it.mean():.1f} % | {difference} |", flush=True
            )


if __name__ == "__main__":
    main()
