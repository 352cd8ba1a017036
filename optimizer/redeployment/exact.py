"""The integer program itself, solved to a proven optimum. It shares nothing with the search but the merged zones."""

from dataclasses import replace

import numpy as np

from optimizer.compiled import Floats, Ints
from optimizer.limits import Limits
from optimizer.mip import Program, Solution
from optimizer.redeployment.cover import Cover
from optimizer.redeployment.result import Redeployment, evaluate

# The criteria of the ranking, in order.
DEMAND_WITHIN_R2, ZONES_WITHIN_R2, DEMAND_WITHIN_R1, OBJECTIVE = range(4)
_STAGES = ("demand within r2", "zones within r2", "demand within r1", "objective")

_SCALED_TOTAL = 1e5  # the solver's tolerances are partly absolute, so every demand is brought to one size


def solve_exactly(
    cover: Cover, at: Ints, start: Redeployment, capacity: Ints, penalty: Floats, max_moves: int, limits: Limits
) -> Redeployment:
    """The best redeployment by rank. If the limits cut the work short, the best known, at worst `start`."""
    model = _Model(cover, at, capacity, penalty, max_moves, limits)
    standards = [float(cover.far.demand.sum()), float(cover.far.zones.sum()), cover.required]
    solution, found = model.maximise(OBJECTIVE, standards)
    best = start
    if solution.status == "infeasible":
        # Each criterion in turn is made as good as it can be, and held there.
        for criterion in (DEMAND_WITHIN_R2, ZONES_WITHIN_R2, DEMAND_WITHIN_R1):
            _, found = model.maximise(criterion, standards[:criterion])
            best = _better(best, found)
            standards[criterion] = min(standards[criterion], model.attained(best)[criterion])
        solution, found = model.maximise(OBJECTIVE, standards)
    best = _better(best, found)
    bound = solution.bound / model.scale if solution.found else np.inf
    # Within its tolerance the solver may give up a trace of a standard. That layout is not taken, and proves nothing.
    proven = solution.status == "optimal" and found is not None and found.rank[:3] == best.rank[:3]
    return replace(best, bound=best.objective if proven else max(bound, best.objective), stopped=limits.stopped)


def _better(known: Redeployment, found: Redeployment | None) -> Redeployment:
    return found if found is not None and found.rank > known.rank else known


class _Model:
    def __init__(self, cover: Cover, at: Ints, capacity: Ints, penalty: Floats, max_moves: int, limits: Limits) -> None:
        self.cover, self.at, self.capacity, self.penalty = cover, at, capacity, penalty
        self.max_moves, self.limits = max_moves, limits
        self.scale = _SCALED_TOTAL / (cover.total or float(np.abs(penalty).max()) or 1.0)
        self.is_move = (at[:, None] >= 0) & (at[:, None] != np.arange(cover.posts))

    def attained(self, result: Redeployment) -> list[float]:
        far = self.cover.far
        reached = far.covers[result.posts].any(axis=0)
        return [float(far.demand @ reached), float(far.zones @ reached), result.covered_once]

    def maximise(self, criterion: int, floors: list[float]) -> tuple[Solution, Redeployment | None]:
        """Maximise one criterion, the earlier ones being held at their floors."""
        near, far = self.cover.near, self.cover.far
        weights = (far.demand * self.scale, far.zones, near.demand * self.scale)
        program = Program(maximise=True)
        sent, waiting = self._fleet(program, charged=criterion == OBJECTIVE)

        everywhere = criterion > ZONES_WITHIN_R2 and floors[ZONES_WITHIN_R2] == far.zones.sum()
        outer_gain = weights[criterion] if criterion <= ZONES_WITHIN_R2 else np.zeros(len(far.zones))
        reached = program.variables(outer_gain, least=float(everywhere), integer=False)
        program.constrain((far.covers.T, waiting), (-1, reached), least=0)

        once = program.variables(weights[DEMAND_WITHIN_R1] * (criterion == DEMAND_WITHIN_R1), integer=False)
        twice = program.variables(weights[DEMAND_WITHIN_R1] * (criterion == OBJECTIVE))
        program.constrain((near.covers.T, waiting), (-1, once), (-1, twice), least=0)
        program.constrain((1, once), (-1, twice), least=0)

        held = zip((reached, reached, once), weights, floors, (self.scale, 1.0, self.scale), strict=False)
        for variables, weight, floor, scale in held:
            program.constrain_sums(variables, weight, least=floor * scale)

        solution = program.solve(self.limits, stage=_STAGES[criterion])
        if not solution.found:
            return solution, None
        if sent is None:
            posts = np.repeat(np.arange(self.cover.posts), solution.whole(waiting))
        else:
            posts = self._without_needless_moves(solution.whole(sent).argmax(axis=1))
        return solution, evaluate(self.cover, self.at, posts, self.penalty)

    def _fleet(self, program: Program, *, charged: bool) -> tuple[Ints | None, Ints]:
        """Variables for the post of each unit, unless all units are alike, and for the units at each post."""
        units, alike = len(self.at), not (self.is_move.any() or self.penalty.any())
        sent = None if alike else program.variables(-self.penalty * self.scale * charged)
        waiting = program.variables(np.zeros(self.cover.posts), most=self.capacity)
        if sent is None:
            program.constrain_sums(waiting, least=units, most=units)
        else:
            program.constrain_sums(sent, least=1, most=1)
            program.constrain_sums(np.column_stack((sent.T, waiting)), [1] * units + [-1], least=0, most=0)
            program.constrain_sums(sent.ravel(), self.is_move.ravel(), most=self.max_moves)
        return sent, waiting

    def _without_needless_moves(self, posts: Ints) -> Ints:
        """The solver sees no difference between units that stay and units that trade places for nothing."""
        from scipy.optimize import linear_sum_assignment

        units, seats = linear_sum_assignment((self.penalty + self.cover.grain * self.is_move)[:, posts])
        return posts[seats] if self.is_move[units, posts[seats]].sum() <= self.max_moves else posts
