"""Speeds fitted to recorded trips: the error on the latest quarter, on roads and in straight lines."""

import polars as pl

from benchmarks.worlds import edmonton
from benchmarks.worlds.public_data import public_file
from fleet.travel.formula import Travel
from moveup.regions.learning.build import even_periods
from moveup.regions.learning.road_fit import fit_to_trips
from moveup.regions.learning.trips import plausible, recorded_trips
from moveup.regions.roads.osm import read_roads


def engine_trips():
    """Real runs of San Francisco's fire engines, each assumed to start at its own station."""
    runs = pl.read_csv(public_file("san_francisco", "engine_trips.csv"), try_parse_dates=True).sort("start")
    known = {"siren": True, "minutes": pl.col("seconds") / 60, "turnout": None}
    return plausible(runs.with_columns(time="start", lat="to_lat", lon="to_lon", **known))


def main():
    logged = recorded_trips(edmonton.log(), (), edmonton.true_region().priority_table)
    for city, trips in (("san_francisco", engine_trips()), ("edmonton", logged)):
        fit = fit_to_trips(trips, read_roads(public_file(city, "roads.osm.pbf")), Travel(), even_periods())
        print(
            f"{city}: {trips.height:,} trips, with a median of {trips['minutes'].median():.1f} min; off by "
            f"{fit.road_error_minutes:.3f} min on roads, and by {fit.formula_error_minutes:.3f} in straight lines"
        )
        figures = fit.settings.model_dump(exclude={"source", "local_factors"})
        print(f"  {figures}, {len(fit.settings.local_factors)} local factors")
        print(f"  {fit.travel.model_dump(include={'no_siren_factor', 'period_factors', 'spread'})}")


if __name__ == "__main__":
    main()
