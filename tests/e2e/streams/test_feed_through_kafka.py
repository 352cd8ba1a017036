"""A generated morning goes through `moveup feed --kafka`, the fleet and two optimisers, into Postgres."""

import asyncio
import base64
import json
import subprocess
import sys
from datetime import timedelta

import pytest
from aiokafka import AIOKafkaProducer

from moveup.clients.blocking import blocking
from moveup.clients.kafka import KafkaClient
from storage.history import Window
from tests.support.served import MORNING, POSTS, Cad, town
from tests.support.workers import Service, eventually, refolded_advice, stored_advice

CALLS = 12


@pytest.fixture(scope="module")
def service(tmp_path_factory, kafka, postgres):
    folder, database = tmp_path_factory.mktemp("feed"), postgres.create_database("feed")
    with Service(folder, [town(units=5), town("other")], kafka, "feed", database, policy="ddsm") as service:
        service.start(["intake", "fleet", "recorder"], ["optimizer"], ["optimizer"])
        eventually(lambda: all(worker.is_ready() for worker in service.workers))
        places = list(POSTS.values()) * CALLS
        rows = [f"c{n},{MORNING + timedelta(minutes=40 * n)},{places[n][0]},{places[n][1]}" for n in range(CALLS)]
        (folder / "calls.csv").write_text("\n".join(["call_id,time,lat,lon", *rows]))
        command = [sys.executable, "-m", "moveup", "feed", service.folders[0], folder / "calls.csv", "--speed=4000"]
        fed = subprocess.run(command, env=service.environment, capture_output=True, text=True, check=False)
        assert fed.returncode == 0, fed.stderr
        yield service
        for worker in service.workers:
            worker.stop()


def test_both_optimisers_work_and_advice_uses_their_scenarios(service):
    fleet, *optimisers = service.workers
    assert all(worker.metric("moveup_pool_jobs_total", result="improved") > 0 for worker in optimisers)
    assert fleet.metric("moveup_redeployments_total", scenario="ready") > 0


def test_postgres_holds_every_call_and_advice_once_and_the_metrics_count_them(service):
    history = service.recorded("town")
    eventually(lambda: history.responses("town", MORNING).answered == CALLS)
    calls, advice = history.calls("town", Window()).items, stored_advice(history, "town")
    assert sorted(call.call_id for call in calls) == sorted(f"c{n}" for n in range(CALLS))
    assert [item.seq for item in advice] == list(range(1, len(advice) + 1))
    assert {item.call_id for item in advice if item.type == "dispatch"} == {call.call_id for call in calls}
    fleet = service.workers[0]
    eventually(lambda: fleet.metric("moveup_advice_total", region="town") == len(advice))
    assert fleet.metric("moveup_calls_total", region="town") == CALLS


def test_folding_the_stored_journal_again_gives_the_same_advice(service):
    history = service.recorded("town")
    assert "scenario" in {row.type for row in history.journal("town")}
    assert refolded_advice(history, "town") == stored_advice(history, "town") != []


def test_a_malformed_message_becomes_a_dead_letter_and_the_next_is_handled(service):
    cad = Cad(region="other")
    faulty = cad.event("call", call_id="c", lat=91, lon=0, receipt=True)
    rubbish = [b"\xff\x00{not json", b"", json.dumps(faulty).encode(), b"[" * 50_000, b"x" * 900_000]
    *offsets, _ = service.produce(service.topics.calls, *rubbish, json.dumps(cad.free("M1", "West")).encode())

    eventually(lambda: service.workers[0].metric("moveup_level", region="other") == 1)
    letters = [json.loads(record.value) for record in service.records(service.topics.dead_letters)]
    assert [(letter["topic"], letter["offset"]) for letter in letters] == [("feed.calls", n) for n in offsets]
    assert [base64.b64decode(letter["base64"]) for letter in letters[:-1]] == rubbish[:-1]
    assert letters[-1]["size"] == 900_000
    assert "not JSON" in letters[0]["cause"]
    assert letters[2]["cause"].startswith("lat: 91")
    receipts = [
        json.loads(record.value) for record in service.records(service.topics.receipts) if record.key == b"other"
    ]
    assert [(receipt["event_id"], receipt["outcome"]) for receipt in receipts] == [(faulty["id"], "rejected")]
    eventually(lambda: service.workers[0].metric("moveup_recorded_rows_total", table="dead_letters") == len(rubbish))


@pytest.mark.parametrize("codec", ["gzip", "lz4", "snappy", "zstd"])
def test_a_producer_may_compress(service, codec):
    event = Cad(region="other").later(0) | {"id": codec, "ignored": "padding " * 100}

    async def send():
        async with AIOKafkaProducer(**service.broker.client_options, compression_type=codec) as producer:
            await producer.send_and_wait(service.topics.dispatches, json.dumps(event).encode())

    asyncio.run(send())
    eventually(lambda: codec in {row.event_id for row in service.history.journal("other")})


def test_rubbish_in_the_journal_is_set_aside_and_stored_as_it_was(service):
    partition = service.layout.partition(service.topics.journal, "other")
    service.produce(service.topics.journal, b"\x00\xfe", key=b"other", partition=partition)
    with blocking(KafkaClient(service.broker, "other")) as transport:
        reply = transport.send([Cad(region="other").call("after") | {"id": "after"}])
    assert reply.receipts[0].outcome == "applied"
    history = service.recorded("other")
    assert refolded_advice(history, "other") == stored_advice(history, "other")
    assert [row.entry for row in history.journal("other") if row.type == "unreadable"] == ["\x00\udcfe"]
