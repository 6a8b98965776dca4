"""Writing every feedback page and the class report of an assignment."""

import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from nolcourse.course.atomic import write_atomically
from nolcourse.course.errors import CourseError
from nolcourse.course.folders import Course
from nolcourse.grading.assignment import Assignment
from nolcourse.grading.likeness.pairs import SOURCES, Pair, pairs_in
from nolcourse.grading.records.gradebook import Gradebook, open_gradebook
from nolcourse.grading.records.lock import records_locked
from nolcourse.grading.results.feedback import feedback_page
from nolcourse.grading.results.report import report_page
from nolcourse.grading.results.rows import Row, number
from nolcourse.grading.results.standing import Standing, standing
from nolcourse.notebooks.tasks import grade_id, points, tasks_of

_MOST_LISTED = 20


@dataclass(frozen=True)
class Published:
    """An assignment's results and where they are. Its text is a summary for the terminal."""

    assignment: str
    rows: list[Row]
    report: Path
    feedback: Path
    warnings: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        counts = Counter(row.status for row in self.rows)
        words = {
            "graded": "graded",
            "review": "to review",
            "unreadable": "unreadable",
            "missing": "missing",
        }
        tally = ", ".join(
            f"{counts[status]} {word}" for status, word in words.items() if counts[status]
        )
        lines = [f"{self.assignment}: {tally}."]
        if scores := [row.auto_score for row in self.rows if row.auto_score is not None]:
            mean, top = number(round(statistics.fmean(scores), 1)), number(self.rows[0].auto_max)
            lines[0] += f" The mean of the automatic points is {mean} of {top}."
        cases = [row for row in self.rows if row.status in ("review", "unreadable")]
        for row in cases[:_MOST_LISTED]:
            name = f" {row.record.name}" * (row.record.name not in ("", row.record.student))
            lines.append(f"  {row.record.student}{name} ({row.status}): {row.note}")
        if len(cases) > _MOST_LISTED:
            lines.append(f"  and {len(cases) - _MOST_LISTED} more, in the report")
        if penalised := sum(row.penalty > 0 for row in self.rows):
            lines.append(f"Late, with a penalty: {penalised}. The report has each case.")
        if alike := sum(bool(row.resembles) for row in self.rows):
            lines.append(f"Much like other work: {alike}. The report has them side by side.")
        lines += self.warnings
        if unmarked := sum(row.unmarked and row.holder == row.key for row in self.rows):
            lines.append(
                f"Written answers to mark: {unmarked}. "
                f"`nolcourse mark {self.assignment}` writes the page for that."
            )
        lines += [f"Report:   {self.report}", f"Feedback: {self.feedback}"]
        return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)


def publish(course: Course, assignment: Assignment, book: Gradebook) -> Published:
    """Write the pages from the gradebook as it is now."""
    name, tasks = assignment.name, tasks_of(assignment.template)
    settled = standing(course, book, name)
    rows = settled.rows
    tests, manual = book.worth(name)
    if tests | manual != {grade_id(cell): points(cell) for task in tasks for cell in task.graded}:
        raise CourseError(
            f"The tests of {name} have changed since it was graded. Run `nolcourse grade` again."
        )
    for row in rows:
        page = course.folder("feedback", row.key, name) / f"{assignment.notebook}.html"
        if row.status != "missing":
            graded = course.folder("autograded", row.holder, name) / f"{assignment.notebook}.ipynb"
            write_atomically(page, feedback_page(assignment, tasks, row, graded))
        else:
            page.unlink(missing_ok=True)  # a former partner's
    pairs = compare(course, assignment, book, settled)
    rows = settled.resembling(book.likeness(name)).rows
    report = course.records / "reports" / f"{name}.html"
    write_atomically(report, report_page(assignment, tasks, rows, pairs))
    return Published(name, rows, report, course.records / "feedback", settled.warnings)


def compare(
    course: Course, assignment: Assignment, book: Gradebook, settled: Standing
) -> list[Pair]:
    """Find the pairs that are much more alike than chance, and put them on record."""
    name, file = assignment.name, f"{assignment.notebook}.ipynb"
    graded = {k: course.folder("autograded", k, name) / file for k in sorted(book.marks(name))}
    pairs, likeness = pairs_in(assignment, graded, settled.partners), defaultdict(list)
    for pair in pairs:
        likeness[pair.first].append(pair.second)
        if pair.second not in SOURCES:
            likeness[pair.second].append(pair.first)
    book.set_likeness(name, likeness)
    book.commit()
    return pairs


def refresh(folder: Path, name: str) -> Published:
    """Write the pages again, to take in what has been marked by hand."""
    course = Course.at(folder)
    assignment = Assignment.load(course, name)
    with records_locked(course), open_gradebook(course.gradebook) as book:
        return publish(course, assignment, book)
