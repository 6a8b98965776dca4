"""Moodle: `Full Name_participantid_assignsubmission_file`, and its grading worksheet."""

import re
from collections.abc import Iterator
from pathlib import Path

from nolcourse.course.errors import CourseError
from nolcourse.grading.intake.files import File
from nolcourse.grading.intake.people import Member, Sender, fold
from nolcourse.grading.intake.platform import Column, Columns, Handed, Platform, Table
from nolcourse.grading.intake.worksheet import Worksheet

# The number is a participant's or a group's. The group of those who are in none has no number.
_FOLDER = re.compile(r"(.*?)(?:_(\d+))?_assignsubmission_[a-z]+(?:_.*)?")
_DEFAULT = "this is Moodle's default group, whose work is shared by all who are in no other group"
_COMMENTS = re.compile("feedback|[ck]omm?ent")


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

    def roster_columns(self, header: list[str], body: Table, known: Columns) -> Columns:
        sheet = Worksheet(header, body, known)
        if sheet.participant is None:
            return {}
        columns = {"moodle": sheet.participant, "handed_in": sheet.handed_in()}
        is_blind = re.match("stat|estad|tila|stav", fold(header[1]))  # no name before the status
        is_named = known.keys() & {"name", "first", "last"} or 1 in known.values()
        if sheet.is_in_order and not (is_blind or is_named):
            columns["name"] = 1
        return {key: index for key, index in columns.items() if index is not None}

    def identify(self, student: Member) -> list[str]:
        number = student.ids.get(self.name)
        return [f"Participant {number}", student.name] if number else []

    def new_sheet(self, worth: dict[str, str], body: Table) -> Table:
        header = ["Identifier", "Full name", "Grade", "Maximum Grade", "Last modified (grade)"]
        return [header, *([*row, *worth.values(), "-"] for row in body)]

    def find_column(self, table: Table, body: Table, item: str, path: Path) -> Column:
        header, sheet = table[0], Worksheet(table[0], body, {})
        if sheet.grade is None or sheet.maximum is None:
            raise CourseError(
                f"{path} has no clear columns of grades and of maximum grades. In the Moodle "
                "assignment, set the grade's type to Point and choose Download grading worksheet."
            )
        # It reads back the identifier, the grade, its time and the comments, which follow that.
        end = sheet.later[:2][-1] if sheet.is_in_order else len(header)
        read = {sheet.participant, sheet.grade, *sheet.times}
        shown = [i for i in range(end) if i not in read and not _COMMENTS.search(fold(header[i]))]
        return Column(sheet.grade, body[0][sheet.maximum], list(range(len(header))), shown)

    def returned(self, sender: Sender, file: str, name: str, page: str) -> tuple[str, bytes] | None:
        if not sender.id.isdecimal():
            return None
        person = sender.name.replace("_", " ").lstrip(".~")
        return f"{person}_{sender.id}_assignsubmission_file_/{name}", page.encode()
