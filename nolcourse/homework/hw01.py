"""Checks for hw01, convexity (sections 2.0 to 2.2)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from nolcourse.homework import Answer, Array, Mistake, check
from nolcourse.problems import positive_definite

Oracle = Callable[[float], tuple[float, float]]


@check("excess")
def excess(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (3, 2, 4, 6, 9, 30), even: bool = False
) -> None:
    """Lift some samples off a convex polygon by known heights, and ask for the greatest."""
    rng = np.random.default_rng(seed)
    for m in sizes:
        x = np.cumsum(np.full(m, 0.5) if even else rng.permutation(m) % 4 + 0.5) - 3
        bowl = (x - rng.choice(x)) ** 2 / 2 + rng.integers(-5, 5)
        inner, start = np.arange(1, m - 1), int(rng.integers(0, max(m - 4, 1)))
        short = inner[start : start + 3]
        # The samples that are lifted, the last the highest, and the units of x and y.
        cases = [(rng.permutation(short), 1.0, 1.0), (short[:0], 1, 1), (inner, 1, 1)]
        if m < 10:
            cases += [(inner[::-1], 1, 1), (short, 1e-15, 1e-18), (short, 1e12, 1e15)]
        for run, width, height in cases:
            lifts = np.zeros(m)
            lifts[run] = rng.integers(1, 9) + np.arange(len(run)) / 2 + 0.125
            y = height * (np.interp(x, np.delete(x, run), np.delete(bowl, run)) + lifts)
            top, where = height * lifts.max(), "the samples are convex"
            if len(run):
                where = f"sample {run[-1]} is above the chord from {min(run) - 1} to {max(run) + 1}"
            answer(where, x=width * x, y=y).equals(
                top,
                Mistake(
                    "negative-excess",
                    "The result is never negative: it is a height above a chord, or else 0.",
                    when=lambda got: got < 0,
                ),
                Mistake(
                    "chord-missed",
                    "Some sample is higher than that above some chord. Is that triple among those "
                    "that you try, and what height does your code find for it?",
                    when=lambda got: got < top,
                ),
                Mistake(
                    "chord-too-low",
                    "No sample is that far above a chord. Print the triple that gives your result, "
                    "and work out the height of its chord at x[j] by hand.",
                    when=lambda got: got > top,
                ),
                atol=1e-9 * height,
            )


@check("worst_case")
def worst_case(answer: Answer, seed: int = 0, sizes: Iterable[int] = (1, 2, 3, 5, 8)) -> None:
    """Maximise the largest of several planes. One corner wins, and others come close to it."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        ones, mixed = np.ones(n), rng.permutation((-1.0) ** np.arange(n))
        # The corner that wins, the unit of x, and the unit and the level of f.
        cases = [(mixed, 1.0, 1.0, 0), (-mixed, 1, 1, -40), (ones, 1, 1, 0), (-ones, 1, 1, -40)]
        cases += [(mixed, 1e-12, 1e-18, 0), (-mixed, 1e12, 1e30, -40), (mixed, 1, 1, 10**6)]
        for winner, width, height, level in cases if n < 6 else cases[:2]:
            low = width * (rng.integers(-5, 5, n) + 0.25)
            high = low + width * rng.integers(1, 4, n)
            centre, half = (low + high) / 2, (high - low) / 2
            C = rng.uniform(1, 2, (4, n)) * [winner, -winner, ones, -ones]
            C *= np.array([[1], [0.99], [0.98], [0.97]]) / abs(C).sum(axis=1, keepdims=True) / half

            def f(x: Array) -> float:
                return height * (float((C @ (x - centre)).max()) + level)

            result = answer.limited(f=2**n)("f is a maximum of planes", f=f, low=low, high=high)
            x = result.array((n,))
            place = (x - centre) / half
            result.require(
                abs(place).max() <= 1 + 1e-9,
                "a point of the box",
                "The result is not a point of the box: each entry must lie within its own limits.",
                "outside-box",
            )
            cornered = np.allclose(abs(place), 1, rtol=1e-7)
            result.require(
                np.allclose(place, winner, rtol=1e-7),
                f"a point where f = {height * (1 + level):.9g}",
                "Another corner is higher. Print the corners that you visit with their values, and "
                "see whether it is missing or passed over."
                if cornered
                else "That point is no corner of the box, and f is higher at one (Theorem 2.3).",
                "wrong-corner" if cornered else "not-a-corner",
                got=f"{x.tolist()}, where f = {f(x):.9g}",
            )


# Each is a, b, x and the two ends: level lines, repeated ones, near ties, and f = 0.
_SMOOTH = [
    ([0], [0], 1, (0, 0)),
    ([-1.5], [-2], 0, (1.5, 1.5)),
    ([0, 1], [3, 0], 1, (0, 0)),
    ([2, -2, 2], [1, -1, 1], 1, (2, 2)),
    ([1, 0.5], [999.5, 1000], 0.5, (0.5, 0.5)),
    ([0.5, 1], [0, 0], 0.5, (1, 1)),
]
_KINKED = [
    ([0, 1], [2, 0], 2, (0, 1)),
    ([1, -3, 2], [-1, 3, -2], 1, (-3, 3)),
    ([-0.5, 1.5], [1, -1], 0, (-1.5, -0.5)),
    ([2, 3, 5, 1, 4], [3, 2, 0, 4, 1], 1, (1, 5)),
    ([-2, -3, -1, -4000], [5, 6, 4, 4003], 1, (-4000, -1)),
]


def _residuals(
    m: int, sign: int, kink: bool, rng: np.random.Generator
) -> tuple[Array, Array, float, tuple[float, float]]:
    """Return a, b and an x at which chosen lines are on top, with the range of their slopes."""
    x = float(rng.choice([-2, -1.5, 0.5, 2, 3]))
    a = (rng.permutation(m) + 1.0) * rng.choice([-1, 1], m)
    if kink and m == 1:
        return a, -a * x, x, (-1, 1)
    residuals, tied = rng.integers(-7, 8, m) / 2, rng.permutation(m)[: 3 if kink else 1]
    signs = sign * (-1) ** np.arange(len(tied))
    residuals[tied] = 4 * signs
    return a, residuals - a * x, x, (min(signs * a[tied]), max(signs * a[tied]))


@check("subdifferential")
def subdifferential(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (1, 2, 3, 4, 20), kink: bool = False
) -> None:
    """Compare with the slopes of the lines that were put on top, at a smooth point or a kink."""
    rng = np.random.default_rng(seed)
    cases: list[Any] = [_residuals(m, sign, kink, rng) for m in sizes for sign in (1, -1)]
    cases += _KINKED if kink else _SMOOTH
    for a, b, x, ends in sorted(cases, key=lambda case: len(case[0])):
        look = "Print the height at x of each of the 2m lines, and the slopes of those on top."
        answer(a=np.array(a, float), b=np.array(b, float), x=float(x)).equals(
            ends,
            Mistake("swapped", "The left derivative, the smaller, comes first.", ends[::-1]),
            Mistake(
                "false-kink",
                f"Your two ends differ, but the graph has no kink here. {look}",
                when=lambda got: not kink and got[0] != got[1],
            ),
            Mistake(
                "missed-kink",
                f"Your two ends are equal, but the graph has a kink here. {look}",
                when=lambda got: kink and got[0] == got[1],
            ),
            Mistake(
                "wrong-line",
                f"That is not the slope of the line on top. {look}",
                when=lambda got: got[0] == got[1] != ends[0] and not kink,
            ),
            advice="Sketch the lines that attain the maximum. Which is on top just to the "
            "left of x, and which just to the right?",
        )


def _bowls(n: int, round_bowl: bool, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
    """Yield A and w: in round numbers, with zeros in w, in extreme units, and badly conditioned."""
    B, w = np.tril(rng.choice([-2, -1, 1, 2], (n, n))), rng.choice([-3.0, -2, 2, 3], n)
    A = rng.integers(2, 9) * np.eye(n) + (0 if round_bowl else B @ B.T)
    yield from [(A, w), (A, w * np.eye(n)[-1]), (1e-15 * A, 1e3 * w), (1e9 * A, 1e-10 * w)]
    if not round_bowl:
        yield positive_definite(n, 1e7, int(rng.integers(1000))), w


@check("ripple_limit")
def ripple_limit(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (1, 2, 3), round_bowl: bool = False
) -> None:
    """Require that f is convex for a slightly smaller β, and not for a slightly larger one."""
    rng = np.random.default_rng(seed)
    for A, w in (case for n in sizes for case in _bowls(n, round_bowl, rng)):
        result = answer(A=A, w=w)
        beta, wanted = result.number(), "the largest β for which f is convex"
        below, above = (
            np.linalg.eigvalsh(A - share * beta * np.outer(w, w))[0] for share in (0.99999, 1.00001)
        )
        if below >= 0 >= above:
            continue
        result.require(beta > 0, wanted, "Some positive β leaves f convex.", "not-positive")
        result.require(
            not np.isclose(beta, np.linalg.eigvalsh(A)[0] / (w @ w), atol=0),
            wanted,
            "That β is safe, but it would be the largest only if the ripple bent the bowl in the "
            "direction in which it is flattest.",
            "flattest-direction",
        )
        result.require(
            not np.isclose(beta, w @ A @ w / (w @ w) ** 2, atol=0),
            wanted,
            "At that β the curvature along w vanishes, but another direction fails sooner.",
            "one-direction",
        )
        look = "Print the eigenvalues of the Hessian at x = 0 for your β."
        result.require(below >= 0, wanted, f"With that β, f is not convex. {look}", "too-strong")
        result.fail(wanted, f"A stronger ripple still leaves f convex. {look}", "too-weak")


def _days(n: int, flat: bool, rng: np.random.Generator) -> Iterator[tuple[Any, ...]]:
    """Yield rising demands, u, v, and the places among them of the two ends."""
    rising = 9.0 + np.cumsum(rng.choice([0, 1, 3], n))
    for k in (int(rng.integers(flat, n)), int(flat), n - 1):
        apart = rising + 2 * (np.arange(n) >= k)
        if flat:
            yield apart, 3 * (n - k), 3 * k, k - 1, k
        else:
            apart += 2 * (np.arange(n) > k)
            yield from ((apart, 4 * (n - k) - r, 4 * k + r, k, k) for r in (1, 3))


# Equal costs, lopsided ones and nearly equal ones, and equal demands where the slope turns.
_SINGLE = [
    ([1, 2, 9], 1, 1, 1, 1),
    ([7, 7, 7], 2, 1, 0, 0),
    ([1, 5, 5, 8], 1, 1, 1, 1),
    ([1, 4, 6, 3000], 1, 1000, 3, 3),
    ([1, 4, 6, 3000], 1000, 1, 0, 0),
    ([3, 10, 11, 40], 10**6 + 1, 10**6, 1, 1),
    ([3, 10, 11, 40], 10**6, 10**6 + 1, 2, 2),
]
# In the last two, N times the rounded v / (u + v) is just off a whole number.
_FLAT = [
    ([1, 2], 1, 1, 0, 1),
    ([2, 2, 2, 1500, 1500], 2, 3, 2, 3),
    (range(1, 23), 7, 15, 14, 15),
    (range(1, 26), 18, 7, 6, 7),
]


@check("best_amounts")
def best_amounts(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (1, 4, 5, 12, 365), flat: bool = False
) -> None:
    """Choose the minimisers among the demands, and then costs that make them so."""
    rng = np.random.default_rng(seed)
    cases = [case for n in sizes if n > flat for case in _days(n, flat, rng)]
    cases += _FLAT if flat else _SINGLE
    cases.sort(key=lambda case: len(case[0]))
    # The first case is just long enough to tell the known mistakes from a slip of one place.
    telling = ([2, 3, 5, 8, 12, 17, 30], 5, 2 if flat else 1, 1, 1 + flat)
    for rising, u, v, i, j in [telling, *cases]:
        days = np.array(rising, float)
        best = days[[i, j]]
        answer(demands=rng.permutation(days), u=u, v=v).equals(
            best,
            Mistake("swapped", "The least minimiser comes first.", best[::-1]),
            Mistake(
                "one-minimiser",
                "That is a minimiser, but there are others. Print the slope of f on each side of "
                "it, as your code finds it.",
                when=lambda got: flat and best[0] <= got[0] == got[1] <= best[1],
            ),
            Mistake(
                "too-wide",
                "Your interval holds the minimisers, but also points at which the loss is higher. "
                "Print the loss at both of your ends, and between them.",
                when=lambda got: got[0] <= best[0] <= best[1] <= got[1] and any(got != best),
            ),
            *[
                Mistake(
                    "costs-exchanged",
                    "That would be right with u and v exchanged. Which is paid when x is high?",
                    days[::-1][[j, i]],
                ),
                Mistake(
                    "mean",
                    "That is the mean, which minimises a sum of squares. This loss is made of "
                    "straight pieces.",
                    [days.mean()] * 2,
                ),
            ]
            * (rising is telling[0]),
            advice="Sort the demands, and find the slope of f between each and the next by hand. "
            "Compare that with what your code finds.",
        )


def _envelope(slopes: Array, heights: Array) -> Oracle:
    """Return the oracle of a maximum of lines."""

    def oracle(x: float) -> tuple[float, float]:
        i = np.argmax(slopes * x + heights)
        return slopes[i] * x + heights[i], slopes[i]

    return oracle


def _rescaled(oracle: Oracle, width: float, level: float) -> Oracle:
    """Return the oracle of f(x / width) + level."""

    def rescaled(x: float) -> tuple[float, float]:
        value, slope = oracle(x / width)
        return value + level, slope / width

    return rescaled


@check("certify")
def certify(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (2, 3, 6, 30),
    gap: float = 1e-4,
    frugal: bool = False,
) -> None:
    """Require a bound that is close enough, and that the lines seen by the answer prove."""
    rng = np.random.default_rng(seed)

    def held(lines: int) -> Answer:
        return answer.limited(oracle=lines + 3 if frugal else 60)

    for m in sizes:
        centre, level = rng.integers(-40, 40) / 10, float(rng.integers(-9, 10))
        a, b = (centre + rng.uniform(2, 5, 2) * [-1, 1]).round(1).tolist()
        touch = (np.linspace(-1.5, 1.5, m) + rng.uniform(-0.9, 0.9, m) / m).round(2)
        heights = (level - touch**2 / 2 - touch * centre).round(3)
        data = f": slopes {touch.tolist()}, intercepts {heights.tolist()}" if m <= 3 else ""
        cases: dict[str, Oracle] = {
            f"f is the maximum of {m} lines{data}": _envelope(touch, heights)
        }
        if not frugal:
            cases[f"f(x) = exp(t) − t + ({level:g}) with t = x − ({centre:g})"] = lambda x: (
                np.exp(x - centre) - (x - centre) + level,
                np.expm1(x - centre),
            )
            cases[f"f(x) = max(|x − ({centre:g})| − 1, 0)²"] = lambda x: (
                max(abs(x - centre) - 1, 0) ** 2,
                2 * (x - centre - np.clip(x - centre, -1, 1)),
            )
        for where, oracle in cases.items():
            _certify(held(m), where, oracle, a, b, gap)

    _certify(held(2), "f(x) = |x|, with g = 0 at 0", lambda x: (abs(x), np.sign(x)), -1, 1, gap)
    trough = _envelope(np.array([0.0, -1, 2]), np.array([1.0, 0, 0]))
    _certify(held(3), "f(x) = max(1, −x, 2x)", trough, -3, 4, gap)

    shapes = {
        "max(−s, s/4 − 1, 9s − 30)": _envelope(np.array([-1, 0.25, 9]), np.array([0, -1, -30]))
    }
    if not frugal:
        shapes["exp(s) − 2s"] = lambda s: (np.exp(s) - 2 * s, np.exp(s) - 2)
    for formula, oracle in shapes.items():
        for width, level in [(2**-10, 0), (2**-40, 0), (2**20, 0), (1, 4096), (1, -4096)]:
            where = f"f(x) = {formula} + ({level}) with s = x / {width:.10g}"
            _certify(held(3), where, _rescaled(oracle, width, level), -3 * width, 4 * width, 1e-8)
        for wide in (100, 1, 0.3, 0.02, 1e-3, 5e-5, 1e-6, 1e-8):
            _certify(held(3), f"f(s) = {formula}", oracle, -2, 19, wide)


def _certify(answer: Answer, where: str, oracle: Oracle, a: float, b: float, gap: float) -> None:
    result = answer(where, oracle=oracle, a=float(a), b=float(b), gap=float(gap))
    x, bound = (part.number() for part in result.parts("x", "bound"))
    points = result.about(result.calls["oracle"], "the trial points").array().ravel()
    proven = -np.inf
    if len(points):
        values, slopes = np.transpose([oracle(point) for point in points])
        model = _envelope(slopes, values - slopes * points)
        for _ in range(60):
            middle = (a + b) / 2
            proven, slope = model(middle)
            a, b = (a, middle) if slope > 0 else (middle, b)
    result.require(
        bound <= proven + 1e-10,
        f"a bound of at most {proven:.12g}, which is all that your calls prove",
        "A convex function could give the same replies and yet dip below your bound. Draw the "
        "supporting lines that you were given: how low does the highest of them get?",
        "unproven-bound",
        got=f"the bound {bound:.12g}",
    )
    result.require(
        oracle(x)[0] - bound <= gap + 1e-10,
        f"f(x) − bound ≤ {gap:g}",
        "The bound holds, but is too far below f(x). Print that difference at the point that you "
        "return, and see which condition ended your loop.",
        "gap-too-wide",
        got=f"a difference of {oracle(x)[0] - bound:.3g} at x = {x:.8g}",
    )
