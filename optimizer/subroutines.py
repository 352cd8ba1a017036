"""Functions that only compiled kernels call."""

import inspect
import zlib
from collections.abc import Callable
from typing import cast

from numba.extending import register_jitable

from optimizer.compiled import Function


def subroutine(function: Function) -> Function:
    """Compile into the calling kernel, with no Python entry point and no reference counts: it may not allocate.

    For functions that take tuples of many arrays, those two are most of the time to compile and much of that to run.
    """
    return cast(Function, register_jitable(_nrt=False)(function))


def edition(*functions: Callable[..., object]) -> int:
    """A number that changes with the source of these functions' modules.

    Numba's cache watches only a kernel's own file, and the variables that it closes over. A kernel that calls into
    other files closes over their edition, so that an upgrade of them alone cannot leave it stale.
    """
    return zlib.crc32("".join(inspect.getsource(inspect.getmodule(one) or one) for one in functions).encode())
