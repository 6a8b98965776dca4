"""Moodle: `Full Name_participantid_assignsubmission_file`, and its grading worksheet."""

import re
from collections.abc import Iterator
from pathlib import Path

from nolcourse.course.errors import CourseError
from nolcourse.grading.intake.files import File
from nolcourse.grading.intake.people import Member, Sender, fold
from nolcourse.grading.intake.platform import Column, Handed, Platform, Table, value

# The number is a participant's or a group's. The group of those who are in none has no number.
_FOLDER = re.compile(r"(.*?)(?:_(\d+))?_assignsubmission_[a-z]+(?:_.*)?")
_DEFAULT = "this is Moodle's default group, whose work is shared by all who are in no other group"
_PARTICIPANT = re.compile(r"[^\d]+?\s*(\d+)")


class Moodle(Platform):
    name = "moodle"
    sheet = "grading worksheet"
    upload = "the assignment's submissions > Upload multiple feedback files in a zip"
    prefix = r".*_assignsubmission_[a-z]+_"
    numbered = True
    lasting = False

    def recognises(self, names: set[str]) -> bool:
        return any(map(_FOLDER.fullmatch, names))

    def claim(self, files: list[File]) -> Iterator[tuple[Sender, Handed]]:
        for file in files:
            if match := _FOLDER.fullmatch(file.parts[0]):
                handed = Handed(file, doubt="" if match[2] else _DEFAULT)
                yield Sender(self.name, match[2] or match[1], match[1]), handed

    def roster_columns(self, header: list[str], body: Table) -> dict[str, int]:
        """Its headings are in the site's language, but the order of its columns is fixed."""
        if not (body and len(body[0]) > 2 and _is_worksheet(body)):
            return {}
        is_blind = re.match("stat|estad|tila|stav", fold(header[1]))  # no name before the status
        columns = {"moodle": 0} if is_blind else {"moodle": 0, "name": 1}
        body = [row + [""] * (len(header) - len(row)) for row in body]
        if grade := _grade_column(header, body):
            times = _time_columns(header, body, grade)  # of the submission, then of the grade
            columns |= {"handed_in": times[0]} if len(times) > 1 else {}
        return columns

    def identify(self, student: Member) -> list[str]:
        number = student.ids.get(self.name)
        return [f"Participant {number}", student.name] if number else []

    def new_sheet(self, worth: dict[str, str], body: Table) -> Table:
        header = ["Identifier", "Full name", "Grade", "Maximum Grade", "Last modified (grade)"]
        return [header, *([*row, *worth.values(), "-"] for row in body)]

    def find_column(self, table: Table, body: Table, item: str, path: Path) -> Column:
        header = table[0]
        column = _grade_column(header, body)
        if column is None:
            raise CourseError(
                f"{path} has no column of grades beside one of maximum grades. In the Moodle "
                "assignment, set the grade's type to Point and choose Download grading worksheet."
            )
        # It reads back the identifier, the grade, its time and the comments after that.
        end = max(_time_columns(header, body, column)[:2], default=column)
        shown = [i for i in range(1, end) if i != column]
        return Column(column, body[0][column + 1], list(range(len(header))), shown)

    def returned(self, sender: Sender, file: str, name: str, page: str) -> tuple[str, bytes] | None:
        if not sender.id.isdecimal():
            return None
        person = sender.name.replace("_", " ").lstrip(".~")
        return f"{person}_{sender.id}_assignsubmission_file_/{name}", page.encode()


def _is_worksheet(body: Table) -> bool:
    """Return whether rows all start like `Participant 12`, and share a maximum like `100.00`."""
    starts = {re.sub(r"\d+$", "", row[0]) for row in body}
    if len(starts) != 1 or not all(_PARTICIPANT.fullmatch(row[0]) for row in body):
        return False
    shared = [column[0] for column in zip(*body, strict=False) if len(set(column)) == 1]
    return "Participant " in starts or any(re.fullmatch(r"\d+[.,]\d\d+", text) for text in shared)


def _time_columns(header: list[str], body: Table, grade: int) -> list[int]:
    later = range(grade + 2, len(header))
    return [i for i in later if all(re.fullmatch(r"-|.*\d{4}.*\d.*", row[i]) for row in body)]


def _grade_column(header: list[str], body: Table) -> int | None:
    """Find the grade in any language: it stands just before the maximum, which all rows share."""
    for column in reversed(range(2, len(header) - 1)):
        maxima = {row[column + 1] for row in body}
        grades = all(not row[column] or value(row[column]) is not None for row in body)
        if len(maxima) == 1 and value(maxima.pop()) and grades:
            return column
    return header.index("Grade") if "Grade" in header[:-1] else None
