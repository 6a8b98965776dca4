"""The graded copies of a student's notebook, which the formgrader and plain nbgrader read."""

from collections.abc import Iterator
from pathlib import Path

from nolcourse.course.atomic import write_atomically
from nolcourse.course.folders import Course
from nolcourse.notebooks.repair import CELL_ID


class Copies:
    """Those of one assignment. `source` is a download being graded, which is never written to."""

    def __init__(
        self, course: Course, assignment: str, notebook: str, source: Path | None = None
    ) -> None:
        self._course, self._assignment = course, assignment
        self._notebook, self._source = notebook, source

    def path(self, step: str, key: str) -> Path:
        """Return the place of a student's notebook under `submitted` or `autograded`."""
        return self._course.folder(step, key, self._assignment) / f"{self._notebook}.ipynb"

    def of_attempt(self, key: str, original: str) -> Path:
        """Return where an attempt's graded notebook is kept, in case it should come to count."""
        return self._course.folder("attempts", key, self._assignment) / f"{original}.ipynb"

    def write(self, key: str, text: str, time: str) -> None:
        """Put a graded notebook where nbgrader looks for it."""
        for step in self.ours(key, "submitted", "autograded"):
            path = self.path(step, key)
            write_atomically(path, text)
            if time:
                write_atomically(path.with_name("timestamp.txt"), time)
            else:
                path.with_name("timestamp.txt").unlink(missing_ok=True)

    def ours(self, key: str, *steps: str) -> Iterator[str]:
        """Yield the steps in which a student's folder may be changed: not one of their own work."""
        for step in steps:
            top, source = self._course.records / step, self._source
            if source and (source.is_relative_to(top) or top.is_relative_to(source)):
                continue
            # `nbgrader collect` puts work there too.
            found = self._course.folder(step, key, self._assignment).glob("*.ipynb")
            if step != "submitted" or all(map(_is_graded_copy, found)):
                yield step


def _is_graded_copy(notebook: Path) -> bool:
    return f'"id": "{CELL_ID.format(0)}"'.encode() in notebook.read_bytes()
