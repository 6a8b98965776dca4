"""The two files that a student's folder has beside the course: a first page, and settings."""

import json
import re
from collections.abc import Mapping
from urllib.parse import quote

from nolcourse.course import schedule
from nolcourse.course.exchange import Exchange

WELCOME = "welcome.md"

_PAGE = """\
---
jupytext:
  text_representation:
    extension: .md
    format_name: myst
kernelspec:
  display_name: Python 3
  language: python
  name: python3
---

# Welcome

## Read

On a page of the book, choose *Run*, *Run All Cells* to bring its figures to life. The pages are
yours to change.

{pages}

## Do the homework

Each one ends with the buttons Check and Hand in.

{homework}
{exchange}"""
_EXCHANGE = "\nFor new homework and for your feedback, choose *Nbgrader*, *Assignment List*.\n"
_SETTINGS = '''\
"""Where nbgrader fetches your homework to, and submits it from."""

from pathlib import Path

c = get_config()  # noqa: F821

c.CourseDirectory.course_id = {course}
c.Exchange.assignment_dir = str(Path(__file__).resolve().parent / "exercises")
c.Exchange.path_includes_course = False
c.ExchangeFetchAssignment.replace_missing_files = True  # it never replaces a file that is there
'''


def own_files(files: Mapping[str, bytes], exchange: Exchange) -> dict[str, bytes]:
    """Return the content of both, for a folder that holds `files`."""
    chapters = [name for name in files if re.fullmatch(r"chapters/\d[^/]*/[^/]+\.md", name)]
    notebooks = [name for name in files if re.fullmatch(r"exercises/[^/]+/[^/]+\.ipynb", name)]
    pages = {
        min(chapters, key=_numbers, default=""): "Begin here",
        "chapters/index.md": "The whole book",
        schedule.PAGE: "Week by week",
    }
    page = _PAGE.format(
        pages="\n".join(f"- {pages[n]}: {_link(n, files[n])}" for n in pages if n in files),
        homework="\n".join(f"- {_link(name, files[name])}" for name in sorted(notebooks)),
        exchange=_EXCHANGE if exchange.exists else "",
    )
    settings = _SETTINGS.format(course=repr(exchange.course))
    return {WELCOME: page.encode(), "nbgrader_config.py": settings.encode()}


def _numbers(name: str) -> list[int]:
    return [int(number) for number in re.findall(r"\d+", name)]


def _link(name: str, content: bytes) -> str:
    """Link to a page or a notebook by its first heading."""
    text = content.decode("utf-8", "replace")
    if name.endswith(".ipynb"):
        try:
            cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown"]
            text = "\n".join("".join(cell["source"]) for cell in cells)
        except (KeyError, TypeError, ValueError):
            text = ""
    heading = re.search(r"^# +(.+)$", text, re.M)
    words = re.sub(r"(?<!\\)[][]", r"\\\g<0>", heading[1].strip() if heading else name)
    return f"[{words}]({quote(name)})"
