"""A week of Cincinnati's calls through a clean feed, through each kind of mess, and through all of them together."""

import argparse
from collections import Counter
from datetime import timedelta
from statistics import mean, stdev

from benchmarks.worlds.public_cities import CITIES
from fleet.region.policy_settings import PolicySettings
from moveup.simulator.mess import KINDS, Mess
from tests.support.feed_audit import play_messy

DAYS = 7


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("feeds", nargs="*", default=[*KINDS, "all"], help="kinds of mess; by default each, and all")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--training", action="store_true", help="play the last week before the split")
    options = parser.parse_args()

    city = next(city for city in CITIES if city.name == "cincinnati")
    log, first = city.log(), city.split - timedelta(days=DAYS * options.training)
    region, calls = city.setting(log.between(None, first), log.between(first, first + timedelta(days=DAYS)))
    region = region.model_copy(update={"policy": PolicySettings()})  # with swaps, as a live region has them
    print(f"{len(calls):,} calls from {first}, {region.units} units, {options.seeds} seeds\n")
    print("| feed | late | points over clean | lost | moves | alerts a day | needless a day | needless kinds |")
    print("| --- " * 8 + "|")
    clean: list[float] = []
    for name in ["clean", *options.feeds]:
        mess = Mess.named([] if name == "clean" else [name])
        runs = [play_messy(region, calls, mess, region.policy.name, seed) for seed in range(options.seeds)]
        late = [100 * record.late_share for record, _ in runs]
        clean = clean or late
        over = [messy - plain for messy, plain in zip(late, clean, strict=True)]
        error = f" ± {stdev(over) / len(over) ** 0.5:.1f}" if len(over) > 1 and name != "clean" else ""
        needless, days = sum((engine.needless for _, engine in runs), Counter[str]()), DAYS * len(runs)
        cells = (
            name,
            f"{mean(late):.1f} %",
            f"{mean(over):+.1f}{error}",
            sum(len(engine.lost) for _, engine in runs),
            f"{mean(record.moves_per_unit_12h for record, _ in runs):.2f}",
            f"{sum(engine.alerts.total() for _, engine in runs) / days:.1f}",
            f"{needless.total() / days:.1f}",
            ", ".join(f"{kind} {count}" for kind, count in needless.most_common()),
        )
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


if __name__ == "__main__":
    main()
