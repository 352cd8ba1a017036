import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from optimizer.arguments import array, count, one_or_array
from optimizer.errors import ModelError
from optimizer.limits import Limits
from optimizer.mip import Program


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([[1, 2], [3, np.nan]], r"minutes\[1, 1\] is nan"),
        ([[1, -2], [3, 4]], r"minutes\[0, 1\] is -2, but it must not be negative"),
        ([[1, np.inf]], "must be finite"),
        ([1, 2], r"a table of zones × posts \(2\), but it is a list of 2"),
        ([[1, 2], [3]], "rows of equal length"),
        ([["near", "far"]], "only real numbers"),
        ([[1j, 2]], "only real numbers"),
        (np.empty((0, 2)), "is empty"),
        (None, "is None"),
    ],
)
def test_a_bad_array_is_refused_with_its_name_and_place(value, message):
    with pytest.raises(ModelError, match=message):
        array("minutes", value, {"zones": None, "posts": 2})


def test_a_flat_array_varies_along_the_axis_whose_length_it_has():
    shape = {"periods": 2, "zones": 3}
    assert one_or_array("radius", 7, shape).tolist() == [[7, 7, 7], [7, 7, 7]]
    assert one_or_array("radius", [1, 2], shape).tolist() == [[1, 1, 1], [2, 2, 2]]
    assert one_or_array("radius", [1, 2, 3], shape).tolist() == [[1, 2, 3], [1, 2, 3]]
    assert one_or_array("radius", [1, 2], {"periods": 2, "zones": 2}).tolist() == [[1, 2], [1, 2]]
    with pytest.raises(ModelError, match="one number or a table"):
        one_or_array("radius", [1, 2, 3, 4], shape)


@pytest.mark.parametrize("value", [2.5, -1, 1e300, [1]])
def test_a_count_is_one_whole_number(value):
    with pytest.raises(ModelError, match="units"):
        count("units", value)


def test_the_first_ctrl_c_asks_to_stop_and_the_second_raises():
    with Limits() as limits:
        assert not limits.reached
        signal.raise_signal(signal.SIGINT)
        assert limits.reached and limits.stopped == "interrupted"
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)


def test_ctrl_c_works_as_usual_afterwards():
    with Limits():
        pass
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)


def test_limits_work_outside_the_main_thread():
    def plan():
        with Limits(0) as limits:
            return limits.reached, limits.stopped

    with ThreadPoolExecutor() as pool:
        assert pool.submit(plan).result() == (True, "time_limit")


def test_a_program_reports_its_optimum_or_that_it_has_none():
    program = Program(maximise=True)
    taken = program.variables([6, 5, 4])
    program.constrain_sums(taken, [5, 3, 3], most=6)
    solution = program.solve(Limits())
    assert (solution.status, solution.objective, solution.bound) == ("optimal", 9, 9)
    assert solution.whole(taken).tolist() == [0, 1, 1]
    program.constrain((1, taken), least=1)
    assert program.solve(Limits()).status == "infeasible"


def hard_cover():
    """Hours of work for the solver."""
    program = Program()
    chosen = program.variables(np.ones(400))
    program.constrain((np.random.default_rng(0).random((600, 400)) < 0.03, chosen), least=1)
    return program


def test_ctrl_c_interrupts_the_solver():
    def press_once(_):
        if limits.stopped is None:
            signal.raise_signal(signal.SIGINT)

    with Limits(None, press_once) as limits:
        solution = hard_cover().solve(limits)
    assert limits.stopped == "interrupted" and solution.status != "optimal" and solution.bound < solution.objective


def test_the_time_limit_stops_the_solver():
    with Limits(0.3) as limits:
        solution = hard_cover().solve(limits)
    assert limits.stopped == "time_limit" and solution.status != "optimal"
