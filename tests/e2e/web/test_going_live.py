"""The guides' commands are run as they are printed, on ports and topics of the test's own."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import tomllib
from contextlib import suppress
from pathlib import Path

from fleet.feeds.parse import parse_event
from tests.support.pages import holds, json_in
from tests.support.served import Cad, town

DOCS = Path(__file__).parents[3] / "docs"
GUIDE = "\n".join((DOCS / name).read_text() for name in ("going-live.md", "own-feed.md"))


def blocks(language, *steps):
    sections = [part for part in GUIDE.split("\n## ") if part.startswith(steps)]
    return re.findall(rf"^```{language}\n(.*?)^```", "\n".join(sections), re.S | re.M)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return str(listener.getsockname()[1])


def run(script, folder, **settings):
    """The JSON objects that the script prints."""
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("MOVEUP_")}
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    with (folder / "printed").open("w+") as printed:
        shell = subprocess.Popen(
            ["bash", "-ec", script],
            cwd=folder,
            env=inherited | settings | {"PATH": path},
            stdout=printed,
            process_group=0,
        )
        try:
            assert shell.wait(timeout=400) == 0
        finally:
            with suppress(ProcessLookupError):
                os.killpg(shell.pid, signal.SIGKILL)
    return json_in((folder / "printed").read_text())


def test_a_table_leads_to_a_shadow_pilot_and_its_evaluation(tmp_path):
    script = "".join(blocks("sh", "1.", "2.", "3.", "4.", "5."))

    found = run(script.replace("8000", free_port()).replace("5031", free_port()), tmp_path)

    printed = (tmp_path / "printed").read_text()
    assert set(*map(str.splitlines, blocks("text", "3."))) <= set(printed.splitlines())
    (page,) = (each for each in found if "items" in each)
    (advice,) = (advice for advice in page["items"] if advice.get("call_id") == "26-002")
    assert holds(advice, json.loads(*blocks("json", "4.")))
    assert re.search(r"\b2 calls", printed.rpartition("}")[2])
    assert not (tmp_path / "feeds.state" / "set-aside.jsonl").exists()


def test_curl_leads_from_nothing_to_a_first_advice(tmp_path):
    script = "".join(blocks("sh", "1.", "Over HTTP")).replace("8000", free_port())

    _, answer, dispatched, page = run(script, tmp_path)

    (advice,) = (advice for advice in answer["advice"] if advice["type"] == "dispatch")
    assert holds(advice, json.loads(*blocks("json", "Over HTTP")))
    assert dispatched == {"accepted": 1}
    assert advice in page["items"]


def test_a_kafka_producer_leads_to_a_first_advice(tmp_path, kafka, topic_prefix):
    script = "".join(blocks("sh", "1.", "Through Kafka")).replace("9310", free_port())
    script = script.replace("127.0.0.1:9092", kafka.address).replace('"moveup.', f'"{topic_prefix}.')

    advice = run(script, tmp_path, MOVEUP_TOPIC_PREFIX=topic_prefix)[-1]

    assert holds(advice, json.loads(*blocks("json", "Through Kafka")))


def test_the_mappings_do_what_the_guide_says():
    own, eido = ({"town": town(**tomllib.loads(block))} for block in blocks("toml", "Your own codes"))
    sent = Cad().event("status", UnitId="M1", status="10-8", Position={"Latitude": 39.1, "Longitude": -84.5})
    event = parse_event(sent, own)
    assert (event.unit, event.status, event.lat) == ("M1", "available", 39.1)

    rows = re.findall(r"^\| (`[A-Z].*) \| `(\w+)` \|$", GUIDE, re.M)
    assert len(rows) == 6
    for codes, status in rows:
        for code in re.findall(r"\w+", codes):
            assert parse_event(Cad().event("status", unit="M1", status=code), eido).status == status
