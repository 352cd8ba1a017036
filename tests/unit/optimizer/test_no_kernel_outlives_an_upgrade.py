import os
import shutil
import subprocess
import sys
from pathlib import Path

import optimizer

KERNEL = """
from optimizer.compiled import compiled
from optimizer.inner import scaled

@compiled
def outer(x):
    return scaled(x)
"""
INNER = """
from optimizer.compiled import subroutine
from optimizer.constants import FACTOR

@subroutine
def scaled(x):
    return FACTOR * x
"""
RUN = "from optimizer.kernel import outer; print(outer(7), len(outer.stats.cache_hits))"


def test_a_kernel_is_cached_until_a_file_two_imports_away_changes(tmp_path):
    package = tmp_path / "optimizer"
    shutil.copytree(Path(optimizer.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "kernel.py").write_text(KERNEL)
    (package / "inner.py").write_text(INNER)

    def result_and_hits(factor):
        (package / "constants.py").write_text(f"FACTOR = {factor}\n")
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, "-B", "-c", RUN], cwd=tmp_path, env=environment, text=True)

    assert [result_and_hits(factor) for factor in (2, 2, 3)] == ["14 0\n", "14 1\n", "21 0\n"]
