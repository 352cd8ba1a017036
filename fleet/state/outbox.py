"""Where a concern puts its advice, and what it has to tell the others, for one journal entry."""

import math
from collections.abc import Iterable
from datetime import datetime
from hashlib import blake2b
from typing import TypedDict

from fleet.messages.advice import AnyAdvice, WithdrawnAdvice
from fleet.state.fleet import Fleet
from fleet.state.memory import Said

NEVER = math.inf
"""The next look of a rule that waits for nothing."""


def next_look(times: Iterable[float], now: float) -> float:
    """The first of these times that is still to come."""
    look = NEVER
    for time in times:
        if now < time < look:
            look = time
    return look


class Heading(TypedDict):
    id: str
    seq: int
    region: str
    time: datetime
    cause: str


class Outbox:
    __slots__ = ("_cause", "_fleet", "_said", "advice", "told")

    def __init__(self, fleet: Fleet, said: Said, cause: str) -> None:
        self._fleet, self._said, self._cause = fleet, said, cause
        self.advice: list[AnyAdvice] = []
        self.told: list[object] = []

    def heading(self) -> Heading:
        """For the next advice. Its id takes in the cause, so that a journal begun afresh does not reuse old ids."""
        fleet, cause = self._fleet, self._cause
        seq = self._said.seq = self._said.seq + 1
        mark = blake2b(f"{fleet.region.name}\n{cause}\n{fleet.now!r}".encode(), digest_size=6).hexdigest()
        time = fleet.geography.calendar.local(fleet.now)
        return {"id": f"a{seq}-{mark}", "seq": seq, "region": fleet.region.name, "time": time, "cause": cause}

    def tell(self, change: object) -> None:
        """The fold hands it to those who listen, once the teller has returned."""
        self.told.append(change)

    def take_told(self) -> list[object]:
        told, self.told = self.told, []
        return told

    def go_past(self, seq: int) -> None:
        """Advice up to this number was said, though the journal no longer shows it."""
        self._said.seq = max(self._said.seq, seq)

    def withdraw(self, advice_id: str, reason: str) -> None:
        self.advice.append(WithdrawnAdvice(**self.heading(), replaces=advice_id, reason=reason))

    def withdraw_at_next_look(self, advice_id: str, reason: str) -> None:
        """For advice that an event has overtaken. A late event draws no advice of its own."""
        self._said.overtaken.append((advice_id, reason))

    def withdraw_overtaken(self) -> None:
        while self._said.overtaken:
            self.withdraw(*self._said.overtaken.pop(0))
