import pytest

from nolcourse.course.errors import CourseError
from nolcourse.workspace import start as module
from nolcourse.workspace.start import LEDGER, start

PAGE, HOMEWORK = "chapters/one/page.md", "exercises/hw01/task.ipynb"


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
    assert {path.name for path in home.iterdir()} == {"chapters", "exercises", LEDGER}
    assert str(home) in str(result)


def test_a_second_start_changes_nothing(course, home):
    assert start(home).added == [PAGE, HOMEWORK]
    assert "all up to date" in str(start(home))


def test_an_update_adds_and_refreshes_but_leaves_edits_alone(course, home):
    start(home)
    write(home / HOMEWORK, "my work")
    write(home / "exercises/hw01/notes.txt", "my notes")
    assert (start(home).kept, start(home).outdated) == ([HOMEWORK], [])

    for name in (PAGE, HOMEWORK, "exercises/hw02/new.ipynb"):
        write(course / name, "second\n")
    result = start(home)
    assert (result.added, result.updated) == (["exercises/hw02/new.ipynb"], [PAGE])
    assert result.outdated == [HOMEWORK] and HOMEWORK in str(result)
    assert (home / PAGE).read_bytes() == b"second\n"
    assert (home / HOMEWORK).read_bytes() == b"my work"
    assert (home / "exercises/hw01/notes.txt").read_bytes() == b"my notes"

    (home / HOMEWORK).rename(home / "mine.ipynb")
    assert start(home).added == [HOMEWORK]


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
