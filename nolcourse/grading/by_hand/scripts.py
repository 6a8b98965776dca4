"""The answers that wait for a marker, each with the gradebook's entries for it."""

import hashlib
from dataclasses import dataclass
from typing import Any

from nbgrader import api

from nolcourse.course.errors import CourseError
from nolcourse.course.folders import Course
from nolcourse.grading.assignment import Assignment
from nolcourse.grading.records.gradebook import Gradebook
from nolcourse.grading.records.record import Record
from nolcourse.grading.results.answers import Answer, answers_in
from nolcourse.grading.results.rows import rows_of
from nolcourse.grading.results.standing import standing
from nolcourse.notebooks.tasks import grade_id, is_manual, points, tasks_of


@dataclass(frozen=True)
class Script:
    """One student's answer to one question."""

    record: Record
    question: str
    answer: Answer
    grade: api.Grade
    comment: api.Comment

    @property
    def alias(self) -> str:
        """What stands for the student in a marking page."""
        return hashlib.sha256(f"{self.question}/{self.record.key}".encode()).hexdigest()[:12]

    @property
    def given(self) -> list[Any]:
        """The mark and the comment in the gradebook."""
        return [self.grade.manual_score, self.comment.manual_comment or ""]

    @property
    def is_blank(self) -> bool:
        """Whether nbgrader has given it 0 for being untouched."""
        return self.grade.auto_score is not None


def scripts_of(course: Course, assignment: Assignment, book: Gradebook) -> list[Script]:
    """Return the scripts of the attempts that count. Joint work has them under one partner."""
    name, tasks = assignment.name, tasks_of(assignment.template)
    standing(course, book, name)
    manual = {grade_id(c): points(c) for c in assignment.template.cells if is_manual(c)}
    if not manual:
        raise CourseError(f"{name} has nothing that is marked by hand.")
    if manual != book.worth(name)[1]:
        raise CourseError(
            f"The points of {name} have changed since it was graded. Run `nolcourse grade` again."
        )
    scripts = []
    for row in rows_of(book, name):
        if row.marks is None:
            continue
        graded = course.folder("autograded", row.key, name) / f"{assignment.notebook}.ipynb"
        if not graded.exists():
            raise CourseError(f"{graded} is gone. Run `nolcourse grade` again to make it.")
        answers, entries = answers_in(graded, tasks), book.entries(name, row.key)
        scripts += [Script(row.record, each, answers[each], *entries[each]) for each in manual]
    return scripts
