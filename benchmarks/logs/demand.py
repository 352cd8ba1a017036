"""Smoothed demand against plain counts, on the days after those that both were learned from.

python -m benchmarks.logs.demand
"""

import numpy as np
from scipy.spatial import KDTree

from benchmarks.worlds.public_cities import CITIES, City
from fleet.travel.earth import Plane
from moveup.regions.learning.build import build_region
from moveup.regions.learning.demand import period_of
from optimizer.compiled import Floats

# A plain count of 0 would make a later call impossible, so the baselines get the best of these added, in hindsight.
ADDED = np.geomspace(0.01, 3, 30)


def forecasts(city: City) -> tuple[dict[str, Floats], Floats]:
    """Each method's calls, zones × periods, and the calls that came."""
    log = city.log()
    earlier, later = log.between(until=city.split), log.between(city.split)
    region = build_region(earlier, name=city.name, target_minutes=city.target_minutes, units=city.units).region
    zones = np.array([(zone.lat, zone.lon) for zone in region.zones])
    plane = Plane(zones.mean(0))
    counts = np.zeros((2, len(zones), len(region.periods)))
    for part, calls in zip(counts, (earlier.calls, later.calls), strict=True):
        _, zone = KDTree(plane.km(zones)).query(plane.km(calls.select("lat", "lon").to_numpy()))
        np.add.at(part, (zone, period_of(calls["time"], region.periods)), 1)
    methods = {
        "counts by period": counts[0],
        "counts of the whole day": counts[0].sum(1, keepdims=True).repeat(len(region.periods), 1),
        "smoothed": np.array([zone.calls_per_hour for zone in region.zones]),
    }
    return methods, counts[1]


def log_loss(forecast: Floats, came: Floats) -> float:
    return float(-(came * np.log(forecast / forecast.sum(0))).sum() / came.sum())


def root_mean_square(forecast: Floats, came: Floats) -> float:
    return float(np.sqrt(np.mean((forecast / forecast.sum(0) * came.sum(0) - came) ** 2)))


def main() -> None:
    print("| city | zones | forecast | log loss | RMS error, calls |\n| --- | --- | --- | --- | --- |")
    for city in CITIES:
        methods, came = forecasts(city)
        for name, forecast in methods.items():
            variants = [forecast] if name == "smoothed" else [forecast + added for added in ADDED]
            loss, error = (min(score(each, came) for each in variants) for score in (log_loss, root_mean_square))
            print(f"| {city.title} | {len(came):,} | {name} | {loss:.3f} | {error:.3f} |")


if __name__ == "__main__":
    main()
