"""Today's exceptions: posts, hospitals and roads that change with no restart."""

import pytest

from fleet.engine import Engine
from fleet.errors import EventError
from fleet.fold import Fold
from fleet.policies import POLICIES
from tests.support.scene import Cad, at_km, line_region, moves_in, sent

HOSPITALS = [{"id": "H", "name": "General", **at_km(6)}, {"id": "N", **at_km(14)}]


@pytest.mark.parametrize("policy", POLICIES)
def test_closing_a_post_moves_its_unit_at_once(policy):
    cad = Cad(policy=policy).log_on(A="P1")
    (move,) = moves_in(cad.send("post", post="P1", capacity=0))
    assert (move.unit, move.from_post, move.to_post != "P1") == ("A", "P1", True)


def test_exception_is_shown_with_who_set_it_until_it_ends_by_itself():
    cad = Cad()
    cad.send("post", post="P1", capacity=0, until=cad.in_minutes(30), by="night desk")
    (shown,) = cad.engine.view().exceptions
    assert (shown.subject, shown.description, shown.by, shown.until) == (
        "P1",
        "P1 is closed.",
        "night desk",
        cad.in_minutes(30),
    )
    cad.wait(30)
    assert (cad.engine.view().exceptions, cad.engine._fold.fleet.geography.capacity[1]) == ([], 2)


def test_later_event_about_a_subject_replaces_the_earlier_in_any_order_of_arrival():
    cad = Cad(line_region(hospitals=HOSPITALS))
    cad.send("hospital", hospital="H", wait_minutes=50, time=cad.in_minutes(5))
    cad.send("hospital", hospital="general", wait_minutes=20)
    assert [one.description for one in cad.engine.view().exceptions] == ["General has a wait of 50 minutes."]
    cad.send("hospital", hospital="H", time=cad.in_minutes(6))
    assert cad.engine.view().exceptions == []


def test_a_hospitals_wait_and_its_diversion_begin_and_end_apart():
    cad = Cad(line_region(hospitals=HOSPITALS))

    def after(minutes=1, **fields):
        cad.wait(minutes)
        if fields:
            cad.send("hospital", hospital="H", **fields)
        return [(one.diverting, one.wait_minutes, one.by) for one in cad.engine.view().exceptions]

    assert after(diverting=True, by="desk", until=cad.in_minutes(30)) == [(True, None, "desk")]
    assert after(wait_minutes=50) == [(True, 50, "desk")]
    assert after(wait_minutes=None) == [(True, None, "desk")]
    assert after(wait_minutes=20) == [(True, 20, "desk")]
    assert after(30) == after(diverting=False) == [(None, 20, None)]


@pytest.mark.parametrize(
    ("diverting", "named", "km"), [(False, {}, 6), (True, {}, 14), (True, {"hospital": "General"}, 6)]
)
def test_unit_is_taken_to_drive_to_the_hospital_that_it_names_or_else_the_nearest_that_takes_it(diverting, named, km):
    cad = Cad(line_region(hospitals=HOSPITALS))
    cad.send("hospital", hospital="H", diverting=diverting)
    cad.status("A", "transporting", **at_km(5), **named)
    cad.wait(20)
    assert cad.unit("A").lat == pytest.approx(at_km(km)["lat"])


def test_slow_road_changes_the_standing_advice_and_outlasts_a_snapshot():
    cad = Cad().log_on(A="P0", B="P2")
    assert sent(cad.call("c", 3.5)) == {"c": ["A"]}
    assert sent(cad.send("road", road_id="bridge", radius_m=1000, factor=5, **at_km(2))) == {"c": ["B"]}
    fold = cad.engine._fold
    assert Fold.restore(fold.setup, fold.snapshot()).fleet.geography.closures == fold.fleet.geography.closures != ()
    cad.send("road", road_id="bridge", factor=1)
    assert fold.fleet.geography.closures == ()


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"type": "post", "post": "P9", "capacity": 0}, "no post 'P9'"),
        ({"type": "post", "post": "P1", "capacity": -1}, "capacity"),
        ({"type": "post", "post": "P1"}, "capacity"),
        ({"type": "hospital", "hospital": "Mercy", "diverting": True}, "no hospital 'Mercy'"),
        ({"type": "road", "road_id": "r", "factor": None}, "unless factor is 1"),
        ({"type": "road", "road_id": "r", "factor": 0, "radius_m": 50, **at_km(1)}, "factor"),
    ],
)
def test_exception_that_cannot_apply_is_refused(fields, words):
    with pytest.raises(EventError, match=words):
        Engine(line_region()).handle({"id": "e", "region": "line", "time": "2026-07-01T08:00:00", **fields})
