from datetime import timedelta

from fleet.feeds.parse import parse_event
from fleet.fold import Fold
from fleet.messages.journal import Entry, Loss
from fleet.state.setup import Setup
from tests.support.scene import START, Cad, alerted, line_region, of_type, sent


def test_feed_with_neither_posts_nor_positions_raises_one_alert_for_all_its_units():
    cad = Cad()
    for unit in "ABC":
        cad.status(unit, "available")
    assert alerted(cad.wait(2)) == [("feed_lacks", "whereabouts", True)]
    assert "neither a post nor a position" in cad.engine.view().feed.lacks["whereabouts"]
    assert set(alerted(cad.free_at("A", "P0"))) == {
        ("feed_lacks", "whereabouts", False),
        ("unit_position", "B", True),
        ("unit_position", "C", True),
    }


def test_feed_without_arrivals_is_reported_once_and_then_its_calls_close_as_their_units_clear():
    cad = Cad().log_on(A="P0", B="P4")
    for number in range(14):
        cad.call(f"c{number}", 1)
        cad.dispatch("A", f"c{number}")
        cad.wait(40)
        cad.free_at("A", "P0")
        cad.wait(2)
    raised = [subject for kind, subject, active in alerted(cad.advice) if active and kind != "call_overdue"]
    assert (raised, cad.engine.view().calls) == ([*(f"c{number}" for number in range(9)), "arrivals"], [])
    assert sum(active for kind, _, active in alerted(cad.advice) if kind == "call_overdue") == 10


def test_skew_of_each_source_is_shown_and_one_alert_stands_while_it_lasts():
    region, advice = line_region(), []
    fold = Fold(Setup.of(region, "static"))
    for number, seconds_slow in enumerate([90] * 20 + [1] * 20):
        arrived = START + timedelta(minutes=number)
        for source, slow in (("cad", seconds_slow), ("avl", 2)):
            fields = {"id": f"{source}{number}", "type": "status", "region": "line", "unit": source, "source": source}
            event = parse_event(fields | {"time": arrived - timedelta(seconds=slow)}, {"line": region})
            advice += fold.take(event, arrived).advice
        if number == 19:
            assert {one.source: one.skew_seconds for one in fold.view().feed.sources} == {"avl": -2, "cad": -90}
    assert alerted(advice) == [("clock_skew", "cad", True), ("clock_skew", "cad", False)]


def test_call_with_a_wrong_date_is_not_dropped_in_silence():
    cad = Cad().log_on(A="P0")
    cad.call("c", 1, time=cad.in_minutes(-3000))
    assert alerted(cad.wait(0.1)) == [("clock_skew", "stale call", True)]
    assert alerted(cad.wait(60)) == [("clock_skew", "stale call", False)]


def test_alert_tells_when_its_condition_began_and_who_acknowledged_it():
    cad = Cad()
    cad.call("c", 1)
    (alert,) = cad.wait(5)
    cad.decide(alert, accepted=True, by="night desk")
    cad.decide(alert, accepted=True, by="another")
    (shown,) = cad.engine.view().alerts
    assert (shown.since, shown.acknowledged_at, shown.acknowledged_by) == (START, cad.now, "night desk")
    assert "minutes" not in shown.reason


def test_after_a_loss_the_standing_advice_is_given_again_under_a_higher_seq():
    cad = Cad().log_on(A="P0")
    cad.call("c", 1)
    advice = cad.engine._fold.apply(Entry(region="line", body=Loss(noticed=cad.now, seq=40, intact_through=1))).advice
    assert (alerted(advice), sent(advice), advice[0].seq) == ([("lost_events", None, True)], {"c": ["A"]}, 41)
    assert ("lost_events", None, False) in alerted(of_type(cad.wait(30), "alert"))
