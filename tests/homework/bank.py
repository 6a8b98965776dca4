"""Assignments as the tests, the sample class and the mutation run see them.

An assignment is `solutions/hwNN/NAME.ipynb` with its bank, `tests/homework/answers/hwNN.py`,
whose `ANSWERS` maps each task to the ways in which students get it right and wrong.
"""

import contextlib
import functools
import importlib
import io
import re
import textwrap
import zipfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import nbformat

from nolcourse.homework import CheckFailed
from nolcourse.homework.machinery.guard import TIME_SCALE

ROOT = Path(__file__).resolve().parents[2]
HIDDEN = re.compile(r"^ *#+ BEGIN HIDDEN TESTS\n(.*?)^ *#+ END HIDDEN TESTS\n?", re.M | re.S)
SOLUTION = re.compile(r"^ *#+ BEGIN SOLUTION\n(.*?)^ *#+ END SOLUTION\n?", re.M | re.S)


@dataclass(frozen=True)
class Edit:
    """An answer that is the solution with `old`, which occurs once in it, replaced by `new`."""

    old: str
    new: str


@dataclass(frozen=True)
class Wrong:
    """A wrong answer, and the mistake that the first visible test to fail must name.

    One that `replays` the visible tests' numbers is left to the hidden tests.
    """

    mistake: str
    source: str | Edit | Sequence[Edit]
    replays: bool = False


@dataclass(frozen=True)
class Answers:
    """The bank for one task. An answer is the source of a whole cell, an `Edit` or a list of them.

    `probe(answer, rng)` calls a coding task's answer on one random input that the task admits,
    and returns as much of the result as the task's statement fixes. It uses no check: the
    mutation run relies on it to tell which mutants behave differently.
    """

    right: Sequence = ()
    wrong: Sequence[Wrong] = ()
    delegating: Sequence = ()
    probe: Callable | None = None
    may_call_scipy: bool = False


@dataclass(frozen=True)
class Task:
    """A task with its tests, and its bank with every answer written out as source."""

    name: str
    solution: str
    tests: dict[str, str]
    points: float
    right: list[str]
    wrong: list[Wrong]
    delegating: list[str]
    probe: Callable | None
    may_call_scipy: bool

    @property
    def is_code(self):
        return bool(re.search(rf"^(def|class) {self.name}\b", self.solution, re.M))


@dataclass(frozen=True)
class Assignment:
    name: str
    solution_path: Path
    released_path: Path
    notebook: nbformat.NotebookNode = field(repr=False)
    tasks: dict[str, Task] = field(repr=False)

    def solutions(self):
        """Return the right answer to every automatic task."""
        return {name: task.solution for name, task in self.tasks.items()}

    def filled(self, answers):
        """Return the released notebook with these answers typed in, and the others blank."""
        notebook = nbformat.read(self.released_path, as_version=4)
        cells = {grade_id(cell): cell for cell in notebook.cells}
        for name, source in answers.items():
            cells[name].source = source
        return notebook

    @functools.cached_property
    def given(self):
        """The names that the locked cells define."""
        namespace = {"__name__": "__main__"}
        with contextlib.redirect_stdout(io.StringIO()):
            for cell in self.notebook.cells:
                if grade_id(cell).startswith("given-"):
                    exec(cell.source, namespace)
        return namespace

    def define(self, source):
        """Run an answer cell with no other task answered, and return the names then defined."""
        namespace = dict(self.given)
        with contextlib.suppress(NotImplementedError), contextlib.redirect_stdout(io.StringIO()):
            exec(compile(source, "<answer>", "exec"), namespace)
        return namespace

    def results(self, task, namespace, *, hidden=True, time_scale=1.0):
        """Run a task's test cells one by one, yielding each one's failure or None."""
        for source in self.tasks[task].tests.values():
            token = TIME_SCALE.set(time_scale)
            try:
                with contextlib.redirect_stdout(io.StringIO()):
                    exec(source if hidden else HIDDEN.sub("", source), namespace)
                failure = None
            except CheckFailed as error:
                failure = error
            finally:
                TIME_SCALE.reset(token)
            yield failure


def grade_id(cell):
    return cell.metadata.get("nbgrader", {}).get("grade_id", "")


def assignments():
    """Return the names of the assignments in `solutions/`."""
    return sorted(path.parent.name for path in ROOT.glob("solutions/*/*.ipynb"))


@functools.cache
def load(name):
    """Return an assignment with its bank."""
    (path,) = (ROOT / "solutions" / name).glob("*.ipynb")
    notebook = nbformat.read(path, as_version=4)
    bank = importlib.import_module(f"tests.homework.answers.{name}").ANSWERS
    return _assignment(path, notebook, bank)


def reseeded(name, renew):
    """Return an assignment with its bank, after `renew` has changed the notebook."""
    bank = importlib.import_module(f"tests.homework.answers.{name}").ANSWERS
    notebook = nbformat.v4.to_notebook_json(renew(load(name).notebook))
    return _assignment(load(name).solution_path, notebook, bank)


def _assignment(path, notebook, bank):
    name = path.parent.name
    code = [cell for cell in notebook.cells if cell.cell_type == "code" and grade_id(cell)]
    tasks = {}
    for cell in code:
        if cell.metadata.nbgrader.solution:
            task = grade_id(cell)
            tests = [test for test in code if grade_id(test).startswith(f"{task}-")]
            tasks[task] = _task(task, SOLUTION.sub(r"\1", cell.source), tests, bank[task])
    return Assignment(name, path, ROOT / "exercises" / name / path.name, notebook, tasks)


@functools.cache
def first_edition(name):
    """Return an assignment as a course that kept the released `solutions/` has it, with no bank."""
    path = load(name).solution_path
    with zipfile.ZipFile(ROOT / "tests" / "released" / "format-1.zip") as archive:
        text = archive.read(f"course/solutions/{name}/{path.name}").decode()
    return _assignment(path, nbformat.reads(text, as_version=4), defaultdict(Answers))


def _task(name, solution, tests, answers):
    def written(answer):
        if isinstance(answer, str):
            return textwrap.dedent(answer).strip("\n")
        source = solution
        for edit in [answer] if isinstance(answer, Edit) else answer:
            if source.count(edit.old) != 1:
                raise ValueError(f"{edit.old!r} must occur exactly once in the solution of {name}.")
            source = source.replace(edit.old, edit.new)
        return source

    return Task(
        name,
        solution,
        {grade_id(test): test.source for test in tests},
        sum(test.metadata.nbgrader.points for test in tests),
        [written(answer) for answer in answers.right],
        [Wrong(answer.mistake, written(answer.source), answer.replays) for answer in answers.wrong],
        [written(answer) for answer in answers.delegating],
        answers.probe,
        answers.may_call_scipy,
    )
