"""A student's feedback page: their marks, their answers and the advice, but no test."""

from dataclasses import dataclass, replace
from pathlib import Path

from nolcourse.grading.assignment import Assignment
from nolcourse.grading.results.answers import Answer, answers_in
from nolcourse.grading.results.pages import render
from nolcourse.grading.results.rows import Row
from nolcourse.notebooks.tasks import Task, grade_id, is_test, points


@dataclass(frozen=True)
class _Part:
    label: str
    score: float | None
    worth: float
    advice: str


@dataclass(frozen=True)
class _Section:
    title: str
    parts: list[_Part]
    is_code: bool
    answer: Answer
    lines: list[tuple[str, float, bool]]  # of the rubric: the text, its points, whether earned
    error: str
    comment: str

    @property
    def score(self) -> float | None:
        scores = [part.score for part in self.parts]
        return None if None in scores else sum(score or 0.0 for score in scores)

    @property
    def worth(self) -> float:
        return sum(part.worth for part in self.parts)


def feedback_page(assignment: Assignment, tasks: list[Task], row: Row, graded: Path) -> str:
    """Return the page for a row, whose notebook is at `graded` if it could be run."""
    sections = []
    if row.marks is not None:
        answers = answers_in(graded, tasks)
        sections = [_section(task, row, answers[task.name]) for task in tasks if task.graded]
    notes = row.record.notes + row.record.outcome.notes
    return render("feedback.html", assignment=assignment, row=row, sections=sections, notes=notes)


def _section(task: Task, row: Row, answer: Answer) -> _Section:
    assert row.marks is not None
    advice, said, parts = row.record.outcome.advice, set(), []
    for cell in task.graded:
        name = grade_id(cell)
        score = row.marks.scores.get(name)
        text = advice.get(name, "") if is_test(cell) and (score or 0) < points(cell) else ""
        label = name.removeprefix(f"{task.name}-").replace("-", " ") if is_test(cell) else ""
        parts.append(_Part(label, score, points(cell), "" if text in said else text))
        said.add(text)
    error = advice.get(task.name, "") if task.answer else ""
    # Lines that were ticked for another answer, or for a mark since changed, would mislead.
    taken = row.record.taken.get(task.name, {})
    stands = (taken.get("answer"), taken.get("score")) == (answer.digest, parts[0].score)
    return _Section(
        task.title,
        parts,
        is_code=bool(task.answer and task.answer.cell_type == "code"),
        answer=answer if task.answer else replace(answer, passages=[]),
        lines=taken["lines"] if stands else [],
        error="" if error in said else error,
        comment=row.marks.comments.get(task.name, ""),
    )
