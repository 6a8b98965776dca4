"""Right and wrong answers to hw03."""

import numpy as np

from tests.homework.bank import Answers, Edit, Wrong


def bowl(rng):
    n = rng.integers(1, 7)
    B = rng.normal(size=(n, n))
    return B @ B.T / n + 0.5 * np.eye(n), rng.normal(size=n), rng.normal(size=n)


def landscape(rng):
    A, b, x0 = bowl(rng)
    return (lambda x: A @ x + b + np.sin(x)), x0, rng.uniform(0.01, 0.2)


def probe_fit(fit_line, rng):
    t, y = rng.normal(rng.uniform(-50, 50), 5, (2, rng.integers(2, 9)))
    return fit_line(t, y, rng.uniform(0.1, 1.9), rng.integers(0, 9))


def probe_tuned(tuned, rng):
    """Return which of the two budgets the pair meets."""
    x, velocity, near = np.array([-1.2, 1.0]), 0, []
    for _ in range(1000):
        across = x[1] - x[0] ** 2
        g = np.array([-400 * x[0] * across - 2 * (1 - x[0]), 200 * across])
        velocity = tuned[1] * velocity - tuned[0] * g
        x = x + velocity
        near.append(np.linalg.norm(x - 1) <= 1e-3)
    return near[399], near[999]


ANSWERS = {
    "gradient_descent": Answers(
        right=[
            """
            def gradient_descent(g, start, eta, n):
                rows = np.empty((n + 1, len(start)))
                rows[0] = start
                for k in range(n):
                    print("step", k, np.float64(1) / 0)
                    rows[k + 1] = rows[k] - g(rows[k]) * eta
                return rows
            """,
            """
            def gradient_descent(grad, x0, step, iterations):
                import scipy.optimize  # imported, but never called

                rows = [list(x0)]
                while len(rows) <= iterations:
                    rows.append([x - step * g for x, g in zip(rows[-1], grad(rows[-1]))])
                return rows
            """,
            """
            def gradient_descent(grad, x0, step, iterations):
                rows = [x0.copy()]
                for _ in range(iterations):
                    x0 -= step * grad(x0)
                    rows.append(x0.copy())
                return rows
            """,
        ],
        wrong=[
            Wrong("wrong-sign", Edit("x - step", "x + step")),
            Wrong("same-array", Edit("x = x - step", "x -= step")),
            Wrong("start-missing", Edit("path = [x]", "path = []")),
            Wrong("stale-gradient", Edit("grad(x)", "grad(x0)")),
            Wrong("last-only", Edit("np.array(path)", "x")),
            Wrong("too-few-steps", Edit("range(iterations)", "range(iterations - 1)")),
            Wrong("normalised-gradient", Edit("grad(x)", "grad(x) / np.linalg.norm(grad(x))")),
            Wrong("too-few-steps", Edit("range(iterations)", "range(min(iterations, 1000))")),
            Wrong("wrong-value", Edit("grad(x)", "grad(x).clip(-1e9, 1e9)")),
            Wrong(
                "too-few-steps",
                Edit(
                    "path.append(x)",
                    "path.append(x)\n        if not grad(x).any():\n            break",
                ),
            ),
        ],
        delegating=[
            """
            from nolcourse import minimize as helper

            def gradient_descent(grad, x0, step, iterations):
                options = dict(step=step, tol=0, max_iter=iterations)
                return helper(lambda x: 0.0, x0, "gradient-descent", grad, **options).history.x
            """
        ],
        probe=lambda answer, rng: answer(*landscape(rng), rng.integers(0, 9)),
    ),
    "forecast": Answers(
        right=[
            """
            def forecast(A, step, reduction):
                factor = np.linalg.norm(np.eye(len(A)) - step * A, 2)
                if factor > 1:
                    return [factor, float("inf")]
                k = 0
                while factor**k > reduction:
                    k += 1
                return [factor, k]
            """,
            """
            import math

            def forecast(A, step, reduction):
                low, *_, high = *np.linalg.eigvalsh(A), np.linalg.norm(A, 2)
                factor = max(1 - step * low, step * high - 1)
                steps = math.ceil(math.log(reduction, factor)) if step < 2 / high else math.inf
                return np.array([factor, steps])
            """,
        ],
        wrong=[
            Wrong("missed-direction", Edit("np.max(np.abs(", "np.max((")),
            Wrong("missed-direction", Edit("np.max", "np.min")),
            Wrong("squared-factor", Edit("eigvalsh(A)))", "eigvalsh(A))) ** 2")),
            Wrong("one-too-few", Edit("np.ceil", "np.floor")),
            Wrong("not-whole", Edit("int(np.ceil(", "((")),
            Wrong("missed-divergence", Edit("factor >= 1", "False")),
            Wrong("too-many-steps", Edit("np.ceil(", "np.floor(1 + ")),
            Wrong("false-divergence", Edit("factor >= 1", "factor >= 1 - 1e-12")),
            Wrong("too-few-steps", Edit("int(np.ceil(", "min(10**6, np.ceil(")),
            Wrong(
                "too-slow",
                Edit(
                    "return factor, int(np.ceil(np.log(reduction) / np.log(factor)))",
                    "M, k = np.eye(len(A)), 0\n"
                    "    while np.linalg.norm(M, 2) > reduction:\n"
                    "        M, k = M - step * A @ M, k + 1\n"
                    "    return factor, k",
                ),
            ),
        ],
        probe=lambda answer, rng: answer(bowl(rng)[0], rng.uniform(0.05, 1), rng.uniform(0, 1)),
    ),
    "exact_descent": Answers(
        right=[
            """
            def exact_descent(A, b, x0, tol, max_iter):
                rows, d = [x0], -b - A @ x0
                while np.sqrt(np.sum(d**2)) > tol and len(rows) <= max_iter:
                    Ad = A.dot(d)
                    t = d.dot(d) / d.dot(Ad)
                    rows.append(rows[-1] + t * d)
                    d = d - t * Ad
                return [row.tolist() for row in rows]
            """,
            Edit("np.linalg.norm(g) <= tol", "g @ g <= tol**2"),
        ],
        wrong=[
            Wrong("wrong-gradient", "exact_descent = broken_descent"),
            Wrong("wrong-step", Edit("(g @ g) / (g @ A @ g)", "(g @ A @ g) / (g @ g)")),
            Wrong("squared-norm", Edit("np.linalg.norm(g)", "g @ g")),
            Wrong("too-many-steps", Edit("np.linalg.norm(g) <= tol", "not g.any()")),
            Wrong("too-many-steps", Edit("<= tol", "< tol")),
            Wrong("too-few-steps", Edit("norm(g)", "norm(g, np.inf)")),
            Wrong("wrong-value", Edit("(g @ A @ g)", "(g @ A @ g + 1e-30)")),
        ],
        delegating=[
            """
            import nolcourse.solvers.line_search as tools

            def exact_descent(A, b, x0, tol, max_iter):
                rows = [x0]
                while np.linalg.norm(g := A @ rows[-1] + b) > tol and len(rows) <= max_iter:
                    rows.append(rows[-1] - tools.exact_step(A, g, -g) * g)
                return rows
            """
        ],
        probe=lambda answer, rng: answer(*bowl(rng), 10 ** rng.uniform(-4, 1), rng.integers(0, 30)),
    ),
    "heavy_ball": Answers(
        right=[
            """
            def heavy_ball(grad, x0, step, momentum, iterations):
                rows = [x0, x0]
                for _ in range(iterations):
                    before, x = rows[-2:]
                    rows.append(x - step * grad(x) + momentum * (x - before))
                return rows[1:]
            """,
            """
            def heavy_ball(grad, x0, step, momentum, iterations):
                rows, total = np.tile(x0, (iterations + 1, 1)), 0
                for k in range(iterations):
                    g = grad(rows[k])
                    g += momentum * total
                    total = g
                    rows[k + 1] = rows[k] - step * total
                return rows
            """,
        ],
        wrong=[
            Wrong("wrong-sign", Edit("x + velocity", "x - velocity")),
            Wrong(
                "stale-velocity",
                Edit(
                    "velocity = momentum * velocity - step * grad(x)\n        x = x + velocity",
                    "x, velocity = x + velocity, momentum * velocity - step * grad(x)",
                ),
            ),
            Wrong("same-array", Edit("x = x + velocity", "x += velocity")),
            Wrong("no-memory", Edit("momentum * velocity - step", "-step")),
            Wrong("averaged-form", Edit("- step *", "- (1 - momentum) * step *")),
            Wrong("look-ahead", Edit("grad(x)", "grad(x + momentum * velocity)")),
            Wrong("moving-start", Edit("np.zeros(len(x0))", "-step * grad(x0)")),
            Wrong("wrong-value", Edit("momentum * velocity", "min(momentum, 0.999) * velocity")),
            Wrong(
                "too-few-steps",
                Edit(
                    "path.append(x)",
                    "path.append(x)\n        if abs(velocity).max() < 1e-15:\n            break",
                ),
            ),
            Wrong(
                "wrong-value",
                Edit("- step * grad(x)", "- step * grad(x) * (len(path) == 1 or velocity.any())"),
            ),
        ],
        delegating=[
            """
            from nolcourse.solvers import updates

            def heavy_ball(grad, x0, step, momentum, iterations):
                rule, rows = getattr(updates, "Mom" + "entum")(step, momentum), [x0]
                for _ in range(iterations):
                    rows.append(rows[-1] + rule.change(grad(rows[-1])))
                return rows
            """
        ],
        probe=lambda answer, rng: answer(*landscape(rng), rng.uniform(0, 1), rng.integers(0, 9)),
    ),
    "tuned": Answers(
        right=["tuned = [0.0026, 0.935]", "tuned = np.array([1.9e-3, 0.95])"],
        wrong=[
            Wrong("diverged", "tuned = (0.01, 0.9)"),
            Wrong("still-creeping", "tuned = (0.001, 0.5)"),
            Wrong("still-creeping", "tuned = (0.002, 0.88)"),
            Wrong("still-swinging", "tuned = (0.0005, 0.995)"),
            Wrong("out-of-range", "tuned = (0.001, 1)"),
        ],
        probe=probe_tuned,
    ),
    "fit_line": Answers(
        right=[
            """
            def fit_line(t, y, step, iterations):
                mean, sigma = np.mean(t), np.sqrt(np.var(t))
                X = np.column_stack([np.ones_like(t), (t - mean) / sigma])
                rows = [np.zeros(2)]
                for _ in range(iterations):
                    rows.append(rows[-1] - step / len(t) * X.T @ (X @ rows[-1] - y))
                return np.array(rows) @ [[1, 0], [-mean / sigma, 1 / sigma]]
            """,
            """
            def fit_line(t, y, step, iterations):
                n, centre = len(t), sum(t) / len(t)
                variance = sum((u - centre) ** 2 for u in t) / n
                a = b = 0
                rows = [(a, b)]
                for _ in range(iterations):
                    errors = [a + b * u - v for u, v in zip(t, y)]
                    change = -step * sum(e * (u - centre) for e, u in zip(errors, t)) / n / variance
                    a, b = a - step * sum(errors) / n - change * centre, b + change
                    rows.append((a, b))
                return rows
            """,
        ],
        wrong=[
            Wrong("not-converted", Edit("[c[0] - slope * t.mean(), slope]", "c")),
            Wrong("wrong-intercept", Edit("c[0] - slope * t.mean()", "c[0]")),
            Wrong("swapped", Edit("np.array(lines)", "np.array(lines)[:, ::-1]")),
            Wrong("sum-not-mean", Edit("step *", "step * len(t) *")),
            Wrong("no-half", Edit("step *", "step * 2 *")),
            Wrong(
                "sample-deviation",
                [
                    Edit("s = (t - t.mean()) / t.std()", "s = (t - t.mean()) / t.std(ddof=1)"),
                    Edit("c[1] / t.std()", "c[1] / t.std(ddof=1)"),
                ],
            ),
            Wrong("wrong-value", Edit("t.mean()) / t.std()", "t.mean()) / (t.std() + 1e-12)")),
        ],
        delegating=[
            """
            from numpy import polyfit as solve

            def fit_line(t, y, step, iterations):
                return np.outer(1 - (1 - step) ** np.arange(iterations + 1), solve(t, y, 1)[::-1])
            """
        ],
        probe=probe_fit,
    ),
}
