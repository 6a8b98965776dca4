"""A course with one tiny assignment: 10 points from tests, and 2 for a written answer."""

import copy
import csv
import io
import json
import shutil
import zipfile
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from nolcourse.grading.release import release
from nolcourse.grading.results.export import export

ROOT = Path(__file__).resolve().parents[1]
SQUARE = "def square(x):\n    return x * x"
ROOT_OF = (
    "def root(a):\n    x = a\n    for _ in range(40):\n        x = (x + a / x) / 2\n    return x"
)
RIGHT = {"square": SQUARE, "root": ROOT_OF, "why": "Because it is Newton's method."}
CHECKS = """from nolcourse.homework import check


@check("root", seconds=60)
def root(answer, a=4.0):
    answer(a=a).equals(a**0.5)
"""


def _cell(make, name, source, *, solution=False, points=None):
    flags = {"grade_id": name, "schema_version": 3, "task": False, "solution": solution}
    flags |= {"grade": points is not None, "locked": not solution}
    flags |= {} if points is None else {"points": points}
    return make(source, id=name, metadata={"nbgrader": flags})


def _answer(name, source):
    head, body = source.split("\n", 1)
    text = f"{head}\n    ### BEGIN SOLUTION\n{body}\n    ### END SOLUTION"
    return _cell(new_code_cell, name, text, solution=True)


def make_test(name, points, visible, hidden):
    text = f"{visible}\n### BEGIN HIDDEN TESTS\n{hidden}\n### END HIDDEN TESTS"
    return _cell(new_code_cell, name, text, points=points)


def solution():
    return new_notebook(
        cells=[
            new_markdown_cell("# A tiny homework", id="title"),
            _cell(new_code_cell, "given-1", "import numpy as np\n\nimport checks"),
            new_markdown_cell("## Squares (5 points)\n\nWrite `square`.", id="first"),
            _answer("square", SQUARE),
            make_test("square-small", 3, "assert square(2) == 4", "assert square(731) == 534361"),
            make_test(
                "square-signs", 2, "assert square(-1) == 1", "assert np.isclose(square(-8), 64)"
            ),
            new_markdown_cell("## Roots\n\nWrite `root`, by Heron's rule.", id="second"),
            _answer("root", ROOT_OF),
            make_test("root-values", 5, "checks.root(root)", "checks.root(root, a=97531.0)"),
            new_markdown_cell("## In words\n\nWhy is the rule so fast?", id="third"),
            _cell(new_markdown_cell, "why", "The model answer.", solution=True, points=2),
        ],
        metadata={"kernelspec": {"name": "python3", "display_name": "Python 3"}},
    )


class Tiny:
    """The course on disk, with `hw01` the tiny assignment and `hw02` another."""

    def __init__(self, folder):
        self.root, self.inbox = folder / "the cöurse", folder / "downloads"
        self.records = self.root / "records"
        self.source = self.root / "solutions" / "hw01" / "tiny.ipynb"
        other = [_answer("cube", "def cube(x):\n    return x**3")]
        other += [make_test(f"cube-{n}", 1, f"assert cube({n})", "pass") for n in (1, 2)]
        put(self.root, {"solutions/hw02/cubes.ipynb": new_notebook(cells=other)})
        put(self.source.parent, {"tiny.ipynb": solution(), "checks.py": CHECKS})
        shutil.copy(ROOT / "nbgrader_config.py", self.root)
        release(self.root)
        self.blank = nbformat.read(self.root / "exercises/hw01/tiny.ipynb", as_version=4)
        self.other = nbformat.read(self.root / "exercises/hw02/cubes.ipynb", as_version=4)

    def work(self, *, spare=None, **answers):
        """Return right work but for these answers; a `spare` cell goes above the first of them."""
        notebook = copy.deepcopy(self.blank)
        for name, source in (RIGHT | answers).items():
            if source is not None:
                cell(notebook, name).source = source
        if spare:
            notebook.cells.insert(2, new_code_cell(spare, id="spare"))
        return notebook

    def hand_in(self, notebooks):
        """Write a folder for each student, and return the folder that holds them."""
        return put(self.inbox, {f"{who}/tiny.ipynb": work for who, work in notebooks.items()})

    def rows(self):
        return {row["student"]: row for row in csv.DictReader(io.StringIO(export(self.root).text))}

    def feedback(self, student):
        return (self.records / "feedback" / student / "hw01/tiny.html").read_text(encoding="utf-8")


def cell(notebook, name):
    return next(each for each in notebook.cells if each.id == name)


def as_bytes(content):
    if isinstance(content, dict):
        content = json.dumps(content, ensure_ascii=False, indent=1)
    return content.encode("utf-8") if isinstance(content, str) else content


def put(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(as_bytes(content))
    return folder


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, as_bytes(content))
    return stream.getvalue()
