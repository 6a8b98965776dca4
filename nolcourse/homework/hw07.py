"""Checks for hw07, subgradients (section 3.10)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from nolcourse import solvers
from nolcourse.homework import Answer, Array, Mistake, check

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

    def run(self, x0: Array, length: Callable[[int], float], iterations: int) -> Array:
        run = solvers.subgradient(self.fun, x0, self.jac, step=length, tol=0, max_iter=iterations)
        return run.history.x


def _misfits(seed: int, shapes: Shapes) -> Iterator[tuple[Array, Array, float, Array]]:
    """Yield A, b, a weight and x, in numbers that make each kind of kink exact."""
    rng = np.random.default_rng(seed)
    for (m, n), kind in itertools.product(shapes, ("above", "below", "zeros", "tie", "exact")):
        A, x = rng.choice([-3.0, -2, -1, 1, 2, 3], (m, n)), rng.choice([-2, -0.5, 0.5, 1.5], n)
        misfit, rows = rng.integers(-2, 3, m), rng.permutation(m)
        misfit[rows[: 3 if kind == "tie" else 1]] = -4 if kind == "below" else 4
        if kind in ("zeros", "exact"):
            x[rng.integers(n)] = 0
        weight = 0.0 if kind == "tie" else float(rng.choice([0.25, 0.5, 2.5]))
        yield A, A @ x - misfit * (kind != "exact"), weight, x


def _pieces(A: Array, b: Array, weight: float) -> _Planes:
    """Write the function of the first task as one maximum, over every choice of signs."""
    signs = weight * np.array(list(itertools.product((-1, 1), repeat=A.shape[1])))
    slopes = np.vstack([A, -A])[:, None] + signs
    return _Planes(np.vstack(list(slopes)), np.repeat(np.append(-b, b), len(signs)))


@check("worst_misfit")
def misfit_value(answer: Answer, seed: int = 0, shapes: Shapes = ((3, 2), (5, 3))) -> None:
    """Compare the value with the largest affine piece."""
    for A, b, weight, x in _misfits(seed, shapes):
        value, _ = answer(A=A, b=b, weight=weight, x=x).parts("value", "g")
        expected, misfit = _pieces(A, b, weight).fun(x), _pieces(A, b, 0).fun(x)
        value.equals(
            expected,
            Mistake("no-second-term", "That is the worst misfit alone. f has two terms.", misfit),
            Mistake(
                "signed-maximum",
                "A misfit can be large and negative. Take absolute values before the maximum.",
                when=lambda got: np.isclose(abs(got - expected + misfit), abs(max(A @ x - b))),
            ),
        )


@check("worst_misfit")
def misfit_subgradient(answer: Answer, seed: int = 0, shapes: Shapes = ((3, 2), (5, 3))) -> None:
    """Require a point in the convex hull of the slopes of the pieces that attain the maximum."""
    for A, b, weight, x in _misfits(seed, shapes):
        _, part = answer(A=A, b=b, weight=weight, x=x).parts("value", "g")
        g, f = part.array(x.shape), _pieces(A, b, weight)
        slopes = f.A[f.A @ x + f.b == f.fun(x)]
        if _in_hull(g, slopes):
            continue
        wanted = "a vector g with f(z) ≥ f(x) + gᵀ(z − x) for all z"
        part.require(
            not _in_hull(2 * weight * np.sign(x) - g, slopes),
            wanted,
            "The part from the misfit points the wrong way. Is the worst misfit above or below 0?",
            "lost-sign",
        )
        part.require(
            len(np.unique(slopes, axis=0)) == 1,
            wanted,
            "This x is on a kink. There you may take the slope of one piece that attains the "
            "maximum, or an average of such slopes, but not their sum.",
            "wrong-at-kink",
        )
        part.fail(wanted, "f is differentiable here, so g is its gradient. Check both terms.")


def _in_hull(g: Array, points: Array) -> bool:
    return bool(nnls(np.vstack([points.T, np.ones(len(points))]), np.append(g, 1))[1] < 1e-7)


def _roofs(seed: int, sizes: Iterable[int]) -> Iterator[tuple[_Planes, Array, float]]:
    """Yield a function with a minimiser near the origin, a start and a size of step."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        A = np.diag(rng.uniform(2, 4, n)) + np.triu(rng.uniform(-1, 1, (n, n)), 1)
        A = np.vstack([A, -rng.uniform(1.2, 2) * A.mean(axis=0)]).round(1)
        start = (rng.uniform(1, 3, n) * (-1) ** np.arange(n)).round(3)
        yield _Planes(A, rng.uniform(-1, 1, n + 1).round(3)), start, round(rng.uniform(1.2, 2), 2)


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
        expected = f.run(x0, lambda k: size / (k + 1) ** 0.5, iterations)
        result = answer(str(f), oracle=f.oracle, x0=x0, size=size, iterations=iterations)
        result.parts("path", "best")[0].iterates(
            expected,
            Mistake(
                "not-normalised",
                "Your first step is a multiple of g. Its length should be t₀, whatever ‖g‖ is.",
                when=lambda got: np.allclose(got[1], x0 - size * f.jac(x0)),
            ),
            Mistake(
                "refuses-uphill",
                "A step goes nowhere. This is no descent method: what if f rises?",
                when=lambda got: not np.diff(got, axis=0).any(axis=1).all(),
            ),
            advice="Measure the length of that step, and compare it with the task's.",
        )


@check("subgradient_method")
def method_best(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (2, 3), counts: Iterable[int] = (1, 9)
) -> None:
    """Require the best of the reference's iterates, wherever in the run it comes."""
    for f, x0, size in _roofs(seed, sizes):
        for c, count in [*((size, count) for count in counts), (40 * size, 1)]:
            path = f.run(x0, lambda k: c / (k + 1) ** 0.5, count)
            values = [f.fun(x) for x in path]
            result = answer(str(f), oracle=f.oracle, x0=x0, size=c, iterations=count)
            result.parts("path", "best")[1].equals(
                path[np.argmin(values)],
                Mistake("last-not-best", "That is the last iterate, but f was lower.", path[-1]),
                Mistake("value-not-point", "Return the point, not its value.", min(values)),
                Mistake(
                    "missed-iterate",
                    "Another iterate is better. Compare all of them, the first and the last too.",
                    when=lambda got: np.isclose(path, got).all(axis=1).any(),
                ),
                advice="That is no iterate of the method. Get the path right first.",
            )


def _rattles(seed: int, repeats: int) -> Iterator[tuple[dict[str, float], Array, int]]:
    """Yield the arguments, the values of a run near the kink, and the steps that come before it."""
    rng = np.random.default_rng(seed)
    for _, side, skipped in itertools.product(range(repeats), (1, -1), (0, 3, 2**30)):
        left, right = rng.choice([0.5, 1.5, 2.5, 4.5], 2, replace=False)
        length, share = float(rng.choice([0.25, 0.5, 2])), rng.choice([1, 5, 7, 9, 11, 15]) / 16
        share += 1 / 64  # no two points of the run then tie
        near, f = side * share * length, _Planes(np.array([[-left], [right]]), np.zeros(2))
        values = np.array([f.fun(x) for x in f.run(np.array([near]), lambda k: length, 3)])
        x0 = near + side * skipped * length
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
            atol=1e-5,
            advice="Draw the V and mark the iterates. Does the slope affect the length of a step? "
            "Which slope belongs to which side?",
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
                "You are one step out. The start is iterate 0. Does the best point come just "
                "before the first crossing of the kink, or just after?",
                when=lambda got: abs(got - first) == 1,
            ),
            rtol=0,
            atol=1e-3,
            advice="Count the whole steps that fit between the start and the kink.",
        )


@check("moving_level")
def moving_level(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (2, 3),
    shrink: float = 0.6,
    iterations: int = 14,
    counted: bool = False,
) -> None:
    """Compare with single Polyak steps of the reference. With `counted`, count the calls too."""
    for f, x0, gap in _roofs(seed, sizes):

        def path(
            record: Callable[[list[float]], float] = min, grow: float = 1.5, share: float = 0.5
        ) -> Array:
            rows, delta = [x0], gap
            while len(rows) <= iterations:
                mark = record([f.fun(x) for x in rows])
                run = solvers.subgradient(
                    f.fun, rows[-1], f.jac, step="polyak", minimum=mark - delta, tol=0, max_iter=1
                )
                rows.append(run.history.x[-1])
                delta *= shrink if mark - f.fun(rows[-1]) < share * delta else grow
            return np.array(rows)

        expected = path()
        result = answer(
            str(f), oracle=f.oracle, x0=x0, gap=gap, shrink=shrink, iterations=iterations
        )
        result.iterates(
            expected,
            Mistake(
                "wrong-length",
                "The first step is wrong. Formula (3.30) gives a length, to be taken along a "
                "direction of length 1. How often does ‖g‖ then appear?",
                when=lambda got: np.allclose(got[0], x0) and not np.allclose(got[1], expected[1]),
            ),
            Mistake(
                "forgets-best",
                "You measure from the current value. Once f has risen, that is not the best one.",
                lambda: path(record=lambda values: values[-1]),
            ),
            Mistake(
                "never-grows",
                "Your δ shrinks at every step. Is the new value compared with the best one from "
                "before the step?",
                lambda: path(grow=shrink),
            ),
            Mistake(
                "any-progress",
                "You raise δ after any progress at all. How much does the task ask for?",
                lambda: path(share=0),
            ),
            advice="Print the best value, δ and the new value at each step, and follow the rule.",
        )
        if counted:
            result.within(oracle=iterations + 1)


@check("get_inside")
def get_inside(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (2, 3, 8), narrow: bool = False
) -> str:
    """Require a point of a tilted box, within the budget. The last start is inside already."""
    rng, budget, most = np.random.default_rng(seed), 40 if narrow else 100, 0
    for n, reach in [*((n, 1.0) for n in sizes), (2, 1e-5)]:
        B = np.linalg.qr(rng.normal(size=(n, n)))[0]
        shear = np.eye(n) + 0.3 * rng.uniform(-1, 1, (n, n)) / n**0.5
        x0 = rng.choice([-1, 1], n) * rng.uniform(5, 20, n)
        if narrow:
            shear, x0[1] = np.array([[1, 1], [-1, 1]]) / [1, rng.uniform(30, 100)], 20 * x0[1]
        centre, depth = rng.uniform(-9, 9, n), rng.uniform(0.02, 0.2)
        A = rng.uniform(1, 5) * np.vstack([shear @ B, -shear @ B])
        f = _Planes(A, -A @ centre - depth)
        result = answer.limited(oracle=budget)(
            f"the region is a {'long, narrow' if narrow else 'tilted'} box",
            oracle=f.oracle,
            x0=centre + reach * x0 @ B,
            margin=float(f"{0.9 * depth:.2g}"),
        )
        value = f.fun(result.array((n,)))
        close = value < 1e-3
        result.require(
            value <= 0,
            "a point with f ≤ 0",
            "You close in on the edge from outside. Aim deeper: what does the margin promise?"
            if close
            else "You stop well outside. Print the values: do they creep down in a zigzag?",
            "aims-at-edge" if close else "outside",
            got=f"a point with f = {value:.3g}",
        )
        most = max(most, len(result.calls["oracle"]))
    return f"passed, with at most {most} calls."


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
        width = np.linalg.norm(villages[:, None] - villages, axis=2).max()
        result = answer(villages=villages[order], delays=delays[order])
        excess = max(np.hypot(*(villages - result.array((2,))).T) + delays) - 8 * scale
        near = excess < width / 50
        result.require(
            excess <= width / 1000,
            f"a longest time within {width / 1000:.3g} of the least",
            "You are close. Are your last steps short enough, and do you keep the best point?"
            if near
            else "You are far off. Does your subgradient belong to the longest time, delay "
            "included? Do the start and the lengths suit the size and position of this map?",
            "not-accurate" if near else "far-off",
            got=f"a time that is {excess:.3g} longer",
        )
