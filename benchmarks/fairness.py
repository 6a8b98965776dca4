"""Mark files of answers that are labelled right or wrong, and show the advice that each gets.

Run from the project's root: python benchmarks/fairness.py FOLDER_OR_FILE...

A file is one answer cell. It is called `hwNN-TASK-anything.py`, and its first line is a comment
that begins with `right` or `wrong`. Whether the advice is true is for a reader to judge.
"""

import argparse
import re
import sys
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from nolcourse.homework import CheckFailed
from nolcourse.homework.machinery.guard import silence
from tests.homework.bank import assignments, first_edition, grade_id, load


def marks(hw, task: str, source: str, hidden: bool) -> tuple[float, list[CheckFailed]]:
    """Return the points that an answer earns, and its failures."""
    cells = {grade_id(cell): cell for cell in hw.notebook.cells}
    try:
        with silence():
            namespace = hw.define(source)
        results = list(hw.results(task, namespace, hidden=hidden))
    except Exception as error:
        return 0, [CheckFailed(task, "cell-fails", got=repr(error), advice="")]
    passed = [test for test, fault in zip(hw.tasks[task].tests, results, strict=True) if not fault]
    return sum(cells[test].metadata.nbgrader.points for test in passed), list(filter(None, results))


def judge(path: Path, edition) -> list[str]:
    """Print what becomes of one answer, and return the totals that it counts towards."""
    source = path.read_text(encoding="utf-8-sig")
    name, task, *_ = [*path.stem.split("-"), ""]
    label = re.match(r"#\W*(right|wrong)", source, re.I)
    if not label or name not in assignments() or task not in edition(name).tasks:
        sys.exit(f"{path}: call it hwNN-TASK-anything.py, and begin it with # right or # wrong.")
    hw, kind = edition(name), label[1].lower()
    worth = hw.tasks[task].points
    visible, seen = marks(hw, task, source, hidden=False)
    earned, failures = marks(hw, task, source, hidden=True)
    faults = {
        "right, but refused": kind == "right" and earned < worth,
        "wrong, with full marks": kind == "wrong" and earned == worth,
        "passed the visible tests, then lost points": earned < visible == worth,
    }
    found = [fault for fault, applies in faults.items() if applies]
    print(f"{path.name}: {kind}; visible {visible:g}/{worth:g}, with hidden {earned:g}/{worth:g}")
    for fault in found:
        print(f"  UNFAIR: {fault}")
    for failure in {(f.mistake, f.advice): f for f in reversed(seen or failures)}.values():
        print(f"  {failure.mistake}: {failure.advice}")
        print(f"    {failure.called}\n    expected {failure.expected}; got {failure.got}")
    return [kind, *found]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--first-edition", action="store_true", help="use the released notebooks")
    options = parser.parse_args()
    files = [f for p in options.paths for f in (sorted(p.glob("*.py")) if p.is_dir() else [p])]
    edition = first_edition if options.first_edition else load
    totals = Counter(total for file in files for total in judge(file, edition))
    print(f"\n{totals['right']} right, of which {totals['right, but refused']} refused")
    print(f"{totals['wrong']} wrong, of which {totals['wrong, with full marks']} with full marks")
    print(totals["passed the visible tests, then lost points"], "lost points only in hidden tests")
    sys.exit(not files or bool(set(totals) - {"right", "wrong"}))
