import nbformat
import pytest

from nolcourse.course.errors import CourseError
from nolcourse.course.folders import Course
from nolcourse.grading.assignment import Assignment
from nolcourse.grading.release import release, released_text
from tests.tiny import ROOT, cell, put, solution


@pytest.mark.parametrize("name", Course(ROOT).assignments())
def test_the_exercises_are_up_to_date(name):
    course = Course.at(ROOT)
    released = course.exercise(name).read_text(encoding="utf-8")
    assert released == released_text(Assignment.load(course, name)), "run `nolcourse release`"
    assert "HIDDEN TESTS" not in released and "BEGIN SOLUTION" not in released


def test_only_the_notebook_its_checks_and_its_data_are_released(tiny):
    put(
        tiny.source.parent,
        {"answers.py": "x", "data/a.csv": "1", ".ipynb_checkpoints/t.ipynb": "x"},
    )
    release(tiny.root, "hw01")
    folder = tiny.root / "exercises" / "hw01"
    names = {path.relative_to(folder).as_posix() for path in folder.rglob("*.*")}
    assert names == {"tiny.ipynb", "checks.py", "data/a.csv"}
    text = (folder / "tiny.ipynb").read_text(encoding="utf-8")
    assert not [secret for secret in ("x * x", "534361", "model answer") if secret in text]


def test_a_release_does_not_depend_on_where_the_source_was_last_run(tiny):
    source = solution()
    source.metadata.language_info = {"name": "python", "version": "3.14.0"}
    cell(source, "square").outputs = [nbformat.v4.new_output("stream", text="the answer")]
    put(tiny.source.parent, {"tiny.ipynb": source})
    assert not any(release(tiny.root).files.values())


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("square", "### END SOLUTION", "", "no end solution"),
        ("square-small", "HIDDEN TESTS", "Hidden Test", "students would see"),
        (
            "given-1",
            "import checks",
            "### BEGIN SOLUTION\nx\n### END SOLUTION",
            "non-solution cell",
        ),
    ],
)
def test_a_slip_that_would_publish_an_answer_is_refused(tiny, name, old, new, message):
    source = solution()
    cell(source, name).source = cell(source, name).source.replace(old, new)
    put(tiny.source.parent, {"tiny.ipynb": source})
    with pytest.raises(CourseError, match=f"Mend .*tiny.ipynb.*{message}"):
        release(tiny.root)
    assert nbformat.read(tiny.root / "exercises/hw01/tiny.ipynb", as_version=4) == tiny.blank


def test_only_the_pictures_of_released_text_are_released(tiny):
    source = solution()
    answer = cell(source, "why")
    answer.attachments = {"given.png": {"image/png": "AAAA"}, "model.png": {"image/png": "BBBB"}}
    answer.source = (
        "![](attachment:given.png)\nBEGIN SOLUTION\n<img src='attachment:model.png'>\nEND SOLUTION"
    )
    put(tiny.source.parent, {"tiny.ipynb": source})
    release(tiny.root)
    released = nbformat.read(tiny.root / "exercises/hw01/tiny.ipynb", as_version=4)
    assert list(cell(released, "why").attachments) == ["given.png"]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"remove": True}, r"cell 11 \(why\) has the key 'remove'"),
        ({"points": "two"}, r"cell 11 \(why\), 'two' is not"),
        ({"schema_version": 1}, r"cell 11 \(why\), Outdated"),
        ({"grade_id": "root"}, r"cell 11 \(root\) has the id of cell 8"),
    ],
)
def test_metadata_that_nbgrader_refuses_is_named_with_its_cell(tiny, flags, message):
    source = solution()
    cell(source, "why").metadata.nbgrader.update(flags)
    put(tiny.source.parent, {"tiny.ipynb": source})
    with pytest.raises(CourseError, match=message):
        release(tiny.root)
