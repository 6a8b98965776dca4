"""Checks for hw07, subgradients (section 3.10)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import nnls

from nolcourse import solvers
from nolcourse.homework import Answer, Array, Mistake, Outcome, check

Shapes = Iterable[tuple[int, int]]


@dataclass(frozen=True)
class _Planes:
    """The largest of the affine functions Ax + b."""

    A: Array
    b: Array

    def fun(self, x: Array) -> float:
        return float(np.max(self.A @ x + self.b))

    def jac(self, x: Array) -> Array:
        return self.A[np.argmax(self.A @ x + self.b)].copy()

    def oracle(self, x: Array) -> tuple[float, Array]:
        return self.fun(x), self.jac(x)

    def __str__(self) -> str:
        if self.A.size > 16:
            return f"f is the largest of {len(self.A)} affine functions"
        return f"f(x) = max(Ax + b) with A = {self.A.tolist()}, b = {self.b.tolist()}"

    def scaled(self, height: float, width: float, lift: float = 0) -> "_Planes":
        """Return the function height · f(x / width) + lift."""
        return _Planes(self.A * height / width, self.b * height + lift)

    def run(self, x0: Array, length: Callable[[int], float], iterations: int) -> Array:
        run = solvers.subgradient(self.fun, x0, self.jac, step=length, tol=0, max_iter=iterations)
        return run.history.x


def _vee(left: float, right: float) -> _Planes:
    return _Planes(np.array([[-left], [right]], dtype=float), np.zeros(2))


# The height, width and lift of `_Planes.scaled`. Powers of 2 change no rounding.
_UNITS = [(2.0**-44, 1, 0), (2.0**-50, 2.0**-50, 0), (2.0**70, 2.0**35, 0), (1, 1, -50)]

# A, the misfits, the weight and x: nearly on a kink, and then on each kind of kink.
_KINKS = [
    ([[1, 2], [3, -1]], [4 - 2**-30, 4], 0.5, [1, -2]),
    ([[1, 2], [3, -1]], [-4, 4 - 2**-30], 8, [2**-30, -(2**-30)]),
    ([[1, 2], [3, -1]], [4, 4], 0, [1, -2]),
    ([[1, 2], [3, -1]], [4, -4], 0.5, [1, -2]),
    ([[1, 2], [3, -1], [2, 2]], [1, -4, -4], 0.5, [0, 0]),
    ([[1, 2], [3, -1]], [0, 0], 8, [1, -2]),
    ([[0, 0], [3, -1]], [4, 1], 0.5, [0, -2]),
]


def _misfits(seed: int, shapes: Shapes) -> Iterator[tuple[Array, Array, float, Array]]:
    """Yield A, b, a weight and x, in numbers that make each kind of kink exact."""
    rng = np.random.default_rng(seed)
    for kind, (m, n) in itertools.product(("above", "below", "zeros", "tie", "exact"), shapes):
        A, x = rng.choice([-3.0, -2, -1, 1, 2, 3], (m, n)), rng.choice([-2, -0.5, 0.5, 1.5], n)
        misfit, rows = rng.integers(-2, 3, m) * 1.0, rng.permutation(m)
        misfit[rows[: 3 if kind == "tie" else 1]] = -4.125 if kind == "below" else 4.125
        if kind in ("zeros", "exact"):
            x[rng.integers(n)] = 0
        weight = 0.0 if kind == "tie" else float(rng.choice([0.25, 0.5, 2.5]))
        yield A, A @ x - misfit * (kind != "exact"), weight, x
    for (height, width), (entries, misfits, share, point) in [
        *(((1.0, 1.0), kink) for kink in _KINKS),
        *((units, _KINKS[-1]) for units in [(2.0**-36, 1.0), (1.0, 2.0**-36), (2.0**40, 2.0**40)]),
    ]:
        A, x = height * np.array(entries), width * np.array(point)
        yield A, A @ x - height * width * np.array(misfits), height * share, x
    for unit in (2.0**-36, 2.0**40):
        yield np.array([[1.0], [3]]), unit * np.array([2, 7]), 0.5, np.array([unit])


def _pieces(A: Array, b: Array, weight: float) -> _Planes:
    """Write the function of the first task as one maximum, over every choice of signs."""
    signs = weight * np.array(list(itertools.product((-1, 1), repeat=A.shape[1])))
    slopes = np.vstack([A, -A])[:, None] + signs
    return _Planes(np.vstack(list(slopes)), np.repeat(np.append(-b, b), len(signs)))


_SHAPES = ((3, 2), (5, 3), (1, 1), (3, 3), (2, 4))


@check("worst_misfit")
def misfit_value(answer: Answer, seed: int = 0, shapes: Shapes = _SHAPES) -> None:
    """Compare the value with the largest affine piece."""
    for A, b, weight, x in _misfits(seed, shapes):
        value, _ = answer(A=A, b=b, weight=weight, x=x).parts("value", "g")
        expected, misfit = _pieces(A, b, weight).fun(x), _pieces(A, b, 0).fun(x)
        signed = _Planes(A, -b).fun(x)
        value.equals(
            expected,
            Mistake("no-second-term", "That is the worst misfit alone. f has two terms.", misfit),
            *(
                Mistake(
                    "signed-maximum",
                    "That value comes from the highest misfit, but a negative one is larger in "
                    "size. Take absolute values before the maximum.",
                    expected - misfit + highest,
                )
                for highest in (signed, abs(signed))
            ),
            atol=0,
        )


@check("worst_misfit")
def misfit_subgradient(answer: Answer, seed: int = 0, shapes: Shapes = _SHAPES) -> None:
    """Require a point in the convex hull of the slopes of the pieces that attain the maximum."""
    for A, b, weight, x in _misfits(seed, shapes):
        _, part = answer(A=A, b=b, weight=weight, x=x).parts("value", "g")
        g, f, unit = part.array(x.shape), _pieces(A, b, weight), np.abs(A).max()
        slopes = f.A[f.A @ x + f.b == f.fun(x)]
        if (slopes == slopes[0]).all():
            part.equals(
                slopes[0],
                Mistake(
                    "lost-sign",
                    "The part from the misfit points the wrong way. Is the worst misfit above or "
                    "below 0?",
                    2 * weight * np.sign(x) - slopes[0],
                ),
                atol=1e-9 * unit,
                advice="f is differentiable at this x, however near a kink may be, so g is its "
                "gradient. Work out both terms by hand.",
            )
            continue
        part.require(
            nnls(np.vstack([slopes.T / unit, np.ones(len(slopes))]), np.append(g / unit, 1))[1]
            < 1e-7,
            "a vector g with f(z) ≥ f(x) + gᵀ(z − x) for all z",
            "This x is on a kink. There g must be the slope of one of the pieces that meet, or a "
            "weighted mean of such slopes, and yours is neither.",
            "wrong-at-kink",
        )


def _roofs(seed: int, sizes: Iterable[int]) -> Iterator[tuple[_Planes, Array, float]]:
    """Yield a function with a minimiser near the origin, a start and a size of step."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        A = np.diag(rng.uniform(2, 4, n)) + np.triu(rng.uniform(-1, 1, (n, n)), 1)
        A = np.vstack([A, -rng.uniform(1.2, 2) * A.mean(axis=0)]).round(1)
        start = (rng.uniform(1, 3, n) * (-1) ** np.arange(n)).round(3)
        yield _Planes(A, rng.uniform(-1, 1, n + 1).round(3)), start, round(rng.uniform(1.2, 2), 2)


def _diminishing(f: _Planes, x0: Array, size: float, iterations: int, power: float = 0.5) -> Array:
    return f.run(x0, lambda k: size / (k + 1) ** power, iterations)


def _judge_path(
    answer: Answer, f: _Planes, size: float, iterations: int, expected: Array
) -> Outcome:
    """Compare the iterates with those expected, and return the other part of the result."""
    x0 = expected[0]

    def stays(got: Array) -> bool:
        pairs = enumerate(zip(got, expected, strict=False))
        k = next((k for k, pair in pairs if not np.allclose(*pair, atol=0)), 0)
        return k > 0 and np.array_equal(got[k], got[k - 1]) and f.fun(expected[k]) >= f.fun(got[k])

    result = answer(str(f), oracle=f.oracle, x0=x0, size=size, iterations=iterations)
    path, best = result.parts("path", "best")
    path.iterates(
        expected,
        *(
            Mistake(
                "wrong-lengths",
                f"These are the iterates for the lengths {lengths}. The task sets others.",
                partial(_diminishing, f, x0, size, iterations, power),
            )
            for power, lengths in [(0, "c, c, c, ..."), (1, "c, c/2, c/3, ...")]
        ),
        Mistake(
            "not-normalised",
            "Your first step is −c times g. Its length should be c, whatever ‖g‖ is.",
            when=lambda got: np.allclose(got[1] - x0, -size * f.jac(x0), atol=0),
        ),
        Mistake(
            "refuses-uphill",
            "You stay put where the step would not lower f. This is no descent method.",
            when=stays,
        ),
        advice="Measure the length and the direction of that step, and compare with the task's.",
    )
    return best


@check("subgradient_method")
def method_path(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (2, 3),
    iterations: int = 8,
    flat: bool = False,
) -> None:
    """Compare the iterates with the reference's. With `flat`, f has a level floor to stop on."""
    for f, x0, size in _roofs(seed, sizes):
        if flat:
            f = _Planes(np.vstack([f.A, 0 * x0]), np.append(f.b, 1.2345))
        _judge_path(answer, f, size, iterations, _diminishing(f, x0, size, iterations))


def _edges() -> Iterator[tuple[_Planes, float, int, Array]]:
    """Yield f, a size, a number of steps and the path: each way to end, and then other units."""
    trough = _Planes(np.array([[1.0], [-2], [0]]), np.array([0, 0, 1.0]))
    ridge = _Planes(np.array([[1.0, -1], [-2, 2]]), np.zeros(2))
    for f, start, size, count in [
        (_vee(2, 3), [5], 1.0, 0),
        (_vee(2, 3), [5], 1.0, 3),  # the last is best
        (_vee(2, 3), [1], 9.0, 2),  # the first is best
        (_vee(3, 3), [1], 2.0, 1),  # both are
        (_vee(2, 3), [1], 1.0, 2),  # f is 0 on the way, but g is not
        (trough, [0.5], 1.0, 3),
        (trough, [2.5], 1.0, 2),
        (trough, [2.5], 1.0, 5),
        (ridge, [3, 1], 1.0, 4),
        (_vee(2, 3), [-30], 1.0, 130),
    ]:
        yield f, size, count, _diminishing(f, np.array(start, dtype=float), size, count)
    path = _diminishing(_vee(2, 3), np.array([1.9]), 1.0, 5)
    for height, width, lift in [*_UNITS, (1, 1, 2.0**36)]:
        yield _vee(2, 3).scaled(height, width, lift), width, 5, width * path


def _judge_best(best: Outcome, f: _Planes, path: Array) -> None:
    values = np.array([f.fun(x) for x in path])
    least, atol = path[values == values.min()], 1e-7 * np.abs(path).max()

    def among(rows: Array, got: Array) -> bool:
        return got.shape == path[0].shape and any(np.allclose(row, got, 0, atol) for row in rows)

    if among(least, best.array()):
        return
    best.equals(
        least[0],
        Mistake("last-not-best", "That is the last iterate, but f was lower before.", path[-1]),
        Mistake("value-not-point", "Return the point, not its value.", values.min()),
        Mistake(
            "missed-iterate",
            "That is an iterate, but f is lower at another. Print f at every row of the path, "
            "from the first to the last.",
            when=lambda got: among(path, got) and not among(least, got),
        ),
        atol=0,
        advice="That is none of the method's iterates. Compare it with the rows of your path, "
        "and see that the path passes its own test.",
    )


@check("subgradient_method")
def method_edges(answer: Answer, part: str) -> None:
    """Judge the "path", or that and the "best" point, on very short, long, small and large runs."""
    for f, size, count, path in _edges():
        best = _judge_path(answer, f, size, count, path)
        if part == "best":
            _judge_best(best, f, path)


@check("subgradient_method")
def method_best(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (2, 3), counts: Iterable[int] = (1, 9)
) -> None:
    """Require the best of the reference's iterates, wherever in the run it comes."""
    for f, x0, size in _roofs(seed, sizes):
        for c, count in [*((size, count) for count in counts), (40 * size, 1)]:
            result = answer(str(f), oracle=f.oracle, x0=x0, size=c, iterations=count)
            _judge_best(result.parts("path", "best")[1], f, _diminishing(f, x0, c, count))


def _rattles(seed: int, repeats: int) -> Iterator[tuple[dict[str, float], Array, int]]:
    """Yield the arguments, the values of a run near the kink, and the steps that come before it."""
    rng = np.random.default_rng(seed)
    # The slopes, the length, and the share of it that is left after the whole steps.
    cases = []
    for skipped, number, side in itertools.product((3, 0, 2**30), range(repeats), (1, -1)):
        left, right = rng.choice([0.5, 1.5, 2.5, 4.5], 2, replace=False).tolist()
        even = (left if side > 0 else right) / (left + right)  # the share at which two values tie
        share = round(even + (-1) ** number * rng.uniform(0.02, 0.08), 2)
        cases += [(left, right, float(rng.choice([0.1, 0.3, 0.5, 2])), side * share, skipped)]
    cases += [(2, 2, 1, share, 4) for share in (0.5 - 2**-24, 0.5 + 2**-24, -0.001, -0.999)]
    cases += [(1e3, 1e-3, 1, 0.99, 2), (1e3, 1e-3, 1, -0.01, 2), (3, 1, 1e4, -1 / 3, 7)]
    cases += [(3, 1, 1e-13, share, 1000) for share in (0.7, 0.8)]
    for left, right, length, share, skipped in cases:
        f, near = _vee(left, right), share * length
        values = np.array([f.fun(x) for x in f.run(np.array([near]), lambda k: length, 1)])
        x0 = near + np.sign(share) * skipped * length
        given = {"left": left, "right": right, "x0": x0, "length": length}
        yield {name: float(number) for name, number in given.items()}, values, skipped


@check("forecast", seconds=2)
def forecast_best(answer: Answer, seed: int = 0, repeats: int = 2) -> None:
    """Compare the predicted value with the least in a run of the reference."""
    for given, values, _ in _rattles(seed, repeats):
        answer(**given).parts("best", "first")[0].predicts(
            values.min(),
            Mistake("negative-value", "f is never negative.", when=lambda got: got < 0),
            Mistake(
                "wrong-side",
                "The run does reach that value, but it does better on the other side of the kink.",
                values.max(),
            ),
            rtol=1e-12,
            atol=1.1e-5,
            advice="Draw the V, mark the iterates nearest to the kink, and work out f at each.",
        )


@check("forecast", seconds=2)
def forecast_first(answer: Answer, seed: int = 0, repeats: int = 2) -> None:
    """Compare the predicted index with that of the best iterate of the reference."""
    for given, values, skipped in _rattles(seed, repeats):
        first = skipped + int(values.argmin())
        answer(**given).parts("best", "first")[1].predicts(
            first,
            Mistake(
                "off-by-one",
                "You are one step out. Call the start iterate 0, and work out f just before the "
                "first crossing of the kink and just after it.",
                when=lambda got: abs(got - first) == 1,
            ),
            rtol=0,
            atol=1e-3,
            advice="Draw the V, and number the iterates from 0 until they repeat.",
        )


@dataclass(frozen=True)
class _Levels:
    """A test of a finished path. The last three fields describe mistakes.

    Polyak's step ends where the supporting plane meets the level, so each step shows its δ.
    """

    f: _Planes
    gap: float
    shrink: float
    grow: float = 1.5
    share: float = 0.5
    remembers: bool = True

    def right_part(self, path: Array) -> Array:
        """Return the path as far as it is right, with its first wrong step corrected."""
        heights = path @ self.f.A.T + self.f.b
        values, slopes = heights.max(axis=1), self.f.A[heights.argmax(axis=1)][:-1]
        marks = (np.minimum.accumulate(values) if self.remembers else values)[:-1]
        moves, sizes = np.diff(path, axis=0), np.linalg.norm(slopes, axis=1)
        rises = np.sum(slopes * moves, axis=1)
        shown = marks - values[:-1] - rises
        factors = np.where(marks - values[1:] < self.share * shown, self.shrink, self.grow)
        due = np.append(self.gap, factors * shown)[:-1]
        aside = np.linalg.norm(moves - (rises / sizes**2)[:, None] * slopes, axis=1)
        slack = 1e-10 * np.maximum.accumulate(abs(path).max(axis=1))[1:]
        right = np.isfinite(slack) & (aside + abs(shown - due) / sizes <= slack)
        if right.all():
            return path
        k = right.argmin()
        options: Any = {"step": "polyak", "minimum": marks[k] - due[k], "tol": 0, "max_iter": 1}
        run = solvers.subgradient(self.f.fun, path[k], self.f.jac, **options)
        return np.vstack([path[: k + 1], run.history.x[-1]])


def _judge_level(
    answer: Answer, f: _Planes, x0: Array, gap: float, shrink: float, iterations: int, counted: bool
) -> None:
    result = answer(str(f), oracle=f.oracle, x0=x0, gap=gap, shrink=shrink, iterations=iterations)
    rows, rule = result.array(finite=False), _Levels(f, gap, shrink)
    if rows.shape[1:] != x0.shape or not len(rows):
        result.array((iterations + 1, len(x0)))
    result.require(
        len(rows) < 3 or (rows[1:] != rows[-1]).any(),
        "iterates that move",
        "Your rows after the first are all equal, as they are if they are one array that changed "
        "in place. `x -= ...` overwrites x: make a new array, or store a copy.",
        "same-array",
    )
    if not np.allclose(rows[0], x0, rtol=1e-13, atol=0):
        rows = np.vstack([x0, rows])
    known = rule.right_part(rows[: iterations + 1])
    expected = known[np.arange(iterations + 1).clip(max=len(known) - 1)]  # the rest is never shown

    def obeys(**changes: Any) -> Callable[[Array], bool]:
        other = replace(rule, **changes)
        return lambda got: (
            got.shape == expected.shape
            and np.array_equal(got, rows)
            and other.right_part(got) is got
        )

    causes = [
        Mistake(
            "forgets-best",
            "These are the iterates if the level is measured from the current value. Once f has "
            "risen, that is not the best one.",
            when=obeys(remembers=False),
        ),
        Mistake(
            "never-grows",
            "These are the iterates if δ shrinks at every step. Print both sides of the test in "
            "rule 3, where bₖ is the best value from before the step.",
            when=obeys(grow=shrink),
        ),
        Mistake(
            "any-progress",
            "These are the iterates if δ grows after any progress at all. How much does the task "
            "ask for?",
            when=obeys(share=0),
        ),
    ]
    at_tie = Mistake(
        "wrong-at-tie",
        "You shrink δ after a step at which the two sides of the test in rule 3 are exactly equal.",
        when=obeys(share=0.5 + 1e-9),
    )
    tie = iterations > 1 and f.fun(x0) - f.fun(expected[1]) == gap / 2
    result.iterates(
        expected,
        *([at_tie] if tie else causes if iterations > 2 else []),
        Mistake(
            "wrong-length",
            "Your first step is ‖g‖ times what it should be. Formula (3.30) gives a length, to be "
            "taken along a direction of length 1.",
            when=lambda got: np.allclose(
                got[1] - x0, (expected[1] - x0) * np.linalg.norm(f.jac(x0)), atol=0
            ),
        ),
        rtol=1e-13,
        atol=0,
        advice="Print the best value, δ and the new value at each step, and follow the rule.",
    )
    if counted:
        result.within(oracle=iterations + 1)


@check("moving_level")
def moving_level(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (2, 3),
    shrink: float = 0.6,
    iterations: int = 14,
    counted: bool = False,
) -> None:
    """Require that each step follows from those before it. With `counted`, count the calls too."""
    for f, x0, gap in _roofs(seed, sizes):
        _judge_level(answer, f, x0, gap, shrink, iterations, counted)


@check("moving_level")
def level_edges(answer: Answer, counted: bool = False) -> None:
    """Try no step, a tie in rule 3 and its two sides, the ends of the ranges, and other units."""
    for start, gap, shrink, iterations in [
        (3, 4.0, 0.5, 0),
        *((3 + nudge, 4.0, 0.5, 2) for nudge in (0, 2**-30, -(2**-30))),
        (1, 300.0, 0.01, 4),
        (1, 3.0, 0.99, 4),
        (-1e6, 0.01, 0.5, 50),
    ]:
        x0 = np.array([start], dtype=float)
        _judge_level(answer, _vee(1, 1), x0, gap, shrink, iterations, counted)
    for height, width, lift in _UNITS:
        f = _vee(2, 3).scaled(height, width, lift)
        _judge_level(answer, f, np.array([1.9 * width]), 2.3 * height, 0.6, 8, counted)


Oracle = Callable[[Array], tuple[float, Array]]


def _regions(
    seed: int, sizes: Iterable[int], narrow: bool
) -> Iterator[tuple[str, Oracle, Array, float]]:
    """Yield the name of a region, its oracle, a start and a margin."""
    rng = np.random.default_rng(seed)
    for number, (n, reach) in enumerate([*((n, 1.0) for n in sizes), (2, 1e-5)]):
        B = np.linalg.qr(rng.normal(size=(n, n)))[0]
        shear = np.eye(n) + 0.3 * rng.uniform(-1, 1, (n, n)) / n**0.5
        x0 = rng.choice([-1, 1], n) * rng.uniform(5, 20, n)
        if narrow:
            ratio = (rng.uniform(30, 100), 30, 100)[number % 3]
            shear, x0[1] = np.array([[1, 1], [-1, 1]]) / [1, ratio], 20 * x0[1]
        centre, depth = rng.uniform(-9, 9, n), rng.uniform(0.02, 0.2)
        A = rng.uniform(1, 5) * np.vstack([shear @ B, -shear @ B])
        f, margin = _Planes(A, -A @ centre - depth), float(f"{0.9 * depth:.2g}")
        name = f"a {'long, narrow' if narrow else 'tilted'} box"
        yield name, f.oracle, centre + reach * x0 @ B, margin
    if narrow:
        return

    def lens(x: Array) -> tuple[float, Array]:
        away = x - [-1 if x[0] > 0 else 1, 0]
        return float(away @ away - 2), 2 * away

    yield "the overlap of two discs", lens, np.array([3.0, 7]), 0.8
    # A step aimed at 0 ends at 1, where f is still positive, and rounding swallows the next one.
    yield "an interval", lambda x: (abs(x[0]) - 1 + 2.0**-70, np.sign(x)), np.array([3.0]), 0.5
    # A square with a level floor: the start is on that, on the edge, and just outside.
    square = _Planes(np.vstack([np.eye(2), -np.eye(2), [0, 0]]), np.array([-1, -1, -1, -1, -0.75]))
    for start in (0.125, 1, 1 + 2**-48):
        yield "a square", square.oracle, np.array([start, 0.125]), 0.5
    for height in (2.0**-17, 2.0**20):
        yield "a square", square.scaled(height, 1).oracle, np.array([7.3, -4.1]), 0.7 * height


@check("get_inside")
def get_inside(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (1, 2, 3, 8), narrow: bool = False
) -> str:
    """Require a point of the region, within the budget. Some starts are inside already."""
    budget, most = 40 if narrow else 100, 0
    for name, oracle, x0, margin in _regions(seed, sizes, narrow):
        result = answer.limited(oracle=budget)(
            f"the region is {name}", oracle=oracle, x0=x0, margin=margin
        )
        value, _ = oracle(result.array(x0.shape))
        close = value < margin / 100
        result.require(
            value <= 0,
            "a point with f ≤ 0",
            "Your point is only just outside, but that is not enough. Print the level that you aim "
            "at, and see why your search ended there."
            if close
            else "Your point is well outside. Print f at each step, and see why your search ended.",
            "just-outside" if close else "outside",
            got=f"a point with f = {value:.3g}",
        )
        most = max(most, len(result.calls["oracle"]))
    return f"passed, with at most {most} calls."


def _judge_base(answer: Answer, villages: Array, delays: Array, least: float) -> None:
    width = np.linalg.norm(villages[:, None] - villages, axis=2).max()
    result = answer(villages=villages, delays=delays)
    excess = max(np.hypot(*(villages - result.array((2,))).T) + delays) - least
    near = excess < width / 50
    result.require(
        excess <= width / 1000,
        f"a longest time within {width / 1000:.3g} of the least",
        "You are within D/50, but not D/1000. Print the longest time, delay included, and the "
        "length of the step as your run ends."
        if near
        else "You are more than D/50 off. Print the longest time, delay included, as your run "
        "goes on, and compare your start and your steps with the place and size of the map.",
        "not-accurate" if near else "far-off",
        got=f"a time that is {excess:.3g} longer",
    )


@check("place_base", seconds=10)
def place_base(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (3, 8),
    scale: float = 1,
    in_village: bool = False,
    road: bool = False,
) -> None:
    """Require nearly the least longest time, on maps laid out around a known best base."""
    rng = np.random.default_rng(seed)
    for m in sizes:
        # The first two or three villages surround the base, and share the longest time.
        sharing, angles = min(m, 3), rng.uniform(0, 2.5, m)
        angles[:sharing] = rng.uniform(0, 6) + 2 * np.pi * np.arange(sharing) / sharing
        radii, slack = rng.uniform(1, 7, m), rng.uniform(0.1, 1, m)
        slack[: 1 if in_village else sharing] = 0
        radii[0] *= not in_village
        base = rng.uniform(-3, 3, 2) + np.array([5000, -3000]) * (scale != 1)
        offsets = radii[:, None] * np.c_[np.cos(angles), np.sin(angles)]
        if road:  # due east and west; a base in a village is the centroid too
            if in_village:
                radii = np.ceil(np.arange(m) / 2)
            base, offsets = base.round(), np.outer(radii * (-1) ** np.arange(m), [1, 0])
        villages = scale * (base + offsets)
        delays, order = scale * (8 - radii - slack), rng.permutation(m)
        _judge_base(answer, villages[order], delays[order], 8 * scale)


@check("place_base", seconds=10)
def base_edges(answer: Answer, anywhere: bool = False) -> None:
    """Try lopsided maps near the origin or, with `anywhere`, far maps and bases in a village."""
    crowd = [[-4 + k % 4 / 8, k // 4 / 8] for k in range(12)]
    maps: list[tuple[list[list[float]], list[float], float]] = [
        ([*crowd, [6, 0]], [0] * 13, np.hypot(10, 0.25) / 2),
        ([[-4, 1], [1, 3], [6, 1]], [603, 600, 600], 606.5),
    ]
    if anywhere:
        maps = [
            ([[2, 0], [2, 1], [2, 9]], [0, 0, 2], 5.5),
            ([[0, 0], [3, 4], [8, -1]], [500, 0, 1], 500),
            ([[3e7, -4e7], [3e7 + 3, 4 - 4e7], [3e7 + 1, 1 - 4e7]], [1, 0, 0], 3),
        ]
    for villages, delays, least in maps:
        _judge_base(answer, np.array(villages, dtype=float), np.array(delays, dtype=float), least)
