"""An instructor's own hw13, made by the first edition's guide, and ours."""

import csv
import shutil

import nbformat
import pytest

from nolcourse.course.edition import edition
from nolcourse.course.errors import CourseError
from nolcourse.course.thirteenth import OURS
from nolcourse.grading.grade import grade
from nolcourse.grading.release import release
from nolcourse.grading.results.export import export
from nolcourse.workspace.check import check
from nolcourse.workspace.start import start
from tests.homework.bank import load
from tests.tiny import CHECKS, RIGHT, ROOT, cell, put, solution

THEIRS = "exercises/hw13/roots.ipynb"
IMPORTS = {
    "cell": f"{CHECKS}\nimport types\nchecks = types.SimpleNamespace(root=root)",
    "file": "import checks",
    "module": "from nolcourse.homework import hw13 as checks",
}


def own_course(root, checks="file"):
    """Return a course with its own hw13, which has then received ours."""
    notebook = solution()
    cell(notebook, "given-1").source = f"import numpy as np\n{IMPORTS[checks]}"
    put(root, {"solutions/hw13/roots.ipynb": notebook, "course.toml": ""})
    put(root, {"solutions/hw13/checks.py": CHECKS} if checks == "file" else {})
    shutil.copy(ROOT / "nbgrader_config.py", root)
    for step in ("solutions", "exercises"):
        shutil.copytree(ROOT / step / "hw13", root / step / "hw13", dirs_exist_ok=True)
    return root


def answered(path, **answers):
    notebook = nbformat.read(path, as_version=4)
    for name, source in (RIGHT | answers).items():
        cell(notebook, name).source = source
    return notebook


@pytest.mark.parametrize("checks", ["cell", "file"])
def test_their_own_is_released_handed_out_checked_and_graded(tmp_path, monkeypatch, checks):
    root, home = own_course(tmp_path / "course", checks), tmp_path / "home"
    assert {path.name for path in release(root).files} - {"checks.py"} == {"roots.ipynb"}
    monkeypatch.chdir(root)
    start(home)
    assert [path.name for path in home.glob("exercises/*/*.ipynb")] == ["roots.ipynb"]
    assert b"rates-and-sparsity" not in edition(root).files["chapters/reference/homework.md"]

    right = answered(home / THEIRS)
    put(home, {THEIRS: right, OURS: (ROOT / OURS).read_bytes()})
    monkeypatch.chdir(home)
    assert [row.earned for row in check("hw13").rows] == [5, 5, None]

    work = {
        "student01/roots.ipynb": right,
        "student02/roots.ipynb": answered(home / THEIRS, root="def root(a):\n    return 2"),
        "student03/work.ipynb": load("hw13").filled(load("hw13").solutions()),
    }
    grade(root, "hw13", put(tmp_path / "download", work))
    rows = {row["student"]: row for row in csv.DictReader(export(root).text.splitlines())}
    assert [rows[f"student0{n}"]["auto_score"] for n in (1, 2, 3)] == ["10", "5", ""]


def test_their_module_keeps_its_name_and_without_it_nothing_is_marked(tmp_path):
    assert not (ROOT / "nolcourse/homework/hw13.py").exists()
    root = own_course(tmp_path / "course", "module")
    release(root)
    download = put(tmp_path / "download", {"student01/roots.ipynb": answered(root / THEIRS)})
    with pytest.raises(CourseError, match="cannot import name 'hw13'"):
        grade(root, "hw13", download)


def test_start_adds_ours_beside_a_copy_of_it_but_not_beside_theirs(tmp_path):
    put(tmp_path / "a", {THEIRS: solution()})
    assert OURS not in start(tmp_path / "a").added
    put(tmp_path / "b", {"exercises/hw13/mine.ipynb": (ROOT / OURS).read_bytes()})
    assert OURS in start(tmp_path / "b").added


def test_a_stray_copy_of_ours_is_not_taken_for_the_assignment(tmp_path):
    root = own_course(tmp_path)
    shutil.copy(load("hw13").solution_path, root / "solutions/hw13/roots.ipynb")
    with pytest.raises(CourseError, match="An assignment is one notebook"):
        release(root)
