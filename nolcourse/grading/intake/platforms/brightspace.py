"""Brightspace: `userid-folderid - Name - date/file`, and the export of its grades."""

import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from dateutil import parser

from nolcourse.grading.intake.files import File
from nolcourse.grading.intake.people import Member, Sender, fold
from nolcourse.grading.intake.platform import Column, Handed, Platform, Table

_FOLDER = re.compile(r"(\d+)-\d+ - (.+?) ?- ([^-]*\d{4}[^-]*?)(?: - .*)?")
_END = "End-of-Line Indicator"


class Brightspace(Platform):
    name = "brightspace"
    numbered = True

    def recognises(self, names: set[str]) -> bool:
        return any(map(_FOLDER.fullmatch, names))

    def claim(self, files: list[File]) -> Iterator[tuple[Sender, Handed]]:
        for file in files:
            if match := _FOLDER.fullmatch(file.parts[0]):
                time = _time(match[3])
                handed = Handed(file, time, "local" if time else "")
                yield Sender(self.name, match[1], match[2]), handed

    def identify(self, student: Member) -> list[str]:
        cells = [student.ids.get("org", ""), student.ids.get("username", "")]
        if not any(cells):
            cells = [student.id, ""] if student.id.isdigit() else ["", student.id]
        return cells if any(cells) else []

    def new_sheet(self, worth: dict[str, str], body: Table) -> Table:
        header = ["OrgDefinedId", "Username", *(f"{item} Points Grade" for item in worth), _END]
        table = [header, *([*row, "#"] for row in body)]
        unused = [column for column in (0, 1) if not any(row[column] for row in body)]
        return [[cell for i, cell in enumerate(row) if i not in unused] for row in table]

    def find_column(self, table: Table, body: Table, item: str, path: Path) -> Column:
        header = table[0]
        column = self._titled(header, r"(.+) Points Grade(?: <.*>)?", item, path)
        maximum = re.search(r"MaxPoints:([\d.,]+)", header[column])
        keep = [i for i, text in enumerate(header) if fold(text) in ("orgdefinedid", "username")]
        end = [header.index(_END)] if _END in header else []
        return Column(column, maximum[1] if maximum else "", [*keep, column, *end])


def _time(text: str) -> datetime | None:
    """Read a date whose time has lost its colon.

    >>> _time("Oct 10, 2025 922 PM")
    datetime.datetime(2025, 10, 10, 21, 22)
    """
    text = re.sub(r"(?i)(\d{4},?\s+\d\d?)[_.]?(\d\d)\b", r"\1:\2", text)
    try:
        return parser.parse(text, ignoretz=True)
    except (ValueError, OverflowError):
        return None
