"""The policy's parameters travel with the region, and their unit of time is not the deadline."""

import json

from fleet.geography import Geography
from fleet.policies.expected.valuation import Valuation
from fleet.state.setup import Setup
from tests.support.scene import Cad, line_region, sent

SOUTH = [2.0] * 5 + [0.0] * 12


def test_they_are_journaled_in_full_and_decide_the_advice():
    def unit_sent(**parameters):
        setup = Setup.of(line_region(demand=SOUTH, policy={"parameters": parameters}))
        stored = setup.contents()
        assert "nearness" in json.loads(stored[setup.configuration.region_hash])["policy"]["parameters"]
        region = Setup.stored(setup.configuration, stored).region
        return sent(Cad(region).log_on(A="P1", B="P3").call("c", 7.9))["c"]

    assert (unit_sent(), unit_sent(sent_weight=0)) == (["B"], ["A"])


def test_with_a_scale_of_their_own_the_horizon_stays_when_the_deadline_moves():
    def horizon(target, **parameters):
        region = line_region(targets={"minutes": target}, policy={"parameters": parameters})
        return Valuation(Geography(region)).tables.horizon.tolist()

    assert horizon(9) != horizon(6) == horizon(9, scale_minutes=5)
