"""Speed on Houston's log: a replay, its memory, and one decision of `expected` against one exact solve.

python -m benchmarks.replay.speed [--days N] [--release FOLDER]

`--release` names a checkout of an earlier release, whose `moveup replay` is timed beside this one's on the same calls.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import psutil

from benchmarks.timing import timed
from benchmarks.worlds.public_data import public_file
from fleet.policies.situation import Trigger
from fleet.state.to_situation import present_problem
from moveup.call_logs import CallLog, read_log
from moveup.clients.in_process import InProcess
from moveup.files.options import Reading
from moveup.regions.learning.build import build_region
from moveup.simulator import Simulator
from moveup.simulator.prepare import playable, with_units
from moveup.simulator.trials import run
from optimizer.redeployment import redeploy

ZONE, TARGET_MINUTES, UNITS, MANY_UNITS = "America/Chicago", 9, 80, 100
SPLIT = date(2025, 1, 29)
"""The region is learned from the four weeks before."""
FEW_CALLS, DECISION_CALLS, EXACT_SECONDS = 50, 1000, 60


class Timed(InProcess):
    """Notes the CPU time of each event that draws dispatch or moves advice."""

    def __init__(self, region):
        super().__init__(region, "expected")
        self.seconds, self.problems = [], []

    def send(self, events):
        started = time.process_time()
        reply = super().send(events)
        if any(advice.type in ("dispatch", "moves") for advice in reply.advice):
            self.seconds.append(time.process_time() - started)
            if len(self.seconds) == DECISION_CALLS:
                self.problems.append(present_problem(self.fold.fleet, Trigger.LEFT))
        return reply


def replay(region, calls):
    sizes = {}

    def note(played):
        sizes.setdefault(4 * played // len(calls), psutil.Process().memory_info().rss / 2**20)

    run(region, calls[:FEW_CALLS], "expected")  # loads compiled code
    seconds = timed(run, region, calls, "expected", progress=note)[1]
    print(f"{len(calls):,} calls, {UNITS} units, {len(region.posts)} posts: {len(calls) / seconds:,.0f} calls a second")
    print("resident MiB after each quarter of them:", *(f"{sizes[quarter]:.0f}" for quarter in range(1, 5)))


def decisions(region, calls):
    region = with_units(region, MANY_UNITS)
    engine = Timed(region)
    Simulator(region, calls[:DECISION_CALLS], engine).run()
    median, p99, most = 1000 * np.quantile(engine.seconds, (0.5, 0.99, 1))
    print(f"{len(engine.seconds):,} decisions, {MANY_UNITS} units: {median:.1f} ms, p99 {p99:.1f}, at most {most:.0f}")
    print(f"one exact solve of the double standard model for that fleet: {timed(_solve, engine.problems[0])[1]:.1f} s")


def _solve(problem):
    geography, period = problem.geography, problem.situation.period
    limits = {"capacity": problem.capacity, "max_moves": problem.max_moves}
    standards = {"r1": geography.radius_minutes, "r2": geography.limit_radius_minutes, "alpha": 0.9}
    demand, penalty = (
        geography.demand.shares[period],
        0.001 * problem.drive_minutes * (problem.at[:, None] != np.arange(len(geography.posts))),
    )
    result = redeploy(
        geography.zone_minutes(period),
        demand,
        problem.at,
        penalty=penalty,
        method="exact",
        time_limit=EXACT_SECONDS,
        **standards,
        **limits,
    )
    print(f"the exact solve: objective {result.objective:.4f}, bound {result.bound:.4f}")


def command_seconds(checkout: Path, learned: CallLog, played: CallLog) -> float:
    """The CPU time that `moveup replay` takes for these calls, over what it takes for a few."""

    def moveup(*arguments) -> float:
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [sys.executable, "-m", "moveup", *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    with tempfile.TemporaryDirectory() as folder:
        for name, calls in {"learned": learned.calls, "few": played.calls[:FEW_CALLS], "all": played.calls}.items():
            calls.select("call_id", "time", "lat", "lon", "priority").write_csv(Path(folder, f"{name}.csv"))
        moveup(
            "region",
            "build",
            "learned.csv",
            "--out",
            "r",
            "--timezone",
            ZONE,
            "--target",
            TARGET_MINUTES,
            "--units",
            UNITS,
        )
        _, few, everything = (
            moveup("replay", "r", f"{name}.csv", "--policy", "expected") for name in ("few", "few", "all")
        )
    return everything - few


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--days", type=int, default=14, help="to replay; 337 is the rest of the year")
    parser.add_argument("--release", type=Path)
    options = parser.parse_args()
    log = read_log([public_file("houston", "calls.csv.gz")], Reading(timezone=ZONE))
    learned, played = log.between(None, SPLIT), log.between(SPLIT, SPLIT + timedelta(days=options.days))
    if options.release:
        theirs, ours = (
            command_seconds(path.resolve(), learned, played) for path in (options.release, Path(__file__).parents[2])
        )
        print(f"{len(played):,} calls: {theirs:.1f} s then, {ours:.1f} s now, {theirs / ours:.1f} times as fast")
        return
    region = build_region(learned, name="houston", target_minutes=TARGET_MINUTES, units=UNITS).region
    calls = playable(region, played.calls)[0]
    replay(region, calls)
    decisions(region, calls)


if __name__ == "__main__":
    main()
