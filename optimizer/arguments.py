"""Checks of what a user hands to a model. Each returns a fresh, contiguous array, or names the argument at fault."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from optimizer.compiled import Floats, Ints
from optimizer.errors import ModelError

Shape = dict[str, int | None]
"""Each axis by what it counts, in order, with its size or None for any: ``{"zones": 205, "posts": None}``."""

_LARGEST_WHOLE = 2**53


def array(
    name: str,
    value: ArrayLike,
    shape: Shape,
    *,
    least: float = 0.0,
    most: float = np.inf,
    infinite: bool = False,
    empty: bool = False,
) -> Floats:
    """Numbers of exactly this shape, between `least` and `most`.

    `infinite` admits +inf (no road, no limit), and `empty` an axis of length zero.
    """
    numbers = _numbers(name, value)
    if empty and numbers.shape == (0,) and len(shape) > 1:
        numbers = numbers.reshape(0, *(size or 0 for size in list(shape.values())[1:]))
    sizes = shape.values()
    if numbers.ndim != len(shape) or any(s not in (None, n) for s, n in zip(sizes, numbers.shape, strict=True)):
        raise ModelError(f"{name} must be {_describe(shape)}, but it is {_found(numbers)}.")
    if numbers.size == 0 and not empty:
        raise ModelError(f"{name} is empty: it must be {_describe(shape)}, with at least one of each.")
    _check_range(name, numbers, least, most, infinite)
    return numbers


def one_or_array(
    name: str, value: ArrayLike, shape: Shape, *, least: float = 0.0, most: float = np.inf, infinite: bool = False
) -> Floats:
    """One number, or an array, spread over `shape`, whose sizes must all be given.

    A flat array for a table varies along the axis whose length it has: the last one, if several have it.
    """
    numbers = _numbers(name, value)
    _check_range(name, numbers, least, most, infinite)
    sizes = tuple(size or 0 for size in shape.values())
    if numbers.ndim == 1 and len(numbers) in sizes:
        axis = max(axis for axis, size in enumerate(sizes) if size == len(numbers))
        numbers = numbers.reshape([-1 if other == axis else 1 for other in range(len(sizes))])
    fits = numbers.ndim == len(sizes) and all(n in (1, s) for n, s in zip(numbers.shape, sizes, strict=True))
    if numbers.ndim and (not fits or (len(sizes) == 1 and numbers.shape != sizes)):
        raise ModelError(f"{name} must be one number or {_describe(shape)}, but it is {_found(numbers)}.")
    return np.broadcast_to(numbers, sizes).copy()


def radii(name: str, value: ArrayLike, zones: int) -> Floats:
    """A radius for each zone. An infinite one reaches wherever there is a road, and no further."""
    return np.minimum(one_or_array(name, value, {"zones": zones}, infinite=True), np.finfo(np.float64).max)


def ceilings(name: str, value: ArrayLike, shape: Shape, *, enough: int, least: int = 0) -> Ints:
    """Whole upper limits, such as the room at each post. Any above `enough`, even an infinite one, becomes that."""
    return whole(name, np.minimum(one_or_array(name, value, shape, least=least, infinite=True), enough))


def number(name: str, value: ArrayLike, *, most: float = np.inf, infinite: bool = False) -> float:
    """One number from 0 to `most`."""
    return float(array(name, value, {}, most=most, infinite=infinite))


def count(name: str, value: ArrayLike, *, least: int = 0) -> int:
    """One whole number, no smaller than `least`."""
    return int(whole(name, array(name, value, {}, least=least)))


def whole(name: str, numbers: Floats) -> Ints:
    """Checked numbers as integers: ``whole("required", one_or_array("required", required, {"zones": 9}))``."""
    _refuse(name, numbers, numbers != np.floor(numbers), "must be a whole number")
    _refuse(name, numbers, np.abs(numbers) > _LARGEST_WHOLE, "is too large to count with")
    return numbers.astype(np.int64)


def choice(name: str, value: str, options: Sequence[str]) -> str:
    """One of the named options."""
    if not isinstance(value, str) or value not in options:
        raise ModelError(f"{name} is {value!r}; choose one of {', '.join(map(repr, options))}.")
    return value


def _numbers(name: str, value: ArrayLike) -> Floats:
    if value is None:
        raise ModelError(f"{name} is None; give it a value.")
    try:
        if np.iscomplexobj(value):
            raise ModelError("it holds complex numbers")
        return np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise ModelError(f"{name} must hold only real numbers, in rows of equal length ({error}).") from error


def _check_range(name: str, numbers: Floats, least: float, most: float, infinite: bool) -> None:
    _refuse(name, numbers, np.isnan(numbers), "must be a number: fill in what is missing")
    _refuse(name, numbers, np.isinf(numbers) & (not infinite), "must be finite")
    _refuse(name, numbers, numbers < least, "must not be negative" if least == 0 else f"must be at least {least:g}")
    _refuse(name, numbers, numbers > most, f"must be at most {most:g}")


def _refuse(name: str, numbers: Floats, wrong: ArrayLike, rule: str) -> None:
    if np.any(wrong):
        place = np.unravel_index(np.argmax(wrong), numbers.shape)
        index = f"[{', '.join(map(str, place))}]" if place else ""
        raise ModelError(f"{name}{index} is {numbers[place]:g}, but it {rule}.")


def _describe(shape: Shape) -> str:
    axes = [axis if size is None else f"{axis} ({size})" for axis, size in shape.items()]
    if len(axes) > 1:
        return f"a table of {' × '.join(axes)}"
    return f"a list over the {axes[0]}" if axes else "one number"


def _found(numbers: Floats) -> str:
    if numbers.ndim > 1:
        return f"a table of {' × '.join(map(str, numbers.shape))}"
    return f"a list of {len(numbers)}" if numbers.ndim else "one number"
