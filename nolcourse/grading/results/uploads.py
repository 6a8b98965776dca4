"""The tables that Canvas, Moodle and Brightspace import: made afresh, or their own filled in."""

import re
from collections import Counter
from pathlib import Path

from nolcourse.course.errors import CourseError
from nolcourse.course.sheet import Sheet, read_sheet
from nolcourse.grading.intake.matching import NUMBERED, Matcher
from nolcourse.grading.intake.roster import Member, fold, members_of
from nolcourse.grading.records.record import Record
from nolcourse.grading.results.rows import Row, number

Table = list[list[str]]

_CANVAS = ["Student", "ID", "SIS User ID", "SIS Login ID", "Section"]
_SHARED_IDS = ("sis", "org", "username", "email")  # these mean the same on every platform
_END = "End-of-Line Indicator"


def build(form: str, items: dict[str, list[Row]]) -> tuple[Table, list[str]]:
    """Return a table made from the records alone, with a column for each item, and warnings."""
    people = {row.key: row.record for rows in items.values() for row in rows}
    totals = [{row.key: number(row.total) for row in rows} for rows in items.values()]
    worth = [number(rows[0].auto_max + rows[0].manual_max) for rows in items.values()]
    known = {key: ids for key, record in people.items() if (ids := _identify(form, record))}
    lost = [
        people[key].student
        for key in people
        if key not in known and any(t.get(key) for t in totals)
    ]
    if not known:
        raise CourseError(
            f"The records hold no identifier that {form.title()} knows. Download its "
            f"{'grading worksheet' if form == 'moodle' else 'gradebook'}, for --worksheet."
        )
    body = [[*ids, *(total.get(key, "") for total in totals)] for key, ids in known.items()]
    if form == "canvas":
        table = [[*_CANVAS, *items], ["Points Possible", "", "", "", "", *worth], *body]
    elif form == "moodle":
        header = ["Identifier", "Full name", "Grade", "Maximum Grade", "Last modified (grade)"]
        table = [header, *([*row, worth[0], "-"] for row in body)]
    else:
        header = ["OrgDefinedId", "Username", *(f"{item} Points Grade" for item in items), _END]
        table = [header, *([*row, "#"] for row in body)]
        unused = [column for column in (0, 1) if not any(row[column] for row in body)]
        table = [[cell for i, cell in enumerate(row) if i not in unused] for row in table]
    return table, _left_out(lost, f"{form.title()}'s identifier is not known (try --worksheet)")


def _identify(form: str, record: Record) -> list[str]:
    """Return the cells by which a platform finds a student, or none if they are not known."""
    ids, own = record.ids, _own_id(record)
    if form == "moodle":
        return [f"Participant {ids['moodle']}", record.name] if "moodle" in ids else []
    if form == "canvas":
        cells = [ids.get(kind, "") for kind in ("canvas", "sis", "username")]
        cells = cells if any(cells) else ["", own, ""]
        return [record.name or record.student, *cells, ids.get("section", "")] if any(cells) else []
    cells = [ids.get("org", ""), ids.get("username", "")]
    if not any(cells):
        cells = [own, ""] if own.isdigit() else ["", own]
    return cells if any(cells) else []


def fill(
    form: str, path: Path, encoding: str | None, item: str, rows: list[Row]
) -> tuple[Table, list[str]]:
    """Return the platform's own sheet with the marks in it, and warnings."""
    sheet = read_sheet(path, encoding)
    members = members_of(sheet, path)
    lines = dict(sheet.rows)
    width = max(map(len, lines.values()))
    for cells in lines.values():
        cells += [""] * (width - len(cells))
    header = next(cells for cells in lines.values() if sum(map(bool, cells)) > 1)
    if form == "moodle":
        column = _moodle_column(header, [lines[member.line] for member in members], path)
        stated, keep = lines[members[0].line][column + 1], list(range(width))
    else:
        column, stated, keep = _item_column(form, sheet, header, item, path)
    warnings, ours = [], rows[0].auto_max + rows[0].manual_max
    theirs = _value(stated) or ours
    if abs(theirs - ours) > 1e-9 and ours:
        warnings.append(f"Marks out of {number(ours)} were scaled to the sheet's {number(theirs)}.")
    marked = [row for row in rows if row.total is not None]
    places = _places(form, members, rows)
    for row in marked:
        if row.key in places and row.total is not None:
            mark = number(round(row.total * theirs / ours, 2) if warnings else row.total)
            lines[places[row.key].line][column] = mark.replace(".", ",") if "," in stated else mark
    lost = [row.record.student for row in marked if row.key not in places]
    if marked and len(lost) == len(marked):
        raise CourseError(f"No student in {path} has a mark. Is it this class's sheet?")
    table = [[cells[i] for i in keep] for cells in lines.values()]
    start = list(lines.values()).index(header)
    return table[start:], warnings + _left_out(lost, f"no single row of {path.name} is theirs")


def _places(form: str, members: list[Member], rows: list[Row]) -> dict[str, Member]:
    """Return the line of the sheet for each student who has one, and has it alone.

    A name counts only where no identifier does, so that no mark goes to a namesake.
    """
    matcher, marked = Matcher(members), {row.key for row in rows if row.marks}
    by_id: dict[str, list[Member]] = {}
    by_name: dict[str, list[Member]] = {}
    for row in rows:
        record = row.record
        from_moodle = record.sender and record.sender.platform == "moodle"
        if (form == "canvas" and form in record.ids) or (form == "moodle" and from_moodle):
            by_id[row.key] = [m for m in members if m.ids.get(form) == record.ids[form]]
            continue
        ids = filter(None, [_own_id(record), *map(record.ids.get, _SHARED_IDS)])
        tries = [matcher.by_id(identifier) for identifier in ids]
        if found := next((each for each in tries if len(each) == 1), []):
            by_id[row.key] = found
        elif not record.identity.startswith("ambiguous"):
            named = matcher.by_name(record.name or record.student)
            by_name[row.key] = [member for member in named if not _differ(record, member)]
    # Someone who handed nothing in does not stand in the way of an identifier.
    claims = Counter(m for key, found in by_id.items() if key in marked for m in found)
    places = {key: f[0] for key, f in by_id.items() if len(f) == 1 and claims[f[0]] <= 1}
    claims = Counter(m for found in (by_id | by_name).values() for m in found)
    return places | {key: f[0] for key, f in by_name.items() if len(f) == 1 and claims[f[0]] == 1}


def _differ(record: Record, member: Member) -> bool:
    """Return whether the two have identifiers of one kind, which were found not to match."""
    return any(kind in record.ids and kind in member.ids for kind in ("sis", "org", "username"))


def _own_id(record: Record) -> str:
    """Return the student's identifier, unless it is a mere name or a platform's own number."""
    return "" if record.ids and record.ids.keys() <= set(NUMBERED) else record.student


def _moodle_column(header: list[str], body: Table, path: Path) -> int:
    """Find the grade in any language: it stands just before the maximum, which all rows share."""
    for column in reversed(range(2, len(header) - 1)):
        maxima = {row[column + 1] for row in body}
        grades = all(not row[column] or _value(row[column]) is not None for row in body)
        if len(maxima) == 1 and _value(maxima.pop()) and grades:
            return column
    if "Grade" in header[:-1]:
        return header.index("Grade")
    raise CourseError(
        f"{path} has no column of grades beside one of maximum grades. In the Moodle assignment, "
        "set the grade's type to Point and choose Download grading worksheet."
    )


def _item_column(
    form: str, sheet: Sheet, header: list[str], item: str, path: Path
) -> tuple[int, str, list[int]]:
    """Return the item's column, its maximum as the sheet states it, and the columns to upload."""
    pattern = r"(.+) \(\d+\)" if form == "canvas" else r"(.+) Points Grade(?: <.*>)?"
    titles = {i: m[1] for i, heading in enumerate(header) if (m := re.fullmatch(pattern, heading))}
    found = [i for i in titles if fold(item) in (fold(titles[i]), fold(header[i]))]
    found = found or [i for i in titles if re.search(rf"(?i)\b{re.escape(item)}\b", titles[i])]
    if len(found) != 1:
        choices = (
            ", ".join(map(repr, titles.values())) or f"none: is it an export from {form.title()}?"
        )
        raise CourseError(
            f"{path} has no single column for {item!r}. Name one with --item; it has {choices}"
        )
    (column,) = found
    if form == "canvas":
        possible = [row for _, row in sheet.rows if fold(row[0]) == "pointspossible"]
        people = range(header.index("Section") + 1 if "Section" in header else min(titles))
        return column, possible[0][column] if possible else "", [*people, column]
    maximum = re.search(r"MaxPoints:([\d.,]+)", header[column])
    keep = [i for i, h in enumerate(header) if fold(h) in ("orgdefinedid", "username")]
    end = [header.index(_END)] if _END in header else []
    return column, maximum[1] if maximum else "", [*keep, column, *end]


def _value(text: str) -> float | None:
    return float(text.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d+)?", text) else None


def _left_out(students: list[str], why: str) -> list[str]:
    return [f"Left out, since {why}: {', '.join(students)}."] if students else []
