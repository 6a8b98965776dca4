"""Checks for hw06, conjugate directions and quasi-Newton methods (sections 3.8 and 3.9)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from nolcourse import solvers
from nolcourse.core import Objective
from nolcourse.homework import Answer, Array, Mistake, check
from nolcourse.problems import quadratic
from nolcourse.solvers.quasi_newton import quasi_newton
from nolcourse.solvers.steps import StepRule

Update = Callable[[Array, Array, Array], Array]


def _bowl(n: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Return A, b and a start, in numbers round enough for a student to follow by hand."""
    B = rng.integers(-1, 2, (n, n))
    A = B @ B.T + np.diag(np.arange(1.0, n + 1))
    return A, rng.choice([-2.0, -1, 1, 2], n), rng.choice([-4.5, -3.5, 2.5, 4.5], n)


def _parts_at(k: int, expected: Array) -> Callable[[Array], bool]:
    """Return a test of whether iterate k is the first that is wrong."""
    return lambda got: np.allclose(got[:k], expected[:k]) and not np.allclose(got[k], expected[k])


@check("conjugate")
def conjugate(
    answer: Answer, seed: int = 0, shapes: Iterable[tuple[int, int]] = ((2, 2), (3, 3), (3, 5))
) -> None:
    """Compare with the directions that a Cholesky factorisation gives."""
    rng = np.random.default_rng(seed)
    for m, n in shapes:
        A, V = _bowl(n, rng)[0], rng.integers(1, 4, (m, n)) + 2 * n * np.eye(m, n)

        def directions(A: Array) -> Array:
            L = np.linalg.cholesky(V @ A @ V.T)
            return np.linalg.solve(L / L.diagonal(), V)

        def unit(rows: Array) -> Array:
            return rows / np.linalg.norm(rows, axis=1, keepdims=True)

        D = directions(A)
        answer(A=A, V=V).equals(
            D,
            Mistake(
                "orthogonal",
                "Your rows are perpendicular, which is conjugate only if A = I.",
                directions(np.eye(n)),
            ),
            Mistake(
                "rescaled",
                "The directions are right, but their lengths are not those of the task.",
                when=lambda got: np.allclose(unit(got), unit(D)),
            ),
            Mistake(
                "older-rows",
                "The first two rows are right. A later one must be corrected by all the new rows "
                "before it, not by the last alone, nor by the rows of V.",
                when=lambda got: np.allclose(got[:2], D[:2]),
            ),
            advice="Multiply the task's formula by A times an earlier direction. Which terms stay?",
        )


@check("conjugate_gradients")
def conjugate_gradients(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (3, 5),
    tol: float = 1e-7,
    max_iter: int = 3,
    solved: bool = False,
    frugal: bool = False,
) -> None:
    """Compare the iterates with the reference's. With `frugal`, count the gradients too."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        A, b, x0 = _bowl(n, rng)
        b = -A @ x0 if solved else b
        q = quadratic(A, b)
        expected = solvers.linear_cg(A, -b, x0, tol=tol, max_iter=max_iter).history.x
        data = f" with A = {A.tolist()}, b = {b.tolist()}" if n <= 3 else ""
        result = answer(f"grad(x) = Ax + b{data}", grad=q.jac, x0=x0, tol=tol, max_iter=max_iter)
        result.iterates(
            expected,
            Mistake(
                "wrong-step",
                "The first step should end at the lowest point along −g. Is your product really "
                "Ad? A gradient alone also contains b.",
                when=_parts_at(1, expected),
            ),
            Mistake(
                "no-memory",
                "These are the iterates of gradient descent: the last direction is forgotten.",
                lambda: (
                    solvers.gradient_descent(
                        q.fun, x0, q.jac, step="exact", tol=tol, max_iter=max_iter
                    ).history.x
                ),
            ),
            Mistake(
                "wrong-weight",
                "The first step is right, and the second is not. Check that your second direction "
                "is conjugate to the first, and that the step along it is exact.",
                when=_parts_at(2, expected),
            ),
            rtol=1e-4,  # differences of gradients lose digits, some ways more than others
        )
        if frugal:
            result.within(
                "One new gradient is enough for a step. Once you know Ad, you know the gradient "
                "everywhere along the line.",
                grad=len(expected) + 1,
            )


@check("steps_needed")
def steps_needed(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (4, 6, 10), shares: Iterable[float] = (0,)
) -> None:
    """Count the reference's steps, from starts with a share of their entries already right."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        for share in shares:
            diagonal = rng.integers(1, min(n, 7) + 1, n) * 1.0
            best = rng.integers(-3, 4, n)
            x0 = best + rng.choice([-2.0, -1, 1, 2], n) * (rng.permutation(n) >= share * n)
            b = -diagonal * best
            count = solvers.linear_cg(np.diag(diagonal), -b, x0, tol=1e-9).nit
            answer(diagonal=diagonal, b=b, x0=x0).predicts(
                count,
                Mistake(
                    "repeats-counted",
                    "The method finishes sooner. What if two variables have the same curvature?",
                    when=lambda got: not share and got > count,
                ),
                Mistake(
                    "start-ignored",
                    "The method finishes sooner. What happens to a variable that starts at its "
                    "best value, and which are those here?",
                    when=lambda got: got > count,
                ),
                Mistake(
                    "too-few",
                    "The method is not at the minimiser by then. Look at the gradient at x0.",
                    when=lambda got: got < count,
                ),
            )


@dataclass(frozen=True)
class _Ripples:
    """The function ½xᵀAx + bᵀx + depth · Σ cos xᵢ, with a cheap and inexact line search."""

    A: Array
    b: Array
    x0: Array
    depth: float
    reach: float

    @classmethod
    def draw(cls, n: int, rng: np.random.Generator, depth: float, reach: float) -> "_Ripples":
        A, b, x0 = _bowl(n, rng)
        if depth > 1:  # start on a hilltop, where the curvature is negative
            return cls((A / n).round(1), b / 4, x0 / 10, depth, reach)
        return cls((A / n).round(1) + np.eye(n), b, x0, depth, reach)

    def __str__(self) -> str:
        data = f" with A = {self.A.tolist()}, b = {self.b.tolist()}" if len(self.b) <= 3 else ""
        return (
            f"grad(x) = Ax + b − {self.depth:g} sin(x){data}, and search(x, d) = "
            f"{self.reach:g} |grad(x)ᵀd| / (dᵀAd + {self.depth:g} dᵀd)"
        )

    def fun(self, x: Array) -> float:
        return x @ (self.A @ x / 2 + self.b) + self.depth * np.cos(x).sum()

    def grad(self, x: Array) -> Array:
        return self.A @ x + self.b - self.depth * np.sin(x)

    def search(self, x: Array, d: Array) -> float:
        return self.reach * abs(self.grad(x) @ d) / (d @ self.A @ d + self.depth * d @ d)

    def rule(self, h: Any, dh: Any) -> float:
        """Return the same step to a reference solver."""
        return self.search(h.start.x, h.d)


@check("polak_ribiere")
def polak_ribiere(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (2, 4),
    periods: Iterable[int] = (50, 3),
    iterations: int = 6,
    uphill: bool = False,
) -> None:
    """Compare with the reference, on runs that meet an uphill direction only if `uphill`."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        for period in periods:
            weights: list[float] = []
            slopes: list[float] = []

            def watched(new: Array, g: Array, d: Array) -> float:
                weights.append(solvers.polak_ribiere(new, g, d))
                slopes.append(weights[-1] * (new @ d) / (new @ new) - 1)
                return weights[-1]

            def path(formula: Any, period: int = period) -> Array:
                options: Any = {"restart": period, "tol": 0, "max_iter": iterations}
                run = solvers.cg(f.fun, f.x0, f.grad, formula=formula, step=f.rule, **options)
                return run.history.x

            # Keep slopes away from 0, where rounding would decide. With a positive first weight,
            # a clipped weight and an early restart give different iterates.
            while True:
                reach = float(rng.choice([1.6, 1.8] if uphill else [0.8, 1.1]))
                f = _Ripples.draw(n, rng, 0.5, reach)
                del weights[:], slopes[:]
                expected = path(watched)
                used = np.array([s for k, s in enumerate(slopes, 1) if k % period])
                clear = (abs(used) > 0.02).all() and min(weights[:1], default=1) > 0
                if clear and (used > 0).any() == uphill:
                    break
            result = answer(
                str(f), grad=f.grad, search=f.search, x0=f.x0, period=period, iterations=iterations
            )
            result.iterates(
                expected,
                Mistake(
                    "clipped-weight",
                    "You replace a negative weight by 0. The task keeps it.",
                    partial(path, "polak-ribiere+"),
                ),
                Mistake(
                    "restart-timing",
                    "You go along −g at k = 1, where no restart is due. Which direction does "
                    "pass k of the loop prepare, and at which point must it descend?",
                    when=lambda got: (
                        _parts_at(2, expected)(got) and np.allclose(got[2], path(watched, 1)[2])
                    ),
                ),
                Mistake(
                    "never-restarts",
                    "Your directions are right, but the periodic restart never comes.",
                    partial(path, "polak-ribiere", iterations + 1),
                ),
                Mistake(
                    "fletcher-reeves",
                    "Your weight is that of Fletcher and Reeves.",
                    partial(path, "fletcher-reeves"),
                ),
                Mistake(
                    "descent-test",
                    "In this run the formula gives a direction that goes uphill. Which gradient "
                    "decides whether the new direction descends?",
                    when=lambda got: uphill and np.allclose(got[:2], expected[:2]),
                ),
                Mistake(
                    "wrong-weight",
                    "The first step is right, and the second is not. Compare your weight with "
                    "the task's, above and below the line.",
                    when=_parts_at(2, expected),
                ),
                advice="Print k and the slope of each direction. Are your restarts all due?",
            )


def _damped(H: Array, s: Array, y: Array, c: float, update: Update = solvers.bfgs_update) -> Array:
    """Update with the point of the segment from s to Hy at which the curvature reaches c."""
    ratios = [min(s @ y / (y @ H @ y), c), 1]
    return update(H, np.array([np.interp(c, ratios, ends) for ends in np.c_[s, H @ y]]), y)


@check("damped_bfgs")
def damped_bfgs(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (2, 3),
    lengths: Iterable[int] = (1, 5),
    c: float = 0.01,
    convex: bool = True,
) -> None:
    """Compare the last estimate and the iterates with those of the reference's loop."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        for iterations in lengths:
            f = _Ripples.draw(n, rng, 0.5 if convex else 4, 0.8)

            def run(update: Update) -> tuple[Array, Array]:
                options: Any = {"tol": 0, "max_iter": iterations}
                objective, move = Objective(f.fun, f.grad), StepRule(f.rule)
                history = quasi_newton(update, objective, f.x0, move, None, options).history
                return history.x, history.hess_inv[-1]

            expected = run(partial(_damped, c=c))
            damp = (
                "A step of this run needs θ < 1. Do not skip its update, and damp whenever the "
                "task's inequality fails for s, even if sᵀy is positive."
            )
            slips: list[tuple[str, str, Update]] = [
                ("not-damped", damp, solvers.bfgs_update),
                (
                    "no-update",
                    "H stays the identity. Update it after every step.",
                    lambda H, s, y: H,
                ),
                (
                    "dfp",
                    "That is the DFP update. BFGS has the last term of (3.27) too.",
                    partial(_damped, c=c, update=solvers.dfp_update),
                ),
            ]
            known = [(name, advice, run(update)) for name, advice, update in slips]
            result = answer(
                str(f), grad=f.grad, search=f.search, x0=f.x0, c=c, iterations=iterations
            )
            path, H = result.parts("path", "H")
            path.iterates(
                expected[0],
                *(Mistake(name, advice, gives[0]) for name, advice, gives in known),
                rtol=1e-6,
                advice="Each step is the search's multiple of −Hg, undamped, with g taken at the "
                "new x. If that is so, look at the update before this iterate: θ must be 1 "
                "whenever s itself meets the task's inequality, however large sᵀy is.",
            )
            H.equals(
                expected[1],
                *(Mistake(name, advice, gives[1]) for name, advice, gives in known),
                rtol=1e-6,
                advice="The new H should be symmetric and send y to the damped s. θ is 1 if s "
                "itself meets the task's inequality, and otherwise makes it an equation. "
                "`np.outer(u, v)` is the matrix uvᵀ.",
            )


def solve(grad: Callable[[Array], Array], x0: Array) -> Array:
    """Minimise a positive definite quadratic, given by its gradient, by conjugate gradients."""
    start = np.array(x0, dtype=float)

    def gradient(move: Array) -> Array:
        return np.array(grad(start + move.reshape(start.shape)), dtype=float).ravel()

    g = gradient(np.zeros(start.size))
    run = solvers.linear_cg(lambda d: gradient(d) - g, -g, tol=1e-8, max_iter=3 * g.size + 10)
    return start + run.x.reshape(start.shape)


def _smoothest(picture: Array, known: Array, ends: str = "free") -> Array:
    """Fill in a picture by dense algebra, with free, wrapped or zero values beyond its edge."""

    def second_differences(n: int) -> Array:
        rows = np.eye(n)
        beyond = {"free": rows[:0], "wrapped": rows[:1] - rows[-1:], "zero": rows[[0, -1]]}
        D = np.vstack([np.diff(rows, axis=0), beyond[ends]])
        return D.T @ D

    m, n = picture.shape
    A = np.kron(second_differences(m), np.eye(n)) + np.kron(np.eye(m), second_differences(n))
    system = np.where(known.reshape(-1, 1), np.eye(m * n), A)
    return np.linalg.solve(system, (picture * known).ravel()).reshape(m, n)


@check("restore")
def restore(
    answer: Answer, seed: int = 0, shapes: Iterable[tuple[int, int]] = ((2, 3), (5, 4))
) -> None:
    """Compare with the picture that a dense linear system gives."""
    rng = np.random.default_rng(seed)
    for shape in shapes:
        picture = rng.integers(1, 10, shape) * 1.0
        known = rng.permutation(picture.size).reshape(shape) % 2 == 0
        result = answer(picture=picture, known=known, solve=solve)
        result.require(
            np.allclose(result.array(shape)[known], picture[known]),
            "a picture whose known pixels are unchanged",
            "Only the lost pixels are variables.",
            "known-changed",
        )
        result.equals(
            _smoothest(picture, known),
            Mistake("not-filled", "Put the minimiser back into the picture.", picture),
            Mistake(
                "wrapped",
                "You join opposite edges, as `np.roll` does. They are not neighbours.",
                _smoothest(picture, known, "wrapped"),
            ),
            Mistake(
                "zero-border",
                "You give every pixel four neighbours. One on the edge has fewer.",
                _smoothest(picture, known, "zero"),
            ),
            rtol=1e-6,
            advice="Differentiate f with respect to one pixel, and compare with your gradient. At "
            "the minimiser, each lost pixel is the mean of its neighbours.",
        )
        result.require(
            result.calls["solve"],
            "a call of solve",
            "The picture is right, but the task is to hand its gradient to `solve`.",
            "solve-unused",
            got="none",
        )
