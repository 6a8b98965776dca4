"""The program that runs notebooks' cells, started by `launch` with `python -m`.

With `--fork FD` it does the slow imports once, then forks a process for each notebook. It never
sees a cell itself, so no notebook inherits anything of another's. Without, it runs one notebook.
Either way a notebook's process reads one JSON request a line and writes one reply.
"""

import gc
import importlib
import io
import json
import os
import pkgutil
import random
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import nolcourse
from nolcourse.notebooks.running import confinement
from nolcourse.notebooks.running.cells import Cells
from nolcourse.notebooks.running.guard import make_guard
from nolcourse.notebooks.running.limits import MEGABYTE
from nolcourse.notebooks.running.shell import Shell, make_shell

_LIBRARIES = ("numpy.testing", "numpy.random", "scipy.linalg", "scipy.optimize", "landlockpy")
_PACKAGES = ("homework", "solvers", "problems", "analysis", "learning")


def main() -> None:
    """Run as the fork server, or as one notebook's process on standard input and output."""
    requests, replies = os.dup(0), os.dup(1)
    null = os.open(os.devnull, os.O_RDWR)
    os.dup2(null, 0)
    os.dup2(null, 1)
    shell = make_shell()
    _preload()
    guard = make_guard()
    os.dup2(null, 2)
    if sys.argv[1:2] == ["--fork"]:
        os.close(requests)
        os.close(replies)
        requests, replies = _fork_on_request(socket.socket(fileno=int(sys.argv[2])))
    try:
        _serve(shell, guard, requests, replies)
    finally:
        os._exit(0)


def _preload() -> None:
    """Import what notebooks use: that saves time, and the guard watches only what is loaded."""
    names = list(_LIBRARIES)
    for package in _PACKAGES:
        folder = Path(__file__).parents[2] / package
        names.append(f"nolcourse.{package}")
        names += [m.name for m in pkgutil.iter_modules([str(folder)], f"nolcourse.{package}.")]
    for name in names:
        with suppress(Exception):  # the cell that needs it will show the error
            importlib.import_module(name)
    for name in nolcourse.__all__:
        getattr(nolcourse, name)
    np.linalg.solve(np.eye(200) @ np.eye(200), np.ones(200))  # BLAS takes its buffers now


def _fork_on_request(control: socket.socket) -> tuple[int, int]:
    """Fork for each pair of pipes that arrives. Return, in the child alone, that pair."""
    assert sys.platform != "win32"
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots()  # the first picture loads fonts and encoders
    axes.set_title("$x_k$")
    figure.savefig(io.BytesIO(), format="png")
    plt.close(figure)
    gc.freeze()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while True:
        message, pipes, _, _ = socket.recv_fds(control, 1, 2)
        if not message:
            os._exit(0)
        pid = os.fork()
        if pid == 0:
            control.close()
            os.setsid()
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            confinement.end_with_parent()
            return pipes[0], pipes[1]
        for pipe in pipes:
            os.close(pipe)
        control.sendall(pid.to_bytes(8, "big"))


def _serve(shell: Shell, guard: Callable[[], list[str]], reader: int, writer: int) -> None:
    requests, replies = os.fdopen(reader, "rb"), os.fdopen(writer, "wb")
    encode, decode, pid, getpid = json.JSONEncoder().encode, json.loads, os.getpid(), os.getpid

    def send(reply: dict[str, Any]) -> None:
        if getpid() != pid:  # the notebook forked, and only the original may answer
            os._exit(0)
        replies.write(encode(reply).encode("ascii") + b"\n")
        replies.flush()

    setup = decode(requests.readline())
    scratch, process = Path(setup["scratch"]), psutil.Process()
    os.chdir(scratch)
    os.environ.update(dict.fromkeys(("HOME", "TMPDIR", "TEMP", "TMP"), str(scratch)))
    importlib.import_module("tempfile").tempdir = str(scratch)  # type: ignore[attr-defined]
    sys.path.append(str(scratch))
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002  (an answer that draws unseeded gets the same mark each time)
    start, allowance = process.memory_info().vms, setup["memory_mb"] * MEGABYTE
    confinement.limit_resources(start + allowance)
    exposed = confinement.confine(scratch, map(Path, setup["private"]))
    if sys.argv[1:2] != ["--fork"]:
        threading.Thread(target=_end_with, args=(setup["grader"],), daemon=True).start()
    if (scratch / "checks.py").is_file():  # an assignment's own checks are guarded like ours
        with suppress(Exception):
            importlib.import_module("checks")
        guard = make_guard()
    run = Cells(shell, setup["answers"], guard).run
    send({"token": setup["token"], "pid": pid, "exposed": exposed})
    while True:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        line = requests.readline()
        if not line:
            return
        request = decode(line)
        del line
        signal.signal(signal.SIGINT, signal.default_int_handler)
        reply = run(request.pop("source"), request["role"], setup["characters"])
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        if sys.platform == "linux" and process.memory_info().vms - start > 0.9 * allowance:
            reply["memory"] = True  # what it holds on to would starve the cells that follow
        send(reply | {"token": request["token"]})


def _end_with(pid: int) -> None:
    """End this process when the grader has gone, even if that was killed."""
    while psutil.pid_exists(pid) if sys.platform == "win32" else os.getppid() == pid:
        time.sleep(1)
    os._exit(1)


if __name__ == "__main__":
    main()
