"""The tables that platforms import: made afresh, or their own filled in."""

from collections import Counter
from pathlib import Path

from nolcourse.course.errors import CourseError
from nolcourse.course.sheet import Verbatim
from nolcourse.grading.intake.matching import Matcher
from nolcourse.grading.intake.people import LABELS, Member, words_of
from nolcourse.grading.intake.platform import Table, value
from nolcourse.grading.intake.platforms import NUMBERED, PLATFORMS
from nolcourse.grading.intake.roster import header_of, members_of, read_class
from nolcourse.grading.records.record import Record
from nolcourse.grading.results.rows import Row, number

_SHARED_IDS = ("sis", "org", "username", "blackboard", "email")  # the same on every platform


def build(form: str, items: dict[str, list[Row]]) -> tuple[Table, list[str]]:
    """Return a table made from the records alone, with a column for each item, and warnings."""
    platform = PLATFORMS[form]
    people = {row.key: row.record for rows in items.values() for row in rows}
    totals = [{row.key: number(row.total) for row in rows} for rows in items.values()]
    worth = {item: number(rows[0].maximum) for item, rows in items.items()}
    known = {
        key: cells
        for key, record in people.items()
        if (cells := platform.identify(Member(_own_id(record), record.name, record.ids)))
    }
    lost = [
        people[key].student
        for key in people
        if key not in known and any(t.get(key) for t in totals)
    ]
    if not known:
        raise CourseError(
            f"The records hold no identifier that {form.title()} knows. Download its "
            f"{platform.sheet}, for --worksheet."
        )
    body = [[*ids, *(total.get(key, "") for total in totals)] for key, ids in known.items()]
    why = f"{form.title()}'s identifier is not known (try --worksheet)"
    warnings = _left_out(lost, why)
    borrowed = [
        record.student
        for key, record in people.items()
        if key in known and any(t.get(key) for t in totals) and not _sent_by(record, form)
    ]
    if borrowed and not platform.lasting:
        warnings.append(
            f"{form.title()} numbers students anew for each assignment, and skips a number from "
            f"another. Give --worksheet unless the roster was this one's: {', '.join(borrowed)}."
        )
    return platform.new_sheet(worth, body), warnings


def fill(
    form: str, path: Path, encoding: str | None, item: str, rows: list[Row]
) -> tuple[Table, list[str]]:
    """Return the platform's own sheet with the marks in it, and warnings."""
    sheet = read_class(path, encoding)
    members = members_of(sheet, path)
    lines = dict(sheet.rows)
    width = max(map(len, lines.values()))
    for cells in lines.values():
        cells += [""] * (width - len(cells))
    table = list(lines.values())[header_of(sheet)[0] :]
    column = PLATFORMS[form].find_column(table, [lines[m.line] for m in members], item, path)
    warnings, ours = [], rows[0].maximum
    theirs = value(column.maximum) or ours
    if abs(theirs - ours) > 1e-9 and ours:
        warnings.append(f"Marks out of {number(ours)} were scaled to the sheet's {number(theirs)}.")
    marked = [row for row in rows if row.total is not None]
    places = _places(form, members, rows)
    texts = {n: [*sheet.raw[n], *[""] * width] for n in list(lines)[-len(table) :]}
    excused = []
    for row in marked:
        mark = number(round((row.total or 0) * theirs / ours, 2) if warnings else row.total)
        mark = mark.replace(".", ",") if "," in column.maximum else mark
        for member in places.get(row.key, ()):
            if lines[member.line][column.index] == column.excused != "":
                excused.append(row.record.student)
            else:
                texts[member.line][column.index] = mark
    lost = [row.record.student for row in marked if row.key not in places]
    if marked and len(lost) == len(marked):
        raise CourseError(f"No student in {path} has a mark. Is it this class's sheet?")
    # Whatever the platform reads back must be as it was, or it would count as a change.
    table = [
        [cells[i] if i in column.shown else Verbatim(cells[i]) for i in column.keep]
        for cells in texts.values()
    ]
    warnings += _left_out(excused, "the sheet has them as excused")
    return table, warnings + _left_out(lost, f"no single row of {path.name} is theirs")


def _places(form: str, members: list[Member], rows: list[Row]) -> dict[str, list[Member]]:
    """Return the line of the sheet for each student who has it alone, or those of a group.

    A name counts only where no identifier does, so that no mark goes to a namesake.
    """
    matcher, marked = Matcher(members), {row.key for row in rows if row.marks}
    numbers = {kind for member in members for kind in member.ids}
    by_id: dict[str, list[Member]] = {}
    by_name: dict[str, list[Member]] = {}
    groups: dict[str, list[Member]] = {}
    for row in rows:
        record, sender = row.record, row.record.sender
        if sender and sender.platform == form and not record.ids.keys() - {form}:
            # Without a roster, only now can a group's number be told from a student's.
            match = matcher.match([sender])[sender]
            if match.partners or not match.personal:
                groups[row.key] = [m for m in (match.student, *match.partners) if m.line]
                continue
            if match.doubt and not PLATFORMS[form].lasting:
                continue
        numbered = [m for m in members if m.ids.get(form, "") == record.ids.get(form)]
        is_ours = PLATFORMS[form].lasting or _sent_by(record, form)
        if form in NUMBERED and form in record.ids and is_ours and form in numbers:
            by_id[row.key] = numbered
            continue
        # The sheet's own number may equal an identifier of another kind, or last week's number.
        tries = [
            [m for m in matcher.by_id(text) if m.id != m.ids.get(form) or _alike(record, m)]
            for text in filter(None, [_own_id(record), *map(record.ids.get, _SHARED_IDS)])
        ]
        tries.append([member for member in numbered if _alike(record, member)])
        if found := next((each for each in tries if len(each) == 1), []):
            by_id[row.key] = found
        elif not record.identity.startswith("ambiguous"):
            named = matcher.by_name(record.name or record.student)
            by_name[row.key] = [member for member in named if not _differ(record, member)]
    # Someone who handed nothing in does not stand in the way of an identifier.
    claims = Counter(m for key, found in by_id.items() if key in marked for m in found)
    places = {key: f for key, f in by_id.items() if len(f) == 1 and claims[f[0]] <= 1}
    claims = Counter(m for found in (by_id | by_name).values() for m in found)
    places |= {key: f for key, f in by_name.items() if len(f) == 1 and claims[f[0]] == 1}
    taken = {found[0] for key, found in places.items() if key in marked}
    return places | {key: f for key, f in groups.items() if f and not taken & set(f)}


def _sent_by(record: Record, form: str) -> bool:
    """Return whether a student's number on the platform is the one in the download."""
    return bool(record.sender and record.sender.id == record.ids.get(form))


def _alike(record: Record, member: Member) -> bool:
    """Return whether the two names could be one student's."""
    ours, theirs = words_of(record.name), words_of(member.name)
    return ours <= theirs or theirs <= ours


def _differ(record: Record, member: Member) -> bool:
    """Return whether the two have identifiers of one kind, which were found not to match."""
    return any(kind in record.ids and kind in member.ids for kind in ("sis", "org", "username"))


def _own_id(record: Record) -> str:
    """Return the student's identifier, unless it is a mere name or a platform's own number."""
    kinds = record.ids.keys() - set(LABELS)
    return "" if kinds and kinds <= NUMBERED else record.student


def _left_out(students: list[str], why: str) -> list[str]:
    return [f"Left out, since {why}: {', '.join(students)}."] if students else []
