import json
from datetime import UTC, datetime, timedelta

import pytest

from fleet.errors import EventError, InputError
from fleet.feeds.parse import parse_event
from fleet.fold import Fold
from fleet.messages.journal import Entry
from fleet.state.setup import Setup
from tests.support.scene import START, Cad, at_km, line_region, sent

REGION = line_region()
CALL = {"id": "e", "type": "call", "region": "line", "time": START.isoformat(), "call_id": "c", **at_km(1)}
FREE = {"id": "s", "type": "status", "region": "line", "time": START, "unit": "A", "status": "available", "post": "P0"}


def parsed(sent, region=REGION, arrived=None):
    return parse_event(sent, {"line": region}, arrived)


def fold_with_a_unit(region=REGION):
    fold = Fold(Setup.of(region, "static"))
    fold.take(parsed(FREE))
    return fold


def test_stage_settles_events_of_one_second():
    cad = Cad()
    for event_id, status in [("1", "on_scene"), ("2", "en_route"), ("3", "available")]:
        cad.status("A", status, id=event_id, sequence=None)
    assert cad.unit("A").status == "on_scene"


def test_omitted_field_is_unchanged_and_null_clears_it():
    cad = Cad()
    cad.free_at("A", "P1", capabilities=["als"])
    cad.status("A", "available")
    assert (cad.unit("A").post, cad.unit("A").capabilities) == ("P1", ["als"])
    cad.send("status", unit="A", post=None, capabilities=None)
    assert (cad.unit("A").post, cad.unit("A").capabilities) == (None, [])


def test_late_dispatch_gives_its_call_to_the_statuses_that_followed():
    cad = Cad()
    cad.call("c", 1)
    cad.status("A", "on_scene", time=cad.in_minutes(7))
    cad.dispatch("A", "c")
    (call,) = cad.engine.view().calls
    assert (call.state, call.response_minutes, call.late) == ("answered", 7.0, True)


def test_repeat_is_ignored_and_a_reused_id_is_refused():
    fold = fold_with_a_unit()
    assert sent(fold.take(parsed(CALL)).advice) == {"c": ["A"]}
    assert fold.take(parsed(CALL | {"receipt": True, "unknown": 1})).outcome == "repeat"
    assert fold.take(parsed(CALL | {"call_id": "d"})).outcome == "rejected"
    assert [call.call_id for call in fold.view().calls] == ["c"]


def test_event_over_a_day_old_is_not_applied():
    fold = fold_with_a_unit()
    assert fold.take(parsed(CALL | {"time": START - timedelta(hours=25)})).outcome == "stale"
    assert fold.view().calls == []


def test_by_the_wall_clock_an_old_event_draws_no_advice_but_the_next_tick_does():
    fold, arrived = fold_with_a_unit(), START + timedelta(minutes=2.5)
    assert fold.take(parsed(CALL), arrived).advice == []
    tick = parsed({"id": "t", "type": "tick", "region": "line", "time": arrived})
    assert sent(fold.take(tick, arrived).advice) == {"c": ["A"]}


def test_limits_refuse_more_units_and_calls():
    fold = fold_with_a_unit(line_region(limits={"units": 1, "open_calls": 1}))
    fold.take(parsed(CALL))
    assert "limits.units" in fold.take(parsed(FREE | {"id": "2", "unit": "B"})).cause
    assert "limits.open_calls" in fold.take(parsed(CALL | {"id": "3", "call_id": "d"})).cause
    assert fold.take(parsed(CALL | {"id": "4", "outcome": "done"})).outcome == "applied"


def test_limit_on_road_events_refuses_a_new_road_and_takes_a_revision():
    fold = fold_with_a_unit(line_region(limits={"road_exceptions": 1}))
    road = CALL | {"type": "road", "radius_m": 9, "factor": 2}
    outcomes = [fold.take(parsed(road | {"id": f"r{n}", "road_id": name})).outcome for n, name in enumerate("aba")]
    assert outcomes == ["applied", "rejected", "applied"]


@pytest.mark.parametrize(
    ("change", "field", "words"),
    [
        ({"type": "cal"}, "type", "'cal' is not known"),
        ({"region": "elsewhere"}, "region", "the regions are line"),
        ({"priority": "P1"}, "priority", "[codes.priority]"),
        ({"lat": 91}, "lat", "less than or equal to 90"),
        ({"lat": float("nan")}, "lat", "nan"),
        ({"lon": None}, "lon", "both lat and lon"),
        ({"time": "yesterday"}, "time", "'yesterday'"),
        ({"time": "0001-01-01T00:00:00"}, "time", "year 1 "),
        ({"call_id": "a\0b"}, "call_id", "control character"),
        ({"call_id": "a\x9b2J"}, "call_id", "control character"),
        ({"needs": "als"}, "needs", "no list"),
        ({"call_id": "x" * 201}, "call_id", "at most 200"),
        ({"time": START + timedelta(minutes=5)}, "time", "in the future"),
    ],
)
def test_bad_event_is_refused_by_field(change, field, words):
    with pytest.raises(EventError) as refusal:
        parsed(CALL | change, arrived=START)
    assert refusal.value.field == field
    assert words in refusal.value.cause


@pytest.mark.parametrize("raw", [b"", b"\xff\xfe", b"[1]", b"{", b"[" * 5000, b" " * 70_000, "\ud800", None])
def test_what_is_no_event_is_refused(raw):
    with pytest.raises(EventError):
        parsed(raw)


def test_time_without_an_offset_is_local_and_the_wall_clock_settles_a_repeated_hour():
    event, second_time = CALL | {"time": "2026-11-01T01:30:00"}, datetime(2026, 11, 1, 6, 30, tzinfo=UTC)
    assert parsed(event).time.isoformat() == "2026-11-01T01:30:00-04:00"
    assert parsed(event, arrived=second_time).time == second_time


def test_agency_maps_its_own_fields_and_codes():
    codes = {"fields": {"vehicle.no": "unit", "st": "status"}, "status": {"10": "on_scene"}, "type": {"U": "status"}}
    theirs = {"id": 1, "type": "U", "region": "line", "time": START, "vehicle": {"no": 74}, "st": 10}
    event = parsed(theirs, line_region(codes=codes))
    assert (event.unit, event.status) == ("74", "on_scene")


def test_journal_keeps_omitted_apart_from_null_and_refuses_a_newer_format():
    entry = Entry(region="line", body=parsed(FREE | {"call_id": None}))
    assert Entry.decode(entry.encode()).body.model_fields_set == {*FREE, "call_id"}
    with pytest.raises(InputError, match="newer"):
        Entry.decode(json.dumps(json.loads(entry.encode()) | {"format": 2}))


def test_snapshot_of_a_newer_format_or_a_damaged_one_is_refused():
    fold = fold_with_a_unit()
    with pytest.raises(InputError, match="newer"):
        Fold.restore(fold.setup, fold.snapshot().replace(b" 2\n", b" 3\n", 1))
    with pytest.raises(InputError, match="damaged"):
        Fold.restore(fold.setup, fold.snapshot()[:-9])
