import random

import numpy as np
import pytest

from optimizer.dispatch.costs import late_chance
from tests.support.scene import Cad, at_km, line_region, of_type, sent

SOUTH = [2.0] * 5 + [0.0] * 12
TARGETS = {"minutes": 5.1, "routine_minutes": 12}


def south_needs_a(**policy):
    """A alone covers the demand, and B stands idle to the north of it."""
    return Cad(line_region(demand=SOUTH, targets=TARGETS, policy=policy)).log_on(A="P1", B="P3")


def test_chance_of_being_late_agrees_with_drawn_drives():
    drives = 6 * np.random.default_rng(0).lognormal(0, 0.25, 200_000)
    assert [late_chance(6.0, left, 0.25) for left in (-1.0, 5.0, 8.0)] == pytest.approx(
        [(drives > left).mean() for left in (-1, 5, 8)], abs=0.005
    )


def test_urgent_call_takes_a_slightly_slower_unit_that_is_missed_less_and_says_so():
    (advice,) = of_type(south_needs_a().call("c", 7.9), "dispatch")
    assert sent([advice]) == {"c": ["B"]}
    assert "A is closer but keeps more of the region in reach by staying; this takes 12 s longer" in advice.reason


@pytest.mark.parametrize("policy", [{"urgent_margin_minutes": 0}, {"dispatch": "closest"}, {"dispatch": "paper"}])
def test_urgent_call_takes_the_closest_where_the_region_asks_for_that(policy):
    (advice,) = of_type(south_needs_a(**policy).call("c", 7.9), "dispatch")
    assert (sent([advice]), advice.reason.endswith("it is the closest unit.")) == ({"c": ["A"]}, True)


@pytest.mark.parametrize("seed", range(6))
def test_no_urgent_call_gets_a_unit_over_the_margin_slower_than_the_closest(seed):
    draw, margin = random.Random(seed), (0, 1, 3)[seed % 3]
    cad = Cad(line_region(demand=[draw.random() ** 4 for _ in range(17)], policy={"urgent_margin_minutes": margin}))
    posts = {name: draw.randrange(5) for name in "ABCD"}
    for name, post in posts.items():
        cad.free_at(name, f"P{post}", shift_end=cad.in_minutes(draw.choice([50, 600])))
    for number in range(25):
        km = draw.uniform(0, 16)
        (name,) = sent(cad.call(f"c{number}", km))[f"c{number}"]
        assert abs(4 * posts[name] - km) <= min(abs(4 * post - km) for post in posts.values()) + margin + 1e-3
        cad.send("call", call_id=f"c{number}", outcome="cancelled")


@pytest.mark.parametrize(("routine_minutes", "unit"), [(16, "B"), (5.1, "A")])
def test_routine_call_takes_a_farther_unit_only_if_that_still_meets_its_own_target(routine_minutes, unit):
    region = line_region(demand=[0.7] * 5 + [0.0] * 12, targets={"minutes": 5.1, "routine_minutes": routine_minutes})
    assert sent(Cad(region).log_on(A="P1", B="P3").call("c", 6.5, "routine")) == {"c": [unit]}


def test_urgent_call_takes_a_much_closer_unit_off_a_routine_call_which_gets_another():
    cad = Cad(line_region(targets=TARGETS)).log_on(A="P2")
    cad.call("routine", 12, "routine")
    cad.dispatch("A", "routine")
    (advice,) = of_type(cad.log_on(B="P0").call("urgent", 8), "dispatch")
    assert [(unit.unit, unit.from_call) for unit in advice.units] == [("A", "routine")]
    assert sent(cad.dispatch("A", "urgent")) == {"routine": ["B"]}


def test_unit_keeps_its_routine_call_when_a_free_one_is_nearly_as_close():
    cad = Cad(line_region(demand=[0.01] * 17, targets=TARGETS)).log_on(A="P2")
    cad.call("routine", 16, "routine")
    cad.dispatch("A", "routine")
    (advice,) = of_type(cad.log_on(B="P1").call("urgent", 6.2), "dispatch")
    assert sent([advice]) == {"urgent": ["B"]}
    assert "A is closer but has routine call routine" in advice.reason


def about_to_clear_next_door(priority):
    """B is far from the call, and four units have been at the hospital beside it for long."""
    cad = Cad(line_region(demand=[0.0] * 16 + [2.0], targets=TARGETS | {"limit_minutes": 18}))
    for name in "CDEF":
        cad.status(name, "at_hospital", **at_km(6))
    cad.wait(45)
    return cad, cad.log_on(B="P4").call("c", 5, priority)


def test_routine_call_waits_for_a_unit_that_is_about_to_clear():
    cad, advice = about_to_clear_next_door("routine")
    assert sent(advice) == {}
    assert sent(cad.status("C", "available")) == {"c": ["C"]}


def test_routine_call_never_waits_beyond_its_limit_and_an_urgent_one_never_waits():
    cad, _ = about_to_clear_next_door("routine")
    assert 1 <= next(minute for minute in range(1, 30) if sent(cad.wait(1))) <= 18 - 12
    assert sent(about_to_clear_next_door("urgent")[1]) == {"c": ["B"]}


@pytest.mark.parametrize(("minutes", "unit"), [(600, "A"), (25, "B")])
def test_crew_that_a_call_would_keep_past_its_shift_is_spared_within_the_margin(minutes, unit):
    cad = Cad(line_region(demand=[0.01] * 17)).log_on(B="P1")
    cad.free_at("A", "P0", shift_end=cad.in_minutes(minutes))
    assert sent(cad.call("c", 1.9)) == {"c": [unit]}


@pytest.mark.parametrize("dispatch", ["expected", "closest", "paper"])
def test_reason_names_a_closer_unit_that_is_held_or_was_declined(dispatch):
    cad = Cad(line_region(policy={"dispatch": dispatch})).log_on(A="P0", B="P2", C="P4")
    cad.call("first", 0)
    (second,) = of_type(cad.call("second", 1), "dispatch")
    assert second.reason.endswith("A is closer but is held for call first, and it is the next closest unit.")
    (third,) = of_type(cad.decide(second, accepted=False), "dispatch")
    assert "B is closer but was declined for this call" in third.reason


def served_first(minutes_apart, priority="routine", **policy):
    """A far call and then a near one queue, until a unit comes free."""
    cad = Cad(line_region(targets=TARGETS, policy=policy))
    cad.call("far", 4, priority)
    cad.wait(minutes_apart)
    cad.call("near", 1, priority)
    return list(sent(cad.free_at("A", "P0")))


def test_routine_call_in_a_queue_is_overtaken_by_a_nearer_one_but_not_by_a_much_later_one():
    assert (served_first(2), served_first(120)) == (["near"], ["far"])


def test_urgent_calls_and_the_other_rules_keep_to_the_oldest_first():
    assert (
        served_first(2, "urgent") == served_first(2, dispatch="closest") == served_first(2, dispatch="paper") == ["far"]
    )


@pytest.mark.parametrize(("dispatch", "swaps"), [("expected", [["A"]]), ("paper", []), ("closest", [])])
def test_unit_that_comes_free_beside_a_routine_call_takes_it_over(dispatch, swaps):
    cad = Cad(line_region(demand=SOUTH, targets=TARGETS, policy={"dispatch": dispatch})).log_on(A="P0")
    cad.call("c", 15, "routine")
    cad.dispatch("A", "c")
    assert [advice.relieves for advice in of_type(cad.free_at("B", "P4"), "dispatch")] == swaps
