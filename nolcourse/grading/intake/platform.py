"""What a learning platform has to say for itself. Each one is a file in `platforms/`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from nolcourse.course.errors import CourseError
from nolcourse.grading.intake.files import File
from nolcourse.grading.intake.people import Member, Sender, fold

Table = list[list[str]]
Columns = dict[str, int]  # of a class list, by what each holds


@dataclass(frozen=True)
class Handed:
    """A file, with what the platform says of its attempt.

    `clock` is "utc" or "local" (the course's time) if the platform or the exchange states the time.
    Otherwise a student could have written it: it may order attempts, but proves nothing.
    """

    file: File
    time: datetime | None = None  # without a zone
    clock: str = ""
    sequence: int = 0  # Canvas gives no time, but numbers its attachments in order
    late: bool = False
    doubt: str = ""

    @classmethod
    def at(cls, file: File, time: datetime | None, clock: str, stated: str) -> "Handed":
        """Return a file for which the platform has `stated` a time, which was read as `time`."""
        if time or not stated:
            return cls(file, time, clock if time else "")
        return cls(file, doubt=f"the time of handing in, {stated[:60]!r}, cannot be read for sure")


@dataclass(frozen=True)
class Column:
    """Where a platform's sheet takes an assignment's marks."""

    index: int
    maximum: str  # as the sheet states it
    keep: list[int]  # the columns to upload
    shown: list[int]  # those of them that it does not read back, such as names
    excused: str = ""  # what stands in place of the mark of a student who is excused there


class Platform:
    """Its download, its class list, its sheet of marks and its zip of feedback."""

    name = ""
    sheet = "gradebook"  # what it calls its sheet of marks, if it takes one
    upload = ""  # where it takes a zip of feedback, if it does
    prefix = ""  # a pattern for what it may put before the name of a student's file
    numbered = False  # whether a download knows students by numbers of the platform's own
    lasting = True  # whether those numbers are the same in every assignment
    full_names = True  # whether a download spells names out
    vouches = False  # whether its identifier settles who a student is, whatever their name

    def recognises(self, names: set[str]) -> bool:
        """Return whether a folder that holds these names is surely its download."""
        raise NotImplementedError

    def claim(self, files: list[File]) -> Iterator[tuple[Sender, Handed]]:
        """Yield the files of a download that bear its names, each with whose it is."""
        raise NotImplementedError

    def roster_columns(self, header: list[str], body: Table, known: Columns) -> Columns:
        """Return what it adds to the columns `known` by heading, if the list is its export."""
        return {}

    def identify(self, student: Member) -> list[str]:
        """Return the cells by which it finds a student, or none if they are not known."""
        return []

    def new_sheet(self, worth: dict[str, str], body: Table) -> Table:
        """Return a sheet of marks. Each row of `body` identifies a student, then has the marks."""
        raise NotImplementedError

    def find_column(self, table: Table, body: Table, item: str, path: Path) -> Column:
        """Find `item` in its own sheet: `table` starts at the headings, and `body` is the class."""
        raise NotImplementedError

    def returned(self, sender: Sender, file: str, name: str, page: str) -> tuple[str, bytes] | None:
        """Return the path and content, in its zip, of the page `name` that answers a `file`."""
        return None

    def _titled(self, header: list[str], pattern: str, item: str, path: Path) -> int:
        """Return the one column whose title, the first group of `pattern`, names the item."""
        titles = {i: m[1] for i, text in enumerate(header) if (m := re.fullmatch(pattern, text))}
        found = [i for i in titles if fold(item) in (fold(titles[i]), fold(header[i]))]
        found = found or [i for i in titles if re.search(rf"(?i)\b{re.escape(item)}\b", titles[i])]
        if len(found) != 1:
            choices = ", ".join(map(repr, titles.values()))
            raise CourseError(
                f"{path} has no single column for {item!r}. Name one with --item; it has "
                + (choices or f"none: is it an export from {self.name.title()}?")
            )
        return found[0]


def value(text: str) -> float | None:
    """Read a mark from a sheet, with a decimal point or comma."""
    return float(text.replace(",", ".")) if re.fullmatch(r"\d+([.,]\d+)?", text) else None
