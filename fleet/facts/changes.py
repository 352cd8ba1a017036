"""What the merge says has changed."""

from dataclasses import dataclass
from typing import Literal

from fleet.facts.calls import Call
from fleet.facts.units import Duty, Unit
from fleet.messages.events import StatusEvent
from fleet.values import Point


@dataclass(slots=True)
class Sighting:
    """What a status event says about where one of our units is, which may be nothing."""

    event: StatusEvent
    earlier: tuple[Point, float] | None
    """Where it was last known to be, and when."""
    is_believed: bool
    """The event's position is now the unit's."""
    is_passed_over: bool
    """The event's position cannot be right. One that was merely overtaken by a newer is neither."""

    @property
    def is_from_tracker(self) -> bool:
        return self.event.lat is not None and self.event.status is None and self.event.post is None


@dataclass(slots=True)
class UnitReported:
    unit: Unit
    before: Duty
    """As reported, and none for a guest."""
    time: float
    is_progress: bool = False
    sighting: Sighting | None = None


@dataclass(slots=True)
class UnitJoined:
    """It has only now a crew, to which the roster may give the capabilities that these calls need."""

    call_ids: list[str]


@dataclass(slots=True)
class TraitsChanged:
    """A unit's capabilities or shift end changed, or it became possible or impossible to tell where it is."""

    unit: Unit
    shift_end_before: float | None


@dataclass(slots=True)
class CallReported:
    call: Call
    is_new: bool


@dataclass(slots=True)
class CallChanged:
    call_id: str
    is_revised: bool = False
    """What its reports say has changed, and not only its units."""


@dataclass(slots=True)
class BadStamp:
    """A time could not be believed."""

    kind: Literal["received_at", "stale call", "wild stamp"]


class ConditionsChanged:
    """A post, a hospital or a road was closed, opened or otherwise changed for the day."""


class Progress:
    """A crew got on with its call, which changes nothing for the others unless something waits."""


class News:
    """The rules must look now. After a tick, a resend and most position fixes, they need not."""
