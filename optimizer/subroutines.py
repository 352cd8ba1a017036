"""Functions that only compiled kernels call."""

from typing import cast

from numba.extending import register_jitable

from optimizer.compiled import Function


def subroutine(function: Function) -> Function:
    """Compile into the calling kernel, with no Python entry point and no reference counts: it may not allocate.

    For functions that take tuples of many arrays, those two are most of the time to compile and much of that to run.
    """
    return cast(Function, register_jitable(_nrt=False)(function))
