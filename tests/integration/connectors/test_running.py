"""The whole connector in this process: listeners, delivery, webhooks and health, before a stand-in for the service."""

import asyncio
import base64
import hashlib
import hmac
import json
import socket
import sqlite3
import time
from contextlib import asynccontextmanager, closing

import httpx
import pytest

from fleet.errors import InputError
from moveup.clients.protocol import Refusal, ServiceError
from moveup.connectors.connector import connected
from moveup.connectors.health import Health
from moveup.connectors.state import State
from moveup.connectors.webhook import signature
from ops.stack import free_port
from tests.support.connector import checksummed, feeds_file, set_aside_in, taip, told, web_server
from tests.support.workers import total

SECRET = "sixteen-characters-long"
CALLS = '[[sql]]\nurl = "sqlite:///cad.db"\nquery = "SELECT * FROM calls"\nevery_seconds = 0.1\n'


class StandIn:
    def __init__(self):
        self.events, self.given, self.is_away, self.refuses = [], [], False, {}

    async def send(self, events):
        if self.is_away:
            raise ServiceError("it is away.")
        refused = {
            item: self.refuses[e["call_id"]] for item, e in enumerate(events) if e.get("call_id") in self.refuses
        }
        self.events += [event for item, event in enumerate(events) if item not in refused]
        return [Refusal(item, field, "no") for item, field in refused.items()]

    async def last_seq(self):
        return len(self.given)

    async def advice(self, after):
        while True:
            await until(lambda after=after: len(self.given) > after, seconds=600)
            yield self.given[(after := after + 1) - 1]

    async def aclose(self):
        pass

    def give(self, kind, **fields):
        seq = len(self.given) + 1
        self.given.append({"id": f"a{seq}", "seq": seq, "region": "town", "type": kind, **fields})


async def until(look, seconds=60):
    async with asyncio.timeout(seconds):
        while not look():
            await asyncio.sleep(0.02)


@asynccontextmanager
async def running(folder, sections, service):
    file, failures = feeds_file(folder, sections), []
    health = Health(file.secrets)
    health.metric = lambda name, **labels: total(health.exposition().decode(), f"moveup_connector_{name}", **labels)
    health.heard = lambda outcome: health.metric("gps_messages_total", outcome=outcome)
    async with connected(file, service, file.default_state, health, lambda: failures.append(1)):
        yield health
    assert not failures


def add_calls(folder, *names):
    with closing(sqlite3.connect(folder / "cad.db")) as cad, cad:
        cad.execute("CREATE TABLE IF NOT EXISTS calls (call_id, lat, lon)")
        cad.executemany("INSERT INTO calls VALUES (?, 39, -84.5)", zip(names))


def datagrams(port, *messages):
    with socket.socket(type=socket.SOCK_DGRAM) as router:
        for message in messages:
            router.sendto(message.encode(), ("127.0.0.1", port))


def gps(scheme, port, more=""):
    return f'[[gps]]\nlisten = "{scheme}://:{port}"\nunits = {{ 7 = "M1", 8 = "M2" }}\n{more}\n'


def test_while_moveup_is_away_every_call_is_kept_and_only_the_newest_fixes(tmp_path):
    service, port, now = StandIn(), free_port(), time.time()

    async def play():
        service.is_away = True
        add_calls(tmp_path, "a")
        async with running(tmp_path, CALLS, service) as health:
            await until(lambda: health.metric("waiting_events") == 1)
            assert health.problems() == ["moveup: it is away."]
        async with running(tmp_path, CALLS + gps("udp", port), service) as health:
            add_calls(tmp_path, "b")
            datagrams(port, *(taip(7, now - ago, lat=39 + ago / 100) for ago in (9, 5, 7)), taip(8, now + 18))
            datagrams(port, taip(9, now), taip(7, now + 600), taip(7, now)[:-3] + "zz<", "x" * 9000)
            await until(lambda: health.metric("waiting_events") == 2 and health.heard("damaged") == 2)
            assert list(map(health.heard, ["fix", "not_newer", "unknown_device", "future"])) == [3, 1, 1, 1]
            service.is_away = False
            await until(lambda: not health.problems())

    asyncio.run(play())
    assert told(service.events) == ["M1", "M2", "call a", "call b"]
    assert [service.events[0][field] for field in ("lat", "heading", "speed_kmh")] == [39.05, 90, 48.3]


def test_a_bad_event_is_set_aside_but_one_for_a_missing_region_waits(tmp_path):
    service = StandIn()
    service.refuses = {"bad": "lat", "early": "region"}
    add_calls(tmp_path, "bad", "early", "good")

    async def play():
        async with running(tmp_path, CALLS, service) as health:
            await until(lambda: "refuses their region" in str(health.problems()))
            service.refuses = {}
            await until(lambda: not health.problems())

    asyncio.run(play())
    assert told(service.events) == ["call good", "call early"]
    assert [line["content"]["call_id"] for line in set_aside_in(tmp_path)] == ["bad"]


def test_a_source_with_nothing_new_turns_quiet_and_stays_ready(tmp_path, caplog):
    add_calls(tmp_path)

    async def play():
        async with running(tmp_path, CALLS + "quiet_seconds = 0.9", StandIn()) as health:
            await until(lambda: "may have stalled" in caplog.text and not health.problems())
            assert health.metric("quiet", source="sql-1") == 1
            add_calls(tmp_path, "a")
            await until(lambda: health.metric("quiet", source="sql-1") == 0)

    asyncio.run(play())


def test_nmea_over_tcp_is_read_across_packets(tmp_path):
    service, port = StandIn(), free_port()
    sentence = checksummed(f"$GPGGA,{time.strftime('%H%M%S', time.gmtime())},3906.0,N,08430.0,W,1,08,1,5,M,,M,,")

    async def play():
        async with running(tmp_path, gps("tcp", port), service):
            _, router = await asyncio.open_connection("127.0.0.1", port)
            for part in ("$PCPTI,8,1,1*00\r\n", sentence[:20], sentence[20:] + "\r\n"):
                router.write(part.encode())
                await asyncio.sleep(0.02)
            await until(lambda: service.events)
        router.close()

    asyncio.run(play())
    assert [(event["unit"], event["lat"], event["lon"]) for event in service.events] == [("M2", 39.1, -84.5)]


def test_strangers_and_floods_are_dropped_with_a_count(tmp_path):
    service, guarded, limited = StandIn(), free_port(), free_port()
    sections = gps("udp", guarded, 'senders = ["192.0.2.0/24"]') + gps("udp", limited, "most_per_second = 10")

    async def play():
        async with running(tmp_path, sections, service) as health:
            datagrams(guarded, taip(7, time.time()))
            datagrams(limited, "".join(taip(8, time.time() - ago) for ago in range(50, 0, -1)))
            await until(lambda: service.events and health.heard("refused_sender") and health.heard("over_rate"))
            assert 5 <= health.heard("fix") <= 10

    asyncio.run(play())
    assert told(service.events) == ["M2"]


def test_trackers_over_http_need_the_secret_and_a_page_is_kept_out(tmp_path):
    service, port, open_port = StandIn(), free_port(), free_port()
    sections = gps("http", port, f'secret = "{SECRET}"\nspeed_unit = "m/s"') + gps("http", open_port)
    url, fix = f"http://127.0.0.1:{port}", {"id": 7, "lat": 39.1, "lon": -84.5, "speed": 10}
    forwarded = {"position": {"latitude": 39.2, "longitude": -84.5, "speed": 10}, "device": {"uniqueId": "8"}}

    async def play():
        async with running(tmp_path, sections, service), httpx.AsyncClient(trust_env=False) as tracker:
            answers = [
                await tracker.get(url, params=fix | {"secret": "wrong"}),
                await tracker.get(
                    f"http://127.0.0.1:{open_port}", params=fix, headers={"Sec-Fetch-Site": "cross-site"}
                ),
                await tracker.post(f"{url}/{SECRET}", content=b"x" * 70_000),
                await tracker.post(f"{url}/{SECRET}", data=fix),
                await tracker.post(url, json=forwarded, headers={"Authorization": f"Bearer {SECRET}"}),
            ]
            assert [answer.status_code for answer in answers] == [403, 403, 413, 200, 200]
            await until(lambda: len(service.events) == 2)

    asyncio.run(play())
    assert [(event["unit"], event["speed_kmh"]) for event in service.events] == [("M1", 36), ("M2", 18.5)]


def test_the_signature_is_that_of_the_specifications_example():
    key = base64.b64decode("MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw")
    signed = signature(key, "msg_p5jXN8AQM9LWM0D4loKWxJek", 1614265330, b'{"test": 2432232314}')
    assert signed == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


def test_a_webhook_gets_each_advice_in_order_through_failures_and_a_restart(tmp_path):
    service, statuses = StandIn(), [503, 200, 422, 200]
    service.give("dispatch")

    async def play(section, requests):
        async with running(tmp_path, section, service) as health:
            service.give("dispatch")
            service.give("alert")
            service.give("moves")
            await until(lambda: health.metric("advice_total", outcome="refused"))
        service.give("dispatch", expires="2020-01-01T00:00:00Z")
        service.give("dispatch")
        async with running(tmp_path, section, service):
            await until(lambda: len(requests) == 4)

    with web_server(lambda _: (statuses.pop(0), {})) as (url, requests):
        asyncio.run(play(f'[[webhook]]\nurl = "{url}"\nsecret = "{SECRET}"\ntypes = ["dispatch", "moves"]', requests))

    assert [json.loads(request.body)["seq"] for request in requests] == [2, 2, 4, 6]
    assert len({request.headers["webhook-id"] for request in requests}) == 3
    for request in requests:
        signed = f"{request.headers['webhook-id']}.{request.headers['webhook-timestamp']}.".encode() + request.body
        digest = hmac.new(SECRET.encode(), signed, hashlib.sha256).digest()
        assert request.headers["webhook-signature"] == f"v1,{base64.b64encode(digest).decode()}"


def test_state_that_is_in_use_newer_damaged_or_anothers_is_refused(tmp_path):
    with State(tmp_path, "town"), pytest.raises(InputError, match="in use by another connector"):
        State(tmp_path, "town")
    with pytest.raises(InputError, match="belongs to the region 'town'"):
        State(tmp_path, "city")
    with closing(sqlite3.connect(tmp_path / "state.db")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match="format 2 is newer"):
        State(tmp_path, "town")
    (tmp_path / "state.db").write_text("not a database, " * 20)
    with pytest.raises(InputError, match="Move it away"):
        State(tmp_path, "town")


def test_what_no_poll_has_met_for_two_days_is_forgotten(tmp_path):
    with State(tmp_path, "town") as state:
        state.keep_poll("sql-1", {}, {("call", name): {"told": True} for name in "abc"}, [], hour=0)
        state.keep_poll("sql-1", {}, {("call", "c"): None}, [], hour=48)
        assert list(state.notes("sql-1")) == [("call", "a"), ("call", "b")]
        state.keep_poll("sql-1", {}, {("call", "b"): {"told": True}}, [], hour=49)
    with State(tmp_path, "town") as state:
        assert list(state.notes("sql-1")) == [("call", "b")]
