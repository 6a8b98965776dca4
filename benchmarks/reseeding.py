"""Whether every answer in the bank keeps its verdict when the hidden seeds are drawn anew.

Run from the project's root: python -m benchmarks.reseeding [HW ...]
"""

import random
import sys
from collections import Counter
from collections.abc import Iterator

from nolcourse.grading.reseed import with_new_seeds
from tests.homework.bank import assignments, reseeded

DRAWS = 5


def verdicts(name: str, draw: int) -> Iterator[bool]:
    """Say for each answer whether it still gets all the points, or still loses some."""
    hw = reseeded(name, lambda stored: with_new_seeds(stored, random.Random(f"{name} {draw}")))
    for task in hw.tasks.values():
        answers = [(source, True, 1.0) for source in (task.solution, *task.right)]
        answers += [(source, False, 1.0) for source in task.delegating]
        answers += [(w.source, False, 0.02 if w.mistake == "too-slow" else 1.0) for w in task.wrong]
        for source, is_right, scale in answers:
            results = hw.results(task.name, hw.define(source), time_scale=scale)
            failure = next(filter(None, results), None)
            if not (is_kept := is_right == (failure is None)):
                print(f"{name} {task.name}, draw {draw}: {failure or 'full marks for'}\n{source}\n")
            yield is_kept


if __name__ == "__main__":
    names = sys.argv[1:] or assignments()
    counts = Counter(kept for n in names for draw in range(DRAWS) for kept in verdicts(n, draw))
    print(f"{counts.total() // DRAWS} answers, {DRAWS} draws: {counts[False]} verdicts changed")
    sys.exit(counts[False] > 0)
