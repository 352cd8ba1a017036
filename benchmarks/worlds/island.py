"""Generated instances at the size of the two Montreal papers, whose own data are not public."""

from dataclasses import dataclass

import numpy as np

LENGTH_KM, WIDTH_KM = 42.0, 15.0  # an ellipse of 495 km²
DETOUR = 1.35  # road km for each km as the crow flies


@dataclass(frozen=True)
class Island:
    """Zones with their demand, and posts."""

    minutes: np.ndarray  # zones × posts
    demand: np.ndarray
    post_minutes: np.ndarray  # posts × posts


def island(seed: int, zones: int = 2521, posts: int = 80, km_an_hour: float | None = None) -> Island:
    """A dense centre, some suburbs and a thin scatter. The same seed gives the same posts for any number of zones.

    Unless one speed is given, units drive at 50 km/h in the west, 35 in the centre and 40 in the east.
    """
    random = np.random.default_rng(seed)
    centres = np.vstack(([2.0, -1.5], _scatter(random, 6)))
    sites = _spread(_settle(random, centres, 6 * posts), posts)
    homes = _settle(random, centres, zones)
    demand = np.clip(np.rint(random.lognormal(6.3, 0.7, zones)), 2, 7000)
    return Island(_minutes(homes, sites, km_an_hour), demand, _minutes(sites, sites, km_an_hour))


def _scatter(random: np.random.Generator, size: int) -> np.ndarray:
    radius, angle = np.sqrt(random.random(size)), random.uniform(0, 2 * np.pi, size)
    return np.column_stack((radius * np.cos(angle) * LENGTH_KM / 2, radius * np.sin(angle) * WIDTH_KM / 2))


def _settle(random: np.random.Generator, centres: np.ndarray, size: int) -> np.ndarray:
    centre = random.choice(len(centres), size, p=[0.4] + [0.1] * 6)
    points = centres[centre] + random.normal(0, 2.8, (size, 2))
    at_sea = np.hypot(*(points / (LENGTH_KM / 2, WIDTH_KM / 2)).T) > 1
    rural = at_sea | (random.random(size) < 0.25)
    points[rural] = _scatter(random, rural.sum())
    return points


def _spread(points: np.ndarray, size: int) -> np.ndarray:
    """Half of the posts follow the demand, and each of the others stands as far as it can from the rest."""
    chosen = list(range(size // 2))
    while len(chosen) < size:
        chosen.append(np.linalg.norm(points[:, None] - points[chosen], axis=2).min(axis=1).argmax())
    return points[chosen]


def _minutes(places: np.ndarray, sites: np.ndarray, km_an_hour: float | None) -> np.ndarray:
    east = (places[:, None, 0] + sites[None, :, 0]) / 2
    speed = km_an_hour or np.select([east < -7, east < 8], [50.0, 35.0], 40.0)
    return 60 * DETOUR * np.linalg.norm(places[:, None] - sites, axis=2) / speed
