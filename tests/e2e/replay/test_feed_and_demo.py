import json
import re
import threading
import time
from contextlib import contextmanager
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest

from fleet.errors import InputError
from moveup.clients.blocking import blocking
from moveup.clients.http import HttpClient
from moveup.clients.in_process import InProcess
from moveup.clients.paced import Paced
from moveup.simulator import Simulator
from moveup.simulator.feed_clock import later, weeks_behind
from tests.support.played import Tape, calls_at, play, random_calls
from tests.support.served import MORNING, served, town

TICK = {"id": "t", "type": "tick", "region": "town", "time": MORNING.isoformat()}
ANSWER = json.dumps({"receipts": [{"event_id": "t", "outcome": "applied", "advice_ids": []}], "advice": []})


@contextmanager
def answering(*answers):
    """A server that gives these statuses and bodies in turn, and the last one from then on."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            requests.append((self.headers["Authorization"], self.rfile.read(int(self.headers["Content-Length"]))))
            status, body = answers[min(len(requests), len(answers)) - 1]
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body.encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()


def test_over_http_the_same_calls_have_the_same_fate_as_in_process(tmp_path):
    calls = random_calls(30, 30, mixed=True)
    with served(tmp_path) as client, blocking(HttpClient(str(client.base_url), "town")) as transport:
        record = Simulator(town(), calls, transport).run()
    assert record.response_minutes.tolist() == play(town(), calls)[0].response_minutes.tolist()


def test_a_second_feed_is_played_a_week_later_under_its_own_ids(moveup, files, tmp_path):
    with served(tmp_path) as client:
        options = "feed", *files, "--url", client.base_url, "--until", "2026-07-02"
        first, second = moveup(*options), moveup(*options)
        now = client.get("/v1/regions/town").json()["time"]
    assert (first[0], second[0]) == (0, 0)
    assert "all were answered" in second[1]
    assert "played from" not in first[2]
    assert "played from 2026-07-08" in second[2]
    assert now >= "2026-07-08"


def test_what_an_interrupted_feed_left_behind_is_cleared_away():
    class Interrupted(Exception):
        pass

    def interrupt(played):
        if played:
            raise Interrupted

    region, calls, tape = town(), random_calls(80, 5), Tape(town())
    with pytest.raises(Interrupted):
        Simulator(town(homes={"gone": "West"}), calls, tape).run(interrupt)
    assert tape.fold.view().calls
    record = Simulator(region, later(calls[:20], weeks_behind(tape, "town", calls)), tape).run()
    assert record.unadvised == 0
    assert [call for call in tape.fold.view().calls if call.state == "waiting"] == []


def test_a_service_on_the_wall_clock_is_told_to_follow_the_events(moveup, files, tmp_path):
    with served(tmp_path, clock="wall") as client:
        code, _, err = moveup("feed", *files, "--url", client.base_url)
    assert code == 2
    assert "--clock events" in err


@pytest.mark.parametrize(
    ("options", "told"),
    [([], "--url URL or --kafka"), (["--url", "host:8000"], "http://"), (["--url", "x", "--kafka", "x:1"], "one of")],
)
def test_feed_needs_one_service(moveup, files, monkeypatch, options, told):
    monkeypatch.delenv("MOVEUP_KAFKA", raising=False)
    code, _, err = moveup("feed", *files, *options)
    assert code == 2
    assert told in err


def test_after_a_503_the_same_events_are_sent_again_with_the_token():
    with (
        answering((503, "{}"), (503, "{}"), (202, ANSWER)) as (url, requests),
        blocking(HttpClient(url, "town", "secret")) as line,
    ):
        assert line.send([TICK]).receipts[0].outcome == "applied"
    assert len(requests) == 3
    assert {(token, json.loads(body)[0]["id"]) for token, body in requests} == {("Bearer secret", "t")}


@pytest.mark.parametrize(
    ("answer", "told"),
    [
        ((503, '{"detail": "the database is away"}'), "database is away"),
        ((401, '{"detail": "no token"}'), "MOVEUP_TOKEN"),
        ((404, "<html>"), "moveup serve"),
        ((202, "<html>"), "does not answer as moveup does"),
    ],
)
def test_a_refusal_names_its_cause(answer, told):
    with (
        answering(answer) as (url, _),
        blocking(HttpClient(url, "town", None, 0.2)) as line,
        pytest.raises(InputError, match=told),
    ):
        line.send([TICK])


def test_pacing_waits_for_each_events_time_and_not_for_the_log_on(monkeypatch):
    clock = [100.0]
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(time, "sleep", lambda seconds: clock.append(clock.pop() + seconds))
    paced = Paced(InProcess(town()), 60, calls_at((0, "West"))["time"][0])
    for minutes in -120, 0, 5, 30:
        paced.send([TICK | {"id": f"{minutes}", "time": (MORNING + timedelta(minutes=minutes)).isoformat()}])
    assert clock == [130.0]


def test_the_demo_shows_advice_and_ends_with_a_comparison(moveup, monkeypatch):
    monkeypatch.setattr("moveup.cli.demo_run.MORNING_CALLS", 15)
    monkeypatch.setattr("moveup.cli.demo_run.COMPARED_MORNINGS", 2)
    code, out, _ = moveup("demo", "--policy", "dmexclp", "--speed", 0)
    assert code == 0
    assert out.index("dispatch  Send U") < out.index("are generated") and len(out.splitlines()) < 25
    assert Path(re.search(r"open file://(\S+)", out)[1]).stat().st_size > 10_000
    shown = re.findall(r"^(\d\d):\d\d:\d\d  (\w+) +(.*)", out, re.MULTILINE)
    assert "urgent call C1:" in shown[0][2]
    assert all("05" <= hour < "12" and kind != "break" and "sent nothing" not in text for hour, kind, text in shown)
