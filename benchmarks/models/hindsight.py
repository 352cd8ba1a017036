"""Hindsight plans on the paper's sizes and on a San Francisco day, beside the plain model in the same solver."""

import argparse
from datetime import date, timedelta

import numpy as np
import polars as pl
from scipy.spatial.distance import cdist

from benchmarks.timing import timed
from benchmarks.worlds.public_data import public_file
from fleet.travel.formula import Travel, minutes_between
from moveup.call_logs import Reading, read_log
from optimizer.hindsight import hindsight
from optimizer.limits import Limits
from optimizer.mip import Program, membership

PAPER_SIZES = [(30, 3, 2, 5, 8), (60, 4, 3, 6, 11), (90, 5, 4, 7, 19), (240, 3, 2, 80, 28)]
"""Minutes, units, posts, zones and calls."""


def generate(horizon, units, posts, zones, calls, seed):
    """As Firooze, Rafiee and Zenouzzadeh (2018) draw theirs: 50 km/h, 8 to 12 minutes on scene, one faster unit."""
    random = np.random.default_rng([horizon, seed])
    km = cdist(random.uniform(0, 7, (zones, 2)), random.uniform(0, 7, (posts, 2)))
    zone = random.integers(zones, size=calls)
    return {
        "minutes": np.ceil(km * 60 / 50)[zone],
        "call_times": random.integers(horizon, size=calls),
        "service_minutes": (random.integers(10, 13, zones) - np.array([[0], [2]]))[:, zone],
        "units": [units - 1, 1],
        "radius": 7,
        "capacity": 2,
    }


def san_francisco(day, days, units):
    """Real calls. Their time on scene and at hospital is drawn, as the log lacks it for many."""
    travel, random = Travel(), np.random.default_rng(0)
    reading = Reading(timezone="America/Los_Angeles", keep=("Unit Type=MEDIC,PRIVATE",))
    calls = (
        read_log([public_file("san_francisco", "calls.csv")], reading).between(day, day + timedelta(days=days)).calls
    )
    scenes = calls.select("lat", "lon").to_numpy(order="c")
    posts, hospitals = (
        pl.read_csv(public_file("san_francisco", name)).select("Lat", "Lon").to_numpy(order="c")
        for name in ("stations.csv", "hospitals.csv")
    )
    to_hospital = travel.no_siren_factor * minutes_between(scenes, hospitals, travel.curve())
    transported = random.random(len(calls)) < 0.7
    at_hospital = transported * (to_hospital.min(axis=1) + random.gamma(4, 8, len(calls)))
    ends = np.where(transported[:, None], hospitals[to_hospital.argmin(axis=1)], scenes)
    return {
        "minutes": travel.turnout_minutes + minutes_between(scenes, posts, travel.curve()),
        "call_times": calls["time"].dt.epoch("s").to_numpy() / 60,
        "service_minutes": random.gamma(4, 4, len(calls)) + at_hospital,
        "return_minutes": travel.no_siren_factor * minutes_between(ends, posts, travel.curve()),
        "units": units,
        "radius": 6,
    }


def plain_model(case, limits):
    """The corrected program of the paper, with its variables for each unit, post and minute, on whole minutes.

    It is spared the paper's variables for zones that have no call in a minute, so it is smaller than the printed one.
    """
    out, times = case["minutes"].astype(int), case["call_times"]
    service = np.repeat(case["service_minutes"], case["units"], axis=0)
    units, (calls, posts) = len(service), out.shape
    horizon = times.max() + 2 * out.max() + service.max() + 1
    program = Program()
    waits = program.variables(np.zeros((units, posts, horizon)))
    leaves = program.variables(np.broadcast_to(out, (units, calls, posts)), most=out <= case["radius"])
    returns = program.variables(np.broadcast_to(out[:, :, None], (units, calls, posts, horizon)))
    unserved = program.variables(np.full(calls, 1000.0))
    program.constrain_sums(waits.transpose(1, 2, 0), most=case["capacity"])
    program.constrain_sums(waits.transpose(0, 2, 1), most=1)
    program.constrain_sums(np.column_stack((leaves.transpose(1, 0, 2).reshape(calls, -1), unserved)), least=1, most=1)

    def by(shape, *index):
        return membership(np.ravel_multi_index(index, shape).ravel(), np.prod(shape))

    unit, call, post = np.indices(leaves.shape)
    leaving = by(waits.shape, unit, post, times[call])
    program.constrain((1, waits), (-leaving, leaves), least=0)
    jobs = (units, calls, horizon)
    finishing = by(jobs, unit, call, times[call] + out[call, post] + service[unit, call])
    unit, call, post, minute = np.indices(returns.shape)
    program.constrain((finishing, leaves), (-by(jobs, unit, call, minute), returns), least=0, most=0)
    arriving = by(waits.shape, unit, post, np.minimum(minute + out[call, post], horizon - 1))
    later, earlier = (membership(part.ravel(), waits.size).T for part in (waits[:, :, 1:], waits[:, :, :-1]))
    program.constrain(
        (later - earlier, waits), (earlier @ leaving, leaves), (-later @ arriving, returns), least=0, most=0
    )
    return program.solve(limits)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=5)
    parser.add_argument("--plain-seconds", type=float, default=20, help="the plain model's time limit")
    parser.add_argument("--day", type=date.fromisoformat, default=date(2020, 4, 13))
    parser.add_argument("--days", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=600, help="the time limit for San Francisco")
    parser.add_argument("--units", type=int, nargs="*", default=[20, 14])
    options = parser.parse_args()
    hindsight(**generate(*PAPER_SIZES[-1], 0))  # loads the solver

    print("generated       proven  CPU s, mean  worst  plain model, mean  ratio")
    for size in PAPER_SIZES:
        cases = [generate(*size, seed) for seed in range(options.instances)]
        plans, seconds = zip(*(timed(hindsight, **case) for case in cases), strict=True)
        plain, plain_seconds = zip(*(timed(plain_model, c, Limits(options.plain_seconds)) for c in cases), strict=True)
        for plan, solution in zip(plans, plain, strict=True):
            if not solution.bound - 1e-4 <= plan.cost <= solution.objective + 1e-4:
                raise SystemExit(f"The two models disagree: {plan.cost} against {solution.objective}.")
        at_least = "" if all(solution.status == "optimal" for solution in plain) else "≥ "
        print(
            f"{'-'.join(map(str, size[:4])):14}  {sum(plan.optimal for plan in plans)} of {len(plans)}"
            f"  {np.mean(seconds):11.3f}  {max(seconds):5.3f}  {np.mean(plain_seconds):17.2f}"
            f"  {at_least}{sum(plain_seconds) / sum(seconds):.0f}×",
            flush=True,
        )

    for units in options.units:
        case = san_francisco(options.day, options.days, units)
        plan, seconds = timed(hindsight, **case, time_limit=options.seconds)
        print(
            f"San Francisco, {options.day}, {len(case['minutes'])} calls, {units} units: {len(plan.unserved)} unserved "
            f"({len(plan.out_of_reach)} out of reach), cost {plan.cost:.1f}, bound {plan.bound:.1f}, "
            f"gap {plan.gap:.3%}, {seconds:.1f} CPU s",
            flush=True,
        )


if __name__ == "__main__":
    main()
