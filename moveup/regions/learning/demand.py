"""Calls an hour for each zone and period.

Plain counts are noisy: most zones see a call or two in a period. So the map is learned in two steps. In the whole
day's map each zone gives a few of its calls to its neighbours, through a Gaussian kernel. Each period then tilts that
map by how busy the zone's surroundings are at that time of day. Both bandwidths and both strengths are chosen by the
likelihood of days that were held out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl
from scipy.spatial.distance import cdist

from fleet.region.periods import DAY_MINUTES, Calendar, Period
from moveup.call_logs.time_checks import find_gaps
from moveup.regions.learning.zoning import Zoning
from optimizer.compiled import Floats, Ints

_FOLDS = 5
_SPREAD_CELLS = (0.5, 1.0, 2.0, 4.0)
_TO_NEIGHBOURS = (0.1, 0.3, 0.6, 1.0, 2.0, 4.0, 8.0, 16.0, 50.0, 200.0)
_TILT_CELLS = (0.25, 0.5, 1.0, 2.0, 4.0, 8.0)
_TILT_CALLS = (1, 3, 10, 30, 100, 300, 1000, 10_000)
_EVEN_SHARE = 0.002
"""Spread over all zones alike, so that none is thought impossible."""


@dataclass(frozen=True)
class Smoothing:
    spread_km: float
    to_neighbours: float
    """The most calls that a zone gives to the kernel."""
    tilt_km: float
    tilt_calls: int
    """The calls in a zone's surroundings at which a period's own evidence counts half."""

    def __str__(self) -> str:
        spread = f"up to {self.to_neighbours:g} calls a zone spread over {self.spread_km:.2g} km"
        return f"{spread}, time of day over {self.tilt_km:.2g} km"


def period_of(times: pl.Series, periods: Sequence[Period]) -> Ints:
    minutes, indices = np.array(Calendar(periods, "UTC").starts).T
    day, hour, minute = (
        part.to_numpy().astype(int) for part in (times.dt.weekday(), times.dt.hour(), times.dt.minute())
    )
    found: Ints = indices[np.searchsorted(minutes, (day - 1) * DAY_MINUTES + hour * 60 + minute, side="right") - 1]
    return found


def hours_observed(times: pl.Series, periods: Sequence[Period], timezone: str) -> Floats:
    """For each period, the hours that the log covers. Its gaps are missing data, and not quiet times."""
    calendar, gaps, hours = Calendar(periods, timezone), find_gaps(times), np.zeros(len(periods))
    for first, last in zip([times[0], *gaps["end"]], [*gaps["start"], times[-1]], strict=True):
        now, end = first.timestamp(), last.timestamp()
        while now < end:
            span = calendar.span_at(now)
            hours[span.period] += (min(span.until, end) - now) / 3600
            now = span.until
    return hours


def learn_demand(
    times: pl.Series, zoning: Zoning, periods: Sequence[Period], timezone: str
) -> tuple[Floats, Smoothing]:
    """Calls an hour, zones × periods. `times` is sorted, and matches `zoning.of_call`."""
    days = times.dt.date().rank("dense").to_numpy()
    fold = (days if days.max() >= _FOLDS else np.arange(len(days))) % _FOLDS
    counts = np.zeros((_FOLDS, len(zoning.km), len(periods)))
    np.add.at(counts, (fold, zoning.of_call, period_of(times, periods)), 1)
    squared_km = cdist(zoning.km, zoning.km, "sqeuclidean")
    smoothing = _best_smoothing(counts, squared_km, zoning.cell_km)

    total, hours = counts.sum(0), hours_observed(times, periods, timezone)
    all_day = _all_day(total, _weights(squared_km, smoothing.spread_km), smoothing.to_neighbours)
    shares = _tilted(all_day, _weights(squared_km, smoothing.tilt_km) @ total, total, smoothing.tilt_calls)
    # One more hour at the mean rate gives a period that the log hardly saw a sensible figure.
    rates = (total.sum(0) + total.sum() / max(hours.sum(), 1)) / (hours + 1)
    return shares * rates, smoothing


def _weights(squared_km: Floats, bandwidth_km: float) -> Floats:
    weights: Floats = np.exp(-np.minimum(squared_km / (2 * bandwidth_km**2), 50))
    return weights


def _all_day(counts: Floats, weights: Floats, to_neighbours: float) -> Floats:
    """Each zone's share of all calls. Here and below, the last two axes are zones and periods."""
    own = counts.sum(-1, keepdims=True)
    # A busy zone, such as one with a care home, is busy for a reason, and gives away little more than a quiet one.
    given = own * to_neighbours / (own + to_neighbours)
    # Its neighbours share all of that, so that no call is lost over the region's edge.
    mixed = own - given + weights @ (given / weights.sum(0)[:, None]) + 1e-12
    shares: Floats = (1 - _EVEN_SHARE) * mixed / mixed.sum(-2, keepdims=True) + _EVEN_SHARE / len(weights)
    return shares


def _tilted(all_day: Floats, around: Floats, counts: Floats, tilt_calls: int) -> Floats:
    """Each zone's share of each period, from the calls `around` it against those that the region's rhythm predicts."""
    rhythm = counts.sum(-2, keepdims=True) / np.maximum(counts.sum((-2, -1), keepdims=True), 1)
    tilted = all_day * (around + tilt_calls) / (around.sum(-1, keepdims=True) * rhythm + tilt_calls)
    shares: Floats = tilted / tilted.sum(-2, keepdims=True)
    return shares


def _best_smoothing(held_out: Floats, squared_km: Floats, cell_km: float) -> Smoothing:
    training = held_out.sum(0) - held_out

    def likelihood(shares: Floats) -> float:
        return float((held_out * np.log(shares)).sum())

    maps = {
        (km, calls): _all_day(training, weights, calls)
        for km in (cell_km * cells for cells in _SPREAD_CELLS)
        for weights in [_weights(squared_km, km)]
        for calls in _TO_NEIGHBOURS
    }
    spread = max(maps, key=lambda choice: likelihood(maps[choice]))
    around = {cell_km * cells: _weights(squared_km, cell_km * cells) @ training for cells in _TILT_CELLS}
    tilt = max(
        product(around, _TILT_CALLS),
        key=lambda choice: likelihood(_tilted(maps[spread], around[choice[0]], training, choice[1])),
    )
    return Smoothing(*spread, *tilt)
