"""Weighing what two pieces of work share against what chance would give. See docs/likeness.md.

Evidence is on the scale of a log-likelihood: a trait that a share p of the class has weighs −ln p.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array

from nolcourse.grading.likeness.work import Piece, Work, package

Table = NDArray[np.float32]


@dataclass(frozen=True)
class _Kind:
    """How the traits of code, or of words, add up."""

    worth: float  # traits overlap, so each is only this much of a free choice
    against: float  # what a trait that is not shared takes away, beside one that is
    natural: float  # how many rare traits any two right answers may have in common


_KINDS = _Kind(0.25, 2.0, 3.0), _Kind(0.15, 0.3, 8.0)
_STRANGERS, _USUAL = 2.0, 0.15  # a class is taken to have two more, who have 15% of any traits
_EXPECTED = 0.7  # the weight left to a trait of the instructor's own answer
_TWINS = 0.85  # the share of their traits at which two pieces of work have one voice
_RING = 5  # the most that can have one voice
_AS_ALIKE = 0.7  # the share of a pair's evidence at which a third student is like them too
_MARGIN = 7.0  # the evidence needed, beyond the logarithm of the number of pairs
_FEWEST_PAIRS = 90  # a smaller class than 12 says little of what is rare, and needs no less


@dataclass(frozen=True)
class Match:
    """Two pieces of work, and the tasks in which they are alike."""

    first: int
    second: int  # after the last student comes the instructor's solution, and then the package
    strength: float  # the evidence, as a multiple of what it takes to be named
    tasks: dict[str, str]  # each with the name of the package's function, or ""


def matches(works: list[Work], solution: Work, given: frozenset[int]) -> list[Match]:
    """Return the pairs that are much more alike than chance, the most alike first."""
    n = len(works)
    tasks = _tabulate([*works, solution], given)
    voices = [_voices([kinds[kind] for kinds in tasks.values()], n + 1) for kind in (0, 1)]
    total, parts, sources = np.zeros((n + 1, n + 2), np.float32), {}, {}
    for task, (code, words) in tasks.items():
        in_code, pasted_code = code.weigh(voices[0])
        in_words, pasted_words = words.weigh(voices[1])
        between = _beside_the_crowd(in_code, voices[0]) + in_words
        pasted = pasted_code + pasted_words
        sources[task] = np.argmax(pasted, axis=1)
        evidence = np.column_stack([between, np.max(pasted, axis=1)])
        total += evidence
        parts[task] = csr_array(evidence)
    enough = math.log(max(n * (n + 3) / 2, _FEWEST_PAIRS)) + _MARGIN
    first, second = np.nonzero(np.triu(total[:n], 1) >= enough)
    if not first.size:
        return []
    counted = {task: part[first, second] > 0 for task, part in parts.items()}
    names, found = list(package()), []
    for k, (a, b) in enumerate(zip(first.tolist(), second.tolist(), strict=True)):
        alike = {t: names[sources[t][a]] if b > n else "" for t in tasks if counted[t][k]}
        found.append(Match(a, b, float(total[a, b] / enough), alike))
    return sorted(found, key=lambda match: -round(match.strength, 2))


class _Traits:
    """Who has which trait, of one kind: a row for each text, and a column for each trait."""

    def __init__(self, sets: Sequence[frozenset[int]], kind: int) -> None:
        self.kind = kind
        self.names, columns = np.unique(np.fromiter(chain(*sets), np.int64), return_inverse=True)
        rows = np.repeat(np.arange(len(sets)), [len(each) for each in sets])
        ones = np.ones(len(rows), np.float32)
        self.held = csc_array((ones, (rows, columns)), shape=(len(sets), len(self.names)))

    def shared(self, weights: NDArray[np.floating]) -> Table:
        """Return the weight of what each two rows have in common."""
        holders = np.diff(self.held.indptr)
        is_common = holders > max(1, self.held.shape[0] / 30)  # dense products are quicker there
        common, rare = self.held[:, is_common].toarray(), self.held[:, ~is_common]
        weights = weights.astype(np.float32)
        sparse = rare.multiply(weights[~is_common]).tocsr() @ rare.T
        return (common * weights[is_common]) @ common.T + sparse.toarray()

    def weigh(self, voices: NDArray[np.floating]) -> tuple[Table, Table]:
        """Return the evidence between the rows, and between each and the package's functions."""
        kind, library = _KINDS[self.kind], package_traits()[self.kind]
        size = max(voices.sum() - 2, 0) + _STRANGERS
        others = np.maximum(self.held.T @ voices - 2, 0)
        weights = -np.log((others + _STRANGERS * _USUAL) / size)
        weights[self.held[[-1]].toarray()[0] > 0] *= _EXPECTED
        rarest = -math.log(_STRANGERS * _USUAL / size)

        def evidence(shared: Table, ours: Table, theirs: Table) -> Table:
            unshared = np.minimum.outer(ours, theirs) - shared  # of the shorter: padding is no use
            net = shared - kind.against * unshared - kind.natural * rarest
            return np.maximum(kind.worth * net, 0).astype(np.float32)

        own = self.held @ weights.astype(np.float32)
        between = evidence(self.shared(weights), own, own)
        # A trait that the package uses all over is an idiom, and weighs less.
        _, here, there = np.intersect1d(self.names, library.names, True, return_indices=True)
        theirs = rarest / np.sqrt(np.maximum(np.diff(library.held.indptr) - 2, 1))
        weights[here] = theirs[there] = np.minimum(weights[here], theirs[there])
        shared = self.held[:, here].multiply(weights[here]).tocsr() @ library.held[:, there].T
        return between, evidence(shared.toarray(), self.held @ weights, library.held @ theirs)


@cache
def package_traits() -> list[_Traits]:
    """Return the traits of the package's functions, of both kinds. The first call is slow."""
    return [_Traits([p.traits[kind] for p in package().values()], kind) for kind in (0, 1)]


def _tabulate(works: list[Work], given: frozenset[int]) -> dict[str, list[_Traits]]:
    """Return each task's traits of both kinds. A habit counts in the first task that shows it."""
    tasks = dict.fromkeys(task for work in reversed(works) for task in work)
    once: dict[Piece, Piece] = {}  # equal answers are read once
    sets = defaultdict(list)
    for work in works:
        seen: set[int] = set()
        for task in tasks:
            piece = work.get(task, Piece("", False))
            for kind, traits in enumerate(once.setdefault(piece, piece).traits):
                sets[task, kind].append(traits - given - seen)
                seen |= traits
    return {task: [_Traits(sets[task, kind], kind) for kind in (0, 1)] for task in tasks}


def _voices(tables: list[_Traits], size: int) -> NDArray[np.floating]:
    """Return how much each row counts towards what is usual: three copies of one work, a third.

    Otherwise a ring of copiers would make its own work look common.
    """
    shared = np.zeros((size, size), np.float32)
    for table in tables:
        shared += table.shared(np.ones(len(table.names)))
    own = np.diag(shared)
    return 1 / (2 * shared >= _TWINS * np.add.outer(own, own)).sum(axis=1).clip(1, _RING)


def _beside_the_crowd(evidence: Table, voices: NDArray[np.floating]) -> Table:
    """Limit the evidence of one task's code, where others in the class are about as alike.

    Its traits go together: code that one student in fifty writes is a chance of one in fifty.
    """
    np.fill_diagonal(evidence, 0)
    limit = evidence.copy()
    for row in np.flatnonzero(evidence.any(axis=1)):
        (like,) = np.nonzero(evidence[row])
        like = like[np.argsort(evidence[row, like])]
        values = evidence[row, like]
        above = np.cumsum(voices[like][::-1])[::-1]
        crowd = (above[np.searchsorted(values, _AS_ALIKE * values)] + voices[row] - 2).clip(1e-9)
        limit[row, like] = np.log(voices.sum() / crowd) + values / (1 + crowd)
    return np.minimum(evidence, np.minimum(limit, limit.T))
