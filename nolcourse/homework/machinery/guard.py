"""Running a student's code: in silence, against the clock, and watched for delegation.

The watch sees the calls that really happen, so an alias hides nothing and a mere import or
comment costs nothing. It is a teaching aid: confining hostile code is the grader's job.
"""

import dis
import functools
import gc
import inspect
import io
import logging
import os
import sys
import sysconfig
import threading
import time
import warnings
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from contextvars import ContextVar
from pathlib import Path
from types import CodeType, FrameType
from typing import Any

import numpy as np

Name = str | Callable[..., Any]

#: Whatever would do a student's work for them. A check adds to it or makes exceptions.
FORBIDDEN = (
    "nolcourse",
    "scipy.optimize",
    "scipy.differentiate",
    "scipy.sparse.linalg",
    "autograd",
    "cvxpy",
    "jax",
    "sklearn",
    "tensorflow",
    "torch",
)

# Importing and drawing are no help with a task. They run unwatched, and stop the clock for up to
# `_GRACE` times its limit in all, so that a plot left in a right answer costs no mark.
_ASIDES = ("importlib.", "_frozen_importlib.", "matplotlib.", "nolcourse.figures.")
_GRACE = 3

_HARMLESS = ("nolcourse.figures", "nolcourse.notebooks")  # the second is the grader's own display

# Python 3.11 reports no line for a jump to itself, which is all there is to `while True: pass`.
_SPIN = bytes([dis.opmap["JUMP_BACKWARD"], 1])

# Watching each line makes a long loop several times slower. So after every `_BUSY` lines the clock
# is not read for `_MOMENT` seconds.
_BUSY, _MOMENT = 8192, 0.05

#: Multiplies every time limit. Runs that expect endless loops lower it.
TIME_SCALE = ContextVar("TIME_SCALE", default=1.0)

_LIBRARIES = (
    "<frozen",
    f"{Path(__file__).parents[2]}{os.sep}",
    str(Path(np.__file__).parent.parent),
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
)


class Stopped(BaseException):
    """Ends the student's code. It is no `Exception`, so that their `except` lets it through."""


class _Sink(io.TextIOBase):
    def write(self, text: str) -> int:
        return len(text)


@contextmanager
def silence() -> Iterator[None]:
    """Discard prints, warnings and log records: nbgrader fails a cell that writes to stderr."""
    level = logging.root.manager.disable
    logging.disable()
    try:
        with (
            redirect_stdout(_Sink()),
            redirect_stderr(_Sink()),
            warnings.catch_warnings(action="ignore"),
            np.errstate(all="ignore"),
        ):
            yield
    finally:
        logging.disable(level)


def is_students(code: CodeType) -> bool:
    """Tell a student's code from that of Python, an installed library or this package."""
    return not code.co_filename.startswith(_LIBRARIES)


def _prefixes(names: Iterable[Name]) -> tuple[str, ...]:
    """Return the dotted names of modules, classes and functions, each with a closing dot."""
    prefixes = []
    for name in names:
        if not isinstance(name, str):
            name = inspect.unwrap(name)
            module = getattr(name, "__globals__", {}).get("__name__", name.__module__)
            name = f"{module}.{name.__qualname__}"
        prefixes.append(f"{name}.")
    return tuple(prefixes)


def _name(frame: FrameType) -> str:
    return f"{frame.f_globals.get('__name__')}.{frame.f_code.co_qualname}."


def _is_lookup(code: CodeType) -> bool:
    """Tell whether Python runs this by itself, to find annotations or a module's attributes."""
    return code.co_name == "__annotate__" or code.co_qualname in ("__getattr__", "__dir__")


class Guard:
    """The watch over one check. After a run, `delegate` or `late` says why it was stopped."""

    def __init__(
        self,
        seconds: float,
        allow: Iterable[Name] = (),
        forbid: Iterable[Name] = (),
    ) -> None:
        self.seconds = seconds * TIME_SCALE.get()
        self.delegate = ""
        self.late = False
        self._forbidden = _prefixes([*FORBIDDEN, *forbid])
        self._allowed = _prefixes([*allow, *_HARMLESS])
        self._remaining = self.seconds
        self._deadline = 0.0
        self._grace = _GRACE * self.seconds
        self._paused_at: float | None = None
        self._lines = 0
        self._timer: threading.Timer | None = None
        self._trusting = False
        self._collecting = False

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Call the student's function under watch."""
        previous = sys.gettrace()
        # Processor time, so that a busy machine costs nobody a mark.
        self._deadline = time.thread_time() + self._remaining
        gc.callbacks.append(self._on_collection)
        sys.settrace(self._on_call)
        try:
            return function(*arguments)
        finally:
            gc.callbacks.remove(self._on_collection)
            sys.settrace(previous)
            self._remaining = self._deadline - time.thread_time()

    def trusted(self, function: Callable[..., Any], trust: bool = True) -> Callable[..., Any]:
        """Wrap a function that the check hands to the student: it may use the reference.

        Without `trust`, wrap one that the student hands to such a function: the watch resumes.
        """

        @functools.wraps(function)
        def call(*arguments: Any, **options: Any) -> Any:
            before, self._trusting = self._trusting, trust
            try:
                return function(*arguments, **options)
            finally:
                self._trusting = before

        return call

    def _on_collection(self, phase: str, details: dict[str, int]) -> None:
        # The collector may close a generator of the reference's in the middle of a student's line.
        self._collecting = phase == "start"

    def _on_call(self, frame: FrameType, event: str, argument: Any) -> Any:
        if self._trusting or self._collecting or self._paused_at is not None:
            return None
        name = _name(frame)
        if name.startswith(self._forbidden) and not self._excused(frame):
            self.delegate = ".".join(part for part in name[:-1].split(".") if part[:1] != "_")
            raise Stopped
        if name.startswith(_ASIDES):
            self._paused_at, frame.f_trace_lines = time.thread_time(), False
            return self._on_aside
        if not is_students(frame.f_code):
            return None
        if _SPIN in frame.f_code.co_code:
            frame.f_trace_opcodes = True
        return self._on_line

    def _on_aside(self, frame: FrameType, event: str, argument: Any) -> Any:
        if event == "return" and self._paused_at is not None:
            refund = min(time.thread_time() - self._paused_at, self._grace)
            self._deadline += refund
            self._grace -= refund
            self._paused_at = None
        return self._on_aside

    def _excused(self, frame: FrameType | None) -> bool:
        """Tell whether this call is our own plumbing, or is made by something that is allowed."""
        if frame and _is_lookup(frame.f_code):
            return True
        if frame and _name(frame).startswith((f"{__name__}.", f"{__package__}.answer.")):
            return True
        while frame and frame.f_code is not Guard.run.__code__:
            if _name(frame).startswith(self._allowed):
                return True
            frame = frame.f_back
        return False

    def _on_line(self, frame: FrameType, event: str, argument: Any) -> Any:
        self._lines += 1
        if self.late or (self._lines % 64 == 0 and time.thread_time() > self._deadline):
            self.late = True
            raise self._stop(frame)
        if self._lines % _BUSY == 0:
            self._look_away(frame)
        return self._on_line

    def _look_away(self, frame: FrameType) -> None:
        """Leave a frame's lines unwatched for a moment. The calls that it makes are still seen."""
        if self._timer and self._timer.is_alive():  # each thread takes of the student's memory
            return
        self._timer = threading.Timer(_MOMENT, setattr, (frame, "f_trace_lines", True))
        frame.f_trace_lines = False
        try:
            self._timer.start()
        except RuntimeError:  # no thread can be started
            frame.f_trace_lines = True

    def _stop(self, frame: FrameType) -> Stopped:
        """Raising ends the watch, so have it resume if a bare `except` throws the error away."""

        def resume() -> None:
            if self._on_collection in gc.callbacks:  # the run is not over
                frame.f_trace = self._on_line
                sys.settrace(self._on_call)

        stopped = Stopped()
        weakref.finalize(stopped, resume)
        return stopped
