import itertools

import numpy as np
import pytest

from optimizer.errors import ModelError
from optimizer.redeployment import Cover, redeploy, search


def small_case(seed, zones=14, posts=6, units=4):
    random = np.random.default_rng(seed)
    homes, sites = random.uniform(0, 10, (zones, 2)), random.uniform(0, 10, (posts, 2))
    capacity = random.integers(1, 3, posts)
    at = random.permutation(np.repeat(np.arange(posts), capacity))[: random.integers(1, units + 1)]
    at[random.random(len(at)) < 0.2] = -1
    penalty = random.integers(0, random.choice([1, 4, 30]), (len(at), posts)).astype(float)
    if seed % 3:
        penalty[np.flatnonzero(at >= 0), at[at >= 0]] = 0
    r1 = random.uniform(2, 5)
    return {
        "minutes": np.linalg.norm(homes[:, None] - sites, axis=2),
        "demand": random.integers(1, 10, zones) * (random.random(zones) < 0.8),
        "at": at,
        "r1": r1,
        "r2": r1 + random.uniform(0, 5),
        "alpha": random.choice([0.25, 0.5, 0.75, 1.0]),
        "capacity": capacity,
        "penalty": penalty,
        "max_moves": random.choice([None, None, 0, 1, 2]),
    }


def rank_by_definition(case, posts):
    minutes, demand, at = case["minutes"][:, list(posts)], case["demand"], case["at"]
    near, beyond = (minutes <= case["r1"]).sum(axis=1), (minutes > case["r2"]).all(axis=1)
    shortfall = max(0, case["alpha"] * demand.sum() - demand[near >= 1].sum())
    objective = demand[near >= 2].sum() - case["penalty"][np.arange(len(at)), list(posts)].sum()
    return (-demand[beyond].sum(), -beyond.sum(), -shortfall, objective)


def obeys(case, posts, allowed=True):
    at, posts = case["at"], np.array(posts)
    moves = np.count_nonzero((at >= 0) & (posts != at))
    allowed = np.broadcast_to(allowed, case["penalty"].shape)[np.arange(len(at)), posts] | (posts == at)
    fits = (np.bincount(posts, minlength=len(case["capacity"])) <= case["capacity"]).all()
    return fits and allowed.all() and (case["max_moves"] is None or moves <= case["max_moves"])


def best_by_enumeration(case, allowed=True):
    layouts = itertools.product(range(len(case["capacity"])), repeat=len(case["at"]))
    return max(rank_by_definition(case, posts) for posts in layouts if obeys(case, posts, allowed))


def searched(case, **options):
    cover = Cover(case["minutes"], case["demand"], r1=case["r1"], r2=case["r2"], alpha=case["alpha"])
    limits = {name: case[name] for name in ("capacity", "penalty", "max_moves")}
    return search(cover, case["at"], **{"allowed": np.ones(case["penalty"].shape, bool), **limits, **options})


@pytest.mark.parametrize("method", ["tabu", "exact"])
def test_small_cases_reach_the_best_of_all_layouts_feasible_or_not(method):
    outcomes = set()
    for seed in range(40):
        case = small_case(seed)
        result, best = redeploy(**case, method=method), best_by_enumeration(case)
        assert obeys(case, np.array(result.posts))
        assert rank_by_definition(case, np.array(result.posts)) == best, seed
        assert result.objective == best[3]
        assert result.feasible == (best[:3] == (0, 0, 0))
        outcomes.add(result.feasible)
    assert outcomes == {True, False}


@pytest.mark.parametrize("seed", range(6))
def test_search_equals_the_exact_optimum_beyond_the_reach_of_enumeration(seed):
    case = small_case(seed, zones=40, posts=12, units=9)
    assert redeploy(**case).rank[:4] == redeploy(**case, method="exact").rank[:4]


@pytest.mark.parametrize("seed", [2001, 2009])
def test_the_standards_come_before_any_penalty_however_large(seed):
    case = small_case(seed, zones=60, posts=20, units=10)
    case |= {"r1": 0.7 * case["r1"], "penalty": 1e6 * case["penalty"], "max_moves": None}
    assert redeploy(**case).rank[:4] == redeploy(**case, method="exact").rank[:4]


def test_forbidden_trips_are_never_made_and_the_best_of_the_rest_is_found():
    for seed in range(30):
        case = small_case(seed)
        allowed = (np.random.default_rng(seed).random(case["penalty"].shape) < 0.5) | (case["at"][:, None] < 0)
        result = searched(case, allowed=allowed)
        assert obeys(case, result.posts, allowed)
        assert rank_by_definition(case, result.posts) == best_by_enumeration(case, allowed), seed


def test_a_chain_carries_cover_further_than_one_unit_may_drive():
    cover = Cover(np.array([[9.0, 1, 9], [9, 9, 1]]), np.ones(2), r1=2, r2=2, alpha=1)
    next_door = np.array([[True, True, False], [False, True, True]])
    limits = {"capacity": np.ones(3, int), "penalty": np.zeros((2, 3)), "allowed": next_door, "max_moves": 2}
    assert search(cover, np.array([0, 1]), **limits, effort=0.005).posts == [1, 2]


def test_a_short_search_is_never_worse_than_its_start_or_than_staying():
    for seed in range(20):
        case = small_case(seed, zones=50, posts=14, units=9)
        staying, deep = searched(case, effort=0), searched(case, effort=5)
        assert searched(case, effort=0.01).rank >= staying.rank
        assert searched(case, start=deep.posts, effort=0).rank == deep.rank
        assert searched(case, start=deep.posts, effort=0.01, seed=1).rank >= deep.rank


def test_the_same_seed_gives_the_same_posts():
    case = small_case(5, zones=200, posts=40, units=25) | {"max_moves": None}
    assert searched(case, effort=0.2, seed=7).posts == searched(case, effort=0.2, seed=7).posts


def test_a_live_fleet_may_be_overfull_stranded_or_warm_started_against_the_limits():
    cover = Cover(np.array([[1.0, 9], [9, 1]]), np.ones(2), r1=2, r2=2, alpha=1)
    limits = {"capacity": np.array([1, 0]), "penalty": np.zeros((3, 2)), "allowed": np.ones((3, 2), bool)}
    result = search(cover, np.array([0, 0, -1]), **limits, max_moves=3, start=[1, 0, 0])
    assert result.posts == [0, 0, -1]


@pytest.mark.parametrize("method", ["tabu", "exact"])
class TestEdges:
    def test_nobody_moves_for_nothing(self, method):
        result = redeploy(np.ones((3, 6)), [1, 2, 3], [4, 1, 3], r1=2, r2=3, alpha=1, method=method)
        assert (result.posts, result.moves, result.objective) == ([4, 1, 3], 0, 6)

    def test_a_zone_without_demand_still_needs_a_unit_within_r2(self, method):
        minutes = [[1, 1, 9], [9, 9, 3]]
        result = redeploy(minutes, [5, 0], [0, 1], r1=2, r2=3, alpha=1, method=method)
        assert result.feasible
        assert 2 in result.posts

    def test_a_zone_that_no_post_reaches_is_reported_and_the_rest_is_served(self, method):
        result = redeploy([[9, 1, 1], [np.inf] * 3], [5, 1], [0, 1], r1=2, r2=3, alpha=0.5, method=method)
        assert (result.feasible, result.zones_beyond, result.objective) == (False, 1, 5)

    def test_no_units_and_no_demand_are_no_errors(self, method):
        assert not redeploy([[1]], [1], [], r1=2, r2=3, alpha=0.5, method=method).feasible
        assert redeploy([[9, 3]], [0], [0], r1=2, r2=3, alpha=0.5, method=method).posts == [1]

    def test_an_overfull_post_is_relieved(self, method):
        assert sorted(redeploy([[1, 9]], [1], [0, 0], r1=2, r2=3, alpha=1, method=method).posts) == [0, 1]

    def test_rounding_does_not_break_a_standard_that_is_just_met(self, method):
        minutes = [[1]] * 9 + [[3]]
        assert redeploy(minutes, [0.1] * 10, [0], r1=2, r2=3, alpha=0.9, method=method).feasible

    def test_one_number_is_the_price_of_a_move(self, method):
        options = {"r1": 2, "r2": 9, "alpha": 0, "method": method}
        assert redeploy([[1, 1, 9]], [5], [0, 2], penalty=4, **options).objective == 1
        assert redeploy([[1, 1, 9]], [5], [0, 2], penalty=6, **options).moves == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"at": [0, 2]}, r"at\[1\] is 2"),
        ({"at": [-1, -1, -1]}, "hold 2 units, but there are 3"),
        ({"at": [1, 1], "max_moves": 0}, "post 1 .* max_moves"),
        ({"demand": [1, 2]}, "demand must be"),
        ({"minutes": [[1, np.nan]]}, r"minutes\[0, 1\]"),
        ({"r1": 4}, "inner radius"),
        ({"alpha": 90}, "alpha is 90"),
        ({"penalty": np.zeros((2, 1))}, "units .* posts"),
        ({"method": "best"}, "choose one of"),
    ],
)
def test_a_bad_argument_is_named(change, message):
    with pytest.raises(ModelError, match=message):
        redeploy(**{"minutes": [[1, 2]], "demand": [1], "at": [0], "r1": 2, "r2": 3, "alpha": 0.5} | change)
