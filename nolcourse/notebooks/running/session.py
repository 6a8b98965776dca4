"""One process of one notebook, as the grader sees it: send a cell, keep watch, take the reply."""

import json
import os
import queue
import secrets
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from nolcourse.notebooks.running.launch import Launcher
from nolcourse.notebooks.running.limits import FILE_MEGABYTES, MEGABYTE, Limits
from nolcourse.notebooks.running.outputs import IMAGE_BYTES, checked

_TICK = 0.05
_GRACE = 1.0  # seconds in which an interrupted cell must give way
_PATIENCE = 20  # a cell that gets less than 1/20 of a processor is given up as starved
_SPELL = 0.5  # seconds over which that share is measured, where it is the only sign of sleep
_START_SECONDS = 600
_MOST_FILES = 2000


class Session:
    """A confined process with a scratch folder of its own."""

    def __init__(
        self,
        launcher: Launcher,
        limits: Limits,
        private: Collection[Path],
        answers: Collection[str],
        files: Mapping[str, bytes],
    ) -> None:
        self._limits = limits
        self._child = launcher.start()
        self._scratch = tempfile.TemporaryDirectory(dir=launcher.folder, ignore_cleanup_errors=True)
        for name, content in files.items():
            path = Path(self._scratch.name, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
        self._replies: queue.Queue[bytes] = queue.Queue()
        self.alive = True
        threading.Thread(target=self._listen, daemon=True).start()
        self._send(
            scratch=self._scratch.name,
            private=[str(path) for path in (*private, launcher.folder)],
            answers=sorted(answers),
            memory_mb=limits.memory_mb,
            characters=limits.output_kb * 1024,
            grader=os.getpid(),
        )
        try:
            greeting = json.loads(self._replies.get(timeout=_START_SECONDS))
            # On Windows a virtual environment's python.exe only starts the real one.
            self._process = psutil.Process(greeting["pid"])
            self._resident = self._process.memory_info().rss
        except (ValueError, queue.Empty, psutil.Error):
            self.close()
            raise launcher.failure() from None
        self.exposed: list[str] = greeting["exposed"]

    def run(self, source: str, role: str) -> dict[str, Any]:
        """Run a cell. The reply's `stopped` names the limit that it met, if it met one."""
        before = self._processor_time()
        token = self._send(source=source, role=role)
        line, stopped, seconds = self._watch(before)
        reply: dict[str, Any] = {"outputs": [], "cut": False, "tampered": []}
        if not line:
            stopped = stopped or "crash"
        else:
            try:
                sent = json.loads(line)
                if sent["token"] != token:
                    raise ValueError("not the reply to this cell")
                reply = {
                    "outputs": checked(sent["outputs"]),
                    "cut": bool(sent["cut"]),
                    "hidden": bool(sent["hidden"]),
                    "tampered": [ascii(name)[1:-1][:80] for name in sent["tampered"][:5]],
                }
                stopped = stopped or ("memory" if sent["memory"] else None)
            except (ValueError, TypeError, LookupError, RecursionError):
                stopped, reply["tampered"] = "crash", ["the channel to the grader"]
        if not line or stopped not in (None, "time"):
            self.close()
        return reply | {"stopped": stopped, "seconds": seconds}

    def close(self) -> None:
        """End the process and remove its folder."""
        if self.alive:
            self.alive = False
            self._child.kill()
            with suppress(RecursionError):
                self._scratch.cleanup()

    def _send(self, **request: Any) -> str:
        token = secrets.token_hex(16)
        line = json.dumps(request | {"token": token}).encode("ascii") + b"\n"

        def write() -> None:
            with suppress(OSError, ValueError):  # the process has gone, as the listener will say
                self._child.requests.write(line)
                self._child.requests.flush()

        # In a thread, since a process that has stopped reading would block the writer for ever.
        threading.Thread(target=write, daemon=True).start()
        return token

    def _listen(self) -> None:
        longest = 2 * IMAGE_BYTES + 12 * 1024 * self._limits.output_kb
        with self._child.replies as replies:
            while self._replies.qsize() < 2 and (line := replies.readline(longest)):
                self._replies.put(line)
        self._replies.put(b"")

    def _watch(self, before: float) -> tuple[bytes, str | None, float]:
        """Wait for the reply; return it (empty if none came), the limit met and the time used."""
        limit, stopped = self._limits.seconds, None
        computed = slept = waited = spell = spell_computed = 0.0
        while True:
            tick = time.monotonic()
            try:
                line = self._replies.get(timeout=_TICK)
            except queue.Empty:
                line = None
            elapsed = min(time.monotonic() - tick, 10 * _TICK)  # the machine may have been asleep
            previous, computed = computed, max(computed, self._processor_time() - before)
            if line is not None:
                return line, stopped, computed + slept
            waited += elapsed
            try:
                resident = self._process.memory_info().rss - self._resident
                status = self._process.status()
            except psutil.Error:
                return b"", stopped, computed + slept
            if status == psutil.STATUS_SLEEPING:
                slept += max(0.0, elapsed - (computed - previous))
            elif status == psutil.STATUS_RUNNING and sys.platform != "linux":
                # macOS and Windows call a sleeper running too. It is one if it hardly computes.
                spell, spell_computed = spell + elapsed, spell_computed + computed - previous
                if spell >= _SPELL:
                    slept += spell - spell_computed if spell > _PATIENCE * spell_computed else 0.0
                    spell = spell_computed = 0.0
            used = computed + slept
            if resident > self._limits.memory_mb * MEGABYTE:
                return b"", "memory", used
            if self._too_much_on_disk():
                return b"", "disk", used
            if used > limit + _GRACE or (used > limit and sys.platform == "win32"):
                return b"", "time", used
            if waited > _PATIENCE * (limit + _GRACE):
                return b"", stopped or "starved", used
            if used > limit and not stopped:
                stopped = "time"
                with suppress(psutil.Error):
                    self._process.send_signal(signal.SIGINT)

    def _processor_time(self) -> float:
        try:
            times = self._process.cpu_times()
        except psutil.Error:
            return 0.0
        return float(times.user + times.system)

    def _too_much_on_disk(self) -> bool:
        size, count, folders = 0, 0, [self._scratch.name]
        while folders and count <= _MOST_FILES:
            with suppress(OSError), os.scandir(folders.pop()) as entries:
                for entry in entries:
                    count += 1
                    size += entry.stat(follow_symlinks=False).st_size
                    if entry.is_dir(follow_symlinks=False):
                        folders.append(entry.path)
        return count > _MOST_FILES or size > FILE_MEGABYTES * MEGABYTE
