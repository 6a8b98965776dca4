"""Mark each solution and each blank notebook twice, hidden tests included, and time the runs.

Run from the project's root: python benchmarks/homework.py
"""

import sys
import time
from pathlib import Path

from nolcourse.course.folders import Course
from nolcourse.grading.assignment import Assignment
from nolcourse.notebooks.running import run_notebook
from nolcourse.notebooks.tasks import is_test, points

TARGET = 15  # seconds


def timed_marks(notebook, files) -> tuple[float, float]:
    start = time.perf_counter()
    results = zip(notebook.cells, run_notebook(notebook, files=files), strict=True)
    earned = sum(points(cell) for cell, result in results if is_test(cell) and not result.error)
    return earned, time.perf_counter() - start


if __name__ == "__main__":
    course, missed = Course.at(Path()), False
    for folder in sorted(Path("solutions").glob("hw*")):
        hw = Assignment.load(course, folder.name)
        worth = sum(points(cell) for cell in hw.solved.cells if is_test(cell))
        runs = [timed_marks(notebook, hw.files) for notebook in (hw.solved, hw.template) * 2]
        marks, slowest = [earned for earned, _ in runs], max(seconds for _, seconds in runs)
        missed |= marks != [worth, 0] * 2 or slowest > TARGET
        print(f"{hw.name}: solution {marks[::2]}, blank {marks[1::2]}, slowest {slowest:.1f} s")
    sys.exit(missed)
