"""Running a whole notebook, so that a cell which hangs or crashes costs only itself."""

import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from nolcourse.notebooks.names import bound_names
from nolcourse.notebooks.running.launch import Launcher
from nolcourse.notebooks.running.limits import CELLS_IN_TOTAL, FILE_MEGABYTES, Limits
from nolcourse.notebooks.running.session import Session

_MOST_RESTARTS = 50
_CELLS_OF_OUTPUT = 32  # a notebook keeps as much text as this many cells at their limit

_STOPS = {
    "time": (
        "TimeLimit",
        "This cell was stopped after {seconds:g} s. Look for a loop that never ends.",
    ),
    "memory": (
        "MemoryLimit",
        "This cell needed more than {memory_mb} MB of memory. Look for an array or a list that "
        "grows without bound.",
    ),
    "disk": ("DiskLimit", f"This cell wrote more than {FILE_MEGABYTES} MB, or too many files."),
    "crash": ("ProcessEnded", "Python itself exited or crashed while this cell ran."),
    "starved": ("MachineBusy", "The machine was too busy to finish this cell. Run it again."),
    "skipped": ("NotRun", "This cell was not run: those before it used up the notebook's time."),
}


@dataclass
class CellResult:
    """What came of one cell. A cell that is not code has the defaults."""

    outputs: list[dict[str, Any]] = field(default_factory=list)  # in nbformat's form
    stopped: str | None = None  # time, memory, disk, crash, starved or skipped
    seconds: float = 0.0
    cut: bool = False  # whether output was dropped
    hidden: bool = False  # whether a test failed in its hidden part
    tampered: list[str] = field(default_factory=list)  # checking code that was found changed

    @property
    def error(self) -> dict[str, Any] | None:
        """The error output, with `ename`, `evalue` and `traceback`, or None if the cell passed."""
        return next((o for o in self.outputs if o["output_type"] == "error"), None)


class Runner:
    """Runs notebooks, from any number of threads at once. Use it in a `with` block.

    Nothing under the `private` paths can be read, even if it lies among Python's libraries.
    """

    def __init__(
        self,
        limits: Limits | None = None,
        private: Collection[Path] = (),
        *,
        fork: bool = sys.platform == "linux",
    ) -> None:
        self.limits = limits or Limits()
        self._private = [path.resolve() for path in private]
        self._launcher = Launcher(fork)
        self._sessions: set[Session] = set()
        self._closed = False
        self.exposed: list[str] = []  # what a notebook could do here that it should not

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed = True
        for session in list(self._sessions):
            session.close()
        self._launcher.close()

    def run(
        self,
        notebook: Mapping[str, Any],
        answers: Collection[str] | None = None,
        files: Mapping[str, bytes] | None = None,
    ) -> list[CellResult]:
        """Run the notebook from the top, and return a result for each of its cells.

        `answers` are the names that the student is meant to define; by default, those that the
        answer cells do define. `files` are put in its working folder. Cells tagged
        `skip-execution` are left out, as by nbgrader. After a cell has brought the process down,
        a new one runs the earlier cells again, unseen, and goes on with the next.
        """
        cells = notebook["cells"]
        if answers is None:
            answers = {n for c in cells if _flags(c).get("solution") for n in bound_names(_text(c))}
        results = [CellResult() for _ in cells]
        state: list[tuple[str, str]] = []  # the cells that a new process must run again
        session, restarts = None, 0
        time_left = CELLS_IN_TOTAL * self.limits.seconds
        room = _CELLS_OF_OUTPUT * self.limits.output_kb * 1024
        try:
            for index, cell in enumerate(cells):
                source, role = _text(cell), _role(cell)
                if cell.get("cell_type") != "code" or not source.strip():
                    continue
                if "skip-execution" in cell.get("metadata", {}).get("tags", ()):
                    continue
                while not (session and session.alive) and time_left > 0:
                    restarts += 1
                    self._end(session)
                    session, seconds = self._resume(state, answers, files or {})
                    time_left -= seconds if restarts < _MOST_RESTARTS else time_left
                if session is None or time_left <= 0:
                    results[index] = self._explained(CellResult(stopped="skipped"))
                    continue
                result = results[index] = self._explained(CellResult(**session.run(source, role)))
                time_left -= result.seconds
                room = _trim(result, room)
                is_test = role in ("test", "hidden")
                if session.alive and (not is_test or (bound_names(source) and not result.stopped)):
                    state.append((source, role))
        finally:
            self._end(session)
        if self._closed:
            raise self._launcher.failure()
        return results

    def _resume(
        self, state: list[tuple[str, str]], answers: Collection[str], files: Mapping[str, bytes]
    ) -> tuple[Session, float]:
        if self._closed:
            raise self._launcher.failure()
        session = Session(self._launcher, self.limits, self._private, answers, files)
        self._sessions.add(session)
        self.exposed = session.exposed
        seconds = 0.0
        for index, (source, role) in enumerate(state):
            seconds += session.run(source, role)["seconds"]
            if not session.alive:
                del state[index]
                break
        return session, seconds

    def _end(self, session: Session | None) -> None:
        if session:
            session.close()
            self._sessions.discard(session)

    def _explained(self, result: CellResult) -> CellResult:
        """Make the limit that stopped a cell its error, whatever the cell made of it."""
        if result.stopped:
            name, message = _STOPS[result.stopped]
            message = message.format(**vars(self.limits))
            error = {"ename": name, "evalue": message, "traceback": [f"{name}: {message}"]}
            kept = [o for o in result.outputs if o["output_type"] in ("stream", "display_data")]
            result.outputs = [*kept, {"output_type": "error", **error}]
        return result


def run_notebook(
    notebook: Mapping[str, Any],
    limits: Limits | None = None,
    files: Mapping[str, bytes] | None = None,
) -> list[CellResult]:
    """Run one notebook as the grader would, and return a result for each of its cells."""
    with Runner(limits) as runner:
        return runner.run(notebook, files=files)


def _trim(result: CellResult, room: int) -> int:
    """Drop printed text once the notebook has had its share; return the share that is left."""
    streams = [output for output in result.outputs if output["output_type"] == "stream"]
    if streams and room <= 0:
        result.outputs = [output for output in result.outputs if output not in streams]
        result.cut = True
    return room - sum(len(output["text"]) for output in streams)


def _flags(cell: Mapping[str, Any]) -> Mapping[str, Any]:
    return cell.get("metadata", {}).get("nbgrader") or {}


def _text(cell: Mapping[str, Any]) -> str:
    return "".join(cell.get("source", ""))


def _role(cell: Mapping[str, Any]) -> str:
    flags = _flags(cell)
    if flags.get("solution"):
        return "own"
    if flags.get("grade"):
        return "hidden" if "BEGIN HIDDEN TESTS" in _text(cell) else "test"
    return "given" if flags.get("locked") else "own"
