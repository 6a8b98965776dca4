"""The notebooks and the wheel that a site offers, on a book of one page and one homework."""

import re
import shutil
import zipfile

import nbformat
import pytest

from nolcourse.book.build import build
from nolcourse.book.downloads import install_line, standalone
from nolcourse.book.pages import read_page
from nolcourse.book.wheel import WHEEL, wheel
from nolcourse.course.errors import CourseError
from nolcourse.notebooks.repair import repair
from tests.book.pages import ROOT
from tests.tiny import put

HOMEWORK = "exercises/hw03/gradient-descent.ipynb"
SITE = "https://example.org/opt"
PAGE = f"""---
jupytext:
  text_representation: {{extension: .md, format_name: myst}}
kernelspec: {{display_name: Python 3, language: python, name: python3}}
---

# Page

Get `{WHEEL}` and [the homework](../{HOMEWORK}). Stay [here](page.md).
"""


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "_config.yml", tmp_path)
    files = {"_toc.yml": "format: jb-book\nroot: chapters/page\n", "chapters/page.md": PAGE}
    for name in (HOMEWORK, HOMEWORK.replace("exercises", "solutions")):
        files[name] = (ROOT / name).read_bytes()
    return put(tmp_path, files)


def test_the_homework_names_this_versions_wheel():
    for path in ROOT.glob("exercises/*/*.ipynb"):
        assert nbformat.read(path, as_version=4).cells[0].source == install_line("")


def test_the_homework_page_names_the_wheel_in_the_form_that_becomes_a_link():
    assert f"`{WHEEL}`" in (ROOT / "chapters/reference/homework.md").read_text(encoding="utf-8")


def test_downloads_point_at_the_wheel_and_follow_the_sites_address(book):
    def downloads():
        site = build()
        paths = [site / "_sources/chapters/page.ipynb", *site.glob("_downloads/*/*.ipynb")]
        return site, *(nbformat.read(path, as_version=4) for path in paths)

    site, page, released = downloads()
    assert f'href="../{WHEEL}"' in (site / "chapters/page.html").read_text(encoding="utf-8")
    assert f"`%pip install {WHEEL}`" in page.cells[0].source
    assert released == nbformat.read(book / HOMEWORK, as_version=4)

    put(book, {"course.toml": f'site = "{SITE}/"'})
    site, page, homework = downloads()
    for notebook in (page, homework):
        assert f"`%pip install {SITE}/{WHEEL}`" in notebook.cells[0].source
    assert f"[here]({SITE}/chapters/page.html)" in page.cells[1].source
    assert f"{SITE}/chapters/03-unconstrained/3-4-gradient-descent.html" in homework.cells[1].source
    repaired = repair(homework, released)
    assert repaired.notes == repaired.doubts == []
    with zipfile.ZipFile(site / WHEEL) as archive:
        material = {name.partition("/_material/")[2] for name in archive.namelist()} - {""}
    assert material == {"_config.yml", "_toc.yml", "course.toml", "chapters/page.md", HOMEWORK}


def test_a_downloaded_page_needs_no_myst_and_keeps_its_solutions_folded():
    for path in ROOT.glob("chapters/*/*.md"):
        source = path.read_text(encoding="utf-8")
        cells = nbformat.reads(standalone(read_page(path), "chapters/page", ""), 4).cells
        text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
        assert not re.search(r"^:(::|class:|name:)", text, re.M), path
        assert text.count("<details>") == source.count(" dropdown\n"), path
        assert re.findall('<a id="(.*?)"', text) == re.findall("^:name: (.*)", source, re.M), path


def test_a_solution_that_strayed_into_the_exercises_is_not_packed(book):
    shutil.copy(book / HOMEWORK.replace("exercises", "solutions"), book / "exercises/hw03/a.ipynb")
    with pytest.raises(CourseError, match=r"exercises/hw03/a\.ipynb holds a solution"):
        wheel(book)
