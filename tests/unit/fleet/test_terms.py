"""What is advised, what is tracked and what a policy is told all go by the same terms of a call."""

import pytest

from fleet.policies.situation import Trigger
from fleet.state.to_situation import situation_of
from tests.support.scene import Cad, at_km, line_region, of_type, sent

TARGETS = {"minutes": 5.1, "routine_minutes": 30}


@pytest.mark.parametrize(("priority", "minutes"), [("routine", 7.0), ("urgent", 4.0)])
def test_a_unit_is_expected_when_the_advice_says(priority, minutes):
    cad = Cad(line_region(targets=TARGETS, service={"routine_turnout_minutes": 4})).log_on(A="P0")

    def expected_minutes():
        (busy,) = situation_of(cad.engine._fold.fleet, Trigger.REVIEW).busy
        return (busy.arrives - cad.now.timestamp()) / 60

    (advice,) = of_type(cad.call("c", 3, priority), "dispatch")
    while_held = expected_minutes()
    cad.dispatch("A", "c")
    assert [advice.units[0].minutes, while_held, expected_minutes()] == pytest.approx([minutes] * 3, abs=0.01)
    cad.wait(minutes - 1)
    assert cad.unit("A").lat == pytest.approx(at_km(2)["lat"], abs=1e-4)


def test_a_call_does_not_wait_for_a_unit_that_would_need_as_long_to_turn_out():
    """C clears about as far from the call as B stands, so only a turnout that it is not given could make it better."""
    region = line_region(demand=[0.01] * 17, targets=TARGETS, service={"routine_turnout_minutes": 15})
    cad = Cad(region)
    for name in "CDEF":
        cad.status(name, "at_hospital", **at_km(6))
    cad.wait(45)
    assert sent(cad.log_on(B="P4").call("c", 11, "routine")) == {"c": ["B"]}
