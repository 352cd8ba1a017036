"""The twin against the record, and the gain that it predicts against the gain in the Edmonton world.

Each twin is fitted to the days before a split and scored on the rest.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import polars as pl

from benchmarks.worlds import edmonton
from benchmarks.worlds.public_cities import CITIES
from benchmarks.worlds.public_data import public_file
from fleet.region.model import Region
from moveup.call_logs import CallLog, read_log
from moveup.regions.learning.build import build_region
from moveup.replay.comparison import compare
from moveup.replay.confidence import Interval
from moveup.simulator.calibration import fit_twin


def without_positions(log: CallLog) -> CallLog:
    return replace(
        log,
        unit_rows=log.unit_rows.with_columns(pl.lit(None, pl.Float64).alias(f"from_{axis}") for axis in ("lat", "lon")),
    )


def san_francisco() -> tuple[Region, CallLog, date]:
    city = CITIES[0]
    log = read_log([public_file(city.name, "calls.csv")], replace(city.reading, priorities=("3=urgent", "2=routine")))
    built = build_region(
        log.between(None, city.split),
        name=city.name,
        target_minutes=8,
        routine_target_minutes=12,
        posts=public_file(city.name, "stations.csv"),
        hospitals=public_file(city.name, "hospitals.csv"),
    )
    return built.region, log, city.split


def cases() -> Iterator[tuple[str, Region, CallLog, date]]:
    log, split = edmonton.log(), edmonton.SPLIT
    yield "Edmonton", edmonton.region(split), log, split
    yield "Edmonton, no roads or unit positions", edmonton.region(split, roads=False), without_positions(log), split
    yield "San Francisco", *san_francisco()


def levels(seeds: range) -> None:
    print("| log | priority | calls | late, % | median, min | 90th percentile, min | trust |\n" + "| --- " * 7 + "|")
    for name, region, log, split in cases():
        twin = fit_twin(region, log.between(None, split))
        found = compare(region, log.between(split).calls, ["recorded"], seeds=seeds, world=twin).figures.twin
        for check in found.checks:
            both = check.twin, check.recorded
            pairs = (
                " / ".join(f"{100 - 100 * one.in_time_share:.1f}" for one in both),
                " / ".join(f"{one.median_minutes:.2f}" for one in both),
                " / ".join(f"{one.p90_minutes:.2f}" for one in both),
            )
            print(
                f"| {name} | {check.name} | {check.recorded.calls:,} | {' | '.join(pairs)} | {found.trust} |",
                flush=True,
            )


def points(share: Interval) -> str:
    return f"{100 * share.value:.1f} ± {100 * (share.high - share.value):.1f}"


def gains(policy: str, seeds: range) -> None:
    log, split = edmonton.log(), edmonton.SPLIT
    region, calls = edmonton.region(split), log.between(split).calls
    print("| world | urgent calls late today, % | gain, points | routine calls' gain, points |\n" + "| --- " * 4 + "|")
    for name, world in (
        ("the twin", fit_twin(region, log.between(None, split))),
        ("the Edmonton world", edmonton.world()),
    ):
        figures = compare(region, calls, ["recorded", policy], seeds=seeds, processes=1, world=world).figures
        found = figures.outlook
        shown = points(found.gain.in_time_share), points(found.routine_gain.in_time_share)
        print(f"| {name} | {100 * figures.runs[0].headline.value:.1f} | {' | '.join(shown)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("levels", "gain"))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--policy", default="expected")
    options = parser.parse_args()
    if options.part == "levels":
        levels(range(options.seeds))
    else:
        gains(options.policy, range(options.seeds))
