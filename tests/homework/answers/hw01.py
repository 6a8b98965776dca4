"""Right and wrong answers to hw01."""

import numpy as np

from tests.homework.bank import Answers, Edit, Wrong


def probe_excess(excess, rng):
    x = np.cumsum(rng.uniform(0.1, 2, rng.integers(2, 9)))
    return excess(x, rng.choice([0, 1]) * x**2 + rng.normal(size=len(x)))


def probe_worst(worst_case, rng):
    low, centre = rng.normal(size=(2, rng.integers(1, 6)))
    return worst_case(lambda x: np.sum((x - centre) ** 2) - 9, low, low + rng.uniform(0.1, 3))


def probe_slopes(subdifferential, rng):
    a, b = rng.integers(-3, 4, (2, rng.integers(1, 6))).astype(float)
    return subdifferential(a, b, rng.integers(-4, 5) / 2)


def probe_ripple(ripple_limit, rng):
    n = rng.integers(1, 6)
    B = rng.normal(size=(n, n))
    return ripple_limit(B @ B.T + np.eye(n), rng.normal(size=n))


def probe_amounts(best_amounts, rng):
    return best_amounts(rng.integers(1, 9, rng.integers(1, 9)) * 1.0, *rng.integers(1, 4, 2))


def probe_certify(certify, rng):
    """Return whether the bound is true, the gap closed and the budget kept."""
    centre, level, gap = rng.uniform(-3, 3), rng.normal(), 10 ** rng.uniform(-8, 0)
    power, steep, flat = rng.choice([1, 2]), rng.uniform(0.3, 3), rng.choice([0, 0.5])
    calls = []

    def oracle(x):
        calls.append(x)
        t, weight = max(abs(x - centre) - flat, 0), steep if x > centre else 1
        slope = weight * power * t ** (power - 1) * np.sign(x - centre) * (t > 0)
        return level + weight * t**power, slope

    x, bound = certify(oracle, centre - rng.uniform(1, 4), centre + rng.uniform(1, 4), gap)
    frugal = len(calls) <= (60 if power == 2 else 6 if flat else 5)
    return bound <= level + 1e-10, oracle(x)[0] - bound <= gap + 1e-10, frugal


CROSSING = "x = a + (fb - fa - gb * (b - a)) / (ga - gb)"

ANSWERS = {
    "excess": Answers(
        right=[
            """
            def excess(x, y):
                heights = [0]
                for k in range(len(x)):
                    for i in range(k):
                        chord = np.interp(x[i:k], x[[i, k]], y[[i, k]])
                        heights.extend(y[i:k] - chord)
                return np.max(heights)
            """,
            """
            def excess(x, y):
                hull = []
                for point in zip(x, y):
                    while len(hull) > 1:
                        (p, q), (r, s) = np.subtract([hull[-1], point], hull[-2])
                        if p * s > q * r:
                            break
                        hull.pop()
                    hull.append(point)
                return max(y - np.interp(x, *zip(*hull)))
            """,
        ],
        wrong=[
            Wrong(
                "chord-missed",
                Edit(
                    "combinations(range(len(x)), 3)",
                    "[(j - 1, j, j + 1) for j in range(1, len(x) - 1)]",
                ),
            ),
            Wrong("chord-missed", Edit("(x[j] - x[i])", "(x[k] - x[j])")),
            Wrong("chord-missed", Edit("(x[j] - x[i]) / (x[k] - x[i])", "(j - i) / (k - i)")),
            Wrong("negative-excess", Edit("worst = 0.0", "worst = -np.inf")),
            Wrong("chord-missed", Edit("return worst", "return worst if worst > 1e-12 else 0")),
            Wrong("chord-missed", Edit("return worst", "return round(worst, 10)")),
            Wrong("chord-missed", Edit("range(len(x))", "range(min(len(x), 20))")),
        ],
        probe=probe_excess,
    ),
    "worst_case": Answers(
        right=[
            """
            import itertools

            def worst_case(f, low, high):
                return max(itertools.product(*zip(low, high)), key=f)
            """,
            """
            def worst_case(f, low, high):
                best = -np.inf
                for code in range(2 ** len(low)):
                    x = low + (high - low) * [code >> i & 1 for i in range(len(low))]
                    if (value := f(x)) > best:
                        best, where = value, x
                return where
            """,
        ],
        wrong=[
            Wrong("wrong-corner", "def worst_case(f, low, high): return max(low, high, key=f)"),
            Wrong("wrong-corner", Edit("argmax", "argmin")),
            Wrong("wrong-corner", Edit("f(corner) for", "max(f(corner), 0) for")),
            Wrong("not-a-corner", "def worst_case(f, low, high): return (low + high) / 2"),
            Wrong("outside-box", Edit("np.column_stack([low, high])", "[(-9, 9)] * len(low)")),
            Wrong("over-budget", Edit("f(corner) for", "f(corner) + f(corner) for")),
            Wrong("wrong-corner", Edit("f(corner) for", "round(f(corner), 12) for")),
            Wrong("wrong-corner", Edit("f(corner) for", "max(f(corner), -1e18) for")),
            Wrong("wrong-corner", Edit("for corner in corners]", "for corner in corners[:-1]]")),
            Wrong(
                "wrong-corner",
                """
                def worst_case(f, low, high):
                    x, best = low, f(low)
                    for i in range(len(low)):
                        trial = np.where(np.arange(len(low)) == i, high, x)
                        if (value := f(trial)) > best:
                            x, best = trial, value
                    return x
                """,
            ),
        ],
        delegating=[
            """
            from scipy.optimize import brute

            def worst_case(f, low, high):
                return brute(lambda x: -f(x), list(zip(low, high)), Ns=2, finish=None)
            """
        ],
        probe=probe_worst,
    ),
    "subdifferential": Answers(
        right=[
            """
            def subdifferential(a, b, x):
                top, slopes = max(abs(a * x + b)), []
                for p, q in zip(a, b):
                    slopes += [s * p for s in (1, -1) if s * (p * x + q) == top]
                return [min(slopes), max(slopes)]
            """,
            Edit("heights == heights.max()", "np.isclose(heights, max(heights))"),
        ],
        wrong=[
            Wrong("wrong-line", Edit("[b, -b]", "[b, b]")),
            Wrong("false-kink", Edit("== heights.max()", ">= 0")),
            Wrong("missed-kink", Edit("heights == heights.max()", "[heights.argmax()]")),
            Wrong("swapped", Edit("active.min(), active.max()", "active.max(), active.min()")),
            Wrong("false-kink", Edit("== heights.max()", "> heights.max() - 0.5")),
            Wrong(
                "wrong-value",
                Edit("active.min(), active.max()", "active[:2].min(), active[:2].max()"),
            ),
        ],
        probe=probe_slopes,
    ),
    "ripple_limit": Answers(
        right=[
            """
            def ripple_limit(A, w):
                values, vectors = np.linalg.eigh(A)
                return 1 / sum((w @ vectors) ** 2 / values)
            """,
            """
            def ripple_limit(A, w):
                low, high = 0, w @ A @ w / (w @ w) ** 2
                while high - low > 1e-7 * high:
                    beta = (low + high) / 2
                    if min(np.linalg.eigvalsh(A - beta * np.outer(w, w))) >= 0:
                        low = beta
                    else:
                        high = beta
                return low
            """,
        ],
        wrong=[
            Wrong(
                "flattest-direction",
                "def ripple_limit(A, w): return np.linalg.eigvalsh(A)[0] / (w @ w)",
            ),
            Wrong("one-direction", "def ripple_limit(A, w): return w @ A @ w / (w @ w) ** 2"),
            Wrong("too-strong", "def ripple_limit(A, w): return np.linalg.eigvalsh(A)[0]"),
            Wrong("too-weak", Edit("solve(A, w))", "solve(A, w) + 1e-12)")),
            Wrong("too-strong", Edit("solve(A, w)", "solve(A + 1e-12 * np.eye(len(w)), w)")),
        ],
        probe=probe_ripple,
    ),
    "best_amounts": Answers(
        right=[
            """
            def best_amounts(demands, u, v):
                ordered = sorted(demands)
                whole, rest = divmod(v * len(ordered), u + v)
                return ordered[whole - (rest == 0)], ordered[whole]
            """,
            """
            def best_amounts(demands, u, v):
                spare = demands[:, None] - demands
                losses = (u * spare.clip(0) + v * (-spare).clip(0)).sum(axis=1)
                return np.sort(demands[losses == losses.min()])[[0, -1]]
            """,
        ],
        wrong=[
            Wrong("costs-exchanged", Edit("(demands, u, v)", "(demands, v, u)")),
            Wrong("one-minimiser", Edit("left <= 0", "left < 0")),
            Wrong("mean", Edit("min(best), max(best)", "demands.mean(), demands.mean()")),
            Wrong("swapped", Edit("min(best), max(best)", "max(best), min(best)")),
            Wrong(
                "too-wide",
                Edit("left <= 0 <= right", "left / (u + v) <= 1e-5 and right / (u + v) >= -1e-5"),
            ),
            Wrong(
                "one-minimiser",
                Edit(
                    "left <= 0 <= right",
                    "np.sum(demands < x) <= v / (u + v) * len(demands) <= np.sum(demands <= x)",
                ),
            ),
        ],
        probe=probe_amounts,
    ),
    "certify": Answers(
        right=[
            """
            def certify(oracle, a, b, gap):
                seen = {x: oracle(x) for x in (a, b)}
                while True:
                    (fa, ga), (fb, gb) = seen[a], seen[b]
                    rows, sides = [[-ga, 1], [-gb, 1]], [fa - ga * a, fb - gb * b]
                    x, bound = np.linalg.solve(rows, sides)
                    best = min(seen, key=lambda t: seen[t][0])
                    if seen[best][0] <= bound + gap:
                        return [best, bound]
                    seen[x] = oracle(x)
                    if seen[x][1] == 0:
                        return x, seen[x][0]
                    a, b = (a, x) if seen[x][1] > 0 else (x, b)
            """,
            Edit("g < 0", "g <= 0"),
            Edit("return x, bound", "return x, value - gap"),
        ],
        wrong=[
            Wrong("unproven-bound", Edit("return x, bound", "return x, value")),
            Wrong("gap-too-wide", Edit("return x, bound", "return a, bound")),
            Wrong("gap-too-wide", Edit("value - bound <= gap", "(value - bound) ** 2 <= gap")),
            # Halving the interval earns the first budget's points, and not the second's.
            Wrong("over-budget", Edit("value, g =", "x = (a + b) / 2\n        value, g =")),
            Wrong("unproven-bound", Edit(CROSSING, "x = (a + b) / 2")),
            Wrong("gap-too-wide", Edit("<= gap", "<= gap * max(1, abs(value))")),
            Wrong("gap-too-wide", Edit("<= gap", "<= max(gap, 1e-6)")),
            Wrong("gap-too-wide", Edit("<= gap", "<= gap or abs(g) < 1e-8")),
            Wrong("gap-too-wide", Edit("<= gap", "<= 2 * gap")),
            Wrong("gap-too-wide", Edit("<= gap", "<= gap or b - a <= gap")),
            Wrong("gap-too-wide", Edit("<= gap", "<= gap or b - a < 1e-12")),
        ],
        delegating=[
            """
            from scipy.optimize import minimize_scalar as search

            def certify(oracle, a, b, gap):
                found = search(lambda x: oracle(x)[0], bounds=(a, b))
                return found.x, found.fun - gap
            """
        ],
        probe=probe_certify,
    ),
}
