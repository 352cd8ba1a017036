"""How far apart two reported positions are."""

from fleet.travel.earth import KM_A_DEGREE, great_circle_km
from fleet.values import Point

THERE_KM = 0.2
"""A unit this close to a place is there, and one that stays this close to a spot is standing."""


def km_apart(one: Point, other: Point) -> float:
    return great_circle_km(one[0], one[1], other[0], other[1])


def is_within_km(one: Point, other: Point, km: float) -> bool:
    north_km = KM_A_DEGREE * abs(one[0] - other[0])
    # Nearly every event asks this, and the two bounds settle most cases with no trigonometry.
    if north_km + KM_A_DEGREE * abs(one[1] - other[1]) <= km:
        return True
    return north_km <= km and km_apart(one, other) <= km
