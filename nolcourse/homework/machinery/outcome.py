"""What came of calling an answer, and the ways of judging it."""

import copy
from collections.abc import Callable, Iterable, Sequence
from numbers import Number
from typing import Any, NoReturn

import numpy as np

from nolcourse.homework.machinery.failure import CheckFailed
from nolcourse.homework.machinery.mistakes import (
    Array,
    Mistake,
    diagnosis,
    differs,
    first_astray,
    negligible,
    reals,
    with_slips,
)
from nolcourse.homework.machinery.wording import Shape, contrast, describe, show

_BY_HAND = "Work this case by hand from the task's formula, and compare it with your code."
_NO_STEP_YET = "The very first one is wrong. It belongs to the start, before any step is taken."


class Outcome:
    """A student's result. Each method returns if it is acceptable, and raises `CheckFailed` if not.

    `value` is the result as it came. `calls` maps the name of each function that was passed in to
    the list of arguments at which the student evaluated it.
    """

    def __init__(
        self,
        task: str,
        value: Any,
        called: str,
        calls: dict[str, list[Any]],
        caller: Callable[[Any, str, str, dict[str, Any]], "Outcome"],
        part: str = "",
        repeat: Callable[[], str] = str,
        arguments: dict[str, Any] | None = None,
    ) -> None:
        self.value = value
        self.calls = calls
        self._task = task
        self._called = called
        self._caller = caller
        self._part = part
        self._repeat = repeat
        self._arguments = arguments or {}

    # Properties

    def fail(
        self, expected: str, advice: str, mistake: str = "wrong-value", *, got: str | None = None
    ) -> NoReturn:
        """Reject the result. `got` describes it, and is by default the value itself."""
        raise CheckFailed(
            self._task,
            mistake,
            called=self._called,
            expected=f"for {self._part}, {expected}" if self._part else expected,
            got=show(self.value) if got is None else got,
            advice=advice,
            repeat=self._repeat(),
        )

    def require(
        self,
        holds: object,
        expected: str,
        advice: str,
        mistake: str = "wrong-value",
        *,
        got: str | None = None,
    ) -> None:
        """Reject the result unless a property `holds`."""
        if not holds:
            self.fail(expected, advice, mistake, got=got)

    def within(self, advice: str = "", /, **budgets: int) -> None:
        """Require that each named function was evaluated no more often than its budget."""
        for name, budget in budgets.items():
            points = self.calls[name]
            if len(points) <= budget:
                continue
            with np.printoptions(floatmode="unique"):
                distinct = len(set(map(repr, points)))
            likely = (
                "Some points are tried twice or more. Print your trials. If the search stands "
                "still, find out why; if not, keep each value that you will need again."
                if distinct <= budget
                else "Too many points are tried. Check when you stop, and whether the task points "
                "to a faster method."
            )
            expected, got = f"at most {budget} evaluations of {name}", f"{len(points)} evaluations"
            self.fail(expected, advice or likely, "over-budget", got=got)

    # Reading the result

    def array(self, shape: Shape | None = None, *, finite: bool = True) -> Array:
        """Return the result as an array of floats. None in `shape` stands for any length."""
        array = self._numbers(describe(shape))
        if shape is not None:
            if shape == () and array.size == 1:
                array = array.reshape(())
            fits = array.ndim == len(shape) and all(
                wanted in (None, length) for wanted, length in zip(shape, array.shape, strict=True)
            )
            if not fits:
                self._misshapen(array, shape)
        if finite:
            self.require(
                np.isfinite(array).all(),
                "finite numbers",
                "The result holds inf or nan. If you return that on purpose, this case does not "
                "call for it. If not, find the first line at which it appears.",
                "not-finite",
            )
        return array

    def number(self, *, finite: bool = True) -> float:
        """Return the result as a float."""
        return float(self.array((), finite=finite))

    def boolean(self) -> bool:
        """Return the result as True or False."""
        self._returned("True or False")
        self.require(
            isinstance(self.value, Number | np.bool_ | np.ndarray)
            and getattr(self.value, "size", 1) == 1
            and self.value in (0, 1),
            "True or False",
            "Give one truth value. `np.all` and `np.any` make one from an array of them.",
            "wrong-type",
        )
        return bool(self.value)

    def choice(self, options: Iterable[str]) -> str:
        """Return the option that the result names, whatever its letter case."""
        known = {option.casefold(): option for option in options}
        expected = "one of " + ", ".join(map(repr, known.values()))
        self._returned(expected)
        word = self.value.strip().casefold() if isinstance(self.value, str) else ""
        self.require(word in known, expected, "Spell it as the task does.", "wrong-type")
        return known[word]

    def parts(self, *names: str) -> list["Outcome"]:
        """Split a tuple or list into one outcome for each name."""
        expected = f"{len(names)} things: {', '.join(names)}"
        self._returned(expected)
        self.require(
            (isinstance(self.value, list | tuple) or getattr(self.value, "ndim", 0) > 0)
            and len(self.value) == len(names),
            expected,
            "Give just what the task lists, in its order.",
            "wrong-shape",
        )
        return [self.about(item, name) for name, item in zip(names, self.value, strict=True)]

    def about(self, value: Any, name: str) -> "Outcome":
        """Return an outcome for another `value` from the same call, which messages call `name`."""
        other = copy.copy(self)
        other.value, other._part = value, f"{name} of {self._part}" if self._part else name
        return other

    def attribute(self, name: str) -> "Outcome":
        """Return an attribute of the object that the student's class or function made."""
        self._returned(f"an object with the attribute {name}")
        try:
            return self.about(getattr(self.value, name), name)
        except Exception as error:
            self.fail(
                f"an object with the attribute {name}",
                "Use the names that the task gives.",
                "wrong-type",
                got=f"{type(error).__name__}: {error}",
            )

    def call(self, method: str = "", where: str = "", /, **arguments: Any) -> "Outcome":
        """Call a method of the result or, with no `method`, the result itself."""
        function = self.attribute(method).value if method else self.value
        label = self._called.partition(", where ")[0] or self._task
        return self._caller(function, f"{label}.{method}" if method else label, where, arguments)

    # Comparing it

    def equals(
        self,
        expected: Any,
        *mistakes: Mistake,
        rtol: float = 1e-7,
        atol: float | None = None,
        advice: str = _BY_HAND,
    ) -> None:
        """Require a truth value, a word, None, a number or an array, up to rounding.

        `rtol` is relative to the largest entry. `atol` is by default 1e-12, and less if the arrays
        in the call are small. `advice` is given if no known mistake fits.
        """
        self._compare(expected, mistakes, rtol, atol, advice, secret=False)

    def predicts(
        self,
        measured: Any,
        *mistakes: Mistake,
        rtol: float = 1e-7,
        atol: float | None = None,
        advice: str = "Go back to the theory that the task points to.",
    ) -> None:
        """Like `equals`, but the right value is shown only as the result for one set of arguments.

        With no arguments, it would be the whole answer.
        """
        self._compare(measured, mistakes, rtol, atol, advice, secret=not self._arguments)

    def iterates(
        self,
        expected: Any,
        *mistakes: Mistake,
        rtol: float = 1e-7,
        atol: float | None = None,
        advice: str = "Work that one step by hand from what comes before it.",
    ) -> None:
        """Require a sequence of iterates, the start included, and name the first that differs."""
        expected = np.asarray(expected, dtype=float)
        wanted = f"{len(expected)} iterates, as {describe(expected.shape)}"
        got = self._numbers(wanted)
        atol = negligible([expected[:1]]) if atol is None else atol
        known = with_slips(mistakes, expected, rtol, atol)
        if got.shape != expected.shape:
            self._diagnose(got, expected, known, rtol, atol, wanted, describe(got.shape))
        # A wrong step can change the length of a run, and is then the fault to show.
        comparable = got.ndim == expected.ndim and got.shape[1:] == expected.shape[1:]
        if comparable and (k := first_astray(got, expected, rtol, atol)) is not None:
            right, wrong = contrast(expected[k], got[k], rtol, atol)
            right = f"iterate {k} = {right}"
            wrong = f"iterate {k} = {wrong}, the first that differs"
            self._diagnose(got, expected, known, rtol, atol, right, wrong)
            self.fail(right, advice if k else _NO_STEP_YET, got=wrong)
        if got.shape != expected.shape:
            self._misshapen(got, expected.shape)

    def _compare(
        self,
        expected: Any,
        mistakes: Sequence[Mistake],
        rtol: float,
        atol: float | None,
        advice: str,
        secret: bool,
    ) -> None:
        atol = negligible(self._arguments.values()) if atol is None else atol
        got: Any
        if expected is None:
            got, agrees = self.value, self.value is None
        elif isinstance(expected, bool | np.bool_):
            got = self.boolean()
            agrees = got == bool(expected)
        elif isinstance(expected, str):
            self._returned("a word")
            got = self.value.strip().casefold() if isinstance(self.value, str) else None
            agrees = got == expected.casefold()
        else:
            expected = np.asarray(expected, dtype=float)
            got = self._numbers(describe(expected.shape))
            if got.shape != expected.shape and not (expected.ndim == 0 and got.size == 1):
                shapes = describe(expected.shape), describe(got.shape)
                self._diagnose(got, expected, mistakes, rtol, atol, *shapes)
            got = self.array(expected.shape, finite=False)
            agrees = not differs(got, expected, rtol, atol).any()
        if agrees:
            return
        if secret:
            right, wrong = "another answer, which is yours to find", show(self.value)
        elif isinstance(expected, np.ndarray):
            right, wrong = contrast(expected, got, rtol, atol)
        else:
            right, wrong = show(expected), show(self.value)
        self._diagnose(got, expected, mistakes, rtol, atol, right, wrong)
        if isinstance(expected, np.ndarray) and np.isfinite(expected).all():
            self.array()
        self.fail(right, advice, got=wrong)

    def _diagnose(
        self,
        got: Any,
        expected: Any,
        mistakes: Iterable[Mistake],
        rtol: float,
        atol: float,
        right: str,
        wrong: str,
    ) -> None:
        if mistake := diagnosis(mistakes, got, expected, rtol, atol):
            self.fail(right, mistake.advice, mistake.name, got=wrong)

    def _returned(self, expected: str) -> None:
        self.require(
            self.value is not None,
            expected,
            "Nothing came back. Does every path through your code end in `return`?",
            "no-return",
        )

    def _numbers(self, expected: str) -> Array:
        self._returned(expected)
        try:
            return reals(self.value)
        except (TypeError, ValueError, OverflowError):
            pass
        self.fail(
            expected,
            "Give real numbers and nothing else, in rows of equal length if there are several.",
            "wrong-type",
        )

    def _misshapen(self, array: Array, shape: Shape) -> NoReturn:
        advice = "Compare your result with the shape that the task states."
        if array.shape[::-1] == shape:
            advice = "This is the shape of the transpose. What does the task put in a row?"
        elif array.ndim > len(shape) and array.squeeze().ndim <= len(shape):
            advice = "There is an axis too many. A vector has shape (n,), not (n, 1) or (1, n)."
        self.fail(describe(shape), advice, "wrong-shape", got=describe(array.shape))
