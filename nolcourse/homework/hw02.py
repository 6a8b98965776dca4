"""Checks for hw02, optimality conditions and rates of convergence (sections 3.1 and 3.2)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

import itertools
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from nolcourse.analysis import critical_point_kind
from nolcourse.homework import Answer, Array, Mistake, Outcome, check
from nolcourse.homework.machinery.wording import show

_KINDS = ("minimiser", "maximiser", "saddle", "minimizer", "maximizer")


def _symmetric(eigenvalues: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return a matrix with these eigenvalues, and its eigenvectors as rows."""
    Q = np.linalg.qr(rng.normal(size=(len(eigenvalues),) * 2))[0]
    M = Q.T * eigenvalues @ Q
    return (M + M.T) / 2, Q


@check("local_orders")
def local_orders(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (4, 3, 6), constants: bool = False
) -> None:
    """Make errors from known orders, and ask for those or for their constants."""
    rng = np.random.default_rng(seed)
    # The digits of the first error, those gained in the first step, and the orders.
    cases: list[tuple[float, float, Array]] = [
        (int(rng.integers(2, 5)), 1, rng.permutation(np.resize([3, 1.5, 1.75, 0.75, 1.25], m))[2:])
        for m in sizes
    ]
    odd = rng.uniform(0.7, 1.6, 3)
    cases += [(-3, 3, odd), (100, 9, odd), (1, 1e-5, odd), (0.5, 0.25, np.array([1, 12, 0.05]))]
    cases += [(0.5, 0.1, rng.uniform(0.95, 1.05, 58))]
    for first, gain, orders in cases:
        digits = np.cumsum([first, *np.cumprod([gain, *orders])])
        p, C = answer(errors=10.0**-digits).parts("p", "C")
        if not constants:
            ratios = digits[1:] / digits[:-1]
            p.equals(
                orders,
                *(
                    Mistake(
                        "constant-ignored",
                        "That ratio of logarithms is the order only if C = 1. Use both equations "
                        "to get rid of C.",
                        part,
                    )
                    for part in (ratios, ratios[1:], ratios[:-1])
                ),
                Mistake("upside-down", "These are the reciprocals of the orders.", 1 / orders),
                advice="Take logarithms of the two equations, solve them by hand for these errors, "
                "and compare each quantity with your code's.",
            )
            continue
        logs = orders * digits[:-2] - digits[1:-1]
        for k, got in enumerate(C.array(orders.shape)):
            C.about(got, f"entry {k}").equals(
                10.0 ** logs[k],
                Mistake(
                    "logarithm", "That is ln C, and the task asks for C.", logs[k] * np.log(10)
                ),
                Mistake(
                    "plain-ratio",
                    "That ratio of two errors is the constant only if the order is 1.",
                    10.0 ** (digits[k] - digits[k + 1]),
                ),
                atol=0,
                advice="Put your p and C for this entry into the task's two equations: both must "
                "hold.",
            )


def _one_step(derivatives: Array, step: float, error: Fraction) -> Fraction:
    """Return the next error on the Taylor polynomial, without rounding."""
    powers = enumerate(map(Fraction, derivatives.tolist()), 1)
    return abs(error - Fraction(step) * sum(c * error**j / math.factorial(j) for j, c in powers))


# Each is the derivatives and the step. Order 1: one entry, and ηf″ beside 0, 1 and 2.
_LINEAR = [
    ([0.25], 3),
    ([2**-40, 1], 1),
    ([1 - 2**-44, 3], 1),
    ([1 + 2**-44, 3], 1),
    ([2 - 2**-20, 3], 1),
    ([2**-60, 3], 2**59),
]
# Higher orders: just enough entries, zeros at the end, tiny and huge terms, and a long wait.
_FASTER = [
    ([4, -3], 0.25),
    ([1, 0, 5, 0], 1),
    ([1, 1e-18, 5], 1),
    ([2**60, 0, 3, 1], 2**-60),
    ([2**-40, 0, 7e9, 1], 2**40),
    ([1, *[0] * 16, -3], 1),
]


@check("speed")
def speed(
    answer: Answer,
    seed: int = 0,
    shares: Iterable[float] = (0.25, 1.5, 0),
    gaps: Iterable[int] = (0, 1),
) -> None:
    """Measure steps very near x*. A share is ηf″; a gap counts zero derivatives after f″."""
    rng, shares = np.random.default_rng(seed), tuple(shares)
    cases: list[Any] = []
    for share, gap in itertools.product(shares, gaps):
        step = float(rng.choice([0.0625, 0.125, 8]))
        later = rng.choice([-7.0, -5, -3, 3, 5, 7], 2)
        if share == 0:  # the first derivative that is not zero must make x* a minimiser
            gap, later = 2 * gap + 1, abs(later)
        cases.append(([share / step, *[0] * gap, *later], step))
    for values, step in cases + (_FASTER if 1 in shares else _LINEAR):
        derivatives, step, tiny = np.array(values, float), float(step), Fraction(1, 2**120)
        near, far = (_one_step(derivatives, step, e) for e in (tiny, 2 * tiny))
        order = round(math.log2(far / near))
        constant = float(near / tiny**order)
        where = f"ηf″(x*) = {step * derivatives[0]:.17g}"
        p, C = answer(where, derivatives=derivatives, step=step).parts("p", "C")
        look = (
            "Write x − ηf′(x) − x* in powers of x − x* for this case. Which is the first power "
            "whose coefficient is not exactly 0?"
        )
        p.predicts(
            order,
            Mistake("order-too-low", f"The order is higher. {look}", when=lambda got: got < order),
            Mistake("order-too-high", f"The order is lower. {look}", when=lambda got: got > order),
        )
        C.predicts(
            constant,
            Mistake("signed", "Errors are distances, so C cannot be negative.", -constant),
            *(
                Mistake(
                    "factorial",
                    "That is C with another factorial, or none, in this term of the series of f′.",
                    constant * ratio,
                )
                for ratio in (math.factorial(order), order, 1 / (order + 1))
                if order > 1
            ),
            atol=0,
            advice="The order is right. Write x − ηf′(x) − x* in powers of x − x* for this case, "
            "and compare the size of its first coefficient with your C.",
        )


def _direction(result: Outcome, n: int, why: str, mistake: str) -> Array:
    d = result.array((n,))
    result.require(d.any(), "a direction in which f falls", why, mistake)
    result.require(
        abs(np.linalg.norm(d) - 1) < 1e-7,
        "a vector of length 1",
        "The Euclidean length of your vector is not 1.",
        "not-unit",
        got=f"one of length {np.linalg.norm(d):.9g}",
    )
    return d


@check("way_down")
def way_down_slope(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (1, 2, 3), tol: float = 1e-6
) -> None:
    """Require a descent direction for gradients of any sign and size, some just above `tol`."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        positive, unit = rng.integers(1, 6, n) * 1.0, rng.choice([-1, 1], n) / n**0.5
        bowl, last = np.diag(positive), np.eye(n)[-1]
        cases = [(g, bowl, tol) for g in (positive, -positive, 1.2 * tol * unit)]
        cases += [(1.000001 * small * unit, bowl, small) for small in (tol, 1e-20, 1e12)]
        # The gradient comes first, even if H curves down across it or along it.
        cases += [(sign * last, np.diag(np.arange(n) - 1.5), tol) for sign in (1, -1)]
        for g, H, least in cases:
            result = answer(g=g, H=H, tol=least)
            advice = "You return zeros, but the Euclidean length of the gradient is above tol."
            d = _direction(result, n, advice, "missed-slope")
            result.require(
                g @ d < 0,
                "gᵀd < 0",
                "The gradient is longer than tol, and f does not slope down along your d. Which "
                "line of your code returned it?",
                "uphill",
                got=f"gᵀd = {g @ d:.3g}",
            )


def _level_points(
    n: int, tol: float, rng: np.random.Generator
) -> Iterator[tuple[Array, Array, float, float]]:
    """Yield a g no longer than tol, then H, its least eigenvalue, and tol."""
    for least in (-1, 0.5, 0, -0.5 * tol, -3 * tol):
        H, _ = _symmetric(np.array([least, *rng.uniform(5, 20, n - 1)]), rng)
        yield np.full(n, 0.8 * tol / n**0.5 if least in (0.5, -1) else 0), H, least, tol
    for unit in (1e-20, 1e12):
        for least in (-1.001, -0.999):
            H, _ = _symmetric(unit * np.array([least, *rng.uniform(5, 20, n - 1)]), rng)
            yield np.full(n, 0.999 * unit / n**0.5), H, unit * least, unit


@check("way_down")
def way_down_curvature(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (1, 3, 4), tol: float = 1e-6
) -> None:
    """Require negative curvature where there is some, and zeros where there is none."""
    rng, zero = np.random.default_rng(seed), np.zeros(2)
    cases = [case for n in sizes for case in _level_points(n, tol, rng)]
    cases += [
        (zero, np.zeros((2, 2)), 0, tol),
        (zero, -np.eye(2), -1, tol),
        (zero, np.array([[1.0, 2], [2, 1]]), -1, tol),
        (np.array([3.0, -4]), np.eye(2), 1, 5.0),  # ‖g‖ is exactly tol
        (zero, np.diag([2, -0.5]), -0.5, 0.5),  # the eigenvalue is exactly −tol
    ]
    for g, H, least, tol in cases:
        where = f"‖g‖ = {np.linalg.norm(g):g} and the least eigenvalue of H is {least:g}"
        result = answer(where, g=g, H=H, tol=tol)
        if least >= -tol:
            result.require(
                not result.array(g.shape).any(),
                "the zero vector",
                "Here ‖g‖ is not above tol, and no eigenvalue is below −tol. Which line of your "
                "code returned a direction? Print both sides of its test.",
                "false-alarm",
            )
            continue
        advice = "You return zeros, but H has an eigenvalue below −tol."
        d = _direction(result, len(g), advice, "missed-curvature")
        result.require(
            d @ H @ d < 0,
            "dᵀHd < 0",
            "‖g‖ is not above tol, and H does not curve down along your d. Which line of your "
            "code returned it? If it is meant to be an eigenvector, compare H @ d with d.",
            "curves-up",
            got=f"dᵀHd = {d @ H @ d:.3g}",
        )


# Each is B and the verdict. No test of the diagonal, the determinant or the entries gets them all.
_MARKETS = [
    ([[1, 2], [2, 5]], True),
    ([[1, -9], [0, 1]], False),
    ([[1, 0], [-9, 1]], False),
    ([[-2, 1], [0, -3]], False),
    ([[1, 0], [0, 1e-11]], True),
    ([[1, 0], [0, -1e-11]], False),
    ([[1, 3, 2], [1, 1, 2], [2, 2, 1]], False),
]


def _markets(seed: int, sizes: Iterable[int]) -> Iterator[tuple[Array, Array, Array, bool]]:
    """Yield a, B, c and the verdict, with prices of either sign and in any units."""
    rng, markets = np.random.default_rng(seed), []
    for n, least in itertools.product(sizes, (2, -1, 0.25, -0.25)):
        S = _symmetric(np.array([least, *rng.uniform(4, 9, n - 1)]), rng)[0].round(2)
        twist = np.triu(rng.choice([-4, -3, 3, 4], (n, n)), 1)
        markets.append((S + twist - twist.T, least > 0))
    markets += [(np.array(B, float), best) for B, best in _MARKETS]
    for cups, money in [(1, 1), (-1, 1), (1e-18, 1), (1, 1e-12), (1e9, 1e9)]:
        for B, best in markets if cups == money == 1 else markets[:8]:
            a, c = rng.integers(4, 12, len(B)) * 10.0, rng.integers(1, 5, len(B)) * 1.0
            yield cups * a, abs(cups) / money * B, money * c, best


@check("best_prices")
def best_prices(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (1, 2, 3), verdict: bool = False
) -> None:
    """Require that the profit has no slope at the prices, or that they are judged rightly."""
    for a, B, c, best in _markets(seed, sizes):
        prices, is_best = answer(a=a, B=B, c=c).parts("p", "is_best")
        if verdict:
            is_best.require(
                is_best.boolean() == best,
                str(best),
                f"The Hessian of P is {'' if best else 'not '}negative definite here. Write it "
                "out (it is symmetric, even if B is not), and compare its eigenvalues with what "
                "your code tests.",
                "missed-maximiser" if best else "false-maximiser",
            )
            continue
        p = prices.array(a.shape)
        size = abs(p).max() + c.max()
        slopes = np.array(
            [
                (p + d - c) @ (a - B @ (p + d)) - (p - d - c) @ (a - B @ (p - d))
                for d in size * np.eye(len(a))
            ]
        ) / (2 * size)
        unturned = not np.array_equal(B, B.T) and any(
            np.allclose(left @ p, a + right @ c, rtol=1e-9, atol=0)
            for left, right in [(2 * B, B), (B + B.T, B), (2 * B, B.T)]
        )
        prices.require(
            abs(slopes).max() <= 1e-8 * (abs(a).max() + abs(B).max() * size),
            "a point at which P has no slope",
            "These prices solve an equation that is right only for a symmetric B. Write P as a "
            "double sum, and differentiate with respect to one price."
            if unturned
            else "P still has a slope at these prices. Work out its gradient by the product rule, "
            "and put into it the very prices that you return.",
            "assumed-symmetric" if unturned else "not-critical",
            got=f"{show(p)}, with the gradient {show(slopes)}",
        )


def _spectra(seed: int, sizes: Iterable[int]) -> Iterator[tuple[Array, Array, float]]:
    """Yield a matrix, its eigenvalues, and a unit by which both are to be multiplied."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        for positive in sorted({n, n // 2, 0}, reverse=True):
            signs = np.sign(positive - 0.5 - np.arange(n))
            spectrum = np.cumsum(rng.choice([0.25, 0.5, 2], n)) * signs
            yield _symmetric(spectrum, rng)[0], spectrum, 1
    yield np.diag([2.0, 3, -1]), np.array([2.0, 3, -1]), 1
    for values in ([1, 1.000001], [1, 1e-6], [-1, 1e-6], [1, -1e-6]):
        yield _symmetric(np.array(values), rng)[0], np.array(values), 1
    for unit, pair in itertools.product((1e-20, 1e14), ([1, 2], [-1, 2], [-1, -2])):
        yield _symmetric(np.array(pair), rng)[0], np.array(pair), unit


@check("critical_points")
def critical_points(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (1, 2, 3, 5), kinds: bool = False
) -> None:
    """Require distinct critical points, enough of them and, with `kinds`, the right words."""
    for A, spectrum, unit in _spectra(seed, sizes):

        def gradient(x: Array) -> Array:
            return np.sum(x**2) * x - A @ x

        where = f"A has the eigenvalues {sorted((unit * spectrum).tolist())}"
        points, words = answer(where, A=unit * A).parts("points", "kinds")
        given = points.array((None, len(A)))
        X, count = given / unit**0.5, 2 * np.sum(spectrum > 0) + 1
        for x, point in zip(X, given, strict=True):
            points.require(
                np.linalg.norm(gradient(x)) <= 1e-7,
                "points at which the gradient is zero",
                "The gradient is not zero at one of your points. Put it into ∇f(x) = 0, and check "
                "its direction and its length.",
                "not-critical",
                got=f"the point {show(point)}",
            )
        points.require(
            np.sum(np.linalg.norm(X[:, None] - X, axis=2) < 1e-5) == len(X),
            "each point once",
            "Two of your rows are the same point. See where each of them comes from.",
            "repeated",
        )
        points.require(
            len(X) == count,
            f"{count} critical points",
            "Your points are critical, but they are not all. List the solutions of ∇f(x) = 0 for "
            "this matrix by hand, and see which your code leaves out.",
            "points-missing",
            got=f"{len(X)}",
        )
        if not kinds:
            continue
        listed = words.parts(*(f"word {i}" for i in range(len(X))))
        for x, point, word in zip(X, given, listed, strict=True):
            H = [(gradient(x + d) - gradient(x - d)) / 2e-5 for d in 1e-5 * np.eye(len(A))]
            kind, said = critical_point_kind(H), word.choice(_KINDS).replace("z", "s")
            word.require(
                said == kind,
                f"{kind!r}, for the point {show(point)}",
                f"You call a {kind} a {said}. Work out the Hessian of f at that point, and look at "
                "the signs of all its eigenvalues.",
                "wrong-kind",
            )


def _iterations(
    seed: int, factors: Iterable[float], tols: Iterable[float], slowest: float
) -> Iterator[tuple[float, float, float, float, float]]:
    """Yield a limit, the factor there, a bend, the start's distance from the limit, and tol."""
    rng = np.random.default_rng(seed)
    for factor, tol in itertools.product(factors, tols):
        distances: Any = (rng.choice([-8, -3, 2, 7]), rng.choice([-1.5, 1.5]) * tol, 0)
        for distance in distances:
            yield (
                round(rng.uniform(-3, 3), 3),
                factor,
                float(rng.choice([-0.2, 0.2])),
                distance,
                tol,
            )
    # The ends of the ranges, a limit of 0, and one that is far from 0.
    for factor, distance, tol in [(0, 10, 1e-7), (-0.9, -10, 1e-7), (slowest, 10, 1e-2)]:
        yield 0, factor, 0, distance, tol
    for distance in (-10, 1.5e-7):
        yield round(rng.uniform(-1, 1), 9), slowest, 0, distance, 1e-7
    for distance, tol in [(10, 1e-2), (-10, 1e-5), (1.5e-4, 1e-4)]:
        yield round(rng.uniform(500, 900), 3), 0.9, 0.2, distance, tol


@check("limit")
def limit(
    answer: Answer,
    budget: int,
    seed: int = 0,
    factors: Iterable[float] = (0.5, -0.5, 0.95),
    tols: Iterable[float] = (1e-2, 1e-7),
) -> None:
    """Require the limit of an iteration with a known factor, from afar and from nearby."""
    slowest = 0.98 if budget > 30 else 0.999
    for goal, factor, bend, distance, tol in _iterations(seed, factors, tols, slowest):

        def update(x: float) -> float:
            t = x - goal
            return x - (1 - factor) * (t + bend * (np.hypot(1, t) - 1))

        where = f"update has the limit {goal} and the factor {factor}"
        x0 = float(goal + distance)
        result = answer.limited(update=budget)(where, update=update, x0=x0, tol=tol)
        x = result.number()
        early = abs(update(x) - x) <= tol
        result.require(
            abs(x - goal) <= 1.1 * tol,  # an estimated factor gives an estimated error
            f"a number within {tol:g} of {goal}",
            (
                "The step from your answer is within tol, but the error, which is the sum of all "
                "the steps to come, is not."
                if early
                else "The step from your answer is still longer than tol."
            )
            + " Print your estimates, and see which condition ended your loop.",
            "stopped-early" if early else "still-moving",
            got=f"{x:.10g}, which is {abs(x - goal):.2g} away",
        )
