"""Marks as CSV: plain, or in the form that a learning platform imports."""

from dataclasses import dataclass
from pathlib import Path

from nolcourse.course.atomic import write_atomically
from nolcourse.course.errors import CourseError
from nolcourse.course.folders import Course
from nolcourse.course.settings import read_settings
from nolcourse.course.sheet import write_sheet
from nolcourse.grading.assignment import Assignment
from nolcourse.grading.records.gradebook import Gradebook, open_gradebook
from nolcourse.grading.records.lock import records_locked
from nolcourse.grading.results import uploads
from nolcourse.grading.results.rows import Row, listed, number
from nolcourse.grading.results.standing import standing

_COLUMNS = "student,assignment,auto_score,auto_max,manual_score,manual_max,status,note"
_STALE = "These marks predate a change to solutions/{}. Run `nolcourse grade` again to apply it."


@dataclass(frozen=True)
class Export:
    """The text of a CSV file, and what to know before using it."""

    text: str
    warnings: list[str]
    page: Path | None = None  # one that was written with it

    def save(self, path: Path) -> str:
        """Write the file, and return a line that says so."""
        if path.is_dir():
            raise CourseError(f"{path} is a folder. Give --out the name of a file.")
        if path.exists() and not path.is_file():  # a pipe or a device, which must not be replaced
            path.write_text(self.text, encoding="utf-8")
        else:
            write_atomically(path.resolve(), self.text)
        return f"Wrote {path}"


def export(
    folder: Path,
    name: str | None = None,
    form: str = "csv",
    *,
    worksheet: Path | None = None,
    item: str | None = None,
    encoding: str | None = None,
) -> Export:
    """Return the marks of one assignment, or of all, as `csv` or in the form of a platform.

    A platform's own `worksheet` is filled in, if given; `item` is its name for the assignment.
    """
    course = Course.at(folder)
    has_due = any(week.due for week in read_settings(course.root).weeks)
    if form == "csv" and (worksheet or item):
        raise CourseError("--worksheet and --item are for a platform. Name it with --format.")
    with records_locked(course), open_gradebook(course.gradebook) as book:
        names = [name] if name else book.assignments()
        if not names:
            raise CourseError(
                "Nothing has been graded. Run `nolcourse grade HW SUBMISSIONS` first."
            )
        standings = {each: standing(course, book, each) for each in names}
        cautions = staleness(course, book, names)
    marks = {each: settled.rows for each, settled in standings.items()}
    cautions += [warning for settled in standings.values() for warning in settled.warnings]
    if len(names) > 1 and (worksheet or item or form == "moodle"):
        raise CourseError(f"This export is for one assignment. Name one of {', '.join(names)}.")
    rows = [row for each in marks.values() for row in each]
    cautions += [f"{r.record.student}, {r.assignment}: {text}." for r in rows for text in r.excess]
    if form == "csv":
        table = [_COLUMNS.split(",") + ["penalty", "total"] * has_due]
        table += [_plain(row) + _totals(row) * has_due for row in rows]
        return Export(write_sheet(table), cautions)
    if worksheet:
        table, warnings = uploads.fill(form, worksheet, encoding, item or names[0], rows)
    else:
        table, warnings = uploads.build(form, {item or each: marks[each] for each in names})
    for count, what in (
        (sum(row.unmarked for row in rows), "Totals that lack a written answer not yet marked"),
        (sum(row.status == "review" for row in rows), "Marks still flagged for review"),
        (sum(row.marks is None for row in rows), "Left blank, as missing or unreadable"),
    ):
        warnings += [f"{what}: {count}."] if count else []
    if any(s.deadline and s.deadline.deducts for s in standings.values()):
        warnings.append(
            f"Late penalties are already deducted wherever a time is known. If {form.title()} "
            "applies a penalty of its own, late work with such a time loses points twice."
        )
    if excused := sorted({row.record.student for row in rows if row.excused}):
        warnings.append(f"Excuse these in {form.title()} yourself: {listed(excused)}.")
    return Export(write_sheet(table), cautions + warnings)


def staleness(course: Course, book: Gradebook, names: list[str]) -> list[str]:
    """Return a warning for each assignment that has changed since it was graded."""
    return [_STALE.format(name) for name in names if _has_changed(course, book, name)]


def _has_changed(course: Course, book: Gradebook, name: str) -> bool:
    try:
        return not book.was_graded_by(Assignment.load(course, name))
    except CourseError:  # marks can be exported without their assignment
        return False


def _plain(row: Row) -> list[str]:
    scores = (row.auto_score, row.auto_max, row.manual_score, row.manual_max)
    return [row.record.student, row.assignment, *map(number, scores), row.status, row.note]


def _totals(row: Row) -> list[str]:
    return [number(row.penalty if row.marks else None), number(row.total)]
