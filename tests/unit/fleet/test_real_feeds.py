"""The shared feeds of what real dispatch systems send, each with its right result, on Cincinnati's region."""

import json
import random
import re

import pytest

from benchmarks.worlds.public_cities import CITIES
from fleet.engine import Engine
from tests.support.scene import alerted, moves_in, of_type, sent
from tests.support.shared_data import shared


@pytest.fixture(scope="module")
def cincinnati():
    shared("data/cincinnati/calls.csv")
    city = next(city for city in CITIES if city.name == "cincinnati")
    learned = city.log().between(None, city.split)
    return city.setting(learned, learned)[0]


@pytest.fixture
def play(cincinnati):
    def play(name, first=(), **settings):
        """The advice of each event of the feed, all of it in one list, and the view at the end."""
        fields = cincinnati.model_dump(exclude={"policy"}) | settings
        engine = Engine(type(cincinnati).model_validate(fields))
        steps = [engine.handle(event) for event in (*first, *events_of(name))]
        return steps[len(first) :], [advice for step in steps for advice in step], engine.view()

    return play


def events_of(name):
    return [json.loads(line) for line in shared(f"inputs/feeds/{name}.jsonl").read_text().splitlines()]


def calls_of(view):
    return [(call.call_id, call.state, call.units) for call in view.calls]


def test_skewed_dispatch_leaves_the_call_open_with_its_unit(play):
    _, _, view = play("skew-closes-urgent-call")
    assert calls_of(view) == [("c1", "assigned", ["M1"])]
    assert (view.units[0].status, view.units[0].call_id) == ("dispatched", "c1")
    assert {source.source: source.skew_seconds for source in view.feed.sources}["dispatch"] == -102


def test_reused_number_is_a_new_call(play):
    steps, _, view = play("call-number-reused")
    assert sent(steps[-1]) == {"0042": ["M1"]}
    assert (calls_of(view), view.calls[0].received_at.day) == ([("0042", "waiting", [])], 25)


@pytest.mark.parametrize("name", ["skew-closes-urgent-call", "call-number-reused", "fire-engine-satisfies-needs"])
def test_calls_are_the_same_in_any_order_of_arrival(cincinnati, name):
    events, found = events_of(name), set()
    for seed in range(12):
        engine = Engine(cincinnati, "static")
        for event in random.Random(seed).sample(events, len(events)) if seed else events:
            engine.handle(event)
        found.add(repr(calls_of(engine.view())))
    assert len(found) == 1


def test_next_urgent_call_gets_its_first_unit_before_a_mass_casualty_gets_its_second(play):
    steps, _, _ = play("mass-casualty-starves-next-call")
    advised = sent(steps[16])
    assert (advised["arrest"], len(advised["mci"]), "M4" in advised["mci"]) == (["M4"], 14, False)


def test_only_a_unit_with_the_needs_fills_answers_and_closes_a_call(play):
    steps, _, view = play("fire-engine-satisfies-needs")
    assert sent(steps[-1]) == {"c1": ["M1"]}
    assert (view.calls[0].state, view.calls[0].answered_at) == ("waiting", None)


@pytest.mark.parametrize("ours", [{"names": ["M*"]}, {"capability": "transport"}])
def test_fire_engine_is_a_guest_that_does_not_stand_in_for_the_ambulance(play, ours):
    _, advice, view = play("fire-engine-is-an-ambulance", fleet=ours)
    assert not any("E7" in one.model_dump_json() for one in advice)
    assert (view.level, [unit.unit for unit in view.units], [unit.unit for unit in view.guests]) == (1, ["M1"], ["E7"])
    assert (view.calls[0].state, sent(view.advice)) == ("waiting", {"c1": ["M1"]})


def test_mutual_aid_serves_its_call_and_is_not_adopted(play):
    steps, advice, view = play("mutual-aid-unit-adopted", fleet={"names": ["M*"]})
    assert not any("NORWOOD" in one.model_dump_json() for one in advice)
    assert (sent(steps[5]), view.level, view.calls) == ({"c2": ["M1"]}, 1, [])


def test_unit_that_has_really_gone_far_is_believed_and_gives_no_cover(play):
    steps, _, view = play("unit-137-km-away-is-2-minutes")
    (advice,) = of_type(steps[-1], "dispatch")
    assert (advice.units[0].unit, advice.alternatives[0].unit, view.level) == ("M2", "M1", 1)
    assert advice.alternatives[0].minutes > 60


def test_impossible_fix_is_passed_over(play):
    _, advice, view = play("gps-jump-believed")
    assert [sent([one]) for one in advice] == [{"c1": ["M1"]}]
    assert view.feed.fixes_passed_over == 1


def test_post_is_inferred_from_the_position(play):
    _, advice, view = play("at-post-by-gps-is-no-post")
    assert (view.units[0].post, [move for move in moves_in(advice) if move.from_post is None]) == ("P19", [])


def test_advice_is_replaced_when_a_closer_unit_frees_and_then_a_swap_is_advised(play):
    steps, advice, _ = play("closer-unit-frees-no-new-advice")
    first, second, swap = of_type(advice, "dispatch")
    assert (sent(steps[2]), second.replaces) == ({"c1": ["M2"]}, first.id)
    assert (sent([swap]), swap.relieves) == ({"c1": ["M2"]}, ["M1"])


def test_fresh_call_outranks_a_stale_hold(play):
    steps, _, _ = play("dead-call-holds-closest-unit")
    assert sent(steps[-1]) == {"real": ["M1"], "dup": ["M2"]}
    assert "M1 is closer but is held for call real" in steps[-1][-1].reason


def test_unchanged_resend_is_no_revision(play):
    _, advice, view = play("resent-call-never-backs-off")
    assert (len(of_type(advice, "dispatch")), view.calls[0].forgotten) == (8, True)


def test_possible_duplicate_is_advised_and_marked(play):
    steps, _, view = play("duplicate-call")
    (advice,) = of_type(steps[-1], "dispatch")
    assert (advice.units[0].unit, advice.duplicate_of) == ("M2", "c1")
    assert [call.duplicate_of for call in view.calls] == [None, "c1"]


def test_unit_is_moved_off_a_closed_post(play):
    closing = {"id": "x", "type": "post", "region": "cincinnati", "time": "2026-06-24T07:00:00", "post": "P12"}
    _, advice, _ = play("closed-post-keeps-unit", [closing | {"capacity": 0}])
    assert ("M4", "P12") in [(move.unit, move.from_post) for move in moves_in(advice)]
    assert all(move.to_post != "P12" for move in moves_in(advice))


def test_unit_leaves_for_home_in_time(play):
    _, advice, view = play("sent-home-too-late")
    home = next(one for one in of_type(advice, "moves") if one.moves[0].to_post == "P19")
    assert home.moves[0].minutes <= (view.units[0].shift_end - home.time).total_seconds() / 60


def test_sleeping_crews_are_left_alone(play):
    steps, advice, _ = play("night-moves-and-breaks", rules={"quiet_hours": "23:00-06:00"})
    assert {one.type for step in steps[:-1] for one in step} <= {"alert"}
    assert "silent_unit" not in [kind for kind, _, _ in alerted(advice)]


def test_position_has_a_minutes_grace(play):
    _, advice, _ = play("no-position-alert-at-once")
    assert [one.type for one in advice] == ["dispatch"]


def test_low_cover_is_worded_truly_and_a_corrected_address_draws_a_swap(play):
    steps, advice, _ = play("fifty-under-fifty")
    (swap,) = of_type(steps[4], "dispatch")
    assert (sent([swap]), swap.relieves) == ({"c1": ["M2"]}, ["M1"])
    (low,) = of_type(advice, "alert")
    assert re.findall(r"(\d+)%", low.reason) == ["49", "50"]


@pytest.fixture
def revised(play):
    return lambda name: play(f"../revisions/{name}")


@pytest.mark.parametrize(
    ("name", "row", "advised"),
    [
        ("done-call-reopened", 8, {"c1": ["M1"]}),
        ("wrong-address", 6, {"c1": ["M2"]}),
        ("number-reused-while-open", 8, {"17": ["M2"]}),
        ("robs-upgraded-call", 5, {"u2": ["M2"]}),
        ("received-ahead", 5, {"c1": ["M1"]}),
        ("tick-in-2062", 4, {"c1": ["M1"]}),
        ("repeated-hour", 7, {"c2": ["M2"]}),
    ],
)
def test_late_news_draws_the_right_advice(revised, name, row, advised):
    assert sent(revised(name)[0][row]) == advised


def test_unit_that_never_arrives_raises_an_alert_about_its_call(revised):
    (alert,) = of_type(revised("unit-never-arrives")[0][5], "alert")
    assert (alert.kind, alert.subject, "the next best unit was M3" in alert.reason) == ("call_overdue", "c1", True)


def test_call_of_a_forgotten_guest_closes(revised):
    assert revised("guest-left-on-call")[2].calls == []


def test_move_to_a_post_that_closes_is_withdrawn(revised):
    _, advice, view = revised("move-to-closed-post")
    closed, replaced = {one.subject for one in view.exceptions}, {one.replaces for one in advice}
    moves = of_type(advice, "moves")
    assert all(one.id in replaced for one in moves if one.moves[0].to_post in closed)
    assert ({one.moves[0].from_post for one in moves}, [one for one in moves if "-0" in one.reason]) == ({"P24"}, [])


def test_unit_that_has_been_silent_for_a_week_is_advised_with_a_warning(revised):
    assert "M1 has been silent for 7 days" in of_type(revised("renamed-unit")[1], "dispatch")[0].reason
