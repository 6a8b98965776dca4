"""What `lab` tells JupyterLab. `tests/book` drives the real one."""

import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from jupyterlab_server.config import get_static_page_config

from nolcourse.workspace import lab as module
from nolcourse.workspace.start import LEDGER


@pytest.fixture
def environment_in(monkeypatch):
    """Take the route for Windows, and return the server's environment in place of its status."""
    windows = SimpleNamespace(**vars(os) | {"name": "nt"})
    monkeypatch.setattr(module, "os", windows)
    monkeypatch.setattr(module.subprocess, "call", lambda command, cwd, env: env)
    return module.lab


def test_nbgraders_tools_are_hidden_only_in_a_students_folder(
    environment_in, tmp_path, monkeypatch
):
    def hidden():
        with monkeypatch.context() as patch:
            patch.setenv("JUPYTER_CONFIG_PATH", environment_in(tmp_path)["JUPYTER_CONFIG_PATH"])
            return "@jupyter/nbgrader" in get_static_page_config().get("disabledExtensions", {})

    assert not hidden()
    (tmp_path / LEDGER).touch()
    assert hidden()


def test_a_terminal_finds_the_command_without_activation(environment_in, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert shutil.which("nolcourse", path=environment_in(Path())["PATH"])


def test_a_hubs_server_opens_on_the_welcome_page_too(environment_in, tmp_path, monkeypatch):
    (tmp_path / "welcome.md").touch()
    monkeypatch.setattr(module.subprocess, "call", lambda command, cwd, env: command)
    monkeypatch.setenv("JUPYTERHUB_SERVICE_URL", "http://127.0.0.1:8888")
    monkeypatch.delenv("JUPYTER_SERVER_URL", raising=False)
    wanted = {"jupyterhub.singleuser", "--ServerApp.default_url=/lab/tree/welcome.md"}
    assert wanted <= set(module.lab(tmp_path))
