"""The `check` decorator, and the student's answer as a check sees it."""

import contextlib
import copy
import functools
import inspect
import linecache
import re
import sys
import traceback
from collections.abc import Callable, Iterable
from numbers import Complex
from typing import Any, Concatenate, ParamSpec

import numpy as np

from nolcourse.homework.machinery.failure import CheckFailed
from nolcourse.homework.machinery.guard import Guard, Name, Stopped, is_students, silence
from nolcourse.homework.machinery.mistakes import reals
from nolcourse.homework.machinery.outcome import Outcome
from nolcourse.homework.machinery.repeating import Reached, Tally
from nolcourse.homework.machinery.wording import show

P = ParamSpec("P")

_PATIENCE = 5  # an answer is stopped at this multiple of its budget

_CRASH_ADVICE: dict[type[BaseException], str] = {
    UnboundLocalError: "On this input, that line is reached before the name is given a value.",
    NameError: "Define or import that name in the answer cell, then run the cell again.",
    IndexError: "Count the entries: an array of length n has the indices 0 to n − 1.",
    ZeroDivisionError: "Find the input that makes the denominator zero, and treat it apart.",
    np.linalg.LinAlgError: "Look at the matrix on that line: is it square, and can it be singular?",
    TypeError: "Compare your arguments, and those of each function you call, with the task.",
}


def check(
    task: str, *, allow: Iterable[Name] = (), forbid: Iterable[Name] = (), seconds: float = 5
) -> Callable[[Callable[Concatenate["Answer", P], str | None]], Callable[..., None]]:
    """Turn a function of an `Answer` into a check that a test cell can call.

    `task` is the name that the student defines. The answer may not call `nolcourse`,
    `scipy.optimize` or the like; `allow` and `forbid` list exceptions and additions, as functions,
    classes or dotted names. It has `seconds` of processor time over all its calls.
    A string that the function returns is printed in place of "passed". The check gains `repeat`,
    which takes the number of a call and then the check's own arguments, and makes that call again.

    >>> @check("square")
    ... def squares(answer, x=3):
    ...     answer(x=x).equals(x**2)
    >>> squares(lambda x: x * x)
    square: passed.
    >>> squares.repeat(1, lambda x: x + x, x=5)
    10
    """
    allow, forbid = tuple(allow), tuple(forbid)

    def decorate(body: Callable[Concatenate["Answer", P], str | None]) -> Callable[..., None]:
        def judge(tally: Tally) -> str | None:
            given, *arguments = tally.arguments
            try:
                if given is None or given is ...:
                    raise CheckFailed(task)
                answer = Answer(task, given, Guard(seconds, allow, forbid), tally)
                with silence():
                    return body(answer, *arguments, **tally.options)
            except CheckFailed as failure:
                raise failure.with_traceback(None) from None

        @functools.wraps(body)
        def run(given: object, /, *arguments: Any, **options: Any) -> None:
            remark = judge(Tally(run, (given, *arguments), options, sys._getframe(1).f_globals))
            print(f"{task}: {remark or 'passed.'}")

        def repeat(number: int, /, *arguments: Any, **options: Any) -> Any:
            try:
                judge(Tally(run, arguments, options, sys._getframe(1).f_globals, number))
            except Reached as reached:
                (call,) = reached.args
            else:
                raise ValueError(f"This check makes no call {number} now. Run its test cell again.")
            try:
                return call()
            except Stopped as stop:
                raise RuntimeError(
                    f"Stopped{_place(stop)}, as in the check: the call ran out of time or of "
                    "evaluations, or used a function that the task bars."
                ) from None

        vars(run)["repeat"] = repeat
        return run

    return decorate


class Answer:
    """What the student handed to a check: call it if it is code, or read its `value`."""

    def __init__(self, task: str, given: object, guard: Guard, tally: Tally | None = None) -> None:
        self._task = task
        self._given = given
        self._guard = guard
        self._tally = tally or Tally(self, (), {}, {})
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
            name if _is_function(value) else f"{name}={_show_argument(value)}"
            for name, value in arguments.items()
        )
        called = f"{label}({', '.join(listed)})" + (f", where {where}" if where else "")
        calls: dict[str, list[Any]] = {}
        lent = [self._lend(value, name, calls) for name, value in arguments.items()]
        self._tally.count += 1
        if self._tally.count == self._tally.wanted:
            raise Reached(functools.partial(self._guard.run, function, *lent))
        repeat = functools.partial(self._tally.line, self._tally.count)
        outcome = Outcome(self._task, function, called, calls, self._call, "", repeat, arguments)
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
            "Either a loop never ends on this input, or the method is too slow at this size.",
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
            outcome.fail(
                "a result",
                _advice_on(crash),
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
        log, most = calls.setdefault(name, []), _PATIENCE * self._budgets.get(name, np.inf)

        def stand_in(*arguments: Any, **options: Any) -> Any:
            if options:
                arguments, options = _by_position(value, arguments, options)
            received = [_received(argument) for argument in arguments]
            log.append(received[0] if len(received) == 1 else tuple(received))
            if len(log) > most:
                raise Stopped
            watched = [
                self._guard.trusted(item, trust=False) if _is_function(item) else item
                for item in received
            ]
            return _snapshot(value(*watched, **options))

        stand_in.__qualname__ = name
        return self._guard.trusted(stand_in)


def _is_function(value: object) -> bool:
    if isinstance(value, np.ndarray | float):  # the usual case, for which `isroutine` is slow
        return False
    return inspect.isroutine(value) or isinstance(value, functools.partial | np.ufunc)


def _show_argument(value: object) -> str:
    """Show a lone number in full: rounded, one that is beside a boundary would seem to be on it."""
    return show(value, 15) if isinstance(value, float) else show(value)


def _by_position(
    function: Callable[..., Any], arguments: tuple[Any, ...], options: dict[str, Any]
) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """Put keywords in their places. One that is unknown fills the one place that is left.

    A task may write `project(y)` for a function whose own parameter is called x.
    """
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:  # compiled code
        lone = len(options) == 1 and not arguments
        return (tuple(options.values()), {}) if lone else (arguments, options)
    placed, rest = list(arguments), dict(options)
    unknown = [name for name in options if name not in parameters]
    for name, parameter in list(parameters.items())[len(arguments) :]:
        if parameter.kind > parameter.POSITIONAL_OR_KEYWORD:
            break
        if name not in rest and len(unknown) == 1 and parameter.default is parameter.empty:
            name = unknown.pop()
        if name not in rest:
            break
        placed.append(rest.pop(name))
    return tuple(placed), rest


def _received(argument: Any) -> Any:
    """Copy a vector that the student passes to one of our functions, as an array."""
    if isinstance(argument, list | tuple) and all(isinstance(item, Complex) for item in argument):
        argument = np.array(argument)
    if isinstance(argument, np.ndarray | complex) and np.asarray(argument).dtype.kind in "cO":
        # Fractions, or what `eigvals` returns. A complex step keeps its imaginary part.
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            real = reals(argument, rounding=0)
            return real if isinstance(argument, np.ndarray) else real[()]
    return argument.copy() if isinstance(argument, np.ndarray) else argument


def _snapshot(value: Any) -> Any:
    """Copy the arrays in a result, which the next call might overwrite."""
    if type(value) in (list, tuple):
        return type(value)(_snapshot(item) for item in value)
    return value.copy() if isinstance(value, np.ndarray) else value


def _advice_on(crash: BaseException) -> str:
    if isinstance(crash, ValueError) and re.search("shape|matmul", str(crash)):
        return (
            "Print the shapes of the arrays on that line. `@` multiplies matrices; `*` multiplies "
            "entry by entry."
        )
    known = (text for kind, text in _CRASH_ADVICE.items() if isinstance(crash, kind))
    return next(known, "Repeat this call in a cell of your own to see the whole traceback.")


def _place(error: BaseException | None) -> str:
    """Name the last line of the student's own code that an error passed through."""
    frames = traceback.walk_tb(error.__traceback__ if error else None)
    theirs = [(frame.f_code, line) for frame, line in frames if is_students(frame.f_code)]
    if not theirs:
        return ""
    code, line = theirs[-1]
    text = linecache.getline(code.co_filename, line or 0).strip()
    return f" (in {code.co_name}, line {line}" + (f": `{text}`)" if text else ")")
