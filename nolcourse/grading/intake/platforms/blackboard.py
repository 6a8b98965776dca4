"""Blackboard: `assignment_username_attempt_datetime_file`, with a receipt for each attempt."""

import os
import re
from collections.abc import Iterator
from datetime import datetime

from nolcourse.grading.intake.files import File
from nolcourse.grading.intake.people import Sender
from nolcourse.grading.intake.platform import Handed, Platform

_FILE = re.compile(r"(.+)_attempt_(\d{4}(?:-\d\d){5})(?:_.*|\.txt)?")


class Blackboard(Platform):
    name = "blackboard"

    def recognises(self, names: set[str]) -> bool:
        return any(map(_FILE.fullmatch, names))

    def claim(self, files: list[File]) -> Iterator[tuple[Sender, Handed]]:
        found = {file: m for file in files if (m := _FILE.fullmatch(file.parts[0]))}
        senders = self._senders(found)
        for file, match in found.items():
            time = _time(match[2])
            yield senders[match[1]], Handed(file, time, "local" if time else "")

    def _senders(self, found: dict[File, re.Match[str]]) -> dict[str, Sender]:
        """Split each `assignment_username`, either part of which may hold underscores."""
        heads, senders = [match[1] for match in found.values()], {}
        for file, match in found.items():
            line = re.match(r"[^:\n]+: *(.*) \((.+)\)\s*$", file.text.partition("\n")[0])
            if line and file.parts[0].endswith(f"_{line[2]}_attempt_{match[2]}.txt"):
                senders[match[1]] = Sender(self.name, line[2], line[1])
        titles = [head.removesuffix(sender.id) for head, sender in senders.items()]
        title = titles[0] if titles else os.path.commonprefix(heads)  # noqa: RUF071
        title = title[: title.rfind("_") + 1]
        return {head: Sender(self.name, head.removeprefix(title)) for head in heads} | senders


def _time(text: str) -> datetime | None:
    try:
        return datetime.strptime(text, "%Y-%m-%d-%H-%M-%S")
    except ValueError:
        return None
