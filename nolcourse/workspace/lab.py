"""`nolcourse lab`: JupyterLab, set up so that a chapter opens as a notebook."""

import os
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from nolcourse.course.errors import CourseError
from nolcourse.workspace.start import LEDGER

_SETTINGS = Path(__file__).with_name("jupyter")


def lab(directory: Path, extra: Sequence[str] = ()) -> int:
    """Run JupyterLab in `directory`, with `extra` as its options, and return its exit status.

    Our settings come from a folder inside the package, so the user's own stay as they are. In a
    student's folder they also hide nbgrader's menu, panel and button, which are for instructors.
    """
    for module in ("jupyterlab", "jupyterlab_myst", "jupytext"):
        if find_spec(module) is None:
            raise ModuleNotFoundError(name=module)
    directory = directory.expanduser()
    if not directory.is_dir():
        raise CourseError(f"There is no folder {directory}. `nolcourse start` makes a workspace.")
    settings = [_SETTINGS, _SETTINGS / "student"] if (directory / LEDGER).exists() else [_SETTINGS]
    environment = os.environ | {
        "JUPYTER_CONFIG_PATH": _joined(os.environ.get("JUPYTER_CONFIG_PATH"), *settings),
        # Lab's terminals then find `nolcourse`, even if its environment was never activated.
        "PATH": _joined(os.environ.get("PATH", os.defpath), sysconfig.get_path("scripts")),
    }
    style = ["--custom-css", f"--ServerApp.tornado_settings=static_custom_path={_SETTINGS}"]
    command = [sys.executable, "-m", "jupyterlab", *style, *extra]
    if os.name == "posix":  # become the server, so that Ctrl-C and other signals reach it
        os.chdir(directory)
        os.execve(sys.executable, command, environment)
    try:
        return subprocess.call(command, cwd=directory, env=environment)
    except KeyboardInterrupt:
        return 0


def _joined(*folders: str | Path | None) -> str:
    return os.pathsep.join(str(folder) for folder in folders if folder)
