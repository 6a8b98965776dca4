"""Checks that refuse a bad argument by name."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from nolcourse.core.types import Function, Matrix, Vector

T = TypeVar("T")
SIGNS = "Write a - b for a == b or a <= b, and b - a for a >= b."


def is_real(value: Any) -> bool:
    """Tell whether the imaginary part of a complex number or array is only rounding error."""
    z = np.asarray(value)
    return bool(np.all(abs(z.imag) <= 1e4 * np.finfo(z.dtype).eps * max(abs(z.real).max(), 1e-3)))


def as_array(name: str, value: Any, shape: tuple[int, ...] | None = None) -> Vector:
    """Return a float64 copy of `value`, which must be real and, if one is given, of this shape."""
    if np.ma.is_masked(value):
        advice = "Leave the masked readings out of the data, or give them values."
        raise ValueError(f"{name} has masked entries. {advice}")
    kind = ""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "c" and is_real(array):
            array = array.real
        if value is None or (kind := array.dtype.kind) in "cSUMm":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError):
        odd = {"c": "complex ones: ", "M": "dates: ", "m": "durations: "}.get(kind, "")
        raise TypeError(f"{name} must consist of real numbers, not {odd}{value!r:.60}") from None
    if shape is None or array.shape == shape:
        return array
    if array.size == 1 == math.prod(shape):  # in one variable, a number will do for an array
        return array.reshape(shape)
    raise ValueError(f"{name} must have shape {shape}, not {array.shape}")


def as_vector(name: str, value: Any) -> Vector:
    """Return `value` as a new, finite, one-dimensional float64 array."""
    x = np.atleast_1d(as_array(name, value))
    if x.ndim != 1 or x.size == 0:
        raise ValueError(f"{name} must be a non-empty 1-D array, not one of shape {x.shape}")
    if not np.isfinite(x).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity")
    return x


def as_function(name: str, value: Any) -> Function:
    """Return `value`, which must be callable."""
    if not callable(value):
        raise TypeError(f"{name} must be a function of x, not {value!r:.60}")
    return value


def as_map(name: str, function: Any) -> Callable[[Vector], Vector]:
    """Return `function`, made to work on a copy and to return a new array of the same shape."""
    as_function(name, function)
    return lambda x: as_array(f"the value of {name}", function(x.copy()), x.shape)


def as_schedule(step: Any) -> Callable[[int], float]:
    """Return k ↦ η_k, for a `step` that is a positive number or a function of k."""
    if isinstance(step, Real):
        eta = positive("step", step)
        return lambda k: eta
    if not accepts(step, 1):
        raise TypeError(f"step must be a number or a function of k = 0, 1, …, not {step!r:.60}")
    return lambda k: positive("step", step(k))


def accepts(function: Any, count: int) -> bool:
    """Tell whether `function` is a function that can be called with `count` arguments."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError:
        return False
    except ValueError:  # a built-in that hides its signature
        return True
    return not inspect.isclass(function)


def parameter_names(function: Any) -> list[str]:
    """Return the names of a function's parameters, or none if it hides them."""
    try:
        return list(inspect.signature(function).parameters)
    except (TypeError, ValueError):
        return []


def refuse_truth(name: str, value: Any, advice: str = SIGNS) -> None:
    """Refuse the outcome of a comparison, which as 0 or 1 would pose quite another problem."""
    for part in value if isinstance(value, list | tuple) else [value]:
        if isinstance(part, bool) or getattr(part, "dtype", None) == np.bool_:
            raise TypeError(f"{name} must consist of numbers, not True or False. {advice}")


def positive_definite(name: str, value: Any, n: int) -> Matrix:
    """Return a copy of `value`, which must be a symmetric positive definite n × n matrix."""
    A = as_array(name, value, (n, n))
    if not (abs(A - A.T).max() <= 1e-8 * abs(A).max() and np.linalg.eigvalsh(A)[0] > 0):
        raise ValueError(f"{name} must be symmetric and positive definite")
    return A


def between(name: str, value: Any, low: float, high: float, *, closed: bool = False) -> float:
    """Return `value` as a float in (low, high), or in [low, high) if `closed`."""
    if not isinstance(value, (float, Real)):
        raise TypeError(f"{name} must be a number, not {value!r}")
    number = float(value)
    if not (low < number < high or (closed and number == low)):
        interval = f"{'[' if closed else '('}{low:g}, {high:g})"
        wanted = "be positive and finite" if interval == "(0, inf)" else f"lie in {interval}"
        raise ValueError(f"{name} must {wanted}, not {number:g}")
    return number


def positive(name: str, value: Any) -> float:
    """Return `value` as a positive, finite float."""
    return between(name, value, 0, math.inf)


def whole_number(name: str, value: Any, least: int = 0) -> int:
    """Return `value` as an int that is at least `least`."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or value < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, not {value!r}")
    return int(value)


def spelling(name: str, value: Any, known: Collection[str]) -> str:
    """Find `value` among the `known` names, in any letter case and with "_" or " " for "-"."""
    key = str(value).lower().replace("_", "-").replace(" ", "-")
    if key not in known:
        raise ValueError(f"unknown {name} {value!r}: choose from {', '.join(known)}")
    return key


def choose(name: str, value: Any, table: Mapping[str, T]) -> T:
    """Look `value` up in `table`, under any of its spellings."""
    return table[spelling(name, value, table)]
