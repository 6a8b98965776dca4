"""Brightspace: `userid-folderid - Name - date/file`, and the export of its grades."""

import re
from collections.abc import Iterator
from pathlib import Path

from nolcourse.grading.intake.dates import read_dates
from nolcourse.grading.intake.files import File
from nolcourse.grading.intake.people import Member, Sender, fold
from nolcourse.grading.intake.platform import Column, Handed, Platform, Table

_FOLDER = re.compile(r"((\d+)-\d+ - (.+?) ?- ((?:(?!- ).)*\d{4}.*?))(?: - .*)?")
_END = "End-of-Line Indicator"


class Brightspace(Platform):
    name = "brightspace"
    upload = "the assignment's submissions > Add Feedback Files"
    prefix = r"\d+-\d+ - .*\d{4}.*? - "
    numbered = True

    def recognises(self, names: set[str]) -> bool:
        return any(map(_FOLDER.fullmatch, names))

    def claim(self, files: list[File]) -> Iterator[tuple[Sender, Handed]]:
        found = {file: m for file in files if (m := _FOLDER.fullmatch(file.parts[0]))}
        times = read_dates(match[4] for match in found.values())
        for file, match in found.items():
            handed = Handed.at(file, times.get(match[4]), "local", match[4])
            yield Sender(self.name, match[2], match[3]), handed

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
        return Column(column, maximum[1] if maximum else "", [*keep, column, *end], [])

    def returned(self, sender: Sender, file: str, name: str, page: str) -> tuple[str, bytes] | None:
        match = _FOLDER.fullmatch(file.partition("/")[0])
        return (f"{match[1]}/{name}", page.encode()) if match else None
