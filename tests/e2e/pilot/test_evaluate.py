import csv
import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from fleet.region.settings import FleetSettings
from moveup.cli.history_logs import log_path
from moveup.cli.read_options import read_with_progress
from moveup.files.options import Reading
from moveup.regions import load_region
from moveup.simulator import Simulator
from moveup.simulator.dispatcher import ALL_ADVICE, NO_ADVICE
from storage import pilot_queries
from tests.support.pilots import job, service
from tests.support.played import random_calls
from tests.support.served import MORNING, POSTS, Cad, town

CALLS = random_calls(40, gap_minutes=70)


@pytest.fixture(scope="module")
def shadow(tmp_path_factory):
    """The file of two simulated days in which nobody followed the advice, and the simulator's own record."""
    path = tmp_path_factory.mktemp("shadow") / "moveup.db"
    with service(f"sqlite:///{path}", town()) as transport:
        return path, Simulator(town(), CALLS, transport, following=NO_ADVICE).run()


def test_each_call_is_compared_with_the_advice_that_stood(evaluated, database_url, monkeypatch):
    monkeypatch.setattr(pilot_queries, "_PAGE", 2)
    cad = Cad()
    events = [*cad.fleet(), *job(cad, "a", "M2", 3, "Centre"), *job(cad, "b", "M1", 14, "West")]
    events += [cad.call("c"), cad.event("call", call_id="c", outcome="cancelled")]
    with service(database_url, town()) as transport:
        advice = [each for each in transport.send(events).advice if each.type == "dispatch"]
    predicted = advice[0].units[0].minutes, next(each.minutes for each in advice[1].alternatives if each.unit == "M1")

    figures = evaluated(database_url)
    groups = {group["name"]: group for group in figures["dispatches"]["by_choice"] if group["calls"]}
    assert {name: (group["median_minutes"], group["late_share"]) for name, group in groups.items()} == {
        "advised": (3, 0),
        "alternative": (14, 1),
        "none": (None, None),
    }
    assert (figures["dispatches"]["advised_unit_sent_share"], figures["dispatches"]["mean_sent_minutes"]) == (0.5, 14)
    errors = np.subtract((3, 14), predicted)
    assert figures["predictions"][0]["mean_absolute_error_minutes"] == pytest.approx(np.abs(errors).mean())
    assert (figures["gain"], "a twin needs 30 calls" in figures["warnings"][0]) == (None, True)


def test_repeats_late_events_guests_and_reused_ids_change_no_run(evaluated, tmp_path):
    region, cad, url = town(fleet=FleetSettings(names=("M*",))), Cad(), f"sqlite:///{tmp_path / 'moveup.db'}"
    fleet, first = cad.fleet(), job(cad, "a", "M2", 4, "Centre")
    first[1], first[3] = first[3], first[1]  # the arrival is reported before the dispatch
    first.insert(4, first[3] | {"id": "engine", "unit": "E7"})
    first += [cad.event("status", unit="E7", status="available"), cad.later(1440), cad.later(1440), cad.later(60)]
    second = [*cad.fleet(), *job(cad, "a", "M2", 6, "Centre")]
    with service(url, region) as transport:
        transport.send([*fleet, *first, *second, second[4]])
    figures = evaluated(url, region=region)
    assert (figures["calls"], figures["feed"]["repeats"], figures["predictions"][0]["mean_actual_minutes"]) == (2, 1, 5)
    log = read_with_progress([log_path(url)], Reading())
    assert log.unit_rows.select("call_id", "unit", "from_post").rows() == [
        ("a", "M2", "Centre"),
        ("a~2", "M2", "Centre"),
    ]


def test_a_call_that_a_polled_feed_brings_with_its_dispatch_is_still_compared(evaluated, tmp_path):
    url, cad = f"sqlite:///{tmp_path / 'moveup.db'}", Cad(now=datetime.now(UTC) - timedelta(seconds=20))
    with service(url, town(), clock="wall") as transport:
        transport.send([*cad.fleet(), cad.call("a"), cad.event("dispatch", call_id="a", unit="M2")])
    figures = evaluated(url)
    assert (figures["dispatches"]["advised_unit_sent_share"], figures["dispatches"]["advised_after_dispatch"]) == (1, 1)
    assert (figures["feed"]["median_delay_seconds"] >= 20, figures["feed"]["calls_lacking"]["end"]) == (True, 1)


@pytest.mark.parametrize(
    ("then", "outcome"),
    [
        (lambda cad, unit: [cad.later(1), cad.event("status", unit=unit, post="Centre")], "followed"),
        (lambda cad, unit: [cad.later(12), cad.event("status", unit=unit, lat=39.0, lon=-84.501)], "followed"),
        (lambda cad, unit: [cad.later(2), cad.call("b"), cad.event("dispatch", call_id="b", unit=unit)], "overtaken"),
        (lambda cad, unit: [cad.later(11), cad.call("b"), cad.event("dispatch", call_id="b", unit=unit)], "ignored"),
    ],
)
def test_a_move_is_followed_by_a_report_or_a_fix(evaluated, tmp_path, then, outcome):
    region, cad, url = town(policy={"name": "expected"}), Cad(), f"sqlite:///{tmp_path / 'moveup.db'}"
    with service(url, region) as transport:
        transport.send([cad.free("M2", "Centre"), cad.free("M1", "West"), cad.later(60)])
        drawn = transport.send([cad.call("a"), cad.event("dispatch", call_id="a", unit="M2")]).advice
        assert [(move.unit, move.to_post) for each in drawn if each.type == "moves" for move in each.moves] == [
            ("M1", "Centre")
        ]
        transport.send(then(cad, "M1"))
    moves = evaluated(url, "--seeds", 0, region=region)["moves"][0]
    assert (moves["advised"], moves[outcome]) == (1, 1)


def test_a_shadow_period_gives_the_simulators_own_figures_and_a_gain(evaluated, shadow, tmp_path):
    path, record = shadow
    figures = evaluated(f"sqlite:///{path}", "--report", tmp_path / "pilot.html", "--seeds", 2)
    (urgent,), gain = figures["responses"], figures["gain"]
    assert (urgent["calls"], urgent["late_share"]) == (40, pytest.approx(record.late_share))
    assert urgent["p90_minutes"] == pytest.approx(
        np.quantile(record.response_minutes, 0.9, method="inverted_cdf"), 0.01
    )
    assert gain["late_share"]["low"] <= gain["late_share"]["value"] <= gain["late_share"]["high"]
    assert gain["late_share"]["value"] == pytest.approx(gain["twin_late_share"] - gain["advised_late_share"])
    assert figures["finding"] in (tmp_path / "pilot.html").read_text()


def test_advice_that_was_always_followed_is_seen_as_such(evaluated, tmp_path):
    region, url = town(policy={"name": "expected"}), f"sqlite:///{tmp_path / 'moveup.db'}"
    with service(url, region) as transport:
        record = Simulator(region, CALLS.head(20), transport, following=ALL_ADVICE).run()
    figures = evaluated(url, "--seeds", 0, region=region)
    assert figures["dispatches"]["advised_unit_sent_share"] == 1
    assert [moves["followed_share"] for moves in figures["moves"]] == [1, 1]
    assert figures["moves"][0]["followed"] >= record.moves > 0


def test_days_are_local_and_days_without_calls_are_refused(moveup, evaluated, shadow, tmp_path):
    url, day = f"sqlite:///{shadow[0]}", MORNING.date() + timedelta(days=1)
    figures = evaluated(url, "--from", day, "--until", day + timedelta(days=1), "--seeds", 0)
    calls = sum(time.astimezone(MORNING.tzinfo).date() == day for time in CALLS["time"])
    assert (figures["calls"], figures["feed"]["events"]["call"]) == (calls, calls)
    for options, cause in [
        (("--until", "2020-01-01"), "runs from 2026-07-01"),
        (("--report", shadow[0]), "overwritten"),
    ]:
        code, _, err = moveup("evaluate", tmp_path / "town", "--database", url, *options)
        assert (code, cause in err) == (2, True)


def test_the_history_is_a_log_for_building_and_replaying(moveup, shadow, tmp_path):
    path, record = shadow
    log = read_with_progress([path], Reading())
    assert log.calls["response_minutes"].to_list() == pytest.approx(record.response_minutes, abs=1e-3)
    assert (log.timezone, set(log.unit_rows["from_post"].drop_nulls()) <= set(POSTS)) == ("America/New_York", True)
    assert moveup("region", "build", f"sqlite:///{path}", "--target", 8, "--out", tmp_path / "built")[0] == 0
    assert load_region(tmp_path / "built").timezone == "America/New_York"
    code, out, _ = moveup("replay", tmp_path / "built", path, "--policy", "static", "--json")
    assert (code, json.loads(out)["calls"]) == (0, 40)


def test_a_database_of_two_regions_asks_which(moveup, tmp_path):
    url, cad = f"sqlite:///{tmp_path / 'moveup.db'}", Cad(region="other")
    with service(url, town(), town("other")) as transport:
        transport.send([cad.call("a")])
    assert "--keep region=NAME" in moveup("import", url)[2]
    assert moveup("import", url, "--keep", "region=other")[1].splitlines()[1].startswith("a,2026-07-01T08:00:00-04:00")


@pytest.mark.parametrize(("columns", "is_known"), [("*", True), ("call_id, received_at, lat, lon", False)])
def test_a_calls_table_exported_by_hand_is_not_read_as_local_time_in_silence(shadow, tmp_path, columns, is_known):
    with closing(sqlite3.connect(shadow[0])) as database, (tmp_path / "calls.csv").open("w") as file:
        rows = database.execute(f"SELECT {columns} FROM calls")
        csv.writer(file).writerows([[column[0] for column in rows.description], *rows])
    log = read_with_progress([tmp_path / "calls.csv"], Reading("America/New_York"))
    assert "moveup's own table of calls" in log.summary.warnings[0]
    assert (log.calls["time"][0] == CALLS["time"][0]) == is_known
    assert log.calls["response_minutes"].count() == 40 * is_known
