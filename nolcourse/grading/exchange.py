"""The two steps of nbgrader's exchange that this course takes in its own way.

`formgrader.configure` puts them in place of nbgrader's, for its commands and buttons alike.
"""

import hashlib
import logging
import tempfile
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from nbgrader.coursedir import CourseDirectory
from nbgrader.exchange import ExchangeError, default
from nbgrader.utils import make_unique_key, notebook_hash

from nolcourse.course.atomic import write_atomically
from nolcourse.course.errors import CourseError
from nolcourse.course.exchange import Exchange
from nolcourse.course.folders import Course, companions
from nolcourse.grading.intake.inbound import SECRET, Sent, attempts, own_files

if TYPE_CHECKING:
    from nolcourse.grading.results.rows import Row


class ReleaseAssignment(default.ExchangeReleaseAssignment):
    """Releases `data/` too, which `CourseDirectory.include` would leave behind."""

    def do_copy(self, src: str, dest: str, log: object = None) -> None:
        super().do_copy(src, dest)
        for name, content in companions(Path(src) / "notebook").items():
            write_atomically(Path(dest) / name, content)


@dataclass
class Returned:
    """Who can now fetch a page, and whose page had no way back."""

    summary: str = ""
    reached: list[str] = field(default_factory=list)
    unreached: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        count = len(self.reached)
        lines = [self.summary, f"Released {count} page{'s' * (count != 1)} to the exchange."]
        if self.unreached:
            lines.append(f"Not released, for want of a hand-in there: {', '.join(self.unreached)}.")
        return "\n".join(lines)


class ReleaseFeedback(default.ExchangeReleaseFeedback):
    """Returns our pages, written afresh. nbgrader's own would show the hidden tests."""

    returned: Returned

    def copy_files(self) -> None:
        from nolcourse.grading.results.publish import refresh  # every nbgrader command loads us

        folders = self.coursedir
        name, self.returned = folders.assignment_id, Returned()
        try:
            course = Course.at(Path(folders.root))
            published, sent = refresh(course.root, name), defaultdict(list)
            for attempt in attempts(Exchange.seen_from(course.root, self.config), name):
                sent[attempt.student].append(attempt)
        except CourseError as error:
            self.fail(str(error))
        self.returned.summary = str(published)
        for row in published.rows:
            is_asked_for = folders.student_id in ("", "*", row.key)
            page = course.folder("feedback", row.key, name) / f"{course.solution(name).stem}.html"
            if is_asked_for and row.key not in folders.student_id_exclude.split(","):
                if row.status == "missing" or not page.exists():
                    continue
                addresses = self._addresses(row, sent[_account_of(row)])
                for address in addresses:
                    write_atomically(Path(self.dest_path, address), page.read_bytes())
                    Path(self.dest_path, address).chmod(0o644)
                whom = self.returned.reached if addresses else self.returned.unreached
                whom.append(row.record.student)
        self.log.info("%s", self.returned)

    def _addresses(self, row: "Row", sent: list[Sent]) -> list[str]:
        """Return where the student will look for the page: at the attempt that was graded."""
        graded = row.record.entered or row.record.original
        matching = [attempt for attempt in sent if graded in _digests(attempt)]
        addresses = []
        for attempt in matching or sent[-1:]:
            # The Assignment List offers feedback only when every notebook in the folder has some.
            for notebook in attempt.folder.glob("*.ipynb"):
                with suppress(OSError, ValueError):  # one student's odd file stops nobody else's
                    addresses.append(f"{self._hash(attempt, notebook)}.html")
        return addresses

    def _hash(self, attempt: Sent, notebook: Path) -> str:
        if secret := _secret(attempt):
            return str(notebook_hash(secret=secret, notebook_id=notebook.stem))
        if notebook.is_symlink() or not notebook.is_file():
            raise FileNotFoundError(notebook)
        student, name, time = attempt.folder.name.split("+")[:3]  # as an older nbgrader had it
        key = make_unique_key(self.coursedir.course_id, name, notebook.stem, student, time)
        return str(notebook_hash(str(notebook), key))


def release_feedback(folder: Path, name: str) -> Returned:
    """Write an assignment's pages again, and put each where only its student can fetch it."""
    course = Course.at(folder)
    exchange = Exchange.seen_from(course.root)
    attempts(exchange, name)  # without an exchange, this says what to do
    folders = CourseDirectory(config=exchange.config, root=str(course.root), assignment_id=name)
    silent = logging.Logger(__name__, logging.CRITICAL + 1)
    step = ReleaseFeedback(coursedir=folders, config=exchange.config, log=silent)
    try:
        step.start()
    except ExchangeError as error:
        raise CourseError(str(error)) from error
    return step.returned


def _account_of(row: "Row") -> str:
    sender = row.record.sender
    return sender.id if sender and sender.platform == "exchange" else row.record.student


def _digests(attempt: Sent) -> set[str]:
    with tempfile.TemporaryDirectory(prefix="nolcourse-") as spool:
        paths = [file.path for file in own_files(attempt, Path(spool, "files")) if file.path]
        return {hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}


def _secret(attempt: Sent) -> str:
    path = attempt.folder / SECRET
    with suppress(OSError):
        if path.is_file() and path.stat().st_uid == attempt.owner:
            with path.open(encoding="utf-8", errors="replace") as stream:
                return stream.read(1000)
    return ""
