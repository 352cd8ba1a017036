import itertools

import numpy as np
import pytest

from benchmarks.worlds.charlotte import REQUIRED
from optimizer.errors import ModelError
from optimizer.shifts import shift_schedule

WEIGHTS = [1, 1.2, 1.4]


def charlotte(**options):
    return shift_schedule(REQUIRED, period_hours=2, lengths=[10, 12, 14], **options)


def on_duty(shifts, cycle_hours):
    """Crews in each half hour."""
    crews = np.zeros(2 * cycle_hours, dtype=int)
    for start, hours, count in shifts:
        np.add.at(crews, np.arange(round(2 * start), round(2 * (start + hours))) % len(crews), count)
    return crews


def test_charlotte_needs_197_crews():
    schedule = charlotte()
    assert (schedule.crews, schedule.cost, schedule.gap) == (197, 197, 0)


def test_weighted_by_length_it_costs_273_with_no_idle_hour():
    schedule = charlotte(weights=WEIGHTS)
    assert (schedule.cost, schedule.idle_hours) == (273.0, 0)
    assert on_duty(schedule.shifts, 168)[::4].tolist() == REQUIRED


def test_with_four_starts_a_day_it_costs_283_8():
    schedule = charlotte(weights=WEIGHTS, starts=[0, 6, 12, 18])
    assert schedule.cost == 283.8
    assert {shift.start_hour % 24 for shift in schedule.shifts} == {0, 6, 12, 18}
    assert (on_duty(schedule.shifts, 168)[::4] - REQUIRED).tolist() == schedule.slack


@pytest.mark.parametrize("seed", range(8))
def test_small_cycles_agree_with_enumeration_even_off_the_grid_of_periods(seed):
    random = np.random.default_rng(seed)
    required = random.integers(0, 3, 4)
    starts, lengths, weights = [1.5, 8, 17], [9.5, random.choice([13, 16, 30])], [2, random.integers(2, 6)]
    patterns = np.array([on_duty([(start, hours, 1)], 24) for hours in lengths for start in starts])
    every = np.array(list(itertools.product(range(3), repeat=6)))
    enough = every[(every @ patterns >= required.repeat(12)).all(axis=1)]
    best = min(zip(enough @ np.repeat(weights, 3), enough @ patterns.sum(axis=1) / 2 - 6 * required.sum(), strict=True))

    schedule = shift_schedule(required, period_hours=6, lengths=lengths, weights=weights, starts=starts)

    assert (schedule.cost, schedule.idle_hours) == best
    assert (on_duty(schedule.shifts, 24).reshape(4, 12).min(axis=1) - required).tolist() == schedule.slack


@pytest.mark.parametrize("bounds", [{10: (60, None), 14: (None, 20)}, [(60, None), (0, 500), (0, 20)]])
@pytest.mark.parametrize("time_limit", [None, 0])
def test_bounds_and_the_requirement_hold_even_when_time_runs_out(bounds, time_limit):
    schedule = charlotte(bounds=bounds, time_limit=time_limit)
    assert sum(shift.crews for shift in schedule.shifts if shift.hours == 10) >= 60
    assert sum(shift.crews for shift in schedule.shifts if shift.hours == 14) <= 20
    assert (on_duty(schedule.shifts, 168)[::4] >= REQUIRED).all()
    assert schedule.stopped == ("time_limit" if time_limit == 0 else None)


def test_bounds_that_are_too_tight_name_ones_that_work():
    with pytest.raises(ModelError, match=r"Allow 148 shifts of 14 hours \(now 30\)"):
        charlotte(bounds=(0, 30))
    assert charlotte(bounds=[(0, 30), (0, 30), (0, 148)]).crews == 208


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"starts": [6], "lengths": 12}, "00:00 in period 0"),
        ({"weights": [1, 2, 3]}, "weights"),
        ({"weights": {9: 1}}, "length 9"),
        ({"bounds": {8: (3, 2)}}, "at least 3 and at most 2 shifts of 8 hours"),
        ({"bounds": [1, 2, 3]}, "pair"),
        ({"lengths": [0]}, "lengths"),
        ({"period_hours": 0}, "period_hours"),
    ],
)
def test_impossible_requests_name_their_cause(options, says):
    with pytest.raises(ModelError, match=says):
        shift_schedule([1, 2, 2, 1], **{"period_hours": 6, "lengths": [8, 12], **options})
