"""The benchmarks take too long to run here, but each must import, and each that is named must exist."""

import importlib
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path.read_text()
    for path in sorted(ROOT.glob("benchmarks/**/*.py"))
}
COMMANDS = {module for module, source in SOURCES.items() if '__name__ == "__main__"' in source}
FOLDERS = ("docs", "benchmarks", "ops", "optimizer", "fleet", "storage", "streams", "moveup")
NAMED = r"(?:python -m |`)(benchmarks(?:\.[\w…]+)+)"
BENCH_EXTRA = ("pulp", "spopt")


def texts():
    nested = [path for folder in FOLDERS for kind in ("md", "py") for path in ROOT.glob(f"{folder}/**/*.{kind}")]
    return {str(path.relative_to(ROOT)): path.read_text() for path in [*ROOT.glob("*.md"), *nested]}


@pytest.mark.parametrize("module", SOURCES)
def test_every_benchmark_imports(module):
    try:
        importlib.import_module(module)
    except ModuleNotFoundError as error:
        if error.name not in BENCH_EXTRA:
            raise
        pytest.skip(f"{error.name} is absent: pip install -e '.[bench]'")


def test_every_benchmark_that_is_named_can_be_run():
    named = [(path, name) for path, text in texts().items() for name in re.findall(NAMED, text)]
    # A page may give the form of a whole folder's commands, as `benchmarks.roads.NAME`.
    forms = {f"{command.rpartition('.')[0]}.{blank}" for command in COMMANDS for blank in ("NAME", "…")}
    assert named
    assert [(path, name) for path, name in named if name not in COMMANDS | forms] == []
