"""The dispatch kernels, against exhaustive search and drawn outcomes."""

from itertools import combinations

import numpy as np
import pytest
from scipy.stats import lognorm

from optimizer.dispatch import choose, closest, setback, shortlist, swap, turn, waiting_pays

STAKES = 0.8, 0.2, 6.0, 9.0, 1.5, 0.3


def table(random, rows):
    minutes = np.sort(random.uniform(1.5, 12, rows))
    flags = random.random((rows, 2)) < 0.3
    return np.column_stack([minutes, np.ones(rows), flags, 20 * random.random(rows) ** 8, random.random(rows)])


def price(option, later=0.0):
    """As the manual states it."""
    weight, promptness, scale, target, waited, spread = STAKES
    minutes, turnout, spared, _, overtime, loss = option
    late = lognorm.sf(target - waited - later - turnout, spread, scale=minutes - turnout)
    return weight * late + promptness * (waited + later + minutes) / scale + 0.5 * spared + 0.01 * overtime + loss


@pytest.mark.parametrize("wanted", [1, 2, 3])
def test_choice_is_the_cheapest_set_unless_the_closest_is_nearly_as_cheap(wanted):
    random, others = np.random.default_rng(wanted), 0
    for _ in range(40):
        options = table(random, 6)
        prices = [price(option) for option in options]
        costs = {rows: sum(prices[row] for row in rows) for rows in combinations(range(6), wanted)}
        best, nearest = min(costs, key=costs.get), tuple(range(wanted))
        rows, saving = choose(STAKES, options, wanted)
        assert tuple(rows) == (best if costs[nearest] - costs[best] >= 0.01 else nearest)
        assert saving == pytest.approx(costs[nearest] - costs[tuple(rows)], abs=1e-6)
        others += tuple(rows) != nearest
    assert 0 < others < 40


def test_a_call_that_wants_more_than_there_are_gets_them_all():
    assert choose(STAKES, table(np.random.default_rng(0), 2), 3)[0].tolist() == [0, 1]


def test_shortlist_ends_at_the_margin_or_at_the_limit():
    minutes = np.array([3.0, 3.9, 4.1, 9.0])
    assert shortlist(minutes, 1, False, 1.0) == (2, False)
    assert shortlist(minutes, 3, False, 0.0) == (3, False)
    assert shortlist(minutes, 1, True, 8.0) == (3, True)
    assert shortlist(minutes, 1, True, 3.5) == (1, False)


def test_waiting_pays_when_the_mean_of_its_two_outcomes_is_cheaper():
    random, answers = np.random.default_rng(0), set()
    for _ in range(40):
        options, chance, drive, worth = table(random, 2), random.random(), random.uniform(0.5, 6), random.random() / 3
        later = min(price(option, 1.0) for option in options)
        mean = chance * min(later, price((2 + drive, 2, 0, 0, 0, worth), 1.0)) + (1 - chance) * later
        answers.add(pays := waiting_pays(STAKES, options, 2.0, np.array([[chance, drive, worth]])))
        assert pays == (mean < min(map(price, options)))
    assert answers == {True, False}


def test_swap_must_gain_time_and_may_have_to_pay():
    pair = np.array([[9.0, 0, 0, 0, 0, 0], [6.0, 1, 0, 0, 0, 0]])
    assert [swap(STAKES, pair, gain, True) for gain in (3.0, 3.1)] == [True, False]
    pair[1, -1] = price(pair[0]) - price(pair[1])
    assert [swap(STAKES, pair, 3.0, must_pay) for must_pay in (False, True)] == [True, False]


def test_setback_is_the_best_relief_less_the_response_that_is_given_up():
    reliefs = table(np.random.default_rng(1), 3)
    lost = min(map(price, reliefs)) - price((4, 0.5, 0, 0, 0, 0))
    assert setback(STAKES, 4.0, 0.5, reliefs) == pytest.approx(0.03 + lost)
    assert setback(STAKES, 4.0, 0.5, reliefs[:0]) == pytest.approx(0.03 + STAKES[0])


def test_turn_trades_waiting_against_the_drive_and_keeps_ties_in_order():
    received = np.array([0.0, 10.0, 600.0, 600.0, 2000.0])
    assert turn(received, np.array([np.inf, 5, 2, 2, 2]), 10.0).tolist() == [2, 3, 1, 4, 0]


@pytest.mark.parametrize(
    ("minutes_left", "has_relief", "chosen"), [(9.0, False, [2]), (9.0, True, [1]), (4.5, False, [0])]
)
def test_closest_spares_a_crew_or_an_unrelieved_call_only_while_another_is_in_time(minutes_left, has_relief, chosen):
    options = np.array([[3.0, 1, 1, 0, 0, 0], [4.0, 0, 0, 1, 0, 0], [5.0, 1, 0, 0, 0, 0]])
    reliefs = np.zeros((3, 4), dtype=bool)
    reliefs[1, -1] = has_relief
    assert closest(options, 1, minutes_left, reliefs).tolist() == chosen
