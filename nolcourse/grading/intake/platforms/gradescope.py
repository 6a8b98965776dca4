"""Gradescope: a folder for each submission, and a file that says whose each is."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import yaml
from dateutil import parser

from nolcourse.course.errors import CourseError
from nolcourse.grading.intake.files import File
from nolcourse.grading.intake.people import Sender
from nolcourse.grading.intake.platform import Handed, Platform

_METADATA = "submission_metadata.yml"


class Gradescope(Platform):
    name = "gradescope"
    sheet = ""

    def recognises(self, names: set[str]) -> bool:
        return _METADATA in names

    def claim(self, files: list[File]) -> Iterator[tuple[Sender, Handed]]:
        text = next((file.text for file in files if file.parts == (_METADATA,)), None)
        if text is None:
            return
        try:
            # Every value stays text, so that an identifier keeps its leading zeros.
            entries = yaml.load(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
            people = {k: [self._sender(p) for p in e[":submitters"]] for k, e in entries.items()}
        except (yaml.YAMLError, AttributeError, KeyError, TypeError) as error:
            raise CourseError(
                f"{_METADATA} is damaged, and only it says whose each submission is. In "
                "Gradescope, choose Review Grades > Export Submissions again."
            ) from error
        # Students may type their own number, and so one that is another's.
        users = Counter(sender.id for sender in set().union(*people.values()))
        for file in files:
            if senders := people.get(file.parts[0]):
                first, *others = sorted(
                    replace(s, id=s.email or s.name) if users[s.id] > 1 else s for s in senders
                )
                stated = entries[file.parts[0]].get(":created_at", "")
                handed = Handed.at(file, _time(stated), "utc", str(stated))
                yield replace(first, others=tuple(others)), handed

    def _sender(self, person: dict[str, str]) -> Sender:
        values = (person.get(key, "").strip() for key in (":sid", ":email", ":name"))
        sid, email, name = ("" if value in ("~", "null") else value for value in values)
        return Sender(self.name, sid or email or name, name, email)


def _time(stated: Any) -> datetime | None:
    try:
        time = parser.parse(stated["utc"] if isinstance(stated, dict) else stated)
    except (KeyError, TypeError, ValueError, OverflowError):
        return None
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time
