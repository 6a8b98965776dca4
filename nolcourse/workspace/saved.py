"""From inside a kernel: which file holds the open notebook, and whether it is up to date."""

import json
import os
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import anywidget
from IPython import get_ipython
from nbformat import NotebookNode
from traitlets import Bool

from nolcourse.course.atomic import write_atomically
from nolcourse.course.errors import CourseError
from nolcourse.notebooks.names import bound_names
from nolcourse.notebooks.tasks import squeezed, tasks_of

_PATIENCE = 10  # seconds


class Saver(anywidget.AnyWidget):
    """Presses JupyterLab's Save button, since a kernel cannot see what has only been typed."""

    _esm = """
    function render({model, el}) {
      const save = () => el.closest(".jp-NotebookPanel")
        ?.querySelector("[data-command='docmanager:save']")?.click();
      model.on("msg:custom", save);
      model.set("able", Boolean(document.querySelector(".jp-NotebookPanel")));
      model.save_changes();
      return () => model.off("msg:custom", save);
    }
    export default {render};
    """
    able = Bool(False).tag(sync=True)

    def save(self) -> Path | None:
        """Have the notebook saved, and return its file. Not every notebook program can be asked."""
        if "google.colab" in sys.modules:
            return _from_colab()
        if not self.able:
            return None
        # The file that changes is ours, even if it has been renamed since the kernel started.
        before, deadline = _dates(), time.monotonic() + _PATIENCE
        self.send("save")
        while time.monotonic() < deadline:
            time.sleep(0.1)
            for path, date in _dates().items():
                with suppress(OSError, ValueError):  # it is only half written
                    if date != before.get(path) and json.loads(path.read_bytes()):
                        return path
        return None


def open_notebook() -> Path:
    """Return the file that the notebook program named, or else the only one here."""
    if named := _named():
        return named
    notebooks = sorted(_dates())
    if len(notebooks) != 1:
        raise CourseError(
            f"Cannot tell which file in {Path.cwd()} this notebook is. Save it in a folder of its "
            "own, restart the kernel, and run this cell again."
        )
    return notebooks[0]


def unsaved(notebook: NotebookNode, history: Iterable[str]) -> list[str]:
    """Return the answers that were last run in a form which the saved notebook does not have."""
    last = {name: source for source in history for name in bound_names(source)}
    saved = {squeezed(cell.source) for cell in notebook.cells}
    return [
        task.name
        for task in tasks_of(notebook)
        if any(name in last and squeezed(last[name]) not in saved for name in task.names)
    ]


def _named() -> Path | None:
    variables = getattr(get_ipython(), "user_ns", {})
    name = variables.get("__vsc_ipynb_file__") or os.environ.get("JPY_SESSION_NAME") or ""
    paths = [Path(name), Path(Path(name).name)]
    return next((p.resolve() for p in paths if p.suffix == ".ipynb" and p.is_file()), None)


def _dates() -> dict[Path, int]:
    folders = {Path.cwd(), *([named.parent] if (named := _named()) else [])}
    dates = {}
    for path in (path for folder in folders for path in folder.glob("[!.]*.ipynb")):
        with suppress(OSError):
            dates[path] = path.stat().st_mtime_ns
    return dates


def _from_colab() -> Path:
    """Write out the notebook, which Colab keeps in Drive and not where the kernel runs."""
    try:
        from google.colab import _message

        notebook = _message.blocking_request("get_ipynb", request="", timeout_sec=30)["ipynb"]
    except Exception as error:
        raise CourseError(
            "Colab did not give out the notebook. Choose File, Download, Download .ipynb, and "
            "upload that file where your course asks."
        ) from error
    path = Path("copy-from-colab.ipynb").resolve()
    write_atomically(path, json.dumps(notebook))
    return path
