"""Recognising a known mistake in a wrong result."""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(frozen=True)
class Mistake:
    """A known way of going wrong, looked for only once an answer has failed.

    It is recognised by what it `gives` (a value, or a function of no arguments that computes it)
    or by `when`, a test of the student's result.
    """

    name: str
    advice: str
    gives: Any = None
    when: Callable[[Any], Any] | None = None

    def explains(self, got: Any, rtol: float, atol: float) -> bool:
        """Tell whether `got` is what this mistake leads to."""
        try:
            if self.when is not None:
                return bool(self.when(got))
            wrong = self.gives() if callable(self.gives) else self.gives
            if not isinstance(got, np.ndarray):
                return bool(got == wrong)
            wrong = np.asarray(wrong, dtype=float)
            return _same(got, wrong, rtol, atol) and not np.isnan(got).any()  # nan has many causes
        except (ArithmeticError, LookupError, TypeError, ValueError):
            return False  # a result too odd for the test to read is some other mistake


def diagnosis(
    mistakes: Iterable[Mistake], got: Any, expected: Any, rtol: float, atol: float
) -> Mistake | None:
    """Return the first mistake that fits, if this case tells it from what else could be.

    A test that the right result passes too shows nothing. Nor does a value that two mistakes give.
    """
    fitting = [
        mistake
        for mistake in mistakes
        if mistake.explains(got, rtol, atol)
        and not (mistake.when and mistake.explains(expected, rtol, atol))
    ]
    if len({mistake.name for mistake in fitting if not mistake.when}) > 1:
        fitting = [mistake for mistake in fitting if mistake.when]
    return fitting[0] if fitting else None


def reals(value: Any, rounding: float = 1e-12) -> Array:
    """Return numbers of any type as floats, unless an imaginary part is more than `rounding`.

    >>> from fractions import Fraction
    >>> reals([Fraction(1, 2), 2 + 0j])
    array([0.5, 2. ])
    """
    array = np.asarray(value)
    if array.dtype.kind == "O" and not any(isinstance(x, str | None) for x in array.flat):
        array = array.astype(complex)
    if array.dtype.kind == "c" and not np.any(abs(array.imag) > rounding * _largest(array.real)):
        array = array.real
    if array.dtype.kind not in "biuf":
        raise TypeError("These are not real numbers.")
    return array.astype(float)


def differs(got: Array, expected: Array, rtol: float, atol: float) -> NDArray[np.bool_]:
    """Mark the entries that differ by more than rounding at the scale of the largest."""
    scale = _largest(expected)
    return ~np.isclose(got, expected, rtol=0, atol=atol + rtol * scale, equal_nan=True)


def first_astray(got: Array, expected: Array, rtol: float, atol: float) -> int | None:
    """Return the number of the first iterate that differs, as far as both runs go.

    An iterate inherits the rounding of those before it, which may have been larger.

    >>> first_astray(np.array([1e9, 1.0, 1e3]), np.array([1e9, 2.0, 3.0]), 1e-7, 0)
    2
    """
    got, expected = got[: len(expected)], expected[: len(got)]
    within = tuple(range(1, expected.ndim))
    sizes = np.abs(expected).max(within, keepdims=True, initial=0, where=np.isfinite(expected))
    slack = atol + rtol * np.maximum.accumulate(sizes)
    agrees = np.isclose(got, expected, rtol=0, atol=slack, equal_nan=True).all(within)
    return None if agrees.all() else int(agrees.argmin())


def negligible(data: Iterable[Any]) -> float:
    """Return what counts as zero: 1e-12, and less in proportion if the arrays given are small."""
    sizes = [_largest(x) for x in data if isinstance(x, np.ndarray) and x.dtype.kind == "f"]
    return 1e-12 * min(1, max(sizes, default=0) or 1)


def _largest(array: Array) -> float:
    return float(np.abs(array[np.isfinite(array)]).max(initial=0))


def _same(got: Array, expected: Array, rtol: float, atol: float) -> bool:
    return got.shape == expected.shape and not differs(got, expected, rtol, atol).any()


def with_slips(
    mistakes: Sequence[Mistake], expected: Array, rtol: float, atol: float
) -> list[Mistake]:
    """Add the mistakes that any method can make with its iterates, and put the surest first."""
    same = functools.partial(_same, rtol=rtol, atol=atol)
    moves = len(expected) > 1 and not same(expected[1], expected[0])
    return [
        Mistake(
            "same-array",
            "Your rows all show the last iterate, as they do if they are one array that changed in "
            "place. `x -= ...` and `x += ...` overwrite x: make a new array, or store a copy.",
            when=lambda got: (
                len(got) == len(expected) > 2 and all(same(row, expected[-1]) for row in got[1:])
            ),
        ),
        Mistake(
            "start-missing",
            "The first row must be the start itself, before any step is taken.",
            when=lambda got: moves and same(got[: len(expected) - 1], expected[1:]),
        ),
        Mistake("last-only", "Return every iterate, not the last alone.", expected[-1]),
        *(mistake for mistake in mistakes if not mistake.when),
        Mistake(
            "too-few-steps",
            "Your iterates are right as far as they go, but there should be more. Compare with the "
            "task each way in which your list can end: any test for stopping, and the count.",
            when=lambda got: 0 < len(got) < len(expected) and same(got, expected[: len(got)]),
        ),
        Mistake(
            "too-many-steps",
            "Your iterates are right, but go on after the task's have ended. Compare with the task "
            "each way in which your list can end: any test for stopping, and the count.",
            when=lambda got: len(got) > len(expected) and same(got[: len(expected)], expected),
        ),
        *(mistake for mistake in mistakes if mistake.when),
    ]
