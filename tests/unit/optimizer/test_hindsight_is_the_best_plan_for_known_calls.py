import itertools
import signal

import numpy as np
import pytest

from optimizer.errors import ModelError
from optimizer.hindsight import hindsight


def small_case(seed, calls=5, posts=3, fleets=([2], [1, 1], [3], [2, 1])):
    """Whole minutes, so that ties abound: calls at one instant, and units back just in time."""
    random = np.random.default_rng(seed)
    units = fleets[seed % len(fleets)]
    return {
        "minutes": random.integers(0, 9, (calls, posts)),
        "call_times": random.integers(0, 5 * calls, calls),
        "service_minutes": random.integers(0, 7, (len(units), calls)),
        "units": units,
        "radius": 6,
        "return_minutes": random.integers(0, 9, (calls, posts)),
        "capacity": random.choice([0, 1, 1, 1, 2], posts) if seed % 3 else np.full(posts, 9),
        "penalty": random.choice([6, 40, 100], calls),
    }


def overfills(stays, capacity):
    """A stay is (post, from, until), both ends included."""
    return any(
        sum(other == post and start <= moment <= end for other, start, end in stays) > capacity[post]
        for post, moment, _ in stays
    )


def back_at(case, unit_type, call, left, reached):
    away = (
        case["minutes"][call, left] + case["service_minutes"][unit_type, call] + case["return_minutes"][call, reached]
    )
    return case["call_times"][call] + max(away, 0.5)


def exhaustive(case):
    """Try every unit, or none, and every post to return to, for each call in turn."""
    types = np.repeat(range(len(case["units"])), case["units"])
    posts, order = range(len(case["capacity"])), np.argsort(case["call_times"])
    least = float(case["penalty"].sum())

    def extend(done, waiting, stays, cost):
        nonlocal least
        if cost >= least:
            return
        if done == len(order):
            if not overfills(stays + [(post, since, np.inf) for post, since in waiting if post >= 0], case["capacity"]):
                least = cost
            return
        call = order[done]
        time = case["call_times"][call]
        for unit, (post, since) in enumerate(waiting):
            if post >= 0 and since <= time and case["minutes"][call, post] <= case["radius"]:
                for target in posts:
                    after = [
                        *waiting[:unit],
                        (target, back_at(case, types[unit], call, post, target)),
                        *waiting[unit + 1 :],
                    ]
                    driving = case["minutes"][call, post] + case["return_minutes"][call, target]
                    extend(done + 1, after, [*stays, (post, since, time)], cost + driving)
        extend(done + 1, waiting, stays, cost + case["penalty"][call])

    for start in itertools.product([*posts, -1], repeat=len(types)):
        extend(0, [(post, -1) for post in start], [], 0)
    return least


def assert_keeps_the_rules(case, plan):
    types = np.repeat(range(len(case["units"])), case["units"])
    waiting, stays, driving = [(post, -1) for post in plan.start_posts], [], 0
    for trip in plan.trips:
        post, since = waiting[trip.unit]
        out = case["minutes"][trip.call, post]
        back = back_at(case, types[trip.unit], trip.call, post, trip.to_post)
        assert post == trip.from_post and since <= trip.leaves == case["call_times"][trip.call]
        assert trip.on_scene - trip.leaves == out <= case["radius"] and trip.back == int(back)
        stays.append((post, since, trip.leaves))
        waiting[trip.unit] = (trip.to_post, back)
        driving += out + case["return_minutes"][trip.call, trip.to_post]
    assert len(waiting) == len(types)
    assert not overfills(stays + [(post, since, np.inf) for post, since in waiting if post >= 0], case["capacity"])
    assert sorted([trip.call for trip in plan.trips] + plan.unserved) == list(range(len(case["call_times"])))
    assert (plan.driving_minutes, plan.cost) == (driving, driving + case["penalty"][plan.unserved].sum())


@pytest.mark.parametrize("seed", range(36))
def test_small_cases_agree_with_exhaustive_search(seed):
    case = small_case(seed, calls=5 if seed % 4 < 2 else 4)
    plan = hindsight(**case)
    assert_keeps_the_rules(case, plan)
    assert plan.optimal and plan.cost == plan.bound == exhaustive(case)


@pytest.mark.parametrize("seed", range(6))
def test_a_run_without_time_returns_a_valid_plan_and_a_true_bound(seed):
    case = small_case(seed, calls=25, posts=4, fleets=([4], [2, 2]))
    hurried, solved = hindsight(**case, time_limit=0), hindsight(**case)
    assert_keeps_the_rules(case, hurried)
    assert_keeps_the_rules(case, solved)
    assert hurried.stopped == "time_limit" and hurried.bound <= solved.cost <= hurried.cost


def test_ctrl_c_returns_the_plan_so_far():
    case = small_case(0, calls=25)
    plan = hindsight(
        **case, progress=lambda report: report.stage == "first plan" and signal.raise_signal(signal.SIGINT)
    )
    assert plan.stopped == "interrupted" and plan.trips
    assert_keeps_the_rules(case, plan)


@pytest.mark.parametrize("seed", range(3))
def test_a_long_plan_is_improved_and_bounded_in_pieces_before_it_is_solved_whole(seed, monkeypatch):
    monkeypatch.setattr("optimizer.hindsight.solve.MOST_CALLS_AT_ONCE", 20)
    monkeypatch.setattr("optimizer.hindsight.windows._CALLS_A_WINDOW", 12)
    monkeypatch.setattr("optimizer.hindsight.windows._OVERLAP", 4)
    case, reports = small_case(seed, calls=40, fleets=([2],)), []
    plan = hindsight(**case, time_limit=None, progress=reports.append)
    first, *_, pieces, _ = (report for report in reports if report.objective is not None)
    assert_keeps_the_rules(case, plan)
    assert first.bound < pieces.bound <= plan.cost + 1e-6 and plan.cost <= pieces.objective < first.objective


def test_a_unit_returns_to_the_post_that_the_next_call_needs():
    plan = hindsight([[2, 5], [9, 1]], [0, 17], 10, units=1, radius=3)
    assert plan.trips == [(0, 0, 0, 1, 0, 2, 17), (1, 0, 1, 1, 17, 18, 29)]
    assert (plan.start_posts, plan.cost) == ([0], 2 + 5 + 1 + 1)


def test_one_long_job_is_given_up_for_two_short_ones():
    plan = hindsight([[1], [1], [1], [50]], [0, 5, 20, 90], [60, 5, 5, 5], units=1, radius=8)
    assert (plan.unserved, plan.out_of_reach) == ([0, 3], [3])


def test_a_unit_may_not_dawdle_until_a_full_post_has_room():
    # Post 1 is held until call 1. Coming from post 2, the unit of call 0 would be back after that; from post 0, before.
    never = np.inf
    minutes = [[1, never, 8], [never, 1, never], [never, 1, never]]
    returns = [[never, 1, never], [1, never, never], [never, 1, never]]
    plan = hindsight(minutes, [0, 5, 20], 1, units=2, return_minutes=returns, capacity=1)
    assert (plan.trips[0].from_post, plan.cost) == (2, 13)


def test_no_calls_and_no_units_are_plans_too():
    assert hindsight([], [], 10, units=2).start_posts == [-1, -1]
    assert hindsight(np.empty((0, 3)), [], [], units=2, return_minutes=np.empty((0, 3)), capacity=[1, 1, 1]).optimal
    plan = hindsight([[1.0]], [0], 10, units=0)
    assert (plan.unserved, plan.cost, plan.optimal) == ([0], 1000, True)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"call_times": [0, 1, 2]}, r"calls \(3\) × posts"),
        ({"call_times": [0, np.nan]}, r"call_times\[1\]"),
        ({"service_minutes": -1}, "must not be negative"),
        ({"units": 1.5}, "whole number"),
        ({"capacity": [1, 1, 1]}, r"posts \(2\)"),
    ],
)
def test_bad_arguments_are_named(change, message):
    with pytest.raises(ModelError, match=message):
        hindsight(**{"minutes": np.ones((2, 2)), "call_times": [0, 1], "service_minutes": 5, "units": 1} | change)
