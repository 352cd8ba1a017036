import json
from dataclasses import asdict
from math import inf

import pytest

from moveup import models
from moveup.models import ModelError, compliance_table, period_plan, redeploy, set_cover

MINUTES = [[1, 5, 9], [5, 1, 5], [9, 5, 1]]
DEMAND = [3, 1, 2]


def test_an_endless_radius_reaches_only_where_there_is_a_road():
    assert set_cover([[1, inf], [inf, 1e9]], radius=inf).posts == [0, 1]


def test_a_redeployment_can_do_without_an_outer_standard_and_a_capacity():
    result = redeploy(MINUTES, DEMAND, [0, 2], r1=5, r2=inf, alpha=1, capacity=inf)
    assert (result.posts, result.feasible) == ([1, 1], True)


def test_the_limits_on_changes_may_start_at_level_zero_or_one():
    minutes, demand = [[0, 9, 9], [0, 0, 9], [9, 0, 0], [9, 9, 0], [9, 0, 9]], [3, 3, 3, 3, 1]

    def levels(max_changes):
        return compliance_table(minutes, demand, units=2, radius=1, busy=0.5, max_changes=max_changes).levels

    assert levels([1]) == levels([0, 1]) == [[], [1], [0, 2]]
    assert levels([0]) == levels([1, 0]) != levels([1])
    with pytest.raises(ModelError, match="max_changes"):
        levels([0, 0, 0])


def test_a_flat_demand_is_one_period():
    assert period_plan(MINUTES, MINUTES, DEMAND, units=3, method="h2").posts == [[0, 1, 2]]


RESULTS = {
    "redeploy": lambda: redeploy(MINUTES, DEMAND, [0, 2], r1=5, r2=9, alpha=1),
    "redeploy exactly": lambda: redeploy(MINUTES, DEMAND, [0, 2], r1=5, r2=9, alpha=1, method="exact"),
    "compliance_table": lambda: compliance_table(MINUTES, DEMAND, units=2, radius=4, busy=0.3, max_changes=1),
    "period_plan": lambda: period_plan(MINUTES, MINUTES, [DEMAND, DEMAND[::-1]], units=1),
    "fleet_size": lambda: models.fleet_size(MINUTES, [DEMAND, [0] * 3], radius=5, coverage=0.8, service_minutes=30),
    "shift_schedule": lambda: models.shift_schedule([2, 3], period_hours=12, lengths=[12]),
    "hindsight": lambda: models.hindsight(MINUTES, [0, 10, 20], 15, units=2),
    "set_cover": lambda: set_cover(MINUTES, radius=5),
    "maximal_cover": lambda: models.maximal_cover(MINUTES, DEMAND, units=1, radius=4),
    "p_median": lambda: models.p_median(MINUTES, DEMAND, units=1),
    "expected_cover": lambda: models.expected_cover(MINUTES, DEMAND, units=2, radius=5, busy=0.3),
    "double_standard": lambda: models.double_standard(MINUTES, DEMAND, units=2, r1=5, r2=9, alpha=0.5),
}


@pytest.mark.parametrize("model", RESULTS)
def test_a_result_is_plain_numbers_and_lists(model):
    result = RESULTS[model]()
    figures = [getattr(result, name, None) for name in ("objective", "feasible", "optimal", "gap", "coverage", "units")]
    json.dumps([asdict(result), figures])
    assert not any(isinstance(value, tuple) for value in vars(result).values())
    assert result == RESULTS[model]()
