"""Reading a notebook as it was handed in: in any encoding, and trusting nothing about its form."""

import json
import re
from typing import Any

from nbformat import NotebookNode, from_dict

from nolcourse.course.decoding import decode
from nolcourse.course.errors import CourseError
from nolcourse.notebooks.pictures import MEDIA

MOST_CELLS = 2000
MOST_CHARACTERS = 8_000_000  # in the text of all cells; outputs do not count

_OTHER_KINDS = (
    (b"%PDF", "a PDF"),
    (b"PK", "a zip or an Office document"),
    (b"Rar!", "a RAR archive"),
    (b"7z\xbc", "a 7z archive"),
    (b"\x1f\x8b", "a gzip archive"),
    (b"\x89PNG", "a picture"),
    (b"\xff\xd8", "a picture"),
    (b"{\\rtf", "rich text"),
    (b"<", "a web page"),
)


class Unreadable(CourseError):
    """A file is not a notebook. The message continues the file's name: "is empty"."""


def could_be_notebook(head: bytes) -> bool:
    """Return whether a file that starts with these bytes might be a notebook."""
    return (
        re.match(rb'\s*\{\s*"', head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe"))
        is not None
    )


def describe(head: bytes) -> str:
    """Say what a file is that cannot be a notebook.

    >>> describe(b"%PDF-1.7")
    'is a PDF, not a notebook'
    """
    if not head.strip():
        return "is empty"
    kind = next((name for start, name in _OTHER_KINDS if head.lstrip().startswith(start)), None)
    return f"is {kind}, not a notebook" if kind else "is not a notebook"


def read_notebook(data: bytes) -> NotebookNode:
    """Return the notebook's cells, with only the outputs and the metadata that we use.

    Its `metadata.code_page` is the one that was assumed, if the file is not in Unicode.
    """
    if not could_be_notebook(data[:4096]):
        raise Unreadable(describe(data[:4096]))
    text, code_page = _decode(data)
    try:
        stored = _parse(text)
    except json.JSONDecodeError as error:
        if re.search(r"^<{7} ", text, re.M):
            raise Unreadable("holds an unresolved Git conflict") from None
        if error.pos >= len(text.rstrip()) - 8 or error.msg.startswith("Unterminated"):
            raise Unreadable(f"is cut short after {len(data)} bytes") from None
        raise Unreadable(f"is damaged at line {error.lineno} ({error.msg})") from None
    except (RecursionError, ValueError):
        raise Unreadable("is JSON, but not a notebook") from None
    notebook = tidy(stored)
    notebook.metadata.code_page = code_page
    return notebook


def tidy(stored: Any) -> NotebookNode:
    """Do the same for a notebook that has been parsed already."""
    cells = _get(stored, "cells", list)
    for sheet in _get(stored, "worksheets", list):  # nbformat 3
        cells = cells + _get(sheet, "cells", list)
    cells = [cell for cell in cells if isinstance(cell, dict)]
    if not cells:
        raise Unreadable("has no cells" if "cells" in stored else "is JSON, but not a notebook")
    if len(cells) > MOST_CELLS:
        raise Unreadable(f"has {len(cells)} cells, and the limit is {MOST_CELLS}")
    cells = [_cell(cell) for cell in cells]
    if sum(len(cell["source"]) for cell in cells) > MOST_CHARACTERS:
        raise Unreadable(f"has more than {MOST_CHARACTERS} characters in its cells")
    ours = _get(_get(stored, "metadata", dict), "nolcourse", dict)
    keys = ("assignment", "student", "submitted", "versions")
    stamp = {key: _text(ours.get(key))[:200] for key in keys}
    return NotebookNode(from_dict({"cells": cells, "metadata": {"nolcourse": stamp}}))


def _decode(data: bytes) -> tuple[str, str]:
    try:
        return data.decode(json.detect_encoding(data)), ""
    except UnicodeDecodeError as error:
        if error.end >= len(data):  # cut in the middle of a character
            return data.decode(json.detect_encoding(data), "ignore"), ""
        return decode(data, _parses)


def _parse(text: str) -> Any:
    return json.loads(text.rstrip("\0\x1a"), strict=False)


def _parses(text: str) -> bool:
    """Tell code pages apart: in East Asian ones, half of a character may be a backslash."""
    try:
        _parse(text)
    except (RecursionError, ValueError):
        return False
    return True


def _cell(cell: dict[str, Any]) -> dict[str, Any]:
    metadata, kind = _get(cell, "metadata", dict), cell.get("cell_type")
    pictures = {
        _text(name): {media: _text(bundle[media])}
        for name, bundle in _get(cell, "attachments", dict).items()
        for media in reversed(MEDIA)
        if isinstance(bundle, dict) and re.fullmatch(r"[A-Za-z0-9+/=\s]+", _text(bundle.get(media)))
    }
    bundles = (_get(output, "data", dict) for output in _get(cell, "outputs", list))
    drawn = ({m: _text(data[m]) for m in (*MEDIA, "text/html") if m in data} for data in bundles)
    return {
        "cell_type": kind if kind in ("code", "raw") else "markdown",
        "id": _text(cell.get("id")),
        "source": _text(cell.get("source", cell.get("input"))).replace("\r\n", "\n"),
        "attachments": pictures,
        "outputs": [{"data": data} for data in drawn if data],
        "metadata": {
            "nbgrader": {"grade_id": _text(_get(metadata, "nbgrader", dict).get("grade_id"))},
            "tags": [tag for tag in _get(metadata, "tags", list) if tag == "skip-execution"],
        },
    }


def _get(mapping: Any, key: str, kind: type) -> Any:
    value = mapping.get(key) if isinstance(mapping, dict) else None
    return value if isinstance(value, kind) else kind()


def _text(value: Any) -> str:
    pieces = value if isinstance(value, list) else [value]
    text = "".join(piece for piece in pieces if isinstance(piece, str))
    return text.encode("utf-8", "replace").decode("utf-8")
