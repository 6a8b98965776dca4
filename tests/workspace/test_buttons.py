"""The buttons where there is no exchange, and no JupyterLab to save the notebook."""

import base64
import re
import sys
from types import SimpleNamespace

import pytest

from nolcourse.notebooks.running import Runner
from nolcourse.workspace import buttons, check, show_buttons
from nolcourse.workspace.buttons import Buttons
from tests.tiny import SQUARE, put


@pytest.fixture(scope="module", autouse=True)
def one_runner():
    with Runner() as runner, pytest.MonkeyPatch.context() as patch:
        patch.setattr(check, "run_notebook", runner.run)
        yield


@pytest.fixture
def folder(tiny, monkeypatch):
    folder = put(tiny.root / "exercises/hw01", {"tiny.ipynb": tiny.work()})
    monkeypatch.chdir(folder)
    monkeypatch.delenv("JPY_SESSION_NAME", raising=False)
    return folder


def press(button, student=""):
    panel = Buttons()
    panel.student.value = student
    getattr(panel, button).click()
    assert not panel.check.disabled
    return panel.said.value


@pytest.mark.parametrize(("last", "older"), [(SQUARE, False), (f"{SQUARE} + 0", True)])
def test_check_says_if_the_file_is_older_than_the_work(folder, monkeypatch, last, older):
    history = SimpleNamespace(input_hist_raw=["def square(x): pass", last, "scratch = 1"])
    monkeypatch.setattr(buttons, "get_ipython", lambda: SimpleNamespace(history_manager=history))
    said = press("check")
    assert "10/10" in said
    assert ("older than your work: it lacks square" in said) == older


@pytest.mark.parametrize("student", ["", "student01"])
def test_hand_in_gives_the_file_and_says_that_nothing_was_sent(folder, tiny, student):
    said = press("hand_in", student)
    assert "Nothing has been uploaded" in said
    offered = base64.b64decode(re.search(r'download="tiny.ipynb".*?base64,(.*?)"', said)[1])
    assert offered == (tiny.root / "submitted" / student / "hw01/tiny.ipynb").read_bytes()


def test_among_several_notebooks_only_the_named_one_is_taken(folder, tiny, monkeypatch):
    put(folder, {"copy.ipynb": tiny.work(square="raise ValueError('<b>')")})
    assert "Not handed in. Cannot tell which file" in press("hand_in")
    monkeypatch.setenv("JPY_SESSION_NAME", "exercises/hw01/copy.ipynb")
    said = press("check")
    assert "5/10" in said and "&lt;b&gt;" in said


def test_on_colab_the_notebook_is_asked_for(folder, tiny, monkeypatch):
    replies = [{"ipynb": tiny.work(square=None)}, None]
    message = SimpleNamespace(blocking_request=lambda *a, **k: replies.pop(0))
    panel = Buttons()
    monkeypatch.setitem(sys.modules, "google", SimpleNamespace())
    monkeypatch.setitem(sys.modules, "google.colab", SimpleNamespace(_message=message))
    for expected in ("5/10", "Download .ipynb"):
        panel.check.click()
        assert expected in panel.said.value


@pytest.mark.parametrize("grading", [False, True])
def test_a_grader_is_shown_no_buttons(monkeypatch, grading):
    shown = []
    monkeypatch.setattr("IPython.get_ipython", lambda: SimpleNamespace(kernel=1))
    monkeypatch.setattr("IPython.display.display", shown.append)
    if grading:
        monkeypatch.setenv("NBGRADER_EXECUTION", "autograde")
    show_buttons()
    assert len(shown) == (not grading)
