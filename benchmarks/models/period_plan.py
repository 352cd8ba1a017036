"""Period plans on generated instances of the paper's sizes and of 200 zones, beside its model in the same solver."""

import argparse

import numpy as np

from benchmarks.timing import timed
from benchmarks.worlds.period_instances import generate
from optimizer.limits import Limits
from optimizer.mip import Program
from optimizer.period_plan import period_plan

METHODS = ("auto", "h1", "h2", "exact")


def plain_model(case, limits):
    """The paper's M1, corrected, with its variables for each unit. The last place is the depot."""
    distance, required, units = case["distance"], case["required"], case["units"]
    periods, posts, fleet = len(units), distance.shape[1], units.max()
    drive = np.pad(case["post_distance"], (0, 1))
    drive[-1, :-1] = drive[:-1, -1] = case["depot_distance"]
    origin, target = np.nonzero(~np.eye(posts + 1, dtype=bool))

    program = Program()
    serves = program.variables((case["demand"] / required)[:, :, None] * distance, most=distance <= case["radius"])
    waits = program.variables(np.zeros((periods, posts + 1, fleet)))
    moves = program.variables(np.broadcast_to(drive[origin, target, None], (periods, len(origin), fleet)))
    program.constrain_sums(serves, least=required, most=required)
    program.constrain_sums(waits[:, :-1], most=1)
    program.constrain_sums(waits.transpose(0, 2, 1), least=1, most=1)
    program.constrain_sums(waits[:, :-1].reshape(periods, -1), least=units, most=units)
    at_post = np.broadcast_to(waits[:, None, :-1], (*serves.shape, fleet))
    program.constrain_sums(np.concatenate((serves[..., None], at_post), axis=-1), [1] + [-1] * fleet, most=0)
    program.constrain_sums(serves.transpose(0, 2, 1), most=case["zones_per_unit"])
    program.constrain((1, moves), (-1, waits[:, target]), (-1, np.roll(waits, 1, axis=0)[:, origin]), least=-1)
    return program.solve(limits)


def compare(zones, options):
    """One size's rows: each method against the best plan that any of them found."""
    cases = [generate(zones, seed) for seed in range(options.instances)]
    limits = {"exact": options.exact_seconds}
    runs = {m: [timed(period_plan, **c, method=m, time_limit=limits.get(m)) for c in cases] for m in METHODS}
    costs = {method: np.array([plan.cost for plan, _ in own]) for method, own in runs.items()}
    best_known = np.min(list(costs.values()), axis=0)
    plain, plain_seconds = timed(plain_model, cases[0], Limits(options.plain_seconds))
    if plain.bound > best_known[0] * (1 + 1e-6) or plain.objective < runs["exact"][0][0].bound * (1 - 1e-6):
        raise SystemExit(f"The two models disagree: {best_known[0]} against {plain.bound} to {plain.objective}.")
    best_known[0] = min(best_known[0], plain.objective)

    for method, own in runs.items():
        above = costs[method] / best_known - 1
        print(
            f"{zones:5}  {method:6}  {above.mean():11.3%}  {above.max():7.3%}"
            f"  {sum(plan.optimal for plan, _ in own):3} of {len(own)}  {np.mean([s for _, s in own]):6.2f}"
        )
    reached = f"{plain.objective / best_known[0] - 1:.1%} above" if plain.found else "no plan"
    at_least = "" if plain.status == "optimal" else "≥ "
    ratio = plain_seconds / runs["auto"][0][1]
    print(
        f"{zones:5}  plain, first instance: {reached} in {plain_seconds:.1f} s, {at_least}{ratio:.0f}× auto", flush=True
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--zones", type=int, nargs="*", default=[20, 30, 40])
    parser.add_argument("--instances", type=int, default=2)
    parser.add_argument("--large-instances", type=int, default=1, help="of 200 zones")
    parser.add_argument("--exact-seconds", type=float, default=15, help="the time limit of `exact`")
    parser.add_argument("--plain-seconds", type=float, default=10, help="the plain model's time limit")
    options = parser.parse_args()
    period_plan(**generate(20, 0))  # compiles, and loads the solver

    print("zones  method  above, mean    worst    proven   CPU s")
    for zones in options.zones:
        compare(zones, options)
    for seed in range(options.large_instances):
        case = generate(200, seed)
        plan, seconds = timed(period_plan, **case, time_limit=None)
        print(
            f"200 zones × 200 posts, units {case['units'].tolist()}: auto costs {plan.cost:.1f}, "
            f"bound {plan.bound:.1f}, gap {plan.gap:.2%}, {seconds:.1f} CPU s",
            flush=True,
        )


if __name__ == "__main__":
    main()
