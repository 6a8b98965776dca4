"""The checks' clock and their watch for delegation, where versions of Python differ."""

import subprocess
import sys
import threading

import pytest

import nolcourse
from nolcourse.homework.machinery.guard import Guard, Stopped

ENDLESS = [
    "while True: pass",
    "while 1: continue",
    "while x: pass",
    "for _ in iter(int, 1): pass",
    "[0 for _ in iter(int, 1) if not x]",
    "while True:\n        try: x += 1\n        except: pass",
    "while True:\n        try:\n            while True: pass\n        except BaseException: pass",
]

# In a process of its own, which can be ended if the clock fails.
STOP_EACH = """import sys
from nolcourse.homework.machinery.guard import Guard, Stopped
for loop in sys.argv[1:]:
    exec(f"def answer(x):\\n    {loop}")
    guard = Guard(0.02)
    try:
        guard.run(answer, 1)
    except Stopped:
        print(guard.late, flush=True)
    assert sys.gettrace() is None
"""


NO_THREADS = """import threading
def refuse(thread):
    raise RuntimeError("can't start new thread")
threading.Thread.start = refuse
"""


@pytest.mark.parametrize("machine", ["", NO_THREADS], ids=["threads", "no threads"])
def test_the_clock_stops_an_endless_loop_however_it_is_written(machine):
    command = [sys.executable, "-c", machine + STOP_EACH, *ENDLESS]
    result = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    assert result.stdout.split() == ["True"] * len(ENDLESS)


def test_a_call_of_the_reference_is_seen_at_the_end_of_a_long_loop():
    def answer(reference):
        total = 0
        for k in range(20_000):
            total += k
        return reference(lambda x: x @ x, [total])

    guard = Guard(5)
    with pytest.raises(Stopped):
        guard.run(answer, nolcourse.minimize)
    assert guard.delegate.startswith("nolcourse.solvers")


def test_many_busy_calls_start_one_thread_at_a_time(monkeypatch):
    started = []
    monkeypatch.setattr(threading.Timer, "start", lambda timer: started.append(timer))
    monkeypatch.setattr(threading.Timer, "is_alive", lambda timer: timer in started)

    def count():
        for _ in range(10_000):
            pass

    Guard(5).run(lambda: [count() for _ in range(5)])
    assert len(started) == 1


def annotate():
    """Return what Python 3.14 calls when anything reads the annotations of one of our classes."""
    space = {"__name__": "nolcourse.core.stopping"}
    exec("class Options:\n    def __annotate__(): return {}", space)
    return space["Options"].__annotate__


@pytest.mark.parametrize("look", [annotate(), lambda: hasattr(nolcourse, "__warningregistry__")])
def test_a_look_at_annotations_or_into_a_lazy_module_is_no_delegation(look):
    guard = Guard(5)
    guard.run(look)
    assert not guard.delegate
