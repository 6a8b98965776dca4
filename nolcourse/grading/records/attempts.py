"""Keeping every attempt that a student has made, over any number of downloads."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from nolcourse.course.atomic import write_atomically
from nolcourse.grading.intake.choice import Choice, Chooser
from nolcourse.grading.intake.platform import Handed
from nolcourse.grading.records.record import Attempt, Record
from nolcourse.notebooks.reading import read_notebook


def log_attempts(
    record: Record, files: list[Handed], latest: Choice, chooser: Chooser, originals: Path
) -> None:
    """Add a download's attempts to a record that has received the `latest` of them."""
    for choice in _choices(files, latest, chooser):
        handed = choice.handed
        if not (handed and handed.file.path):
            continue
        data, time = handed.file.path.read_bytes(), handed.time.isoformat() if handed.time else ""
        digest = hashlib.sha256(data).hexdigest()
        is_placed = bool(handed.clock or handed.sequence)
        if digest == record.original or (is_placed and chooser.answered(read_notebook(data))):
            write_atomically(originals / f"{digest}.ipynb", data)
            attempt = Attempt(digest, handed.file.name, time, handed.sequence, handed.clock)
            attempt.late, attempt.doubts = handed.late, choice.doubts
            _insert(record.attempts, attempt)
    if same := [attempt for attempt in record.attempts if attempt.original == record.original]:
        record.attempts.remove(same[-1])
        record.attempts.append(same[-1])


def _choices(files: list[Handed], latest: Choice, chooser: Chooser) -> Iterator[Choice]:
    """Yield the choice among the files of each attempt."""
    attempts = defaultdict(list)
    for handed in files:
        attempts[handed.time, handed.sequence].append(handed)
    for each in attempts.values():
        if latest.handed not in each:
            yield chooser.choose(each)
    yield latest


def _insert(attempts: list[Attempt], new: Attempt) -> None:
    """Put an attempt in its place. A file that comes again keeps whatever is known of its time."""
    twins = [old for old in attempts if old.original == new.original]
    if twins and not new.clock:
        if not (new.sequence and all(0 < old.sequence != new.sequence for old in twins)):
            return
    elif twins:
        attempts[:] = [a for a in attempts if a not in twins or (a.clock and a.time != new.time)]
    later = (
        index
        for index, old in enumerate(attempts)
        if old.time > new.time > "" or old.sequence > new.sequence > 0
    )
    attempts.insert(next(later, len(attempts)), new)
