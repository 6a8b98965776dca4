"""Which of a student's files is the one to grade."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from nbformat import NotebookNode

from nolcourse.grading.assignment import Assignment
from nolcourse.grading.intake.platform import Handed
from nolcourse.notebooks.names import bound_names
from nolcourse.notebooks.reading import Unreadable, read_notebook, tidy
from nolcourse.notebooks.repair import repair
from nolcourse.notebooks.tasks import is_test, squeezed, tasks_of

_RECEIPTS = re.compile(r"(receipt|timestamp|.*_\d{4}(-\d\d){5})\.txt")


@dataclass
class Choice:
    """The file to grade, or else the `problem`. With neither, nothing was handed in."""

    handed: Handed | None = None
    problem: str = ""
    instead: str = ""  # the path of a file that has the problem
    signed: str = ""  # the identifier that `nolcourse submit` wrote into it
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


@dataclass
class _Candidate:
    handed: Handed
    notebook: NotebookNode
    answered: int = 0

    @property
    def stated(self) -> tuple[datetime, int, datetime]:
        """Its place in time by the platform's word, and then by that of `nolcourse submit`."""
        return (*_when(self.handed), stamp_of(self.notebook) or datetime.min)

    @property
    def guessed(self) -> tuple[float, list[int], int]:
        """Its place by the file's date, to the minute, and then by the numbers in its name."""
        file = self.handed.file
        minute = (file.modified - datetime.min).total_seconds() // 60 if file.modified else 0
        return minute, [int(n) for n in re.findall(r"\d{1,9}", file.name)], self.answered


class Chooser:
    """Recognises an assignment's notebooks among the files, by what they hold."""

    def __init__(self, assignment: Assignment, others: Mapping[str, Path]) -> None:
        self._assignment = assignment
        tasks = tasks_of(assignment.released)
        tests = [cell for task in tasks for cell in task.graded if is_test(cell)]
        coded = [task for task in tasks if task.names] or tasks
        self._telling = {f"text {squeezed(cell.source)}" for cell in tests} - {"text "}
        self._telling |= {f"id {task.name}" for task in coded}
        self._telling |= {f"name {name}" for task in coded for name in task.names}
        self._traits = {assignment.name: _traits(tidy(assignment.released))}
        for name, path in others.items():
            try:
                self._traits[name] = _traits(read_notebook(path.read_bytes()))
            except (Unreadable, OSError):
                continue  # another assignment, still being written

    def choose(self, files: list[Handed]) -> Choice:
        """Return the latest notebook that has any work in it."""
        found: list[_Candidate] = []
        broken: list[tuple[Handed, str]] = []  # what was meant as the work, and cannot be read
        rest: list[tuple[Handed, str]] = []
        for handed in files:
            file = handed.file
            try:
                if file.path is None:
                    raise Unreadable(file.problem)
                notebook = read_notebook(file.path.read_bytes())
            except Unreadable as error:
                meant = file.refused or file.name.lower().endswith(".ipynb")
                if file.parts[-1] and not _RECEIPTS.fullmatch(file.parts[-1]):
                    (broken if meant else rest).append((handed, f"{_short(handed)} {error}"))
                continue
            if stranger := self._stranger(notebook):
                rest.insert(0, (handed, f"{_short(handed)} {stranger}"))
            else:
                found.append(_Candidate(handed, notebook))
        if not found:
            causes = [cause for _, cause in broken + rest]
            more = [f"and {len(causes) - 3} more files"] if len(causes) > 3 else []
            if not causes and any(handed.file.parts[-1] for handed in files):
                causes = ["there is a receipt, but no notebook"]
            instead = next((handed.file.name for handed, _ in broken + rest), "")
            return Choice(problem="; ".join(causes[:3] + more), instead=instead)
        choice = self._latest(found)
        assert choice.handed
        choice.doubts += sorted({handed.doubt for handed in files} - {""})
        for handed, cause in broken + rest:
            later = _when(handed)[0] > _when(choice.handed)[0]
            if later or ((handed, cause) in broken and _when(handed) >= _when(choice.handed)):
                choice.doubts.append(f"{_short(choice.handed)} was graded, since {cause}")
                break
        return choice

    def answered(self, notebook: NotebookNode) -> int:
        """Return how many of the assignment's tasks a notebook has begun."""
        return repair(notebook, self._assignment.released).answered

    def _stranger(self, notebook: NotebookNode) -> str:
        """Say what a notebook is, if it is not work for this assignment."""
        traits, name = _traits(notebook), self._assignment.name
        shared = {each: len(traits & theirs) for each, theirs in self._traits.items()}
        best, claimed = max(shared, key=shared.__getitem__), notebook.metadata.nolcourse.assignment
        if best != name and shared[best] > 2:
            return f"is work for {best}, not {name}"
        if traits & self._telling:
            return ""
        if claimed and claimed != name:
            return f"is work for {claimed}, not {name}"
        return f"is a notebook with none of the tasks of {name}"

    def _latest(self, found: list[_Candidate]) -> Choice:
        if len(found) > 1:
            for candidate in found:
                candidate.answered = self.answered(candidate.notebook)
        worked = [candidate for candidate in found if candidate.answered] or found
        chosen = max(worked, key=lambda candidate: (candidate.stated, candidate.guessed))
        choice = Choice(chosen.handed, signed=chosen.notebook.metadata.nolcourse.student)
        name = _short(chosen.handed)
        rivals = [other for other in worked if _work(other) != _work(chosen)]
        if any(other.stated == chosen.stated for other in rivals):
            choice.doubts.append(
                f"of {len(rivals) + 1} different notebooks {name} was graded, as the latest by "
                "its file's date or name"
            )
        elif len({candidate.stated for candidate in worked}) > 1:
            choice.notes.append(f"the latest of {len(worked)} attempts was graded: {name}")
        for blank in found:
            if not any(blank is candidate for candidate in worked):
                later = blank.stated[0] > chosen.stated[0]
                remark = f"{name} was graded, not the blank {_short(blank.handed)}"
                (choice.doubts if later else choice.notes).append(remark)
                break
        return choice


def stamp_of(notebook: NotebookNode) -> datetime | None:
    """Return the time, in UTC, at which `nolcourse submit` wrote a notebook."""
    try:
        stamp = datetime.fromisoformat(notebook.metadata.nolcourse.submitted)
        return stamp.astimezone(UTC).replace(tzinfo=None)
    except (ValueError, OverflowError, OSError):
        return None


def _traits(notebook: NotebookNode) -> set[str]:
    traits = set()
    for cell in notebook.cells:
        traits |= {f"id {cell.metadata.nbgrader.grade_id}", f"text {squeezed(cell.source)}"}
        if cell.cell_type == "code":
            traits |= {f"name {name}" for name in bound_names(cell.source)}
    return traits - {"id ", "text "}


def _work(candidate: _Candidate) -> list[str]:
    return [cell.source.strip() for cell in candidate.notebook.cells if cell.source.strip()]


def _when(handed: Handed) -> tuple[datetime, int]:
    return handed.time or datetime.min, handed.sequence


def _short(handed: Handed) -> str:
    """Return the file's path without the student's folder, unless that names the attempt."""
    parts = handed.file.parts
    name = "/".join(parts if handed.time or len(parts) == 1 else parts[1:])
    return name if len(name) <= 160 else "…" + name[-160:]
