"""Starting a clean process for a notebook: by forking where that is safe, otherwise afresh."""

import os
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import psutil

from nolcourse.course.errors import CourseError

# A notebook sees these variables and no others: the rest may hold the instructor's passwords.
_PASSED_ON = """PATH LANG LC_ALL LC_CTYPE TZ HOME USERPROFILE SYSTEMROOT WINDIR APPDATA LOCALAPPDATA
LD_LIBRARY_PATH PYTHONPATH PYTHONHOME PYTHONUSERBASE MPLCONFIGDIR XDG_CACHE_HOME"""
_ONE_THREAD = "OMP_NUM_THREADS OPENBLAS_NUM_THREADS MKL_NUM_THREADS VECLIB_MAXIMUM_THREADS"
_COMMAND = (sys.executable, "-P", "-m", "nolcourse.notebooks.running.worker")


@dataclass
class Child:
    """A notebook's process and the pipes to it."""

    process: psutil.Process
    requests: IO[bytes]
    replies: IO[bytes]
    popen: "subprocess.Popen[bytes] | None" = None

    def kill(self) -> None:
        """End the process and, where it could start any, its descendants."""
        family = [self.process]
        if self.popen:
            with suppress(psutil.Error):
                family += self.process.children(recursive=True)
        elif sys.platform != "win32" and self.process.is_running():
            with suppress(OSError):
                os.killpg(self.process.pid, 9)
        for process in family:
            with suppress(psutil.Error):
                process.kill()
        with suppress(OSError):
            self.requests.close()
        if self.popen:
            self.popen.wait()


class Launcher:
    """The source of notebooks' processes. It may be shared between threads."""

    def __init__(self, fork: bool) -> None:
        self._home = tempfile.TemporaryDirectory(prefix="nolcourse-", ignore_cleanup_errors=True)
        self.folder = Path(self._home.name)
        self._lock = threading.Lock()
        self._server: subprocess.Popen[bytes] | None = None
        if fork:
            self._start_server()

    def start(self) -> Child:
        """Return a new process that waits for its set-up request."""
        if self._server is None:
            popen = self._spawn([], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
            assert popen.stdin and popen.stdout
            return Child(psutil.Process(popen.pid), popen.stdin, popen.stdout, popen)
        assert sys.platform != "win32"
        (their_requests, requests), (replies, their_replies) = os.pipe(), os.pipe()
        try:
            with self._lock:
                socket.send_fds(self._control, [b"f"], [their_requests, their_replies])
                pid = self._control.recv(8, socket.MSG_WAITALL)
        except OSError:
            pid = b""
        finally:
            os.close(their_requests)
            os.close(their_replies)
        if not pid:
            os.close(requests)
            os.close(replies)
            raise self.failure()
        process = psutil.Process(int.from_bytes(pid, "big"))
        return Child(process, os.fdopen(requests, "wb"), os.fdopen(replies, "rb"))

    def failure(self) -> CourseError:
        """Return the error for a process that did not come up."""
        try:
            log = (self.folder / "log").read_text(encoding="utf-8", errors="replace")
        except OSError:
            log = ""
        cause = log.strip().rpartition("\n")[2] or "it ended without a message"
        return CourseError(
            f"The Python process that runs notebooks stopped ({cause}). Run the command again; "
            "if it stops again, reinstall nolcourse."
        )

    def close(self) -> None:
        """Stop the fork server, and with it every process that it made."""
        if self._server:
            self._server.kill()
            self._server.wait()
            self._control.close()
        self._home.cleanup()

    def _start_server(self) -> None:
        self._control, theirs = socket.socketpair()
        with theirs:
            self._server = self._spawn(
                ["--fork", str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
            )

    def _spawn(self, arguments: list[str], **options: Any) -> "subprocess.Popen[bytes]":
        environment = {name: os.environ[name] for name in _PASSED_ON.split() if name in os.environ}
        environment |= dict.fromkeys(_ONE_THREAD.split(), "1") | {
            "PYTHONHASHSEED": "0",
            "PYTHONUTF8": "1",
            "MALLOC_ARENA_MAX": "1",
            "NBGRADER_EXECUTION": "autograde",
            "IPYTHONDIR": str(self.folder),
        }
        with (self.folder / "log").open("ab") as log:
            return subprocess.Popen(
                [*_COMMAND, *arguments],
                cwd=self.folder,
                env=environment,
                stderr=log,
                start_new_session=True,
                **options,
            )
