import itertools
import signal

import numpy as np
import pytest

from optimizer.errors import ModelError
from optimizer.fleet_size import fleet_size
from optimizer.hypercube import hypercube
from optimizer.limits import Limits

PREDICTION_ERROR = 0.01


def town(seed, zones=12, posts=5, calls_an_hour=1.5):
    random = np.random.default_rng(seed)
    places = random.random((zones, 2)) * 16
    return np.linalg.norm(places[:, None] - places[:posts], axis=2), random.dirichlet(np.ones(zones)) * calls_an_hour


def coverage(minutes, demand, posts, radius=9, method="exact"):
    drive = minutes[:, list(posts)]
    state = hypercube(demand, drive.argsort(axis=1, kind="stable"), 0.75, method=method)
    return demand @ (state.dispatch * (drive <= radius)).sum(axis=1) / demand.sum()


def plan(minutes, demand, **options):
    return fleet_size(minutes, demand, **{"radius": 9, "coverage": 0.8, "service_minutes": 45, **options})


@pytest.mark.parametrize("seed", range(5))
def test_small_towns_agree_with_enumeration_by_the_exact_hypercube(seed):
    minutes, demand = town(seed)
    found = plan(minutes, demand, coverage=0.75)

    def best(units):
        layouts = itertools.combinations_with_replacement(range(5), units)
        return max(coverage(minutes, demand, posts) for posts in layouts)

    assert coverage(minutes, demand, found.posts[0]) == pytest.approx(best(found.units[0]), abs=2e-3)
    # A smaller fleet may be passed over only if it is enough by less than the prediction can tell.
    assert best(found.units[0] - 1) < 0.75 + PREDICTION_ERROR
    assert 1 <= found.bound[0] <= found.units[0]


@pytest.mark.parametrize("seed", range(3))
def test_the_simulation_agrees_with_the_exact_hypercube(seed):
    minutes, demand = town(seed)
    found = plan(minutes, demand)
    assert found.simulated[0] == pytest.approx(coverage(minutes, demand, found.posts[0]), abs=0.006)


@pytest.mark.parametrize("seed", range(4))
def test_the_prediction_is_closer_to_the_exact_hypercube_than_jarvis_alone(seed):
    minutes, demand = town(seed, zones=20, posts=20, calls_an_hour=4)
    found = plan(minutes, demand, radius=6, coverage=0.85)
    exact, jarvis = (coverage(minutes, demand, found.posts[0], 6, method) for method in ("exact", "jarvis"))
    assert abs(found.predicted[0] - exact) < min(PREDICTION_ERROR, abs(jarvis - exact))


def test_one_post_needs_the_units_that_erlang_says_and_the_bound_proves_it():
    # 10 erlangs lose 1.29 % of calls with 17 units, and 0.71 % with 18.
    found = fleet_size([[1.0]], [10], radius=5, coverage=0.99, service_minutes=60)
    assert (found.units, found.bound, found.gap) == ([18], [18], 0)


def test_a_fleet_that_only_the_prediction_finds_enough_gains_a_unit(monkeypatch):
    minutes, demand = town(0)
    units = plan(minutes, demand).units[0]
    monkeypatch.setattr("optimizer.fleet_size.sizing.simulate", lambda _, posts, *__: float(len(posts) > units))
    assert plan(minutes, demand).units[0] == units + 1


def test_each_period_has_its_own_demand_and_speeds():
    minutes, demand = town(0)
    found = plan([minutes, minutes, minutes, minutes / 3], [demand, 0 * demand, 4 * demand, 4 * demand])
    quiet, empty, busy, fast = found.units
    assert empty == 0 < quiet < busy > fast


def test_driving_and_uncertain_drives_take_more_units():
    minutes, demand = town(0, posts=12, calls_an_hour=8)
    plain = plan(minutes, demand).units[0]
    assert plan(minutes, demand, drives=2).units[0] > plain < plan(minutes, demand, spread=1.0).units[0]


def test_posts_hold_no_more_than_their_capacity():
    capacity = [0, 1, 2, 0, 1, 2, 1, 1, 1, 2, 2, 2]
    found = plan(*town(0, posts=12, calls_an_hour=8), capacity=capacity)
    assert (np.bincount(found.posts[0], minlength=12) <= capacity).all()


def test_ctrl_c_still_gives_every_period_a_confirmed_fleet():
    minutes, demand = town(0)
    presses = iter([True])
    found = plan(minutes, [demand] * 3, progress=lambda _: next(presses, False) and signal.raise_signal(signal.SIGINT))
    assert found.stopped == "interrupted"
    assert all(found.units)
    assert min(*found.predicted, *found.simulated) >= 0.8


@pytest.mark.parametrize(("periods_in_time", "stopped"), [(2.5, "time_limit"), (3.5, None)])
def test_when_time_looks_short_the_other_periods_are_drafted_and_then_searched_while_it_lasts(
    monkeypatch, periods_in_time, stopped
):
    minutes, demand = town(0)
    demands, stages = [demand, 3 * demand, demand, 2 * demand], []
    unhurried = plan(minutes, demands)
    # A clock by which searching takes a second a period, the last apart, and drafting takes nothing.
    monkeypatch.setattr(Limits, "seconds", property(lambda _: min(3, sum("period" in stage for stage in stages))))

    found = plan(minutes, demands, time_limit=periods_in_time, progress=lambda at: stages.append(at.stage))

    assert stages[:5] == ["period 1 of 4", "draft 2 of 4", "draft 3 of 4", "draft 4 of 4", "period 2 of 4"]
    assert (found.stopped, "period 4 of 4" in stages) == (stopped, not stopped)
    assert min(*found.predicted, *found.simulated) >= 0.8
    searched = 2 if stopped else 4
    assert np.array_equal(np.concatenate(found.posts[:searched]), np.concatenate(unhurried.posts[:searched]))


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"coverage": 0.95}, r"period 0, .* only 90.0% .* zone 1\. Add a post"),
        ({"coverage": 1, "radius": 30}, "No fleet reaches every call"),
        ({"max_units": 3}, "3 units that max_units allows"),
        ({"capacity": 2}, "2 units that the capacity of the posts allows"),
        ({"coverage": 90}, "coverage is 90"),
    ],
)
def test_impossible_requests_name_their_cause(options, says):
    with pytest.raises(ModelError, match=says):
        plan([[1], [20]], [9, 1], **options)
