"""Tune the busy fraction and the radius of `static` and `dmexclp` for each stage, on its true times.

python -m benchmarks.late_calls.tuning [STAGE…]

One replay of a few thousand calls is about a point off, which is more than neighbouring settings differ. So the grid is
played in the compiled sketch, on calls that are generated from the demand of the days before the scored ones, and the
best few settings are played again on more calls.
"""

import sys
from itertools import product

from benchmarks.late_calls.sketching import Sketch
from benchmarks.late_calls.stages import ON_ROADS, PLAIN, stage

BUSY = (0.1, 0.2, 0.3, 0.45, 0.6, 0.75)
RADII = (0.6, 0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3)
"""As shares of the drive that is in time."""
CALLS, FINALISTS, FINAL_CALLS = 4000, 6, 20_000


def tuned(sketch: Sketch, policy: str) -> tuple[float, float]:
    """The setting with the fewest urgent calls late."""
    units, settings = sketch.region.units, list(product(BUSY, RADII))
    models = {one: sketch.dmexclp(*one) if policy == "dmexclp" else sketch.static(*one, units) for one in settings}
    for seed, count in enumerate((CALLS, FINAL_CALLS)):
        calls = sketch.calls(count, seed)
        settings = sorted(settings, key=lambda one: sketch.play_baseline(models[one], calls, units).urgent_late)
        settings = settings[:FINALISTS]
    return settings[0]


def main() -> None:
    for name in sys.argv[1:] or [*ON_ROADS, *PLAIN]:
        sketch = Sketch(stage(name).world.region)
        print(f"{name!r}: { ({policy: tuned(sketch, policy) for policy in ('static', 'dmexclp')}) },", flush=True)


if __name__ == "__main__":
    main()
