"""`nolcourse lab`: JupyterLab, set up so that a chapter opens as a notebook."""

import os
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from nolcourse.course.errors import CourseError
from nolcourse.course.exchange import Exchange
from nolcourse.workspace.start import LEDGER, furnish
from nolcourse.workspace.welcome import WELCOME

_SETTINGS = Path(__file__).with_name("jupyter")


def lab(directory: Path, extra: Sequence[str] = ()) -> int:
    """Run JupyterLab in `directory`, with `extra` as its options, and return its exit status.

    Our settings come from a folder inside the package, so the user's own stay as they are. In a
    student's folder they also hide nbgrader's tools, but for the Assignment List of an exchange.
    """
    for module in ("jupyterlab", "jupyterlab_myst", "jupytext"):
        if find_spec(module) is None:
            raise ModuleNotFoundError(name=module)
    directory = directory.expanduser().resolve()
    if not directory.is_dir():
        raise CourseError(f"There is no folder {directory}. `nolcourse start` makes a workspace.")
    settings = [_SETTINGS]
    if (directory / LEDGER).exists():
        with suppress(OSError):  # a folder that cannot be written can still be read
            furnish(directory)
        # The Assignment List looks for the folder's nbgrader_config.py only on this path.
        with_exchange = [_SETTINGS / "exchange", directory]
        settings += (
            with_exchange if Exchange.seen_from(directory).exists else [_SETTINGS / "student"]
        )
    environment = os.environ | {
        "JUPYTER_CONFIG_PATH": _joined(os.environ.get("JUPYTER_CONFIG_PATH"), *settings),
        # Lab's terminals then find `nolcourse`, even if its environment was never activated.
        "PATH": _joined(os.environ.get("PATH", os.defpath), sysconfig.get_path("scripts")),
    }
    options = ["--LabApp.custom_css=True"]
    options.append(f"--ServerApp.tornado_settings=static_custom_path={_SETTINGS}")
    first = next(
        (page for page in (WELCOME, "chapters/index.md") if (directory / page).exists()), ""
    )
    # A hub that starts us waits for its own kind of server, which does not ask Lab where to open.
    server, app = ("jupyterhub.singleuser", "Server") if _is_spawned() else ("jupyterlab", "Lab")
    if first and not any("default_url" in option for option in extra):
        options.append(f"--{app}App.default_url=/lab/tree/{first}")
    command = [sys.executable, "-m", server, *options, *extra]
    if os.name == "posix":  # become the server, so that Ctrl-C and other signals reach it
        os.chdir(directory)
        os.execve(sys.executable, command, environment)
    try:
        return subprocess.call(command, cwd=directory, env=environment)
    except KeyboardInterrupt:
        return 0


def _is_spawned() -> bool:
    """Return whether JupyterHub started this process, rather than a terminal within its server."""
    return "JUPYTERHUB_SERVICE_URL" in os.environ and "JUPYTER_SERVER_URL" not in os.environ


def _joined(*folders: str | Path | None) -> str:
    return os.pathsep.join(str(folder) for folder in folders if folder)
