"""Getting events to moveup: calls and statuses from the stored outbox, and each unit's newest fix from memory."""

import asyncio
from contextlib import suppress
from itertools import islice

from fleet.feeds.content_ids import EventFields, identified
from fleet.feeds.rows.row import Change
from moveup.clients.protocol import Client
from moveup.connectors.health import SERVICE, Health
from moveup.connectors.retries import Away, until_it_works
from moveup.connectors.set_aside import SetAside
from moveup.connectors.state import State

_MOST_EVENTS = 400
"""Of each of the two kinds in one request, which keeps it under the API's limits."""
_FIX_SECONDS = 0.5
"""Fixes are gathered for this long. Anything else is sent at once."""
_IDLE_SECONDS = 10
_MENDABLE = ("region", "time")
"""A refusal for one of these means that the service lacks the region or that the clocks differ, not a bad event."""


class Delivery:
    def __init__(self, region: str, service: Client, state: State, health: Health, set_aside: SetAside) -> None:
        self._region, self._service, self._state = region, service, state
        self._health, self._set_aside = health, set_aside
        self._part = health.part(SERVICE)
        self._fixes: dict[str, tuple[Change, str]] = {}
        self._stored = asyncio.Event()
        health.waiting.set_function(lambda: state.waiting)

    def wake(self) -> None:
        """Says that the outbox has grown."""
        self._stored.set()

    def offer_fix(self, fix: Change, source: str) -> None:
        waiting = self._fixes.get(fix["unit"])
        if waiting is None or fix["time"] >= waiting[0]["time"]:
            self._fixes[fix["unit"]] = fix, source

    async def run(self) -> None:
        while True:
            await until_it_works(self._send, self._part, 0.25, 5)
            self._part.works()
            await self._until_due()

    async def _until_due(self) -> None:
        """With nothing to send it still ends now and then, so that readiness shows whether moveup is there."""
        self._stored.clear()
        if self._state.waiting or len(self._fixes) >= _MOST_EVENTS:
            return await asyncio.sleep(0)
        for _ in range(round(_IDLE_SECONDS / _FIX_SECONDS)):
            with suppress(TimeoutError):
                async with asyncio.timeout(_FIX_SECONDS):
                    await self._stored.wait()
            if self._state.waiting or self._fixes:
                return None
        return None

    async def _send(self) -> None:
        stored, fixes = self._state.oldest_events(_MOST_EVENTS), dict(islice(self._fixes.items(), _MOST_EVENTS))
        # Fixes go first, so that the advice for a call rests on them.
        events: list[EventFields] = [identified(fix, self._region, source) for fix, source in fixes.values()]
        numbers = dict(enumerate(stored, len(events)))
        events += stored.values()

        refusals = await self._service.send(events)

        mendable = [refusal for refusal in refusals if refusal.field in _MENDABLE]
        for item, field, cause in refusals:
            if field not in _MENDABLE:
                self._set_aside.add(SERVICE, f"{field}: {cause}" if field else cause, events[item])
        for refusal in mendable:
            numbers.pop(refusal.item, None)
        if numbers:
            self._state.remove_events(numbers.values())
        for unit, sent in fixes.items():
            if (newest := self._fixes.pop(unit)) is not sent:
                self._fixes[unit] = newest  # at the back, so that every unit has its turn
        self._health.delivered.inc(len(events) - len(refusals))
        if mendable:
            raise Away(f"the events wait, as the service refuses their {mendable[0].field}: {mendable[0].cause}")
