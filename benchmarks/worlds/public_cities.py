"""The three public logs in the benchmark setting: demand is learned before a split date, and the rest is scored."""

from datetime import date
from typing import NamedTuple

import polars as pl

from benchmarks.worlds.public_data import public_file
from fleet.region.model import Region
from moveup.call_logs import CallLog, read_log
from moveup.files.options import Reading
from moveup.regions.learning.build import build_region
from moveup.simulator.prepare import benchmark_setting, playable


class City(NamedTuple):
    name: str
    reading: Reading
    split: date
    units: int
    target_minutes: float

    @property
    def title(self) -> str:
        return self.name.replace("_", " ").title()

    def log(self) -> CallLog:
        return read_log([public_file(self.name, "calls.csv")], self.reading)

    def setting(self, learned: CallLog, played: CallLog) -> tuple[Region, pl.DataFrame]:
        """The region that is learned from one log, and the calls of another, ready to be played in it."""
        region, calls = benchmark_setting(self.region(learned, target_minutes=self.target_minutes), played.calls)
        return region, playable(region, calls)[0]

    def region(self, learned: CallLog, **options) -> Region:
        """As `region build` makes it, with the city's stations, hospitals and fleet."""
        places = {"posts": public_file(self.name, "stations.csv"), "hospitals": public_file(self.name, "hospitals.csv")}
        return build_region(learned, name=self.name, units=self.units, **places, **options).region


CITIES = (
    City(
        "san_francisco",
        Reading(
            timezone="America/Los_Angeles", keep=("Unit Type=MEDIC,PRIVATE",), priorities=("2=routine", "3=urgent")
        ),
        date(2020, 4, 11),
        20,
        6,
    ),
    City("cincinnati", Reading(timezone="America/New_York"), date(2026, 6, 24), 15, 8),
    City("montgomery", Reading(timezone="America/New_York", keep=("title=EMS*",)), date(2016, 2, 5), 22, 9),
)
