"""One command at a time changes a course's records."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from nolcourse.course.folders import Course


@contextmanager
def records_locked(course: Course) -> Iterator[None]:
    """Wait for any other run to end. The system lifts the lock of a run that is killed."""
    course.records.mkdir(mode=0o700, exist_ok=True)
    lock = FileLock(course.records / ".lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        print("Waiting for another run in this course to end.", file=sys.stderr, flush=True)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
