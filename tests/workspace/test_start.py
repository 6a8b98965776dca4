import re

import jupytext
import pytest

from nolcourse.course.errors import CourseError
from nolcourse.workspace import start as module
from nolcourse.workspace.start import LEDGER, furnish, start
from tests.released.course import unpack

PAGE, HOMEWORK = "chapters/one/page.md", "exercises/hw01/task.ipynb"
OWN = ["welcome.md", "nbgrader_config.py"]


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode())


@pytest.fixture
def course(tmp_path, monkeypatch):
    root = tmp_path / "course"
    for name in (PAGE, HOMEWORK, "solutions/hw01/task.ipynb", "chapters/.ipynb_checkpoints/a.md"):
        write(root / name, "first\n")
    monkeypatch.setattr(module, "course_root", lambda: root)
    return root


@pytest.fixture
def home(tmp_path):
    return tmp_path / "Étudiant 02" / "my course"


def test_the_real_course_is_copied_without_solutions(home):
    result = start(home)
    assert "exercises/hw03/gradient-descent.ipynb" in result.added
    assert any(name.startswith("chapters/") for name in result.added)
    assert {path.name for path in home.iterdir()} == {"chapters", "exercises", LEDGER, *OWN}
    assert str(home) in str(result)


def test_the_welcome_page_links_to_the_first_chapter_and_each_homework(home):
    start(home)
    links = dict(re.findall(r"\[(.*?)\]\((.*?)\)", (home / "welcome.md").read_text("utf-8")))
    assert next(iter(links.values())) == "chapters/01-introduction/1-introduction.md"
    assert links["Homework 3: Gradient descent"] == "exercises/hw03/gradient-descent.ipynb"
    assert {home / link for link in links.values()} >= set(home.glob("exercises/*/*.ipynb"))
    assert all((home / link).is_file() for link in links.values())


def test_what_a_homework_says_to_read_first_is_a_link_to_that_page(home):
    start(home)
    for notebook in home.glob("exercises/*/*.ipynb"):
        (line,) = re.findall(r"Read first.*", notebook.read_text(encoding="utf-8"))
        links = re.findall(r"\[([\d.]+)[^]]*\]\((.*?)\)", line)
        assert links, notebook
        for number, link in links:
            assert f"\n# {number} " in (notebook.parent / link).read_text(encoding="utf-8")


def test_a_folder_of_the_released_version_gains_its_own_files_once(tmp_path):
    home = unpack(tmp_path) / "workspace"
    before = {path: path.read_bytes() for path in home.glob("*/**/*.*") if path.is_file()}
    furnish(home)
    assert "exercises/hw03/gradient-descent.ipynb" in (home / OWN[0]).read_text(encoding="utf-8")
    assert (home / OWN[1]).is_file()
    (home / OWN[0]).unlink()
    furnish(home)
    assert not (home / OWN[0]).exists()
    assert before and before == {path: path.read_bytes() for path in before}


def test_a_second_start_changes_nothing(course, home):
    assert start(home).added == [PAGE, HOMEWORK, *OWN]
    assert "all up to date" in str(start(home))


def test_an_update_adds_and_refreshes_but_leaves_edits_alone(course, home):
    start(home)
    write(home / HOMEWORK, "my work")
    write(home / "exercises/hw01/notes.txt", "my notes")
    assert (start(home).kept, start(home).outdated) == ([HOMEWORK], [])

    for name in (PAGE, HOMEWORK, "exercises/hw02/new.ipynb"):
        write(course / name, "second\n")
    result = start(home)
    assert (result.added, result.updated) == (["exercises/hw02/new.ipynb"], [PAGE, "welcome.md"])
    assert result.outdated == [HOMEWORK] and HOMEWORK in str(result)
    assert (home / PAGE).read_bytes() == b"second\n"
    assert (home / HOMEWORK).read_bytes() == b"my work"
    assert (home / "exercises/hw01/notes.txt").read_bytes() == b"my notes"

    (home / HOMEWORK).rename(home / "mine.ipynb")
    assert start(home).added == [HOMEWORK]


def test_a_welcome_page_that_jupyterlab_has_saved_is_still_updated(course, home):
    start(home)
    page = jupytext.read(home / "welcome.md")
    page.metadata.kernelspec.display_name = "Python 3 (ipykernel)"
    jupytext.write(page, home / "welcome.md")
    write(course / "exercises/hw02/new.ipynb", "first\n")
    assert start(home).updated == ["welcome.md"]


def test_other_line_endings_are_no_edit(course, home):
    start(home)
    write(home / PAGE, "first\r\n")
    write(course / PAGE, "second\n")
    assert start(home).updated == [PAGE]


@pytest.mark.parametrize("ledger", ["", "[]", '{"files": 3}'])
def test_a_damaged_ledger_costs_no_work(course, home, ledger):
    start(home)
    write(home / HOMEWORK, "my work")
    write(home / LEDGER, ledger)
    assert start(home).kept == [HOMEWORK]
    assert (home / HOMEWORK).read_bytes() == b"my work"


def test_unsuitable_folders_are_refused(course, home):
    write(home / "chapters", "a file of mine")
    for directory, cause in [
        (course, "own copy"),
        (course / "exercises" / "mine", "own copy"),
        (home / "chapters", "is a file"),
        (home, "Could not fill"),
    ]:
        with pytest.raises(CourseError, match=cause):
            start(directory)
    assert (home / "chapters").read_bytes() == b"a file of mine"
