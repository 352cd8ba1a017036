"""Giving dead letters back to a service. One leaves the database only after the service has it again."""

import asyncio
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fleet.errors import InputError
from moveup.clients.blocking import blocking
from moveup.clients.http import HttpClient, refusal_cause
from moveup.clients.kafka import KafkaClient
from moveup.clients.protocol import ServiceError
from moveup.service.settings import Settings
from storage.archive import Archive
from storage.retention import forget_dead_letter
from storage.rows import DeadLetter
from streams.admin import dead_letters
from streams.kafka.encoding import unframed
from streams.kafka.topics import existing_layout

_TAKEN = ("applied", "repeat")
_OBJECTIONS = (403, 413, 422)
"""With these the service refuses this one letter, and may take the next."""
_PATIENCE_SECONDS = 60


class Resent(NamedTuple):
    letter: DeadLetter
    outcome: str
    delivered: bool = False
    """The service has it. If it is refused there again, that makes a new dead letter."""
    taken: bool = False


def resend_letters(
    letters: Sequence[DeadLetter], archive: Archive | None, settings: Settings, url: str | None, token: str
) -> Iterator[Resent]:
    events = []
    for letter in letters:
        if why := dead_letters.why_not_resent(letter):
            yield Resent(letter, f"not sent: {why}")
        else:
            events.append(letter)
    for result in _over_http(events, url, token) if url else _over_kafka(events, archive, settings):
        if archive and result.delivered:
            forget_dead_letter(archive.database, result.letter)
        yield result


def _over_kafka(letters: Sequence[DeadLetter], archive: Archive | None, settings: Settings) -> Iterator[Resent]:
    broker = settings.broker()
    layout = asyncio.run(existing_layout(broker, archive.meta("journal") if archive else None))
    messages = [message for letter in letters for message in dead_letters.messages_of(letter, layout)]
    with blocking(client := KafkaClient(broker)) as line:
        try:
            line.portal.call(client.write, messages, _PATIENCE_SECONDS)
        except ServiceError as error:
            raise InputError(f"{error} The letters are kept; try again.") from error
    return (Resent(letter, "sent to the intake", delivered=True, taken=True) for letter in letters)


def _over_http(letters: Sequence[DeadLetter], url: str, token: str) -> Iterator[Resent]:
    with blocking(client := HttpClient(url, token=token)) as line:
        for letter in letters:
            yield line.portal.call(_resend, client, letter)


async def _resend(client: HttpClient, letter: DeadLetter) -> Resent:
    try:
        receipts = await client.resend(unframed(letter.payload))
    except ServiceError as error:
        if error.response and error.response.status_code in _OBJECTIONS:
            return Resent(letter, f"refused: {refusal_cause(error.response)}")
        raise InputError(f"{error} The rest are kept.") from error
    receipt = next((one for one in receipts if one.outcome not in _TAKEN), receipts[0])
    outcome = f"{receipt.outcome}: {receipt.cause}" if receipt.cause else receipt.outcome
    return Resent(letter, outcome, delivered=True, taken=receipt.outcome in _TAKEN)
