"""The one way that code is compiled here: cached on disk, free of the interpreter lock, and typed as written."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first use. No fast-math, because a journal must fold to the same advice on every machine."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError as error:
        if "no locator available" not in str(error):
            raise
        # Neither the install nor the user's cache folder can be written, so each process compiles for itself.
        return cast(Function, numba.njit(nogil=True)(function))
