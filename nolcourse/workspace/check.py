"""Running a student's notebook as the grader will, with the visible tests."""

import ast
import json
import os
import re
from pathlib import Path
from typing import Any

from nbformat import NotebookNode, from_dict

from nolcourse.course.errors import CourseError
from nolcourse.course.folders import companions
from nolcourse.course.material import material_root
from nolcourse.course.thirteenth import notebooks_in
from nolcourse.homework import CheckFailed
from nolcourse.notebooks.reading import Unreadable, read_notebook
from nolcourse.notebooks.repair import repair
from nolcourse.notebooks.running import CellResult, run_notebook
from nolcourse.notebooks.tasks import Task, grade_id, is_test, points, squeezed, tasks_of
from nolcourse.workspace.table import Checked, Row


def check(notebook: str | os.PathLike[str]) -> Checked:
    """Run the saved notebook afresh, and report on each task. The file is not changed."""
    path = find(notebook)
    return check_content(path, read_file(path))


def find(name: str | os.PathLike[str]) -> Path:
    """Return the notebook that a student means by its path, by its folder, or by `hw03`."""
    path = Path(name).expanduser()
    if len(path.parts) == 1 and not path.exists():
        homes = (home / "exercises" / path for home in (Path.cwd(), *Path.cwd().parents))
        path = next(filter(Path.is_dir, homes), path)
    if not path.is_dir():
        return path
    notebooks = notebooks_in(path)
    if len(notebooks) != 1:
        held = ", ".join(notebook.name for notebook in notebooks) or "no notebook"
        raise CourseError(f"{path} is a folder with {held} in it. Give the path of one notebook.")
    return notebooks[0]


def home_of(folder: Path) -> Path | None:
    """Return the course folder that has `folder` among its exercises."""
    above = folder.resolve().parent
    return above.parent if above.name == "exercises" else None


def read_file(path: Path) -> bytes:
    """Return the content of the file that a student has named."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise CourseError(
            f"Cannot read {path}: {error.strerror}. Give the path of a homework notebook, such as "
            "exercises/hw03/gradient-descent.ipynb, or just hw03 from inside your course folder."
        ) from error


def check_content(path: Path, content: bytes) -> Checked:
    """Do the work of `check` on a file that has been read already."""
    try:
        work = read_notebook(content)
    except Unreadable as cause:
        raise CourseError(
            f"{path} {cause}. Give a homework notebook (.ipynb). If this is one, save it again, "
            "or look for an earlier copy in .ipynb_checkpoints."
        ) from cause
    notebook, notes = _as_stored(work, content), []
    if release := _release_of(notebook):
        repaired = repair(work, load(release))
        notebook = repaired.notebook
        notes = [f"{note[0].upper()}{note[1:]}." for note in repaired.notes + repaired.doubts]
    if not any(map(is_test, notebook.cells)):
        raise CourseError(f"{path} has no tests. Give one of the notebooks in exercises/.")

    outcomes = run_notebook(notebook, files=companions(release or path))
    results = dict(zip(map(id, notebook.cells), outcomes, strict=True))
    for cell in notebook.cells:
        error = results[id(cell)].error
        if error and grade_id(cell).startswith("given"):
            notes.append(f"The given cell {grade_id(cell)} fails with {_summary(error)}")
    if changed := sorted({name for result in results.values() for name in result.tampered}):
        notes.append(
            f"Your code replaces {', '.join(changed)}, on which the tests rely. Remove that, or "
            "your work will be set aside for review."
        )
    rows = [_row(task, results) for task in tasks_of(notebook) if task.graded]
    if release:
        return Checked(path, release.parent.name, release.name, rows, notes)
    assignment = work.metadata.nolcourse.assignment or path.resolve().parent.name
    return Checked(path, assignment, f"{path.stem}.ipynb", rows, notes)


def load(path: Path) -> NotebookNode:
    """Return a notebook that is known to be readable, with its tasks."""
    content = path.read_bytes()
    return _as_stored(read_notebook(content), content)


def _as_stored(tidied: NotebookNode, content: bytes) -> NotebookNode:
    """Give a tidied notebook back its cells' nbgrader metadata, as far as that is sound."""
    notebook = NotebookNode(from_dict(tidied))
    try:
        for cell, stored in zip(notebook.cells, json.loads(content)["cells"], strict=True):
            flags = dict(stored["metadata"].get("nbgrader", {}))
            cell.metadata.nbgrader = from_dict(flags | {"points": float(flags.get("points", 0))})
    except (AttributeError, KeyError, TypeError, ValueError):
        return NotebookNode(from_dict(tidied))
    return notebook


def _release_of(notebook: NotebookNode) -> Path | None:
    """Find the released notebook that this one was made from, whatever it is called now.

    An instructor's own assignment has none, and nor has another edition of one of ours, which
    nbgrader's checksums tell apart. Such a notebook is judged by the tests that it holds.
    """

    def texts(notebook: NotebookNode) -> set[str]:
        return {squeezed(cell.source) for cell in notebook.cells}

    def checksums(notebook: NotebookNode) -> set[str]:
        return {str(cell.metadata.nbgrader.get("checksum", "")) for cell in notebook.cells} - {""}

    likeness = {}
    for path in sorted(material_root().glob("exercises/*/*.ipynb")):
        released = load(path)
        if checksums(notebook) <= checksums(released):
            likeness[path] = len(texts(notebook) & texts(released))
    return max(
        (path for path in likeness if likeness[path] > 1), key=likeness.__getitem__, default=None
    )


def _row(task: Task, results: dict[int, CellResult]) -> Row:
    worth = sum(map(points, task.graded))
    tests = [cell for cell in task.graded if is_test(cell)]
    if not tests:
        text = task.answer.source.strip() if task.answer else "done elsewhere"
        written = text not in ("", "YOUR ANSWER HERE")
        return Row(
            task.name, None, worth, written, "Marked by hand." if written else "Not written yet."
        )

    own = results[id(task.answer)].error if task.answer else None
    tests = [cell for cell in tests if _tests_something(cell.source)]
    if not tests:
        advice = "It has no visible test, so only marking can tell."
        if own:
            is_blank = own["ename"] == "NotImplementedError"
            advice = "Not started yet." if is_blank else _fault(own)
        return Row(task.name, None, worth, not own, advice)

    unseen = sum(points(cell) for cell in task.graded if is_test(cell)) - sum(map(points, tests))
    worth -= unseen
    errors = [results[id(cell)].error for cell in tests]
    earned = sum(points(cell) for cell, error in zip(tests, errors, strict=True) if not error)
    error = next(filter(None, errors), None)
    if error is None:
        more = f" There is no visible test for {unseen:g} more." if unseen else ""
        return Row(task.name, earned, worth, True, f"Passed.{more}")

    failure = CheckFailed.parse(error["evalue"])
    details: tuple[str, ...] = ()
    if failure and failure.mistake != "not-started":
        facts = {
            "Called:": failure.called,
            "Repeat:": failure.repeat,
            "Expected:": failure.expected,
            "Got:": failure.got,
        }
        advice = failure.advice
        details = tuple(f"{label:<9} {fact}" for label, fact in facts.items() if fact)
    elif own and own["ename"] != "NotImplementedError":
        advice = _fault(own)
    elif failure or own or error["ename"] == "NotImplementedError":
        advice = "Not started yet."
    elif error["ename"] == "NameError":
        advice = f"{_summary(error)} Keep the name that the task gives."
    else:
        advice = _summary(error)
    return Row(task.name, earned, worth, False, advice, details)


def _tests_something(source: str) -> bool:
    """Return whether a test cell, with its hidden part gone, can tell right from wrong.

    >>> [_tests_something(text) for text in ("# Hidden.", "import numpy", "assert a == 3")]
    [False, False, True]
    """
    try:
        tree = ast.parse(source)
    except SyntaxError:
        return True
    return any(isinstance(node, ast.Assert | ast.Call | ast.Raise) for node in ast.walk(tree))


def _fault(error: dict[str, Any]) -> str:
    return f"The answer cell fails with {_summary(error)}"


def _summary(error: dict[str, Any]) -> str:
    text = re.sub(r"\([^()]*, (line \d+)\)$", r"(\1)", error["evalue"])  # a cell is no file
    return f"{error['ename']}: {text[:500]}".rstrip(".: ") + "."
