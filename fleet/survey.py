"""From the fleet's state to the situation that a policy is told."""

from dataclasses import replace

from fleet.geography import as_points
from fleet.situation import NO_POST, SHIFT_MINUTES, BusyUnit, FreeUnit, Situation, Trigger
from fleet.state import Fleet
from fleet.travel import km_between
from fleet.units import DISPATCHED, ON_BREAK, ON_CALL, Unit
from fleet.values import Point

_COMING_BACK = (*ON_CALL, ON_BREAK)


def survey(fleet: Fleet, trigger: Trigger) -> Situation:
    held = fleet.held_units()
    free: list[FreeUnit] = []
    busy: list[BusyUnit] = []
    reserved = []
    for name in sorted(fleet.memory.crews):
        unit = fleet.facts.units[name]
        if name in fleet.free:
            position = fleet.position(unit)
            if position and name not in held:
                free.append(_free_unit(fleet, unit, position))
                continue
            if (post := fleet.planned_post(unit)) != NO_POST:
                reserved.append(post)
            if position and (scene := fleet.facts.calls[held[name]].position):
                busy.append(_as_sent(fleet, _free_unit(fleet, unit, position), scene))
        elif unit.duty.status in _COMING_BACK and (track := fleet.track(unit)):
            status, since = unit.duty.status or "", unit.duty.since
            home, capabilities = home_of(fleet, unit), fleet.capabilities(unit)
            busy.append(
                BusyUnit(
                    name, status, since, track.destination, track.arrives, home, capabilities, fleet.shift_end(unit)
                )
            )
    return Situation(fleet.now, fleet.period, trigger, _with_room(fleet, free, reserved), busy, tuple(reserved))


def without(fleet: Fleet, situation: Situation, gone: FreeUnit, scene: Point | None = None) -> Situation:
    """The situation once this unit has taken a call, which is close by unless its scene is known."""
    busy = sorted([*situation.busy, _as_sent(fleet, gone, scene or gone.position)], key=lambda unit: unit.name)
    return replace(
        situation, trigger=Trigger.LEFT, free=[unit for unit in situation.free if unit is not gone], busy=busy
    )


def home_of(fleet: Fleet, unit: Unit) -> int:
    """The region's word, else the roster's, else the first post that the unit took in this turn of duty."""
    home = fleet.region.homes.get(unit.name) or fleet.memory.crews[unit.name].home
    if home is None and (move := fleet.memory.assumed.get(unit.name)):
        home = move.to_post
    return fleet.geography.post_index.get(home or "", NO_POST)


def recent_moves(fleet: Fleet, name: str) -> tuple[tuple[float, int], ...]:
    crew, move = fleet.memory.crews.get(name), fleet.memory.assumed.get(name)
    moves = crew.moves if crew else []
    if move and move.from_post:
        moves = [*moves, (move.advice.time.timestamp(), move.from_post)]
    if not moves:
        return ()
    since, index = fleet.now - 60 * SHIFT_MINUTES, fleet.geography.post_index
    return tuple((time, index.get(post, NO_POST)) for time, post in moves if time > since)


def _free_unit(fleet: Fleet, unit: Unit, position: Point) -> FreeUnit:
    memory, name = fleet.memory, unit.name
    post, shift_end = fleet.planned_post(unit), fleet.shift_end(unit)
    stays_put = fleet.stays_put(name)
    if stays_put and post == NO_POST:
        # It gives cover where it stands, and the nearest post is the policies' word for that.
        post = int(km_between(as_points([position]), fleet.geography.posts).argmin())
    pinned = stays_put or name in memory.assumed or bool(shift_end and fleet.shift_is_ending(unit))
    home, moves = home_of(fleet, unit), recent_moves(fleet, name)
    return FreeUnit(name, position, post, home, fleet.capabilities(unit), shift_end, moves, pinned)


def _as_sent(fleet: Fleet, unit: FreeUnit, scene: Point) -> BusyUnit:
    minutes = fleet.region.travel.turnout_minutes + fleet.geography.trip_minutes(unit.position, scene, fleet.period)
    arrives = fleet.now + 60 * minutes
    return BusyUnit(unit.name, DISPATCHED, fleet.now, scene, arrives, unit.home, unit.capabilities, unit.shift_end)


def _with_room(fleet: Fleet, free: list[FreeUnit], reserved: list[int]) -> list[FreeUnit]:
    """When every post is full, a unit that has none waits where it is."""
    if len(free) + len(reserved) <= fleet.geography.total_capacity:
        return free
    room = fleet.geography.capacity.copy()
    for post in [*reserved, *(unit.post for unit in free if unit.post != NO_POST)]:
        room[post] -= 1
    waiting = [unit.name for unit in free if unit.post == NO_POST][int(room[room > 0].sum()) :]
    return [unit for unit in free if unit.name not in waiting]
