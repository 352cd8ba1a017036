"""The generated city at its busiest hour, for as long as a benchmark needs."""

import numpy as np
import polars as pl

from fleet.region.model import Region
from moveup.regions.generated import CALL_SHARES, HOURS, MORNING_CALLS, calls_at, travel_at


def at_peak(city: Region) -> Region:
    """The city with the demand, speeds and fleet of its busiest hour, around the clock."""
    peak = CALL_SHARES.index(max(CALL_SHARES))
    zones = tuple(zone.model_copy(update={"calls_per_hour": (zone.calls_per_hour[peak],)}) for zone in city.zones)
    period = city.periods[peak]
    travel = travel_at({period.name: HOURS[peak]})
    return city.model_copy(update={"zones": zones, "periods": (period,), "travel": travel, "roster": ()})


def generated_peak(city: Region, calls: int, seed: int = 0) -> pl.DataFrame:
    """Poisson calls at the rate of the busiest hour, without a pause."""
    random = np.random.default_rng(seed)
    return calls_at(city, random.exponential(1 / (MORNING_CALLS * max(CALL_SHARES)), calls).cumsum(), random)
