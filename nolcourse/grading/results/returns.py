"""A class's feedback in one zip, named inside as the platform that the work came from wants it."""

import io
import zipfile
from pathlib import Path

from nolcourse.course.atomic import write_atomically
from nolcourse.course.errors import CourseError
from nolcourse.grading.intake.people import Sender, fold
from nolcourse.grading.intake.platforms import PLATFORMS
from nolcourse.grading.records.record import Record
from nolcourse.grading.results.publish import Published

_COMMENT = b"Feedback from nolcourse"


def zip_feedback(published: Published, path: Path) -> str:
    """Write the zip, and return what to do with it.

    A group that the platform knows gets one page, which the platform shows to each member.
    """
    if path.is_dir():
        raise CourseError(f"{path} is a folder. Give --zip the name of a file.")
    if path.is_file() and (old := path.read_bytes()) and not old.endswith(_COMMENT):
        raise CourseError(
            f"{path} is not a zip of feedback, and would be lost. Give --zip a new file's name."
        )
    name, stream = f"{published.assignment}-feedback.html", io.BytesIO()
    rows = [row for row in published.rows if row.status != "missing"]
    platforms, groups, by_hand = set(), {}, []
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.comment = _COMMENT
        for row in sorted(rows, key=lambda row: bool(row.record.partner)):
            record, sender = row.record, row.record.sender
            pages = (published.feedback / row.key / published.assignment).glob("*.html")
            page = max(pages, key=lambda page: page.stat().st_mtime).read_text(encoding="utf-8")
            platform = PLATFORMS.get(sender.platform) if sender else None
            entry = sender and platform and platform.returned(sender, record.file, name, page)
            if sender and entry:
                archive.writestr(*entry)
                platforms.add(sender.platform)
                groups[row.key] = _group(record, sender)
            elif not (group := groups.get(record.partner)) or group != record.ids.get("group"):
                archive.writestr(f"{row.key}.html", page)
                by_hand.append(record.student)
    write_atomically(path, stream.getvalue())
    lines = [f"Wrote {path}"]
    lines += [f"In {p.title()}, upload it at {PLATFORMS[p].upload}." for p in sorted(platforms)]
    if by_hand and platforms:
        lines.append(f"Send these their STUDENT.html from the zip yourself: {', '.join(by_hand)}.")
    elif by_hand:
        lines.append("It holds STUDENT.html for each student, for you to send.")
    return "\n".join(lines)


def _group(record: Record, sender: Sender) -> str:
    """Return a student's group on the roster, if the work was handed in under that name."""
    group = record.ids.get("group", "")
    return group if fold(group) == fold(sender.name) else ""
