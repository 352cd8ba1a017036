"""Entries that the second engine answered draw no advice, but the calls that it gave up stay closed."""

from fleet.fold import Fold
from fleet.messages.journal import Entry
from fleet.state.setup import Setup
from tests.support.scene import Cad, line_region, sent


def test_a_call_that_lapsed_before_the_upgrade_does_not_come_back():
    ours, cad = Setup.of(line_region()), Cad()
    second = ours.configuration.model_copy(update={"engine_version": 2})
    fold = cad.engine._fold = Fold(Setup(ours.region, ours.policy, None, second))
    cad.log_on(A="P0")
    for call_id, minutes in (("old", 20), ("new", 5)):
        cad.call(call_id, 1), cad.dispatch("A", call_id), cad.wait(1), cad.free_at("A", "P0")
        for _ in range(minutes):
            cad.wait(1)
    assert not cad.advice
    advice = fold.configure(ours, Entry(region="line", body=ours.configuration)).advice
    assert (sent(advice), fold.call("old").outcome) == ({"new": ["A"]}, "lapsed")
