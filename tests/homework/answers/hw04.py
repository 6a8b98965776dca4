"""Right and wrong answers to hw04."""

import math

import numpy as np

from tests.homework.bank import Answers, Edit, Wrong


def line(rng, scale=1.0):
    """Return h and h′: a parabola with ripples, falling at 0."""
    c, w, k = rng.uniform([-3, 0, 1], [3, 0.5, 8])
    return (
        lambda t: c + (t / scale - 1) ** 2 - w * np.sin(k * t / scale),
        lambda t: (2 * (t / scale - 1) - w * k * np.cos(k * t / scale)) / scale,
    )


def counted(function, log):
    return lambda t: (log.append(t), function(t))[1]


def probe_verdicts(verdicts, rng):
    h, dh = line(rng)
    drawn = [verdicts(h, dh, t, *rng.uniform([0, 0.5], [0.5, 1])) for t in rng.uniform(0, 2.5, 9)]
    ties = [verdicts(lambda t: t * t - 8 * t, lambda t: 2 * t - 8, t, 0.25, 0.5) for t in (2, 6)]
    return drawn + ties


def probe_backtrack(backtrack, rng):
    x = rng.uniform(0.1, 3, rng.integers(1, 5))
    g = 2 * x - 1 / x
    d = -g * rng.uniform(0.1, 5, len(x))
    drawn = backtrack(lambda x: x @ x - np.log(x).sum(), x, g, d, *rng.uniform(0.1, [4, 0.9, 0.9]))
    x = np.ones(1)
    return drawn, backtrack(lambda x: x @ x, x, 2 * x, -x, 3.0, 0.25, 0.5)  # a tie at 1.5


def probe_wolfe(wolfe_step, rng):
    """Return whether the step passes the test within the budget."""
    (h, dh), values, slopes = line(rng, 10 ** rng.uniform(-6, 6)), [], []
    mu = rng.uniform(0, 0.5)
    sigma = mu + 0.01 + rng.uniform(0, 0.7) ** 2
    t = wolfe_step(counted(h, values), counted(dh, slopes), mu, sigma)
    passes = t > 0 and h(t) < h(0) + mu * t * dh(0) and abs(dh(t)) <= -sigma * dh(0)
    return passes and max(len(values), len(slopes)) <= 100


def probe_depot(depot, rng):
    m, n = rng.integers(1, 6, 2)

    def search(h, dh):
        return 0.1 + np.sin(h(0.3) + dh(0.7)) / 20

    return depot(rng.normal(size=(m, n)), rng.uniform(1, 3, m), rng.normal(size=n), search, 2)


def probe_lowest(lowest, rng):
    """Return the index, whether every call was allowed, and which budgets were kept."""
    n, calls = int(10 ** (9 * rng.uniform() ** 3)), []
    best = rng.choice([0, n - 1, rng.integers(n)])
    index = lowest(counted(lambda i: abs(i - best - 0.25), calls), n)
    budgets = [2 * math.ceil(math.log2(n)) + 4, math.ceil(math.log(n, 0.5 + 1.25**0.5)) + 4]
    return index, all(i in range(n) for i in calls), *(len(calls) <= most for most in budgets)


HALVING = """
    def lowest(h, n):
        a, b = 0, n - 1
        while a < b:
            middle = (a + b) // 2
            a, b = (a, middle) if h(middle) < h(middle + 1) else (middle + 1, b)
        return a
"""

ANSWERS = {
    "verdicts": Answers(
        right=[
            """
            def verdicts(h, dh, t, mu, sigma):
                share = (h(t) - h(0.0)) / t / dh(0.0)
                flat = -sigma <= dh(t) / dh(0.0) <= sigma
                return np.array([share >= mu, mu < share < 1 - mu, (share > mu) & flat])
            """,
            """
            def verdicts(h, dh, t, mu, sigma):
                if h(t) >= h(0) + t * mu * dh(0):
                    return [int(h(t) == h(0) + t * mu * dh(0)), 0, 0]
                long_enough = h(t) + t * mu * dh(0) > h(0) + t * dh(0)
                return [1, int(long_enough), int(dh(t) ** 2 <= (sigma * dh(0)) ** 2)]
            """,
        ],
        wrong=[
            Wrong("misses-long-step", Edit("h(0) + mu", "h(0) - mu")),
            Wrong("misses-short-step", Edit("lower < h(t) < upper", "h(t) < upper")),
            Wrong("weak-wolfe", Edit("abs(dh(t)) <=", "-dh(t) <=")),
            Wrong("refuses-good-step", Edit("abs(dh(0))", "dh(0)")),
            Wrong("misses-long-step", Edit("h(t) < upper and flat", "flat")),
            Wrong("wrong-at-tie", Edit("h(t) <= upper", "h(t) < upper")),
            Wrong("wrong-at-tie", Edit("lower < h(t)", "lower <= h(t)")),
            Wrong("wrong-at-tie", Edit("h(t) < upper and", "h(t) <= upper and")),
            Wrong("wrong-at-tie", Edit("abs(dh(t)) <=", "abs(dh(t)) <")),
            Wrong("misses-long-step", Edit("h(t) <= upper", "h(t) <= upper + 1e-12")),
        ],
        probe=probe_verdicts,
    ),
    "cost": Answers(
        right=[
            """
            def cost(length, tol):
                counts = []
                for factor, values in [(2 / (1 + 5**0.5), 1), (0.5, 2)]:
                    left, count = length, 1
                    while left > tol:
                        left, count = left * factor, count + values
                    counts.append(count)
                return counts
            """,
            """
            def cost(length, tol):
                rounds = np.ceil(np.log(length / tol) / np.log([1.618033988749895, 2]))
                return rounds * [1, 2] + 1
            """,
        ],
        wrong=[
            Wrong("too-few-values", Edit("1 + sections", "sections")),
            Wrong("too-many-values", Edit("1 + sections", "2 * sections")),
            Wrong("too-few-values", Edit("2 * halvings", "halvings")),
            Wrong("too-few-values", Edit("(np.sqrt(5) - 1) / 2", "0.618")),
            Wrong(
                "too-many-values",
                Edit("np.ceil(np.log2(length / tol))", "np.log2(length / tol) + 1"),
            ),
            Wrong("too-few-values", Edit("    tau =", "    tol = max(tol, 1e-16)\n    tau =")),
            Wrong(
                "not-whole", Edit("int(np.ceil(np.log2(length / tol)))", "np.log2(length / tol)")
            ),
            Wrong("too-many-values", Edit("(np.sqrt(5) - 1) / 2", "0.618034")),
            Wrong("too-few-values", Edit("(np.sqrt(5) - 1) / 2", "0.618033988")),
            Wrong(
                "too-many-values",
                """
                def cost(length, tol):
                    import math

                    r = length / tol
                    return 1 + math.ceil(
                        math.log(r) / math.log((1 + 5**0.5) / 2)
                    ), 1 + 2 * math.ceil((math.log(tol) - math.log(length)) / math.log(0.5))
                """,
            ),
        ],
        delegating=[
            """
            from nolcourse.solvers import bisection as b, golden_section as g

            def cost(length, tol):
                return [search(abs, -length / 2, length / 2, tol=tol).nfev for search in (g, b)]
            """
        ],
        probe=lambda cost, rng: cost(*np.sort(10 ** rng.uniform(-6, 2, 2))[::-1]),
    ),
    "backtrack": Answers(
        right=[
            """
            def backtrack(f, x, g, d, t, mu, shrink):
                for k in range(1000):
                    step = t * shrink**k
                    if f(x) - f(x + step * d) >= -mu * step * np.sum(g * d):
                        return step
            """,
            """
            def backtrack(f, x, g, d, t, mu, shrink):
                new = f(list(x + t * d))
                if np.isnan(new) or new > f(x) + mu * t * d.dot(g):
                    return backtrack(f, x, g, d, t * shrink, mu, shrink)
                return t
            """,
        ],
        wrong=[
            Wrong("outside-domain", [Edit("not f", "f"), Edit("<=", ">")]),
            Wrong("step-too-long", Edit("value + mu * slope * t", "value")),
            Wrong("step-too-short", Edit("return t", "return t * shrink")),
            Wrong("step-too-long", Edit("g @ d", "-g @ d")),
            Wrong("over-budget", "backtrack = broken_backtrack"),
            Wrong("wrong-at-tie", Edit("<=", "<")),
            Wrong("step-too-long", Edit("while not", "while t > 1e-16 and not")),
            Wrong("step-too-long", Edit("slope * t:", "slope * t + 1e-14:")),
            Wrong(
                "step-too-long",
                Edit("while not", "first = t\n    while t > first * shrink**200 and not"),
            ),
            Wrong("step-too-short", Edit("    value =", "    t = min(t, 1e6)\n    value =")),
            Wrong(
                "outside-domain",
                [
                    Edit(
                        "while not f",
                        "while np.isnan(f(x + t * d)):\n        t *= shrink\n    while f",
                    ),
                    Edit("<=", ">"),
                ],
            ),
        ],
        delegating=[
            """
            from nolcourse.solvers import backtracking as theirs

            def backtrack(f, x, g, d, t, mu, shrink):
                return theirs(lambda t: f(x + t * d), lambda t: g @ d, t, mu=mu, shrink=shrink)
            """
        ],
        probe=probe_backtrack,
    ),
    "wolfe_step": Answers(
        right=[
            """
            def wolfe_step(h, dh, mu, sigma):
                h0, d0, low, high = h(0), dh(0), -9.0, 9.0
                while True:
                    middle = (low + high) / 2
                    t = 10**middle
                    below, slope = h(t) < h0 + mu * t * d0, dh(t)
                    if below and abs(slope) <= sigma * abs(d0):
                        return t
                    low, high = (middle, high) if below and slope < 0 else (low, middle)
            """,
            """
            def wolfe_step(h, dh, mu, sigma):
                a, b, t, start = 0.0, None, 1.0, dh(0)
                for _ in range(200):
                    if h(t) >= h(0) + mu * start * t:
                        b = t
                    elif abs(dh(t)) <= -sigma * start:
                        return np.array([t])
                    elif dh(t) > 0:
                        b = t
                    else:
                        a = t
                    t = 2 * t if b is None else (a + b) / 2
            """,
        ],
        wrong=[
            Wrong("weak-wolfe", Edit(" or here > -sigma * slope", "")),
            Wrong("still-falling", Edit("here < sigma * slope", "False")),
            Wrong("too-little-gain", Edit("value + mu * slope * t", "value")),
            Wrong("over-budget", Edit("2 * t if", "t + 1 if")),
            Wrong(
                "weak-wolfe",
                [
                    Edit("while True", "for _ in range(25)"),
                    Edit("long) / 2", "long) / 2\n    return t"),
                ],
            ),
            Wrong("over-budget", Edit("2 * t if", "min(2 * t, 5e5) if")),
        ],
        delegating=[
            """
            def wolfe_step(h, dh, mu, sigma):
                from scipy.optimize import line_search as find

                f, g = (lambda x: h(x[0])), (lambda x: np.array([dh(x[0])]))
                return find(f, g, np.zeros(1), np.ones(1), c1=mu, c2=sigma)[0]
            """
        ],
        probe=probe_wolfe,
    ),
    "depot": Answers(
        right=[
            """
            def depot(towns, weights, x0, search, iterations):
                def both(x):
                    value, g = 0, 0
                    for p, w in zip(towns, weights):
                        r = np.sqrt(sum((x - p) ** 2))
                        value, g = value + w * r, g + w * (x - p) / r
                    return value, g

                rows = [list(x0)]
                for _ in range(iterations):
                    g = both(x0)[1]
                    t = search(lambda t: both(x0 - t * g)[0], lambda t: -g @ both(x0 - t * g)[1])
                    x0 -= t * g
                    rows.append(list(x0))
                return rows
            """,
            Edit(
                "search(lambda t: f(x + t * d), lambda t: grad(x + t * d) @ d)",
                "search(dh=lambda s: np.sum(d * grad(s * d + x)), h=lambda s: f(s * d + x))",
            ),
        ],
        wrong=[
            Wrong(
                "wrong-gradient", Edit("(weights / np.linalg.norm(x - towns, axis=1))", "weights")
            ),
            Wrong("slope-at-start", Edit("grad(x + t * d) @ d", "grad(x) @ d")),
            Wrong("wrong-shape", Edit("grad(x + t * d) @ d", "grad(x + t * d)")),
            Wrong(
                "wrong-gradient",
                Edit(
                    "/ np.linalg.norm(x - towns, axis=1)",
                    "/ (np.linalg.norm(x - towns, axis=1) + 1e-12)",
                ),
            ),
            Wrong("wrong-value", Edit("return weights @ np", "return np.ones(len(towns)) @ np")),
        ],
        probe=probe_depot,
    ),
    "lowest": Answers(
        right=[
            """
            def lowest(h, n):
                a, b, t = -1, n, round(0.618 * (n - 1))
                best = h(t)
                while b - a > 2:
                    if t - a > b - t:
                        u = t - max(1, round(0.382 * (t - a)))
                    else:
                        u = t + max(1, round(0.382 * (b - t)))
                    value = h(u)
                    if value < best:
                        a, b = (a, t) if u < t else (t, b)
                        t, best = u, value
                    else:
                        a, b = (u, b) if u < t else (a, u)
                return t
            """,
            """
            def lowest(h, n):
                known, fib = {}, [1, 2]
                while fib[-1] < n + 1:
                    fib.append(fib[-1] + fib[-2])

                def look(i):
                    if i not in known:
                        known[i] = h(float(i)) if i >= 0 else float("inf")
                    return known[i]

                top = n
                for k in range(len(fib) - 1, 1, -1):
                    if look(top - fib[k - 1]) < look(top - fib[k - 2]):
                        top -= fib[k - 2]
                return np.int64(top - 1)
            """,
        ],
        wrong=[
            Wrong("over-budget", HALVING),
            Wrong("over-budget", "def lowest(h, n):\n    return min(range(n), key=h)"),
            Wrong("outside-range", Edit(" if i < n else np.inf", "")),
            Wrong("wrong-value", Edit("return a + 1", "return a")),
            Wrong(
                "not-looked",
                [
                    Edit("def lowest", "seen = {}\ndef lowest"),
                    Edit(
                        "cache(lambda i: h(i) if",
                        "(lambda i: (seen[i] if i in seen else seen.setdefault(i, h(i))) if",
                    ),
                ],
            ),
            Wrong("outside-range", Edit("i < n else", "i <= n else")),
            Wrong("passed-over", Edit("value(a + long):", "value(a + long) + 1e-12:")),
            Wrong("passed-over", Edit("a + short) > value", "a + short) < value")),
            Wrong("value-not-index", Edit("return a + 1", "return value(a + 1)")),
            Wrong("not-looked", "def lowest(h, n):\n    return 0"),
        ],
        delegating=[
            """
            import scipy.optimize as so

            def lowest(h, n):
                return round(so.fminbound(lambda t: h(round(t)), 0, n - 1))
            """
        ],
        probe=probe_lowest,
    ),
}
