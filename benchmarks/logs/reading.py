"""Time and memory of `moveup import` on generated logs, each in a process of its own.

python -m benchmarks.logs.reading [ROWS ...]
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SIZES = (250_000, 1_000_000)
STAGES = ("Dispatch", "Response", "On Scene", "Transport", "Hospital", "Available")


def write_log(path: Path, rows: int, wide: bool) -> None:
    """Narrow: id, ISO time and position. Wide: 34 columns with seven times, unsorted, with a row for each unit."""
    import numpy as np
    import polars as pl

    random = np.random.default_rng(0)
    calls = rows * 4 // 5 if wide else rows
    call = random.permutation(rows) % calls
    seconds = np.sort(random.integers(0, 3 * 365 * 86_400, calls)) + 1_600_000_000
    lat, lon = random.normal(39.1, 0.05, calls), random.normal(-84.5, 0.05, calls)
    drawn = pl.LazyFrame({"call": call + 200_000_000, "second": seconds[call], "lat": lat[call], "lon": lon[call]})

    def stamp(later: int, layout: str) -> pl.Expr:
        moment = pl.from_epoch(pl.col("second") + later).dt.replace_time_zone("UTC")
        return moment.dt.convert_time_zone("America/New_York").dt.to_string(layout)

    if not wide:
        drawn.select(pl.col("call").alias("call_id"), stamp(0, "%F %T").alias("time"), "lat", "lon").sink_csv(path)
        return
    american = "%m/%d/%Y %I:%M:%S %p"
    columns = {
        "Call Number": pl.col("call"),
        "Unit ID": pl.format("M{}", pl.int_range(pl.len()) % 997),
        "Received DtTm": stamp(0, american),
        **{f"{stage} DtTm": stamp(60 + 401 * step, american) for step, stage in enumerate(STAGES)},
        "Final Priority": pl.col("call") % 2 + 2,
        "Location": pl.format("({}, {})", "lat", "lon"),
        **{f"Remark {number}": pl.lit("some text") for number in range(23)},
    }
    drawn.select(**columns).sink_csv(path)


def measure(log: Path) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak GB."""
    command = [sys.executable, "-m", "moveup", "import", str(log), "--timezone", "America/New_York"]
    start = time.perf_counter()
    with log.with_suffix(".err").open("w+") as errors:
        process = subprocess.Popen([*command, "--out", str(log.with_suffix(".out"))], stderr=errors)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            errors.seek(0)
            raise SystemExit(errors.read())
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak_bytes / 1e9


def main() -> None:
    print("| log | rows | file, MB | wall, s | CPU, s | peak, GB |\n| --- | --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "calls.csv"
        for wide in (False, True):
            for rows in map(int, sys.argv[1:] or SIZES):
                # A child inherits its parent's peak memory, so the parent must stay small.
                writer = multiprocessing.Process(target=write_log, args=(log, rows, wide))
                writer.start()
                writer.join()
                wall, cpu, peak = measure(log)
                size = log.stat().st_size / 1e6
                print(
                    f"| {'wide' if wide else 'narrow'} | {rows:,} | {size:.0f} | {wall:.1f} | {cpu:.1f} | {peak:.2f} |"
                )


if __name__ == "__main__":
    main()
