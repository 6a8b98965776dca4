"""The pairs of a graded class, and their answers side by side with the shared passages marked."""

import ast
import json
from collections.abc import Mapping, Set
from dataclasses import dataclass
from itertools import accumulate, groupby
from operator import itemgetter
from pathlib import Path

from nolcourse.grading.assignment import Assignment
from nolcourse.grading.likeness.evidence import matches
from nolcourse.grading.likeness.traits import parse
from nolcourse.grading.likeness.work import Paper, Piece, Work, package

# No key has a colon, so these are never taken for students.
SOLUTION, PACKAGE = ":solution", ":package"
SOURCES = {SOLUTION: "the instructor's solution", PACKAGE: "the package's source"}

_MOST_SHOWN = 50
_SHORTEST = 18  # characters of a marked passage of words: "of the" is no evidence
Runs = list[tuple[str, bool]]  # a text in parts, each with whether it is shared


@dataclass(frozen=True)
class Sides:
    """One task of a pair."""

    title: str
    is_code: bool
    first: Runs
    second: Runs
    origin: str  # the package's file and function, if that is the second


@dataclass(frozen=True)
class Pair:
    """A student's key with another, or with one of `SOURCES`. Too many pairs get no `tasks`."""

    first: str
    second: str
    strength: float
    tasks: list[Sides]


def pairs_in(
    assignment: Assignment, notebooks: Mapping[str, Path], partners: Mapping[str, Set[str]]
) -> list[Pair]:
    """Return the pairs among graded notebooks, by key, that are much more alike than chance."""
    paper = Paper(assignment.released)
    works = {key: work for key, path in notebooks.items() if (work := _read(path, paper))}
    solution = paper.work(assignment.solved.cells)
    keys, every = [*works, *SOURCES], [*works.values(), solution]
    pairs, shown, seen = [], 0, set[str]()
    for match in matches(every[:-1], solution, paper.given):
        first, second, tasks = keys[match.first], keys[match.second], []
        if second in partners.get(first, ()):
            continue
        # A ring of ten makes 45 pairs, which must not crowd out the students further down.
        if shown < _MOST_SHOWN or not seen >= {first, second}:
            shown, seen = shown + 1, seen | {first, second}
            for name, origin in match.tasks.items():
                ours = every[match.first][name]
                theirs = package()[origin] if origin else every[match.second][name]
                title = paper.tasks[name].title if name in paper.tasks else name
                runs = marked(ours, theirs, paper.given), marked(theirs, ours, paper.given)
                tasks.append(Sides(title, ours.is_code, *runs, origin))
        pairs.append(Pair(first, second, match.strength, tasks))
    return pairs


def marked(piece: Piece, other: Piece, given: frozenset[int]) -> Runs:
    """Cut a text into the parts that it shares with another, and the rest.

    A statement is shared if most of its traits are, the given ones aside.
    """
    text, (code, words) = piece.text, piece.places()
    is_shared = bytearray(len(text))
    for trait in words.keys() & other.traits[1] - given:
        for start, end in words[trait]:
            is_shared[start:end] = b"\1" * (end - start)
    start = 0
    for flags in is_shared.split(b"\0"):
        if 0 < len(flags) < _SHORTEST:
            is_shared[start : start + len(flags)] = bytes(len(flags))
        start += len(flags) + 1
    lines = text.split("\n")
    votes = [0] * len(lines)
    for trait in code.keys() - given:
        for number in code[trait]:
            votes[number - 1] += 1 if trait in other.traits[0] else -1
    for node in ast.walk(tree) if code and (tree := parse(text)) else ():
        if isinstance(node, ast.Assign | ast.AugAssign | ast.AnnAssign | ast.Return | ast.Expr):
            for number in range(node.lineno, node.end_lineno or 0):  # its further lines
                votes[number] = votes[node.lineno - 1]
    starts = accumulate((len(line) + 1 for line in lines), initial=0)
    for line, start, vote in zip(lines, starts, votes, strict=False):
        if vote > 0:
            statement = line.partition("#")[0].strip()
            start += line.index(statement)
            is_shared[start : start + len(statement)] = b"\1" * len(statement)
    runs = groupby(zip(text, is_shared, strict=True), itemgetter(1))
    return [("".join(letter for letter, _ in run), bool(flag)) for flag, run in runs]


def _read(path: Path, paper: Paper) -> Work:
    try:
        return paper.work(json.loads(path.read_bytes())["cells"])
    except (FileNotFoundError, ValueError):  # `grade` makes a lost notebook again
        return {}
