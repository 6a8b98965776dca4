"""Time `nolcourse grade` against plain nbgrader, and at ten times the size.

Run it from the root of a clone: `python -m benchmarks.grading [--size N] [--large N] [--no-peer]`.
Each student's notebook is different: a seeded mix of right, wrong and blank answers to hw03.
"""

import argparse
import csv
import io
import json
import os
import random
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from nolcourse.course.folders import Course
from nolcourse.grading.assignment import Assignment
from nolcourse.grading.likeness.pairs import pairs_in
from nolcourse.grading.results.export import export
from tests.homework.bank import load
from tests.sample_class import ASSIGNMENT, sample_notebook, scratch_course


def write_class(folder: Path, size: int) -> Path:
    """Write the work in nbgrader's layout. A larger class starts with the smaller one."""
    homework, rng = load(ASSIGNMENT), random.Random(0)
    for number in range(1, size + 1):
        notebook = sample_notebook(homework, rng)
        for cell in notebook.cells:
            if cell.id in homework.tasks:
                cell.source += f"\n# student{number:04}"
        path = folder / f"student{number:04}" / ASSIGNMENT / homework.released_path.name
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(notebook), encoding="utf-8")
    return folder


def measure(course: Path, *command: str) -> tuple[float, float]:
    """Return a command's wall time, and the peak memory in MB of it and all its processes."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    log, peak, start = course / "log.txt", 0, time.perf_counter()
    with log.open("wb") as output:
        process = psutil.Popen(
            [sys.executable, "-m", *command],
            cwd=course,
            env=os.environ | {"PATH": path},
            stdout=output,
            stderr=subprocess.STDOUT,
        )
        while True:
            with suppress(psutil.TimeoutExpired):
                status = process.wait(timeout=0.5)
                break
            with suppress(psutil.Error):  # resident sizes count shared pages again: an upper bound
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
    text = log.read_text(encoding="utf-8", errors="replace")
    if status or "not fully confined" in text:
        sys.exit(f"{' '.join(command)} failed, or ran unconfined:\n{text[-2000:]}")
    return time.perf_counter() - start, peak / 2**20


def marks(course: Path) -> dict[str, str]:
    rows = csv.DictReader(io.StringIO(export(course).text))
    return {row["student"]: row["auto_score"] for row in rows}


def ours(folder: Path, size: int) -> tuple[float, dict[str, str]]:
    course, work = scratch_course(folder / "course"), write_class(folder / "work", size)
    seconds, memory = measure(course, "nolcourse", "grade", ASSIGNMENT, str(work))
    pages = len(list(course.glob("records/feedback/*/*/*.html")))
    again, _ = measure(course, "nolcourse", "grade", ASSIGNMENT, str(work))
    print(
        f"nolcourse, {size}: {seconds:.1f} s, {seconds / size:.3f} s each, {memory:.0f} MB, "
        f"{pages} feedback pages; again with nothing changed {again:.1f} s",
        flush=True,
    )
    return seconds, marks(course)


def likeness(course: Path, seconds: float) -> None:
    """Time the comparison of a class that took `seconds` to grade. Only a first call is cold."""
    assignment = Assignment.load(Course.at(course), ASSIGNMENT)
    notebooks = {p.parts[-3]: p for p in sorted(course.glob("records/autograded/*/*/*.ipynb"))}
    start = time.perf_counter()
    pairs = pairs_in(assignment, notebooks, {})
    spent = time.perf_counter() - start
    print(
        f"likeness, {len(notebooks)}: {spent:.1f} s, {len(pairs)} pairs; "
        f"it adds {spent / (seconds - spent):.3f} to the rest (target at 1,000: at most 0.1)"
    )


def peer(folder: Path, size: int) -> tuple[float, dict[str, str]]:
    course = scratch_course(folder / "course")
    write_class(course / "records" / "submitted", size)
    measure(course, "nbgrader", "generate_assignment", ASSIGNMENT, "--force")
    grading, _ = measure(course, "nbgrader", "autograde", ASSIGNMENT)
    feedback, _ = measure(course, "nbgrader", "generate_feedback", ASSIGNMENT)
    print(f"nbgrader, {size}: autograde {grading:.1f} s + feedback {feedback:.1f} s", flush=True)
    return grading + feedback, marks(course)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=100, help="the class for the comparison")
    parser.add_argument("--large", type=int, default=1000, help="the large class; 0 leaves it out")
    parser.add_argument("--no-peer", action="store_true", help="leave nbgrader out")
    options, folder = parser.parse_args(), Path(tempfile.mkdtemp())
    try:
        seconds, our_marks = ours(folder / "ours", options.size)
        agree = True
        if not options.no_peer:
            their_seconds, their_marks = peer(folder / "peer", options.size)
            same = sum(their_marks.get(student) == mark for student, mark in our_marks.items())
            agree = same == options.size
            print(f"time against nbgrader's: {seconds / their_seconds:.3f} (target: at most 0.125)")
            print(f"equal marks: {same} of {options.size}", flush=True)
        if options.large:
            large, _ = ours(folder / "large", options.large)
            growth = large / options.large / (seconds / options.size)
            print(f"time for each, large against small: {growth:.2f} (target: at most 1.3)")
            likeness(folder / "large" / "course", large)
    finally:
        shutil.rmtree(folder)
    return 0 if agree else 1


if __name__ == "__main__":
    sys.exit(main())
