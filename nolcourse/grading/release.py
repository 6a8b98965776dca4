"""Making the students' notebooks from the instructor's."""

from dataclasses import dataclass
from pathlib import Path

import nbformat

from nolcourse.course.atomic import write_atomically
from nolcourse.course.errors import CourseError
from nolcourse.course.folders import Course
from nolcourse.grading.assignment import Assignment


@dataclass(frozen=True)
class Released:
    """The notebooks that were released, each with whether it changed."""

    files: dict[Path, bool]

    def __str__(self) -> str:
        return "\n".join(
            f"{'Wrote' if changed else 'Up to date:'} {path.as_posix()}"
            for path, changed in self.files.items()
        )


def released_text(assignment: Assignment) -> str:
    """Return the students' notebook as it is stored. The same source gives the same text."""
    return str(nbformat.writes(assignment.released)) + "\n"


def release(folder: Path, name: str | None = None) -> Released:
    """Write one assignment, or all, from `solutions/` to `exercises/`.

    Only the notebook, `checks.py` and `data/` go out: any other file beside them may hold answers.
    """
    course = Course.at(folder)
    names = [name] if name else course.assignments()
    if not names:
        raise CourseError("There is nothing to release. Put a notebook in solutions/hw01/.")
    files = {}
    for assignment in [Assignment.load(course, each) for each in names]:
        notebook = course.exercise(assignment.name)
        contents = {notebook.name: released_text(assignment).encode("utf-8"), **assignment.files}
        for file, content in contents.items():
            path = notebook.parent / file
            files[path.relative_to(course.root)] = write_atomically(path, content)
    return Released(files)
