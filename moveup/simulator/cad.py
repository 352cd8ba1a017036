"""The dispatch system's end of the line: it stamps events, sends them, and keeps the advice that still stands."""

from collections import Counter
from datetime import UTC, datetime
from typing import Any

from pydantic_core import to_jsonable_python

from fleet.errors import InputError
from fleet.messages.advice import AnyAdvice
from moveup.clients.protocol import Transport


def stamp(time: float) -> str:
    """ISO 8601, in half the time that `isoformat` takes."""
    text: str = to_jsonable_python(datetime.fromtimestamp(time, UTC))
    return text


class Cad:
    def __init__(self, transport: Transport | None, region: str, start: float) -> None:
        self.events = 0
        self.advice: Counter[str] = Counter()
        self.last_sent = start
        self._transport = transport
        self._region = region
        self._stamp = stamp(start)
        self._prefix = f"sim-{int(start):x}-"
        self._standing: dict[str, AnyAdvice] = {}

    def send(self, now: float, *events: dict[str, Any]) -> None:
        if self._transport is None:
            self.last_sent = now
            return
        if now != self.last_sent:
            self.last_sent, self._stamp = now, stamp(now)
        for event in events:
            self.events += 1
            event["id"] = f"{self._prefix}{self.events}"
            event["region"] = self._region
            event["time"] = self._stamp
            event["sequence"] = self.events
        reply = self._transport.send(events)
        for receipt in reply.receipts:
            if receipt.outcome in ("stale", "rejected"):  # a repeat is a transport's second try
                raise InputError(
                    f"event {receipt.event_id} of {self._stamp} came back as {receipt.outcome}"
                    f"{f' ({receipt.cause})' if receipt.cause else ''}. The simulator needs an engine to itself, "
                    "with the same region and --clock events"
                )
        for advice in reply.advice:
            self.advice[advice.type] += 1
            if advice.replaces:
                self._standing.pop(advice.replaces, None)
            self._standing[advice.id] = advice

    def next_advice(self) -> AnyAdvice | None:
        """The oldest that is neither followed nor replaced."""
        return self._standing.pop(next(iter(self._standing))) if self._standing else None
