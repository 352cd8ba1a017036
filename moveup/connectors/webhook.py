"""Advice back out: each one a signed POST, in order, tried until it is taken or has expired."""

import base64
import hmac
import json
import logging
import time
from contextlib import aclosing
from datetime import UTC, datetime
from functools import partial

import httpx

from moveup.clients.protocol import AdviceFields, Client
from moveup.connectors.health import Health
from moveup.connectors.retries import refused, unanswered, until_it_works
from moveup.connectors.set_aside import SetAside
from moveup.connectors.settings import Webhook
from moveup.connectors.state import State

log = logging.getLogger(__name__)

_ANSWER_SECONDS = 15
_OBJECTIONS = (400, 409, 413, 422)
"""With these the receiver refuses this one advice, so trying again would only hold up the next."""


def signature(key: bytes, message_id: str, timestamp: int, body: bytes) -> str:
    """As the Standard Webhooks specification has it, so that a receiver can use one of its libraries."""
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


class WebhookSender:
    def __init__(self, settings: Webhook, service: Client, state: State, health: Health, set_aside: SetAside) -> None:
        self._settings, self._service, self._state = settings, service, state
        self._health, self._set_aside = health, set_aside
        self._part = health.part(settings.name)
        url = httpx.URL(settings.url)
        health.secrets.add(url.raw_path.decode() if len(url.raw_path) > 20 else "")  # a chat's address is its password

    async def find_place(self) -> int:
        """The `seq` of the last advice that was dealt with. A new webhook begins with the next that is given."""
        name, last = self._settings.name, await self._service.last_seq()
        seq: int = self._state.place(name).get("seq", last)
        if seq > last:
            log.warning("%s: had come to seq %d, but the service is at %d. It goes on from there.", name, seq, last)
        self._state.keep_place(name, {"seq": min(seq, last)})
        return min(seq, last)

    async def run(self) -> None:
        async with httpx.AsyncClient(headers=self._settings.headers, timeout=_ANSWER_SECONDS) as client:
            await until_it_works(partial(self._follow, client), self._part, 0.25, 5)

    async def _follow(self, client: httpx.AsyncClient) -> None:
        name, seq = self._settings.name, await self.find_place()
        self._part.works()
        async with aclosing(self._service.advice(seq)) as given:
            async for advice in given:
                if not self._settings.types or advice["type"] in self._settings.types:
                    outcome = await until_it_works(partial(self._post, client, advice), self._part, 0.5, 60)
                    self._health.advice.labels(name, outcome).inc()
                self._state.keep_place(name, {"seq": advice["seq"]})

    async def _post(self, client: httpx.AsyncClient, advice: AdviceFields) -> str:
        if advice.get("expires") and datetime.fromisoformat(advice["expires"]) < datetime.now(UTC):
            return "expired"
        body, now = json.dumps(advice, separators=(",", ":")).encode(), int(time.time())
        message_id = base64.urlsafe_b64encode(f"{advice['region']}/{advice['id']}".encode()).decode().rstrip("=")
        headers = {
            "Content-Type": "application/json",
            "webhook-id": message_id,
            "webhook-timestamp": str(now),
            "webhook-signature": signature(self._settings.key, message_id, now, body),
        }
        try:
            async with client.stream("POST", self._settings.url, content=body, headers=headers) as response:
                pass  # the status says all, so a body of any size goes unread
        except httpx.HTTPError as error:
            raise unanswered(error) from error
        if not (response.is_success or response.status_code in _OBJECTIONS):
            raise refused(response)
        self._part.works()
        if not response.is_success:
            self._set_aside.add(self._settings.name, str(refused(response)), advice)
        return "sent" if response.is_success else "refused"
