"""The attempts in nbgrader's exchange, each under the name of the account that made it.

A student chooses the name of the folder, with the time in it, and can change its files later.
Only the file system's own word, the owner and the time of the last change, is beyond their reach.
"""

import os
import shutil
import sys
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from dateutil import parser, tz

from nolcourse.course.errors import CourseError
from nolcourse.course.exchange import Exchange
from nolcourse.grading.intake.files import File, list_files

SECRET = "submission_secret.txt"  # from which a student's machine works out where feedback is
_LEEWAY = timedelta(minutes=5)  # for copying, and for the clock of a file server


@dataclass(frozen=True)
class Sent:
    """One folder of the exchange. `proven` is whether its owner tells one student from another."""

    folder: Path
    student: str
    time: datetime
    owner: int
    proven: bool
    doubts: tuple[str, ...]


class Collected(NamedTuple):
    """The files of every attempt, and by student any reasons to look at them."""

    files: list[File]
    doubts: dict[str, list[str]]


def attempts(exchange: Exchange, name: str) -> list[Sent]:
    """Return every attempt at an assignment, the latest last."""
    if not os.access(exchange.inbound, os.R_OK):
        raise CourseError(
            f"There is no exchange that you can read at {exchange.inbound}. Name a download, as in "
            f"`nolcourse grade {name} submissions.zip`; or set c.Exchange.root in "
            f"nbgrader_config.py, and run `nbgrader release_assignment {name}`."
        )
    folders = [path for path in exchange.inbound.iterdir() if f"+{name}+" in path.name]
    found = [_sent(path, name, exchange) for path in folders]
    return sorted(found, key=lambda sent: (sent.time, sent.folder))


def collect(exchange: Exchange, name: str, spool: Path) -> Collected:
    """Copy the attempts into `spool`, and list them under their true names and in UTC."""
    result, found = Collected([], defaultdict(list)), attempts(exchange, name)
    if not found:
        raise CourseError(f"Nobody has handed in {name} at {exchange.inbound} yet.")
    for number, sent in enumerate(found):
        top = f"{sent.student}+{name}+{sent.time:%Y-%m-%d %H:%M:%S.%f} UTC"
        doubts = list(sent.doubts)
        files = list(own_files(sent, spool / f"attempt-{number}")) or [File(("",))]
        changes = [file.modified.astimezone(UTC) for file in files if file.path and file.modified]
        if sent.proven and changes and abs(max(changes) - sent.time) > _LEEWAY:
            doubts.append(
                f"the attempt dated {sent.time:%Y-%m-%d %H:%M} UTC was last changed at "
                f"{max(changes):%Y-%m-%d %H:%M}"
            )
        result.files.extend(replace(file, parts=(top, *file.parts)) for file in files)
        result.doubts[sent.student] += doubts
    return result


def own_files(sent: Sent, spool: Path) -> Iterator[File]:
    """Yield an attempt's files. Notebooks are copied, and dated by their last change."""
    spool.mkdir()
    try:
        if sent.folder.is_symlink() or not sent.folder.is_dir():
            raise NotADirectoryError
        files = [file for file in list_files(sent.folder, spool) if file.name != SECRET]
    except (CourseError, OSError):
        yield File(("hand-in",), problem="is not a folder that can be read", refused=True)
        return
    if any(file.path and len(file.parts) == 1 for file in files):
        files = [file for file in files if len(file.parts) == 1]  # not data, nor older copies
    for number, file in enumerate(files):
        if file.path is None:
            yield file
            continue
        copy = spool / f"copy-{number}"
        try:
            with os.fdopen(os.open(file.path, os.O_RDONLY | os.O_NONBLOCK), "rb") as stream:
                is_unzipped = file.path.is_relative_to(spool)
                status = (
                    (sent.folder / file.parts[0]).lstat()
                    if is_unzipped
                    else os.fstat(stream.fileno())
                )
                if status.st_uid != sent.owner:
                    raise PermissionError
                with copy.open("wb") as target:
                    shutil.copyfileobj(stream, target)
        except OSError:
            yield File(file.parts, problem="is not the student's own file", refused=True)
        else:
            yield replace(file, path=copy, modified=datetime.fromtimestamp(status.st_ctime))


def _sent(folder: Path, name: str, exchange: Exchange) -> Sent:
    claimed, _, rest = folder.name.partition(f"+{name}+")
    status, doubts = folder.lstat(), []
    account = _account(status.st_uid) if exchange.checks_owner else None
    if account and account != claimed:
        doubts.append(f"the account {account} handed in work under the name {claimed}")
    time = _time(rest.partition("+")[0], exchange.timezone)
    if time is None:
        time = datetime.fromtimestamp(status.st_ctime, UTC)
        doubts.append("the time of an attempt cannot be read, so its folder's date was taken")
    student = (account or claimed or "nobody").replace("+", "%2B")
    return Sent(folder, student, time, status.st_uid, account is not None, tuple(doubts))


def _account(owner: int) -> str | None:
    """Return an owner's name, unless it is one that students share, as they do in containers."""
    if sys.platform == "win32" or owner in (0, os.getuid()):
        return None
    import pwd

    try:
        name = pwd.getpwuid(owner).pw_name
    except KeyError:
        return f"uid-{owner}"
    return None if name == "jovyan" else name


def _time(text: str, zone: str) -> datetime | None:
    """Read a time, whose zone nbgrader gives only by its abbreviation.

    >>> [f"{_time(f'2027-10-31 02:30:00.0 {z}', 'Europe/Paris'):%H:%M}" for z in ("CEST", "CET")]
    ['00:30', '01:30']
    >>> _time("2027-10-31 02:30:00.0 CST", "UTC")
    """
    clock, _, abbreviation = text.rpartition(" ")
    with suppress(ValueError, OverflowError):
        time = parser.isoparse(clock)
        for each in (UTC, tz.gettz(zone)):
            for fold in (0, 1):
                local = time.replace(tzinfo=each, fold=fold)
                if local.tzname() == abbreviation and local.year > 1999:
                    return local.astimezone(UTC)
    return None
