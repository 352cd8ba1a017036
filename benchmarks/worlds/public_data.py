"""Where the benchmarks find the public data, which is no part of the project."""

from pathlib import Path

from tests.support.shared_data import ABSENT, SHARED


def public_file(folder: str, name: str) -> Path:
    """Ends the benchmark, and says why, when the file is absent."""
    path = SHARED / "data" / folder / name
    if not path.exists():
        raise SystemExit(f"{path} {ABSENT}. docs/benchmarks/README.md lists the sources.")
    return path
