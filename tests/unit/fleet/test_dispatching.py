import pytest

from tests.support.scene import Cad, alerted, at_km, line_region, of_type, sent

PAPER = {"dispatch": "paper"}


def test_urgent_call_takes_the_closest_unit_and_lists_the_next():
    cad = Cad().log_on(A="P0", B="P1", C="P4")
    (advice,) = cad.call("c", 3)
    assert [(unit.unit, unit.minutes) for unit in advice.units] == [("B", 2.0)]
    assert [(unit.unit, unit.minutes) for unit in advice.alternatives] == [("A", 4.0), ("C", 14.0)]
    assert advice.cause == "e4"
    assert "2.0 minutes" in advice.reason


def test_unit_on_the_road_is_judged_where_it_is_estimated_to_be():
    cad = Cad().log_on(B="P1")
    cad.status("A", "available", post="P4", **at_km(0))
    cad.wait(9)
    (advice,) = cad.call("c", 10)
    assert [(unit.unit, unit.minutes) for unit in advice.units] == [("A", 2.0)]


def test_repeating_a_post_does_not_restart_the_drive():
    cad = Cad()
    cad.status("A", "available", post="P4", **at_km(0))
    cad.wait(6)
    cad.status("A", "available", post="P4")
    cad.wait(2)
    assert cad.unit("A").lat == pytest.approx(at_km(8)["lat"], abs=1e-5)


def test_unit_that_sends_no_positions_is_placed_by_its_statuses():
    cad = Cad()
    cad.status("A", "available", post="P0")
    cad.call("c", 13)
    cad.dispatch("A", "c")
    places = []
    for status in ("on_scene", "at_hospital", "available"):
        cad.status("A", status)
        places.append(cad.unit("A").lat)
    assert places == pytest.approx([at_km(km)["lat"] for km in (13, 6, 6)])


def test_advised_unit_is_held_for_its_call():
    cad = Cad().log_on(A="P0", B="P4")
    assert sent(cad.call("first", 1) + cad.call("second", 1)) == {"first": ["A"], "second": ["B"]}


def test_call_for_several_units_takes_the_closest_and_waits_for_the_rest():
    cad = Cad().log_on(A="P0", B="P2")
    assert sent(cad.call("c", 7, units=3)) == {"c": ["B", "A"]}
    cad.dispatch("A", "c")
    cad.dispatch("B", "c")
    assert sent(cad.free_at("C", "P4")) == {"c": ["C"]}


def test_queue_serves_urgent_calls_first_and_then_the_oldest():
    cad = Cad()
    for call_id, priority in [("routine", "routine"), ("old", "urgent"), ("new", "urgent")]:
        assert sent(cad.call(call_id, 1, priority)) == {}
        cad.wait(0.1)
    assert [next(iter(sent(cad.free_at(unit, "P0")))) for unit in "ABC"] == ["old", "new", "routine"]


def test_pending_call_gets_no_unit_until_it_is_revised():
    cad = Cad().log_on(A="P0")
    assert cad.call("c", 1, "pending") == []
    assert sent(cad.send("call", call_id="c", priority="urgent")) == {"c": ["A"]}


@pytest.mark.parametrize("policy", ["static", "ddsm"])
def test_routine_call_takes_the_unit_that_leaves_most_cover(policy):
    # B is closer, but it is one of the two that cover the busy south.
    region = line_region(demand=[9.0] * 5 + [0.1] * 12, rules={"max_units_moved": 0}, policy=PAPER)
    cad = Cad(region, policy).log_on(A="P0", B="P1", C="P3")
    assert sent(cad.call("c", 6, "routine")) == {"c": ["C"]}


def test_routine_call_counts_on_the_moves_that_would_follow():
    # If B goes, C can take its place; the cover is then the same, and the closer unit wins.
    region = line_region(demand=[9.0] * 5 + [0.0] * 12, targets={"minutes": 5.1, "limit_minutes": 20})
    cad = Cad(region, "ddsm").log_on(A="P0", B="P1", C="P3")
    assert sent(cad.call("c", 6, "routine")) == {"c": ["B"]}


def test_routine_call_with_no_unit_within_the_limit_takes_the_closest():
    cad = Cad().log_on(A="P0", B="P1")
    assert sent(cad.call("c", 16, "routine")) == {"c": ["B"]}


def driving_to_a_routine_call(**others):
    cad = Cad(line_region(policy=PAPER)).log_on(A="P2")
    cad.call("routine", 9, "routine")
    cad.dispatch("A", "routine")
    return cad.log_on(**others)


def test_closest_unit_leaves_a_routine_call_that_another_can_reach():
    cad = driving_to_a_routine_call(B="P1")
    (advice,) = cad.call("urgent", 7)
    assert [(unit.unit, unit.from_call) for unit in advice.units] == [("A", "routine")]
    assert sent(cad.dispatch("A", "urgent")) == {"routine": ["B"]}


def test_unit_keeps_a_routine_call_that_no_other_can_reach_in_the_time_left():
    cad = driving_to_a_routine_call(B="P1")
    cad.send("call", call_id="routine", received_at=cad.in_minutes(-8))
    assert sent(cad.call("urgent", 7)) == {"urgent": ["B"]}


def test_unit_leaves_a_routine_call_regardless_when_no_other_is_in_time():
    cad = driving_to_a_routine_call(B="P0")
    cad.send("call", call_id="routine", received_at=cad.in_minutes(-8))
    assert sent(cad.call("urgent", 7)) == {"urgent": ["A"]}


def test_unit_on_scene_is_never_reassigned():
    cad = driving_to_a_routine_call()
    cad.status("A", "on_scene")
    assert sent(cad.call("urgent", 9)) == {}


def test_urgent_call_takes_a_unit_held_for_a_routine_one_after_withdrawing_that():
    cad = Cad().log_on(A="P0")
    (routine,) = cad.call("routine", 1, "routine")
    withdrawn, urgent = cad.call("urgent", 1)
    assert withdrawn.replaces == routine.id
    assert sent([urgent]) == {"urgent": ["A"]}


def test_call_that_needs_als_gets_als():
    cad = Cad().log_on(A="P0")
    advice = cad.call("c", 0, needs=["ALS"])
    assert (sent(advice), alerted(advice)) == ({}, [("call_waiting", "c", True)])
    assert sent(cad.free_at("B", "P4", capabilities=["als"])) == {"c": ["B"]}


@pytest.mark.parametrize(
    ("priority", "other_post", "expected"), [("urgent", "P1", "B"), ("urgent", "P3", "A"), ("routine", "P3", "B")]
)
def test_unit_near_its_shift_end_takes_only_an_urgent_call_that_no_other_can_reach(priority, other_post, expected):
    cad = Cad(line_region(policy=PAPER)).log_on(B=other_post)
    cad.free_at("A", "P0", shift_end=cad.in_minutes(10))
    assert sent(cad.call("c", 1, priority)) == {"c": [expected]}


def test_declined_unit_is_replaced_by_the_next():
    cad = Cad().log_on(A="P0", B="P1")
    (first,) = cad.call("c", 1)
    (second,) = cad.decide(first, accepted=False)
    assert (sent([second]), second.replaces) == ({"c": ["B"]}, first.id)


def test_ignored_advice_is_repeated_and_then_ever_more_rarely():
    cad = Cad().log_on(A="P0")
    cad.call("c", 1)
    minutes = [minute for minute in range(1, 40) if sent(cad.wait(1))]
    assert minutes == [2, 4, 6, 10, 16, 26]


def test_advice_is_replaced_when_its_unit_drops_out_and_withdrawn_when_the_call_is_cancelled():
    cad = Cad().log_on(A="P0", B="P1")
    (first,) = cad.call("c", 1)
    (second,) = cad.status("A", "out_of_service")
    (third,) = cad.send("call", call_id="c", outcome="cancelled")
    assert (sent([second]), second.replaces) == ({"c": ["B"]}, first.id)
    assert (third.type, third.replaces) == ("withdrawn", second.id)


def test_dispatcher_may_send_another_unit_which_frees_the_advised_one():
    cad = Cad().log_on(A="P0", B="P1")
    cad.call("c", 1)
    assert len(of_type(cad.dispatch("B", "c"), "withdrawn")) == 1
    assert sent(cad.call("next", 1)) == {"next": ["A"]}


def test_revision_draws_new_advice_only_if_it_changes_the_choice():
    cad = Cad().log_on(A="P0", B="P4")
    cad.call("c", 1)
    assert cad.send("call", call_id="c", **at_km(2)) == []
    assert sent(cad.send("call", call_id="c", **at_km(15))) == {"c": ["B"]}


@pytest.mark.parametrize(
    ("priority", "status", "waits_again"),
    [("routine", "out_of_service", True), ("urgent", "available", True), ("routine", "available", False)],
)
def test_call_that_its_unit_never_reached_waits_again_unless_it_is_routine_and_cleared(priority, status, waits_again):
    cad = Cad().log_on(A="P0", B="P1")
    cad.call("c", 1, priority)
    cad.dispatch("A", "c")
    assert ("c" in sent(cad.status("A", status))) == waits_again
    assert bool(cad.engine.view().calls) == waits_again


def test_advice_that_outlived_a_revision_of_its_call_is_repeated_when_it_expires():
    cad = Cad(line_region(alerts={"low_cover": 0, "waiting_minutes": 30})).log_on(A="P0", B="P4")
    (first,) = of_type(cad.call("c", 1), "dispatch")
    assert not cad.call("c", 1.1)
    (again,) = of_type(cad.wait(cad.region.rules.dispatch_expiry_minutes), "dispatch")
    assert again.replaces == first.id
