"""Checks for hw04, line search (section 3.5)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nolcourse import solvers
from nolcourse.homework import Answer, Array, Mistake, Outcome, check
from nolcourse.problems import positive_definite, quadratic

TESTS = ("Armijo", "Goldstein", "Goldstein-Wolfe")
PHI = (1 + 5**0.5) / 2


@dataclass(frozen=True)
class _Line:
    """The function c + a(√(1 + (s − 2)²) − w sin ks) of s = t / scale, which falls at 0."""

    c: float
    a: float
    w: float
    k: float
    scale: float

    @classmethod
    def drawn(cls, rng: np.random.Generator, scale: float, wavy: bool) -> "_Line":
        c, a, w, k = rng.uniform([-5, 0.2, 0.1, 2], [5, 4, 0.6, 7]).round(1).tolist()
        return cls(c, a, w if wavy else 0, k, scale)

    def h(self, t: float) -> float:
        s = t / self.scale
        return self.c + self.a * (np.hypot(1, s - 2) - self.w * np.sin(self.k * s))

    def dh(self, t: float) -> float:
        s = t / self.scale
        bowl = (s - 2) / np.hypot(1, s - 2)
        return self.a * (bowl - self.w * self.k * np.cos(self.k * s)) / self.scale

    def gain(self, t: float) -> float:
        """Return the fall of h as a share of the fall of its tangent at 0."""
        return (self.h(t) - self.h(0)) / (t * self.dh(0))

    def tilt(self, t: float) -> float:
        """Return the slope as a share of the slope at 0."""
        return self.dh(t) / self.dh(0)

    def __str__(self) -> str:
        s = "t" if self.scale == 1 else f"t/{self.scale:g}"
        wave = f" − {self.w:g} sin({self.k:g}{s})" if self.w else ""
        return f"h(t) = {self.c:g} + {self.a:g}(√(1 + ({s} − 2)²){wave})"


# On h(t) = t² − 2t these (t, μ, σ) make two sides equal, with no rounding. Each has its verdicts.
_TIES = {
    (1.5, 0.25, 0.625): (True, False, False),
    (0.5, 0.25, 0.5): (True, False, True),
    (1.5, 0.125, 0.5): (True, True, True),
}


def _judge_step(
    verdict: Outcome, test: str, gain: float, tilt: float, mu: float, sigma: float
) -> None:
    """Refuse a verdict on a step that is at no boundary, with the ground that it overlooks."""
    accepted, wolfe = verdict.boolean(), test == "Goldstein-Wolfe"
    for applies, name, fact in [
        (gain < mu, "misses-long-step", "h(t) is above the line ℓ_μ"),
        (
            test == "Goldstein" and gain > 1 - mu,
            "misses-short-step",
            "h(t) is below the lower line",
        ),
        (wolfe and tilt > sigma, "misses-short-step", "h still falls too steeply"),
        (wolfe and tilt < -sigma, "weak-wolfe", "h climbs too steeply"),
    ]:
        if applies:
            verdict.require(not accepted, "False", f"You accept a step at which {fact}.", name)
            return
    verdict.require(
        accepted,
        "True",
        "You refuse a step that passes. Print both sides of each inequality.",
        "refuses-good-step",
    )


@check("verdicts")
def verdicts(answer: Answer, test: str, seed: int = 0, lines: int = 4) -> None:
    """Judge one of the three verdicts: from too short to too long, then at and beside the ties."""
    rng, which = np.random.default_rng(seed), TESTS.index(test)
    for number in range(lines):
        line = _Line.drawn(rng, 1, wavy=number % 2 == 1)
        mu, sigma = rng.uniform([0.05, 0.46], [0.45, 0.8]).round(2).tolist()
        if number % 4 > 1:
            mu, sigma = [(1e-4, 0.01), (0.49, 0.99)][number % 2]
        for t in (np.geomspace(0.1, 6, 14) * rng.uniform(0.9, 1.1)).round(2).tolist():
            result = answer(str(line), h=line.h, dh=line.dh, t=t, mu=mu, sigma=sigma)
            _judge_step(result.parts(*TESTS)[which], test, line.gain(t), line.tilt(t), mu, sigma)

    for (height, width), nudge, (s, mu, sigma) in itertools.product(
        [(0, 0), (-70, 30), (70, -40)], (0, 2**-22, -(2**-22)), _TIES
    ):
        a, b = 2.0**height, 2.0**width
        result = answer(
            "h(t) = s² − 2s with s = t"
            if a == 1
            else f"h(t) = 2^{height} (s² − 2s) with s = t / 2^{width}",
            h=lambda t: a * (t / b - 2) * t / b,
            dh=lambda t: a * (2 * t / b - 2) / b,
            t=(s + nudge) * b,
            mu=mu,
            sigma=sigma,
        ).parts(*TESTS)[which]
        if nudge:
            _judge_step(result, test, 1 - (s + nudge) / 2, 1 - (s + nudge), mu, sigma)
            continue
        truth = _TIES[s, mu, sigma][which]
        result.require(
            result.boolean() == truth,
            str(truth),
            "Your verdict is wrong where the two sides of one of the task's inequalities are "
            "exactly equal. `<=` admits equality, and `<` does not.",
            "wrong-at-tie",
        )


@check("cost")
def cost(answer: Answer, method: str, seed: int = 0, cases: int = 4) -> None:
    """Compare a predicted number of evaluations with the reference's count."""
    searches = {"golden section": solvers.golden_section, "bisection": solvers.bisection}
    rng = np.random.default_rng(seed)
    lengths = rng.uniform(0.5, 30, cases).round(1).tolist()
    drawn = [(length, float(f"{length * 10 ** rng.uniform(-7, -0.1):.3g}")) for length in lengths]
    ties = [(2.0, 1.0), (1.0, 0.25), (8.0, 0.5), (3.0, 1.5), (10.0, 2.5), (5.0, 0.625)]
    ties += [(length, length / 2**k) for length in (3.0, 7.0, 20.0) for k in (2, 5)]
    close = [(1.0, (1 + side) / ratio**40) for ratio in (2, PHI) for side in (-1e-8, 1e-8)]
    extreme = [(1.001, 1.0), (3e-15, 1e-20), (5e15, 1e12), (1e9, 1e-25)]
    parts = (
        "Check the factor by which the interval shrinks (unrounded), when the shrinking ends, and "
        "the values needed at the start and in each round."
    )
    for length, tol in [(1.0, 0.7), (1.0, 0.4), *drawn, *ties, *close, *extreme]:
        # Bisection is at its worst with the minimiser in the middle. There, equal values can cost
        # the reference's golden section an extra one.
        a = -length / 2 if method == "bisection" else 0
        run = searches[method](abs, a, a + length, tol=tol)
        exact = method == "bisection" and (length, tol) in ties
        tie = " Here halving reaches tol exactly: print your count before it is rounded." * exact
        counts = answer(length=length, tol=tol).parts(*searches)
        counts[list(searches).index(method)].predicts(
            run.nfev,
            Mistake("not-whole", "A number of values is whole.", when=lambda got: got % 1 > 0),
            Mistake(
                "too-few-values", f"The search uses more. {parts}", when=lambda got: got < run.nfev
            ),
            Mistake(
                "too-many-values",
                f"The search uses fewer. {parts}{tie}",
                when=lambda got: got > run.nfev,
            ),
        )


def _judge_backtracking(
    answer: Answer,
    where: str,
    f: Callable[[Array], Any],
    x: Array,
    g: Array,
    d: Array,
    *options: float,
) -> None:
    t, mu, shrink = options
    line, slope = (lambda t: f(x + t * d)), np.dot(d, g)
    expected = solvers.backtracking(line, lambda t: slope, t, mu=mu, shrink=shrink)
    result = answer.limited(f=2000)(where, f=f, x=x, g=g, d=d, t=t, mu=mu, shrink=shrink)

    def margin(t: float) -> float:
        return line(0) + mu * slope * t - line(t)

    result.require(
        not np.isnan(line(result.number())),
        f"{expected:.6g}",
        "f is nan at the step that you return. See which condition ended your loop there.",
        "outside-domain",
    )
    result.equals(
        expected,
        Mistake(
            "wrong-at-tie",
            "You pass over a trial at which the two sides of Armijo's test are exactly equal.",
            when=lambda got: got < expected and margin(expected) == 0,
        ),
        Mistake(
            "step-too-long",
            "The step that you return fails Armijo's test. Print both sides of the test at that "
            "step, and see why your loop ended there.",
            when=lambda got: got > expected and margin(got) < 0,
        ),
        Mistake(
            "step-too-short",
            "A longer trial already passes Armijo's test. Print both sides at each trial.",
            when=lambda got: got < expected,
        ),
        atol=0,
        advice="This step is none of the trials t, βt, β²t, ...",
    )


@check("backtrack")
def backtrack(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (2, 3), barrier: bool = False
) -> None:
    """Compare the step with the reference's. With `barrier`, f is not defined everywhere."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        q = quadratic(positive_definite(n, 20, seed), rng.normal(size=n))
        for side, t in zip((1, 1, 1, -1, -1, -1), (1.0, 0.001, 8.0, 0.3, 2.0, 1.0), strict=True):

            def f(x: Array) -> float:
                return q.fun(x) - np.log(side * x).sum() if barrier else q.fun(x)

            x = side * rng.uniform(0.5, 2, n).round(1)
            g = q.jac(x) - 1 / x if barrier else q.jac(x)
            d = -g * rng.uniform(0.5, 2, n) * 10 ** rng.uniform(-1, 1)
            mu, shrink = rng.uniform([0.1, 0.3], [0.8, 0.8]).round(2).tolist()
            where = "f is a quadratic" + f" minus Σ ln({'−' * (side < 0)}xᵢ)" * barrier
            _judge_backtracking(answer, where, f, x, g, d, t, mu, shrink)

    # f = c x² from x along d, with the first trial, μ and β. The first case is an exact tie.
    for c, start, along, *options in [
        (1, 1, -1, 1.0, 0.5, 0.5),
        (1, 1, -1, 1 + 1e-6, 0.5, 0.5),
        (1, -1, 3, 1.0, 0.99, 0.01),
        (1, 1, -3, 50.0, 1e-4, 0.99),
        (1e20, 1, -2e20, 1.0, 0.1, 0.5),
        (1e-20, 1, -2e-20, 1e22, 0.1, 0.5),
        (1, -1e-15, 3e-15, 1.0, 0.3, 0.5),
    ]:

        def bowl(x: Array) -> float:
            return np.nan if barrier and x[0] * start < 0 else c * x[0] ** 2

        x, d = np.array([[start], [along]], dtype=float)
        where = f"f(x) = {c:g} x²" + ", or nan beyond 0" * barrier
        _judge_backtracking(answer, where, bowl, x, 2 * c * x, d, *options)

    if not barrier:
        return

    # The first trial is beyond the gap and too high, and the second is in the gap.
    def gapped(x: Array) -> float:
        return np.nan if -1.5 < x[0] < -0.5 else x[0] ** 2

    x, where = np.ones(1), "f(x) = x², or nan between −1.5 and −0.5"
    _judge_backtracking(answer, where, gapped, x, 2 * x, -x, 4.0, 0.25, 0.5)


@check("wolfe_step")
def wolfe_step(
    answer: Answer,
    seed: int = 0,
    scales: Iterable[float] = (1, 0.25),
    lines: int = 4,
    wavy: bool = False,
) -> None:
    """Test the two conditions at the step returned, and the number of evaluations.

    The lines of any shape, which are `wavy`, are followed by those at the ends of the range.
    """
    rng = np.random.default_rng(seed)
    pairs = [(0.01, 0.1), (0.4, 0.45), (1e-4, 0.02), (0.45, 0.9)]
    cases = [
        (_Line.drawn(rng, scale * round(rng.uniform(0.5, 1.5), 1), wavy), pairs[number % 4])
        for scale in scales
        for number in range(lines)
    ]
    ends = (0.9e-6, 0.7e-6, 0.65e-6, 3.3e5, 4.5e5) if wavy else (0.35, 0.65)
    for scale, height in zip(ends, itertools.cycle((1, 1e-15, 1e15))):
        narrow = (1e-4, 0.0102) if scale < 1 else pairs[0]
        cases += [(_Line(0, height, 0, 1, scale), pair) for pair in (narrow, (0.49, 0.501))]
    for line, (mu, sigma) in cases:
        result = answer.limited(h=100, dh=100)(str(line), h=line.h, dh=line.dh, mu=mu, sigma=sigma)
        t = result.number()
        result.require(t > 0, "a positive step", "A step must be positive.", "not-positive")
        trace = "Print your trials, and see why the search ended at one that fails."
        result.require(
            line.gain(t) > mu,
            "a step at which h lies below the line ℓ_μ",
            f"The step that you return gains too little for its length. {trace}",
            "too-little-gain",
        )
        way, name = (
            ("still falls", "still-falling") if line.tilt(t) > 0 else ("climbs", "weak-wolfe")
        )
        result.require(
            abs(line.tilt(t)) <= sigma,
            f"a step with |h′(t)| ≤ {sigma * -line.dh(0):.4g}",
            f"At the step that you return, h {way} too steeply. {trace}",
            name,
            got=f"t = {t:.6g}, with h′(t) = {line.dh(t):.4g}",
        )


@check("depot")
def depot(
    answer: Answer,
    seed: int = 0,
    shapes: Iterable[tuple[int, int]] = ((3, 2), (6, 2)),
    iterations: int = 3,
) -> None:
    """Stand in for the search, to sample the student's h and h′, and compare the iterates."""
    rng = np.random.default_rng(seed)
    # The shape, the number of iterations, and the units of length and of weight.
    cases = [(shape, iterations, 1.0, 1.0) for shape in (*shapes, (1, 1), (3, 3), (2, 4))]
    cases += [((3, 2), 0, 1, 1), ((3, 2), 2, 1e-12, 0.3), ((3, 2), 2, 1e9, 1e-12)]
    for (m, n), iterations, length, weight in cases:
        towns, weights = rng.integers(0, 50, (m, n)) * 1.0, rng.integers(2, 7, m) * 1.0
        towns, weights, x0 = (
            length * towns,
            weight * weights,
            length * (rng.integers(0, 50, n) + 0.5),
        )
        steps = (length * rng.uniform(2, 6, iterations) / weights.sum()).tolist()
        samples: list[tuple[Any, Any]] = []

        def f(x: Array) -> Any:
            return sum(w * np.sum((x - p) ** 2) ** 0.5 for w, p in zip(weights, towns, strict=True))

        def slope(x: Array, d: Array) -> float:
            return f(x + 1e-30j * d).imag / 1e-30  # a complex step, exact to rounding

        def search(h: Callable[[float], Any], dh: Callable[[float], Any]) -> float:
            t = steps[len(samples) % iterations] if steps else 0.0
            samples.append((h(t), dh(t)))
            return t

        expected = solvers.gradient_descent(
            f,
            x0,
            lambda x: np.array([slope(x, e) for e in np.eye(n)]),
            step=lambda k: steps[k],
            tol=0,
            max_iter=iterations,
        ).history.x
        where = f"search returns {', '.join(f'{t:.6g}' for t in steps)} in turn" if steps else ""
        result = answer(
            where, towns=towns, weights=weights, x0=x0, search=search, iterations=iterations
        )
        result.require(
            len(samples) == iterations,
            f"{iterations} calls of search",
            "Ask search for the step once in each iteration.",
            "search-not-used",
            got=f"{len(samples)} calls",
        )
        result.iterates(
            expected,
            Mistake(
                "wrong-gradient",
                "The first move is not t times −∇f, for the t that search returned. Print the "
                "move, and test your gradient with a difference quotient.",
                when=lambda got: (
                    np.isclose(got[:2], expected[:2], 1e-7, 0).all(axis=1).tolist() == [True, False]
                ),
            ),
        )
        for k, (value, derivative) in enumerate(samples):
            t, d = steps[k], (expected[k + 1] - expected[k]) / steps[k]
            result.about(value, f"h({t:.6g}) in iteration {k}").equals(
                f(expected[k + 1]),
                atol=0,
                advice="The h that you hand to search does not give the value of f at x + td.",
            )
            result.about(derivative, f"dh({t:.6g}) in iteration {k}").equals(
                slope(expected[k + 1], d),
                Mistake(
                    "slope-at-start",
                    "That is h′(0). The gradient changes along the line.",
                    slope(expected[k], d),
                ),
                atol=1e-9 * weight**2,
                advice="The dh that you hand to search is not the derivative of f(x + td) in t.",
            )


@check("lowest")
def lowest(
    answer: Answer,
    golden: bool,
    seed: int = 0,
    sizes: Iterable[int] = (1, 2, 3, 10, 13, 1000, 10**9),
) -> None:
    """Test the index returned, where h was called and how often."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        calls = math.log(n, PHI) if golden else 2 * math.ceil(math.log2(n))
        budget = math.ceil(calls) + 4
        places = dict.fromkeys([*rng.integers(0, n, 6).tolist(), 0, n - 1])
        for best, unit in zip(places, itertools.cycle((1, 1, 1e-30, 1e30))):
            fall, rise, floor = rng.uniform([0.2, 0.2, -5], 5)

            def h(i: float) -> float:
                return unit * (max(fall * (best - i), rise * (i - best)) ** 0.7 + floor)

            result = answer.limited(h=budget)(f"h is least at {best}", h=h, n=n)
            stray = [i for i in result.calls["h"] if not (0 <= i < n and i % 1 == 0)]
            result.require(
                not stray,
                f"calls of h at whole numbers from 0 to {n - 1} only",
                "Keep each trial whole and in range, or supply its value without calling h.",
                "outside-range",
                got=f"a call at {stray[0]}" if stray else "",
            )
            result.equals(
                best,
                Mistake("value-not-index", "Return the i at which h is least, not h(i).", h(best)),
                Mistake(
                    "not-looked",
                    "You returned without calling this h. Follow your code by hand for this n, "
                    "and see where each value that it compares comes from, if it compares any.",
                    when=lambda got: got != best and n > 1 and not result.calls["h"],
                ),
                Mistake(
                    "passed-over",
                    "You called h at the minimiser, but returned another number. Print your "
                    "interval in each round, and see where the minimiser is lost.",
                    when=lambda got: got != best and best in result.calls["h"],
                ),
                rtol=0,
                atol=0,
                advice="This is not the minimiser. Print each trial with its value, and the "
                "interval that you keep.",
            )
