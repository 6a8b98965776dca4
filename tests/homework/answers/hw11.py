"""Right and wrong answers to hw11."""

import numpy as np
from scipy.special import ellipj, ellipkm1

from tests.homework.bank import Answers, Edit, Wrong


def probe_illinois(answer, rng):
    """Return the cuts, and whether the calls kept to their number."""
    root, bend, size, calls = rng.normal(), rng.normal(), rng.normal(0, 3), []

    def phi(x):
        calls.append(x)
        return size * (x - root) * np.exp(bend * x)

    a, b = root + rng.uniform(0.2, 2, 2) * [-1, 1]
    cuts = answer(phi, a, b, 10 ** rng.uniform(-8, -1), rng.integers(1, 15))
    return [*cuts, len(calls) <= len(cuts) + 2]


def probe_forecast(answer, rng):
    newton, secant = answer(int(rng.integers(2, 13)), rng.uniform(0.1, 3.9))
    return newton, round(secant, 4)


def probe_newton(answer, rng):
    n = rng.integers(1, 5)
    A = np.eye(n) + np.tril(rng.normal(size=(n, n)), -1)
    F, J = (lambda x: np.arcsinh(A @ x)), (lambda x: A / np.hypot(1, A @ x)[:, None])
    return answer(F, J, rng.normal(0, 5, n), 10 ** rng.uniform(-8, 0.5), rng.integers(0, 12))


def probe_aim(answer, rng):
    """Return whether the shot hits, and whether each budget is kept."""
    mu, target, calls = rng.uniform(2, 5), rng.uniform(-0.7, 0.7), []

    def miss(s):
        calls.append(s)
        if len(calls) > 61:
            raise RuntimeError("over budget")
        if abs(s) >= 2 or ellipkm1(s * s / 4) <= mu:
            return np.copysign(np.inf, s)
        sn, cn = ellipj(mu, 1 - s * s / 4)[:2]
        return np.arcsinh(s / 2 * sn / cn) * 2 / mu - target

    return abs(miss(answer(miss, -rng.uniform(2, 5), rng.uniform(2, 5)))) <= 1e-9, len(calls) <= 29


def probe_discretise(answer, rng):
    def equation(x, y, p):
        return np.sin(x + y * p), p * np.cos(x + y * p), y * np.cos(x + y * p)

    a, height, slope = rng.normal(size=3)
    y = rng.normal(size=rng.integers(2, 7))
    return answer(equation, a, a + rng.uniform(1, 3), height, slope, y)


def probe_sag(answer, rng):
    """Return whether the sag is accurate enough."""
    u, span = 10 ** rng.uniform(-1.6, 0.86), 10 ** rng.uniform(-2, 3)
    return abs(answer(span, span * np.sinh(u) / u) * u / span / np.sinh(u / 2) ** 2 - 1) <= 1e-6


HALVING = """
def aim(miss, low, high):
    while abs(value := miss(s := (low + high) / 2)) > 1e-9:
        low, high = (s, high) if value < 0 else (low, s)
    return s
"""

ANSWERS = {
    "illinois": Answers(
        right=[
            """
            def illinois(phi, a, b, tol, max_iter):
                ends, heights, cuts, last = [a, b], [phi(a), phi(b)], [], None
                while len(cuts) < max_iter:
                    (u, v), (p, q) = ends, heights
                    cuts.append((u * q - v * p) / (q - p))
                    value = phi(cuts[-1])
                    if -tol <= value <= tol:
                        break
                    i = int(value * q > 0)
                    ends[i], heights[i] = cuts[-1], value
                    heights[1 - i] *= 0.5 if i == last else 1
                    last = i
                return cuts
            """,
            """
            def illinois(phi, old, new, tol, max_iter):
                p, q, cuts = phi(old), phi(new), []
                for k in range(max_iter):
                    x = new - q / ((q - p) / (new - old))
                    cuts += [x]
                    if abs(value := phi(x)) <= tol:
                        break
                    if value * q < 0:
                        old, p = new, q
                    elif k:
                        p *= 0.5
                    new, q = x, value
                return tuple(cuts)
            """,
        ],
        wrong=[
            Wrong("no-halving", [Edit("at_b /= 2", "pass"), Edit("at_a /= 2", "pass")]),
            Wrong("wrong-halving", Edit('moved == "a"', "True")),
            Wrong("wrong-value", Edit("np.sign(value) == np.sign(at_a)", "value < 0")),
            Wrong("ends-included", Edit("[], None", "[a, b], None")),
            Wrong("wrong-halving", Edit("at_b /= 2", "at_b = phi(b) / 2")),
            Wrong("over-budget", Edit("abs(value)", "abs(phi(x))")),
            Wrong("too-few-steps", Edit("abs(value)", "value")),
            Wrong("too-few-steps", Edit("<= tol", "<= tol or b - a <= tol")),
            Wrong("too-few-steps", Edit("range(max_iter)", "range(min(max_iter, 100))")),
            Wrong("too-many-steps", Edit("range(max_iter)", "range(max_iter + 1)")),
            Wrong("wrong-at-tie", Edit("<= tol", "< tol")),
            Wrong("wrong-value", Edit("(at_b - at_a)", "(at_b - at_a + 1e-15)")),
        ],
        delegating=[
            [
                Edit("    cuts, moved", "    from scipy.optimize import newton\n\n    cuts, moved"),
                Edit(
                    "a - at_a * (b - a) / (at_b - at_a)",
                    "newton(lambda x: at_a + (x - a) * (at_b - at_a) / (b - a), a)",
                ),
            ]
        ],
        probe=probe_illinois,
    ),
    "forecast": Answers(
        right=[
            """
            def forecast(p, step):
                roots = np.roots(np.polysub([1, 1] + [0] * (p - 1), [1]))
                return [(p - step) / p, max(r for r in roots if abs(r.imag) < 1e-9)]
            """,
            """
            def forecast(p, step):
                r = 0.5
                for _ in range(100):
                    r = (1 - r ** (p - 1)) / (1 - r**p)
                return np.array([1 - step / p, round(r, 5)])
            """,
        ],
        wrong=[
            Wrong("lost-sign", Edit("1 - step / p", "abs(1 - step / p)")),
            Wrong("undamped", Edit("step / p", "1 / p")),
            Wrong("false-root", Edit("p, r\n", "p, 1\n")),
            Wrong("wrong-value", Edit("p, r\n", "p, (5**0.5 - 1) / 2\n")),
        ],
        delegating=[
            """
            from nolcourse.solvers import secant

            def forecast(p, step):
                x = secant(lambda x: x**p, 1, 0.9, tol=0, max_iter=30).history.x
                return 1 - step / p, x[-1] / x[-2]
            """
        ],
        probe=probe_forecast,
    ),
    "damped_newton": Answers(
        right=[
            """
            def damped_newton(F, J, x, tol, max_iter):
                rows, r = [list(x)], F(x)
                while r @ r > tol**2 and len(rows) <= max_iter:
                    d = np.linalg.inv(J(x)) @ r
                    for eta in 2.0 ** -np.arange(50):
                        new = F(x - eta * d)
                        if new @ new <= (1 - eta / 2) ** 2 * (r @ r):
                            break
                    x -= eta * d
                    r = new
                    rows.append(list(x))
                return rows
            """,
            Edit("np.linalg.solve(J(x), -F(x))", "-F(x) @ np.linalg.inv(J(x)).T"),
        ],
        wrong=[
            Wrong("too-few-steps", "damped_newton = broken_newton"),
            Wrong("transposed", Edit("solve(J(x),", "solve(J(x).T,")),
            Wrong("wrong-direction", Edit("np.linalg.solve(J(x), -F(x))", "-J(x).T @ F(x)")),
            Wrong("wrong-at-tie", Edit("size <= tol", "size < tol")),
            Wrong("wrong-at-tie", Edit(" > (1", " >= (1")),
            Wrong("too-few-steps", Edit("size <= tol", "size**2 <= tol")),
            Wrong("wrong-value", Edit("* size:", "* size and eta > 1e-10:")),
            Wrong("wrong-value", Edit("* size:", "* size + 1e-14:")),
            Wrong(
                "stale-damping",
                [Edit("        eta = 1.0\n", ""), Edit("x = x0", "x, eta = x0, 1.0")],
            ),
            Wrong("too-few-steps", Edit("size <= tol", "np.max(F(x)) <= tol")),
            Wrong("wrong-norm", Edit("size <= tol", "np.abs(F(x)).max() <= tol")),
            Wrong("wrong-value", Edit("(1 - eta / 2) * size", "size")),
        ],
        delegating=[
            """
            from nolcourse.solvers import newton_system as solve

            def damped_newton(F, J, x0, tol, max_iter):
                return solve(F, x0, J, step="backtracking", tol=tol, max_iter=max_iter).history.x
            """
        ],
        probe=probe_newton,
    ),
    "aim": Answers(
        right=[
            """
            def aim(miss, a, b):
                # Dichotomy until both misses are finite, and then the Illinois method afresh.
                p, q = miss(a), miss(b)
                while np.isinf(p) or np.isinf(q):
                    value = miss(s := (a + b) / 2)
                    a, p, b, q = (s, value, b, q) if value < 0 else (a, p, s, value)
                p, q, last = miss(a), miss(b), 0
                while abs(value := miss(s := (a * q - b * p) / (q - p))) > 1e-9:
                    half = 0.5 if value * last > 0 else 1
                    a, p, b, q = (s, value, b, half * q) if value < 0 else (a, half * p, s, value)
                    last = value
                return s
            """,
            """
            def aim(miss, low, high):
                # Secant steps, with a halving whenever one would leave the bracket.
                seen, s = [], (low + high) / 2
                while abs(value := miss(s)) > 1e-10:
                    low, high = (s, high) if value < 0 else (low, s)
                    if np.isfinite(value):
                        seen.append((s, value))
                    if len(seen) > 1:
                        (u, p), (v, q) = seen[-2:]
                        s = v - q * (v - u) / (q - p)
                    if not low < s < high:
                        s = (low + high) / 2
                return [s]
            """,
        ],
        wrong=[
            Wrong("over-budget", HALVING),
            Wrong("not-accurate", Edit("1e-9", "1e-4")),
            Wrong("not-accurate", Edit("return high", "return round(high, 9)")),
            Wrong("not-finite", Edit("above - below > 1:", "np.inf > above - below > 1:")),
            Wrong("blown-up", Edit("return high", "return -20 * high")),
            # An infinite lower end makes every chord nan, so the search stands still.
            Wrong(
                "over-budget",
                """
                def aim(miss, low, high):
                    fl, fh = miss(low), miss(high)
                    while np.isinf(fh):
                        m = (low + high) / 2
                        v = miss(m)
                        if abs(v) <= 1e-9:
                            return m
                        if v < 0:
                            low, fl = m, v
                        else:
                            high, fh = m, v
                    last = 0
                    for _ in range(200):
                        m = (low * fh - high * fl) / (fh - fl)
                        v = miss(m)
                        if abs(v) <= 1e-9:
                            break
                        if v < 0:
                            low, fl, fh, last = m, v, fh / (1 + (last < 0)), -1
                        else:
                            high, fh, fl, last = m, v, fl / (1 + (last > 0)), 1
                    return m
                """,
            ),
        ],
        delegating=[
            """
            from scipy.optimize import brentq

            def aim(miss, low, high):
                return brentq(lambda s: np.tanh(miss(s)), low, high, xtol=1e-14)
            """
        ],
        probe=probe_aim,
    ),
    "discretise": Answers(
        right=[
            """
            def discretise(equation, a, b, height, slope, y):
                N = len(y)
                h, G, J = (b - a) / N, [], np.zeros((N, N + 2))
                v = [height, *y, y[-2] + 2 * h * slope]
                for n in range(1, N + 1):
                    f, f_y, f_p = equation(a + n * h, v[n], (v[n + 1] - v[n - 1]) / 2 / h)
                    G.append((v[n + 1] - 2 * v[n] + v[n - 1]) / h / h - f)
                    row = np.array([1 + h * f_p / 2, -2 - h * h * f_y, 1 - h * f_p / 2])
                    J[n - 1, n - 1 : n + 2] = row / h / h
                J[-1, -3] = 2 / h / h
                return [G, J[:, 1:-1].tolist()]
            """,
            """
            def discretise(equation, a, b, height, slope, y):
                N, h = len(y), (b - a) / len(y)
                up, down, unit = np.eye(N, k=1), np.eye(N, k=-1), np.eye(N)
                up[-1, -2] = 1
                D1, D2 = (up - down) / (2 * h), (up - 2 * unit + down) / h**2
                p = D1 @ y - unit[0] * height / (2 * h) + unit[-1] * slope
                f, f_y, f_p = equation(a + h * np.arange(1, N + 1), y, p)
                G = D2 @ y + unit[0] * height / h**2 + unit[-1] * 2 * slope / h - f
                return G, D2 - np.diag(f_y) - np.diag(f_p) @ D1
            """,
        ],
        wrong=[
            Wrong("wrong-ghost", Edit("y[-2] + 2 * h * slope", "y[-1] + h * slope")),
            Wrong("shifted-grid", Edit("x[1:]", "x[:-1]")),
            Wrong("shifted-grid", Edit("x[1:]", "x[1:] - a")),
            Wrong("rescaled", Edit("/ h**2 - f, J", "- h**2 * f, h**2 * J")),
            Wrong("wrong-value", Edit("    full =", "    h = round(h, 6)\n    full =")),
            Wrong("crashed", Edit("x[1:]", "np.arange(a + h, b + h, h)")),
            Wrong("ghost-forgotten", Edit("+= above[-1]", "+= 0")),
            Wrong("wrong-neighbours", Edit("below[1:]", "below[:-1]")),
            Wrong("transposed", Edit("- f, J", "- f, J.T")),
        ],
        probe=probe_discretise,
    ),
    "sag": Answers(
        right=[
            """
            import math

            def sag(w, length):
                u, ratio = 9.0, length / w
                for _ in range(80):
                    u -= (math.sinh(u) - ratio * u) / (math.cosh(u) - ratio)
                return length / 2 * math.tanh(u / 2)
            """,
            """
            def sag(span, length):
                low, high = span / 30, 100 * span
                while high / low > 1 + 1e-8:
                    c = np.sqrt(low * high)
                    low, high = (c, high) if 2 * c * np.sinh(span / 2 / c) > length else (low, c)
                return c * np.cosh(span / 2 / c) - c
            """,
        ],
        wrong=[
            Wrong("height-not-sag", Edit("(np.cosh(u) - 1)", "np.cosh(u)")),
            Wrong("not-accurate", Edit("range(60)", "range(20)")),
            Wrong("wrong-value", Edit("0, 20", "0, 5")),
            Wrong("not-accurate", Edit("0, 20", "0.025, 20")),
            Wrong("not-accurate", Edit("0, 20", "0, 7.25")),
            Wrong("false-root", Edit("0, 20", "-20, 0")),
        ],
        delegating=[
            """
            from scipy.optimize import brentq

            def sag(span, length):
                u = brentq(lambda u: np.sinh(u) / u - length / span, 1e-3, 10)
                return length / 2 * np.tanh(u / 2)
            """
        ],
        probe=probe_sag,
    ),
}
