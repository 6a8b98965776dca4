"""An assignment in its three forms: as solved, as graded and as released."""

import copy
import hashlib
import json
import re
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from urllib.parse import unquote

import nbformat
from nbformat import NotebookNode
from nbgrader import preprocessors
from nbgrader.nbgraderformat import MetadataValidator, ValidationError
from nbgrader.nbgraderformat.common import SchemaMismatchError
from traitlets.config import Config, PyFileConfigLoader

from nolcourse.course.errors import CourseError
from nolcourse.course.folders import Course, companions
from nolcourse.course.settings import read_settings
from nolcourse.notebooks.names import bound_names
from nolcourse.notebooks.tasks import grade_id, is_answer

# The steps of `nbgrader generate_assignment`, either side of the one that fills the gradebook.
_TO_TEMPLATE = ("LockCells", "ClearSolutions", "ClearOutput", "CheckCellMetadata")
_TO_RELEASE = ("ClearHiddenTests", "ClearMarkScheme")
_MARKER = re.compile(r"#\s*(BEGIN|END)\s+(SOLUTION|HIDDEN\s+TESTS?)|=\s*BEGIN\s+MARK", re.I)


@dataclass(frozen=True)
class Assignment:
    """One homework. `template` has the hidden tests but no answers; `released` has neither."""

    name: str
    notebook: str  # the file's name without .ipynb
    solved: NotebookNode
    template: NotebookNode
    released: NotebookNode
    files: dict[str, bytes]  # what goes with the notebook, by relative path
    course_title: str

    @classmethod
    def load(cls, course: Course, name: str) -> "Assignment":
        """Read an assignment from `solutions/`."""
        path, config = course.solution(name), load_config(course)
        try:
            with warnings.catch_warnings(action="ignore"):
                text = path.read_text(encoding="utf-8-sig")
                solved = nbformat.reads(text, as_version=4)
            _settle(solved, json.loads(text))
            _vet_metadata(solved)
            template = _apply(_TO_TEMPLATE, solved, config)
            released = _apply(_TO_RELEASE, template, config)
        except (ValueError, RuntimeError, ValidationError, nbformat.ValidationError) as error:
            cause = " ".join(str(error).split())[:300].rstrip(".")
            raise CourseError(f"Mend solutions/{name}/{path.name}: {cause}.") from error
        for number, cell in enumerate(released.cells, start=1):
            if marker := _MARKER.search(cell.source):
                raise CourseError(
                    f"Mend cell {number} of solutions/{name}/{path.name}: nbgrader does not act on "
                    f"its {marker[0]!r}, so students would see what it is meant to hide."
                )
        title = read_settings(course.root).title
        return cls(name, path.stem, solved, template, released, companions(path), title)

    @cached_property
    def answers(self) -> frozenset[str]:
        """The names that a student is meant to define."""
        cells = [c for c in self.solved.cells if c.cell_type == "code" and is_answer(c)]
        return frozenset(name for cell in cells for name in bound_names(cell.source))

    @cached_property
    def title(self) -> str:
        """The notebook's first heading."""
        text = "\n".join(c.source for c in self.released.cells if c.cell_type == "markdown")
        heading = re.search(r"^# +(.+)$", text, re.M)
        return heading[1].strip() if heading else self.name

    @cached_property
    def digest(self) -> str:
        """A hash of all in the notebook that can change a mark."""
        cells = [(c.source, c.metadata.nbgrader) for c in self.template.cells if grade_id(c)]
        files = {name: hashlib.sha256(data).hexdigest() for name, data in self.files.items()}
        text = json.dumps([self.notebook, cells, files], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()


def load_config(course: Course) -> Config:
    """Return the settings of the course's `nbgrader_config.py`."""
    try:
        return PyFileConfigLoader("nbgrader_config.py", str(course.root)).load_config()
    except Exception as error:
        raise CourseError(f"Mend nbgrader_config.py: {type(error).__name__}: {error}") from error


def _settle(notebook: NotebookNode, stored: dict[str, Any]) -> None:
    """Remove what differs from one machine or one reading to the next."""
    for number, (cell, raw) in enumerate(zip(notebook.cells, stored["cells"], strict=True)):
        cell["id"] = raw.get("id") or f"cell-{number}"
        for key in ("execution", "collapsed", "scrolled", "trusted"):
            cell.metadata.pop(key, None)
    notebook.nbformat_minor = max(notebook.nbformat_minor, 5)
    notebook.metadata.pop("widgets", None)
    notebook.metadata["language_info"] = NotebookNode(name="python")
    notebook.metadata["kernelspec"] = NotebookNode(
        display_name="Python 3", language="python", name="python3"
    )


def _vet_metadata(notebook: NotebookNode) -> None:
    """Name the cell whose metadata nbgrader would refuse: its own message does not."""
    validator = MetadataValidator()
    for number, cell in enumerate(notebook.cells, start=1):
        flags = cell.metadata.get("nbgrader", {})
        where = f"cell {number}" + (f" ({flags.grade_id})" if flags.get("grade_id") else "")
        if unknown := sorted(set(flags) - set(validator.schema["properties"])):
            raise ValueError(
                f"{where} has the key {unknown[0]!r} in its nbgrader metadata, on which nbgrader "
                "does not act. Delete the key, or the cell if students are not to see it"
            )
        names = [grade_id(earlier) for earlier in notebook.cells[: number - 1]]
        if grade_id(cell) and grade_id(cell) in names:
            raise ValueError(f"{where} has the id of cell {names.index(grade_id(cell)) + 1}")
        try:
            validator.validate_cell(cell)
        except (ValidationError, SchemaMismatchError) as error:
            cause = getattr(error, "message", error)
            raise ValueError(f"in the nbgrader metadata of {where}, {cause}") from error


def _apply(steps: tuple[str, ...], original: NotebookNode, config: Config) -> NotebookNode:
    notebook, resources = copy.deepcopy(original), {"nbgrader": {}}  # type: ignore[var-annotated]
    for step in (*steps, "ComputeChecksums"):
        notebook, _ = getattr(preprocessors, step)(config=config).preprocess(notebook, resources)
    for cell, before in zip(notebook.cells, original.cells, strict=True):
        # nbgrader takes out the text of an answer or a mark scheme, and leaves its pictures.
        if is_answer(cell) or cell.source != before.source:
            pattern = r"""attachment:([^\s)"'>]+)"""
            used = {n for name in re.findall(pattern, cell.source) for n in (name, unquote(name))}
            if kept := {n: p for n, p in cell.pop("attachments", {}).items() if n in used}:
                cell.attachments = kept
    return notebook
