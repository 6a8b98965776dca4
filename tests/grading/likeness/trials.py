"""Classes of solutions to an assignment, compared without being graded."""

import random
from functools import cache

from nolcourse.grading.likeness.evidence import matches
from nolcourse.grading.likeness.work import Paper
from tests.grading.likeness.disguises import RECIPES, disguise
from tests.homework.bank import grade_id, load


@cache
def _paper(name):
    homework = load(name)
    released = homework.filled({})
    paper = Paper(released)
    return released.cells, paper, paper.work(homework.notebook.cells)


def named(solutions, name="hw03"):
    """Return the strength of each named pair. `solutions` holds each student's answers."""
    cells, paper, solved = _paper(name)
    works = [
        paper.work([{**cell, "source": answers.get(grade_id(cell), cell.source)} for cell in cells])
        for answers in solutions.values()
    ]
    who = [*solutions, "solution", "package"]
    return {
        frozenset({who[match.first], who[match.second]}): match.strength
        for match in matches(works, solved, paper.given)
    }


def trials(solutions, shift=0):
    """Yield each recipe, whether its copy is named, and how many other pairs are.

    For recipe k, the next student copies from student k + shift, counting round the class.
    """
    students = list(solutions)
    for k, recipe in enumerate(RECIPES):
        source, copier = (students[(k + shift + i) % len(students)] for i in (0, 1))
        pairs = named(solutions | {copier: disguise(recipe, solutions[source], solutions[copier])})
        is_found = frozenset({source, copier}) in pairs
        yield recipe, is_found, len(pairs) - is_found


def from_the_bank(name, size):
    """Return a class in which every answer is one of the bank's few right ones, word for word."""
    tasks, rng = load(name).tasks, random.Random(0)
    return {
        n: {task: rng.choice([each.solution, *each.right]) for task, each in tasks.items()}
        for n in range(size)
    }
