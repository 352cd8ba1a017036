"""Late calls under moveup's advice and under tuned baselines, through the engine itself.

python -m benchmarks.late_calls.compare [STAGE…] [--seeds S…] [--calls N] [--runs RUN…]
"""

import argparse

import numpy as np

from benchmarks.late_calls.runs import Outcome, baseline, changed, play
from benchmarks.late_calls.stages import ON_ROADS, PLAIN, stage
from fleet.region.model import Region
from moveup.replay.confidence import Estimate

# What `tuning` finds, as (busy fraction, radius).
TUNED = {
    "edmonton": {"static": (0.3, 1.1), "dmexclp": (0.1, 1.1)},
    "san_francisco_roads": {"static": (0.75, 0.8), "dmexclp": (0.45, 0.8)},
    "cincinnati_roads": {"static": (0.45, 0.8), "dmexclp": (0.3, 0.9)},
    "san_francisco": {"static": (0.75, 0.9), "dmexclp": (0.45, 0.8)},
    "cincinnati": {"static": (0.3, 0.7), "dmexclp": (0.2, 0.7)},
    "montgomery": {"static": (0.3, 0.9), "dmexclp": (0.3, 0.9)},
}
RUNS = {
    "dmexclp": None,
    "static": None,
    "all advice": {},
    "moves alone": {"policy": {"dispatch": "closest"}},
    "no swaps": {"rules": {"swap_gain_minutes": 1000}},
    "margin 0": {"policy": {"urgent_margin_minutes": 0}},
    "paper dispatch": {"policy": {"dispatch": "paper"}},
    "two moves a crew": {"rules": {"max_crew_moves": 2}},
}
"""The baselines, and then `expected` with these changes to its settings."""


def region_for(name: str, run: str) -> Region:
    changes = RUNS[run]
    return baseline(stage(name), run, *TUNED[name][run]) if changes is None else changed(stage(name).belief, **changes)


def row(run: str, ours: Outcome, theirs: Outcome) -> str:
    late, their_late = ours.urgent_late, theirs.urgent_late
    fewer = Estimate(1 - late.value / their_late.value, 1 - late.left_out / their_late.left_out)
    cells = [run, f"{100 * late.value:.1f}", "" if ours is theirs else _percent(fewer)]
    if ours.routine_late and theirs.routine_late:
        more = "" if ours is theirs else f" ({_percent(ours.routine_late - theirs.routine_late, '+')})"
        cells += [f"{100 * ours.routine_late.value:.1f}{more}", f"{ours.urgent_mean:.2f} / {ours.routine_mean:.2f}"]
    cells += [f"{ours.mean.value:.2f}", f"{ours.p90.value:.2f}", f"{ours.km:.1f}", f"{ours.moves:.2f}"]
    return f"| {' | '.join(cells)} |"


def _percent(estimate: Estimate, sign: str = "") -> str:
    high = estimate.interval().high
    return f"{100 * estimate.value:{sign}.1f} ± {100 * (np.nan if high is None else high - estimate.value):.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("stages", nargs="*", default=[*ON_ROADS, *PLAIN], help=", ".join([*ON_ROADS, *PLAIN]))
    parser.add_argument("--seeds", type=int, nargs="+", default=[201, 202, 203, 204, 205])
    parser.add_argument("--calls", type=int, help="only the first calls of each seed")
    parser.add_argument("--runs", nargs="+", choices=RUNS, default=["static", "all advice"], help="beside dmexclp")
    options = parser.parse_args()

    for name in options.stages:
        titles = ["", "urgent late, %", "fewer than `dmexclp`, %"]
        titles += ["routine late, %", "mean, urgent / routine"] * (name in ON_ROADS) + ["mean", "90th", "km", "moves"]
        print(f"\n{name}\n\n| {' | '.join(titles)} |\n{'| --- ' * len(titles)}|")
        outcomes: dict[str, Outcome] = {}
        for run in dict.fromkeys(["dmexclp", *options.runs]):
            outcomes[run] = play(stage(name), region_for(name, run), options.seeds, options.calls)
            print(row(run, outcomes[run], outcomes["dmexclp"]), flush=True)


if __name__ == "__main__":
    main()
