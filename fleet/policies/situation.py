"""What a policy is told about the fleet. It is plain data, so that it can travel to the optimiser pool.

Times are seconds since the epoch, and posts are numbered as in `Geography`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import StrEnum

from fleet.facts.exceptions import Exceptions
from fleet.learning.beliefs import Beliefs
from fleet.policies.move_budget import Budget
from fleet.values import NO_POST, Point


class Trigger(StrEnum):
    """Why the policy is asked. Where several apply, it is told the one that stands first here."""

    BOUNDARY = "boundary"
    """A period began, or the region, policy or plan changed."""
    CHANGED = "changed"
    """A post, a hospital or a road was closed, opened or otherwise changed for the day."""
    LEFT = "left"
    """A unit is no longer free."""
    FREED = "freed"
    """A free unit needs a post."""
    DECLINED = "declined"
    """A move was declined or has fallen through, so the next best may be worth making."""
    REVIEW = "review"
    """Some minutes passed, or an advice was ignored."""


@dataclass(slots=True)
class FreeUnit:
    name: str
    position: Point
    """Where it is estimated to be."""
    post: int
    """The post that it holds, is driving to or is assumed to take."""
    home: int = NO_POST
    capabilities: tuple[str, ...] = ()
    shift_end: float | None = None
    moves: tuple[tuple[float, int], ...] = ()
    """Its moves within the last SHIFT_MINUTES, oldest first: when, and from which post."""
    pinned: bool = False
    """It may not be moved: its shift is ending, an advice for it stands or was declined, or a rule spares it."""
    must_leave: int = NO_POST
    """The post that has no room for it any more. It then counts as having none."""


@dataclass(slots=True)
class BusyUnit:
    name: str
    status: str
    """dispatched, en_route, on_scene, transporting, at_hospital or on_break."""
    since: float
    """When it took that status."""
    destination: Point
    """Where this stage happens or ends: the scene, or the hospital."""
    arrives: float
    """When it is expected there, or when it got there."""
    home: int = NO_POST
    capabilities: tuple[str, ...] = ()
    shift_end: float | None = None


@dataclass(slots=True, frozen=True)
class Situation:
    time: float
    period: int
    trigger: Trigger
    free: Sequence[FreeUnit]
    """In order of name. The posts have room for all that have none."""
    busy: Sequence[BusyUnit]
    """In order of name. A unit that is held for a call counts as dispatched."""
    budget: Budget
    """Moves that are advised and not yet made count as spent."""
    reserved: tuple[int, ...] = ()
    """The posts of held units, which keep their room until they are dispatched."""
    planned_change: bool = False
    """A saved plan is taking over, so every unit may move, however lately it moved. Only the engine sets this."""
    exceptions: Exceptions = field(default_factory=Exceptions)
    beliefs: Beliefs = field(default_factory=Beliefs)
    """With these two, an optimiser of the pool brings its own geography up to date."""
