import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.stats import binom

from benchmarks.worlds.island import island
from benchmarks.worlds.public_instances import san_francisco
from optimizer.compliance import compliance_table, level_moves
from optimizer.covering import maximal_cover
from optimizer.errors import ModelError
from tests.support.shared_data import shared


def small_case(seed):
    random = np.random.default_rng(seed)
    return {
        "minutes": random.uniform(1, 20, (30, 7)),
        "demand": random.uniform(0, 9, 30),
        "units": 4,
        "radius": random.uniform(4, 9),
        "busy": random.uniform(0.1, 0.8),
        "max_changes": random.integers(0, 2, 3) * (seed % 3),
        "capacity": 1 + seed % 2,
    }


def covered(case, posts):
    return case["demand"][(case["minutes"][:, list(posts)] <= case["radius"]).any(axis=1)].sum() / case["demand"].sum()


def given_up(below, above):
    return (Counter(below) - Counter(above)).total()


def best_of_all_tables(case):
    """A longest path through every layout of every level."""
    best = {(): 0.0}
    for level, limit in enumerate([0, *case["max_changes"]], start=1):
        probability = binom.pmf(level, case["units"], 1 - case["busy"])
        best = {
            posts: probability * covered(case, posts)
            + max(value for below, value in best.items() if given_up(below, posts) <= limit)
            for posts in itertools.combinations_with_replacement(range(7), level)
            if max(Counter(posts).values()) <= case["capacity"]
        }
    return max(best.values())


def assert_keeps_its_limits(table, units, max_changes, capacity):
    assert [len(posts) for posts in table.levels] == list(range(units + 1))
    assert all(max(Counter(posts).values()) <= capacity for posts in table.levels[1:])
    changes = [given_up(*step) for step in itertools.pairwise(table.levels)]
    assert table.changes == changes
    assert (np.array(changes[1:]) <= max_changes).all()


@pytest.mark.parametrize("method", ["auto", "heuristic"])
@pytest.mark.parametrize("seed", range(6))
def test_small_cases_reach_the_best_of_all_tables(seed, method):
    case = small_case(seed)
    table, best = compliance_table(**case, method=method), best_of_all_tables(case)
    assert_keeps_its_limits(table, 4, case["max_changes"], case["capacity"])
    assert table.level_coverage == pytest.approx([covered(case, posts) for posts in table.levels])
    assert table.coverage == pytest.approx(best, rel=1e-9) == table.objective
    assert table.bound >= best - 1e-9
    assert table.optimal or method == "heuristic"


def test_the_solver_alone_finds_the_optimum(monkeypatch):
    monkeypatch.setattr("optimizer.compliance.search.TableSearch._step", lambda self: False)
    for case in map(small_case, range(2)):
        assert compliance_table(**case, method="exact").coverage == pytest.approx(best_of_all_tables(case))


def test_with_free_changes_each_level_is_a_maximal_cover():
    metres, people = san_francisco(shared("data/benchmarks/sf_distances.csv"))
    table = compliance_table(metres, people, units=4, radius=5000, busy=0.3, max_changes=[1, 2, 3])
    assert table.level_coverage[4] == pytest.approx(875_247 / 955_113)
    alone = [maximal_cover(metres, people, units=level, radius=5000).coverage for level in range(1, 5)]
    assert table.level_coverage[1:] == pytest.approx(alone) == table.level_bound[1:]


def test_a_level_states_what_the_limit_costs_it():
    minutes = np.where([[1, 0, 0], [1, 1, 0], [0, 1, 1], [0, 0, 1]], 1, 9)
    table = compliance_table(minutes, [2, 3, 3, 2], units=2, radius=2, busy=0.1, max_changes=0)
    assert table.levels[2] == [0, 2]
    assert table.level_gap == pytest.approx([0, 1 / 6, 0])


def test_a_floor_makes_the_low_levels_count():
    minutes = np.where([[1, 0, 0], [1, 1, 0], [0, 1, 1], [0, 0, 1]], 1, 9)
    options = {"units": 2, "radius": 2, "busy": 0.01, "max_changes": 0}
    assert compliance_table(minutes, [1, 4, 4, 1], **options).levels[1] != [1]
    assert compliance_table(minutes, [1, 4, 4, 1], **options, floor=1).levels[1] == [1]


def test_once_all_is_covered_further_units_back_up_the_busiest_zones():
    table = compliance_table([[9, 9, 1], [9, 1, 9]], [10, 3], units=3, radius=2, busy=0.4, max_changes=0, capacity=3)
    assert table.levels == [[], [2], [1, 2], [1, 2, 2]]


@pytest.mark.parametrize("time_limit", [0, None])
def test_a_fleet_larger_than_the_posts_keeps_its_limits_however_short_the_time(time_limit):
    city = island(1, zones=150, posts=16)
    options = {"units": 20, "max_changes": 1, "capacity": 2}
    table = compliance_table(city.minutes, city.demand, radius=9, busy=0.5, **options, time_limit=time_limit)
    assert_keeps_its_limits(table, **options)
    assert table.stopped == (None if time_limit is None else "time_limit")
    assert table.level_coverage[1] > 0.95 * maximal_cover(city.minutes, city.demand, units=1, radius=9).coverage


def test_one_unit_and_nothing_in_range_are_no_errors():
    assert compliance_table([[9, 1]], [1], units=1, radius=2, busy=0.25, max_changes=0).coverage == 0.75
    assert compliance_table([[9, 9]], [1], units=2, radius=2, busy=0, max_changes=0).coverage == 0


def test_moves_between_levels_drive_least_and_leave_a_post_for_the_unit_that_joins():
    line = np.abs(np.arange(8)[:, None] - np.arange(8))
    assert level_moves([0, 3, 7], [1, 3, 3, 6], line) == [(0, 1), (7, 6), (None, 3)]
    assert level_moves([1, 3, 6], [3, 7], line) == [(6, 7), (1, None)]
    assert level_moves([], [2], line) == [(None, 2)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"busy": 1.2}, "below 1.* add units"),
        ({"units": 8, "max_changes": 1}, "8 units, but the 7 posts"),
        ({"max_changes": [1, 1]}, r"steps between levels \(3\)"),
        ({"max_changes": -1}, "max_changes is -1"),
    ],
)
def test_an_impossible_request_names_its_cause(change, message):
    with pytest.raises(ModelError, match=message):
        compliance_table(**small_case(0) | change)
