"""The static models beside PySAL spopt, which hands the plain model to an exact solver (CBC).

pip install -e '.[bench]' && python -m benchmarks.models.cover
"""

import math
import resource
import time

import numpy as np
import pulp
from spopt.locate import LSCP, MCLP, PMedian

from benchmarks.worlds.island import island
from benchmarks.worlds.public_data import public_file
from benchmarks.worlds.public_instances import PMED_OPTIMA, pmed, san_francisco
from optimizer.covering import double_standard, expected_cover, maximal_cover, p_median, set_cover
from optimizer.limits import Limits
from optimizer.mip import Program, membership


def timed_with_children(work, *arguments, **options):
    """What `work` returns, and the processor seconds of this process and of its children: CBC runs as one."""

    def clock() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    started = clock()
    return work(*arguments, **options), clock() - started


def by_spopt(model, *arguments) -> float:
    solved = model.from_cost_matrix(*arguments).solve(pulp.PULP_CBC_CMD(msg=False), results=False)
    return solved.problem.objective.value()


def plain_expected_cover(minutes, demand, units, radius, busy) -> float:
    """Daskin's program as printed, in SCIP."""
    program = Program(maximise=True)
    held = program.variables(np.zeros(minutes.shape[1]), most=units)
    counted = program.variables(np.outer(demand, (1 - busy) * busy ** np.arange(units)))
    of_zone = membership(np.arange(len(demand)).repeat(units), len(demand))
    program.constrain((minutes <= radius, held), (-of_zone, counted), least=0)
    program.constrain_sums(held, least=units, most=units)
    return program.solve(Limits()).objective


def plain_double_standard(minutes, demand, units, r1, r2, alpha) -> float:
    """The 1997 program as printed, in SCIP."""
    program = Program(maximise=True)
    held = program.variables(np.zeros(minutes.shape[1]))
    once, twice = program.variables(np.outer([0, 1], demand))
    program.constrain((minutes <= r2, held), least=1)
    program.constrain((minutes <= r1, held), (-1, once), (-1, twice), least=0)
    program.constrain((1, once), (-1, twice), least=0)
    program.constrain_sums(once, demand, least=alpha * demand.sum())
    program.constrain_sums(held, least=units, most=units)
    return program.solve(Limits()).objective


def compare(name: str, ours: tuple, theirs: tuple, against: str = "spopt") -> None:
    (layout, seconds), (objective, their_seconds) = ours, theirs
    if not (layout.optimal and math.isclose(layout.objective, objective, rel_tol=1e-6)):
        raise SystemExit(f"{name}: moveup has {layout.objective} (bound {layout.bound}) and {against} {objective}.")
    print(
        f"{name:38} {objective:16,.0f} {seconds:8.3f} {their_seconds:8.3f} {against:5} {their_seconds / seconds:6.1f}"
    )


def covering(name: str, minutes, demand, units: int, radius: float, outer: float) -> None:
    ours = timed_with_children(set_cover, minutes, radius=outer)
    compare(f"set covering, {name}", ours, timed_with_children(by_spopt, LSCP, minutes, outer))
    ours = timed_with_children(maximal_cover, minutes, demand, units=units, radius=radius)
    compare(f"maximal covering, {name}", ours, timed_with_children(by_spopt, MCLP, minutes, demand, radius, units))


def median(name: str, minutes, demand, units: int) -> None:
    ours = timed_with_children(p_median, minutes, demand, units=units)
    compare(f"p-median, {name}", ours, timed_with_children(by_spopt, PMedian, minutes, demand, units))


def main() -> None:
    metres, people = san_francisco(public_file("benchmarks", "sf_distances.csv"))
    # Imports and compiled code are loaded before anything is timed.
    by_spopt(LSCP, metres, 5000)
    maximal_cover(metres, people, units=2, radius=5000)
    double_standard(metres, people, units=2, r1=5000, r2=20000, alpha=0)

    print(f"{'':38} {'optimum':>16} {'moveup s':>8} {'other s':>8} {'':5} {'ratio':>6}")
    covering("San Francisco", metres, people, units=4, radius=5000, outer=5000)
    city = island(0, zones=3049, posts=64)
    covering("generated 3,049 × 64", city.minutes, city.demand, units=10, radius=8, outer=12)
    median("San Francisco", metres, people, units=4)
    for name in PMED_OPTIMA:
        distance, units = pmed(public_file("benchmarks", f"{name}.txt"))
        median(name, distance, np.ones(len(distance)), units)
    town = island(0, zones=500, posts=40)
    median("generated 500 × 40", town.minutes, town.demand, units=10)
    for model, plain, options in (
        (expected_cover, plain_expected_cover, {"units": 15, "radius": 8, "busy": 0.4}),
        (double_standard, plain_double_standard, {"units": 20, "r1": 8, "r2": 15, "alpha": 0.9}),
    ):
        ours, theirs = (timed_with_children(solve, town.minutes, town.demand, **options) for solve in (model, plain))
        compare(f"{model.__name__.replace('_', ' ')}, generated 500 × 40", ours, theirs, "SCIP")


if __name__ == "__main__":
    main()
