"""The client of a service's HTTP API."""

import asyncio
from collections.abc import AsyncGenerator, Mapping
from typing import Any, TypeVar
from urllib.parse import quote

import httpx
from pydantic import Field, ValidationError
from tenacity import AsyncRetrying, retry_if_exception, stop_after_delay, wait_exponential

from fleet.errors import InputError
from fleet.messages.advice import Advice, Answer, Receipt
from fleet.region.plans import AnyPlan
from moveup.clients.protocol import AdviceFields, Events, Refusal, Reply, ServiceError

Shape = TypeVar("Shape", bound=Answer)
_ANSWER_SECONDS = 60
_HANDLING_SECONDS = 120
"""A service that has just been installed compiles its search during its first answer."""
_LOOK_SECONDS = 0.25
_PASSING = (429, 502, 503, 504)
_NO_SERVICE = "Give the address that `moveup serve` prints, such as http://127.0.0.1:8000."

# The remedy for each status. None stands for a request that may have arrived, but got no answer.
_Remedies = Mapping[int | None, str]
_TO_READ: _Remedies = {
    **dict.fromkeys((None, *_PASSING), "See the service's log, and try again once it is ready."),
    **dict.fromkeys((401, 403), "Set MOVEUP_TOKEN to a token that may read this region."),
    404: f"Check that the service runs this region, under the same name. {_NO_SERVICE}",
}
_TO_FEED: _Remedies = {
    **_TO_READ,
    **dict.fromkeys((401, 403), "Set MOVEUP_TOKEN to a token that may feed this region."),
    404: _NO_SERVICE,
    422: "The service must have the same region and, to play a log, run with --clock events.",
}
_TO_DECIDE: _Remedies = {
    **_TO_READ,
    **dict.fromkeys((401, 403), "Set MOVEUP_TOKEN to a token that may decide for this region."),
    None: "It may or may not have switched. The folder is unchanged. Run this again; that is safe.",
    422: "The service's copy of the region differs from this folder; restart it with this one.",
}


class _Fault(Answer):
    item: int
    field: str | None = None
    cause: str


class _Taken(Answer):
    accepted: int
    refused: list[_Fault] = Field(default_factory=list)


class _Answered(Answer):
    receipts: list[Receipt] = Field(min_length=1)
    advice: list[Advice]


class _Page(Answer):
    items: list[AdviceFields]
    next: int


class _Activated(Answer):
    plan: str


class _Problem(Answer):
    detail: str


class HttpClient:
    """Only `resend` needs no `region`, as each letter names its own."""

    def __init__(self, url: str, region: str = "", token: str | None = None, patience_seconds: float = 60) -> None:
        address = _address(url)
        if token and not (token.isascii() and token.isprintable() and " " not in token):
            raise InputError("MOVEUP_TOKEN holds a space or a character that no token has. Set it to the token alone.")
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        self._http = httpx.AsyncClient(base_url=address, headers=headers, timeout=_ANSWER_SECONDS)
        self._shown = address.copy_with(userinfo=b"", query=None)
        self._region_path = f"/v1/regions/{quote(region, safe='')}"
        self._patience_seconds = patience_seconds
        self._has_answered = False

    async def send(self, events: Events) -> list[Refusal]:
        request = self._http.build_request("POST", "/v1/events", params={"partial": "true"}, json=list(events))
        taken = await self._ask(request, _Taken, "the events", _TO_FEED)
        return [Refusal(fault.item, fault.field, fault.cause) for fault in taken.refused]

    async def exchange(self, events: Events) -> Reply:
        """Rides out a restart for `patience_seconds`. A service that has never answered is given up at once."""
        retrying = AsyncRetrying(
            retry=retry_if_exception(self._may_pass),
            stop=stop_after_delay(self._patience_seconds),
            wait=wait_exponential(0.1, max=2),
            reraise=True,
        )
        answered: _Answered = await retrying(self._handled, json=list(events))
        return Reply(answered.advice, answered.receipts)

    async def resend(self, payload: bytes) -> list[Receipt]:
        """The bytes of a dead letter. If they are refused again, the service makes no second letter of them."""
        from streams.folding.entries import RESENT_HEADER

        return (await self._handled(content=payload, headers={RESENT_HEADER: "1"})).receipts

    async def activate(self, plan: AnyPlan) -> None:
        path, body = f"{self._region_path}/plan", plan.model_dump(mode="json")
        request = self._http.build_request("POST", path, json=body, timeout=_HANDLING_SECONDS)
        await self._ask(request, _Activated, plan.id, _TO_DECIDE)

    async def last_seq(self) -> int:
        return (await self._page("now")).next

    async def advice(self, after: int) -> AsyncGenerator[AdviceFields, None]:
        while True:
            page = await self._page(after)
            for advice in page.items:
                yield advice
            after = page.next
            if not page.items:
                await asyncio.sleep(_LOOK_SECONDS)

    async def aclose(self) -> None:
        await self._http.aclose()

    async def _handled(self, **body: Any) -> _Answered:
        request = self._http.build_request("POST", "/v1/events?wait=true", timeout=_HANDLING_SECONDS, **body)
        return await self._ask(request, _Answered, "the events", _TO_FEED)

    async def _page(self, after: int | str) -> _Page:
        request = self._http.build_request("GET", f"{self._region_path}/advice", params={"after": after})
        return await self._ask(request, _Page, "to give advice", _TO_READ)

    async def _ask(self, request: httpx.Request, shape: type[Shape], what: str, remedies: _Remedies) -> Shape:
        try:
            response = await self._http.send(request)
        except httpx.RequestError as error:
            cause = str(error) or type(error).__name__
            if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
                remedy = _TO_READ[None] if self._has_answered else _NO_SERVICE
                raise ServiceError(f"{self._shown} cannot be reached ({cause}). {remedy}") from error
            raise ServiceError(f"{self._shown} gave no answer ({cause}). {remedies[None]}") from error
        self._has_answered = True
        if not response.is_success:
            remedy = remedies.get(response.status_code, _NO_SERVICE)
            raise ServiceError(f"{self._shown} refuses {what} ({refusal_cause(response)}). {remedy}", response)
        try:
            return shape.model_validate_json(response.content)
        except ValidationError as error:
            raise ServiceError(f"{self._shown} does not answer as moveup does. {_NO_SERVICE}", response) from error

    def _may_pass(self, error: BaseException) -> bool:
        if not isinstance(error, ServiceError):
            return False
        return self._has_answered if error.response is None else error.response.status_code in _PASSING


def _address(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL as error:
        raise InputError(f"--url cannot be read ({error}). {_NO_SERVICE}") from error
    if address.scheme not in ("http", "https") or not address.host:
        raise InputError(f"--url must begin with http:// or https://. {_NO_SERVICE}")
    return address


def refusal_cause(response: httpx.Response) -> str:
    try:
        detail = _Problem.model_validate_json(response.content).detail
    except ValidationError:
        detail = response.reason_phrase
    return f"{response.status_code}: {''.join(filter(str.isprintable, detail[:500]))}"
