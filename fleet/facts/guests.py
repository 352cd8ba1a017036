"""What a unit can do, which units are guests, and which of those are no ambulances."""

from collections.abc import Iterable, Mapping
from typing import Protocol

from fleet.facts.units import Unit
from fleet.region.model import Region


class Rostered(Protocol):
    rostered_capabilities: tuple[str, ...]


def capabilities_of(unit: Unit, crews: Mapping[str, Rostered]) -> tuple[str, ...]:
    """The feed's word, or else the roster's."""
    if unit.capabilities is not None:
        return unit.capabilities
    return crews[unit.name].rostered_capabilities if unit.name in crews else ()


def is_guest(region: Region, unit: Unit) -> bool:
    known = unit.capabilities
    if known is None and region.fleet.capability:
        known = tuple(one for shift in region.roster if shift.unit == unit.name for one in shift.capabilities) or None
    return region.fleet.is_guest(unit.name, known, unit.guest)


def is_no_ambulance(region: Region, guest: Unit, ours: Iterable[tuple[str, ...]]) -> bool:
    """Whether a guest's capabilities show that it cannot stand in for our units, which have `ours`."""
    if not guest.capabilities:
        return False
    usual = {region.fleet.capability} if region.fleet.capability else {one for own in ours for one in own}
    return bool(usual) and usual.isdisjoint(guest.capabilities)
