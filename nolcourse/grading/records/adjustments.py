"""Extensions, excuses and partners, which may be given before there is any work."""

import json
from dataclasses import asdict, dataclass
from datetime import datetime

from nolcourse.course.atomic import write_atomically
from nolcourse.course.errors import CourseError
from nolcourse.course.folders import Course
from nolcourse.grading.intake.matching import Matcher
from nolcourse.grading.intake.roster import read_roster
from nolcourse.grading.records.record import FORMAT, Record

_FILE = "adjustments.json"


@dataclass
class Adjustment:
    """The exceptions for one student in one assignment."""

    assignment: str
    student: str
    due: str = ""  # ISO 8601, with its offset
    excused: bool = False
    partner: str = ""


def read_adjustments(course: Course) -> list[Adjustment]:
    """Return those of every assignment."""
    path = course.records / _FILE
    if not path.exists():
        return []
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] > FORMAT:
            raise CourseError(f"{path} was written by a later nolcourse. Upgrade this one.")
        adjustments = [Adjustment(**each) for each in stored["adjustments"]]
        if any(each.due and not datetime.fromisoformat(each.due).tzinfo for each in adjustments):
            raise ValueError("a time lacks its offset")
    except (ValueError, KeyError, TypeError) as error:
        raise CourseError(
            f"{path} is damaged ({error}). Restore it from a copy, or delete it and give each "
            "`nolcourse adjust` again."
        ) from error
    return adjustments


def write_adjustments(course: Course, adjustments: list[Adjustment]) -> None:
    """Store those that say anything."""
    kept = [asdict(each) for each in adjustments if each.due or each.excused or each.partner]
    text = json.dumps({"format": FORMAT, "adjustments": kept}, indent=1, ensure_ascii=False)
    write_atomically(course.records / _FILE, text + "\n")


class Students:
    """Finds who is meant by what the instructor typed, even if a roster has renamed them since."""

    def __init__(self, course: Course, records: list[Record]) -> None:
        kept = course.records / "roster.csv"
        self.roster = read_roster(kept)[0] if kept.exists() else []
        self._matcher, self._records = Matcher(self.roster), records

    def find(self, text: str) -> list[str]:
        """Return the identifier of each student that `text` could mean."""
        if any(record.student == text for record in self._records):
            return [text]
        if members := self._matcher.by_id(text) or self._matcher.by_name(text):
            return [member.id for member in members]
        return sorted({r.student for r in self._records if text.casefold() in _aliases(r)})


def _aliases(record: Record) -> set[str]:
    """Return the names under which a student is recorded when there is no roster."""
    names, sender = {record.student, record.name}, record.sender
    if sender and sender.platform != "moodle":  # whose numbers change with the assignment
        names.add(sender.id)
    return {name.casefold() for name in names if name}
