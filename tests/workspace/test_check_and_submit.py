"""`check` and `submit`, on real notebooks and the grader's own runner."""

import hashlib
import json

import nbformat
import pytest

from nolcourse.course.errors import CourseError
from nolcourse.notebooks.running import Runner
from nolcourse.workspace import check as checking
from nolcourse.workspace.check import check, find
from nolcourse.workspace.submit import submit
from tests.homework.bank import grade_id, load

HW = load("hw03")
RIGHT = HW.solutions() | {"written": "The Hessian is the identity."}


@pytest.fixture(scope="module", autouse=True)
def one_runner():
    """Pay for the runner's imports once."""
    with Runner() as runner, pytest.MonkeyPatch.context() as patch:
        patch.setattr(checking, "run_notebook", runner.run)
        yield


@pytest.fixture
def save(tmp_path):
    def save(notebook, name="gradient-descent.ipynb"):
        path = tmp_path / "mes études" / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(json.dumps(notebook), encoding="utf-8")
        return path

    return save


def rows(result):
    return {row.task: row for row in result.rows}


def test_right_work_passes_and_is_left_as_it_was(save):
    path = save(HW.filled(RIGHT))
    before, result = path.read_bytes(), check(path)
    assert result.passed and not result.unfinished and not result.notes
    assert "20/20" in str(result)
    assert path.read_bytes() == before


def test_an_answer_may_display_what_it_likes(save):
    chatty = RIGHT["forecast"].replace(
        "    if factor", "    from IPython.display import display\n    display(A)\n    if factor"
    )
    assert chatty != RIGHT["forecast"]
    assert check(save(HW.filled(RIGHT | {"forecast": chatty}))).passed


def test_blank_work_says_just_that():
    result = check(HW.released_path)
    assert not result.passed and " 0/20" in str(result)
    assert [row.advice for row in result.rows] == ["Not started yet."] * 6 + ["Not written yet."]
    assert not any(row.details for row in result.rows)


def test_each_fault_costs_only_its_own_points_and_gets_advice(save):
    faults = {
        "gradient_descent": "def gradient_descent(grad, x0, step, iterations)\n    pass",
        "forecast": HW.tasks["forecast"].solution.replace("ceil", "floor"),
        "heavy_ball": HW.tasks["heavy_ball"].wrong[1].source,
        "fit_line": HW.tasks["fit_line"].solution.replace("def fit_line", "def fit"),
    }
    result = check(save(HW.filled(RIGHT | faults)))
    table = rows(result)
    assert [row.earned for row in result.rows] == [0, 2, 4, 0, 2, 0, None]
    assert result.unfinished == list(faults)
    assert table["gradient_descent"].advice.endswith("SyntaxError: expected ':' (line 1).")
    assert "old velocity" in table["heavy_ball"].advice
    assert "Expected: iterate 1 = " in str(result)
    assert "Keep the name" in table["fit_line"].advice
    assert max(map(len, str(result).splitlines())) <= 100


def test_deleting_a_test_does_not_pass_it(save):
    notebook = HW.filled({task: RIGHT[task] for task in RIGHT if task != "tuned"})
    notebook.cells = [cell for cell in notebook.cells if not grade_id(cell).startswith("tuned-")]
    result = check(save(notebook))
    assert result.unfinished == ["tuned"] and "restored" in str(result)


def test_a_renamed_notebook_without_metadata_is_recognised(save):
    notebook = HW.filled(RIGHT)
    notebook.metadata = {}
    for cell in notebook.cells:
        cell.metadata = {"tags": cell.metadata.get("tags", [])}
    result = check(save(notebook, "Untitled (1).ipynb"))
    assert result.passed
    assert (result.assignment, result.file_name) == ("hw03", "gradient-descent.ipynb")
    assert str(result).startswith("hw03: Untitled (1).ipynb\n")


def test_an_assignments_name_finds_its_one_notebook_from_any_folder(tmp_path, monkeypatch):
    folder = tmp_path.resolve() / "exercises/hw03"
    folder.mkdir(parents=True)
    (folder / "a.ipynb").touch()
    for place in (tmp_path, folder):
        monkeypatch.chdir(place)
        assert find("hw03") == find(folder) == folder / "a.ipynb"
    (folder / "b.ipynb").touch()
    with pytest.raises(CourseError, match=r"a\.ipynb, b\.ipynb"):
        find("hw03")


def test_an_instructors_own_edition_keeps_its_tests(save):
    notebook = HW.filled(RIGHT | {"tuned": "tuned = 7"})
    for cell in notebook.cells:
        if grade_id(cell).startswith("tuned-"):
            cell.source = "assert tuned == 7"
            cell.metadata.nbgrader.update(checksum="another", points=5)
    result = check(save(notebook))
    assert result.passed and "28/28" in str(result)


def test_what_is_no_homework_is_refused_with_the_cause(save, tmp_path):
    (tmp_path / "cut.ipynb").write_bytes(HW.released_path.read_bytes()[:900])
    (tmp_path / "empty").mkdir()
    plain = save(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("1")]))
    for path, cause in [
        (tmp_path / "absent.ipynb", "Cannot read"),
        (tmp_path / "empty", "is a folder with no notebook"),
        (tmp_path / "cut.ipynb", "cut short"),
        (plain, "has no tests"),
    ]:
        with pytest.raises(CourseError, match=cause):
            submit(path, "student01", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_submit_writes_nbgraders_layout_with_a_receipt(save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    notebook = HW.filled(RIGHT)
    result = submit(save(notebook, "copy.ipynb"), "E\N{COMBINING ACUTE ACCENT}tudiant 02")
    assert result.path == tmp_path.resolve() / "submitted/Étudiant 02/hw03/gradient-descent.ipynb"
    handed = nbformat.read(result.path, as_version=4)
    assert handed.cells == notebook.cells
    assert handed.metadata.nolcourse.student == "Étudiant 02"
    receipt = result.receipt.read_text(encoding="utf-8")
    assert hashlib.sha256(result.path.read_bytes()).hexdigest() in receipt and "20/20" in receipt
    assert "Warning" not in str(result) and str(result.path) in str(result)


def test_unfinished_work_is_let_through_and_can_be_replaced(save, tmp_path):
    first = submit(save(HW.filled(HW.solutions())), "student01", tmp_path / "out")
    assert "not finished: written." in str(first) and not first.replaced
    second = submit(HW.released_path, "student01", tmp_path / "out")
    assert "not finished: gradient_descent, forecast" in str(second)
    assert second.replaced and second.path == first.path


@pytest.mark.parametrize("student", ["", "..", "../up", "a/b", "a\\b", "=1+1", "NUL", "x" * 200])
def test_an_id_must_make_one_folder(student, tmp_path):
    with pytest.raises(CourseError, match="cannot be a student's ID"):
        submit(HW.released_path, student, tmp_path)
    assert not any(tmp_path.iterdir())


def test_a_destination_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(CourseError, match="--to"):
        submit(HW.released_path, "student01", tmp_path / "file")


def test_an_instructors_own_checks_and_data_lie_beside_the_notebook(save):
    def cell(source, name, **flags):
        return nbformat.v4.new_code_cell(source, metadata={"nbgrader": {"grade_id": name, **flags}})

    answer = cell("word = 'été'", "word", solution=True)
    test = cell("import checks\nassert word == checks.WORD", "word-value", grade=True, points=2)
    path = save(nbformat.v4.new_notebook(cells=[answer, test]), "own.ipynb")
    assert not check(path).passed
    (path.parent / "data").mkdir()
    (path.parent / "data/word.txt").write_text("été", encoding="utf-8")
    code = "WORD = open('data/word.txt', encoding='utf-8').read()"
    (path.parent / "checks.py").write_text(code, encoding="utf-8")
    assert check(path).passed


def test_points_with_only_hidden_tests_are_not_called_passed(save):
    def cell(source, name, **flags):
        return nbformat.v4.new_code_cell(source, metadata={"nbgrader": {"grade_id": name, **flags}})

    cells = [cell("a = 4", "a", solution=True), cell("", "a-value", grade=True, points=4)]
    cells += [cell("b = 1", "b", solution=True), cell("assert b", "b-one", grade=True, points=1)]
    cells += [cell("# Hidden.", "b-two", grade=True, points=2)]
    cells += [cell("raise NotImplementedError()", "c", solution=True)]
    cells += [cell("import math", "c-value", grade=True, points=3)]
    result = check(save(nbformat.v4.new_notebook(cells=cells), "own.ipynb"))
    a, b, c = result.rows
    assert (a.earned, a.worth) == (None, 4) and "no visible test" in a.advice
    assert (b.earned, b.worth) == (1, 1) and "no visible test for 2 more" in b.advice
    assert c.advice == "Not started yet." and result.unfinished == ["c"]
