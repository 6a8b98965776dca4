"""Count the copies that likeness names, and its false alarms: `python -m benchmarks.likeness`.

Its time is measured by `benchmarks/grading.py`, on the large class that is graded there.
"""

import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from tests.grading.likeness.disguises import RECIPES, read
from tests.grading.likeness.trials import from_the_bank, named, trials
from tests.homework.bank import assignments


def main() -> int:
    solutions = read()
    size, alarms = len(solutions), named(solutions)
    print(f"{size} independent solutions: {len(alarms)} pairs named (target: 0)", *alarms)
    rounds = [list(trials(solutions, shift)) for shift in range(size)]
    counts = [sum(is_found for _, is_found, _ in each) for each in rounds]
    print(f"20 disguised copies: {counts[0]} named (target: at least 19)")
    print(f"each disguise of each solution: {sum(counts)} of {size * len(RECIPES)}; {counts}")
    every = [trial for each in rounds for trial in each]
    for recipe, count in Counter(recipe for recipe, is_found, _ in every if not is_found).items():
        print(f"  missed {count} of {size}: {recipe}")
    print(f"other pairs named in those classes: {sum(others for *_, others in every)}")
    for students in (12, 40, 150):
        pairs = [len(named(from_the_bank(name, students), name)) for name in assignments()]
        print(f"classes of {students} from the bank: {sum(pairs)} pairs named; {pairs}")
    return 0 if not alarms and counts[0] >= 19 else 1


if __name__ == "__main__":
    sys.exit(main())
