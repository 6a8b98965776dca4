"""Writing the file that a student hands in, and a receipt for it."""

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
from nolcourse.course.versions import versions
from nolcourse.workspace.check import check_content, find, read_file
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

    def __str__(self) -> str:
        lines = [str(self.checked), ""]
        if self.checked.unfinished:
            lines.append(
                f"Warning: not finished: {', '.join(self.checked.unfinished)}. You can hand the "
                "work in as it is, or improve it and submit again."
            )
        lines.append(f"Hand in this file: {self.path}")
        if self.replaced:
            lines.append("It replaces the one that you submitted before.")
        lines.append(f"Keep the receipt:  {self.receipt}")
        lines.append("Nothing has been uploaded: send the file in the way that your course asks.")
        return "\n".join(lines)


def submit(
    notebook: str | os.PathLike[str], student: str, to: str | os.PathLike[str] | None = None
) -> Submitted:
    """Check the notebook, then copy it to `to/STUDENT/ASSIGNMENT/`, finished or not.

    That is nbgrader's layout, and `to` is by default `submitted` in the current folder.
    """
    student = unicodedata.normalize("NFC", student.strip())  # an accent may come as its own mark
    if not _FOLDER_NAME.fullmatch(student):
        raise CourseError(
            f"{student!r} cannot be a student's ID. Give the one from your course: letters and "
            "digits, with nothing but spaces and . @ + - _ between them."
        )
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
    replaced = path.exists()
    try:
        write_atomically(path, content)
        write_atomically(
            receipt,
            f"Receipt, format 1\nStudent:    {student}\nAssignment: {assignment}\n"
            f"File:       {path.name}\nTime:       {time}\n"
            f"SHA-256:    {hashlib.sha256(content).hexdigest()}\n\n{checked}\n",
        )
    except OSError as error:
        raise CourseError(
            f"Could not write to {folder}: {error.strerror}. Choose another folder with --to."
        ) from error
    return Submitted(path, receipt, checked, replaced)


def _stamped(content: bytes, **stamp: str) -> bytes:
    """Name the student in the notebook's metadata, which a platform's renaming leaves alone."""
    try:
        notebook = json.loads(content)
        notebook.setdefault("metadata", {}).setdefault("nolcourse", {"format": 1}).update(stamp)
        return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode("utf-8")
    except (AttributeError, ValueError):
        return content  # irregular, but the grader can read it as it is
