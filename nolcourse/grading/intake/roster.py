"""The class list, from a spreadsheet or from a platform's own export."""

import re
from collections.abc import Collection
from pathlib import Path

from nolcourse.course.errors import CourseError
from nolcourse.course.sheet import Sheet, read_sheet, write_sheet
from nolcourse.grading.intake.people import Member, fold
from nolcourse.grading.intake.platforms import PLATFORMS

# What a column holds, and its headings once folded. The first identifier present names the student.
_IDENTIFIERS = {
    "id": "studentid id studentnumber studentno matriculationnumber matrikelnummer userid",
    "sis": "sisuserid idnumber",
    "org": "orgdefinedid",
    "username": "username user login loginid sisloginid netid",
    "canvas": "canvasid canvasuserid",
    "brightspace": "brightspaceid",
    "email": "email emailaddress mail",
    "moodle": "moodleid participant participantid",
    "identifier": "identifier",
}
_NAMES = {
    "name": "name fullname studentname",
    "first": "firstname first givenname givennames forename",
    "last": "lastname last surname familyname",
    "student": "student",
    "section": "section",
}
_HEADINGS = {word: key for key, words in (_IDENTIFIERS | _NAMES).items() for word in words.split()}
_PARTICIPANT = re.compile(r"[^\d]+?\s*(\d+)")
_NOT_STUDENTS = ("pointspossible", "studenttest")  # rows that Canvas adds


def read_roster(
    path: Path, encoding: str | None = None, names: Collection[str] = ()
) -> tuple[list[Member], str]:
    """Return the students, and the code page that was assumed, if one was.

    `names` are those in the download: they show which code page spells them right.
    """
    words = {word for name in names for word in name.split() if not word.isascii()}
    sheet = read_sheet(path, encoding, lambda text: sum(word in text for word in words))
    return members_of(sheet, path), sheet.code_page


def members_of(sheet: Sheet, path: Path) -> list[Member]:
    """Return the students in a table that was read from `path`."""
    start, columns = _header(sheet, path)
    members: dict[str, Member] = {}
    for line, row in sheet.rows[start + 1 :]:
        cells = {key: _plain(row[i]) for key, i in columns.items() if i < len(row) and row[i]}
        if row == sheet.rows[start][1] or fold(cells.get("student", "")) in _NOT_STUDENTS:
            continue
        member = _member(cells, columns, line)
        where = f"Line {line} of {path}"
        if not member.id and member.name:
            raise CourseError(
                f"{where} has no identifier for {member.name}. Add one, or delete it."
            )
        if re.fullmatch(r"\d[.,]\d+E\+\d+", member.id):
            raise CourseError(
                f"{where} has the identifier {member.id}, which a spreadsheet has rounded. "
                "Format that column as text, and paste the identifiers in again."
            )
        is_remark = len(columns) > 1 and sum(map(bool, row)) == 1 and " " in member.id
        if not fold(member.id) or (is_remark and member.id != member.name):
            continue
        if members.setdefault(member.id, member) != member:
            raise CourseError(
                f"{where} gives {member.id} to {member.name}, and line {members[member.id].line} "
                f"to {members[member.id].name}. Give each student an identifier of their own."
            )
    if not members:
        raise CourseError(f"{path} lists no students. Put one on each line below the headings.")
    return list(members.values())


def roster_text(members: list[Member]) -> str:
    """Return a roster as CSV that `read_roster` reads back."""
    kinds = [
        k for k in (*_IDENTIFIERS, "section") if k != "id" and any(k in m.ids for m in members)
    ]
    headings = [(_IDENTIFIERS | _NAMES)[kind].split()[0] for kind in kinds]
    rows = [[m.id, m.name, *(m.ids.get(kind, "") for kind in kinds)] for m in members]
    return write_sheet([["id", "name", *headings], *rows])


def _header(sheet: Sheet, path: Path) -> tuple[int, dict[str, int]]:
    best: tuple[int, dict[str, int]] = (0, {})
    for index, (_, row) in enumerate(sheet.rows[:20]):
        columns: dict[str, int] = {}
        headings = [fold(cell) for cell in row]
        for word, key in _HEADINGS.items():
            if word in headings:
                columns.setdefault(key, headings.index(word))
        if len(columns) > len(best[1]):
            best = (index, columns)
    start, columns = best
    body = [row for _, row in sheet.rows[start + 1 :]]
    headings = [fold(cell) for cell in sheet.rows[start][1]] if sheet.rows else []
    for platform in PLATFORMS.values():
        own = platform.roster_columns(headings, body)
        columns = {key: i for key, i in columns.items() if i not in own.values()} | own
    if not columns.keys() - {"section"}:
        raise CourseError(
            f"{path} has no row of headings that names the students. Head one column `id` and, "
            "if you have names, another `name`."
        )
    return start, columns


def _member(cells: dict[str, str], columns: Collection[str], line: int) -> Member:
    parts = [cells.get("first", ""), cells.get("last", "")]
    if "first" in columns and "last" not in columns:
        parts[1] = cells.pop("name", "")
    name = cells.get("name") or " ".join(filter(None, parts))
    ids = {key: cells[key] for key in (*_IDENTIFIERS, "section") if cells.get(key)}
    has_ids = any(key in columns for key in _IDENTIFIERS if key != "email")
    if "student" in cells:
        if name or not has_ids:
            ids.setdefault("id", cells["student"])
        else:
            name = cells["student"]
    if "identifier" in ids and "id" not in columns and "moodle" not in columns:
        ids["id"] = ids.pop("identifier")
    if match := _PARTICIPANT.fullmatch(ids.get("moodle", "")):
        ids["moodle"] = match[1]
    identifier = next((ids[key] for key in _IDENTIFIERS if key in ids), "")
    if not identifier and not has_ids:
        identifier = name
    return Member(identifier, " ".join(name.split()), ids, line)


def _plain(cell: str) -> str:
    """Remove what programs put round an identifier to keep it text.

    >>> [_plain(cell) for cell in ('="007"', "'007", "#007")]
    ['007', '007', '007']
    """
    return re.sub(r"""^="(.*)"$|^#|^'(?=[\d=+@-])|[\u200b\ufeff]""", r"\1", cell).strip()
