"""The term: each student's percentage over the assignments, and the page of the whole class."""

import statistics
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import combinations, takewhile
from pathlib import Path

from nolcourse.course.atomic import write_atomically
from nolcourse.course.errors import CourseError
from nolcourse.course.folders import Course
from nolcourse.course.settings import Settings, read_settings
from nolcourse.course.sheet import write_sheet
from nolcourse.grading.records.adjustments import Students
from nolcourse.grading.records.gradebook import open_gradebook
from nolcourse.grading.records.lock import records_locked
from nolcourse.grading.records.record import Record
from nolcourse.grading.results.export import Export, staleness
from nolcourse.grading.results.pages import render
from nolcourse.grading.results.report import histogram
from nolcourse.grading.results.rows import Row, listed, number
from nolcourse.grading.results.standing import Standing, standing


@dataclass(frozen=True)
class Line:
    """One student's term. `rows` has each graded assignment, in the course's order."""

    student: str
    name: str
    rows: dict[str, Row]
    dropped: frozenset[str]
    percent: float | None  # None if nothing counts

    @property
    def silence(self) -> int:
        """How many assignments in a row, up to the last, have brought nothing from the student."""
        owed = [
            row for row in self.rows.values() if row.status != "missing" or not _is_let_off(row)
        ]
        return len(list(takewhile(lambda row: row.status == "missing", reversed(owed))))


def _is_let_off(row: Row) -> bool:
    """Tell whether a student is excused, or has an extension that has not run out."""
    return row.excused or bool(row.timing and row.due and row.due > datetime.now(UTC))


def weigh(
    percents: dict[str, float], weights: dict[str, float], drop: int
) -> tuple[float | None, frozenset[str]]:
    """Return the weighted mean, and the assignments that were dropped from it. One always stays.

    Those go whose loss helps most. With unequal weights they need not be the lowest, for then a
    better mark could give a worse term.

    >>> weigh({"a": 50, "b": 100, "c": 60}, {"a": 1, "b": 1, "c": 2}, drop=1)
    (75.0, frozenset({'c'}))
    """
    names = sorted((name for name in percents if weights[name] > 0), key=percents.__getitem__)
    if not names:
        return None, frozenset()

    def mean(dropped: tuple[str, ...]) -> float:
        kept = [name for name in names if name not in dropped]
        return statistics.fmean([percents[name] for name in kept], [weights[name] for name in kept])

    dropped = max(combinations(names, min(drop, len(names) - 1)), key=mean)
    return mean(dropped), frozenset(dropped)


def export_term(folder: Path) -> Export:
    """Return a row for each student, and write the page `records/reports/term.html`."""
    course = Course.at(folder)
    settings = read_settings(course.root)
    with records_locked(course), open_gradebook(course.gradebook) as book:
        graded = book.assignments()
        weights = {week.homework: week.weight for week in settings.weeks if week.homework}
        weights = weights or dict.fromkeys(graded, 1.0)
        standings = {name: standing(course, book, name) for name in weights if name in graded}
        if not standings:
            raise CourseError(
                "Nothing of the term has been graded. Run `nolcourse grade HW SUBMISSIONS` first."
            )
        roster = {member.id: member.name for member in Students(course, []).roster}
        lines = _lines(standings, roster, weights, settings.drop_lowest)
        warnings = staleness(course, book, list(standings))
        for names, text in (
            ([n for n in weights if n not in graded], "Not graded yet, and so left out for all"),
            ([n for n in graded if n not in weights], "Graded, but in no week and so left out"),
        ):
            warnings += [f"{text}: {', '.join(names)}."] if names else []
        warnings += _unfinished(standings, lines) + _strangers(standings, lines, roster)
        page = course.records / "reports" / "term.html"
        write_atomically(page, _page(settings, weights, list(standings), lines, warnings))
    table = [["student", *weights, "percent"]]
    for line in lines:
        cells = [_cell(line.rows.get(name)) for name in weights]
        table.append([line.student, *cells, _rounded(line.percent)])
    return Export(write_sheet(table), warnings, page)


def _lines(
    standings: dict[str, Standing], roster: dict[str, str], weights: dict[str, float], drop: int
) -> list[Line]:
    """Return everyone on the roster or with work. To be absent from a list is to be missing."""
    found = {n: {row.record.student: row for row in each.rows} for n, each in standings.items()}
    names = {
        student: row.record.name
        for rows in found.values()
        for student, row in rows.items()
        if not roster or row.status != "missing"
    }
    lines = []
    for student, name in sorted((names | roster).items(), key=lambda item: item[0].casefold()):
        rows, record = {}, Record(student, name)
        for assignment, each in standings.items():
            like, due = each.rows[0], each.deadline.due if each.deadline else None
            absent = Row(assignment, record.key, record, None, like.tests, like.manual, due=due)
            rows[assignment] = found[assignment].get(student, absent)
        percents = {n: row.percent for n, row in rows.items() if row.maximum and not row.excused}
        percent, dropped = weigh(percents, weights, drop)
        lines.append(Line(student, name, rows, dropped, percent))
    return lines


def _unfinished(standings: dict[str, Standing], lines: list[Line]) -> list[str]:
    warnings, now = [], datetime.now(UTC)
    for name, each in standings.items():
        rows = [line.rows[name] for line in lines if not line.rows[name].excused]
        awaited = [row for row in rows if row.status == "missing" and row.due and row.due > now]
        for text, which in (
            ("a written answer is not marked, and counts 0", [r for r in rows if r.unmarked]),
            ("still flagged for review", [r for r in rows if r.status == "review"]),
            ("unreadable work counts 0", [r for r in rows if r.status == "unreadable"]),
            ("missing work counts 0, though it is not yet due", awaited),
            ("a mark is above its cell's maximum", [r for r in rows if r.excess]),
        ):
            students = [row.record.student for row in which]
            warnings += [f"{name}: {text}: {listed(students)}."] if students else []
        warnings += each.warnings
    if empty := [line.student for line in lines if line.percent is None]:
        warnings.append(f"No percentage, as nothing is left to count: {listed(empty)}.")
    return warnings


def _strangers(
    standings: dict[str, Standing], lines: list[Line], roster: dict[str, str]
) -> list[str]:
    """Warn of those who may be one student under two names, or may have joined or left."""
    if roster:
        odd = [line.student for line in lines if line.student not in roster]
        text = "Not on the roster; if this is another name of someone who is, grade that work again"
    else:
        everywhere = set.intersection(
            *({row.record.student for row in each.rows} for each in standings.values())
        )
        odd = [line.student for line in lines if line.student not in everywhere]
        text = "There is no roster, and these are in only some assignments; the others count 0"
    return [f"{text}: {listed(odd)}."] if odd else []


def _cell(row: Row | None) -> str:
    return "" if row is None else "excused" if row.excused else _rounded(row.percent)


def _rounded(percent: float | None) -> str:
    """Round to two places, a half upwards.

    >>> _rounded(100 * 15.75 / 24), _rounded(None)
    ('65.63', '')
    """
    return number(None if percent is None else round(percent + 1e-9, 2))


def _page(
    settings: Settings,
    weights: dict[str, float],
    graded: list[str],
    lines: list[Line],
    warnings: list[str],
) -> str:
    percents = [line.percent for line in lines if line.percent is not None]
    weeks = []
    for name in weights:
        owed = [line.rows[name] for line in lines if name in graded and not line.rows[name].excused]
        marked = [row.percent for row in owed if row.marks]
        weeks.append(
            {
                "name": name,
                "week": settings.week_of(name),
                "owed": len(owed),
                "came": sum(row.status != "missing" for row in owed),
                "penalised": sum(row.penalty > 0 for row in owed),
                "mean": statistics.fmean(marked) if marked else None,
            }
        )
    return render(
        "term.html",
        title=settings.title or "The term",
        weights=weights,
        graded=graded,
        weeks=weeks,
        lines=lines,
        stopped=sorted((line for line in lines if line.silence > 1), key=lambda s: -s.silence),
        warnings=warnings,
        median=statistics.median(percents) if percents else None,
        bars=histogram(percents, 100),
        rounded=_rounded,
    )
