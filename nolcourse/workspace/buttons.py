"""The buttons Check and Hand in, at the end of a homework."""

import base64
from collections.abc import Callable
from html import escape
from pathlib import Path

from IPython import get_ipython
from ipywidgets import HTML, Button, HBox, Text, VBox

from nolcourse.course.errors import CourseError
from nolcourse.workspace.check import check, home_of, load
from nolcourse.workspace.saved import Saver, open_notebook, unsaved
from nolcourse.workspace.submit import exchange_for, submit


class Buttons(VBox):
    """Two buttons, and what the last one pressed had to say."""

    def __init__(self) -> None:
        self.check = Button(description="Check")
        self.hand_in = Button(description="Hand in", button_style="primary")
        self.student = Text(description="Student ID", placeholder="if your course asks for it")
        self.saver, self.said = Saver(), HTML()
        self.check.on_click(lambda _: self._press(self._check, "Not checked."))
        self.hand_in.on_click(lambda _: self._press(self._hand_in, "Not handed in."))
        row = [self.check, self.hand_in]
        if exchange_for(Path.cwd()) is None:  # an exchange knows who the student is
            row.append(self.student)
        super().__init__([HBox(row, layout={"flex_flow": "row wrap"}), self.said, self.saver])

    def _press(self, action: Callable[[Path], str], failure: str) -> None:
        self.check.disabled = self.hand_in.disabled = True
        said = _headline("Running your notebook from the top…")
        self.said.value = _status(said)
        try:
            saved = self.saver.save()
            path = saved or open_notebook()
            said = action(path)
            said = said if saved else _age(path) + said
        except Exception as error:  # a notebook shows nothing of an error in a button's callback
            cause = str(error) if isinstance(error, CourseError) else repr(error)
            said = _headline(f"{failure} {cause}")
        finally:
            self.said.value = _status(said)
            self.check.disabled = self.hand_in.disabled = False

    def _check(self, path: Path) -> str:
        return _table(check(path))

    def _hand_in(self, path: Path) -> str:
        folder = (home_of(path.parent) or path.parent) / "submitted"
        result = submit(path, self.student.value.strip() or None, folder, send=True)
        said = _headline(result.outcome)
        if not result.sent:
            data = base64.b64encode(result.path.read_bytes()).decode()
            name = escape(result.path.name)
            said += (
                f'<p><a download="{name}" href="data:application/x-ipynb+json;base64,{data}" '
                f'style="text-decoration: underline">Download {name}</a></p>'
            )
        return said + _table(result.details)


def _age(path: Path) -> str:
    """Say that the work was not saved for the student, and what the file is known to lack."""
    history = getattr(getattr(get_ipython(), "history_manager", None), "input_hist_raw", [])
    if lacking := unsaved(load(path), history):
        return _headline(
            f"The file on disk is older than your work: it lacks {', '.join(lacking)} as last run. "
            "Save the notebook, and press the button again."
        )
    return (
        f"<p>This is {escape(path.name)} as last saved. If you have typed anything since, save "
        "the notebook and press the button again.</p>"
    )


def _status(content: str) -> str:
    return f'<div role="status" style="line-height: 1.5">{content}</div>'


def _headline(text: str) -> str:
    return f"<p><strong>{escape(text)}</strong></p>"


def _table(text: object) -> str:
    return f'<pre style="white-space: pre; overflow-x: auto">{escape(str(text))}</pre>'
