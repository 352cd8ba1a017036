"""Fleet size on generated and public cities, and Charlotte's shifts, each beside the plain model solved exactly."""

import itertools

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.spatial.distance import cdist

from benchmarks.timing import timed
from benchmarks.worlds.charlotte import REQUIRED
from benchmarks.worlds.public_cities import CITIES
from moveup.planning.fleet import fleet_arguments
from moveup.planning.inputs import Territory
from optimizer.fleet_size import fleet_size
from optimizer.fleet_size.model import chance_in_time
from optimizer.hypercube import hypercube
from optimizer.shifts import shift_schedule

LENGTHS = [10, 12, 14]
SCHEDULES = {
    "equal weights": {"weights": [1, 1, 1]},
    "weights 1, 1.2, 1.4": {"weights": [1, 1.2, 1.4]},
    "the same, four starts a day": {"weights": [1, 1.2, 1.4], "starts": [0, 6, 12, 18]},
}


def generated(side, seed, miles=32, calls_an_hour=(6, 10)):
    """As in Rajagopalan et al. (2011): a square with a post in every zone, even demand and then a crowded centre."""
    random = np.random.default_rng([side, seed])
    points = (np.indices((side, side)).reshape(2, -1).T + 0.5) * miles / side
    even = random.uniform(0.5, 1.5, len(points))
    crowded = even * (0.1 + np.exp(-((cdist(points, random.uniform(0.3, 0.7, (1, 2)) * miles)[:, 0] / 7) ** 2)))
    demand = [rate * weights / weights.sum() for rate, weights in zip(calls_an_hour, (even, crowded), strict=True)]
    return {"minutes": cdist(points, points), "demand": np.array(demand), "radius": 6, "service_minutes": 45}


def hypercube_coverage(city, period, posts, method):
    demand = city["demand"][period]
    minutes = np.asarray(city["minutes"])
    drive = (minutes[period] if minutes.ndim == 3 else minutes)[:, list(posts)]
    service = np.broadcast_to(city["service_minutes"], city["demand"].shape)[period, :, None]
    state = hypercube(
        demand / 60, drive.argsort(axis=1, kind="stable"), service + city.get("drives", 0) * drive, method=method
    )
    in_time = chance_in_time(drive, city["radius"], city.get("spread", 0))
    return demand @ (state.dispatch * in_time).sum(axis=1) / demand.sum()


def report_fleets(name, cities, coverage):
    units, errors, jarvis_errors, seconds = [], [], [], 0.0
    for city in cities:
        found, taken = timed(fleet_size, **city, coverage=coverage, time_limit=None)
        jarvis = [hypercube_coverage(city, period, posts, "jarvis") for period, posts in enumerate(found.posts)]
        units += found.units
        errors += (100 * np.abs(np.subtract(found.predicted, found.simulated))).tolist()
        jarvis_errors += (100 * np.abs(np.subtract(jarvis, found.simulated))).tolist()
        seconds += taken
    print(
        f"| {name} | {len(units)} | {min(units)}–{max(units)} | {seconds / len(units):.2f} "
        f"| {np.mean(errors):.2f} / {max(errors):.2f} | {np.mean(jarvis_errors):.2f} / {max(jarvis_errors):.2f} |",
        flush=True,
    )


def enumerated(city, coverage):
    """The fewest units for the first period, by the exact hypercube of every layout."""
    for units in itertools.count(1):
        layouts = itertools.combinations_with_replacement(range(city["minutes"].shape[1]), units)
        if max(hypercube_coverage(city, 0, posts, "exact") for posts in layouts) >= coverage:
            return units
    return None


def plain_schedule(weights, starts=range(0, 24, 2)):
    """The paper's integer program, handed to HiGHS."""
    shifts = [(s, k) for s in range(len(REQUIRED)) if 2 * s % 24 in starts for k in range(len(LENGTHS))]
    on_duty = [[(t - s) % len(REQUIRED) < LENGTHS[k] // 2 for s, k in shifts] for t in range(len(REQUIRED))]
    return milp([weights[k] for _, k in shifts], integrality=1, constraints=LinearConstraint(on_duty, REQUIRED)).fun


def main():
    small = generated(3, 0, miles=15, calls_an_hour=(1, 1))
    small["demand"] = small["demand"][:1]
    # Compiling and importing are left out of the times.
    fleet_size(**small, coverage=0.9)
    shift_schedule([1], period_hours=24, lengths=[24])

    print("| city | periods | units | CPU s a period | error in points, mean / worst | by Jarvis alone |")
    print("| --- | --- | --- | --- | --- | --- |")
    for side in (8, 16):
        report_fleets(f"generated, {side**2} zones", [generated(side, seed) for seed in range(10)], 0.95)
    for city in CITIES:
        learned = city.log().between(until=city.split)
        territory = Territory(city.setting(learned, learned)[0])
        report_fleets(f"{city.title}, {len(territory.region.zones):,} zones", [fleet_arguments(territory)], 0.9)

    found, seconds = timed(fleet_size, **small, coverage=0.9)
    fewest, plain_seconds = timed(enumerated, small, 0.9)
    print(
        f"\n9 zones: {found.units[0]} units in {seconds:.2f} s. Every layout by the exact hypercube: {fewest} units in "
        f"{plain_seconds:.1f} s, {plain_seconds / seconds:.0f} times as long.\n"
    )

    print("| shifts | cost | crews | idle hours | CPU s | plain cost | plain CPU s | plain ÷ moveup |")
    print("| --- | --- | --- | --- | --- | --- | --- | --- |")
    for name, options in SCHEDULES.items():
        found, seconds = timed(shift_schedule, REQUIRED, period_hours=2, lengths=LENGTHS, **options)
        cost, plain_seconds = timed(plain_schedule, **options)
        print(
            f"| {name} | {found.cost:.1f} | {found.crews} | {found.idle_hours:g} | {seconds:.3f} | {cost:.1f} "
            f"| {plain_seconds:.3f} | {plain_seconds / seconds:.1f} |"
        )


if __name__ == "__main__":
    main()
