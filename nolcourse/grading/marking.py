"""From one notebook to its marks, its advice and any reason to look at it."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass

from nbformat import NotebookNode, from_dict
from nbgrader import utils

from nolcourse.course.decoding import WESTERN
from nolcourse.course.errors import CourseError
from nolcourse.course.versions import differences
from nolcourse.grading.advice import advice_on, mistake_in, secrets_of
from nolcourse.grading.assignment import Assignment
from nolcourse.grading.records.record import Outcome
from nolcourse.notebooks.names import bound_names
from nolcourse.notebooks.prose import broken_up
from nolcourse.notebooks.reading import read_notebook
from nolcourse.notebooks.repair import CELL_ID, repair
from nolcourse.notebooks.running import CellResult, Runner
from nolcourse.notebooks.tasks import grade_id, is_answer, is_test, points, squeezed, tasks_of

_STOPS = {
    "time": "ran past the time limit",
    "memory": "ran out of memory",
    "disk": "wrote too much to disk",
    "crash": "ended the Python process",
}
_MARKERS = re.compile(r"(?m)^[ \t]*(#+ BEGIN (SOLUTION|HIDDEN TESTS)|=+ BEGIN MARK SCHEME)")
_NOT_PYTHON = ("SyntaxError", "IndentationError", "TabError")
# No homework needs these, and each is a way to get at the tests.
_PRYING = re.compile(
    r"\b(_getframe|currentframe|f_back|tb_frame|inspect\.stack|gc\.get_\w+|settrace|setprofile"
    r"|set_custom_exc|_?showtraceback|ast_transformers|input_transformers\w*|ctypes|linecache"
    r"|sys\.modules|nolcourse\.(grading|notebooks)|__closure__|addaudithook)\b"
)


@dataclass
class Marked:
    """A notebook after its run."""

    notebook: NotebookNode
    scores: dict[str, float | None]  # None where a person is to mark
    outcome: Outcome
    repeat: bool = False  # whether this machine, not the work, may have cost points


def prove(assignment: Assignment, runner: Runner) -> list[str]:
    """Check that the instructor's own solution gets full marks here; return any warnings.

    Without this a package that is missing, or a limit set too low, would fail the whole class.
    """
    results = runner.run(assignment.solved, assignment.answers, assignment.files)
    pairs = list(zip(assignment.solved.cells, results, strict=True))
    for cell, result in pairs:
        lost = is_test(cell) and _score(_with_outputs(cell, result)) != points(cell)
        if grade_id(cell) and (result.error or result.tampered or lost):
            cause = "it gives only part of its points"
            if result.tampered:
                cause = f"it changes {result.tampered[0]}"
            elif result.error:
                cause = " ".join(f"{result.error['ename']}: {result.error['evalue']}".split())[:400]
            raise CourseError(
                f"Nothing was graded, because your own solution of {assignment.name} fails in the "
                f"cell {grade_id(cell)} ({cause}). Mend solutions/{assignment.name}, install what "
                "it needs, or raise the limit that it met."
            )
    cell, slowest = max(pairs, key=lambda pair: pair[1].seconds)
    if slowest.seconds > runner.limits.seconds / 3:
        return [
            f"Your own solution takes {slowest.seconds:.1f} s in {grade_id(cell) or 'one cell'}, "
            f"so right answers may meet the limit of {runner.limits.seconds:g} s. See --time-limit."
        ]
    return []


def mark(original: bytes, assignment: Assignment, runner: Runner) -> Marked:
    """Repair a notebook, run it, and score it by nbgrader's rules."""
    handed = read_notebook(original)
    repaired = repair(handed, assignment.template)
    notebook = repaired.notebook
    results = runner.run(notebook, assignment.answers, assignment.files)
    outcome = Outcome(notes=repaired.notes, doubts=repaired.doubts, exposed=runner.exposed)
    notebook.cells = [_with_outputs(*pair) for pair in zip(notebook.cells, results, strict=True)]
    scores = {grade_id(cell): _score(cell) for cell in notebook.cells if utils.is_grade(cell)}
    failed = {
        grade_id(c) for c in notebook.cells if is_test(c) and scores[grade_id(c)] != points(c)
    }
    secrets = secrets_of(assignment)
    for cell, result in zip(notebook.cells, results, strict=True):
        _remark(cell, result, outcome, lost=bool(failed))
        if result.error and grade_id(cell):
            outcome.advice[grade_id(cell)] = advice_on(result, cell.source, secrets)
        if result.error and is_test(cell):
            outcome.mistakes[grade_id(cell)] = mistake_in(result)
    outcome.answers = answer_hashes(notebook, assignment)
    errors = {grade_id(c): r for c, r in zip(notebook.cells, results, strict=True) if r.error}
    for task in tasks_of(assignment.template):
        tests = [grade_id(cell) for cell in task.graded]
        for test in tests:
            if outcome.mistakes.get(test) == "name-error" and task.name in errors:
                outcome.mistakes[test] = mistake_in(errors[task.name])  # why it was never defined
        if any(outcome.mistakes.get(test) == "delegated" for test in tests):
            outcome.notes.append(f"{task.name} hands the work to a library or the reference")
        if task.name in repaired.redefined and failed.intersection(tests):
            outcome.doubts.append(f"{task.name} fails, and is answered again below its tests")
    if _is_instructors(handed, assignment):
        outcome.doubts.append("it has parts of the instructor's notebook that were not released")
    if failed:
        for name, cause in _undefined(notebook, results, assignment):
            outcome.doubts.append(cause)
            outcome.advice[name] += f"\n{cause}."
        outcome.notes += differences(handed.metadata.nolcourse.versions)
    if page := handed.metadata.code_page:
        is_broken = any(_kind(result) in _NOT_PYTHON for result in errors.values())
        if page != WESTERN or is_broken:
            outcome.doubts.append(
                f"it is not in Unicode, and may be garbled: it was read as {page}"
            )
        else:
            outcome.notes.append(f"it is not in Unicode, and was read as {page}")
    outcome.notes, outcome.doubts = ([*dict.fromkeys(x)] for x in (outcome.notes, outcome.doubts))
    repeat = any(r.stopped == "starved" or (failed and _lacking(r)) for r in results)
    return Marked(notebook, scores, outcome, repeat)


def answer_hashes(notebook: NotebookNode, assignment: Assignment) -> dict[str, str]:
    """Return, for each cell that can carry a mark or a comment, a hash of the answer concerned."""
    cells = {grade_id(cell): cell for cell in notebook.cells}
    hashes: dict[str, str] = {}
    for task in tasks_of(assignment.template):
        if task.answer and task.name in cells:
            cell = cells[task.name]
            parts = [c for c in notebook.cells if _ours(c).get("part_of") == task.name]
            digest = _hash([cell]) + (_hash(parts) if cell.cell_type != "code" else "")
            hashes |= dict.fromkeys([task.name, *map(grade_id, task.graded)], digest)
    return hashes


def _ours(cell: NotebookNode) -> dict[str, str]:
    return dict(cell.metadata.get("nolcourse", {}))


def _hash(cells: list[NotebookNode]) -> str:
    digest = hashlib.sha256()
    for cell in cells:
        source = broken_up(_ours(cell).get("written", "")) or cell.source  # as records have it
        lines = [line.rstrip() for line in source.strip().splitlines()]
        digest.update(repr((lines, cell.get("attachments", {}))).encode())
    return digest.hexdigest()[:16]


def _is_instructors(handed: NotebookNode, assignment: Assignment) -> bool:
    """Tell whether a notebook has the markers of the solution, or a whole model answer."""
    models = {
        squeezed(solved.source)
        for solved, given in zip(assignment.solved.cells, assignment.released.cells, strict=True)
        if solved.cell_type != "code" and len(solved.source) > len(given.source) + 200
        if is_answer(solved)
    }
    is_graded_copy = handed.cells[0].id == CELL_ID.format(0)  # we gave it its hidden tests
    return any(
        squeezed(cell.source) in models
        or any("SOLUTION" in m[0] or not is_graded_copy for m in _MARKERS.finditer(cell.source))
        for cell in handed.cells
    )


def _with_outputs(cell: NotebookNode, result: CellResult) -> NotebookNode:
    if cell.cell_type != "code":
        return cell
    return NotebookNode(cell | {"outputs": from_dict(result.outputs)})


def _score(cell: NotebookNode) -> float | None:
    try:
        score, _ = utils.determine_grade(cell)
    except (ValueError, KeyError):  # the test's value is more than the cell is worth, or is empty
        return 0.0
    return None if score is None else float(score)


def _kind(result: CellResult) -> str:
    return str(result.error["ename"]) if result.error else ""


def _message(result: CellResult) -> str:
    return str(result.error["evalue"]) if result.error else ""


def _lacking(result: CellResult) -> str:
    """Return the module that a cell could not import, if that is why it failed."""
    found = re.search(r"No module named '([\w.]{1,60})'", _message(result))
    return found[1] if found else ""


def _undefined(
    notebook: NotebookNode, results: list[CellResult], assignment: Assignment
) -> Iterator[tuple[str, str]]:
    """Yield each cell that lacks a name which the student's own session may have had, and why."""
    ours = {squeezed(cell.source) for cell in assignment.template.cells}
    for index, (cell, result) in enumerate(zip(notebook.cells, results, strict=True)):
        found = re.search(r"name '(\w{1,60})' is not defined", _message(result))
        if found and grade_id(cell):
            below = [c.source for c in notebook.cells[index + 1 :] if c.cell_type == "code"]
            if any(found[1] in bound_names(s) for s in below if squeezed(s) not in ours):
                yield grade_id(cell), f"{found[1]} is defined below the cell that needs it"
            elif found[1] not in assignment.answers and any(
                _may_bind(c.source, found[1]) for c in notebook.cells if _is_skipped(c)
            ):
                cause = f"{found[1]} is defined only in an experiment's cell, which marking skips"
                yield grade_id(cell), cause


def _is_skipped(cell: NotebookNode) -> bool:
    return cell.cell_type == "code" and "skip-execution" in cell.metadata.get("tags", ())


def _may_bind(source: str, name: str) -> bool:
    return name in bound_names(source) or bool(re.search(r"(?m)^from \S+ import \*", source))


def _remark(cell: NotebookNode, result: CellResult, outcome: Outcome, lost: bool) -> None:
    """Note what the instructor should know of one cell. `lost` is whether any test failed."""
    where = grade_id(cell) or "a cell of the student's own"
    is_students = is_answer(cell) or not grade_id(cell)
    kind, message = _kind(result), _message(result)
    if result.stopped in _STOPS:
        outcome.notes.append(f"{where} {_STOPS[result.stopped]}")
    elif result.stopped == "starved":
        outcome.doubts.append(f"the machine was too busy to finish {where}: grade again")
    elif result.stopped == "skipped":
        outcome.doubts.append("the notebook used up its time, and its last cells were not run")
    elif kind == "PermissionError" or "PermissionError" in message:
        outcome.doubts.append(f"{where} was denied a file, the network or a new process")
    elif lost and (module := _lacking(result)):
        outcome.doubts.append(f"{where} needs {module}, which is not installed here")
    elif kind and not is_students and not is_test(cell) and not outcome.advice:
        outcome.doubts.append(f"the given cell {where} failed")
    elif kind in _NOT_PYTHON and is_answer(cell):
        outcome.notes.append(f"{where} is not valid Python")
    if result.tampered:
        outcome.doubts.append(f"the notebook replaced {result.tampered[0]}, which was put back")
    if result.cut:
        outcome.notes.append("long output was cut short")
    code = cell.source if is_students and cell.cell_type == "code" else ""
    if prying := _PRYING.search(re.sub(r"(?m)^[ \t]*#.*", "", code)):
        outcome.doubts.append(f"{where} uses {prying[0]}, which can reach the tests")
