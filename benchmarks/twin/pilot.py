"""`moveup evaluate` on generated pilots in the Edmonton world.

python -m benchmarks.twin.pilot gain [SEEDS]    does its interval hold the gain that following the advice really has?
python -m benchmarks.twin.pilot memory          does its memory grow with the history?
"""

import multiprocessing
import os
import re
import sqlite3
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import closing
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    import polars as pl

    from fleet.region.model import Region
    from moveup.simulator import Record
    from moveup.simulator.world import World

FORTNIGHT_DAYS = 14
LENGTHS_DAYS = (28, 364)
_DATE_OR_ID = re.compile(r"20\d\d-\d\d-\d\d|\bs(?:im|0)-")


def store_shadow(url: str, region: "Region", world: "World", calls: "pl.DataFrame", policy: str, seed: int) -> "Record":
    """Plays the agency's own practice to an engine that only listens, and stores its history."""
    from benchmarks.twin.storing import Storing
    from moveup.simulator import Simulator
    from moveup.simulator.dispatcher import NO_ADVICE

    with closing(Storing(url, region, policy)) as transport:
        return Simulator(region, calls, transport, seed, world=world, following=NO_ADVICE).run()


def gain(folder: Path, seeds: range) -> None:
    from benchmarks.worlds import edmonton
    from moveup.pilot.evaluation import evaluate
    from moveup.simulator.trials import run
    from storage.database import Database
    from storage.pilot_queries import Stretch

    region, world, held = edmonton.region(), edmonton.world(), 0
    policy = region.policy.name
    print("| seed | late in the shadow, % | true gain, points | estimate | interval | holds |\n" + "| --- " * 6 + "|")
    for seed in seeds:
        url, calls = f"sqlite:///{folder / f'{seed}.db'}", edmonton.calls(FORTNIGHT_DAYS, seed)
        shadow = store_shadow(url, region, world, calls, policy, seed)
        followed = run(region, calls, policy, seed=seed, world=world)
        urgent = (calls["priority"] == "urgent").to_numpy()
        late, true_gain = (each[urgent].mean() for each in (shadow.late, shadow.late * 1 - followed.late))
        with closing(Database(url)) as database:
            estimate = evaluate(Stretch(database, region.name), region, policy, processes=1).gain
        assert estimate
        fall = estimate.late_share
        assert fall.low is not None and fall.high is not None
        held += fall.holds(true_gain)
        figures = f"{100 * late:.1f} | {100 * true_gain:.1f} | {100 * fall.value:.1f}"
        span = f"{100 * fall.low:.1f} to {100 * fall.high:.1f}"
        print(f"| {seed} | {figures} | {span} | {'yes' if fall.holds(true_gain) else 'no'} |", flush=True)
    print(f"\nThe interval holds the true gain for {held} of {len(seeds)} seeds.")


def write_year(folder: Path) -> None:
    """Four simulated weeks, and copies of them with later dates. Only the length of the history matters here."""
    from benchmarks.worlds import edmonton
    from moveup.regions import save_region
    from moveup.simulator.world import World

    save_region(region := edmonton.region(roads=False), folder / "region")
    days, calls = LENGTHS_DAYS[0], edmonton.calls(LENGTHS_DAYS[0], seed=0).gather_every(2)
    store_shadow(f"sqlite:///{folder / 'year.db'}", region, World(region), calls, "static", seed=0)
    with closing(sqlite3.connect(folder / "year.db")) as database, database:
        for table in ("journal", "advice", "calls"):
            rows = database.execute(f"SELECT * FROM {table} {'WHERE journal_offset > 0' * (table == 'journal')}")
            marks, first = ",".join("?" * len(rows.description)), rows.fetchall()
            for copy in range(1, LENGTHS_DAYS[-1] // days):
                database.executemany(f"INSERT INTO {table} VALUES ({marks})", _later(first, copy, days))


def _later(rows: list[tuple[object, ...]], copy: int, days: int) -> Iterator[list[object]]:
    """With later dates, and ids of their own. The second column of each table numbers its rows."""

    @cache
    def changed(text: str) -> str:
        return str(date.fromisoformat(text) + timedelta(days=copy * days)) if text[0] == "2" else f"{copy}{text}"

    def shifted(cell: object) -> object:
        return _DATE_OR_ID.sub(lambda found: changed(found[0]), cell) if isinstance(cell, str) else cell

    for region, number, *rest in rows:
        yield [region, cast(int, number) + copy * 10**7, *map(shifted, rest)]


def memory(folder: Path) -> None:
    # A child inherits its parent's peak memory, so the parent must stay small.
    writer = multiprocessing.Process(target=write_year, args=(folder,))
    writer.start()
    writer.join()
    command = [sys.executable, "-m", "moveup", "evaluate", str(folder / "region"), "--jobs", "1", "--json"]
    command += ["--database", f"sqlite:///{folder / 'year.db'}"]
    print(f"The year's database has {(folder / 'year.db').stat().st_size / 1e6:,.0f} MB.\n")
    print("| days | twin | CPU, s | peak memory, MB | times that of 28 days |\n" + "| --- " * 5 + "|")
    for seeds in (0, 1):
        peaks = []
        for days in LENGTHS_DAYS:
            until = date(2026, 3, 1) + timedelta(days=days)
            options = ["--until", str(until), "--seeds", str(seeds)]
            process = subprocess.Popen([*command, *options], stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            if status:
                raise SystemExit("moveup evaluate failed")
            peaks.append(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6)
            figures = f"{usage.ru_utime + usage.ru_stime:.0f} | {peaks[-1]:.0f} | {peaks[-1] / peaks[0]:.2f}"
            print(f"| {days} | {'yes' if seeds else 'no'} | {figures} |", flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        match sys.argv[1:]:
            case ["gain", *seeds]:
                gain(Path(folder), range(int(seeds[0]) if seeds else 10))
            case ["memory"]:
                memory(Path(folder))
            case _:
                raise SystemExit(__doc__)


if __name__ == "__main__":
    main()
