"""Telling which advised moves were followed."""

from dataclasses import dataclass

from fleet.messages.advice import AnyAdvice, Move
from fleet.region.model import Region
from fleet.travel.earth import great_circle_km
from fleet.values import Point
from moveup.pilot.figures import Moves

AT_POST_KM = 0.3
_START_SECONDS = 600
"""The time that a crew has to set off."""
_SLOWEST_PACE = 1.5
_NEARER_KM = 0.5


@dataclass
class _Open:
    move: Move
    tally: Moves
    advised: float
    first_km: float | None = None
    is_nearing: bool = False
    """Its fixes show the unit on its way."""

    @property
    def due(self) -> float:
        return self.advised + _START_SECONDS + 60 * _SLOWEST_PACE * self.move.minutes


class MoveTally:
    """A move is followed if the unit reports that post, or comes to it, in the time that the move should take."""

    def __init__(self, region: Region) -> None:
        self._posts = {post.id: (post.lat, post.lon) for post in region.posts}
        self._between, self._after = Moves(name="between posts"), Moves(name="after a job")
        self._open: dict[str, _Open] = {}
        self._now = 0.0

    def advise(self, advice: AnyAdvice) -> None:
        time = advice.time.timestamp()
        for move in advice.moves if advice.type == "moves" else ():
            if (earlier := self._open.get(move.unit)) and earlier.move.to_post == move.to_post and time < earlier.due:
                continue
            self._cut_short(move.unit, time)
            self._open[move.unit] = _Open(move, self._between if move.from_post else self._after, time)

    def observe(self, time: float, unit: str, post: str | None, position: Point | None, *, is_free: bool) -> None:
        """`post` and `position` are None unless the unit has just reported them."""
        self._now = time
        if (pending := self._open.get(unit)) is None:
            return
        if time > pending.due or not is_free:
            self._cut_short(unit, time)
        elif post == pending.move.to_post or (position and self._has_come(pending, position)):
            self._open.pop(unit).tally.followed += 1
        elif post and post != pending.move.from_post:
            self._open.pop(unit).tally.ignored += 1

    def figures(self) -> list[Moves]:
        for unit in list(self._open):
            self._cut_short(unit, self._now)
        for tally in (self._between, self._after):
            told = tally.followed + tally.ignored
            tally.advised, tally.followed_share = told + tally.overtaken, tally.followed / told if told else None
        return [self._between, self._after]

    def _has_come(self, pending: _Open, position: Point) -> bool:
        if (post := self._posts.get(pending.move.to_post)) is None:
            return False
        km = great_circle_km(*position, *post)
        pending.first_km = km if pending.first_km is None else pending.first_km
        pending.is_nearing = km < pending.first_km - _NEARER_KM
        return km <= AT_POST_KM

    def _cut_short(self, unit: str, time: float) -> None:
        if pending := self._open.pop(unit, None):
            if time > pending.due or (time > pending.advised + _START_SECONDS and not pending.is_nearing):
                pending.tally.ignored += 1
            else:
                pending.tally.overtaken += 1
