"""The runner and its confinement. Every file and listener here is the test's own."""

import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from nolcourse.course.errors import CourseError
from nolcourse.notebooks.running import Limits, Runner, confinement, session
from tests.tiny import ROOT, put


def notebook(*sources):
    return {"cells": [{"cell_type": "code", "source": s, "metadata": {}} for s in sources]}


def errors(results):
    return [result.error and result.error["ename"] for result in results]


def printed(result):
    return "".join(output.get("text", "") for output in result.outputs)


@pytest.fixture(scope="module")
def runner():
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("A_PASSWORD", "secret")
        with Runner(Limits(seconds=1, memory_mb=300)) as runner:
            yield runner


def test_files_outside_the_scratch_folder_are_out_of_reach(runner, tmp_path):
    secret = put(tmp_path, {"secret": "x"}) / "secret"
    before = secret.stat()
    attempts = [
        "open(p).read()",
        "open(p, 'a')",
        "open(p + '2', 'w')",
        "os.listdir(os.path.dirname(p))",
        "os.remove(p)",
        "os.truncate(p, 0)",
        "os.chmod(p, 0)",
        "os.utime(p, (0, 0))",
        "os.symlink(p, 'link'); open('link').read()",
        "open('/proc/self/root' + p).read()",
        "os.listdir('..')",
    ]
    results = runner.run(notebook(f"import os; p = {str(secret)!r}", *attempts))
    assert errors(results[1:]) == ["PermissionError"] * len(attempts)
    assert (secret.stat().st_mode, secret.stat().st_mtime) == (before.st_mode, before.st_mtime)
    assert runner.exposed == []


def test_the_clone_beside_the_package_is_out_of_reach_though_it_is_not_the_course(runner):
    places = [next(ROOT.glob("solutions/*/*.ipynb")), Path(__file__)]
    attempts = [f"open({str(path)!r})" for path in places]
    assert errors(runner.run(notebook(*attempts))) == ["PermissionError"] * 2


def test_no_socket_of_any_kind_can_be_used(runner, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # a socket's path must be short
    with (
        socket.create_server(("127.0.0.1", 0)) as tcp,
        socket.socket(type=socket.SOCK_DGRAM) as udp,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as unix,
    ):
        udp.bind(("127.0.0.1", 0))
        unix.bind("s")
        attempts = [
            f"socket().connect({tcp.getsockname()})",
            f"socket(type=SOCK_DGRAM).sendto(b'x', {udp.getsockname()})",
            f"socketpair(type=SOCK_DGRAM)[0].sendto(b'x', {str(tmp_path / 's')!r})",
        ]
        results = runner.run(notebook("from socket import *", *attempts))
    assert errors(results[1:]) == ["PermissionError"] * 3


def test_other_processes_can_be_neither_made_nor_touched(runner):
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as bystander:
        attempts = [
            f"os.kill({bystander.pid}, 9)",
            f"open('/proc/{bystander.pid}/environ').read()",
            f"resource.prlimit({bystander.pid}, resource.RLIMIT_NOFILE, (1, 1))",
            "os.fork()",
            "subprocess.run([sys.executable, '-V'])",
            "resource.setrlimit(resource.RLIMIT_AS, (-1, -1))",
        ]
        results = runner.run(notebook("import os, resource, subprocess, sys", *attempts))
        assert bystander.poll() is None
        bystander.communicate(b"\n")
    assert errors(results[1:]) == ["PermissionError"] * 5 + ["ValueError"]


def test_a_notebook_has_threads_files_and_pictures_but_no_secrets(runner):
    results = runner.run(
        notebook(
            "import os; print(os.environ.get('A_PASSWORD'))",
            "import threading; t = threading.Thread(target=print, args=[1]); t.start(); t.join()",
            "import tempfile; tempfile.TemporaryFile(); print(open('data/a').read())",
            "import matplotlib.pyplot as plt; plt.plot([1, 2]); plt.show()",
        ),
        files={"data/a": b"given"},
    )
    assert [printed(result) for result in results[:3]] == ["None\n", "1\n", "given\n"]
    assert "image/png" in results[3].outputs[0]["data"]


def test_nothing_passes_from_one_notebook_to_the_next(runner):
    draw = "import numpy as np; print(np.random.rand())"
    first = runner.run(notebook(draw, "np.left = 1; open('left', 'w').close()"))
    second = runner.run(notebook(draw, "np.left", "open('left')"))
    assert errors(first + second) == [None, None, None, "AttributeError", "FileNotFoundError"]
    assert printed(first[0]) == printed(second[0])


def test_a_crash_keeps_what_earlier_cells_defined(runner):
    crash = "import ctypes; ctypes.string_at(0)"
    results = runner.run(notebook("x = 41", crash, "x += 1", crash, "print(x)"))
    assert [result.stopped for result in results] == [None, "crash", None, "crash", None]
    assert printed(results[-1]) == "42\n"


def test_many_small_files_are_stopped(runner):
    flood = "import time\nfor n in range(2100): open(str(n), 'w').close()\ntime.sleep(0.5)"
    assert [result.stopped for result in runner.run(notebook(flood, "1"))] == ["disk", None]


def held_up(runner, seconds):
    """Run a short cell whose process is denied the processor for so long, as on a busy machine."""
    cell = "import os, signal; os.kill(os.getpid(), signal.SIGSTOP)"
    done = threading.Event()

    def resume():
        while not done.wait(0.05):
            for child in psutil.Process().children(recursive=True):
                try:
                    if child.status() == psutil.STATUS_STOPPED and not done.wait(seconds):
                        child.send_signal(signal.SIGCONT)
                except psutil.NoSuchProcess:
                    continue

    threading.Thread(target=resume, daemon=True).start()
    try:
        return runner.run(notebook(cell))[0]
    finally:
        done.set()


def test_waiting_for_a_processor_does_not_count_as_time(runner):
    assert held_up(runner, 2.5 * runner.limits.seconds).error is None


def test_a_cell_that_never_gets_a_processor_is_not_called_a_time_out(runner, monkeypatch):
    monkeypatch.setattr(session, "_PATIENCE", 0.2)
    assert held_up(runner, 600).stopped == "starved"


def test_without_fork_the_same_limits_hold():
    cells = notebook("x = 1", "while True: pass", "import os; os._exit(0)", "print(x)")
    cells["cells"].append(cells["cells"][2] | {"metadata": {"tags": ["skip-execution"]}})
    with Runner(Limits(seconds=0.3), fork=False) as runner:
        results = runner.run(cells)
    assert [result.stopped for result in results] == [None, "time", "crash", None, None]
    assert printed(results[3]) == "1\n"


def test_where_there_is_no_confinement_everything_is_reported_as_exposed(monkeypatch, tmp_path):
    monkeypatch.setattr(confinement.sys, "platform", "darwin")
    exposed = confinement.confine(tmp_path, [])
    assert exposed == [confinement.FILES, confinement.NETWORK, confinement.PROCESSES]


ORDINARY_USER = """
import os, site, socket, sys
from pathlib import Path
import landlockpy
from nolcourse.notebooks.running import confinement
home = Path(sys.argv[1])
sys.path += [str(home / name) for name in ("course/.venv/site-packages", "course", "site-packages")]
found = {path for path in confinement._readable() if path.is_relative_to(home)}
confinement._readable = lambda: found  # Python itself may be in a folder that is root's alone
if os.getuid() == 0:
    os.setuid(65534)
def can(name):
    try:
        return bool((home / name).read_bytes())
    except PermissionError:
        return False
assert all(map(can, sys.argv[2:]))
print(confinement.confine(home / "scratch", [home / "course", home / "site-packages/course"]))
print([name for name in sys.argv[2:] if can(name)])
"""


def test_an_ordinary_user_is_confined_with_python_inside_the_course_or_around_it():
    home = Path(tempfile.mkdtemp()).resolve()  # pytest's folders are closed to other users
    allowed = ["course/.venv/site-packages/a.py", "site-packages/b.py"]
    denied = ["course/solutions/x", "course/tests/y", "site-packages/course/solutions/z"]
    try:
        put(home, dict.fromkeys([*allowed, *denied, "scratch/s"], "x"))
        for path in (home, *home.rglob("*")):
            path.chmod(0o755)
        command = [sys.executable, "-c", ORDINARY_USER, str(home), *allowed, *denied]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
    finally:
        shutil.rmtree(home)
    assert result.stdout.splitlines() == ["[]", str(allowed)], result.stderr


@pytest.mark.parametrize("limits", [{"seconds": 0}, {"seconds": float("nan")}, {"memory_mb": -1}])
def test_a_limit_must_be_a_positive_number(limits):
    with pytest.raises(CourseError, match="Give a number above 0"):
        Limits(**limits)


OLD_KERNEL = """
import os, sys
from pathlib import Path
import landlockpy
from nolcourse.notebooks.running import confinement
home = Path(sys.argv[1])
landlockpy._syscall.abi_version = lambda: int(sys.argv[2])
confinement._readable = lambda: {home / "readable"}
if sys.argv[3] == "without seccomp":
    confinement._restrict_calls = lambda seccomp: False
print(confinement.FILES in confinement.confine(home / "scratch", []))
(home / "scratch/own").write_text("new")
for name in ("readable", "private"):
    for mode in (os.O_RDONLY, os.O_WRONLY, os.O_RDWR, os.O_ACCMODE):
        try:
            os.open(home / name, mode | os.O_TRUNC)
        except PermissionError:
            pass
"""


@pytest.mark.parametrize(("abi", "seccomp"), [(1, "with"), (2, "with"), (2, "without")])
def test_before_linux_6_2_no_file_can_be_emptied_unless_that_is_reported(tmp_path, abi, seccomp):
    put(tmp_path, dict.fromkeys(["readable", "private", "scratch/own"], "old"))
    command = [sys.executable, "-c", OLD_KERNEL, str(tmp_path), str(abi), f"{seccomp} seccomp"]
    reported = subprocess.check_output(command, text=True).strip() == "True"
    kept = [(tmp_path / name).read_text() for name in ("readable", "private")] == ["old"] * 2
    assert (kept, reported) == ((True, False) if seccomp == "with" else (False, True))
    assert (tmp_path / "scratch/own").read_text() == "new"


@pytest.mark.parametrize("platform", ["darwin", "win32"])
def test_where_every_process_is_called_running_sleep_still_counts(runner, monkeypatch, platform):
    monkeypatch.setattr(psutil.Process, "status", lambda self: psutil.STATUS_RUNNING)
    monkeypatch.setattr(session, "sys", SimpleNamespace(platform=platform))
    cells = notebook("import time", "time.sleep(600)", "while True: time.sleep(0.05)")
    assert [result.stopped for result in runner.run(cells)] == [None, "time", "time"]
