"""The rules of CONTRIBUTING.md, which keep a page the same on the site and in JupyterLab."""

import ast
import re
import subprocess
import symtable
import sys

import nbformat
import pytest

from nolcourse.book.pages import read_page
from tests.book.pages import PAGES, ROOT

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
BOX = re.compile(r"^:::+\{admonition\} (.*)\n:class: (.*)\n(?::name: (.*)\n)?", re.M)


def cells(page, kind):
    return [cell for cell in read_page(ROOT / page).cells if cell.cell_type == kind]


def prose(page):
    return "\n".join(cell.source for cell in cells(page, "markdown"))


def test_the_contents_list_every_page():
    assert sorted(ROOT / page for page in PAGES) == sorted(ROOT.glob("chapters/**/[!.]*.md"))


@every_page
def test_markup_is_what_jupyterlab_knows(page):
    text = prose(page)
    assert set(re.findall(r"^\s*(?::::+|```+)\{(.*?)\}", text, re.M)) <= {"admonition"}
    assert not re.search(r"\{[a-z:]+\}`|\\newcommand|\\def\b|\\label\b|\\eqref\b", text)
    assert len(BOX.findall(text)) == text.count("{admonition}")


@every_page
def test_anchors_repeat_titles_and_each_exercise_has_a_hint_and_a_solution(page):
    boxes = BOX.findall(prose(page))
    for index, (title, classes, name) in enumerate(boxes):
        if numbered := re.match(r"\w+ [\dAB][\dA-Z.]*(?= |$)", title):
            assert name == re.sub(r"[ .]", "-", numbered[0].lower())
        if classes == "exercise":
            following = [box for box in boxes[index + 1 :] if box[1] != "erratum"][:2]
            assert [box[1:] for box in following] == [
                ("hint dropdown", ""),
                ("solution dropdown", name.replace("exercise", "solution")),
            ]
    if re.match(r"[5-8]-", page.name):
        assert sum(classes == "exercise" for _, classes, _ in boxes) >= 3


@pytest.mark.parametrize("page", [p for p in PAGES if p.parent.name != "reference"], ids=str)
def test_a_teaching_page_names_its_sources_in_words(page):
    text = (ROOT / page).read_text(encoding="utf-8")
    assert re.findall(r"\b(?:NOL|MC|BB|FO)\b|\\tag\{[a-z]\}", text) == []


@every_page
def test_folded_code_is_folded_in_jupyterlab_too(page):
    for cell in cells(page, "code"):
        if {"solution", "hide-input", "remove-cell"} & set(cell.metadata.get("tags", [])):
            assert cell.metadata.get("jupyter") == {"source_hidden": True}, cell.source


def globals_read(table):
    names = {s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()}
    return names.union(*map(globals_read, table.get_children()))


def rebound_under_explorers(sources):
    """Return the names that an explorer reads on each move and that a later cell rebinds."""
    reads, needed, rebound = {}, set(), set()
    for source in sources:
        table = symtable.symtable(source, "cell", "exec")
        # Since Python 3.12, the variables of a comprehension show among those of its cell.
        loops = [n.target for n in ast.walk(ast.parse(source)) if isinstance(n, ast.comprehension)]
        inner = {n.id for loop in loops for n in ast.walk(loop) if isinstance(n, ast.Name)}
        bound = {s.get_name() for s in table.get_symbols() if s.is_assigned()}
        rebound |= needed & (bound - inner if sys.version_info >= (3, 12) else bound)
        reads |= {child.get_name(): globals_read(child) for child in table.get_children()}
        waiting = re.findall(r"^@explore\(.*?^def (\w+)", source, re.M | re.S)
        while waiting:
            new = reads.get(waiting.pop(), set()) - needed
            needed |= new
            waiting += new
    return rebound


def test_the_search_for_rebound_names_sees_through_functions():
    explorer = "def f(x): return A @ x\n@explore(p)\ndef e(t):\n    yield f(t)"
    assert rebound_under_explorers([explorer, "A = t = 2"]) == {"A"}


@every_page
def test_explorers_still_work_after_the_whole_page_has_run(page):
    assert rebound_under_explorers([cell.source for cell in cells(page, "code")]) == set()


def test_the_code_of_the_pages_passes_ruff(tmp_path):
    for page in PAGES:
        nbformat.write(read_page(ROOT / page), tmp_path / f"{page.stem}.ipynb")
    # A cell may import what it needs, and shows a value by naming it.
    options = ["--config", str(ROOT / "pyproject.toml"), "--ignore", "E402,B018", "--no-cache"]
    lint = subprocess.run(
        [sys.executable, "-m", "ruff", "check", *options, str(tmp_path)], capture_output=True
    )
    assert lint.returncode == 0, lint.stdout.decode()
