"""Fit the parameters of `expected` in the compiled sketch, or show what each of them is worth.

python -m benchmarks.late_calls.fitting [--steps N] [--seed S]
python -m benchmarks.late_calls.fitting --ablate [--calls N]

The fit is by simultaneous perturbation, from the present parameters. Each step plays one case twice, on the same
generated calls, with the logarithm of every parameter nudged at random one way and then the other. Cincinnati takes no
part, and neither does any scored day: the calls come from demand that was learned before the split.
"""

import argparse
from functools import cache
from itertools import cycle

import numpy as np

from benchmarks.late_calls.compare import TUNED
from benchmarks.late_calls.sketching import FITTED, Figures, Fit, Sketch
from benchmarks.late_calls.stages import stage

CASES = (
    ("edmonton", 16),
    ("san_francisco_roads", 20),
    ("edmonton", 21),
    ("montgomery", 22),
    ("edmonton", 16),
    ("san_francisco_roads", 17),
    ("edmonton", 14),
    ("san_francisco", 20),
)
"""Stages and fleets."""
CALLS = 3000
NUDGE, SMALL_NUDGES = 0.3, {"return_credit": 0.2, "step": 0.2}
FIRST_RATE, LAST_RATE = 12.0, 4.0
WEIGHTS = Figures(urgent_late=1, routine_late=0.1, mean=0.3, p90=0, routine_mean=0, routine_p90=0.03, km=0.05, moves=0)
LIMITS = Figures(
    np.inf, routine_late=1.0, mean=0.99, p90=0.99, routine_mean=np.inf, routine_p90=np.inf, km=0.97, moves=np.inf
)
"""Against the baseline. The weight of a figure rises for as long as it is over its limit."""
PRESSURE = 0.5
OFF = {
    "routine_weight": 0,
    "promptness": 0,
    "routine_promptness": 0,
    "extra_spread": 0,
    "first_length": 0,
    "later_length": 0,
    "turnover": 0,
    "crowding_power": 0,
    "return_credit": 0,
    "thrift": 0,
    "km_price": 0,
    "width_power": 0,
    "sent_weight": 0,
    "nearness": 0,
}
"""For each parameter that can be left out, the value that does so."""


@cache
def sketch_of(name: str) -> tuple[Sketch, object]:
    sketch = Sketch(stage(name).belief)
    return sketch, sketch.dmexclp(*TUNED[name]["dmexclp"])


def ratios(case: tuple[str, int], tried: list[Fit], calls: int, seed: int) -> np.ndarray:
    """For each set of parameters, its figures over the baseline's on the same calls."""
    (sketch, baseline), units = sketch_of(case[0]), case[1]
    played = sketch.calls(calls, seed)
    ours = [sketch.play(sketch.expected(one), played, units) for one in tried]
    return np.array(ours) / sketch.play_baseline(baseline, played, units)._replace(moves=1.0)


def fit(steps: int, seed: int) -> Fit:
    """The mean of the last half of the steps."""
    random, start = np.random.default_rng(seed), np.array(FITTED)
    nudges = np.array([SMALL_NUDGES.get(name, NUDGE) for name in Fit._fields])
    shift, extra_weights, trail = np.zeros(len(start)), {case: np.zeros(len(WEIGHTS)) for case in CASES}, []

    def at(shift: np.ndarray) -> Fit:
        return Fit(*(start * np.exp(nudges * shift)).tolist())

    for step, case in zip(range(steps), cycle(CASES)):
        nudge = random.choice([-1.0, 1.0], len(start))
        up, down = ratios(case, [at(shift + nudge), at(shift - nudge)], CALLS, int(random.integers(2**31)))
        slope = np.clip((WEIGHTS + extra_weights[case]) @ (up - down) / 2, -0.04, 0.04)
        shift -= np.interp(step, (0, steps), (FIRST_RATE, LAST_RATE)) * slope * nudge
        extra_weights[case] = np.clip(extra_weights[case] + PRESSURE * ((up + down) / 2 - LIMITS), 0, 1)
        trail.append(shift.copy())
        if step % 40 == 39:
            print(f"step {step + 1}: {_rounded(at(np.mean(trail[-40:], 0)))}", flush=True)
    return _rounded(at(np.mean(trail[steps // 2 :], 0)))


def ablate(calls: int, seed: int) -> None:
    tried = [FITTED, *(FITTED._replace(**{name: float(value)}) for name, value in OFF.items())]
    figures = np.mean([ratios(case, tried, calls, seed + number) for number, case in enumerate(CASES)], 0)
    print("| left out | urgent late | routine late | mean | km |\n" + "| --- " * 5 + "|")
    for name, row in zip(OFF, 100 * (figures[1:] / figures[0] - 1), strict=True):
        change = Figures(*row)
        cells = (f"{one:+.1f}" for one in (change.urgent_late, change.routine_late, change.mean, change.km))
        print(f"| `{name}` | {' | '.join(cells)} |")


def _rounded(parameters: Fit) -> Fit:
    return Fit(*(float(f"{value:.3g}") for value in parameters))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--steps", type=int, default=320)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--ablate", action="store_true", help="the change, in %%, when each parameter is left out")
    parser.add_argument("--calls", type=int, default=5000, help="for each case of the ablation")
    options = parser.parse_args()
    if options.ablate:
        ablate(options.calls, options.seed)
    else:
        print(fit(options.steps, options.seed))


if __name__ == "__main__":
    main()
