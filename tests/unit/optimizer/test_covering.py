import itertools

import numpy as np
import pytest

from benchmarks.worlds.public_instances import PMED_OPTIMA, pmed, san_francisco
from optimizer.covering import double_standard, expected_cover, expected_posts, maximal_cover, p_median, set_cover
from optimizer.errors import ModelError
from tests.support.shared_data import shared


def town(seed, zones=25, posts=8):
    """Travel times with no geometry, which leave wider gaps for a solver to close than a map does."""
    random = np.random.default_rng(seed)
    return random.uniform(1, 20, (zones, posts)), random.uniform(0, 9, zones) * (random.random(zones) < 0.9)


def layouts(posts, units, capacity=1):
    every = map(list, itertools.combinations_with_replacement(range(posts), units))
    return [layout for layout in every if np.bincount(layout).max() <= capacity]


def test_four_posts_cover_the_published_share_of_san_francisco():
    metres, people = san_francisco(shared("data/benchmarks/sf_distances.csv"))
    layout = maximal_cover(metres, people, units=4, radius=5000)
    assert (layout.objective, people.sum(), layout.optimal) == (875_247, 955_113, True)
    assert layout.coverage == 875_247 / 955_113


@pytest.mark.parametrize("name", PMED_OPTIMA)
def test_p_median_proves_the_or_library_optima(name):
    distance, units = pmed(shared(f"data/benchmarks/{name}.txt"))
    layout = p_median(distance, 1, units=units)
    assert layout.objective == distance[:, layout.posts].min(axis=1).sum() == PMED_OPTIMA[name]
    assert layout.optimal
    assert len(set(layout.posts)) == units


@pytest.mark.parametrize("seed", range(5))
class TestAgainstEveryLayout:
    def test_maximal_cover(self, seed):
        minutes, demand = town(seed)
        covered = {tuple(posts): demand[minutes[:, posts].min(axis=1) <= 6].sum() for posts in layouts(8, 3)}
        layout = maximal_cover(minutes, demand, units=3, radius=6)
        assert layout.objective == pytest.approx(covered[tuple(layout.posts)]) == max(covered.values())
        assert layout.optimal

    def test_expected_cover(self, seed):
        minutes, demand = town(seed)
        worth = {tuple(p): demand @ (1 - 0.6 ** (minutes[:, p] <= 7).sum(axis=1)) for p in layouts(8, 5, capacity=2)}
        options = {"units": 5, "radius": 7, "busy": 0.6, "capacity": 2}
        exact, searched = (expected_cover(minutes, demand, **options, method=name) for name in ("exact", "heuristic"))
        assert exact.objective == pytest.approx(worth[tuple(exact.posts)]) == max(worth.values())
        assert exact.optimal
        assert searched.objective == pytest.approx(exact.objective)
        assert expected_posts(minutes <= 7, demand, units=5, busy=0.6, room=np.full(8, 2)) == searched.posts
        assert exact.objective - 1e-9 <= searched.bound <= 1.03 * exact.objective

    def test_p_median(self, seed):
        minutes, demand = town(seed, zones=30, posts=10)
        units = 1 + seed % 4
        cost = {tuple(posts): demand @ minutes[:, posts].min(axis=1) for posts in layouts(10, units)}
        layout = p_median(minutes, demand, units=units)
        assert layout.objective == pytest.approx(cost[tuple(layout.posts)]) == min(cost.values())
        assert layout.optimal

    def test_set_cover(self, seed):
        minutes, _ = town(seed)
        required, radius = np.arange(25) % 3, np.maximum(9, minutes.min(axis=1))
        near = minutes <= radius[:, None]
        enough = [held for held in itertools.product(range(3), repeat=8) if (near @ held >= required).all()]
        layout = set_cover(minutes, radius=radius, required=required, capacity=2)
        assert tuple(np.bincount(layout.posts, minlength=8)) in enough
        assert layout.objective == layout.bound == min(map(sum, enough))

    def test_double_standard(self, seed):
        minutes, demand = town(seed)
        demand, r2 = np.rint(demand), 11 + seed

        def rank(posts):
            near, beyond = (minutes[:, posts] <= 8).sum(axis=1), minutes[:, posts].min(axis=1) > r2
            shortfall = max(0, 0.75 * demand.sum() - demand[near > 0].sum())
            return -demand[beyond].sum(), -beyond.sum(), -shortfall, demand[near > 1].sum()

        best = max(map(rank, layouts(8, 4, capacity=2)))
        layout = double_standard(minutes, demand, units=4, r1=8, r2=r2, alpha=0.75, capacity=2)
        assert (rank(layout.posts), layout.objective, layout.optimal) == (best, best[3], True)
        assert layout.feasible == (best[:3] == (0, 0, 0))


def test_a_busy_fleet_doubles_up_where_the_calls_are():
    minutes, demand = [[1, 9], [9, 1]], [10, 3]
    assert expected_cover(minutes, demand, units=2, radius=2, busy=0.2).posts == [0, 1]
    assert expected_cover(minutes, demand, units=2, radius=2, busy=0.5).posts == [0, 0]


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (maximal_cover, {"radius": 4}),
        (expected_cover, {"radius": 4, "busy": 0.4}),
        (double_standard, {"r1": 8, "r2": 20, "alpha": 0.5}),
        (p_median, {}),
    ],
)
def test_with_no_time_a_model_still_answers_and_its_bound_holds(model, options):
    minutes, demand = town(1, zones=30, posts=10)
    hurried, best = (model(minutes, demand, units=3, **options, time_limit=limit) for limit in (0, None))
    assert (len(hurried.posts), hurried.stopped, best.stopped) == (3, "time_limit", None)
    low, high = sorted((hurried.objective, hurried.bound))
    assert low - 1e-9 <= best.objective <= high + 1e-9


def test_with_no_time_set_cover_still_covers():
    minutes, _ = town(1, zones=40, posts=12)
    layout = set_cover(minutes, radius=12, time_limit=0)
    assert (minutes[:, layout.posts].min(axis=1) <= 12).all()
    assert not layout.optimal


def test_nothing_in_range_is_no_error():
    layout = maximal_cover([[9, 9]], [1], units=2, radius=1)
    assert (layout.posts, layout.objective, layout.optimal) == ([0, 1], 0, True)


def test_p_median_puts_a_unit_on_each_side_of_a_missing_road():
    minutes = [[1, 2, np.inf], [2, 1, np.inf], [np.inf, np.inf, 5]]
    assert p_median(minutes, [9, 8, 0.1], units=2).posts == [0, 2]
    with pytest.raises(ModelError, match=r"zone 2 .* Add units"):
        p_median(minutes, [9, 8, 0.1], units=1)


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        (lambda: set_cover([[1, 1], [9, 9]], radius=2), "zone 1 have room for 0 .* Widen the radius"),
        (lambda: set_cover([[1, 9]], radius=2, required=2), "zone 0 have room for 1 where it requires 2"),
        (lambda: maximal_cover([[1, 1]], [1], units=3, radius=2), "3 units, but the 2 posts"),
        (lambda: maximal_cover([[1, 1]], [0], units=1, radius=2), "0 in every zone"),
        (lambda: expected_cover([[1, 1]], [1], units=1, radius=2, busy=1), "below 1"),
    ],
)
def test_an_impossible_request_names_its_cause(request_, message):
    with pytest.raises(ModelError, match=message):
        request_()
