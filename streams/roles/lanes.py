"""Working off each partition's messages in order, while a slow partition holds up no other."""

import asyncio
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from faust.types import TP, EventT

MOST_WAITING = 5000
"""In one lane. Beyond that, no more is fetched for any."""

Events = list[EventT[bytes]]


class Lanes:
    def __init__(
        self, work: Callable[[Events], Awaitable[None]], spawn: Callable[[Coroutine[Any, Any, None]], None], most: int
    ) -> None:
        self._work, self._spawn, self._most = work, spawn, most
        self._lanes: dict[TP, asyncio.Queue[EventT[bytes]]] = {}

    async def add(self, events: Events) -> None:
        for event in events:
            if (place := event.message.tp) not in self._lanes:
                self._lanes[place] = asyncio.Queue(MOST_WAITING)
                self._spawn(self._work_off(self._lanes[place]))
            await self._lanes[place].put(event)

    async def _work_off(self, lane: asyncio.Queue[EventT[bytes]]) -> None:
        while True:
            first = await lane.get()
            await self._work([first, *(lane.get_nowait() for _ in range(min(lane.qsize(), self._most - 1)))])
