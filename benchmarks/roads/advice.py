"""Dispatch advice in the Edmonton world: its minutes against the true median, and whether it names the closest."""

import argparse
from dataclasses import replace

import numpy as np
import polars as pl

from benchmarks.worlds import edmonton
from benchmarks.worlds.public_data import public_file
from fleet.facts.units import AVAILABLE
from fleet.travel.earth import KM_A_DEGREE, east_scale
from fleet.travel.road_settings import RoadSettings
from moveup.clients.in_process import InProcess
from moveup.regions.learning.build import build_region
from moveup.simulator import Simulator

FIX_MINUTES = 2
GPS_ERROR_M = 8
"""The standard deviation to the north and to the east."""


class Judged(InProcess):
    """Blurs each reported position, drops its heading, and holds each urgent call's first advice against the world."""

    def __init__(self, region, world, calls, policy, seed):
        super().__init__(region, policy)
        self._world, self._random, self.rows = world, np.random.default_rng(seed), {}
        self._simulator = Simulator(region, calls, self, seed, world=world)
        self._simulator.run()

    def send(self, events):
        reply = super().send([self._blurred(event) for event in events])
        field = self._simulator._field
        for advice in reply.advice:
            job = field.jobs.get(advice.call_id) if advice.type == "dispatch" else None
            if job and job.priority == "urgent" and job.call_id not in self.rows and not advice.units[0].from_call:
                named, free = advice.units[0], {n: crew for n, crew in field.crews.items() if crew.status == AVAILABLE}
                true = {
                    name: self._world.median_response(job, crew.position(field.now), field.now).minutes
                    for name, crew in free.items()
                }
                if crew := free.get(named.unit):
                    moving = crew.position(field.now) != crew.position(field.now + 1)
                    self.rows[job.call_id] = named.minutes, true[named.unit], min(true.values()), moving
        return reply

    def _blurred(self, event):
        if event["type"] == "call" or "lat" not in event:
            return event
        north, east = self._random.normal(0, GPS_ERROR_M / 1000 / KM_A_DEGREE, 2)
        position = {"lat": event["lat"] + north, "lon": event["lon"] + east / east_scale(event["lat"])}
        return {key: value for key, value in event.items() if key != "heading"} | position


def without_unit_positions():
    log = edmonton.log()
    unknown = {name: pl.lit(None, pl.Float64) for name in ("from_lat", "from_lon")}
    return build_region(
        replace(log, unit_rows=log.unit_rows.with_columns(**unknown)),
        name="edmonton",
        target_minutes=edmonton.TARGET_MINUTES,
        routine_target_minutes=edmonton.ROUTINE_TARGET_MINUTES,
        units=edmonton.UNITS,
        **{part: public_file("edmonton", name) for part, name in _FILES.items()},
    ).region


def unfitted():
    return edmonton.region().model_copy(update={"roads": RoadSettings()})


_FILES = {"posts": "stations.csv", "hospitals": "hospitals.csv", "roads": "roads.osm.pbf"}
BELIEFS = {
    "fitted": edmonton.region,
    "no-positions": without_unit_positions,
    "default-speeds": unfitted,
    "straight-lines": lambda: edmonton.region(roads=False),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("beliefs", nargs="*", default=list(BELIEFS))
    parser.add_argument("--days", type=int, default=14)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--policy", default="expected")
    options = parser.parse_args()
    world, calls = edmonton.world(FIX_MINUTES), edmonton.calls(options.days, options.seed)
    for name in options.beliefs:
        judged = Judged(BELIEFS[name](), world, calls, options.policy, options.seed)
        advised, true, least, moving = np.array(list(judged.rows.values())).T
        off = np.abs(advised - true)
        print(
            f"{name}: {len(off):,} urgent calls; off by {off.mean():.2f} min, and by {off[moving > 0].mean():.2f} for "
            f"the {moving.mean():.0%} on the move; "
            f"over a minute farther than the closest {np.mean(true > least + 1):.1%}"
        )


if __name__ == "__main__":
    main()
