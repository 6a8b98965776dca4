"""Checks for hw05, Newton and Gauss-Newton (sections 3.6 and 3.7)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from nolcourse import solvers
from nolcourse.homework import Answer, Array, Mistake, check
from nolcourse.problems import positive_definite
from nolcourse.solvers.fitting import linear_least_squares
from nolcourse.solvers.second_order import newton_direction

Map = Callable[[Array], Array]
Ranges = Iterable[tuple[float, float]]


def _path(direction: Map, x0: Array, iterations: int) -> Array:
    """Return the iterates of full steps along a direction."""
    rows = [x0]
    while len(rows) <= iterations:
        rows.append(rows[-1] + direction(rows[-1]))
    return np.array(rows)


def _bent(A: Array, b: Array) -> tuple[Map, Map]:
    """Return the map Ax + (Ax)³/10 − b and its Jacobian, which has the rank of A."""
    return (
        lambda x: A @ x + (A @ x) ** 3 / 10 - b,
        lambda x: (1 + 0.3 * (A @ x) ** 2)[:, None] * A,
    )


def _matrix(m: int, n: int, rng: np.random.Generator) -> Array:
    """Return a well-conditioned matrix with round entries and no symmetry."""
    while True:
        A = (np.eye(m, n) + rng.uniform(-0.9, 0.9, (m, n)) / n**0.5).round(1)
        if np.linalg.cond(A) < 10 and (n == 1 or not np.array_equal(A, A.T)):
            return A


def _slips(
    solve: Callable[[Array, Array], Array], F: Map, J: Map, x0: Array, count: int
) -> list[Mistake]:
    """Return the mistakes that Newton's method and Gauss-Newton share."""
    return [
        Mistake(
            "wrong-sign",
            "Your steps go the wrong way. There is one minus sign: in the system or in the update.",
            lambda: _path(lambda x: -solve(J(x), F(x)), x0, count),
        ),
        Mistake(
            "stale-jacobian",
            "Every step uses the Jacobian at the start. Evaluate it afresh at each iterate.",
            lambda: _path(lambda x: solve(J(x0), F(x)), x0, count),
        ),
        Mistake(
            "gradient-step",
            "That is a step of gradient descent. Solve a system with J; do not multiply by it.",
            lambda: _path(lambda x: -F(x) @ J(x), x0, count),
        ),
    ]


def _extremes(ratio: float) -> Iterator[tuple[str, Map, Map, Array, int]]:
    """Yield a formula, F, J, x0 and a count, for runs that a safeguard would change."""
    one, weights = np.ones(1), np.array([1, ratio])
    for start, count in [(3, 0), (2, 3)]:
        yield "x² − 4", lambda x: x**2 - 4, lambda x: np.diag(2 * x), start * one, count
    yield "arctan x", np.arctan, lambda x: np.diag(1 / (1 + x**2)), 2 * one, 4
    yield "x³ − 2x + 2", lambda x: x**3 - 2 * x + 2, lambda x: np.diag(3 * x**2 - 2), 0 * one, 110
    for height, width in [(1e-20, 1), (1, 1e-20), (1e15, 1e15)]:
        yield (
            f"{height:g}((x/{width:g})² − 4)",
            lambda x: height * ((x / width) ** 2 - 4),
            lambda x: np.diag(2 * height * x / width**2),
            5 * width * one,
            3,
        )
    yield (
        f"(x₁² − 4, {ratio:g}(x₂² − 4))",
        lambda x: weights * (x**2 - 4),
        lambda x: np.diag(2 * weights * x),
        np.array([3.0, 4]),
        3,
    )


_AS_STATED = (
    "Work that one step by hand. The task takes the full step with J as it is, however large or "
    "small the numbers are, and whether or not the step helps."
)


@check("newton")
def newton(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (2, 1, 3), iterations: int = 3
) -> None:
    """Compare the iterates with the reference's."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        A, b, x0 = _matrix(n, n, rng), rng.integers(-3, 4, n), rng.uniform(2, 4, n).round(1)
        F, J = _bent(A, b)
        where = "F(x) = Ax + (Ax)³/10 − b" + (f", A = {A.tolist()}, b = {b.tolist()}" * (n <= 3))
        answer(where, F=F, J=J, x0=x0, iterations=iterations).iterates(
            _path(lambda x: newton_direction(J(x), F(x)), x0, iterations),
            *_slips(newton_direction, F, J, x0, iterations),
            Mistake(
                "transposed",
                "You solve with the transpose of J. It already has a row for each equation.",
                lambda: _path(lambda x: newton_direction(J(x).T, F(x)), x0, iterations),
            ),
        )
    for formula, F, J, x0, count in _extremes(1e-11) if iterations else ():
        answer(f"F(x) = {formula}", F=F, J=J, x0=x0, iterations=count).iterates(
            _path(lambda x: newton_direction(J(x), F(x)), x0, count), advice=_AS_STATED
        )


def _powers(seed: int, ranges: Ranges) -> Iterator[tuple[float, float]]:
    """Yield a p from each range and from each edge, and where a step for |x|ᵖ leads from 1."""
    rng = np.random.default_rng(seed)
    drawn = [round(rng.uniform(low, high), 2) for low, high in ranges]
    for p in [*drawn, 2.0, 1.5, 1.5 + 2**-43, 1.5 - 2**-43, 2.0001, 1 + 2**-20, 1e4, 1e13]:
        yield p, 1 + newton_direction(np.array([[p * (p - 1)]]), np.array([p]))[0]


@check("power_forecast")
def power_factor(answer: Answer, seed: int = 0, ranges: Ranges = ((3, 6), (1.1, 1.9))) -> None:
    """Compare the predicted factor with a step of the reference."""
    for p, measured in _powers(seed, ranges):
        factor, _ = answer(p=p).parts("factor", "converges")
        factor.predicts(
            measured,
            Mistake("root-of-f", "That step solves f = 0. A minimiser solves f′ = 0.", 1 - 1 / p),
            Mistake("wrong-sign", "Does the step stop short of 0, or overshoot it?", -measured),
            Mistake("step-not-iterate", "That is the step, without x itself.", measured - 1),
            advice="For x > 0, write down f′ and f″, and simplify x − f′(x)/f″(x).",
            rtol=1e-9,
        )


@check("power_forecast")
def power_convergence(
    answer: Answer, seed: int = 0, ranges: Ranges = ((3, 6), (1.1, 1.4), (1.6, 1.9))
) -> None:
    """Compare the predicted verdict with where very many such steps lead."""
    for p, measured in _powers(seed, ranges):
        _, converges = answer(f"one step multiplies x by {measured:.15g}", p=p).parts(
            "factor", "converges"
        )
        truth = bool(measured ** (2.0**60) < 1e-6)
        converges.require(
            converges.boolean() == truth,
            str(truth),
            f"The iterates {'do' if truth else 'do not'} tend to 0 here. Write xₖ in terms of the "
            "factor. For exactly which factors does it tend to 0?",
            "wrong-verdict",
        )


def _hessians(
    seed: int, sizes: Iterable[int], singular: bool
) -> Iterator[tuple[Array, Array, float, float]]:
    """Yield H, g, delta and the unit in which they are given."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        for lowest, unit in [
            (-2.3, 1),
            (0.1, 1),
            (1.7, 1),
            (-0.2, 1e-18),
            (-20, 1e15),
            (0.1, 1e-18),
        ]:
            H = (positive_definite(n, 8, seed + n) + (lowest - 1) * np.eye(n)).round(3)
            g, delta = rng.uniform(1, 3, n).round(1), round(rng.uniform(0.3, 1.2), 2)
            yield unit * H, unit * g * (-1) ** np.arange(n), unit * delta, unit
    g = np.array([1.0, -2])
    if singular:  # a wrong system for d can crash here, which must not cost the points for σ
        yield np.zeros((2, 2)), g, 0.5, 1
    yield np.diag([2, 0.5]), g, 0.5, 1
    yield np.diag([2.0, -1]), 0 * g, 3.0, 1
    yield np.diag([2.0, -1]), g, 2.0**-20, 1


@check("shifted_direction")
def shift(
    answer: Answer, direction: bool = False, seed: int = 0, sizes: Iterable[int] = (2, 1, 3)
) -> None:
    """Test the properties that define the shift and, if asked, the direction."""
    for H, g, delta, unit in _hessians(seed, sizes, singular=direction):
        first, second = answer(H=H, g=g, delta=delta).parts("sigma", "d")
        sigma, I, slack = first.number(), np.eye(len(H)), 1e-7 * unit
        floor = np.linalg.eigvalsh(H + sigma * I)[0]
        found = f"{sigma:.9g}, which makes the lowest eigenvalue {floor:.9g}"
        first.require(
            sigma > -slack,
            "a shift of at least 0",
            "Your shift is negative, and the task admits only σ ≥ 0.",
            "negative-shift",
        )
        first.require(
            floor > delta - slack,
            f"a shift that lifts every eigenvalue to {delta:g}",
            "H + σI still has an eigenvalue below delta. A shift adds σ to every eigenvalue: which "
            "one decides, and how far must it go?",
            "shift-too-small",
            got=found,
        )
        first.require(
            sigma < slack or floor < delta + slack,
            f"the least shift that lifts every eigenvalue to {delta:g}",
            "A smaller shift would do, and would keep more of Newton's step.",
            "shift-too-large",
            got=found,
        )
        if direction:
            expected = newton_direction(H + sigma * I, g)
            second.equals(
                expected,
                Mistake("wrong-sign", "Your direction leads uphill.", -expected),
                Mistake(
                    "shift-unused",
                    "That is Newton's direction for H itself, without the shift.",
                    lambda: np.linalg.solve(H, -g),
                ),
                Mistake(
                    "shifts-every-entry",
                    "Adding a number to a matrix adds it to every entry, not to the diagonal.",
                    lambda: np.linalg.solve(H + sigma, -g),
                ),
                rtol=1e-6,
                advice="The shift is right. Multiply your d by H + σI, and compare with −g.",
            )


def _terrain(A: Array, ripple: float) -> tuple[Callable[[Array], float], Map, Map]:
    """Return f = Σ √(1 + uᵢ²) + ripple · cos uᵢ of u = Ax, with its gradient and Hessian."""
    return (
        lambda x: float(np.sum(np.hypot(1, A @ x) + ripple * np.cos(A @ x))),
        lambda x: (A @ x / np.hypot(1, A @ x) - ripple * np.sin(A @ x)) @ A,
        lambda x: A.T * (np.hypot(1, A @ x) ** -3 - ripple * np.cos(A @ x)) @ A,
    )


# Each is g, H and c for f(x) = gᵀx + ½xᵀHx + cΣxᵢ⁴, and where one iteration leads from 0.
# These have Armijo's test at a tie and just beyond it, 70 halvings, and extreme units.
_CONVEX = [
    ([-1], [[1]], 0.25, [1]),
    ([-1], [[1]], 0.25 + 2**-44, [0.5]),
    ([-1], [[1]], 2.0**209, [2**-70]),
    ([-(2**-70)], [[2**-70]], 0, [1]),
    ([-(2**50)], [[1]], 0, [2**50]),
]
# These have shifts that leave the matrix exactly singular, and Hessians that look definite.
_SHIFTED = [
    ([-1], [[0]], 0.25, [1]),
    ([-1], [[-1]], 0.25, [1]),
    ([-1], [[-2]], 0.25, [0.5]),
    ([-1], [[-2.5]], 0.25, [2 / 3]),
    ([-1], [[-5]], 0.25, [1 / 3]),
    ([-1], [[-(2**-50)]], 0.25, [1]),
    ([-1], [[-3 * 2.0**55]], 0.25, [2**-55]),
    ([-0.5, -1.5], [[-1.5, 0], [0, -0.5]], 0.25, [1, 1]),
    ([-5.5, -5.5], [[1, 2.5], [2.5, 1]], 0.25, [1, 1]),
]


def _from_zero(answer: Answer, g: Array, H: Array, c: float, *later: Any) -> None:
    """Require that the iterates after the start 0 are `later`."""
    answer.limited(f=1000)(
        f"f(x) = gᵀx + ½xᵀHx + cΣxᵢ⁴ with g = {g.tolist()}, H = {H.tolist()}, c = {c}",
        f=lambda x: float(g @ x + x @ H @ x / 2 + c * np.sum(x**4)),
        grad=lambda x: g + H @ x + 4 * c * x**3,
        hess=lambda x: H + np.diag(12 * c * x**2),
        x0=np.zeros(len(g)),
        iterations=len(later),
    ).iterates(
        [np.zeros(len(g)), *later],
        atol=0,
        advice="Print σ, d and each t that you try, and compare them with the three rules. These "
        "hold as they stand, at exact ties and for numbers of any size.",
    )


@check("safe_newton")
def safe_newton(
    answer: Answer,
    convex: bool = True,
    seed: int = 0,
    sizes: Iterable[int] = (2, 3, 2),
    iterations: int = 3,
) -> None:
    """Compare the iterates with the reference's, from starts where a full step is too long."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        A, ripple = _matrix(n, n, rng), 0 if convex else round(rng.uniform(2, 6), 1)
        f, grad, hess = _terrain(A, ripple)
        x0 = (rng.uniform(2, 5, n) if convex else rng.uniform(0.2, 0.7, n)).round(1)
        search = partial(solvers.backtracking, mu=0.25)
        expected = solvers.newton(
            f, x0, grad, hess, step=search, delta=1, tol=1e-5, max_iter=iterations
        ).history.x

        def turn(got: Array) -> tuple[Array, Array, Array]:
            """Return the point after which the paths part, and the two steps from it."""
            k = np.flatnonzero(~np.isclose(got, expected).all(axis=1))[0]
            if k == 0:
                raise ValueError("The paths part at the start.")
            return expected[k - 1], got[k] - expected[k - 1], expected[k] - expected[k - 1]

        def ratio(got: Array) -> float:
            """Return that step as a multiple of the right one, or NaN if it is none."""
            _, step, right = turn(got)
            share = step @ right / (right @ right)
            return share if np.allclose(step, share * right) else np.nan

        where = "f(x) = Σ √(1 + uᵢ²)" + f" + {ripple} cos uᵢ" * (not convex) + " with u = Ax"
        where += f", A = {A.tolist()}" * (n <= 3)
        # Past the reference's tolerance, rounding would decide Armijo's test.
        count = len(expected) - 1
        result = answer.limited(f=1000)(where, f=f, grad=grad, hess=hess, x0=x0, iterations=count)
        look = "Print σ and each t that you try in that iteration, and compare them with the rules."
        result.iterates(
            expected,
            Mistake(
                "step-too-short",
                f"The first step that differs has the right direction, but is too short. {look}",
                when=lambda got: 0 < ratio(got) < 1,
            ),
            Mistake(
                "step-too-long",
                f"The first step that differs has the right direction, but is too long. {look}",
                when=lambda got: ratio(got) > 1,
            ),
            Mistake(
                "wrong-shift",
                "The first step that differs has the wrong direction, and begins where the Hessian "
                "is not positive definite. Print σ there, with the matrix that you solve with and "
                "its eigenvalues.",
                when=lambda got: (
                    np.linalg.eigvalsh(hess(turn(got)[0]))[0] < 0 and turn(got)[1].any()
                ),
            ),
            rtol=1e-6,
            advice="Print σ, the matrix that you solve with, gᵀd and each t that you try in that "
            "iteration, and compare them with the rules.",
        )
    for g, H, c, reached in _CONVEX if convex else _SHIFTED:
        _from_zero(answer, np.array(g, float), np.array(H, float), c, reached)
    _from_zero(answer, np.ones(1), np.eye(1), 0)
    _from_zero(answer, np.zeros(1), np.eye(1), 0, [0], [0])


def _least_squares_step(J: Array, r: Array) -> Array:
    return linear_least_squares(J, -r)


@check("gauss_newton")
def gauss_newton(
    answer: Answer,
    seed: int = 0,
    shapes: Iterable[tuple[int, int]] = ((3, 2), (8, 3)),
    iterations: int = 3,
    redundant: bool = False,
) -> None:
    """Compare the iterates with the reference's. With `redundant`, r ignores a parameter."""
    rng = np.random.default_rng(seed)
    for m, n in shapes:
        A, b, x0 = _matrix(m, n, rng), rng.integers(-3, 4, m), rng.uniform(1, 3, n).round(1)
        if redundant:
            # A zero column: rounding cannot blur the rank, whatever a library's threshold for it.
            A[:, -1] = 0
        r, J = _bent(A, b)
        where = "r(x) = Ax + (Ax)³/10 − b" + f", A = {A.tolist()}, b = {b.tolist()}" * (m * n <= 15)
        expected = _path(lambda x: _least_squares_step(J(x), r(x)), x0, iterations)
        answer(where, residual=r, jacobian=J, x0=x0, iterations=iterations).iterates(
            expected,
            *_slips(_least_squares_step, r, J, x0, iterations),
            Mistake(
                "not-shortest",
                "Your step fits the linear model as well as any, but it is not the shortest.",
                when=lambda got: (
                    np.allclose(J(x0) @ (got[1] - expected[1]), 0)
                    and not np.allclose(got[1], expected[1])
                ),
            ),
        )
    for formula, r, J, x0, count in _dependent() if redundant else _extremes(2e-6):
        answer(f"r(x) = {formula}", residual=r, jacobian=J, x0=x0, iterations=count).iterates(
            _path(lambda x: _least_squares_step(J(x), r(x)), x0, count),
            advice="Find by hand all the steps that fit the linear model best, and the shortest of "
            "them."
            if redundant
            else _AS_STATED,
        )


def _dependent() -> Iterator[tuple[str, Map, Map, Array, int]]:
    """Yield linear residuals whose columns are dependent exactly, in the form of `_extremes`."""
    for rows in ([[1, 2]], [[0, 0]], [[1, 2], [0, 0], [0, 0]], [[1, 0, 2], [0, 1, 0], [0, 3, 0]]):
        for unit in (1, 2.0**-60):
            A = unit * np.array(rows, float)
            formula = f"{unit:g}(Ax − 1), A = {rows}"
            yield formula, lambda x: A @ x - unit, lambda x: A, np.full(len(A.T), 3.0), 2


def _sky(count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return a point on the ground, and satellites spread over the sky above it."""
    east, north, up = np.linalg.qr(rng.normal(size=(3, 3)))[0].T * rng.choice([-1, 1])
    bearing = 2 * np.pi * (np.arange(count) + rng.uniform(0, 0.4, count)) / (count - 1)
    tilt = np.append(rng.uniform(0.7, 1.0, count - 1), 0.15)
    level = np.outer(np.cos(bearing), east) + np.outer(np.sin(bearing), north)
    return rng.uniform(6357, 6384) * up, 26560 * (
        np.outer(np.cos(tilt), up) + np.sin(tilt)[:, None] * level
    )


@check("locate")
def locate(answer: Answer, seed: int = 0, counts: Iterable[int] = (4, 4), noise: float = 0) -> None:
    """Compare with a known fix. The noise is of the kind that no change of the fix can explain."""
    rng = np.random.default_rng(seed)
    counts = (*counts, 30) if noise else counts
    for count, clock in itertools.product(counts, (rng.uniform(50, 300), -300, 0)):
        place, satellites = _sky(count, rng)
        fix = np.append(place, clock)

        def measured(x: Array) -> Array:
            return np.array([np.linalg.norm(x[:3] - s) for s in satellites]) + x[3]

        changes = np.transpose([measured(fix + e) - measured(fix - e) for e in np.eye(4)])
        unexplained = np.linalg.qr(changes, mode="complete")[0][:, 4:]
        ranges = measured(fix) + unexplained @ (noise * rng.uniform(0.5, 2, count - 4))
        answer(satellites=satellites, ranges=ranges).equals(
            fix,
            Mistake(
                "clock-sign",
                "The position is right. Is b added to the true distance, or taken from it?",
                fix * [1, 1, 1, -1],
            ),
            Mistake(
                "clock-ignored",
                "Your b is missing or exactly 0, but this clock is wrong. b is a fourth unknown, "
                "which may have either sign.",
                when=lambda got: clock != 0 and (got.shape == (3,) or got[3] == 0),
            ),
            Mistake(
                "satellites-ignored",
                "You fit the first four ranges exactly, at the expense of the others.",
                when=lambda got: count > 4 and np.abs(measured(got) - ranges)[:4].max() < 1e-6,
            ),
            Mistake(
                "near-miss",
                "You are near, but not within 10⁻⁴. Print the gradient of the task's sum of "
                "squares at each iterate, and at the very point that you return: it should vanish.",
                when=lambda got: got.shape == (4,) and 1e-4 < np.abs(got - fix).max() < 2000,
            ),
            advice="Test your Jacobian against difference quotients, and print each iterate.",
            rtol=0,
            atol=1e-4,
        )
