"""Right and wrong answers to hw07."""

import numpy as np

from tests.homework.bank import Answers, Edit, Wrong


def planes(rng, floor=False):
    """Return the oracle of a random maximum of planes, and a start."""
    n = rng.integers(1, 5)
    A = rng.normal(size=(n + 1, n)) * (np.eye(n + 1, n) + rng.integers(0, 2, (n + 1, n)) > 0)
    A[-1] = rng.normal(size=n)
    A, b = np.vstack([A, -A]), rng.normal(size=2 * n + 2)
    if floor:
        A, b = np.vstack([A, np.zeros(n)]), np.append(b, 2)
    return (lambda x: (max(A @ x + b), A[np.argmax(A @ x + b)])), rng.normal(0, 3, n)


def probe_misfit(answer, rng):
    """Return the value, and whether g supports the graph in many directions."""
    m, n = rng.integers(1, 5, 2)
    A, b, x = (rng.integers(-2, 3, shape).astype(float) for shape in ((m, n), m, n))
    weight = rng.integers(0, 4) / 2
    value, g = answer(A, b, weight, x)
    z = x + rng.normal(0, 0.01, (300, n))
    above = abs(z @ A.T - b).max(axis=1) + weight * abs(z).sum(axis=1) - value - (z - x) @ g
    return value, above.min() > -1e-9


def probe_inside(answer, rng):
    """Return whether the point is in a narrow rhombus, and was found within the budget."""
    turn, centre = np.linalg.qr(rng.normal(size=(2, 2)))[0], rng.normal(0, 5, 2)
    B, calls = rng.uniform(1, 5) * turn / [[1], [rng.uniform(30, 100)]], []
    margin = rng.uniform(0.02, 0.2)

    def oracle(x):
        calls.append(x)
        if len(calls) > 41:
            raise RuntimeError("over budget")
        return abs(B @ (x - centre)).sum() - 1.1 * margin, np.sign(B @ (x - centre)) @ B

    return oracle(answer(oracle, centre + rng.normal(0, [10, 200]) @ turn, margin))[0] <= 0


def probe_base(answer, rng):
    """Return whether no point of two fine grids around the base is clearly better."""
    m, scale = rng.integers(2, 9), 10 ** rng.uniform(-2, 3)
    villages = scale * (rng.normal(size=(m, 2)) + rng.normal(0, 100, 2))
    delays = scale * rng.uniform(0, 3, m)
    width = np.linalg.norm(villages[:, None] - villages, axis=2).max()
    grid = np.mgrid[-8:9, -8:9].reshape(2, -1).T * width
    points = answer(villages, delays) + np.vstack([[0, 0], grid / 1000, grid / 50])
    times = (np.linalg.norm(points[:, None] - villages, axis=2) + delays).max(axis=1)
    return times[0] - times.min() <= width / 1000


UNDEFLECTED = Edit("last is not None and g @ last < 0", "False")

ANSWERS = {
    "worst_misfit": Answers(
        right=[
            """
            def worst_misfit(A, b, w, x):
                rows, heights = np.vstack([A, -A]), np.concatenate([A @ x - b, b - A @ x])
                g = rows[heights == heights.max()].mean(axis=0) + np.where(x >= 0, w, -w)
                return [heights.max() + w * np.linalg.norm(x, 1), list(g)]
            """,
            """
            def worst_misfit(A, b, weight, x):
                size, i = max((abs(a @ x - c), i) for i, (a, c) in enumerate(zip(A, b)))
                g = A[i] if A[i] @ x > b[i] else -A[i]
                return size + sum(weight * abs(x)), g + [weight if t > 0 else -weight for t in x]
            """,
        ],
        wrong=[
            Wrong("signed-maximum", Edit("np.argmax(np.abs(misfit))", "np.argmax(misfit)")),
            Wrong("no-second-term", Edit(" + weight * np.abs(x).sum()", "")),
            Wrong("lost-sign", Edit("np.sign(misfit[i]) * A[i]", "A[i]")),
            Wrong("wrong-value", Edit("weight * np.sign(x)", "np.sign(x)")),
            Wrong("not-finite", Edit("np.sign(x)", "x / abs(x)")),
            Wrong("wrong-value", Edit("np.sign(x)", "np.sign(x) * (abs(x) > 1e-9)")),
            Wrong("wrong-value", Edit("np.sign(misfit[i])", "np.sign(misfit[i].round(9))")),
            Wrong("wrong-value", Edit("return value,", "return round(value, 8),")),
            Wrong(
                "wrong-value",
                Edit("np.abs(misfit))", "np.isclose(abs(misfit), abs(misfit).max(), atol=0))"),
            ),
            Wrong(
                "wrong-at-kink",
                Edit(
                    "np.sign(misfit[i]) * A[i]",
                    "(np.sign(misfit) * (abs(misfit) == abs(misfit[i]))) @ A",
                ),
            ),
        ],
        probe=probe_misfit,
    ),
    "subgradient_method": Answers(
        right=[
            """
            def subgradient_method(oracle, x, c, n):
                rows, values = [], []
                while True:
                    value, g = oracle(x)
                    rows.append(x.tolist())
                    values.append(value)
                    if len(rows) > n or g @ g == 0:
                        return rows, rows[np.argmin(values)]
                    x -= g * (c / (len(rows) * (g @ g)) ** 0.5)
            """,
            Edit("not g.any()", "np.linalg.norm(g) < 1e-14"),
            Edit("min(path,", "min(path[::-1],"),
        ],
        wrong=[
            Wrong("not-normalised", "subgradient_method = broken_method"),
            Wrong(
                "refuses-uphill",
                Edit(
                    "path.append(x)",
                    "x = min(x, path[-1], key=lambda z: oracle(z)[0])\n        path.append(x)",
                ),
            ),
            Wrong("last-not-best", Edit("min(path, key=lambda point: oracle(point)[0])", "x")),
            Wrong("missed-iterate", Edit("min(path,", "min(path[:-1] or path,")),
            Wrong("too-many-steps", Edit("not g.any()", "False")),
            Wrong("wrong-lengths", Edit("np.sqrt(k + 1)", "(k + 1)")),
            Wrong("too-few-steps", Edit("not g.any()", "np.linalg.norm(g) < 1e-12")),
            Wrong("too-few-steps", Edit("not g.any()", "g.sum() == 0")),
            Wrong("too-few-steps", Edit("not g.any()", "not g.any() or _ == 0")),
            Wrong("too-few-steps", Edit("range(iterations)", "range(min(iterations, 100))")),
            Wrong("wrong-value", Edit("np.linalg.norm(g)", "(np.linalg.norm(g) + 1e-12)")),
            Wrong("missed-iterate", Edit("oracle(point)[0]", "abs(oracle(point)[0])")),
            Wrong("missed-iterate", Edit("oracle(point)[0]", "round(oracle(point)[0], 9)")),
        ],
        delegating=[
            """
            from nolcourse.solvers import subgradient as run

            def subgradient_method(oracle, x0, size, iterations):
                result = run(
                    lambda x: oracle(x)[0], x0, lambda x: oracle(x)[1],
                    step=lambda k: size / (k + 1) ** 0.5, max_iter=iterations,
                )
                return result.history.x, result.x
            """
        ],
        probe=lambda answer, rng: answer(
            *planes(rng, floor=rng.random() < 0.5), rng.uniform(0.1, 3), rng.integers(0, 12)
        ),
    ),
    "forecast": Answers(
        right=[
            """
            import math

            def forecast(left, right, x0, length):
                if x0 < 0:
                    return forecast(right, left, -x0, length)
                k = math.ceil(x0 / length)
                after, before = left * (k * length - x0), right * (x0 - (k - 1) * length)
                return (after, k) if after < before else (before, k - 1)
            """,
            """
            def forecast(left, right, x0, length):
                k = int(abs(x0) / length) + np.arange(2)
                x = x0 - np.sign(x0) * length * k
                values = np.maximum(-left * x, right * x)
                return [values.min(), k[values.argmin()]]
            """,
        ],
        wrong=[
            Wrong("wrong-side", Edit("return min(", "return max(")),
            Wrong("wrong-value", Edit("if x0 > 0", "if True")),
            Wrong("negative-value", Edit("length - short", "short - length")),
            Wrong("off-by-one", Edit("steps + 1", "steps")),
            Wrong("off-by-one", Edit("(near * short,", "(near * short - 1e-9,")),
            Wrong("wrong-value", Edit("steps + 1", "min(steps + 1, 10**6)")),
        ],
        probe=lambda answer, rng: answer(*rng.uniform(0.1, 5, 2), rng.normal(0, 3), rng.random()),
    ),
    "moving_level": Answers(
        right=[
            """
            def moving_level(oracle, x0, delta, shrink, iterations):
                rows, seen = [x0], [oracle(x0)]
                for k in range(iterations):
                    record = min(value for value, _ in seen)
                    norm = np.linalg.norm(seen[k][1])
                    t = (seen[k][0] - (record - delta)) / norm
                    rows.append(rows[k] + t * (-seen[k][1] / norm))
                    seen.append(oracle(rows[-1]))
                    delta = shrink * delta if 2 * (record - seen[-1][0]) < delta else 3 * delta / 2
                return rows
            """,
            """
            def moving_level(oracle, x, gap, shrink, iterations):
                rows, best = [list(x)], np.inf
                for k in range(iterations):
                    value, g = oracle(x)
                    if k:
                        gap *= 1.5 if value + gap / 2 <= best else shrink
                    best = min(value, best)
                    x -= g * (gap + value - best) / sum(g**2)
                    rows.append(list(x))
                return rows
            """,
        ],
        wrong=[
            Wrong("wrong-length", Edit("(g @ g)", "np.linalg.norm(g)")),
            Wrong("forgets-best", Edit("min(best, value)", "value")),
            Wrong("never-grows", Edit("<= best - gap", "<= min(best, value) - gap")),
            Wrong("any-progress", Edit("best - gap / 2", "best")),
            Wrong("over-budget", Edit("min(best, value)", "min(best, oracle(x)[0])")),
            Wrong("wrong-at-tie", Edit("value <= best", "value < best")),
            Wrong("wrong-value", Edit("gap / 2 else", "gap / 2 + 1e-12 else")),
            Wrong("wrong-value", Edit("(g @ g)", "(g @ g + 1e-12)")),
            Wrong("wrong-value", Edit("best = min(", "gap, best = max(gap, 1e-12), min(")),
            Wrong("wrong-value", Edit("best = min(", "gap, best = min(gap, 1e6), min(")),
            Wrong("start-missing", Edit("np.array(path)", "np.array(path[1:])")),
            Wrong("too-few-steps", Edit("np.array(path)", "np.array(path[:-1])")),
            Wrong("too-many-steps", Edit("range(iterations)", "range(iterations + 1)")),
            Wrong("wrong-shape", Edit("np.array(path)", "x")),
            Wrong("same-array", Edit("x = x - (", "x -= (")),
            Wrong("wrong-value", Edit("x = x - (", "x = x + (")),
            Wrong("wrong-value", Edit("* g\n", "* g * np.inf\n")),
            Wrong("wrong-value", Edit("1.5 if", "1.4999 if")),
            Wrong("wrong-value", Edit("np.array(path)", "np.round(path, 8)")),
        ],
        delegating=[
            [
                Edit("    x = x0\n", "    from nolcourse import minimize\n\n    x = x0\n"),
                Edit(
                    "x - (value - best + gap) / (g @ g) * g",
                    "minimize(lambda z: oracle(z)[0], x, 'subgradient', lambda z: oracle(z)[1], "
                    "step='polyak', minimum=best - gap, max_iter=1).history.x[-1]",
                ),
            ]
        ],
        probe=lambda answer, rng: answer(
            *planes(rng), rng.uniform(0.1, 3), rng.uniform(0.2, 0.9), rng.integers(0, 15)
        ),
    ),
    "get_inside": Answers(
        right=[
            """
            def get_inside(oracle, x, margin):
                # The shortest step that meets the last two linear models, or the last alone.
                rows, sides = [], []
                while (answer := oracle(x))[0] > 0:
                    value, g = answer
                    rows, sides = [*rows[-1:], g], [*sides[-1:], g @ x - value - margin]
                    new = x - (value + margin) * g / (g @ g)
                    if rows[0] @ new > sides[0] + 1e-9:
                        new = x + np.linalg.pinv(rows) @ (sides - np.array(rows) @ x)
                    x = new
                return list(x)
            """,
            Edit("value + margin", "value + margin / 2"),
        ],
        wrong=[
            Wrong("over-budget", UNDEFLECTED),
            Wrong(
                "just-outside",
                [UNDEFLECTED, Edit("(value + margin)", "value"), Edit("value > 0", "value > 1e-4")],
            ),
            Wrong("outside", Edit("while value > 0", "if value > 0")),
            Wrong("just-outside", Edit("value > 0", "value > 1e-12")),
            Wrong("over-budget", Edit("(value + margin)", "value")),
            Wrong("not-finite", Edit("value > 0", "value > 0 or last is None")),
        ],
        delegating=[
            """
            from nolcourse.solvers import find_feasible

            def get_inside(oracle, x0, margin):
                return find_feasible(lambda x: oracle(x)[0] + margin / 2, x0).x
            """
        ],
        probe=probe_inside,
    ),
    "place_base": Answers(
        right=[
            """
            def place_base(villages, delays):
                points = [complex(*p) for p in villages]
                z, size = points[0], max(abs(p - points[0]) for p in points)
                seen = []
                for k in range(1, 1500):
                    times = abs(z - np.array(points)) + delays
                    seen.append((times.max(), z.real, z.imag))
                    way = points[times.argmax()] - z
                    if way:
                        z += size / k * way / abs(way)
                return min(seen)[1:]
            """,
            """
            def place_base(villages, delays):
                # The ellipsoid method, which needs no lengths.
                x, P = villages[0], 4 * np.ptp(villages, axis=0).max() ** 2 * np.eye(2)
                seen = []
                for _ in range(70):
                    times = np.hypot(*(x - villages).T) + delays
                    seen.append((times.max(), *x))
                    g = x - villages[times.argmax()]
                    if not g @ P @ g > 0:
                        break
                    d = P @ g / np.sqrt(g @ P @ g)
                    x, P = x - d / 3, 4 / 3 * (P - 2 / 3 * np.outer(d, d))
                return min(seen)[1:]
            """,
        ],
        wrong=[
            Wrong("far-off", Edit("distances + delays", "distances")),
            Wrong("far-off", Edit("np.ptp(villages, axis=0).max()", "5.0")),
            Wrong("far-off", Edit("villages.mean(axis=0)", "np.zeros(2)")),
            Wrong("far-off", Edit("axis=0).max()", "axis=0).min()")),
            Wrong("not-finite", Edit("distances[i] == 0", "False")),
            Wrong("far-off", Edit("distances[i] == 0", "np.allclose(x, villages[i])")),
            Wrong("far-off", Edit("return x", "return x.round(5)")),
            Wrong("not-accurate", Edit("range(400)", "range(130)")),
        ],
        delegating=[
            """
            from scipy.optimize import fmin

            def place_base(villages, delays):
                return fmin(lambda x: max(np.hypot(*(x - villages).T) + delays), villages[0])
            """
        ],
        probe=probe_base,
    ),
}
