"""Each student's standing in an assignment, read from the gradebook as it is now."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from nolcourse.course.errors import CourseError
from nolcourse.grading.records.gradebook import Gradebook, Marks
from nolcourse.grading.records.record import Record

_MOST_NAMED = 10


@dataclass(frozen=True)
class Row:
    """One student and one assignment. `tests` and `manual` give the points of each cell.

    The fields after those are filled in by `standing`.
    """

    assignment: str
    key: str
    record: Record
    marks: Marks | None
    tests: dict[str, float]
    manual: dict[str, float]
    due: datetime | None = None  # with any extension
    penalty: float = 0.0
    earned: float | None = None  # by another attempt, while this one waits to be marked
    timing: str = ""  # of an extension, lateness and the attempt that counts, for the student
    excused: bool = False
    resembles: tuple[str, ...] = ()  # for the instructor alone

    @property
    def holder(self) -> str:
        """The key under which the notebook and the marks lie: a partner's, for joint work."""
        return self.record.partner or self.key

    @property
    def status(self) -> str:
        """One of graded, review, unreadable and missing."""
        if self.marks is None:
            return "unreadable" if self.record.problem else "missing"
        return "review" if self.marks.flagged else "graded"

    @property
    def auto_score(self) -> float | None:
        """The points from tests, with any change made to them in the formgrader."""
        if self.marks is None:
            return None
        return sum(self.marks.scores.get(cell) or 0.0 for cell in self.tests)

    @property
    def manual_score(self) -> float | None:
        """The points given by hand, or None until every such cell has been marked."""
        if self.marks is None or self.unmarked:
            return None
        return sum(self.marks.scores[cell] or 0.0 for cell in self.manual)

    @property
    def score(self) -> float | None:
        """All the points so far, before any penalty."""
        return None if self.marks is None else sum(s or 0.0 for s in self.marks.scores.values())

    @property
    def total(self) -> float | None:
        """The points that count."""
        if self.score is None:
            return None
        return self.score - self.penalty if self.earned is None else self.earned

    @property
    def maximum(self) -> float:
        """What the assignment is worth."""
        return self.auto_max + self.manual_max

    @property
    def percent(self) -> float:
        """The total as a percentage, which is 0 without a mark."""
        return 100 * (self.total or 0.0) / self.maximum if self.maximum else 0.0

    @property
    def auto_max(self) -> float:
        """What the tests are worth."""
        return sum(self.tests.values())

    @property
    def manual_max(self) -> float:
        """What the cells marked by hand are worth."""
        return sum(self.manual.values())

    @property
    def unmarked(self) -> bool:
        """Whether an answer still waits for a person."""
        marks = self.marks
        return marks is not None and any(marks.scores.get(cell) is None for cell in self.manual)

    @property
    def excess(self) -> list[str]:
        """A warning for each mark above its cell's maximum, extra credit included."""
        scores = self.marks.scores if self.marks else {}
        return [
            f"{cell} has {number(scores[cell])} of {number(worth)} points, above the maximum"
            for cell, worth in (self.tests | self.manual).items()
            if (scores.get(cell) or 0.0) > worth + 1e-9
        ]

    @property
    def note(self) -> str:
        """Everything worth saying about the hand-in, the reasons to look at it first."""
        record = self.record
        doubts = record.all_doubts or ["flagged in the formgrader"] * (self.status == "review")
        remarks = [record.problem, *doubts, *self.excess, "excused" * self.excused, self.timing]
        remarks += [f"resembles {listed(list(self.resembles))}"] if self.resembles else []
        remarks += [*record.notes, *record.outcome.notes]
        return "; ".join(filter(None, remarks))


def rows_of(book: Gradebook, assignment: str) -> list[Row]:
    """Return the rows of an assignment in order of student, with any that plain nbgrader graded."""
    graded = book.assignments()
    if assignment not in graded:
        have = f" So far there are marks for {', '.join(graded)}." if graded else ""
        raise CourseError(
            f"{assignment} has not been graded. "
            f"Run `nolcourse grade {assignment} SUBMISSIONS`.{have}"
        )
    records, marks = book.records(assignment), book.marks(assignment)
    if waiting := sum(record.pending for record in records.values()):
        raise CourseError(
            f"The grading of {assignment} was interrupted with {waiting} still to run. "
            "Give the same `nolcourse grade` command again to finish it."
        )
    records = {key: Record(key, each.name) for key, each in marks.items()} | records
    tests, manual = book.worth(assignment)
    return in_order(Row(assignment, k, r, marks.get(k), tests, manual) for k, r in records.items())


def in_order(rows: Iterable[Row]) -> list[Row]:
    """Return rows in order of student."""
    return sorted(rows, key=lambda row: (row.record.student.casefold(), row.key))


def listed(students: list[str]) -> str:
    """Name the first few students, and count the rest."""
    more = len(students) - _MOST_NAMED
    return ", ".join(students[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def number(value: float | None) -> str:
    """Write points without a needless fraction.

    >>> [number(value) for value in (3.0, 0.1 + 0.2, None)]
    ['3', '0.3', '']
    """
    return "" if value is None else f"{value:.4f}".rstrip("0").rstrip(".")
