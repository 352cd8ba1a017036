"""Calls an hour for each zone and period.

Plain counts are noisy: most zones see a call or two in a period. So each zone gives a part of its calls to its
neighbours through a Gaussian kernel, and each period's map is blended with the whole day's. How much of each is
chosen by the likelihood of days that were held out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl
from scipy.spatial.distance import cdist

from fleet.periods import DAY_MINUTES, Calendar, Period
from optimizer.compiled import Floats
from replay.logs.time_checks import find_gaps
from replay.regions.zoning import Indices, Zoning

_FOLDS = 5
_BANDWIDTHS_IN_CELLS = (0.5, 1.0, 2.0, 4.0)
_TO_NEIGHBOURS = (0.0, 0.02, 0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8)
_FROM_ALL_DAY = (0.05, 0.2, 0.4, 0.6, 0.7, 0.8, 0.9, 1.0)
_EVEN_SHARE = 0.002
"""Spread over all zones alike, so that none is thought impossible."""


@dataclass(frozen=True)
class Smoothing:
    bandwidth_km: float
    to_neighbours: float
    """The share of a zone's calls that the kernel spreads."""
    from_all_day: float
    """The weight of the whole day's map in each period's."""

    def __str__(self) -> str:
        return (
            f"{self.to_neighbours:.0%} spread over {self.bandwidth_km:.2g} km, "
            f"{self.from_all_day:.0%} from the whole day"
        )


def period_of(times: pl.Series, periods: Sequence[Period]) -> Indices:
    minutes, indices = np.array(Calendar(periods, "UTC").starts).T
    day, hour, minute = (
        part.to_numpy().astype(int) for part in (times.dt.weekday(), times.dt.hour(), times.dt.minute())
    )
    found: Indices = indices[np.searchsorted(minutes, (day - 1) * DAY_MINUTES + hour * 60 + minute, side="right") - 1]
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
    spread = _kernel(squared_km, smoothing.bandwidth_km) @ total
    # One more hour at the mean rate gives a period that the log hardly saw a sensible figure.
    rates = (total.sum(0) + total.sum() / max(hours.sum(), 1)) / (hours + 1)
    return _shares(total, spread, smoothing) * rates, smoothing


def _kernel(squared_km: Floats, bandwidth_km: float) -> Floats:
    """Each column sums to 1, so no call is lost over the region's edge."""
    weights = np.exp(-squared_km / (2 * bandwidth_km**2))
    kernel: Floats = weights / weights.sum(0)
    return kernel


def _shares(counts: Floats, spread: Floats, smoothing: Smoothing) -> Floats:
    """Each zone's share of each period. The last two axes are zones and periods."""
    mixed = (1 - smoothing.to_neighbours) * counts + smoothing.to_neighbours * spread + 1e-12
    all_day = mixed.sum(-1, keepdims=True) / mixed.sum((-2, -1), keepdims=True)
    own = (mixed + 1e-3 * all_day) / (mixed.sum(-2, keepdims=True) + 1e-3)
    blend = (1 - smoothing.from_all_day) * own + smoothing.from_all_day * all_day
    shares: Floats = (1 - _EVEN_SHARE) * blend + _EVEN_SHARE / counts.shape[-2]
    return shares


def _best_smoothing(held_out: Floats, squared_km: Floats, cell_km: float) -> Smoothing:
    training, seen = held_out.sum(0) - held_out, held_out > 0
    likelihood = {}
    for bandwidth_km in (cell_km * cells for cells in _BANDWIDTHS_IN_CELLS):
        spread = _kernel(squared_km, bandwidth_km) @ training
        for to_neighbours, from_all_day in product(_TO_NEIGHBOURS, _FROM_ALL_DAY):
            smoothing = Smoothing(bandwidth_km, to_neighbours, from_all_day)
            likelihood[smoothing] = float(held_out[seen] @ np.log(_shares(training, spread, smoothing)[seen]))
    return max(likelihood, key=likelihood.__getitem__)
