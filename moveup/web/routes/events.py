"""What changes a region: events and a plan."""

import json
import logging
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Header, Query, Request
from pydantic import Field

from fleet.errors import EventError
from fleet.facts.reported import REMEMBERED_SECONDS
from fleet.messages.advice import Advice, Answer, Receipt
from fleet.messages.events import AnyEvent
from fleet.region.plans import PLAN
from moveup.web import limits
from moveup.web.access import Decidable, Known, permitted, require_somewhere
from moveup.web.body import read_as, read_json
from moveup.web.description import EVENTS_BODY, PLAN_BODY
from moveup.web.problems import BadInput, Fault, bad_input, documented
from moveup.web.service import Served
from moveup.web.tokens import Caller, Right
from storage.rows import DeadLetter
from streams.folding.entries import RESENT_HEADER, http_letter
from streams.runtime import Answers, Runtime, Unavailable, arrival

log = logging.getLogger(__name__)

router = APIRouter(prefix="/v1", tags=["Send"], responses=documented(401, 403, 408, 413, 422, 503))

Wait = Annotated[bool, Query(description="Answer only once they are handled, with receipts and advice.")]
Partial = Annotated[bool, Query(description="Take the good events of a list, and set the bad ones aside.")]
Resent = Annotated[str | None, Header(alias=RESENT_HEADER, include_in_schema=False)]


class Accepted(Answer):
    accepted: int
    """How many events were taken, repeats included."""
    warning: str | None = Field(default=None, exclude_if=lambda warning: warning is None)
    """Present if the wall clock makes some of them too old to be applied."""
    refused: list[Fault] | None = Field(default=None, exclude_if=lambda refused: refused is None)
    """With `partial`: every item that was set aside, and why."""


class Answered(Accepted):
    receipts: list[Receipt]
    """One for each event that was taken, in order."""
    advice: list[Advice]
    """All that the events drew, oldest first."""


class Activated(Answer):
    plan: str = Field(examples=["table-1"])


@router.post("/events", status_code=202, openapi_extra=EVENTS_BODY, response_description="The events are durable.")
async def send_events(
    request: Request,
    service: Served,
    caller: Known,
    wait: Wait = False,
    partial: Partial = False,
    resent: Resent = None,
) -> Answered | Accepted:
    """Takes one event or a list, in order. A repeated id is ignored, so after a 503 or no answer, send it all again.

    One bad event refuses the whole list, unless `partial` is set. What is refused is kept as a dead letter.
    """
    require_somewhere(caller, Right.FEED, Right.DECIDE)
    runtime, body = service.runtime, await read_json(request)
    items = body if isinstance(body, list) else [body]
    events, faults = await _sorted_out(items, runtime, caller, wait)
    if faults and not partial:
        if resent is None:
            await _keep_refused_request(body, items, faults, runtime, caller)
        raise BadInput(list(faults.values()))
    if faults:
        letters = (_letter(items[n], [items[n]], fault, runtime, caller) for n, fault in faults.items())
        await runtime.set_aside(list(filter(None, letters)))
    answers = await runtime.take(events, wait) if events else Answers()
    taken = Accepted(
        accepted=len(events),
        warning=_too_old(events, arrival(runtime.options)),
        refused=list(faults.values()) if partial else None,
    )
    return Answered(**dict(taken), receipts=answers.receipts, advice=answers.advice) if wait else taken


@router.post("/regions/{name}/plan", status_code=202, openapi_extra=PLAN_BODY, responses=documented(404))
async def activate_plan(request: Request, service: Served, region: Decidable) -> Activated:
    """Switches the region to a saved plan and its policy. A plan that does not fit the region is refused."""
    plan = await read_as(PLAN, request)
    await service.runtime.activate(region.name, plan)
    return Activated(plan=plan.id)


async def _sorted_out(
    items: list[Any], runtime: Runtime, caller: Caller, wait: bool
) -> tuple[list[AnyEvent], dict[int, Fault]]:
    """The good events, and the fault of each other item by its place in the list."""
    if len(items) > limits.BATCH_EVENTS:
        raise bad_input(f"a list may hold {limits.BATCH_EVENTS:,} events, and this has {len(items):,}")
    events, faults = {}, {}
    for place, item in enumerate(items):
        try:
            if not isinstance(item, dict):
                raise EventError("an event is a JSON object")
            events[place] = permitted(caller, runtime.parse(item))
        except EventError as error:
            faults[place] = Fault(item=place, field=error.field, cause=error.cause)
    places = list(events)
    # A caller that waits reads of a reused id in its receipt.
    for conflict in [] if wait else await runtime.conflicts(list(events.values())):
        place = places[conflict.item]
        faults[place] = Fault(item=place, field=conflict.field, cause=conflict.cause)
        del events[place]
    return list(events.values()), dict(sorted(faults.items()))


async def _keep_refused_request(
    body: Any, items: list[Any], faults: dict[int, Fault], runtime: Runtime, caller: Caller
) -> None:
    """Keep it whole, because its good events were not taken either."""
    cause = "; ".join(map(str, list(faults.values())[: limits.ERRORS_NAMED]))
    if len(items) > 1:
        cause = f"all {len(items):,} events of the list were refused for {len(faults):,} of them: {cause}"
    try:
        if letter := _letter(body, items, cause, runtime, caller):
            await runtime.set_aside([letter])
    except Unavailable as error:  # the sender must still hear what is wrong, and it has not been acknowledged
        log.warning("A refused request could not be kept as a dead letter: %s", error)


def _letter(sent: Any, items: list[Any], cause: Fault | str, runtime: Runtime, caller: Caller) -> DeadLetter | None:
    """None unless the caller may feed every region that the items name, since an operator may send a letter again."""
    named = (str(item.get("region")) for item in items if isinstance(item, dict))
    regions = {name for name in named if name in runtime.regions}
    feeds = [caller.may(Right.FEED, name) for name in regions or runtime.regions]
    if not (all(feeds) if regions else any(feeds)):
        return None
    payload = json.dumps(sent, ensure_ascii=False, separators=(",", ":")).encode()
    return http_letter(regions.pop() if len(regions) == 1 else "", payload, str(cause))


def _too_old(events: list[AnyEvent], now: datetime | None) -> str | None:
    """A sender that asks for no receipts would otherwise see only 202s and a region that stays empty."""
    stale = sum((now - event.time).total_seconds() > REMEMBERED_SECONDS for event in events) if now else 0
    if not stale:
        return None
    return (
        f"events over 24 hours old are stored and not applied, and this request has {stale}; "
        "send the present time, or start the service with --clock events to play the past"
    )
