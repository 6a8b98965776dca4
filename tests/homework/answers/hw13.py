"""Right and wrong answers to hw13."""

import numpy as np

from tests.homework.bank import Answers, Edit, Wrong


def probe_steps(steps_needed, rng):
    alpha, L = np.sort(10 ** rng.uniform(-1, 1, 2))
    drawn = steps_needed(alpha, L, rng.uniform(0.1, 2.3) / L, 10 ** rng.uniform(-8, 0))
    return drawn, steps_needed(4.0, 4.0, 0.25, 0.1), steps_needed(1.0, 2.0, 1.0, 0.1)


def probe_logistic(logistic, rng):
    N, n = rng.integers(1, 6, 2)
    X, y, counts = rng.normal(size=(N, n)), rng.choice([-1.0, 1], N), rng.integers(1, 5, N)
    return logistic(X, y, counts, rng.uniform(0, 2), rng.normal(size=n))


def probe_fit(fit, rng):
    """Return whether the point is near enough, and was found within the budget."""
    alpha, kappa, tol = 10 ** rng.uniform([-3, 0, -6], [3, 3.5, -1])
    curvatures, centre, calls = alpha * np.geomspace(1, kappa, 3), rng.normal(size=3), []
    x = fit(
        lambda x: calls.append(0) or curvatures * (x - centre),
        np.zeros(3),
        alpha,
        alpha * kappa,
        tol,
    )
    ratio = 5 * kappa * np.linalg.norm(curvatures * centre) / (alpha * tol)
    return np.linalg.norm(x - centre) <= tol and len(calls) <= 10 + 4 * kappa**0.5 * np.log(ratio)


def probe_elastic(elastic, rng):
    n = rng.integers(1, 6)
    return elastic(
        rng.normal(0, 2, n), rng.uniform(0.1, 2), rng.uniform(0, 2, n), rng.uniform(0, 3)
    )


def probe_accelerate(accelerate, rng):
    w0, step = rng.normal(size=rng.integers(1, 5)), rng.uniform(0.1, 0.9)
    return accelerate(np.tanh, lambda v, t: v / (1 + t), w0, step, rng.integers(0, 8))


def probe_finish(finish, rng):
    """Try every pattern of signs, and two exact ties."""
    X, y, weight = rng.normal(size=(5, 2)), rng.normal(size=5), rng.uniform(0.05, 0.5)
    drawn = [finish(X, y, weight, np.array(signs) - 1.0) for signs in np.ndindex(3, 3)]
    ties = [finish(np.eye(1), np.array([2.0]), 2.0, np.array([sign])) for sign in (0.0, 1.0)]
    return [np.full(2, 99.0) if w is None else w for w in drawn + ties]


ANSWERS = {
    "steps_needed": Answers(
        right=[
            """
            import math

            def steps_needed(alpha, L, step, tol):
                if step * L >= 2:
                    return math.inf
                gain = min(step * alpha, 2 - step * L)
                return 1 if gain == 1 else math.ceil(math.log(tol) / math.log1p(-gain))
            """,
            """
            def steps_needed(alpha, L, step, tol):
                rho = np.abs(1 - step * np.array([alpha, L])).max()
                return max(1, np.ceil(np.log2(tol) / np.log2(rho))) if rho < 1 else float("inf")
            """,
        ],
        wrong=[
            Wrong("too-few-steps", Edit(", abs(1 - step * L))", ", 0)")),
            Wrong("too-few-steps", Edit("np.ceil", "np.round")),
            Wrong("too-many-steps", Edit("int(np.ceil(", "1 + int(np.floor(")),
            Wrong("not-whole", Edit("int(np.ceil(", "float((")),
            Wrong("too-few-steps", Edit("return 1", "return 0")),
            Wrong("too-few-steps", Edit("np.log(tol)", "np.log(max(tol, 1e-16))")),
            Wrong("not-finite", Edit("rho >= 1", "rho >= 1 - 1e-9")),
            Wrong("misses-divergence", Edit("return np.inf", "return 10**12")),
            Wrong("too-few-steps", Edit("rho == 0", "rho < 1e-5")),
            Wrong("too-few-steps", Edit("rho == 0", "np.isclose(rho, 0)")),
            Wrong("not-finite", Edit("rho >= 1", "rho >= 1 - 1e-12")),
            Wrong(
                "too-many-steps", Edit("np.log(rho)", "(rho - 1 if rho > 0.999 else np.log(rho))")
            ),
        ],
        probe=probe_steps,
    ),
    "logistic": Answers(
        right=[
            """
            from scipy.special import expit, log_expit

            def logistic(X, y, counts, weight, w):
                Z = np.repeat(y[:, None] * X, counts, axis=0)
                L = np.linalg.eigvalsh(Z.T @ Z)[-1] / 4 / len(Z) + weight
                value = weight * sum(w**2) / 2 - log_expit(Z @ w).mean()
                return value, weight * w - expit(-Z @ w) @ Z / len(Z), L
            """,
            """
            def logistic(X, y, counts, weight, w):
                f, g, H = 0, 0, 0
                for x, label, c in zip(X, y, counts / sum(counts)):
                    m = label * x.dot(w)
                    f += c * (max(-m, 0) + np.log1p(np.exp(-abs(m))))
                    g = g - c * label * x / (1 + np.exp(m))
                    H = H + c * np.outer(x, x) / 4
                L = max(np.linalg.eigvals(H)) + weight
                return [f + weight * w.dot(w) / 2, list(g + weight * w), L]
            """,
        ],
        wrong=[
            Wrong("counts-ignored", Edit("counts / np.sum(counts)", "np.ones(len(y)) / len(y)")),
            Wrong("wrong-divisor", Edit("np.sum(counts)", "len(y)")),
            Wrong("penalty-doubled", Edit("weight / 2", "weight")),
            Wrong("no-penalty", Edit("L = weight + ", "L = ")),
            Wrong("labels-reversed", Edit("(0, -margins)", "(0, margins)")),
            Wrong("wrong-value", Edit("* X, 2)", "* X)")),
            Wrong("wrong-value", Edit("np.logaddexp(0, -margins)", "np.log(1 + np.exp(-margins))")),
            Wrong("not-finite", Edit("np.logaddexp(0, -margins)", "np.log1p(np.exp(-margins))")),
            Wrong("wrong-value", Edit("y * (X @ w)", "np.clip(y * (X @ w), -700, 700)")),
            Wrong("wrong-value", Edit("y * (X @ w)", "np.minimum(y * (X @ w), 220)")),
            Wrong(
                "wrong-value",
                Edit(
                    "np.logaddexp(0, -margins)",
                    "np.where(margins > 15, np.exp(-abs(margins)), np.logaddexp(0, -margins))",
                ),
            ),
            Wrong(
                "wrong-value",
                Edit("np.exp(-np.logaddexp(0, margins))", "1 - 1 / (1 + np.exp(-margins))"),
            ),
        ],
        delegating=[
            """
            from nolcourse.problems import LogisticRegression

            def logistic(X, y, counts, weight, w):
                p = LogisticRegression(np.repeat(X, counts, 0), np.repeat(y, counts), weight)
                return p.fun(w), p.jac(w), p.L
            """
        ],
        probe=probe_logistic,
    ),
    "fit": Answers(
        right=[
            """
            def fit(grad, x0, alpha, L, tol):
                m = (L**0.5 - alpha**0.5) / (L**0.5 + alpha**0.5)
                x, delta = x0, 0 * x0
                while np.linalg.norm(grad(x=x)) / alpha > tol:
                    delta = m * delta - grad(x + m * delta) / L
                    x += delta
                return list(x)
            """,
            """
            def fit(grad, x0, alpha, L, tol):
                root, far = np.sqrt(L / alpha), np.linalg.norm(grad(x0)) / alpha
                x = old = x0
                for _ in range(int(2 * root * np.log(max(1, 2 * far / tol))) + 1):
                    y = x + (root - 1) / (root + 1) * (x - old)
                    old, x = x, y - grad(y) / L
                return x
            """,
        ],
        wrong=[
            Wrong("too-far", Edit("alpha * tol", "tol")),
            Wrong("too-far", Edit("alpha * tol", "L * tol")),
            Wrong("too-far", Edit("alpha * tol", "max(alpha * tol, 1e-14)")),
            Wrong("over-budget", Edit("(root - 1) / (root + 1)", "0")),
            *(
                Wrong(
                    "too-far",
                    [
                        Edit("while True", f"for _ in range({cap})"),
                        Edit("x = new", "x = new\n    return x"),
                    ],
                )
                for cap in (500, 5000, 10_000)
            ),
            Wrong(
                "over-budget",
                """
                def fit(grad, x0, alpha, L, tol):
                    a, b, move = L**0.5 - alpha**0.5, L**0.5 + alpha**0.5, 0
                    while np.linalg.norm(g := grad(x0)) > alpha * tol:
                        move = (a / b) ** 2 * move - 4 / b**2 * g
                        x0 = x0 + move
                    return x0
                """,
            ),
        ],
        delegating=[
            """
            from scipy.optimize import root

            def fit(grad, x0, alpha, L, tol):
                return root(grad, x0).x
            """
        ],
        probe=probe_fit,
    ),
    "elastic": Answers(
        right=[
            """
            def elastic(v, t, weights, mu):
                return [
                    (x / t - w if x > t * w else x / t + w if x < -t * w else 0) / (mu + 1 / t)
                    for x, w in zip(v, weights)
                ]
            """,
            """
            def elastic(v, t, weights, mu):
                v /= 1 + t * mu
                edge = weights * t / (1 + t * mu)
                return v - v.clip(-edge, edge)
            """,
        ],
        wrong=[
            Wrong("not-stationary", Edit("t * weights", "weights")),
            Wrong("not-stationary", Edit("1 + t * mu", "1 + mu")),
            Wrong("not-stationary", Edit("np.sign(v) * ", "")),
            Wrong("missed-zero", Edit("weights, 0)", "weights, 1e-15)")),
            Wrong("false-zero", Edit("np.sign(v)", "np.sign(v) * (np.abs(v) > 1e-14)")),
            Wrong("not-stationary", Edit("t * mu", "t * min(mu, 1e6)")),
        ],
        delegating=[
            """
            from nolcourse.solvers import prox_l1

            def elastic(v, t, weights, mu):
                return [prox_l1(x, t * w)[0] / (1 + t * mu) for x, w in zip(v, weights)]
            """
        ],
        probe=probe_elastic,
    ),
    "accelerate": Answers(
        right=[
            """
            def accelerate(grad, prox, w0, step, iterations):
                rows = [w0, w0]
                for k in range(iterations):
                    q = ((2 * k + 1) * rows[-1] - (k - 1) * rows[-2]) / (k + 2)
                    rows.append(prox(t=step, v=q - step * grad(w=q)))
                return rows[1:]
            """,
            """
            def accelerate(grad, prox, w0, step, iterations):
                W, q = np.tile(w0, (iterations + 1, 1)), w0
                for k in range(1, iterations + 1):
                    W[k] = prox(list(q - step * grad(q)), step)
                    q = W[k] + (1 - 3 / (k + 2)) * (W[k] - W[k - 1])
                return W
            """,
        ],
        wrong=[
            Wrong("no-momentum", "accelerate = broken_accelerate"),
            Wrong("prox-without-step", Edit("(ahead), step)", "(ahead), 1)")),
            Wrong(
                "no-prox",
                Edit("prox(ahead - step * grad(ahead), step)", "ahead - step * grad(ahead)"),
            ),
            Wrong("wrong-value", Edit("grad(ahead)", "grad(w)")),
            Wrong("wrong-value", Edit("(k - 1) / (k + 2)", "k / (k + 3)")),
            Wrong("wrong-value", Edit("(k - 1) / (k + 2)", "min(0.99, (k - 1) / (k + 2))")),
            Wrong("wrong-value", Edit("* (w - previous)", "* (w - previous) * (w != 0)")),
            Wrong("wrong-value", Edit("previous = w0", "previous = prox(w0, step)")),
            Wrong("too-few-steps", Edit("range(iterations)", "range(min(iterations, 1000))")),
            Wrong(
                "too-few-steps",
                Edit("rows.append(w)", "rows.append(w)\n        if all(w == previous): break"),
            ),
            Wrong(
                "wrong-value",
                Edit(
                    "        previous = w\n",
                    "        if k and np.array_equal(w, previous):\n"
                    "            return rows + [w] * (iterations - k)\n"
                    "        previous = w\n",
                ),
            ),
        ],
        probe=probe_accelerate,
    ),
    "finish": Answers(
        right=[
            """
            def finish(X, y, weight, signs):
                S, w = np.flatnonzero(signs), 0 * signs
                if len(S):
                    P = np.linalg.pinv(X[:, S])
                    w[S] = P @ (y - len(y) * weight * P.T @ signs[S])
                for j, c in enumerate((y - X @ w) @ X / len(y)):
                    if w[j] * signs[j] <= 0 if signs[j] else abs(c) > weight:
                        return None
                return list(w)
            """,
            Edit("np.abs(c[~used]) <= weight", "np.abs(c) <= weight * (1 + 1e-10)"),
        ],
        wrong=[
            Wrong("accepts-wrong-signs", Edit("np.all(np.sign(w) == signs) and ", "")),
            Wrong("accepts-wrong-signs", Edit("np.abs(c[~used])", "c[~used]")),
            Wrong("accepts-wrong-signs", Edit("np.sign(w) == signs", "w * signs >= 0")),
            Wrong("accepts-wrong-signs", Edit("<= weight", "<= weight + 1e-12")),
            Wrong("accepts-wrong-signs", Edit("<= weight", "<= weight * 1.00001")),
            Wrong("refuses-right-signs", Edit("<= weight", "< weight")),
            Wrong("wrong-value", Edit("N * weight", "weight")),
        ],
        delegating=[
            """
            from nolcourse.problems import Lasso

            def finish(X, y, weight, signs):
                w = Lasso(X, y, weight).minimiser
                return w if np.all(np.sign(w) == signs) else None
            """
        ],
        probe=probe_finish,
    ),
}
