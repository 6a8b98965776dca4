"""Drawing new seeds for the hidden tests, so that last year's numbers are worth nothing."""

import json
import random
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import nbformat

from nolcourse.course.atomic import write_atomically
from nolcourse.course.errors import CourseError
from nolcourse.course.folders import Course
from nolcourse.grading.assignment import Assignment
from nolcourse.grading.marking import prove
from nolcourse.grading.records.gradebook import open_gradebook
from nolcourse.notebooks.running import Limits, Runner

_DRAWS = 3
_HIDDEN = re.compile(r"BEGIN HIDDEN TESTS.*?END HIDDEN TESTS", re.S)
_SEED = re.compile(
    r"(\b(?:seed|random_state)\s*=\s*|\b(?:default_rng|RandomState|Random|seed)\(\s*)"
    r"(\d[\d_]*)(?![\w.])"
)


def reseed(folder: Path, name: str | None = None, rng: random.Random | None = None) -> str:
    """Change every hidden seed of one assignment, or of all, and say what was done.

    No file changes unless each solution gets full marks with its new seeds.
    """
    course, rng = Course.at(folder), rng or random.SystemRandom()
    texts, lines = {}, []
    for each in [name] if name else course.assignments():
        assignment, path = Assignment.load(course, each), course.solution(each)
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
        count = len(hidden_seeds(stored))
        if not count:
            lines.append(f"{each}: its hidden tests have no seed such as `seed=301`.")
            continue
        limits, graded = _as_graded(course, each)
        with Runner(limits, [course.root]) as runner:
            texts[path] = _proven(stored, assignment, runner, rng)
        lines.append(f"{each}: {count} new seed{'s' * (count != 1)}, and the solution passes.")
        if graded:
            lines[-1] += " It has been graded: the next `grade` runs everyone on the new seeds."
    for path, text in texts.items():
        write_atomically(path, text)
    return "\n".join(lines)


def hidden_seeds(notebook: dict[str, Any]) -> list[int]:
    """Return the seeds that stand in the hidden tests."""
    regions = (part for cell in notebook["cells"] for part in _HIDDEN.findall(_source(cell)))
    return [int(seed) for region in regions for _, seed in _SEED.findall(region)]


def with_new_seeds(notebook: dict[str, Any], rng: random.Random) -> dict[str, Any]:
    """Return a copy with other hidden seeds. Those that were equal stay so, and only those."""
    old = sorted(set(hidden_seeds(notebook)))
    unused = (seed for seed in rng.sample(range(10**5, 10**6), 2 * len(old)) if seed not in old)
    new = dict(zip(old, unused, strict=False))

    def renew(region: re.Match[str]) -> str:
        return _SEED.sub(lambda seed: f"{seed[1]}{new[int(seed[2])]}", region[0])

    cells = [
        cell | {"source": _HIDDEN.sub(renew, _source(cell)).splitlines(keepends=True)}
        for cell in notebook["cells"]
    ]
    return notebook | {"cells": cells}


def _proven(
    stored: dict[str, Any], assignment: Assignment, runner: Runner, rng: random.Random
) -> str:
    """Return the text of the notebook with seeds on which its solution gets full marks."""
    for _ in range(_DRAWS):
        text = json.dumps(with_new_seeds(stored, rng), indent=1, ensure_ascii=False) + "\n"
        try:
            prove(replace(assignment, solved=nbformat.reader.reads(text)), runner)
            return text
        except CourseError as error:
            cause = str(error).partition("because ")[2] or str(error)
    raise CourseError(f"No seed was changed. On {_DRAWS} draws of new seeds, {cause}")


def _as_graded(course: Course, name: str) -> tuple[Limits, bool]:
    """Return the limits that grading uses for an assignment, and whether it has marks."""
    if not course.gradebook.exists():
        return Limits(), False
    with open_gradebook(course.gradebook) as book:
        return Limits(**book.limits(name)), name in book.assignments() and bool(book.marks(name))


def _source(cell: dict[str, Any]) -> str:
    return "".join(cell["source"])
