from math import inf

import pytest

from moveup.models import ModelError, compliance_table, period_plan, redeploy, set_cover

MINUTES = [[1, 5, 9], [5, 1, 5], [9, 5, 1]]
DEMAND = [3, 1, 2]


def test_an_endless_radius_reaches_only_where_there_is_a_road():
    assert set_cover([[1, inf], [inf, 1e9]], radius=inf).posts == [0, 1]


def test_a_redeployment_can_do_without_an_outer_standard_and_a_capacity():
    result = redeploy(MINUTES, DEMAND, [0, 2], r1=5, r2=inf, alpha=1, capacity=inf)
    assert (result.posts.tolist(), result.feasible) == ([1, 1], True)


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
