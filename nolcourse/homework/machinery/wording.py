"""How values and shapes are written in a check's message."""

import reprlib
from typing import Any

import numpy as np

from nolcourse.homework.machinery.mistakes import differs

Shape = tuple[int | None, ...]


def show(value: object, digits: int = 6) -> str:
    """Return a short, one-line picture of a value.

    >>> show(np.array([[1.0, 0.5], [1 / 3, 2.0]])), show(np.zeros((40, 3)))
    ('[[1, 0.5], [0.333333, 2]]', '<array of shape (40, 3)>')
    """
    if isinstance(value, np.ndarray):
        if value.ndim > 1 and value.size > 12:
            return f"<array of shape {value.shape}>"
        return show(value.tolist(), digits)
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return f"{value + 0.0:.{digits}g}"  # adding zero turns -0 into 0
    if isinstance(value, list | tuple):
        items = [show(item, digits) for item in value[:6]]
        if len(value) > 6:
            items.append(f"... {len(value)} in all")
        return ("[{}]" if isinstance(value, list) else "({})").format(", ".join(items))
    return "<function>" if callable(value) else reprlib.repr(value)


def describe(shape: Shape | None) -> str:
    """Name a shape, in which None stands for any length."""
    if shape is None:
        return "an array of numbers"
    return f"an array of shape {shape}".replace("None", "any") if shape else "a number"


def contrast(expected: Any, got: Any, rtol: float, atol: float) -> tuple[str, str]:
    """Show two arrays, or an entry of each if they are large, with the digits that part them."""
    expected, got, place = np.asarray(expected), np.asarray(got), ""
    if expected.size > 6:
        index = np.argwhere(differs(got, expected, rtol, atol))[0]
        expected, got, place = expected[*index], got[*index], f" at index {index.tolist()}"
    digits = 6 if show(expected) != show(got) else 14
    return show(expected, digits) + place, show(got, digits) + place
