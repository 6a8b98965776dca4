"""Declaring a question: a calculation in many variants, or a choice among reasoned options."""

import random
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from itertools import combinations, product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core.types import Vector
from nolcourse.practice import markup

FEWEST, MOST = 20, 24  # variants


@dataclass(frozen=True)
class Variant:
    """A calculation with its numbers filled in. Texts may hold `$maths$` and `$$displays$$`.

    `answer` comes from the package's solvers, and `by_hand` from the arithmetic that `working`
    shows: they must agree. `slips` maps what to tell a reader to the wrong answer that earns it.
    """

    question: str
    _: KW_ONLY
    answer: ArrayLike
    by_hand: ArrayLike
    working: str
    slips: Mapping[str, ArrayLike] = field(default_factory=dict)


@dataclass(frozen=True)
class Question:
    """What `calculation` and `quiz` make. It shows when it is the last value of a cell."""

    _text: str
    _html: Callable[[], str] = field(repr=False)

    def __repr__(self) -> str:
        return f"<Question: {self._text}>"

    def _repr_html_(self) -> str:
        return self._html()


def calculation(**values: Iterable[Any]) -> Callable[[Callable[..., Variant | None]], Question]:
    """Turn a function from numbers to a `Variant` into a question that comes with fresh numbers.

    The function is called on combinations of `values`, and may return None to pass one over. So is
    one passed over on which a slip could be taken for the answer, or for another slip.

    >>> @calculation(a=range(3, 9), b=range(3, 9))
    ... def slope(a, b):
    ...     return Variant(f"What is the slope of ${a}x^2$ at ${b}$?",
    ...                    answer=np.polyval(np.polyder([a, 0, 0]), b), by_hand=2 * a * b,
    ...                    working=f"It is $2 · {a} · {b}$.", slips={"A 2 is missing.": a * b})
    >>> "nol-practice" in slope._repr_html_()
    True
    """

    def declare(make: Callable[..., Variant | None]) -> Question:
        cases = [dict(zip(values, each, strict=True)) for each in product(*values.values())]
        random.Random(make.__name__).shuffle(cases)
        variants: dict[str, dict[str, Any]] = {}
        for case in cases:
            variant = make(**case)
            if variant and (entry := _entry(variant, f"{make.__name__} with {case}")):
                variants.setdefault(variant.question, entry)
            if len(variants) == MOST:
                break
        if len(variants) < FEWEST:
            raise ValueError(
                f"{make.__name__} has {len(variants)} different variants in which the answer and "
                f"the slips can be told apart, and needs {FEWEST}. Give it more values."
            )
        return Question(next(iter(variants)), lambda: markup.calculation(list(variants.values())))

    return declare


def quiz(question: str, *, right: tuple[str, str], wrong: Mapping[str, str]) -> Question:
    """Ask for one of a few options, each given with its reason. Their order is shuffled.

    >>> quiz("Is $|x|$ convex?", right=("Yes", "No chord dips below it."),
    ...      wrong={"No": "A kink is allowed."})
    <Question: Is $|x|$ convex?>
    """
    if not wrong or right[0] in wrong or not all([*right, *wrong, *wrong.values()]):
        raise ValueError("A quiz needs a right option and other, wrong ones, each with a reason.")
    options = [(*right, True), *((option, reason, False) for option, reason in wrong.items())]
    random.Random(question).shuffle(options)
    return Question(question, lambda: markup.quiz(question, options))


def _entry(variant: Variant, name: str) -> dict[str, Any] | None:
    """Return a variant as practice.js takes it, or None if it could not be judged fairly."""
    answer, by_hand = (np.asarray(v, dtype=float) for v in (variant.answer, variant.by_hand))
    if answer.size != by_hand.size or not np.allclose(answer.flat, by_hand.flat, 1e-6, 1e-9):
        raise ValueError(f"{name}: the answer is {answer}, but by hand it comes to {by_hand}.")
    results = [by_hand.ravel(), *(np.asarray(v, float).ravel() for v in variant.slips.values())]
    if any(result.size != answer.size for result in results):
        raise ValueError(f"{name}: give each slip as many entries as the answer has.")
    if not np.isfinite(results).all():
        return None
    if any(np.all(abs(u - v) <= 2 * (_room(u) + _room(v))) for u, v in combinations(results, 2)):
        return None
    right, *slips = ([_short(result), _short(_room(result))] for result in results)
    return {
        "question": variant.question,
        "working": variant.working,
        "rows": len(answer) if answer.ndim == 2 else 0,
        "answer": right,
        "slips": [[*slip, reason] for slip, reason in zip(slips, variant.slips, strict=True)],
    }


def _room(value: Vector) -> Vector:
    """Return how far off each entry may be: a whole number not at all, others in digit four."""
    whole = abs(value - np.round(value)) < 1e-12 * np.maximum(1, abs(value))
    unit = 10 ** (np.floor(np.log10(np.where(whole, 1, abs(value)))) - 2)
    return np.where(whole, 1e-9, 0.6 * unit)


def _short(values: Vector) -> list[float]:
    return [float(f"{value:.12g}") for value in values]
