"""The ways to a real service, and the check that needs none."""

import asyncio
import json
from contextlib import aclosing

import pytest

from moveup.clients.embedded import EmbeddedClient
from moveup.clients.http import HttpClient
from moveup.clients.kafka import KafkaClient
from moveup.clients.protocol import ServiceError
from streams.embedded.runtime import EmbeddedRuntime
from streams.kafka.broker import Broker
from streams.kafka.topics import prepare_topics
from streams.options import Options
from tests.support.connector import feeds_file
from tests.support.served import Cad, served, town


async def exchange(service):
    cad = Cad()
    free, call = cad.free("M1", "Centre"), cad.call("c1")
    async with aclosing(service):
        assert (await service.send([]), await service.last_seq(), await service.send([free])) == ([], 0, [])
        refusals = await service.send([free | {"unit": "M2"}, cad.call("c2") | {"lat": 91}, call])
        assert sorted(refusal[:2] for refusal in refusals) == [(0, "id"), (1, "lat")]
        async with aclosing(service.advice(0)) as given:
            while (advice := await anext(given))["type"] != "dispatch":
                pass
        assert (advice["call_id"], advice["units"][0]["unit"]) == ("c1", "M1")
        assert await service.last_seq() >= advice["seq"]


def test_over_http_good_events_are_taken_and_their_advice_is_followed(tmp_path, monkeypatch):
    for right in ("FEED", "READ"):
        monkeypatch.setenv(f"MOVEUP_{right}_TOKEN", "t" * 32)
    with served(tmp_path) as client:
        asyncio.run(exchange(HttpClient(str(client.base_url), "town", "t" * 32)))
        with pytest.raises(ServiceError, match=r"401.*MOVEUP_TOKEN"):
            asyncio.run(exchange(HttpClient(str(client.base_url), "town", "")))


def test_in_process_too(tmp_path):
    async def play():
        options = Options(clock="events", pool_threads=0)
        async with EmbeddedRuntime([town()], f"sqlite:///{tmp_path / 'moveup.db'}", options) as runtime:
            await exchange(EmbeddedClient(runtime, "town"))

    asyncio.run(play())


def test_on_kafka_advice_resumes_by_seq_and_drops_repeats_and_other_regions(kafka, topic_prefix):
    async def play():
        broker = Broker(kafka.address, topic_prefix, partitions=1)
        topic = (await prepare_topics(broker)).topics.advice
        async with broker.producer() as worker, aclosing(KafkaClient(broker, "town")) as service:
            for region, seq in [("town", 1), ("town", 2), ("city", 9), ("town", 2), ("town", 3)]:
                await worker.send_and_wait(topic, json.dumps({"seq": seq}).encode(), region.encode())
            async with aclosing(service.advice(1)) as given:
                return await service.last_seq(), await anext(given), await anext(given)

    assert asyncio.run(play()) == (3, {"seq": 2}, {"seq": 3})


def test_the_check_shows_what_is_understood_and_what_is_not_and_stores_nothing(tmp_path, moveup):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "inbox" / "units.csv").write_text("Unit,Status,Crew\nM1,In Quarters,x\nM2,10-99,y\n")
    away = '[[sql]]\nurl = "postgresql://reader:hunter22@127.0.0.1:1/cad"\nquery = "SELECT 1"\n'
    file = feeds_file(tmp_path, away + '[[folder]]\npath = "inbox"')

    status, out, err = moveup("connect", file.path, "--check")

    assert (status, err) == (2, "error: sql-1 cannot be used as written. Nothing was sent.\n")
    for words in ("sql-1: the query failed", "passed over: Crew", "row: unit M1, status available", "codes 10-99 are"):
        assert words in out
    assert "hunter22" not in out
    assert not file.default_state.exists()
