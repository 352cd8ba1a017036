"""Telling that two calls may be one incident, as when several people ring about it."""

from collections.abc import Iterable

from fleet.facts.calls import Call
from fleet.facts.distance import is_within_km
from fleet.travel.earth import KM_A_DEGREE

SAME_PLACE_KM = 0.15
SAME_TIME_MINUTES = 10


def duplicate_of(call: Call, others: Iterable[Call]) -> str | None:
    """The id of the earliest of the other calls that came shortly before this one, from the same place."""
    here, received = call.position, call.received
    if here is None:
        return None
    earlier = [
        (other.received, other.id)
        for other in others
        if other.position
        and abs(other.position[0] - here[0]) * KM_A_DEGREE <= SAME_PLACE_KM  # so that hundreds of calls take no time
        and 0 <= received - other.received <= 60 * SAME_TIME_MINUTES
        and (other.received, other.id) < (received, call.id)
        and is_within_km(here, other.position, SAME_PLACE_KM)
    ]
    return min(earlier)[1] if earlier else None
