"""The client of a runtime in this process, as in `moveup serve --feeds` and the demo."""

import asyncio
from collections.abc import AsyncGenerator, Awaitable
from typing import TypeVar

from fleet.errors import EventError, InputError
from fleet.messages.events import AnyEvent
from moveup.clients.protocol import AdviceFields, Events, Refusal, Reply, ServiceError
from streams.runtime import Conflict, Runtime, Unavailable

Result = TypeVar("Result")
_WAIT_SECONDS = 5


class EmbeddedClient:
    def __init__(self, runtime: Runtime, region: str) -> None:
        if region not in runtime.regions:
            raise InputError(f"The feeds are for the region {region!a}, but this serves {', '.join(runtime.regions)}.")
        self._runtime, self._region = runtime, region

    async def send(self, events: Events) -> list[Refusal]:
        parsed: dict[int, AnyEvent] = {}
        refusals = []
        for item, event in enumerate(events):
            try:
                parsed[item] = self._runtime.parse(event)
            except EventError as error:
                refusals.append(Refusal(item, error.field, error.cause))
        while parsed:
            try:
                await _served(self._runtime.take(list(parsed.values())))
                break
            except Conflict as conflict:
                refusals.append(Refusal(item := list(parsed)[conflict.item], conflict.field, conflict.cause))
                del parsed[item]
        return refusals

    async def exchange(self, events: Events) -> Reply:
        answers = await _served(self._runtime.submit([self._runtime.parse(sent) for sent in events], wait=True))
        return Reply(answers.advice, answers.receipts)

    async def last_seq(self) -> int:
        return self._runtime.last_seq(self._region)

    async def advice(self, after: int) -> AsyncGenerator[AdviceFields, None]:
        while True:
            if not await self._runtime.wait_for_advice(self._region, after, _WAIT_SECONDS):
                continue
            given = await _served(self._runtime.advice(self._region, after))
            for advice in given:
                after = advice.seq
                yield advice.model_dump(mode="json")
            if not given:  # the advice is older than memory, and has yet to reach the database
                await asyncio.sleep(_WAIT_SECONDS)

    async def aclose(self) -> None:
        """The runtime belongs to whoever started it."""


async def _served(request: Awaitable[Result]) -> Result:
    try:
        return await request
    except Unavailable as error:
        raise ServiceError(str(error)) from error
