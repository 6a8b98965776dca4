"""Where things are in a course's folder."""

import re
from dataclasses import dataclass
from pathlib import Path

from nolcourse.course.errors import CourseError
from nolcourse.course.thirteenth import notebooks_in


@dataclass(frozen=True)
class Course:
    """A folder with `solutions/` and `nbgrader_config.py`, laid out as that file says."""

    root: Path

    @classmethod
    def at(cls, folder: Path) -> "Course":
        """Return the course in `folder`, or say why there is none."""
        lacking = [n for n in ("solutions", "nbgrader_config.py") if not (folder / n).exists()]
        if lacking:
            raise CourseError(
                f"{folder.resolve()} is not a course: it has no {' and no '.join(lacking)}. "
                "Run this command in the instructor's clone."
            )
        return cls(folder.resolve())

    @property
    def records(self) -> Path:
        """The folder for everything about students."""
        return self.root / "records"

    @property
    def gradebook(self) -> Path:
        """nbgrader's database."""
        return self.records / "gradebook.db"

    def assignments(self) -> list[str]:
        """Return the names of the folders in `solutions/` that hold a notebook."""
        found = (self.root / "solutions").glob("[!.]*/[!.]*.ipynb")
        return sorted({path.parent.name for path in found})

    def solution(self, assignment: str) -> Path:
        """Return the instructor's notebook for an assignment."""
        known = self.assignments()
        if assignment not in known:
            raise CourseError(
                f"There is no assignment {assignment!r} in solutions/. "
                + (f"Choose from {', '.join(known)}." if known else "That folder has no notebooks.")
            )
        if not re.fullmatch(r"[\w.-]+", assignment):
            raise CourseError(
                f"Rename solutions/{assignment}: use letters, digits, '.', '-' and '_' only."
            )
        notebooks = notebooks_in(self.root / "solutions" / assignment)
        if len(notebooks) > 1:
            raise CourseError(
                f"solutions/{assignment} holds {', '.join(path.name for path in notebooks)}. "
                "An assignment is one notebook: move the others elsewhere."
            )
        return notebooks[0]

    def exercise(self, assignment: str) -> Path:
        """Return the place of the students' notebook for an assignment."""
        return self.root / "exercises" / assignment / self.solution(assignment).name

    def folder(self, step: str, student: str, assignment: str) -> Path:
        """Return a student's folder under `submitted`, `autograded` or `feedback`."""
        return self.records / step / student / assignment


def companions(notebook: Path) -> dict[str, bytes]:
    """Return the files that go with a notebook: `checks.py`, and whatever is in `data/`."""
    home = notebook.parent
    paths = [home / "checks.py", *sorted((home / "data").rglob("[!.]*"))]
    return {p.relative_to(home).as_posix(): p.read_bytes() for p in paths if p.is_file()}
