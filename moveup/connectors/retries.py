"""Trying again, ever more rarely, for as long as something is away."""

import math
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import TypeVar

import httpx
from tenacity import AsyncRetrying, RetryCallState, retry_if_exception_type, wait_exponential

from moveup.clients.protocol import ServiceError
from moveup.connectors.health import Part

Result = TypeVar("Result")
_LONGEST_ASKED_SECONDS = 3600


class Away(Exception):
    """A source, a webhook's receiver or moveup cannot be used now. Nothing is lost by trying again."""

    def __init__(self, cause: str, response: httpx.Response | None = None) -> None:
        super().__init__(cause)
        self.response = response


def unanswered(error: Exception) -> Away:
    return Away(f"no answer ({str(error) or type(error).__name__}).")


def refused(response: httpx.Response, remedy: str = "") -> Away:
    cause = f"the answer was {response.status_code} {httpx.codes.get_reason_phrase(response.status_code)}. {remedy}"
    return Away(cause.strip(), response)


def _asked_seconds(response: httpx.Response | None) -> float:
    """By Retry-After, which holds either seconds or a date."""
    asked = response.headers.get("Retry-After", "0") if response else "0"
    try:
        seconds = (
            float(asked) if asked.isdigit() else (parsedate_to_datetime(asked) - datetime.now(UTC)).total_seconds()
        )
    except (ValueError, TypeError):
        return 0
    return min(seconds, _LONGEST_ASKED_SECONDS) if math.isfinite(seconds) else 0


async def until_it_works(
    attempt: Callable[[], Awaitable[Result]], part: Part, first_seconds: float, longest_seconds: float
) -> Result:
    doubling = wait_exponential(first_seconds, max=max(first_seconds, longest_seconds))

    def wait(state: RetryCallState) -> float:
        away = state.outcome and state.outcome.exception()
        assert isinstance(away, Away | ServiceError)
        part.fails(str(away))
        return max(doubling(state), _asked_seconds(away.response))

    result: Result = await AsyncRetrying(retry=retry_if_exception_type((Away, ServiceError)), wait=wait)(attempt)
    return result
