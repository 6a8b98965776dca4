"""What is compared: the answers in a notebook, and the functions of the package."""

import ast
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from nolcourse.grading.likeness.traits import Span, code_traits, parse, remarks, word_traits
from nolcourse.notebooks.names import bound_names, read_names
from nolcourse.notebooks.tasks import squeezed, tasks_of

PACKAGE = ("core", "solvers", "problems", "analysis", "learning", "homework")
SPARE = "Other cells"
_LONGEST = 40_000  # characters of one answer


@dataclass(frozen=True)
class Piece:
    """One answer, or one of the package's functions."""

    text: str
    is_code: bool

    def places(self) -> tuple[dict[int, list[int]], dict[int, list[Span]]]:
        """Return the traits of the code, with their lines, and of the words, with their spans."""
        tree = parse(self.text) if self.is_code else None
        return code_traits(tree), word_traits(self.text, remarks(self.text) if tree else None)

    @cached_property
    def traits(self) -> tuple[frozenset[int], frozenset[int]]:
        """The traits of the code, and those of the words: prose, comments, or broken code."""
        code, words = self.places()
        return frozenset(code), frozenset(words)


Work = dict[str, Piece]  # by task


class Paper:
    """An assignment as it was released, against which a notebook's own work is told apart."""

    def __init__(self, released: NotebookNode) -> None:
        self.tasks = {task.name: task for task in tasks_of(released) if task.answer}
        self._given = [Piece(cell.source, cell.cell_type == "code") for cell in released.cells]
        self._unchanged = {squeezed(piece.text) for piece in self._given}

    @cached_property
    def given(self) -> frozenset[int]:
        """The traits of all that the students were given, code that the text quotes included."""
        prose = [piece.text for piece in self._given if not piece.is_code]
        quoted = [Piece(b.partition("\n")[2], True) for t in prose for b in t.split("```")[1::2]]
        return frozenset().union(*(kind for p in self._given + quoted for kind in p.traits))

    def work(self, cells: list[Mapping[str, Any]]) -> Work:
        """Return the answers in a notebook. A spare cell joins the first answer that needs it."""
        texts: dict[str, list[str]] = defaultdict(list)
        spare = []
        for cell in cells:
            ours, flags = (cell["metadata"].get(key, {}) for key in ("nolcourse", "nbgrader"))
            text = (ours.get("written") or "".join(cell["source"]))[:_LONGEST]
            name = flags.get("grade_id") or ours.get("part_of")
            if name in self.tasks:
                texts[name] += [text] * (squeezed(text) not in self._unchanged)
            elif not name and cell["cell_type"] == "code" and squeezed(text) not in self._unchanged:
                spare.append(text)
        coded = [n for n, t in self.tasks.items() if t.answer and t.answer.cell_type == "code"]
        if spare := [text for text in spare if parse(text)]:
            needs = {n: self.tasks[n].names | read_names("\n".join(texts[n])) for n in coded}
            for text in reversed(spare):
                bound = bound_names(text)
                texts[next((n for n in coded if bound & needs[n]), SPARE)].insert(0, text)
        return {
            name: Piece(text, name in coded or name == SPARE)
            for name, parts in texts.items()
            if (text := _joined(parts))
        }


def _joined(parts: list[str]) -> str:
    lines = "\n\n".join(dict.fromkeys(parts)).replace("\r\n", "\n").replace("\r", "\n").split("\n")
    kept = [line for line in lines if not line.endswith(("BEGIN SOLUTION", "END SOLUTION"))]
    text = "\n".join(kept).strip("\n")
    return (
        text if len(text) <= _LONGEST else text[:_LONGEST].rpartition("\n\n")[0] or text[:_LONGEST]
    )


@cache
def package() -> dict[str, Piece]:
    """Return the functions and classes that a student could paste, by file and name."""
    root = Path(__file__).resolve().parents[2]
    paths = [path for folder in PACKAGE for path in sorted((root / folder).rglob("*.py"))]
    return {
        f"{path.relative_to(root.parent).as_posix()}, {name}": Piece(text, True)
        for path in paths
        for name, text in _definitions(path.read_text(encoding="utf-8"))
    }


def _definitions(source: str) -> Iterator[tuple[str, str]]:
    lines = source.split("\n")
    for top in ast.parse(source).body:
        if isinstance(top, ast.FunctionDef | ast.ClassDef):
            yield top.name, "\n".join(lines[top.lineno - 1 : top.end_lineno])
            for inner in top.body:
                if isinstance(inner, ast.FunctionDef):
                    own = lines[inner.lineno - 1 : inner.end_lineno]
                    text = "\n".join(line.removeprefix(" " * inner.col_offset) for line in own)
                    yield f"{top.name}.{inner.name}", text
