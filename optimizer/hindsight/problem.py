"""Known calls and a fleet, checked and put in order of time."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from optimizer.arguments import array, one_or_array, whole
from optimizer.compiled import Bools, Floats, Ints

UNSERVED = -1

_ROUNDING_MINUTES = 1e-7


@dataclass(frozen=True)
class Choices:
    """For each call: the type of unit that serves it or UNSERVED, the post that it leaves, the post it returns to."""

    unit_type: Ints
    from_post: Ints
    to_post: Ints

    @classmethod
    def none(cls, calls: int) -> Self:
        """No call is served yet."""
        return cls(np.full(calls, UNSERVED), np.full(calls, UNSERVED), np.full(calls, UNSERVED))

    @property
    def served(self) -> Ints:
        return np.flatnonzero(self.unit_type != UNSERVED)


@dataclass(frozen=True)
class Problem:
    """Calls are numbered by time here; `order` holds the number that the user knows each by."""

    order: Ints
    times: Floats
    out_minutes: Floats
    """Calls × posts."""
    reaches: Bools
    service_minutes: Floats
    """Types × calls."""
    return_minutes: Floats
    penalty: Floats
    units: Ints
    """By type."""
    capacity: Ints

    @classmethod
    def checked(
        cls,
        minutes: ArrayLike,
        call_times: ArrayLike,
        service_minutes: ArrayLike,
        units: ArrayLike,
        radius: ArrayLike | None,
        return_minutes: ArrayLike | None,
        capacity: ArrayLike | None,
        penalty: ArrayLike,
    ) -> Self:
        """Refuse bad arrays. No request is impossible, since any call may go unserved."""
        times = array("call_times", call_times, {"calls": None}, least=-np.inf, empty=True)
        calls = len(times)
        out = array("minutes", minutes, {"calls": calls, "posts": None}, infinite=True, empty=not calls)
        posts = out.shape[1]
        back = out
        if return_minutes is not None:
            back = array("return_minutes", return_minutes, {"calls": calls, "posts": posts}, infinite=True, empty=True)
        fleet = whole("units", array("units", units, {"types": None} if np.iterable(units) else {})).reshape(-1)
        service = one_or_array("service_minutes", service_minutes, {"types": len(fleet), "calls": calls})
        reach = one_or_array("radius", np.inf if radius is None else radius, {"calls": calls}, infinite=True)
        room = one_or_array("capacity", np.inf if capacity is None else capacity, {"posts": posts}, infinite=True)
        places = whole("capacity", np.minimum(room, fleet.sum()))
        price = one_or_array("penalty", penalty, {"calls": calls})

        can_return = np.isfinite(back).any(axis=1, keepdims=True)
        reaches = (out <= reach[:, None]) & np.isfinite(out) & (room > 0) & can_return
        order = np.argsort(times, kind="stable")
        back = np.where(room > 0, back, np.inf)
        return cls(
            order, times[order], out[order], reaches[order], service[:, order], back[order], price[order], fleet, places
        )

    @property
    def posts(self) -> int:
        return len(self.capacity)

    def back_at(self, unit_type: ArrayLike, call: ArrayLike, from_post: ArrayLike, to_post: ArrayLike) -> Floats:
        """When a unit is back at a post. The arguments are indices that broadcast together."""
        kind, job, left, reached = (np.asarray(index) for index in (unit_type, call, from_post, to_post))
        away = self.out_minutes[job, left] + self.service_minutes[kind, job] + self.return_minutes[job, reached]
        back: Floats = self.times[job] + away
        return back

    def next_call(self, unit_type: ArrayLike, call: ArrayLike, from_post: ArrayLike, to_post: ArrayLike) -> Ints:
        """The first call that finds that unit back. Even a job of no length keeps it from calls of the same instant."""
        back = self.back_at(unit_type, call, from_post, to_post)
        later = np.searchsorted(self.times, self.times[np.asarray(call)], side="right")
        first: Ints = np.maximum(np.searchsorted(self.times, back - _ROUNDING_MINUTES), later)
        return first

    def driving_minutes(self, choices: Choices) -> float:
        """Out and back, over the calls served."""
        calls = choices.served
        out, back = (
            self.out_minutes[calls, choices.from_post[calls]],
            self.return_minutes[calls, choices.to_post[calls]],
        )
        return float(out.sum() + back.sum())

    def cost(self, choices: Choices) -> float:
        """The driving and the penalties."""
        return self.driving_minutes(choices) + float(self.penalty[choices.unit_type == UNSERVED].sum())

    def cost_with_endless_units(self) -> float:
        """A bound that needs no solver: each call has a unit at its nearest post."""
        out = self.out_minutes.min(axis=1, where=self.reaches, initial=np.inf)
        return float(np.minimum(out + self.return_minutes.min(axis=1, initial=np.inf), self.penalty).sum())
