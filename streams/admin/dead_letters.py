"""Dead letters as a person meets them: each with a short id, and sent again through Kafka once its cause is mended."""

import codecs
import json
from collections.abc import Iterator
from hashlib import blake2b
from typing import Any

from pydantic_core import from_json

from storage.rows import DeadLetter
from streams.folding.entries import HTTP_SOURCE, dead_letter
from streams.kafka.broker import Broker
from streams.kafka.encoding import decode_dead_letter, unframed
from streams.kafka.sender import Outgoing
from streams.kafka.topics import Layout, existing_layout


def id_of(letter: DeadLetter) -> str:
    place = letter.topic, letter.partition, letter.offset, letter.region
    return blake2b(ascii(place).encode(), digest_size=5).hexdigest()


def why_not_resent(letter: DeadLetter) -> str | None:
    """None if a service might take it now."""
    if letter.size > len(letter.payload):
        return "only its beginning was kept"
    items = _items(letter)
    if not items:
        return "it is no JSON object"
    source = letter.topic.rpartition(".")[2]
    if source in ("calls", "dispatches", "vehicle-status", HTTP_SOURCE) or (source == "journal" and "id" in items[0]):
        return None
    return "it is a record of moveup's own, and no event"


async def on_topic(broker: Broker) -> list[DeadLetter]:
    """Oldest first, and each once, though a worker that was killed may have written it twice."""
    topic = (await existing_layout(broker)).topics.dead_letters
    letters: dict[tuple[str, bytes], DeadLetter] = {}
    async for record in broker.read(topic, 0):
        try:
            letter = decode_dead_letter(record.value or b"")
        except (ValueError, RecursionError) as error:
            letter = dead_letter(topic, 0, record.offset, "", record.value or b"", str(error))
        letters.setdefault((id_of(letter), letter.payload), letter)
    return list(letters.values())


def messages_of(letter: DeadLetter, layout: Layout) -> Iterator[Outgoing]:
    """Its bytes for an input topic. That takes one event a message, so a list that HTTP refused is taken apart."""
    topics, region = layout.topics, letter.region
    for item in _items(letter):
        topic = letter.topic if letter.topic in topics.inputs else topics.for_event(str(item.get("type")))
        payload = json.dumps(item).encode() if letter.topic == HTTP_SOURCE else letter.payload
        yield Outgoing(topic, layout.partition(topic, region), region.encode(), payload)


def _items(letter: DeadLetter) -> list[dict[str, Any]]:
    """The JSON objects in it. Only HTTP takes a list of them."""
    try:
        sent = from_json(unframed(letter.payload).removeprefix(codecs.BOM_UTF8))
    except ValueError:
        return []
    items = sent if isinstance(sent, list) and letter.topic == HTTP_SOURCE else [sent]
    return [item for item in items if isinstance(item, dict)]
