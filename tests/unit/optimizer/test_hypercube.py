import math

import numpy as np
import pytest

from optimizer.errors import ModelError
from optimizer.hypercube import hypercube
from optimizer.hypercube.jarvis import correction_steps

LARSON = [0.45, 0.30, 0.45], [[0, 1, 2], [1, 2, 0], [2, 1, 0]], 1.0
METHODS = ["exact", "jarvis"]


def erlang(units, load):
    terms = np.array([load**k / math.factorial(k) for k in range(units + 1)])
    return terms / terms.sum()


def town(seed, zones, units, busy=0.4):
    random = np.random.default_rng(seed)
    distance = np.linalg.norm(random.random((zones, 1, 2)) - random.random((units, 2)), axis=2)
    return random.dirichlet(np.ones(zones)) * units * busy, distance.argsort(axis=1), 0.8 + distance / 2


def test_exact_busy_shares_are_larsons():
    assert hypercube(*LARSON, method="exact").busy == pytest.approx([0.3548, 0.3650, 0.3724], abs=5e-5)


def test_approximate_busy_shares_are_larsons():
    assert hypercube(*LARSON).busy == pytest.approx([0.351, 0.367, 0.374], abs=1e-3)


def test_correction_factors_are_larsons():
    assert np.cumprod(correction_steps(3, 1.2)[0])[:2] == pytest.approx([0.862, 0.887], abs=5e-4)


@pytest.mark.parametrize(("n", "rho"), [(2, 0.1), (9, 0.5), (30, 0.8), (12, 2.0)])
def test_correction_steps_agree_with_the_sum_of_factorials(n, rho):
    p, f = erlang(n, n * rho), math.factorial
    q = [
        sum((n - j) * n**j * rho ** (j - k) / f(j - k) for j in range(k, n))
        * (p[0] * f(n - k - 1) / ((1 - p[n]) ** k * f(n) * (1 - rho * (1 - p[n]))))
        for k in range(1, n)
    ]
    steps, lost = correction_steps(n, n * rho)
    assert np.cumprod(steps)[:-1] == pytest.approx(q)
    assert lost == pytest.approx(p[n])


def test_one_zone_overflows_from_unit_to_unit_as_erlang_says():
    overflow = np.array([erlang(units, 3.0)[-1] for units in range(7)])
    found = hypercube([1.5], [range(6)], 2.0, method="exact")
    assert found.dispatch[0] == pytest.approx(-np.diff(overflow))
    assert found.lost == pytest.approx(overflow[-1])


def test_exact_with_service_by_zone_loses_what_the_mixed_load_predicts():
    # Erlang's loss depends on the mean service time alone, whatever the mix.
    rates, preference, _ = town(1, zones=3, units=4)
    service = np.array([0.2, 1.0, 5.0])
    found = hypercube(rates, preference, service, method="exact")
    assert found.lost == pytest.approx(erlang(4, rates @ service)[-1])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(4))
def test_every_call_is_taken_or_lost_and_the_work_adds_up(method, seed):
    rates, preference, service = town(seed, zones=3, units=seed + 1)
    found = hypercube(rates, preference, service, method=method)
    assert found.dispatch.sum(axis=1) == pytest.approx(1 - found.lost)
    assert rates @ (found.dispatch * service) == pytest.approx(found.busy)


@pytest.mark.parametrize("seed", range(5))
def test_the_approximation_stays_near_the_exact_answer(seed):
    rates, preference, service = town(seed, zones=20, units=8)
    exact, near = (hypercube(rates, preference, service[0], method=method) for method in METHODS)
    assert np.abs(near.busy - exact.busy).mean() < 0.015
    assert near.busy == pytest.approx(exact.busy, abs=0.04)
    assert near.lost == pytest.approx(exact.lost, abs=0.005)


@pytest.mark.parametrize("busy", [0.01, 0.5, 0.9, 5.0])
def test_two_hundred_units_converge_to_shares_below_one(busy):
    found = hypercube(*town(0, zones=60, units=200, busy=busy))
    assert found.converged
    assert found.busy.max() < 1
    assert found.dispatch.sum(axis=1) == pytest.approx(1 - found.lost)


def test_the_root_finder_reaches_the_answer_of_the_iteration(monkeypatch):
    iterated = hypercube(*town(0, zones=20, units=8))
    monkeypatch.setattr("optimizer.hypercube.model._MOST_ROUNDS", 2)
    found = hypercube(*town(0, zones=20, units=8))
    assert found.converged
    assert found.dispatch == pytest.approx(iterated.dispatch, abs=1e-7)


@pytest.mark.parametrize(
    ("seed", "zones", "corner", "calls"), [(1, 20, 0.2, 140), (6, 50, 0.05, 100), (11, 1, 0.1, 100)]
)
def test_two_hundred_units_far_from_the_calls_converge_where_the_iteration_circles(seed, zones, corner, calls):
    random = np.random.default_rng(seed)
    distance = np.linalg.norm(corner * random.random((zones, 1, 2)) - random.random((200, 2)), axis=2)
    rates, service = random.dirichlet(np.ones(zones)) * calls, 0.8 + distance / 2
    found = hypercube(rates, distance.argsort(axis=1), service)
    assert found.converged
    assert rates @ (found.dispatch * service) == pytest.approx(found.busy, abs=1e-7)


def test_one_rate_serves_for_every_zone():
    assert hypercube(0.4, *LARSON[1:]).busy.tolist() == hypercube([0.4] * 3, *LARSON[1:]).busy.tolist()


def test_a_failure_to_converge_is_reported(monkeypatch):
    monkeypatch.setattr("optimizer.hypercube.model._MOST_ROUNDS", 2)
    monkeypatch.setattr("optimizer.hypercube.newton._MOST_STRIDES", 0)
    with pytest.warns(RuntimeWarning, match="did not converge"):
        assert not hypercube(*LARSON).converged


@pytest.mark.parametrize("method", METHODS)
def test_without_calls_nobody_is_busy(method):
    found = hypercube([0, 0], [[1, 0], [0, 1]], 1, method=method)
    assert (found.busy.tolist(), found.dispatch.tolist(), found.lost) == ([0, 0], [[0, 1], [1, 0]], 0)


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (([1], [[1, 2, 3]], 1), "numbered from 0 to 2"),
        (([1, 1], [[0, 1], [1, 1]], 1), "zone 1"),
        (([1, -1], [[0], [0]], 1), r"rates\[1\]"),
        (([1], [[0]], 0), "service_time"),
        (([1], [range(40)], 1), 'method="jarvis"'),
    ],
)
def test_bad_arguments_are_named(arguments, says):
    with pytest.raises(ModelError, match=says):
        hypercube(*arguments, method="exact")
