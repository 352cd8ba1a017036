"""How the simulated dispatcher follows advice, or the agency's own practice, in a world of its own."""

from datetime import datetime
from types import SimpleNamespace

import polars as pl
import pytest

from fleet.region.service_times import ServiceTimes
from fleet.region.targets import Targets
from moveup.clients.protocol import Reply
from moveup.simulator import Simulator
from moveup.simulator.dispatcher import NO_ADVICE
from moveup.simulator.practice import Practice
from moveup.simulator.staffing import Slot
from moveup.simulator.trials import run
from moveup.simulator.world import World
from tests.support.played import HOMES, Tape, calls_at, daily, play, random_calls, steady
from tests.support.served import MORNING, POSTS, TABLE, town


def minutes_in(event):
    return (datetime.fromisoformat(event["time"]) - MORNING).total_seconds() / 60


def test_the_engine_hears_of_a_call_after_call_taking_and_each_priority_has_its_own_times():
    service = ServiceTimes(call_taking_minutes=2, routine_call_taking_minutes=7, routine_turnout_minutes=3)
    region = steady(service=service, targets=Targets(minutes=8, routine_minutes=11))
    record, tape = play(region, calls_at((0, "West"), (1, "East", {"priority": "routine"})))
    heard = [event for event in tape.events if event["type"] == "call"]
    assert [minutes_in(event) for event in heard] == [2, 8]
    assert datetime.fromisoformat(heard[0]["received_at"]) == MORNING
    assert record.response_minutes == pytest.approx([3, 10])
    assert (record.waiting_minutes.tolist(), record.late.tolist()) == ([0, 0], [False, False])


def test_recorded_does_as_static_does_where_units_have_homes_and_calls_are_urgent():
    region = town(homes=HOMES, policy={"dispatch": "closest"})
    calls = random_calls(80, 40).with_columns(pl.col("lon") + 0.003)  # so that no two units are equally close
    ours, engines = run(region, calls, "recorded"), run(region, calls, "static")
    assert ours.events == 0
    assert ours.response_minutes == pytest.approx(engines.response_minutes, abs=1e-3)
    assert ours.km == pytest.approx(engines.km)


def test_an_engine_that_only_listens_changes_nothing():
    region, calls = town(plans=[TABLE]), random_calls(60, 30, mixed=True)
    tape = Tape(region, "table")
    heard = Simulator(region, calls, tape, following=NO_ADVICE).run()
    assert heard.advice["moves"] > heard.moves == 0
    assert heard.response_minutes.tolist() == run(region, calls, "recorded").response_minutes.tolist()
    assert tape.fold.view().calls == []


def test_lower_compliance_means_fewer_and_later_moves_and_none_is_todays_practice():
    region, calls = town(plans=[TABLE]), random_calls(150, 90)
    full, half, none = (run(region, calls, "table", following=share) for share in (1, 0.5, 0))
    assert 0.25 * full.moves < half.moves < 0.85 * full.moves
    assert none.response_minutes.tolist() == run(region, calls, "recorded").response_minutes.tolist()
    tape = Tape(region, "table")
    Simulator(region, calls[:20], tape, following=0.999).run()
    advised = {advice.time for advice in tape.advice if advice.type == "moves"}
    started = {datetime.fromisoformat(event["time"]) for event in tape.events if event.get("post")}
    assert started and not started & advised


def test_a_swap_sends_the_closer_unit_and_stands_the_other_down():
    class Swapping:
        def __init__(self):
            self.events = []

        def send(self, events):
            self.events += events
            swap = events[0]["type"] == "dispatch" and events[0]["unit"] == "E"
            if not (swap or events[0]["type"] == "call"):
                return Reply([], [])
            unit = SimpleNamespace(unit="W" if swap else "E", from_call=None)
            advice = {"id": unit.unit, "type": "dispatch", "replaces": None, "call_id": "c0", "units": [unit]}
            return Reply([SimpleNamespace(**advice, relieves=["E"] * swap)], [])

    engine = Swapping()
    record = Simulator(steady(), calls_at((0, "West")), engine).run()
    steps = [(event["unit"], event.get("status", "sent")) for event in engine.events[4:8]]
    assert steps == [("E", "sent"), ("W", "sent"), ("E", "available"), ("W", "on_scene")]
    assert (record.response_minutes[0], record.reassignments) == (pytest.approx(1), 1)


def test_roaming_units_fill_the_most_used_place_first():
    places = POSTS["Centre"], POSTS["West"]
    world = World(steady(homes={}, units=2), practice=Practice(places=places, roaming=True))
    # Both are busy, and the first to come free goes to the centre, whichever place it had.
    calls = calls_at((0, "West"), (19, "Centre"), (38, "Centre"))
    record = run(world.region, calls, "recorded", world=world)
    assert record.first_unit[2] == record.first_unit[0]
    assert record.response_minutes[2] == pytest.approx(1)


def test_a_slot_is_on_duty_only_in_its_hours_and_earns_no_overtime():
    world = World(steady(homes={}), slots=(Slot("M", frozenset(24 * day + 10 for day in range(7))),))
    record = run(world.region, calls_at((0, "Centre"), (175, "Centre")), "static", world=world)
    assert record.waiting_minutes == pytest.approx([120, 0])
    assert record.crews["M"].overtime_minutes == 0


def test_crews_take_their_breaks_without_advice():
    region = steady(homes={}, roster=daily("M", "08:00", 12, home="Centre"))
    crew = run(region, calls_at(*((100 * hour, "Centre") for hour in range(7))), "recorded").crews["M"]
    assert crew.breaks >= 1


def test_simulated_units_are_ours_whatever_the_region_calls_its_own():
    record, _ = play(steady(fleet={"names": ["Medic*"]}), calls_at((0, "West")))
    assert (record.unadvised, record.response_minutes[0]) == (0, pytest.approx(1))
