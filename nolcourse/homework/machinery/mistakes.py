"""Recognising a known mistake in a wrong result."""

from collections.abc import Callable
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
            return got.shape == wrong.shape and not differs(got, wrong, rtol, atol).any()
        except (ArithmeticError, LookupError, TypeError, ValueError):
            return False  # a result too odd for the test to read is some other mistake


def differs(got: Array, expected: Array, rtol: float, atol: float) -> NDArray[np.bool_]:
    """Mark the entries that differ by more than rounding at the scale of the largest."""
    scale = np.abs(expected[np.isfinite(expected)]).max(initial=0)
    return ~np.isclose(got, expected, rtol=0, atol=atol + rtol * scale, equal_nan=True)


def storing_slips(expected: Array, rtol: float, atol: float) -> list[Mistake]:
    """Return the mistakes that any method can make in collecting its iterates."""

    def same(got: Array, rows: Array) -> bool:
        return got.shape == rows.shape and not differs(got, rows, rtol, atol).any()

    return [
        Mistake(
            "same-array",
            "Your rows all show the last iterate, so they are one array that changed in place. "
            "`x -= ...` and `x += ...` overwrite x: make a new array, or store a copy.",
            when=lambda got: (
                len(got) == len(expected) > 2
                and not same(expected[1], expected[-1])
                and all(same(row, expected[-1]) for row in got[1:])
            ),
        ),
        Mistake(
            "start-missing",
            "The first row must be the start itself, before any step is taken.",
            when=lambda got: len(expected) > 1 and same(got[: len(expected) - 1], expected[1:]),
        ),
        Mistake("last-only", "Return every iterate, not the last alone.", expected[-1]),
        Mistake(
            "too-few-steps",
            "Your iterates are right but end too soon. Is the last one stored, and does the loop "
            "run often enough?",
            when=lambda got: same(got, expected[: len(got)]),
        ),
        Mistake(
            "too-many-steps",
            "Your iterates are right but go on too long. Look at when the loop should end.",
            when=lambda got: same(got[: len(expected)], expected),
        ),
    ]
