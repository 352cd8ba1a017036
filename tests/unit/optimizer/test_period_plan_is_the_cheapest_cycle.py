import itertools
import math
import re
import signal
from collections import Counter

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from benchmarks.worlds.period_instances import generate
from optimizer.errors import ModelError
from optimizer.limits import Limits
from optimizer.period_plan import period_plan
from optimizer.period_plan.construction import construct_all
from optimizer.period_plan.costs import Best, serve
from optimizer.period_plan.feasibility import make_feasible
from optimizer.period_plan.problem import Problem
from optimizer.period_plan.program import branch
from optimizer.period_plan.relaxation import relax
from optimizer.period_plan.transport import assign
from tests.support.shared_data import shared

METHODS = ["auto", "exact", "h1", "h2"]
LINE = np.abs(np.subtract.outer([0.0, 1, 10, 11], [0.0, 1, 10, 11]))


def small_case(seed):
    """Five zones and four posts; every argument varies, and the moves are one-way and not even a metric."""
    random = np.random.default_rng(seed)
    periods = int(random.integers(1, 4))
    return {
        "distance": random.integers(0, 20, (5, 4)).astype(float),
        "post_distance": random.integers(0, 40, (4, 4)) * (1 - np.eye(4)),
        "demand": random.integers(0, 6, (periods, 5)),
        "units": random.integers(2, 4, periods),
        "radius": float(random.choice([12, 16, 99])),
        "zones_per_unit": random.integers(2, 6, (periods, 4)),
        "required": random.choice([0, 1, 2], (periods, 5), p=[0.1, 0.7, 0.2]),
        "depot_distance": random.integers(0, 15, 4) if seed % 3 else None,
    }


def cheapest_service(case, period, posts):
    choices = [
        itertools.combinations([post for post in posts if row[post] <= case["radius"]], required)
        for row, required in zip(case["distance"], case["required"][period], strict=True)
    ]
    costs = [
        service_cost(case, period, assignment)
        for assignment in itertools.product(*choices)
        if all(n <= case["zones_per_unit"][period, post] for post, n in Counter(sum(assignment, ())).items())
    ]
    return min(costs, default=math.inf)


def service_cost(case, period, assignment):
    return sum(
        case["demand"][period][zone] / len(posts) * case["distance"][zone, post]
        for zone, posts in enumerate(assignment)
        for post in posts
    )


def drive(case, origin, target):
    if -1 not in (origin, target):
        return case["post_distance"][origin, target]
    return 0 if origin == target or case["depot_distance"] is None else case["depot_distance"][max(origin, target)]


def cheapest_moves(case, before, after):
    fleet = max(len(before), len(after)) if case["depot_distance"] is None else max(case["units"])
    before, after = ([*posts, *[-1] * (fleet - len(posts))] for posts in (before, after))
    return min(
        sum(drive(case, *ends) for ends in zip(before, order, strict=True)) for order in itertools.permutations(after)
    )


def exhaustive(case):
    options = [
        {posts: cheapest_service(case, period, posts) for posts in itertools.combinations(range(4), units)}
        for period, units in enumerate(case["units"])
    ]
    return min(
        sum(options[t][plan[t]] + cheapest_moves(case, plan[t - 1], plan[t]) for t in range(len(plan)))
        for plan in itertools.product(*options)
    )


def assert_keeps_the_rules(case, plan):
    cost = 0.0
    room = np.broadcast_to(case["zones_per_unit"], (len(plan.posts), case["distance"].shape[1]))
    for period, (posts, assignment, moves) in enumerate(zip(plan.posts, plan.assignments, plan.moves, strict=True)):
        assert len(set(posts)) == len(posts) == case["units"][period]
        for zone, serving in enumerate(assignment):
            assert len(set(serving) & set(posts)) == len(serving) == case["required"][period][zone]
            assert list(case["distance"][zone, serving]) == sorted(case["distance"][zone, serving])
            assert (case["distance"][zone, serving] <= case["radius"]).all()
        assert all(n <= room[period, post] for post, n in Counter(itertools.chain(*assignment)).items())
        left, reached = ([move[end] for move in moves if move[end] != -1] for end in (0, 1))
        assert set(left) <= set(plan.posts[period - 1])
        assert sorted([*(set(plan.posts[period - 1]) - set(left)), *reached]) == posts
        cost += service_cost(case, period, assignment) + sum(drive(case, *move) for move in moves)
    assert plan.cost == pytest.approx(cost) == plan.service_cost + plan.move_cost


@pytest.mark.parametrize("seed", range(24))
def test_small_cases_agree_with_exhaustive_search(seed):
    case = small_case(seed)
    optimum = exhaustive(case)
    for method in METHODS:
        if math.isinf(optimum):
            with pytest.raises(ModelError, match="In period"):
                period_plan(**case, method=method)
            continue
        plan = period_plan(**case, method=method)
        assert_keeps_the_rules(case, plan)
        assert plan.bound - 1e-4 <= optimum <= plan.cost + 1e-6
        if method in ("auto", "exact"):
            assert plan.optimal and plan.gap == 0 and plan.cost == pytest.approx(optimum)


def test_branching_from_a_poor_plan_never_cuts_off_the_optimum():
    improved = 0
    for case in map(small_case, range(40, 60)):
        if math.isinf(optimum := exhaustive(case)):
            continue
        problem, limits = Problem.checked(**case), Limits()
        best = Best(problem, construct_all(problem))
        make_feasible(problem, best, limits)
        improved += best.cost > optimum + 1e-6
        branch(problem, best, relax(problem, best, limits), limits)
        assert best.cost == pytest.approx(optimum) == best.bound
    assert improved >= 5


@pytest.mark.parametrize("seed", range(4))
def test_mended_assignments_cost_what_a_linear_program_finds(seed):
    random = np.random.default_rng(seed)
    distance, required = random.uniform(0, 50, (24, 15)), random.integers(1, 3, 24)
    room = -(-required.sum() // 6) + random.integers(0, 2, 15)
    problem = Problem.checked(distance, np.zeros((15, 15)), np.ones((1, 24)), 6, None, room, required, None)
    posts, price = np.arange(6), np.zeros(6)
    _, held = serve(problem, 0, posts, price)
    for slot in random.integers(0, 6, 15):
        posts[slot] = random.choice(np.setdiff1d(np.arange(15), posts))
        by_post, by_zone = np.kron(np.eye(6), np.ones(24)), np.tile(np.eye(24), 6)
        least = linprog(problem.service[0, posts].ravel(), by_post, room[posts], by_zone, required, (0, 1)).fun
        fixed = (problem.service[0], required, room, problem.unserved_cost, posts)
        assert assign(*fixed, price, held, slot, least + 1e-6) == pytest.approx(least)


@pytest.mark.parametrize(("number", "optimum"), [(1, 5819), (2, 4093), (3, 4250), (4, 3034), (5, 1355)])
def test_one_period_without_limits_is_the_p_median(number, optimum):
    (nodes, _, medians), *edges = np.loadtxt(shared(f"data/benchmarks/pmed{number}.txt"), dtype=int)
    lengths = np.zeros((nodes, nodes))
    for a, b, length in edges:
        lengths[a - 1, b - 1] = lengths[b - 1, a - 1] = length
    distance = shortest_path(lengths)
    plan = period_plan(distance, distance, np.ones((1, nodes)), units=medians, method="exact", time_limit=None)
    assert (plan.cost, plan.optimal, plan.moves) == (optimum, True, [[]])


def test_units_follow_the_demand_only_when_it_pays_for_both_moves():
    day_and_night = np.array([[1, 0, 0, 0], [0, 0, 1, 0]])
    assert period_plan(LINE, LINE, 2.1 * day_and_night, units=1).moves == [[(2, 0)], [(0, 2)]]
    assert period_plan(LINE, LINE, 1.9 * day_and_night, units=1).moves == [[], []]


def test_a_period_may_have_no_units_when_it_requires_none():
    plan = period_plan(LINE, LINE, np.ones((2, 4)), units=[0, 2], required=[0, 1], depot_distance=3)
    assert plan.posts[0] == [] and plan.cost == 2 + 4 * 3
    assert [move.to_post for move in plan.moves[0]] == [move.from_post for move in plan.moves[1]] == [-1, -1]


@pytest.mark.parametrize("method", METHODS)
def test_no_demand_and_a_single_post_are_plans_too(method):
    assert period_plan(LINE, LINE, np.zeros((2, 4)), units=2, radius=1, method=method).cost == 0
    assert period_plan([[2.0]], [[0]], [[3], [4]], units=1, method=method).cost == 14


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_unit_of_distance_does_not_change_the_plan(scale):
    case = generate(12, 0)
    scaled = {name: value * scale if "distance" in name or name == "radius" else value for name, value in case.items()}
    assert period_plan(**scaled).cost == pytest.approx(scale * period_plan(**case).cost, rel=1e-6, abs=0)


def test_auto_repeats_and_is_no_worse_than_the_papers_heuristics():
    case = generate(20, 1)
    auto, h1, h2 = (period_plan(**case, method=method, time_limit=None) for method in ("auto", "h1", "h2"))
    for plan in (auto, h1, h2):
        assert_keeps_the_rules(case, plan)
    assert auto.cost <= min(h1.cost, h2.cost) + 1e-6
    assert auto == period_plan(**case, time_limit=None)


@pytest.mark.parametrize("method", METHODS)
def test_a_stopped_run_returns_a_valid_plan(method):
    points = np.random.default_rng(0).uniform(0, 100, (30, 2))
    case = {
        **{"distance": cdist(points, points), "post_distance": cdist(points, points), "demand": np.ones((2, 30))},
        **{"units": [5, 6], "radius": 200, "zones_per_unit": 6, "required": np.ones((2, 30)), "depot_distance": None},
    }
    reports = []

    def press_ctrl_c_once(progress):
        reports.append(progress)
        if len(reports) == 1:
            signal.raise_signal(signal.SIGINT)

    late = period_plan(**case, method=method, time_limit=0)
    interrupted = period_plan(**case, method=method, progress=press_ctrl_c_once)
    assert (late.stopped, interrupted.stopped) == ("time_limit", "interrupted")
    for plan in (late, interrupted):
        assert_keeps_the_rules(case, plan)
        assert 0 < plan.bound < plan.cost and not plan.optimal


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("request_", "cause", "cure"),
    [
        ({"units": [2, 1], "radius": 2}, "period 1, 1 unit.* at least 2", r"Raise `(units)` to (\d+)"),
        ({"units": 4, "radius": 0.5, "required": [1, 1, 2, 1]}, "period 0, zone 2", r"Raise the (radius) to (\d+)"),
        ({"units": [2, 1], "zones_per_unit": 2}, "period 1 .* 4 assignments", r"`(units)` to at least (\d+)"),
        ({"units": 1, "zones_per_unit": 2}, "take at most 2", r"`(zones_per_unit)` to at least (\d+)"),
        ({"units": 1, "required": [1, 2, 1, 1]}, "zone 1 requires 2", r"`(units)` to at least (\d+)"),
        ({"units": 5}, "5 units for 4 posts", r"Lower `(units)` to (\d+)"),
    ],
)
def test_an_impossible_request_names_a_cure_that_works(request_, cause, cure, method):
    with pytest.raises(ModelError, match=cause) as refusal:
        period_plan(LINE, LINE, np.ones((2, 4)), method=method, **request_)
    name, value = re.search(cure, str(refusal.value)).groups()
    assert period_plan(LINE, LINE, np.ones((2, 4)), method=method, **request_ | {name: int(value)}).posts


def test_zones_that_overfill_their_only_post_are_named():
    distance = [[1, 9, 9], [1, 9, 9], [1, 9, 9], [9, 1, 1]]
    with pytest.raises(ModelError, match=r"even a unit at every post .* zone [012]: .*zones_per_unit"):
        period_plan(distance, np.zeros((3, 3)), np.ones((1, 4)), units=3, radius=2, zones_per_unit=2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"demand": np.ones((4, 2))}, r"periods × zones \(4\)"),
        ({"post_distance": np.ones((3, 3))}, "post_distance"),
        ({"units": 1.5}, "whole number"),
        ({"units": [1, 1, 1]}, r"periods \(2\)"),
        ({"method": "h3"}, "choose one of"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ModelError, match=message):
        period_plan(**{"distance": LINE, "post_distance": LINE, "demand": np.ones((2, 4)), "units": 1} | change)
