"""Handing in: the file and its receipt, sent to nbgrader's exchange if there is one."""

import hashlib
import json
import os
import re
import unicodedata
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from nolcourse.course.atomic import write_atomically
from nolcourse.course.errors import CourseError
from nolcourse.course.exchange import Exchange
from nolcourse.course.versions import versions
from nolcourse.workspace import sending
from nolcourse.workspace.check import check_content, find, home_of, read_file
from nolcourse.workspace.table import Checked

# One folder's name on every system. Windows keeps a few words for its devices.
_FOLDER_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w .@+-]{0,78}\w)?", re.I)


@dataclass(frozen=True)
class Submitted:
    """What `submit` wrote, and how the work stood."""

    path: Path
    receipt: Path
    checked: Checked
    replaced: bool
    sent: str = ""  # as whom and when, if the exchange took it
    refusal: str = ""  # why it did not

    @property
    def outcome(self) -> str:
        """Whether the work is now with the instructor."""
        if self.sent:
            return f"Handed in through the exchange {self.sent}. There is nothing to upload."
        if self.refusal:
            return (
                f"Not handed in: the exchange did not take it ({self.refusal}). Tell your "
                "instructor, and keep the file."
            )
        return "Nothing has been uploaded: send the file in the way that your course asks."

    @property
    def details(self) -> str:
        """The table of the check, and where the files are."""
        lines = [str(self.checked), ""]
        if self.checked.unfinished:
            lines.append(
                f"Warning: not finished: {', '.join(self.checked.unfinished)}. You can improve "
                "the work and hand it in again."
            )
        lines.append(f"{'Your copy:        ' if self.sent else 'Hand in this file:'} {self.path}")
        if self.replaced:
            lines.append("It replaces the one that you submitted before.")
        return "\n".join([*lines, f"Keep the receipt:  {self.receipt}"])

    def __str__(self) -> str:
        return f"{self.details}\n{self.outcome}"


def exchange_for(folder: Path) -> Exchange | None:
    """Return the exchange for the homework in `folder`, if the course uses one here."""
    exchange = Exchange.seen_from(home_of(folder))
    return exchange if exchange.exists and os.path.lexists(exchange.outbound) else None


def submit(
    notebook: str | os.PathLike[str],
    student: str | None = None,
    to: str | os.PathLike[str] | None = None,
    *,
    send: bool = False,
) -> Submitted:
    """Check the notebook, then copy it to `to/STUDENT/ASSIGNMENT/`, finished or not.

    That is nbgrader's layout, and `to` is by default `submitted` in the current folder. With
    `send`, it also goes to the exchange if there is one, under the name of the student's account.
    """
    if student is not None:
        student = unicodedata.normalize("NFC", student.strip())  # an accent may be its own mark
        if not _FOLDER_NAME.fullmatch(student):
            raise CourseError(
                f"{student!r} cannot be a student's ID. Give the one from your course: letters "
                "and digits, with nothing but spaces and . @ + - _ between them."
            )
    student = student or ""
    source = find(notebook)
    content = read_file(source)
    checked = check_content(source, content)
    assignment = checked.assignment if _FOLDER_NAME.fullmatch(checked.assignment) else "homework"
    folder = Path(to or "submitted").expanduser().resolve() / student / assignment
    path, receipt = folder / checked.file_name, folder / "receipt.txt"

    time = datetime.now(UTC).isoformat(timespec="seconds")
    content = _stamped(
        content, student=student, assignment=assignment, submitted=time, versions=versions()
    )
    replaced, sent, refusal = path.exists(), "", ""
    exchange = exchange_for(source.parent) if send else None
    try:
        write_atomically(path, content)
    except OSError as error:
        raise CourseError(
            f"Could not write to {folder}: {error.strerror}. Choose another folder with --to."
        ) from error
    if exchange:
        try:
            sent = sending.send(exchange, assignment, checked.file_name, content)
        except CourseError as error:
            refusal = str(error)
    lines = {"Student": student, "Assignment": assignment, "File": path.name, "Time": time}
    lines |= {"SHA-256": hashlib.sha256(content).hexdigest(), "Sent": sent}
    facts = "".join(f"{f'{name}:':<12}{fact}\n" for name, fact in lines.items() if fact)
    write_atomically(receipt, f"Receipt, format 1\n{facts}\n{checked}\n")
    return Submitted(path, receipt, checked, replaced, sent, refusal)


def _stamped(content: bytes, **stamp: str) -> bytes:
    """Name the student in the notebook's metadata, which a platform's renaming leaves alone."""
    try:
        notebook = json.loads(content)
        notebook.setdefault("metadata", {}).setdefault("nolcourse", {"format": 1}).update(stamp)
        return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode("utf-8")
    except (AttributeError, ValueError):
        return content  # irregular, but the grader can read it as it is
