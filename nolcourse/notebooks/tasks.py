"""What nbgrader's metadata says of each cell, and how the cells group into tasks."""

import builtins
import re
from dataclasses import dataclass, field

from nbformat import NotebookNode

from nolcourse.notebooks.names import bound_names, read_names

HIDDEN = re.compile(
    r"^[^\n]*BEGIN HIDDEN TESTS[^\n]*\n(.*?)^[^\n]*END HIDDEN TESTS[^\n]*$", re.M | re.S
)
MARK_SCHEME = re.compile(HIDDEN.pattern.replace("HIDDEN TESTS", "MARK SCHEME"), HIDDEN.flags)


def grade_id(cell: NotebookNode) -> str:
    """Return the name that nbgrader knows a cell by, or "" if it has none."""
    flags = cell.metadata.get("nbgrader", {})
    named = any(flags.get(kind) for kind in ("grade", "solution", "locked", "task"))
    return str(flags.get("grade_id", "")) if named else ""


def is_answer(cell: NotebookNode) -> bool:
    """Return whether the student writes the cell."""
    return bool(cell.metadata.get("nbgrader", {}).get("solution"))


def is_test(cell: NotebookNode) -> bool:
    """Return whether running the cell decides its points."""
    graded = cell.metadata.get("nbgrader", {}).get("grade")
    return bool(graded and cell.cell_type == "code" and not is_answer(cell))


def is_manual(cell: NotebookNode) -> bool:
    """Return whether a person decides the cell's points."""
    flags = cell.metadata.get("nbgrader", {})
    return bool(flags.get("task") or (flags.get("grade") and not is_test(cell)))


def points(cell: NotebookNode) -> float:
    """Return what a test or a manually marked cell is worth."""
    return float(cell.metadata.nbgrader.get("points", 0))


def squeezed(source: str) -> str:
    """Return a cell's text without what a release hides, or white space, for comparing it.

    >>> squeezed("f( 1 )\\n### BEGIN HIDDEN TESTS\\nf(2)\\n### END HIDDEN TESTS")
    'f(1)'
    """
    if 0 < source.count("BEGIN HIDDEN") < 20 and len(source) < 50_000:
        source = HIDDEN.sub("", source)
    if 0 < source.count("BEGIN MARK") < 20 and len(source) < 50_000:
        source = MARK_SCHEME.sub("", source)
    return "".join(source.split())


def heading_of(cell: NotebookNode) -> str:
    """Return the title of the last section that a cell begins, without its points."""
    if cell.cell_type != "markdown" or is_answer(cell):
        return ""
    text = MARK_SCHEME.sub("", cell.source) if grade_id(cell) else cell.source
    found = re.findall(r"(?m)^##+ +(.{1,300})", text)
    return re.sub(r"\s*\([\d.]+ points?[^)]*\)\s*$|[`*$]", "", found[-1]).strip() if found else ""


@dataclass
class Task:
    """An answer cell and the cells that carry its points. A test may stand without an answer."""

    name: str
    title: str
    answer: NotebookNode | None
    graded: list[NotebookNode] = field(default_factory=list)
    names: frozenset[str] = frozenset()  # what the answer is to define


def tasks_of(notebook: NotebookNode) -> list[Task]:
    """Return the tasks of an instructor's or a released notebook.

    The test `f-part` belongs to the answer `f` if there is one, and else to the answer above it.
    """
    tasks: list[Task] = []
    heading = ""
    for cell in notebook.cells:
        name, heading = grade_id(cell), heading_of(cell) or heading
        if is_answer(cell) or is_manual(cell):
            answer = cell if is_answer(cell) else None
            tasks.append(Task(name, heading or name, answer, [cell] if is_manual(cell) else []))
            heading = ""
        elif is_test(cell):
            coded = [task for task in tasks if task.answer and task.answer.cell_type == "code"]
            named = [task for task in coded if task.name == name.partition("-")[0]]
            if not coded:
                tasks.append(Task(name, heading or name, None))
            (named or coded or tasks)[-1].graded.append(cell)
    _name_answers(notebook, tasks)
    return tasks


def _name_answers(notebook: NotebookNode, tasks: list[Task]) -> None:
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    taken = set(vars(builtins))
    for task in tasks:
        if task.answer is None or task.answer.cell_type != "code":
            continue
        own = bound_names(task.answer.source)
        others = {n for cell in code if grade_id(cell) for n in bound_names(cell.source)} - own
        tested = {n for cell in task.graded if is_test(cell) for n in read_names(cell.source)}
        task.names = (own & tested) or own or frozenset(tested - others - taken)
        taken |= task.names
