"""Canvas: `lastfirst[_LATE]_userid_attachmentid_file`, and the export of its gradebook."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from nolcourse.grading.intake.files import File
from nolcourse.grading.intake.people import Member, Sender, fold
from nolcourse.grading.intake.platform import Column, Handed, Platform, Table

_FILE = re.compile(r"([^_]*|[^_\d]+(?:_[^_\d]+)*?)_((?i:late)_)?(\d+)_(\d{1,18})_.+")
_PEOPLE = ["Student", "ID", "SIS User ID", "SIS Login ID", "Section"]


class Canvas(Platform):
    name = "canvas"
    numbered = True
    full_names = False

    def recognises(self, names: set[str]) -> bool:
        found = [match for name in names if (match := _FILE.fullmatch(name))]
        is_zip = any(match[0].lower().endswith(".zip") for match in found)
        return len({match[3] for match in found}) > 1 or is_zip

    def claim(self, files: list[File]) -> Iterator[tuple[Sender, Handed]]:
        found = {file: m for file in files if (m := _FILE.fullmatch(file.parts[0]))}
        # A date in a name, shared by students, is no user id.
        owners = Counter(user for user, _ in {(m[3], m[1].casefold()) for m in found.values()})
        for file, match in found.items():
            is_upload = len(file.parts) == 1 or match[0].lower().endswith(".zip")
            if is_upload and owners[match[3]] == 1:
                handed = Handed(file, sequence=int(match[4]), late=bool(match[2]))
                yield Sender(self.name, match[3], match[1]), handed

    def roster_columns(self, headings: list[str], body: Table) -> dict[str, int]:
        is_ours = "sisloginid" in headings or headings[:3] == ["student", "id", "section"]
        return {"canvas": headings.index("id")} if is_ours and "id" in headings else {}

    def identify(self, student: Member) -> list[str]:
        cells = [student.ids.get(kind, "") for kind in ("canvas", "sis", "username")]
        cells = cells if any(cells) else ["", student.id, ""]
        section = student.ids.get("section", "")
        return [student.name or student.id or cells[0], *cells, section] if any(cells) else []

    def new_sheet(self, worth: dict[str, str], body: Table) -> Table:
        return [[*_PEOPLE, *worth], ["Points Possible", "", "", "", "", *worth.values()], *body]

    def find_column(self, table: Table, body: Table, item: str, path: Path) -> Column:
        header, pattern = table[0], r"(.+) \(\d+\)"
        column = self._titled(header, pattern, item, path)
        first = next(i for i, heading in enumerate(header) if re.fullmatch(pattern, heading))
        people = range(header.index("Section") + 1 if "Section" in header else first)
        possible = [row[column] for row in table if fold(row[0]) == "pointspossible"]
        return Column(column, possible[0] if possible else "", [*people, column])
