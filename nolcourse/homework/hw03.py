"""Checks for hw03, gradient descent (sections 3.3 and 3.4).

The dearer fixed cases run only with the seed 0, in the visible call, which marking makes too.
"""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from nolcourse import solvers
from nolcourse.homework import Answer, Array, Mistake, check
from nolcourse.problems import Problem, positive_definite, quadratic, rosenbrock
from nolcourse.solvers.updates import AveragedMomentum, Descent, Momentum, Nesterov

Gradient = Callable[[Array], Array]


def _path(rule: Descent, grad: Gradient, x0: Array, iterations: int) -> Array:
    """Return the iterates of a reference update rule."""
    rows = np.tile(np.asarray(x0, dtype=float), (iterations + 1, 1))
    for k in range(iterations):
        rows[k + 1] = rows[k]
        rule.update(rows[k + 1], grad(rule.lookahead(rows[k])))
    return rows


def _bowl(n: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Return A, b and a start, in numbers round enough for a student to follow by hand."""
    B = rng.integers(-1, 2, (n, n))
    A = B @ B.T + np.diag(np.arange(1.0, n + 1))
    return A, rng.choice([-2.0, -1, 1, 2], n), rng.choice([-4.5, -3.5, 3.5, 4.5], n)


def _cases(seed: int, sizes: Iterable[int], curved: bool) -> Iterator[tuple[str, Problem, float]]:
    """Yield a description, a problem and a stable step for each size."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        if curved:
            problem = replace(rosenbrock(n), x0=rng.uniform(-1, 1, n).round(2))
            yield f"grad is rosenbrock({n}).jac", problem, round(rng.uniform(4e-4, 9e-4), 5)
        else:
            A, b, x0 = _bowl(n, rng)
            step = float(f"{rng.uniform(0.3, 0.7) / np.linalg.norm(A, 2):.1g}")
            data = f" with A = {A.tolist()}, b = {b.tolist()}" if n <= 3 else ""
            yield f"grad(x) = Ax + b{data}", quadratic(A, b, x0), step


def _slips(rule: Descent, problem: Problem, iterations: int) -> list[Mistake]:
    """Return the mistakes that any method with a fixed step can make."""

    def path(grad: Gradient) -> Array:
        return _path(replace(rule), grad, problem.x0, iterations)

    return [
        Mistake(
            "wrong-sign",
            "Your steps go uphill. Which way does the gradient point?",
            lambda: path(lambda x: -problem.jac(x)),
        ),
        Mistake(
            "stale-gradient",
            "Every step uses the gradient at the start. Evaluate it afresh at each iterate.",
            lambda: path(lambda x: problem.jac(problem.x0)),
        ),
        Mistake(
            "normalised-gradient",
            "You scale the gradient to length 1. Here the steps should shrink with it.",
            lambda: path(lambda x: problem.jac(x) / np.linalg.norm(problem.jac(x))),
        ),
    ]


# Each is c, x0 and the step for the gradient cx: a start at the minimiser, a step on to it, a run
# that diverges, and extreme units.
_EXTREMES = [
    (1, [0], 0.5),
    (1, [2], 1.0),
    (1, [3, -4], 5.0),
    (1, [3e-20, -4e-20], 0.25),
    (1, [3e15, -4e15], 0.25),
    (1e-15, [3, -4], 2.5e14),
    (1e15, [3, -4], 2.5e-16),
]


def _extremes(answer: Answer, rule: Callable[..., Descent], **options: float) -> None:
    """Try the cases in which a safeguard would change the iterates."""
    for c, start, step in _EXTREMES:
        x0, where = np.array(start, float), f"grad(x) = {c:g}x"
        result = answer(where, grad=lambda x: c * x, x0=x0, step=step, **options, iterations=4)
        result.iterates(
            _path(rule(step, **options), lambda x: c * x, x0, 4),
            advice="Work that one step by hand. The task's formula holds as it stands, however "
            "large or small the numbers are, and whether or not f falls.",
        )
    x0 = np.zeros(1)
    result = answer("grad is cos", grad=np.cos, x0=x0, step=1e-6, **options, iterations=1001)
    rows = len(result.array((None, 1)))
    result.require(
        rows == 1002,
        "1002 iterates",
        "In a long run, the number of rows is not iterations + 1. What ends your loop?",
        "too-few-steps" if rows < 1002 else "too-many-steps",
        got=f"{rows} iterates",
    )


@check("gradient_descent")
def gradient_descent(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (2, 3),
    iterations: int = 6,
    curved: bool = False,
) -> None:
    """Compare the iterates with the reference's, on quadratics or on Rosenbrock's function."""
    for where, problem, step in _cases(seed, sizes, curved):
        result = answer(where, grad=problem.jac, x0=problem.x0, step=step, iterations=iterations)
        result.iterates(
            _path(Descent(step), problem.jac, problem.x0, iterations),
            *_slips(Descent(step), problem, iterations),
        )
    if curved and seed == 0:
        _extremes(answer, Descent)


def _late(grad: Gradient) -> Gradient:
    """Return a function that gives each gradient one call late, and zeros at first."""
    waiting: list[Array] = []

    def late(x: Array) -> Array:
        waiting.append(grad(x))
        return waiting[-2] if len(waiting) > 1 else 0 * x

    return late


@check("heavy_ball")
def heavy_ball(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (2, 3),
    momentum: float = 0.8,
    iterations: int = 6,
    curved: bool = False,
) -> None:
    """Compare the iterates with the reference's, on quadratics or on Rosenbrock's function."""
    for where, problem, step in _cases(seed, sizes, curved):
        grad, x0 = problem.jac, problem.x0
        expected = _path(Momentum(step, momentum), grad, x0, iterations)
        result = answer(
            where, grad=grad, x0=x0, step=step, momentum=momentum, iterations=iterations
        )
        result.iterates(
            expected,
            *_slips(Momentum(step, momentum), problem, iterations),
            *(
                Mistake(
                    "stale-velocity",
                    "Your first step goes nowhere: x moves by the old velocity. Look at the order "
                    "of the two updates.",
                    path,
                )
                for path in (
                    lambda: _path(Momentum(step, momentum), _late(grad), x0, iterations),
                    lambda: np.vstack([x0, expected[:-1]]),
                )
            ),
            Mistake(
                "no-memory",
                "These are the iterates of plain gradient descent. The velocity must survive from "
                "one iteration to the next.",
                lambda: _path(Descent(step), grad, x0, iterations),
            ),
            Mistake(
                "averaged-form",
                "You weight the gradient by 1 − m, as in (4.44). The task asks for (4.43).",
                lambda: _path(AveragedMomentum(step, 1 - momentum), grad, x0, iterations),
            ),
            Mistake(
                "look-ahead",
                "You take the gradient at a point ahead of the iterate: that is Nesterov's method.",
                lambda: _path(Nesterov(step, momentum), grad, x0, iterations),
            ),
            Mistake(
                "moving-start",
                "The very first step is wrong. The ball starts at rest, so that step is one of "
                "plain gradient descent.",
                when=_first_step_differs(expected),
            ),
            advice="The velocity is the last step taken. Work out that step and the next by hand.",
        )
    if curved and seed == 0:
        _extremes(answer, Momentum, momentum=0.9999)
        where, x0 = "grad(x) = x, and the ball halts for one step", np.ones(1)
        answer(where, grad=lambda x: 1.0 * x, x0=x0, step=1.5, momentum=0.5, iterations=3).iterates(
            [[1], [-0.5], [-0.5], [0.25]]
        )


def _first_step_differs(expected: Array) -> Callable[[Array], bool]:
    return lambda got: np.allclose(got[0], expected[0]) and not np.allclose(got[1], expected[1])


# Each is the diagonal of A, x0, tol and max_iter, with b = 0. In the first three, ∇q(x0) = (3, 4).
_STOPS = [
    ([1, 2], [3, 2], 5, 3),
    ([1, 2], [3, 2], 4.99, 3),
    ([1, 2], [3, 2], 0.1, 0),
    ([2], [3], 1e-6, 5),
    ([1, 2], [3e-20, 2e-20], 1e-22, 20),
    ([1e-15, 2e-15], [3, 2], 1e-17, 20),
    ([1e15, 2e15], [3, 2], 1e13, 20),
    ([1, 2], [3e12, 2e12], 1e10, 20),
    ([1, 100], [90, 1], 1e-3, 110),
]


@check("exact_descent")
def exact_descent(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (2, 3),
    tol: float = 1e-9,
    max_iter: int = 3,
    solved: bool = False,
) -> None:
    """Compare the iterates with the reference's. With `solved`, try the edges of stopping."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        A, b, x0 = _bowl(n, rng)
        while n > 1 and not solved and _lucky(A, A @ x0 + b):
            A, b, x0 = _bowl(n, rng)
        squared = Mistake(
            "squared-norm",
            "The steps are right, but you stop as soon as the square of ‖∇q‖ is at most tol. What "
            "exactly does the task compare with tol?",
            lambda: _exact_path(A, b, x0, tol**0.5, max_iter),
        )
        known = [squared] if tol < 0.1 and not solved else []
        _exact_descent(answer, A, -A @ x0 if solved else b, x0, tol, max_iter, *known)
    for diagonal, start, small, limit in _STOPS if solved else []:
        x0 = np.array(start, float)
        _exact_descent(answer, np.diag(np.array(diagonal, float)), 0 * x0, x0, float(small), limit)


def _lucky(A: Array, g: Array) -> bool:
    """Tell whether g is nearly an eigenvector of A, so that a run ends almost at once."""
    return bool(g @ A @ g >= 0.999 * np.linalg.norm(g) * np.linalg.norm(A @ g))


def _exact_path(A: Array, b: Array, x0: Array, tol: float, limit: int) -> Array:
    q = quadratic(A, b)
    run = solvers.gradient_descent(q.fun, x0, q.jac, step="exact", tol=tol, max_iter=limit)
    return run.history.x


def _exact_descent(
    answer: Answer, A: Array, b: Array, x0: Array, tol: float, limit: int, *known: Mistake
) -> None:
    def astray(got: Array, right: Array) -> bool:
        step = got[1] - got[0]
        length, due = np.linalg.norm(step), np.linalg.norm(right)
        return bool(length > 1e-6 * due) and not np.allclose(step / length, right / due)

    expected = _exact_path(A, b, x0, tol, limit)
    answer(A=A, b=b, x0=x0, tol=tol, max_iter=limit).iterates(
        expected,
        *known,
        Mistake(
            "wrong-gradient",
            "The first step does not go along −∇q. Differentiate q term by term, and compare the "
            "result with the step that you take.",
            when=lambda got: np.allclose(got[0], x0) and astray(got, expected[1] - x0),
        ),
        Mistake(
            "wrong-step",
            "The direction is right, but the step does not end at the lowest point of the line. "
            "After an exact step the new gradient is orthogonal to the old one (Lemma 3.3).",
            when=_first_step_differs(expected),
        ),
    )


def _forecasts(
    seed: int, sizes: Iterable[int], shares: Iterable[float]
) -> Iterator[tuple[Array, float, float]]:
    """Yield A, a step that is a share of the stability limit, and the factor that runs show."""
    rng = np.random.default_rng(seed)
    cases = [(n, share, 1.0) for n in sizes for share in shares]
    for n, share, unit in [*cases, (2, 0.4, 1e-15), (2, 0.995, 1e15), (2, 500, 1)]:
        A = unit * rng.uniform(0.5, 4) * positive_definite(n, rng.uniform(4, 30), seed + n)
        step = float(f"{share * 2 / np.linalg.norm(A, 2):.3g}")
        runs = [_path(Descent(step), A.dot, start, 1) for start in np.linalg.eigh(A)[1].T]
        yield A, step, max(float(np.linalg.norm(run[1])) for run in runs)


_HAIR = 2.0**-44  # 1 ± _HAIR is exact


@check("forecast")
def forecast_factor(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (2, 4),
    shares: Iterable[float] = (0.3, 0.99, 1.2),
) -> None:
    """Compare the predicted factor with the worst that one step of the reference achieves."""
    exact = [(np.eye(1), 0.25, 0.75), (np.eye(2), 1 - 2**-27, 2**-27)]
    for A, step, measured in [*_forecasts(seed, sizes, shares), *exact]:
        factor, _ = answer(A=A, step=step, reduction=0.01).parts("factor", "steps")
        factor.predicts(
            measured,
            Mistake(
                "negative-factor",
                "A ratio of two distances cannot be negative.",
                when=lambda got: got < 0,
            ),
            Mistake(
                "squared-factor",
                "That is the factor for the values of q. The task asks about distances.",
                measured**2,
            ),
            Mistake(
                "missed-direction",
                "Some start does worse than you predict. Take one step from each eigenvector of A, "
                "and compare the lengths before and after.",
                when=lambda got: got < measured,
            ),
            Mistake(
                "factor-too-large",
                "Every start does better than you predict. Take A diagonal, and write down what "
                "one step does to each component of x.",
                when=lambda got: got > measured,
            ),
            atol=1e-14,
        )


@check("forecast")
def forecast_steps(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (2, 4),
    shares: Iterable[float] = (0.3, 0.99, 1.2),
    reduction: float = 1e-3,
) -> None:
    """Require a number of steps that is enough, when one fewer is not."""
    one, slow = np.eye(1), 1 - 2.0**-17
    cases = [(*case, reduction) for case in _forecasts(seed, sizes, shares)]
    # Exact ties, the ends of the range of reductions, and factors beside 0 and 1.
    cases += [(one, 0.5, 0.5, r) for r in (0.5, 0.25, 0.2499999, 0.999, 1e-200)]
    cases += [(one, 1 - _HAIR, _HAIR, 1e-100), (one, 2 + _HAIR, 1 + _HAIR, 0.5)]
    cases += [(one, _HAIR, 1 - _HAIR, 1 - 2.5 * _HAIR)]
    if seed == 0:  # too many steps to run
        cases += [(np.diag(np.linspace(1, 1e5, 60)), 1 - slow, slow, 1e-4)]
    for A, step, factor, share in cases:
        result = answer(f"the factor is {factor:.15g}", A=A, step=step, reduction=share)
        _, steps = result.parts("factor", "steps")
        count = steps.number(finite=False)
        if factor > 1:
            steps.require(
                count == np.inf,
                "inf",
                "The true factor is above 1 here, so no number of steps is enough.",
                "missed-divergence",
            )
            continue
        wanted = "the least number of steps that is enough"
        steps.require(
            np.isfinite(count),
            wanted,
            "The true factor is below 1 here, so some finite number of steps is enough.",
            "false-divergence",
        )
        steps.require(count % 1 == 0, wanted, "A number of steps is whole.", "not-whole")
        before, after, later = np.power(factor, count + np.arange(-1, 2))
        look = "Print your factor, its power for that many steps, and reduction."
        steps.require(later <= share, wanted, f"That is not enough. {look}", "too-few-steps")
        steps.require(after <= share, wanted, f"That is one step too few. {look}", "one-too-few")
        steps.require(before > share, wanted, f"Fewer steps are enough. {look}", "too-many-steps")


@check("tuned")
def tuned(answer: Answer, iterations: int = 1000) -> None:
    """Run the reference heavy ball on Rosenbrock's function with the chosen step and momentum."""
    choice, valley = answer.value, rosenbrock()
    step, momentum = choice.array((2,))
    choice.require(
        step > 0 and 0 <= momentum < 1,
        "a positive step, then a momentum from 0 up to but not including 1",
        "Give the pair (step, momentum), in that order.",
        "out-of-range",
    )
    path = _path(Momentum(step, momentum), valley.jac, valley.x0, iterations)
    distances = np.linalg.norm(path - valley.minimiser, axis=1)
    target = f"a distance of at most 0.001 from (1, 1) after {iterations} iterations"
    choice.require(
        distances[-1] < 100,
        target,
        "The ball flies off. A short enough step prevents that; the step comes first in the pair.",
        "diverged",
        got="a run that diverges",
    )
    swings = (np.diff(distances[iterations // 2 :]) > 0).mean() > 0.1
    choice.require(
        distances[-1] <= 1e-3,
        target,
        (
            "The ball is still swinging: late in the run, its distance often rises."
            if swings
            else "The ball is still creeping: late in the run, its distance seldom rises."
        )
        + " Watch it with the sliders, or search a grid of pairs for the least final distance.",
        "still-swinging" if swings else "still-creeping",
        got=f"a distance of {distances[-1]:.3g}",
    )


@check(
    "fit_line",
    forbid=[np.polyfit, np.linalg.lstsq, "numpy.polynomial", "scipy.stats.linregress"],
)
def fit_line(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (4, 12),
    step: float = 0.3,
    iterations: int = 4,
) -> None:
    """Compare with the lines that close in on the least-squares line by 1 − step each time."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        t = rng.integers(1900, 2000) + np.cumsum(rng.uniform(1, 6, n).round())
        y = (rng.uniform(-0.3, 0.3) * (t - t[0]) + rng.normal(20, 1, n)).round(1)
        _fit_line(answer, t, y, step, iterations)
    if seed == 0:
        t, y = np.array([3.0, -6, 3, 1, -4]), np.array([2.0, -7, 0.5, -1, -3])
        _fit_line(answer, t[:2], y[:2], step, 1)
        for long, count in [(step, 0), (1.0, 4), (2.5, 3), (1e-9, 3), (0.7, 110)]:
            _fit_line(answer, t, y, long, count)
        for width, height in [(1e-15, 1), (1, 1e-18), (1e12, 1e15)]:
            _fit_line(answer, width * t, height * y, step, 3)


def _fit_line(answer: Answer, t: Array, y: Array, step: float, iterations: int) -> None:
    best, n = np.polyfit(t, y, 1)[::-1], len(t)

    def lines(step: float, best: Array = best) -> Array:
        return np.outer(1 - (1 - step) ** np.arange(iterations + 1), best)

    expected, level = lines(step), np.array([y.mean(), 0])
    answer(t=t, y=y, step=step, iterations=iterations).iterates(
        expected,
        Mistake("swapped", "Each row is (intercept, slope), in that order.", expected[:, ::-1]),
        Mistake("sum-not-mean", "Your steps are N times too long: f has 1/N.", lines(n * step)),
        Mistake("no-half", "Your steps are twice too long: f has a half.", lines(2 * step)),
        Mistake(
            "not-converted",
            "These are coefficients for the standardised variable. Convert each row to t.",
            lines(step, np.array([y.mean(), best[1] * t.std()])),
        ),
        Mistake(
            "sample-deviation",
            "Your σ² divides by N − 1, and the task's by N.",
            lines(step, level) + lines(step * (n - 1) / n, best - level),
        ),
        Mistake(
            "wrong-intercept",
            "The slopes are right, but the intercepts are not. An intercept is the height of the "
            "line at t = 0.",
            when=lambda got: (
                np.allclose(got[:, 1], expected[:, 1], rtol=1e-9, atol=0)
                and not np.allclose(got[:, 0], expected[:, 0], atol=0)
            ),
        ),
        rtol=1e-6 if step < 1e-6 else 1e-7,
        atol=0,
        advice="Print the mean and the mean square of your s, which should be 0 and 1. Then take "
        "that step by hand, and convert it.",
    )
