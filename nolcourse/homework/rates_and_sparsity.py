"""Checks for hw13, rates and sparsity (sections 5.1, 5.3, 9.1 and 9.2).

The module is not called `hw13`, since an instructor may have added one of that name.
"""

# ruff: noqa: B023  (a function is used at once, in the pass of the loop that makes it)

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from nolcourse import solvers
from nolcourse.homework import Answer, Array, Mistake, check
from nolcourse.problems import LogisticRegression, positive_definite, quadratic


def _worst_factor(alpha: float, L: float, step: float) -> float:
    """Measure what one step leaves of the error, on parabolas with curvatures from α to L."""
    curvatures = np.linspace(alpha, L, 5)
    after = np.ones(5) - step * curvatures
    return float(np.linalg.norm(after, np.inf))


@check("steps_needed", seconds=2)
def steps_needed(answer: Answer, seed: int = 0, cases: int = 4, edges: bool = False) -> None:
    """Test that the count is enough, and one fewer is not. The `edges` are ties and extremes."""
    rng = np.random.default_rng(seed)
    trials = [(1.0, 2.0, 0.25, 0.5), (1.0, 4.0, 0.45, 0.5), (1.0, 2.0, 0.5, 0.9)]
    trials.append((0.1, 100.0, 0.007, 1e-9))  # the longest run that can be drawn
    for number in range(cases):
        alpha, L, tol = (
            float(f"{10**power:.2g}") for power in rng.uniform([-1, 1, -9], [0, 2, -1])
        )
        trials.append((alpha, L, float(f"{(0.7, 1.999)[number % 2] / L:.6g}"), tol))
    if edges:
        trials += [(1.0, 2.0, 0.5, tol) for tol in (0.5, 0.25, 0.25 - 1e-11, 0.25 + 1e-11, 1e-200)]
        trials += [(2.0, 2.0, 0.5, 1e-30), (1.0, 4.0, 0.5, 0.1), (1.0, 4.0, 0.501, 0.999)]
        trials += [(1.0, 1.0, 3.0, 0.1), (1.0, 1.000001, 1.0, 1e-20), (1.0, 2.0, 0.5, 0.999999)]
        trials += [(1e-20, 3e-20, 2e19, 0.01), (1e20, 3e20, 6e-21, 0.01)]
        trials += [(1e-10, 1.0, 1.0, 1e-40), (1.0, 2.0, 1 - 1e-10, 0.01)]
        hair = 2.0**-44  # factors beside 0 and 1, with no rounding
        trials += [(1.0, 1 + hair, 1.0, 1e-20), (hair, 1.0, 1.0, 0.99)]
    for alpha, L, step, tol in trials:
        result = answer(alpha=alpha, L=L, step=step, tol=tol)
        k, factor = result.number(finite=False), _worst_factor(alpha, L, step)
        if factor >= 1:
            seen = "With this step there is a parabola on which the error never shrinks."
            result.require(k == np.inf, "inf", seen, "misses-divergence")
            continue
        wanted = f"the least count that shrinks the error by the factor {tol:.12g}"
        seen = "With this step the error tends to 0 on every such function."
        result.require(np.isfinite(k), wanted, seen, "not-finite")
        seen = "A number of steps is whole, and not negative."
        result.require(k >= 0 and k % 1 == 0, wanted, seen, "not-whole")
        slack = k // 10**5
        result.require(
            factor ** (k + slack) <= tol,
            wanted,
            "On a parabola whose curvature is α or L, this many steps leave too large an error.",
            "too-few-steps",
            got=f"{k:.0f}, which can leave {factor**k:.12g} of it",
        )
        result.require(
            factor ** (k - slack - 1) > tol,
            wanted,
            "Fewer steps are enough on every such function.",
            "too-many-steps",
            got=f"{k:.0f}, though {k - 1:.0f} leave at most {factor ** (k - 1):.12g} of it",
        )


def _regression(X: Array, y: Array, counts: Array, weight: float) -> LogisticRegression:
    """Write out the repeats. Mirror images change no margin, and ensure that both labels occur."""
    X, y = np.repeat(X, counts, axis=0), np.repeat(y, counts)
    return LogisticRegression(np.vstack([X, -X]), np.r_[y, -y], weight)


def _samples(
    rng: np.random.Generator, shapes: Iterable[tuple[int, int]]
) -> Iterator[tuple[Array, Array, Array, float, Array]]:
    """Yield X, y, the counts, λ and w: ordinary ones first, and then the extremes."""

    def drawn(N: int, n: int) -> tuple[Array, Array, Array, Array]:
        X, w = rng.uniform(-2, 2, (N, n)).round(2) + 0.005, rng.uniform(0.2, 1, n).round(1)
        return (
            X,
            (-1.0) ** np.arange(1, N + 1),
            rng.permutation(N) % 4 + 2,
            w * rng.choice([-1, 1], n),
        )

    for N, n in (*shapes, (1, 1), (3, 3), (2, 5), (150, 12)):
        X, y, counts, w = drawn(N, n)
        yield X, y, np.ones_like(counts), 0.0, w
        yield X, y, np.ones_like(counts), 0.5, w
        yield X, y, counts, round(rng.uniform(0.1, 3), 1), w
    X, y, counts, w = drawn(3, 2)
    yield X, y, np.array([0, 2000, 1]), 0.1, w
    yield X, np.ones(3), counts, 0.1, 0 * w
    yield X, y, counts, 1e7, w
    yield 1e-12 * X, y, counts, 1e-24, 1e12 * w
    yield 1e9 * X, y, counts, 0.0, 1e-9 * w
    # An answer that changes its formula at some round margin is least accurate just beside it.
    for margin in (30, 200, -50, -1000, -1e6, 10.1, 15.1, 19.9, 24.9, 29.9, 229, -5.1, -10.1):
        yield (
            np.array([[1.0], [-1.5]]),
            np.array([1.0, -1]),
            counts[:2],
            0.0,
            np.array([1.0 * margin]),
        )
    yield np.array([[1.0], [2.0]]), np.array([1.0, -1]), counts[:2], 0.0, np.array([1000.0])


@check("logistic")
def logistic(
    answer: Answer, part: str, seed: int = 0, shapes: Iterable[tuple[int, int]] = ((2, 1), (3, 2))
) -> None:
    """Compare the value, the gradient or L with the reference's on the repeated samples."""
    names = ("value", "gradient", "L")
    for X, y, counts, weight, w in _samples(np.random.default_rng(seed), shapes):

        def reference(y: Array = y, counts: Array = counts, weight: float = weight) -> Any:
            p = _regression(X, y, counts, weight)
            return p.L if part == "L" else p.fun(w) if part == "value" else p.jac(w)

        result = answer(X=X, y=y, counts=counts, weight=weight, w=w).parts(*names)
        margins = abs(X @ w).max()
        extreme = f"The margins here are up to {margins:.3g} in size. Print each term, and see "
        extreme += "whether one overflows, is cut off or loses its digits."
        plain = "Work this case by hand from the task's formula, and compare it with your code."
        bare = reference(weight=0)
        result[names.index(part)].equals(
            reference(),
            Mistake("no-penalty", "This is the result for λ = 0.", bare),
            Mistake(
                "penalty-doubled",
                "This is the result for twice the given λ.",
                lambda: reference(weight=2 * weight),
            ),
            Mistake(
                "counts-ignored",
                "This is the result if each sample occurs once.",
                lambda: reference(counts=np.ones_like(counts)),
            ),
            Mistake(
                "wrong-divisor",
                "This comes of dividing by the number of rows, not by the sum of the counts.",
                lambda: reference() + bare * (counts.sum() / len(y) - 1),
            ),
            Mistake(
                "labels-reversed",
                "This is the result for the opposite labels. Check the sign of each margin.",
                lambda: reference(y=-y),
            ),
            atol=0,
            advice=extreme if margins > 20 and part != "L" else plain,
        )


def _slopes(
    rng: np.random.Generator, n: int, kappa: float
) -> Iterator[tuple[str, Callable[[Array], Array], Array]]:
    """Yield gradients that vanish at 0 and have curvatures from 1 to κ, each with a start."""
    A, start = positive_definite(n, kappa, int(rng.integers(1000))), rng.uniform(1, 3, n).round(1)
    A = A / np.linalg.eigvalsh(A)[0]
    yield "a quadratic", lambda x: A @ x, start
    # Flat near the minimiser and steep far from it, and then the other way round.
    yield "a bowl with a flat bottom", lambda x: x + (kappa - 1) * (x - x.clip(-0.5, 0.5)), start
    yield "a bowl with a sharp tip", lambda x: x + (kappa - 1) * x.clip(-0.1, 0.1), -start


@check("fit", seconds=20)
def fit(answer: Answer, seed: int = 0, kappas: Iterable[float] = (1, 4, 25), size: int = 2) -> None:
    """Test the distance from a known minimiser, and the number of gradients."""
    rng = np.random.default_rng(seed)
    kappas = list(kappas)
    # Each case ends in α, the unit of length, and the tolerance in that unit.
    cases = [(kappa, *s, 0.5, 1.0, 1e-3) for kappa in kappas for s in _slopes(rng, size, kappa)]
    kappa = kappas[1]
    for alpha, unit, tol in [(1e-12, 1, 1e-4), (1e12, 1, 1e-4), (1, 1e-15, 1e-9), (1, 1e12, 1e-4)]:
        cases.append((kappa, *next(_slopes(rng, size + 3, kappa)), alpha, unit, tol))
    cases.append((kappa, "a parabola", lambda x: x, np.zeros(1), 1, 1, 1e-3))
    cases.append((kappa, "a parabola", lambda x: x, np.array([1.01e-3]), 1, 1, 1e-3))

    def kinked(x: Array) -> Array:  # the heavy ball that is best on quadratics cycles here
        return 25 * x - 24 * (x.clip(1, 2) - 1)

    cases.append((25, "three parabolas joined", kinked, np.array([3.3]), 1, 1, 1e-3))
    # The longest run. Only about a minimiser at 0 can floating point resolve its tolerance.
    cases.append((max(kappas), "a parabola", lambda x: x, np.ones(1), 1, 1, 1e-50))
    for kappa, name, slope, start, alpha, unit, tol in cases:
        centre = unit * rng.uniform(-3, 3, len(start)).round(2) * (tol > 1e-12)

        def grad(x: Array) -> Array:
            return alpha * unit * slope((x - centre) / unit)

        ratio = max(1, 5 * kappa * np.linalg.norm(slope(start)) / tol)
        result = answer.limited(grad=int(4 * kappa**0.5 * np.log(ratio)) + 10)(
            f"grad belongs to {name}",
            grad=grad,
            x0=centre + unit * start,
            alpha=float(alpha),
            L=float(alpha * kappa),
            tol=tol * unit,
        )
        distance = np.linalg.norm(result.array(start.shape) - centre)
        result.require(
            distance <= tol * unit * (1 + 1e-5),
            f"a point within {tol * unit:.3g} of the minimiser",
            "The point that you return is too far from the minimiser. See which test ended your "
            "loop, and what that test proves about the distance of this point.",
            "too-far",
            got=f"a point at the distance {distance:.3g}",
        )


@check("elastic")
def elastic(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (2, 3), squared: bool = False
) -> None:
    """Test each entry by Proposition 9.2.B (i). Unless `squared`, μ is 0."""
    rng = np.random.default_rng(seed)
    cases = [(np.array([v]), 0.5, np.array([2.0]), 3.0) for v in (3.0, -3.0, 0.5, -0.5)]
    for n in (*sizes, 40):
        t, mu = rng.uniform([0.1, 0.2], [2.5, 4]).round(1).tolist()
        cases.append((rng.uniform(-5, 5, n).round(1), t, rng.uniform(0.1, 2, n).round(1), mu))
    v, weights = np.array([1, -1, 0, 0, 4, 1 + 1e-7, -1 + 1e-7]), np.array([2.0, 2, 2, 0, 0, 2, 2])
    cases.append((v, 0.5, weights, 2.0))
    v, weights = np.array([3, -0.4, -2]), np.array([0.7, 0.9, 0.3])
    for a, b in [(1e-20, 1), (1e15, 1), (1, 1e-15), (1, 1e15)]:
        cases.append((a * v, b, a / b * weights, 1.5 / b))
    cases += [(v, 1.0, weights, mu) for mu in (0.0, 1e-6, 1e9)]
    cases.append((np.array([1e12, -3e-12]), 1.0, np.array([1, 1e-12]), 1.0))
    for v, t, weights, mu in cases:
        mu *= squared
        result = answer(v=v, t=t, weights=weights, mu=mu)
        for j, p in enumerate(result.array(v.shape)):
            pull, kink, rounding = (v[j] - p) / t - mu * p, weights[j], 1e-10 * abs(v[j]) / t
            wanted, got = f"entry {j} to minimise its part of the sum", f"entry {j} = {p:.12g}"
            if p == 0:
                seen = "You return 0 for an entry at which the sum is lower to one side of 0."
                result.require(abs(pull) <= kink + rounding, wanted, seen, "false-zero", got=got)
                continue
            slope = np.copysign(kink, p) - pull
            if abs(slope) > rounding:
                seen = "An entry that is not 0 in your result has its minimum at exactly 0."
                result.require(abs(v[j] / t) > kink, wanted, seen, "missed-zero", got=got)
                seen = "The sum has a slope at an entry that you return, so that is no minimiser."
                result.fail(wanted, seen, "not-stationary", got=f"{got}, with slope {slope:.3g}")


@check("accelerate")
def accelerate(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (2, 3), penalised: bool = False
) -> None:
    """Compare the iterates with the reference's. Unless `penalised`, h is 0."""
    rng = np.random.default_rng(seed)
    # The size, the condition number, the iterations, and the units of length and of curvature.
    cases = [(n, 10, 6, 1.0, 1.0) for n in (*sizes, 1)]
    cases += [(2, 10, k, 1.0, 1.0) for k in (0, 1)] + [(3, 100_000, 1100, 1.0, 1.0)]
    cases += [(2, 10, 6, a, b) for a, b in [(1e-18, 1), (1e15, 1), (1, 1e-15), (1, 1e15)]]
    for n, kappa, iterations, unit, curvature in cases:
        A = positive_definite(n, kappa, seed) if n > 1 else np.eye(1)
        q = quadratic(A / np.linalg.norm(A, 2), rng.normal(size=n) / kappa)
        x0, step = rng.uniform(4, 9, n).round(1), round(rng.uniform(0.2, 0.45), 2)
        x0[::2] *= -1
        weight = penalised * 0.5 / kappa

        def reference(accelerated: bool = True, factor: float = 1) -> Array:
            run = solvers.proximal_gradient(
                q.fun,
                x0,
                q.jac,
                prox=lambda v, t: solvers.prox_l1(v, factor * weight * t),
                penalty=lambda w: factor * weight * abs(w).sum(),
                step=step,
                accelerated=accelerated,
                tol=0,
                max_iter=iterations,
                history="full",
            )
            return unit * run.history.x

        h = f"{weight * unit * curvature:.3g} ‖w‖₁" if penalised else "0"
        answer(
            f"grad belongs to a quadratic, and prox to h(w) = {h}",
            grad=lambda w: curvature * unit * q.jac(w / unit),
            prox=lambda v, t: solvers.prox_l1(v, t * weight * unit * curvature),
            w0=unit * x0,
            step=step / curvature,
            iterations=iterations,
        ).iterates(
            reference(),
            Mistake(
                "no-momentum",
                "These are the iterates of the method without momentum.",
                lambda: reference(accelerated=False),
            ),
            Mistake("no-prox", "These are the iterates for h = 0.", lambda: reference(factor=0)),
            Mistake(
                "prox-without-step",
                "These are the iterates that come of calling prox with t = 1.",
                lambda: reference(factor=curvature / step),
            ),
        )
    answer(
        f"grad(w) = w and h(w) = {'‖w‖₁' if penalised else 0}, so the start is the minimiser",
        grad=lambda w: 1.0 * np.asarray(w),
        prox=lambda v, t: solvers.prox_l1(v, t * penalised),
        w0=np.zeros(2),
        step=0.5,
        iterations=4,
    ).iterates(np.zeros((5, 2)))
    if penalised:
        _crossing(answer)
    else:
        _halting(answer)


def _crossing(answer: Answer) -> None:
    """Try a run whose entries land on 0 with momentum, and then stay there or move on."""
    x0, centre = np.array([2.0, -2, 4, 0]), np.array([-2.0, 3, 0.5, 2])

    def grad(w: Array) -> Array:
        return w - centre

    def prox(v: Array, t: float) -> Array:
        return solvers.prox_l1(v, t)

    run = solvers.proximal_gradient(
        lambda w: (w - centre) @ (w - centre) / 2,
        x0,
        grad,
        prox=prox,
        penalty=lambda w: abs(w).sum(),
        step=0.25,
        accelerated=True,
        tol=0,
        max_iter=8,
        history="full",
    )
    answer(
        "grad(w) = w − (−2, 3, 0.5, 2) and h(w) = ‖w‖₁",
        grad=grad,
        prox=prox,
        w0=x0,
        step=0.25,
        iterations=8,
    ).iterates(run.history.x)


def _halting(answer: Answer) -> None:
    """Try a run whose iterates 5 and 6 are equal, though they are not at the minimiser."""

    def grad(w: Array) -> Array:
        return np.maximum(np.maximum(w / 2, -1), w - 1 / 64)

    x0 = np.array([-3.0])
    run = solvers.proximal_gradient(
        lambda w: 0.0, x0, grad, step=1, accelerated=True, tol=0, max_iter=8, history="full"
    )
    answer(
        "grad(w) = max(−1, w/2, w − 1/64) and h(w) = 0",
        grad=grad,
        prox=lambda v, t: solvers.prox_l1(v, 0),
        w0=x0,
        step=1.0,
        iterations=8,
    ).iterates(
        run.history.x,
        advice="Work that one step by hand. Two equal iterates do not end the run.",
    )


def _planted(
    rng: np.random.Generator, N: int, w: Array, weight: float, close: bool
) -> tuple[Array, Array]:
    """Return data for which w is the only minimiser. If `close`, its zeros are barely zero."""
    X, residual = rng.normal(size=(N, len(w))), rng.uniform(1, 2, N) * rng.choice([-1, 1], N)
    idle = rng.choice([-1, 1], len(w)) * (1 - 1e-7 if close else rng.uniform(0.1, 0.9, len(w)))
    wanted = N * weight * np.where(w == 0, idle, np.sign(w))
    X += np.outer(residual, wanted - residual @ X) / (residual @ residual)
    return X, X @ w + residual


def _guesses(signs: Array) -> Iterator[Array]:
    """Yield the signs with one of their first or last entries changed, and no signs at all."""
    for j, other in itertools.product(sorted({0, 1, len(signs) - 1}), (0.0, 1.0, -1.0)):
        yield np.where(np.arange(len(signs)) == j, other, signs)
    yield np.zeros(len(signs))


@check("finish")
def finish(
    answer: Answer,
    seed: int = 0,
    shapes: Iterable[tuple[int, int]] = ((3, 2), (5, 4)),
    wrong: bool = False,
) -> None:
    """Plant a minimiser and hand over its signs; with `wrong`, other signs too."""
    rng = np.random.default_rng(seed)
    # The shape, the share of entries that are not 0, and the units of X and of y.
    cases = [(*shape, 0.5, 1.0, 1.0, False) for shape in (*shapes, (4, 4), (40, 25))]
    cases += [(6, 12, 0.25, 1, 1, False), (4, 2, 1, 1, 1, False), (4, 3, 0, 1, 1, False)]
    cases += [(6, 4, 0.5, a, b, False) for a, b in [(1e-9, 1), (1e9, 1), (1, 1e-15), (1, 1e12)]]
    cases += [(8, 4, 0.5, 1, 1, True)] * 2
    trials = [
        (np.ones((1, 1)), np.array([y]), 1.0, np.array([w])) for y, w in [(3.0, 2), (-1.0, 0)]
    ]
    for N, n, share, a, b, close in cases:
        w, weight = np.zeros(n), round(rng.uniform(0.2, 0.9), 1)
        used = np.r_[n - 1, 1 + rng.permutation(n - 2), 0][: int(share * n)]
        w[used] = rng.uniform(0.5, 3, len(used)).round(1) * (-1) ** np.arange(len(used))
        w[-1] *= 1e-7 if close else 1
        X, y = _planted(rng, N, w, weight, close)
        trials.append((a * X, b * y, a * b * weight, b / a * w))
    for X, y, weight, w in trials:
        signs = np.sign(w) * 1.0
        result = answer(X=X, y=y, weight=weight, signs=signs)
        result.require(
            result.value is not None,
            "the minimiser",
            "You return None, but the minimiser has these signs.",
            "refuses-right-signs",
        )
        result.equals(
            w, atol=0, advice="Compute c for your w, and compare it with Proposition 9.2.G."
        )
        result.require(
            not result.array()[signs == 0].any(),
            "exactly 0 wherever the sign is 0",
            "An entry whose sign is given as 0 is small in your result, but not 0.",
            "missed-zero",
        )
        for guess in (_guesses(signs) if len(w) > 1 else -np.ones((1, 1))) if wrong else ():
            if (guess != signs).any():
                result = answer(X=X, y=y, weight=weight, signs=guess)
                result.require(
                    result.value is None,
                    "None",
                    "No minimiser has these signs. Test your w against both lines of Proposition "
                    "9.2.G, and its signs against those given.",
                    "accepts-wrong-signs",
                )
