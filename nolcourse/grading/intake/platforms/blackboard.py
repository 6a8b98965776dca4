"""Blackboard: `assignment_username_attempt_datetime_file`, and the Grade Centre's download."""

import os
import re
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from nolcourse.course.errors import CourseError
from nolcourse.grading.intake.files import File
from nolcourse.grading.intake.people import Member, Sender
from nolcourse.grading.intake.platform import Column, Columns, Handed, Platform, Table

_FILE = re.compile(r"(.+?)_[^\W\d_][^_]*_(\d{4}(?:-\d\d){5})(?:_.*|\.txt)?")
_ITEM = r"(.+?)(?: \[[^\[]*\])? ?\|\d+"
_NOT_POINTS = re.compile("(?i)p(er|o?u?r|ro)[cz]ent|let[tr]|buchstabe|complet")


class Blackboard(Platform):
    name = "blackboard"
    sheet = "Grade Centre"
    prefix = r".*_\d{4}(-\d\d){5}_"
    vouches = True

    def recognises(self, names: set[str]) -> bool:
        return bool(_attempts(names))

    def claim(self, files: list[File]) -> Iterator[tuple[Sender, Handed]]:
        attempts = _attempts({file.parts[0] for file in files})
        found = {file: attempts[file.parts[0]] for file in files if file.parts[0] in attempts}
        senders = self._senders(found)
        for file, match in found.items():
            yield senders[match[1]], Handed.at(file, _time(match[2]), "local", match[2])

    def roster_columns(self, header: list[str], body: Table, known: Columns) -> Columns:
        # Where its headings are not understood, its first columns are always these.
        own = {"last": 0, "first": 1, "username": 2}
        items = [i for i, heading in enumerate(header) if re.fullmatch(_ITEM, heading)]
        is_moved = any(known.get(key, i) != i for key, i in own.items()) or known.get("id", 3) < 3
        return own if items and items[0] > 3 and not is_moved else {}

    def identify(self, student: Member) -> list[str]:
        username = student.ids.get(self.name) or student.ids.get("username") or student.id
        return [username] if username else []

    def new_sheet(self, worth: dict[str, str], body: Table) -> Table:
        return [["Username", *worth], *body]

    def find_column(self, table: Table, body: Table, item: str, path: Path) -> Column:
        header = table[0]
        column = self._titled(header, _ITEM, item, path)
        stated = re.search(r"\[[^\[\d]*([\d.,]*\d) *([^\[]*)\] ?\|\d+$", header[column])
        if stated and _NOT_POINTS.match(stated[2]):
            raise CourseError(
                f"The column {header[column]!r} of {path} does not take points. In Blackboard, "
                "set its primary display to Score, and download it again."
            )
        people = [i for i, text in enumerate(header) if not re.fullmatch(_ITEM, text)]
        if people[:3] == [0, 1, 2]:  # columns after the marks would be read back as comments
            people = [i for place, i in enumerate(people) if place == i]
        return Column(column, stated[1] if stated else "", [*people, column], people[:2])

    def _senders(self, found: dict[File, re.Match[str]]) -> dict[str, Sender]:
        """Split each `assignment_username`, either part of which may hold underscores."""
        heads, senders = [match[1] for match in found.values()], {}
        for file, match in found.items():
            line = re.match(r"[^:\n]+: *(.*) \((.+)\)\s*$", file.text.partition("\n")[0])
            is_receipt = file.name.endswith(f"_{match[2]}.txt")
            if line and is_receipt and match[1].endswith(f"_{line[2]}"):
                senders[match[1]] = Sender(self.name, line[2], line[1])
        titles = [head.removesuffix(sender.id) for head, sender in senders.items()]
        title = titles[0] if titles else os.path.commonprefix(heads)  # noqa: RUF071
        title = title[: title.rfind("_") + 1]
        return {head: Sender(self.name, head.removeprefix(title)) for head in heads} | senders


def _attempts(names: set[str]) -> dict[str, re.Match[str]]:
    """Return the names that are Blackboard's, and not a student's own with a date in them.

    The word `attempt` is translated. Another counts if a receipt has it, or every name.
    """
    found = {name: match for name in names if (match := _FILE.fullmatch(name))}
    words = {name: name[match.end(1) : match.start(2)] for name, match in found.items()}
    known = {"_attempt_"} | {words[n] for n, match in found.items() if n[match.end(2) :] == ".txt"}
    if len(found) == len(names) > 1 and len(set(words.values())) == 1:
        return found
    return {name: match for name, match in found.items() if words[name] in known}


def _time(text: str) -> datetime | None:
    try:
        return datetime.strptime(text, "%Y-%m-%d-%H-%M-%S")
    except ValueError:
        return None
