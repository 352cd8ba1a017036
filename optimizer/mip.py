"""A mixed-integer program built from arrays, and solved by OR-Tools' SCIP within a planner's limits.

program = Program()
opened = program.variables(cost_by_post)                       # binary; returns their numbers, shaped as the cost
program.constrain((covers, opened), least=1)                   # a matrix times a block of variables
program.constrain_sums(opened, most=4)                         # one row for each sum over the last axis
solution = program.solve(limits)
posts = solution.whole(opened)
"""

import math
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from optimizer.compiled import Bools, Floats, Ints
from optimizer.errors import ModelError
from optimizer.limits import Limits

Status = Literal["optimal", "feasible", "infeasible", "unknown"]

_POLL_SECONDS = 0.2
_LONGEST_SECONDS = 1e9
_SOLVER_INFINITY = 1e19


@dataclass(frozen=True)
class Solution:
    """What the solver found. "feasible" and "unknown" mean that it was stopped, with and without a solution."""

    status: Status
    objective: float
    bound: float
    values: Floats

    @property
    def found(self) -> bool:
        """Whether `values` and `objective` hold a solution."""
        return self.status in ("optimal", "feasible")

    def whole(self, variables: Ints) -> Ints:
        """The values of integer variables."""
        return np.rint(self.values[variables]).astype(np.int64)


class Program:
    """Variables and constraints, added a block at a time."""

    def __init__(self, *, maximise: bool = False) -> None:
        self._maximise = maximise
        self._columns: list[tuple[Floats, Floats, Floats, Bools]] = []
        self._entries: list[tuple[Ints, Ints, Floats]] = []
        self._sides: list[tuple[Floats, Floats]] = []
        self._variable_count = 0
        self._row_count = 0

    def variables(
        self, cost: ArrayLike, *, least: ArrayLike = 0.0, most: ArrayLike = 1.0, integer: bool = True
    ) -> Ints:
        """Add a variable for each entry of `cost`, binary by default. Returns their numbers, in the same shape."""
        shape, first = np.shape(cost), self._variable_count
        size = math.prod(shape)
        self._columns.append((_flat(least, shape), _flat(most, shape), _flat(cost, shape), np.full(size, integer)))
        self._variable_count += size
        return np.arange(first, first + size, dtype=np.int64).reshape(shape)

    def constrain(self, *terms: tuple[Any, Ints], least: ArrayLike = -np.inf, most: ArrayLike = np.inf) -> None:
        """Add the rows least ≤ Σ matrix @ variables ≤ most.

        A term is (matrix, variables), the matrix dense or sparse. One number for a matrix scales the identity.
        """
        from scipy import sparse

        rows = 0
        for matrix, variables in terms:
            block = sparse.coo_array(matrix * sparse.eye_array(variables.size) if np.isscalar(matrix) else matrix)
            rows = block.shape[0]
            self._entries.append((self._row_count + block.row, variables.ravel()[block.col], block.data.astype(float)))
        self._sides.append((_flat(least, (rows,)), _flat(most, (rows,))))
        self._row_count += rows

    def constrain_sums(
        self, variables: Ints, weights: ArrayLike = 1.0, *, least: ArrayLike = -np.inf, most: ArrayLike = np.inf
    ) -> None:
        """Add a row for each weighted sum over the last axis of `variables`."""
        shape = variables.shape[:-1]
        rows = self._row_count + np.arange(math.prod(shape), dtype=np.int64)
        self._entries.append((rows.repeat(variables.shape[-1]), variables.ravel(), _flat(weights, variables.shape)))
        self._sides.append((_flat(least, shape), _flat(most, shape)))
        self._row_count += len(rows)

    def solve(
        self,
        limits: Limits,
        *,
        stage: str = "exact",
        hint: tuple[Ints, ArrayLike] | None = None,
        nodes: int | None = None,
        scale: float = 1.0,
    ) -> Solution:
        """Solve to a proven optimum, or until the limits or the count of branching `nodes` are reached.

        `hint` gives variables the values of a known solution; SCIP may ignore one that leaves most of them open.
        `scale` is a factor that the costs were given with, and is divided out of the objective and the bound.
        """
        from ortools.linear_solver import pywraplp

        if limits.reached:
            return self._nothing("unknown")
        solver = pywraplp.Solver.CreateSolver("SCIP")
        if problem := solver.LoadModelFromProto(self._model(hint)):
            raise ModelError(f"The solver refused the model ({problem}). Rescale very large inputs.")
        solver.SetSolverSpecificParametersAsString(f"misc/catchctrlc = FALSE\nlimits/totalnodes = {nodes or -1}")
        solver.SetTimeLimit(math.ceil(1000 * min(limits.seconds_left, _LONGEST_SECONDS)) + 1)
        parameters = pywraplp.MPSolverParameters()
        parameters.SetDoubleParam(parameters.RELATIVE_MIP_GAP, 0.0)
        solution = self._read(solver, _run(solver, parameters, limits, stage), scale)
        out_of_time = solution.status in ("feasible", "unknown") and limits.reached
        if solution.status == "unknown" and not out_of_time and nodes is None:
            raise ModelError("The solver failed on this model. Rescale very large or very small inputs.")
        return solution

    def _model(self, hint: tuple[Ints, ArrayLike] | None) -> Any:
        from ortools.linear_solver.python import model_builder_helper
        from scipy import sparse

        least, most, cost, integer = map(np.concatenate, zip(*self._columns, strict=True))
        rows, columns, weights = map(np.concatenate, zip(*self._entries, strict=True))
        row_least, row_most = map(np.concatenate, zip(*self._sides, strict=True))
        matrix = sparse.csr_matrix((weights, (rows, columns)), shape=(self._row_count, self._variable_count))
        helper: Any = model_builder_helper  # its type stubs misdeclare the arrays
        builder = helper.ModelBuilderHelper()
        builder.fill_model_from_sparse_data(least, most, cost, row_least, row_most, matrix)
        builder.set_maximize(self._maximise)
        for variable in np.flatnonzero(integer).tolist():
            builder.set_var_integrality(variable, True)
        model = helper.to_mpmodel_proto(builder)
        if hint is not None:
            model.solution_hint.var_index.extend(hint[0].ravel().tolist())
            model.solution_hint.var_value.extend(_flat(hint[1], hint[0].shape).tolist())
        return model

    def _read(self, solver: Any, code: int, scale: float) -> Solution:
        from ortools.linear_solver import linear_solver_pb2

        if code not in (solver.OPTIMAL, solver.FEASIBLE):
            return self._nothing("infeasible" if code == solver.INFEASIBLE else "unknown")
        response = linear_solver_pb2.MPSolutionResponse()
        solver.FillSolutionResponseProto(response)
        bound = solver.Objective().BestBound()
        return Solution(
            "optimal" if code == solver.OPTIMAL else "feasible",
            response.objective_value / scale,
            bound / scale if abs(bound) < _SOLVER_INFINITY else math.copysign(math.inf, bound),
            np.array(response.variable_value),
        )

    def _nothing(self, status: Status) -> Solution:
        worst = -math.inf if self._maximise else math.inf
        return Solution(status, worst, worst if status == "infeasible" else -worst, np.empty(0))


def membership(groups: Ints, count: int) -> Any:
    """The sparse matrix that sums variables by group: `count` rows, with a one in row `groups[v]` of column v."""
    from scipy import sparse

    return sparse.coo_array((np.ones(len(groups)), (groups, np.arange(len(groups)))), shape=(count, len(groups)))


def _run(solver: Any, parameters: Any, limits: Limits, stage: str) -> int:
    """Solve in a second thread, since Python handles Ctrl-C only while the main thread runs Python."""
    with ThreadPoolExecutor(max_workers=1) as pool:
        solving = pool.submit(solver.Solve, parameters)
        try:
            while not wait([solving], _POLL_SECONDS).done and not limits.reached:
                limits.report(stage)
        finally:
            # SCIP forgets an interruption that comes before it has started, so it is repeated.
            while not solving.done():
                solver.InterruptSolve()
                wait([solving], _POLL_SECONDS)
        return int(solving.result())


def _flat(values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    return np.broadcast_to(np.asarray(values, dtype=np.float64), shape).flatten()
