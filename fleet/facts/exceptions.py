"""Today's exceptions: the posts, hospitals and roads that are not as the region describes them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from fleet.geography import Geography
from fleet.messages.events import ExceptionEvent
from fleet.travel.model import Closure


@dataclass(slots=True, frozen=True)
class Exceptions:
    """Those that are in force at one time, as plain data. Posts and hospitals are named by id."""

    capacities: dict[str, int] = field(default_factory=dict)
    diverting: tuple[str, ...] = ()
    wait_minutes: dict[str, float] = field(default_factory=dict)
    """How long a unit waits at each hospital that has reported it."""
    roads: tuple[Closure, ...] = ()

    @classmethod
    def of(cls, events: Iterable[ExceptionEvent]) -> "Exceptions":
        """What these events add up to. Each must be in force."""
        capacities, diverting, wait_minutes, roads = {}, [], {}, []
        for event in events:
            if event.type == "road":
                roads.append(Closure(event.lat or 0.0, event.lon or 0.0, event.radius_m or 0.0, event.factor))
            elif event.type == "post":
                capacities[event.post] = event.capacity or 0
            else:
                if event.diverting:
                    diverting.append(event.hospital)
                if event.wait_minutes is not None:
                    wait_minutes[event.hospital] = event.wait_minutes
        return cls(capacities, tuple(diverting), wait_minutes, tuple(roads))

    def apply_to(self, geography: Geography) -> None:
        """Lay these over the region, in place of any earlier ones."""
        geography.set_closures(self.roads)
        geography.set_capacity(self.capacities)
        geography.set_diverting(self.diverting)


def ends_at(event: ExceptionEvent) -> float:
    """When the event's effect is over. One that only ends an earlier exception has none from the start."""
    if event.type == "post":
        has_effect = event.capacity is not None
    elif event.type == "hospital":
        has_effect = bool(event.diverting) or event.wait_minutes is not None
    else:
        has_effect = event.factor != 1
    if not has_effect:
        return event.time.timestamp()
    return event.until.timestamp() if event.until else math.inf


def unknown_subject(event: ExceptionEvent, geography: Geography) -> str | None:
    """Why the event is about nothing that the region has."""
    if event.type == "post" and event.post not in geography.post_index:
        return f"the region has no post {event.post!r}; use an id from its posts.csv"
    if event.type == "hospital" and not geography.hospital_id(event.hospital):
        return f"the region has no hospital {event.hospital!r}; use an id or a name from its hospitals.csv"
    return None


def subject_of(event: ExceptionEvent) -> str:
    """The id of its post, hospital or road."""
    return event.post if event.type == "post" else event.hospital if event.type == "hospital" else event.road_id


def facts_in(event: ExceptionEvent) -> dict[str, ExceptionEvent]:
    """By a name for each. A hospital's diversion and its wait are two, and an event that gives neither ends both."""
    key = f"{event.type} {subject_of(event)}"
    if event.type != "hospital":
        return {key: event}
    others = {"diverting": "wait_minutes", "wait_minutes": "diverting"}
    given = [name for name in others if name in event.model_fields_set] or others
    return {f"{key} {name}": event.model_copy(update={others[name]: None}) for name in given}
