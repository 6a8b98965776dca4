"""The `check` decorator, and the student's answer as a check sees it."""

import copy
import functools
import inspect
import linecache
import traceback
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any, Concatenate, ParamSpec

import numpy as np

from nolcourse.homework.machinery.failure import CheckFailed
from nolcourse.homework.machinery.guard import Guard, Name, Stopped, is_students, silence
from nolcourse.homework.machinery.outcome import Outcome
from nolcourse.homework.machinery.wording import show

P = ParamSpec("P")

_PATIENCE = 5  # an answer is stopped at this multiple of its budget

_CRASH_ADVICE: dict[type[BaseException], str] = {
    NameError: "Define or import that name in the answer cell, then run the cell again.",
    IndexError: "Count the entries: an array of length n has the indices 0 to n − 1.",
    ZeroDivisionError: "Find the input that makes the denominator zero, and treat it apart.",
    np.linalg.LinAlgError: "Look at the matrix on that line: is it square, and can it be singular?",
    ValueError: "Print the shapes of the arrays on that line. `@` multiplies matrices; `*` "
    "multiplies entry by entry.",
    TypeError: "Compare your arguments, and those of each function you call, with the task.",
}


def check(
    task: str, *, allow: Iterable[Name] = (), forbid: Iterable[Name] = (), seconds: float = 5
) -> Callable[[Callable[Concatenate["Answer", P], str | None]], Callable[..., None]]:
    """Turn a function of an `Answer` into a check that a test cell can call.

    `task` is the name that the student defines. The answer may not call `nolcourse`,
    `scipy.optimize` or the like; `allow` and `forbid` list exceptions and additions, as functions,
    classes or dotted names. It has `seconds` of processor time over all its calls.
    A string that the function returns is printed in place of "passed".

    >>> @check("square")
    ... def squares(answer, x=3):
    ...     answer(x=x).equals(x**2)
    >>> squares(lambda x: x * x)
    square: passed.
    """
    allow, forbid = tuple(allow), tuple(forbid)

    def decorate(body: Callable[Concatenate["Answer", P], str | None]) -> Callable[..., None]:
        @functools.wraps(body)
        def run(given: object, /, *arguments: P.args, **options: P.kwargs) -> None:
            try:
                if given is None or given is ...:
                    raise CheckFailed(task)
                answer = Answer(task, given, Guard(seconds, allow, forbid))
                with silence():
                    remark = body(answer, *arguments, **options)
            except CheckFailed as failure:
                raise failure.with_traceback(None) from None
            print(f"{task}: {remark or 'passed.'}")

        return run

    return decorate


class Answer:
    """What the student handed to a check: call it if it is code, or read its `value`."""

    def __init__(self, task: str, given: object, guard: Guard) -> None:
        self._task = task
        self._given = given
        self._guard = guard
        self._budgets: dict[str, int] = {}

    def limited(self, **budgets: int) -> "Answer":
        """Return the answer, held to a number of evaluations of each function named.

        Unlike `Outcome.within`, this also ends a search that would never end by itself.
        """
        limited = copy.copy(self)
        limited._budgets = budgets
        return limited

    @property
    def value(self) -> Outcome:
        """The answer itself, where the task asks for a number, an array or a choice."""
        return Outcome(self._task, self._given, "", {}, self._call)

    def __call__(self, where: str = "", /, **arguments: Any) -> Outcome:
        """Call the answer with copies of the arguments, and return what came of it.

        The arguments are passed by position, in the order given: their names serve the message.
        `where` describes what a message cannot print, such as "grad is the gradient of x⁴".
        """
        return self._call(self._given, self._task, where, arguments)

    def _call(self, function: Any, label: str, where: str, arguments: dict[str, Any]) -> Outcome:
        listed = (
            name if _is_function(value) else f"{name}={show(value)}"
            for name, value in arguments.items()
        )
        called = f"{label}({', '.join(listed)})" + (f", where {where}" if where else "")
        calls: dict[str, list[Any]] = {}
        lent = [self._lend(value, name, calls) for name, value in arguments.items()]
        outcome = Outcome(self._task, function, called, calls, self._call)
        outcome.require(
            callable(function), "a function", f"Define {label} with `def`.", "wrong-type"
        )
        crash = None
        try:
            outcome.value = _snapshot(self._guard.run(function, *lent))
        except (Exception, SystemExit, Stopped) as error:
            crash = error
        # These two are read from the guard, since a bare `except` can swallow `Stopped`.
        outcome.require(
            not self._guard.delegate,
            "your own code for this task",
            "An answer that hands the work to a library or to the reference gets no points. "
            "Write the steps yourself, from the function's own arguments and NumPy.",
            "delegated",
            got=f"a call of {self._guard.delegate}",
        )
        outcome.require(
            not self._guard.late,
            f"an answer within {self._guard.seconds:g} seconds",
            "Look for a loop that never ends: does each pass change what its condition tests?",
            "too-slow",
            got=f"code that was still running{_place(crash)}",
        )
        for name, budget in self._budgets.items():
            outcome.require(
                len(calls.get(name, ())) <= _PATIENCE * budget,
                f"at most {budget} evaluations of {name}",
                "Print your trials for this case. Do they close in on the answer, and fast enough?",
                "over-budget",
                got=f"code that was still running after {_PATIENCE * budget}",
            )
        if isinstance(crash, NotImplementedError):
            raise CheckFailed(self._task)
        if crash is not None:
            advice = (text for kind, text in _CRASH_ADVICE.items() if isinstance(crash, kind))
            outcome.fail(
                "a result",
                next(advice, "Make this call in a cell of your own to see the whole traceback."),
                "crashed",
                got=f"{type(crash).__name__}: {str(crash)[:300]}{_place(crash)}",
            )
        outcome.within(**{name: self._budgets[name] for name in self._budgets if name in calls})
        return outcome

    def _lend(self, value: Any, name: str, calls: dict[str, list[Any]]) -> Any:
        """Return a copy of an argument; for a function, a stand-in that logs its calls."""
        if type(value) in (list, tuple):
            return type(value)(self._lend(item, name, calls) for item in value)
        if type(value) is dict:
            return {key: self._lend(item, name, calls) for key, item in value.items()}
        if not _is_function(value):
            return copy.deepcopy(value)
        log, trusted = calls.setdefault(name, []), self._guard.trusted(value)

        def stand_in(*arguments: Any, **options: Any) -> Any:
            received = [_received(argument) for argument in arguments]
            log.append(received[0] if len(received) == 1 else tuple(received))
            if len(log) > _PATIENCE * self._budgets.get(name, np.inf):
                raise Stopped
            watched = [
                self._guard.trusted(item, trust=False) if _is_function(item) else item
                for item in received
            ]
            return _snapshot(trusted(*watched, **options))

        stand_in.__qualname__ = name
        return stand_in


def _is_function(value: object) -> bool:
    return inspect.isroutine(value) or isinstance(value, functools.partial | np.ufunc)


def _received(argument: Any) -> Any:
    """Copy a vector that the student passes to one of our functions, as an array."""
    if isinstance(argument, np.ndarray):
        return argument.copy()
    if isinstance(argument, list | tuple) and all(isinstance(item, Real) for item in argument):
        return np.array(argument)
    return argument


def _snapshot(value: Any) -> Any:
    """Copy the arrays in a result, which the next call might overwrite."""
    if type(value) in (list, tuple):
        return type(value)(_snapshot(item) for item in value)
    return value.copy() if isinstance(value, np.ndarray) else value


def _place(error: BaseException | None) -> str:
    """Name the last line of the student's own code that an error passed through."""
    frames = traceback.walk_tb(error.__traceback__ if error else None)
    theirs = [(frame.f_code, line) for frame, line in frames if is_students(frame.f_code)]
    if not theirs:
        return ""
    code, line = theirs[-1]
    text = linecache.getline(code.co_filename, line or 0).strip()
    return f" (in {code.co_name}, line {line}" + (f": `{text}`)" if text else ")")
