"""The simulator, with the real engine, against Erlang C and the exact hypercube model.

The system is Larson's (1975): three units and three zones, with exponential service. Driving takes next to no time, so
both formulas are exact. The hypercube loses a call that finds no unit and the simulator queues it, but while a unit is
free the two have the same states in the same proportions. So the calls that do not wait must be shared out alike.
"""

import argparse
import math
from datetime import UTC, datetime

import numpy as np
import polars as pl

from fleet.region.model import Post, Region, Zone
from fleet.region.service_times import ServiceTimes
from fleet.region.targets import Targets
from fleet.travel.formula import Travel
from moveup.replay.confidence import Blocks
from moveup.simulator.trials import run
from optimizer.hypercube import hypercube

RATES = np.array([0.45, 0.30, 0.45])
"""Calls an hour. Service takes an hour."""
PREFERENCE = [[0, 1, 2], [1, 2, 0], [2, 1, 0]]
LONGITUDES = np.array([0.0, 0.02, 0.03])
"""Each zone has its post, spaced so that the order by distance is the preference."""


def larson_region():
    return Region(
        name="larson",
        timezone="UTC",
        targets=Targets(minutes=10),
        travel=Travel(knee_km=0, base_minutes=0, minutes_per_km=1e-5, spread=0, turnout_minutes=0),
        service=ServiceTimes(scene_minutes=60, scene_shape=1, transport_share=0),
        posts=[Post(id=f"P{n}", lat=0, lon=lon) for n, lon in enumerate(LONGITUDES)],
        zones=[Zone(id=f"Z{n}", lat=0, lon=lon, calls_per_hour=[RATES[n]]) for n, lon in enumerate(LONGITUDES)],
        homes={f"U{n}": f"P{n}" for n in range(3)},
    )


def erlang_c(units, load):
    """The chance of waiting."""
    all_busy = load**units / math.factorial(units) * units / (units - load)
    return all_busy / (all_busy + sum(load**busy / math.factorial(busy) for busy in range(units)))


def compared(count, seed=0):
    """For each figure: the exact value, and the simulated one with its interval."""
    random = np.random.default_rng(seed)
    zones = random.choice(3, count, p=RATES / RATES.sum())
    hours = random.exponential(1 / RATES.sum(), count).cumsum()
    calls = pl.DataFrame({"call_id": map(str, range(count)), "lon": LONGITUDES[zones], "hours": hours}).with_columns(
        time=datetime(2026, 1, 1, tzinfo=UTC) + pl.duration(milliseconds=(pl.col("hours") * 3.6e6).cast(pl.Int64)),
        lat=0.0,
        priority=pl.lit("urgent"),
        units=1,
        needs=pl.lit([], pl.List(pl.String)),
    )
    record = run(larson_region(), calls, "static", seed=seed)
    blocks, waiting = Blocks(hours // 24), record.waiting_minutes[None]
    waits, exact = erlang_c(3, RATES.sum()), hypercube(RATES, PREFERENCE, 1.0, method="exact")
    figures = {
        "share that waits": (waits, blocks.mean(waiting > 0)),
        "mean wait, minutes": (60 * waits / (3 - RATES.sum()), blocks.mean(waiting)),
    }
    for zone, order in enumerate(PREFERENCE):
        for unit in order[:2]:
            share = blocks.mean(record.first_unit[None] == unit, among=(zones == zone) & (waiting[0] == 0))
            figures[f"zone {zone + 1} served by unit {unit + 1}"] = exact.dispatch[zone, unit] / (1 - exact.lost), share
    return {name: (float(value), estimate.interval()) for name, (value, estimate) in figures.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--calls", type=int, default=10_000)
    print("| | exact | simulated | 95 % interval |\n| --- | --- | --- | --- |")
    for name, (exact, found) in compared(parser.parse_args().calls).items():
        verdict = "" if found.holds(exact) else " (outside)"
        print(f"| {name} | {exact:.4f} | {found.value:.4f} | {found.low:.4f} to {found.high:.4f}{verdict} |")


if __name__ == "__main__":
    main()
