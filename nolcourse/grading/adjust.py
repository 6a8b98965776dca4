"""`nolcourse adjust`: an extension, an excuse or a partner for one student, and taking it back."""

import re
from collections.abc import Collection
from datetime import datetime
from difflib import get_close_matches
from pathlib import Path

from nolcourse.course.errors import CourseError
from nolcourse.course.folders import Course
from nolcourse.course.settings import local_time, read_settings
from nolcourse.grading.records.adjustments import (
    Adjustment,
    Students,
    read_adjustments,
    write_adjustments,
)
from nolcourse.grading.records.deadline import Deadline
from nolcourse.grading.records.gradebook import open_gradebook
from nolcourse.grading.records.lock import records_locked
from nolcourse.grading.results.rows import number
from nolcourse.grading.results.standing import standing


def adjust(
    folder: Path,
    name: str,
    student: str,
    *,
    due: str | None = None,
    excuse: bool = False,
    partner: str | None = None,
    undo: Collection[str] = (),
) -> str:
    """Record exceptions, after taking back those in `undo`, and say what then holds.

    `undo` may hold "due", "excuse" and "partner".
    """
    course = Course.at(folder)
    course.solution(name)
    deadline = Deadline.of(read_settings(course.root), name)
    extension = "" if due is None else _extension(due, deadline, name).isoformat()
    with records_locked(course), open_gradebook(course.gradebook) as book:
        graded = book.assignments()
        students = Students(course, [r for each in graded for r in book.records(each).values()])
        everyone = read_adjustments(course)
        lines: list[str] = []
        named = {t for a in everyone if a.assignment == name for t in (a.student, a.partner) if t}
        if not (undo and student in named and len(students.find(student)) != 1):
            student = _identify(student, students, lines)
        aliases = {student} | {text for text in named if students.find(text) == [student]}
        ours = [each for each in everyone if each.assignment == name]
        own = next((each for each in ours if each.student in aliases), None)
        if own is None:
            everyone.append(own := Adjustment(name, student))
        own.due = extension or ("" if "due" in undo else own.due)
        own.excused = excuse or (own.excused and "excuse" not in undo)
        for each in ours if "partner" in undo else ():
            each.partner = "" if aliases & {each.student, each.partner} else each.partner
        if partner is not None:
            own.partner = _identify(partner, students, lines)
            if own.partner == student:
                raise CourseError(f"{student} is named twice. Give --partner another student.")
        write_adjustments(course, everyone)

        partners = {own.partner, *(each.student for each in ours if each.partner in aliases)}
        lines.append(f"{student}, {name}: {_describe(own, sorted(partners - {''}), deadline)}.")
        if name in graded and not any(record.pending for record in book.records(name).values()):
            rows = standing(course, book, name).rows
            for row in (r for r in rows if r.record.student in (student, *partners) and r.marks):
                lines.append(
                    f"{row.record.student} has {number(row.total)} of {number(row.maximum)}"
                    + (f", after a penalty of {number(row.penalty)}." if row.penalty else ".")
                )
            if due or excuse or partner or undo:
                lines.append(f"`nolcourse feedback {name}` brings the pages up to date.")
    return "\n".join(lines)


def _extension(text: str, deadline: Deadline | None, name: str) -> datetime:
    if deadline is None:
        raise CourseError(
            f"{name} has no deadline to extend. Give its week a `due` in course.toml first."
        )
    example = f'as in --due "{deadline.due.astimezone(deadline.zone):%Y-%m-%d %H:%M}"'
    if not re.fullmatch(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d.*", text := text.strip(), re.I):
        raise CourseError(f"--due is {text!r}. Give the date and the time, {example}.")
    try:
        when = local_time(datetime.fromisoformat(text.upper()), deadline.zone)
    except (ValueError, OverflowError) as error:
        cause = str(error) if "clocks" in str(error) else f"no such time. Write it {example}."
        raise CourseError(f"--due is {text!r}: {cause}") from error
    if when <= deadline.due:
        raise CourseError(
            f"{name} is due on {deadline.show(deadline.due)}, so {text} is no extension. Give a "
            "later time, or --undo due to take an extension back."
        )
    return when


def _identify(text: str, students: Students, lines: list[str]) -> str:
    """Return a student's identifier. With no roster any will do, and `lines` say so."""
    if not (text := text.strip()):
        raise CourseError("The student's identifier is empty. Give the one that exports show.")
    found = students.find(text)
    if len(found) > 1:
        raise CourseError(f"{text} could be {' or '.join(found)}. Give one of those identifiers.")
    if not found and students.roster:
        near = get_close_matches(text, [member.id for member in students.roster], n=1)
        raise CourseError(
            f"{text} is not on the roster. "
            + (f"Did you mean {near[0]}? " if near else "")
            + "To add a student, give `nolcourse grade` a new --roster."
        )
    if not found:
        lines.append(f"There is no roster and no work by {text} yet, so check the spelling.")
    return found[0] if found else text


def _describe(own: Adjustment, partners: list[str], deadline: Deadline | None) -> str:
    facts = ["excused"] * own.excused + [f"works with {' and '.join(partners)}"] * bool(partners)
    if own.due:
        when = datetime.fromisoformat(own.due)
        facts.insert(0, f"extension to {deadline.show(when) if deadline else when}")
    return "; ".join(facts) or "no exception"
