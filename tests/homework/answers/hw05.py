"""Right and wrong answers to hw05."""

import numpy as np

from tests.homework.bank import Answers, Edit, Wrong


def system(rng, m, n):
    """Return a smooth map from n to m variables, its Jacobian and a start."""
    A, b = 2 * np.eye(m, n) + rng.uniform(-0.4, 0.4, (m, n)), rng.normal(size=m)
    return (
        lambda x: A @ x + np.sin(A @ x) / 3 - b,
        lambda x: np.diag(1 + np.cos(A @ x) / 3) @ A,
        rng.normal(size=n),
    )


def probe_shift(shifted_direction, rng):
    n = rng.integers(1, 5)
    B = rng.normal(size=(n, n))
    H = B + B.T + rng.uniform(-2, 6) * np.eye(n)
    return shifted_direction(H, rng.normal(size=n), rng.uniform(0.1, 2))


def probe_safe(safe_newton, rng):
    n = rng.integers(1, 4)
    B = rng.normal(size=(n, n))
    A = B + B.T
    functions = (
        lambda x: x @ A @ x / 2 + np.sum(x**4) / 4,
        lambda x: A @ x + x**3,
        lambda x: A + np.diag(3 * x**2),
    )
    return [safe_newton(*functions, rng.normal(size=n), rng.integers(0, 3)) for _ in range(8)]


def probe_locate(locate, rng):
    """Return the fix, to the accuracy that the task asks for."""
    m = rng.integers(6, 10)
    directions = rng.normal(size=(m, 3)) / 2 + [0, 0, 1]
    satellites = 26560 * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    fix = np.append(rng.normal([0, 0, 6371], 50), rng.uniform(-300, 300))
    ranges = np.linalg.norm(satellites - fix[:3], axis=1) + fix[3] + rng.normal(0, 0.02, m)
    return np.round((locate(satellites, ranges) - fix) / 1e-4)


ANSWERS = {
    "newton": Answers(
        right=[
            """
            def newton(F, J, x0, iterations):
                rows = [x0.tolist()]
                for _ in range(iterations):
                    x0 -= np.linalg.inv(J(x0)).dot(F(x0))
                    rows.append(x0.tolist())
                return rows
            """,
            """
            from scipy.linalg import lu_factor, lu_solve

            def newton(F, J, x0, iterations):
                rows = np.tile(x0, (iterations + 1, 1))
                for k, x in enumerate(rows[:-1]):
                    rows[k + 1] = lu_solve(lu_factor(J(x)), J(x) @ x - F(x))
                return rows
            """,
        ],
        wrong=[
            Wrong("wrong-sign", Edit("x - np", "x + np")),
            Wrong("transposed", Edit("J(x)", "J(x).T")),
            Wrong("stale-jacobian", Edit("J(x)", "J(x0)")),
            Wrong("same-array", Edit("x = x -", "x -=")),
            Wrong("wrong-value", Edit("J(x), F", "J(x) + 1e-14 * np.eye(len(x)), F")),
            Wrong(
                "too-few-steps",
                Edit(
                    "path.append(x)",
                    "path.append(x)\n        if np.linalg.norm(F(x)) < 1e-15:\n            break",
                ),
            ),
            Wrong("wrong-value", Edit("J(x), F(x))", "J(x), F(x)).clip(-1e6, 1e6)")),
        ],
        delegating=[
            """
            from nolcourse.solvers import newton_system as run

            def newton(F, J, x0, iterations):
                return run(F, x0, J, tol=0, max_iter=iterations).history.x
            """
        ],
        probe=lambda newton, rng: newton(*system(rng, *[rng.integers(1, 5)] * 2), rng.integers(4)),
    ),
    "power_forecast": Answers(
        right=[
            "def power_forecast(p):\n    return 1 - 1 / (p - 1), p > 1.5",
            "def power_forecast(p):\n    return np.array([(2 - p) / (1 - p), 2 * p > 3])",
        ],
        wrong=[
            Wrong("root-of-f", Edit("(p - 2) / (p - 1)", "(p - 1) / p")),
            Wrong("wrong-sign", Edit("return factor", "return abs(factor)")),
            Wrong("step-not-iterate", Edit("(p - 2)", "-1")),
            Wrong("wrong-verdict", Edit("abs(factor)", "factor")),
            Wrong("wrong-verdict", Edit("abs(factor) < 1", "p >= 2")),
            Wrong("wrong-verdict", Edit("< 1", "<= 1")),
            Wrong("wrong-verdict", Edit("< 1", "< 1 - 1e-12")),
            Wrong("wrong-value", Edit("return factor", "return round(factor, 6)")),
        ],
        probe=lambda forecast, rng: forecast(round(1 + 10 ** rng.uniform(-1, 0.5), 1)),
    ),
    "shifted_direction": Answers(
        right=[
            """
            def shifted_direction(H, g, delta):
                values, U = np.linalg.eigh(H)
                sigma = np.clip(delta - values[0], 0, None)
                return [sigma, list(U @ (-g @ U / (values + sigma)))]
            """,
            """
            def shifted_direction(H, g, delta):
                least = min(np.linalg.eigvals(H).real)
                sigma = delta - least if least < delta else 0
                H[np.diag_indices_from(H)] += sigma
                return sigma, np.linalg.inv(H) @ -g
            """,
        ],
        wrong=[
            Wrong("negative-shift", Edit("max(0, delta", "(delta")),
            Wrong("shift-too-small", Edit("np.linalg.eigvalsh(H)", "np.diag(H)")),
            Wrong(
                "shift-too-large",
                Edit("- np.linalg.eigvalsh(H).min()", "+ abs(np.linalg.eigvalsh(H).min())"),
            ),
            Wrong("shifts-every-entry", Edit(" * np.eye(len(g))", "")),
            Wrong("shift-unused", Edit(" + sigma * np.eye(len(g))", "")),
            Wrong("wrong-sign", Edit("-np.linalg.solve", "np.linalg.solve")),
            Wrong("shift-too-large", Edit("max(0, delta", "max(1e-12, delta")),
            Wrong(
                "shift-too-small",
                Edit("sigma = max(0,", "sigma = (np.linalg.eigvalsh(H).min() <= 0) * max(0,"),
            ),
        ],
        probe=probe_shift,
    ),
    "safe_newton": Answers(
        right=[
            """
            from scipy.linalg import cho_factor, cho_solve

            def safe_newton(f, grad, hess, x0, iterations):
                rows = [x0]
                while len(rows) <= iterations:
                    x = rows[-1]
                    for sigma in [0] + [2**k for k in range(60)]:
                        try:
                            d = cho_solve(cho_factor(hess(x) + sigma * np.eye(x.size)), -grad(x))
                            break
                        except np.linalg.LinAlgError:
                            pass
                    while f(x) - f(x + d) < -0.25 * d.dot(grad(x)):
                        d /= 2
                    rows.append(x + d)
                return rows
            """,
            Edit(
                "np.linalg.eigvalsh(H).min() + sigma <= 0",
                "any(np.linalg.det(H[:k, :k] + sigma * np.eye(k)) <= 0 for k in range(len(x) + 1))",
            ),
        ],
        wrong=[
            Wrong("step-too-short", "safe_newton = broken_newton"),
            Wrong(
                "wrong-shift",
                Edit(
                    "np.linalg.eigvalsh(H).min() + sigma",
                    "np.linalg.det(H + sigma * np.eye(len(x)))",
                ),
            ),
            Wrong("wrong-value", Edit("sigma * np.eye(len(x))", "sigma")),
            Wrong("step-too-long", Edit("f(x + t * d) > f(x) + t * (g @ d) / 4", "False")),
            Wrong("wrong-value", Edit("d) > f(x)", "d) >= f(x)")),
            Wrong("wrong-value", Edit("<= 0", "<= 1e-12")),
            Wrong("crashed", Edit("<= 0", "< 0")),
            Wrong("wrong-value", Edit("while f(", "while t > 1e-16 and f(")),
            Wrong("wrong-shift", Edit("2 * sigma", "sigma + 1 if sigma < 9 else 2 * sigma")),
        ],
        delegating=[
            """
            import nolcourse as course

            def safe_newton(f, grad, hess, x0, iterations):
                return course.minimize(f, x0, "newton", grad, hess, max_iter=iterations).history.x
            """
        ],
        probe=probe_safe,
    ),
    "gauss_newton": Answers(
        right=[
            """
            def gauss_newton(r, J, x, iterations):
                rows = [list(x)]
                for _ in range(iterations):
                    x += np.linalg.pinv(J(x)) @ -r(x)
                    rows.append(list(x))
                return rows
            """,
            """
            def gauss_newton(residual, jacobian, x0, iterations):
                if iterations == 0:
                    return np.array([x0])
                J = jacobian(x0)
                d = np.linalg.pinv(J.T @ J, 1e-12) @ J.T @ residual(x0)
                return np.vstack([x0, gauss_newton(residual, jacobian, x0 - d, iterations - 1)])
            """,
        ],
        wrong=[
            Wrong("wrong-sign", Edit("x - np", "x + np")),
            Wrong("stale-jacobian", Edit("jacobian(x)", "jacobian(x0)")),
            Wrong(
                "gradient-step",
                Edit("np.linalg.lstsq(jacobian(x), residual(x))[0]", "residual(x) @ jacobian(x)"),
            ),
            Wrong(
                "crashed",
                Edit(
                    "lstsq(jacobian(x), residual(x))[0]",
                    "solve(jacobian(x).T @ jacobian(x), residual(x) @ jacobian(x))",
                ),
            ),
            Wrong(
                "not-shortest",
                Edit(
                    "x - np.linalg.lstsq(jacobian(x), residual(x))",
                    "np.linalg.lstsq(jacobian(x), jacobian(x) @ x - residual(x))",
                ),
            ),
            Wrong("wrong-value", Edit("residual(x))", "residual(x), 1e-5)")),
            Wrong(
                "too-few-steps",
                Edit(
                    "path.append(x)",
                    "path.append(x)\n        if abs(residual(x)).max() < 1e-15:\n            break",
                ),
            ),
        ],
        probe=lambda answer, rng: answer(*system(rng, *rng.integers(1, 5, 2)), rng.integers(4)),
    ),
    "locate": Answers(
        right=[
            """
            def locate(satellites, ranges):
                def r(x):
                    return np.sqrt(((satellites - x[:3]) ** 2).sum(axis=1)) + x[3] - ranges

                x, d = np.zeros(4), np.ones(4)
                while np.linalg.norm(d) > 1e-6:
                    J = np.array([r(x + e) - r(x - e) for e in np.eye(4)]).T / 2
                    d = np.linalg.solve(J.T @ J, -J.T @ r(x))
                    x += d
                return tuple(x)
            """,
            """
            def locate(satellites, ranges):
                p = np.zeros(3)
                for _ in range(8):
                    distance = np.array([np.linalg.norm(p - s) for s in satellites])
                    u, gap = (p - satellites) / distance[:, None], ranges - distance
                    p = p + np.linalg.pinv(u - u.mean(axis=0), 1e-9) @ (gap - gap.mean())
                return [*p, gap.mean()]
            """,
        ],
        wrong=[
            Wrong("clock-ignored", Edit("np.ones", "np.zeros")),
            Wrong("clock-sign", [Edit("np.ones", "-np.ones"), Edit("+ x[3]", "- x[3]")]),
            Wrong("near-miss", Edit("range(10)", "range(2)")),
            Wrong(
                "satellites-ignored",
                Edit(
                    "x = np.zeros(4)",
                    "x, satellites, ranges = np.zeros(4), satellites[:4], ranges[:4]",
                ),
            ),
            Wrong("near-miss", Edit("return x", "return x.round(3)")),
            Wrong(
                "near-miss",
                Edit("return x", "return [*6371 * x[:3] / np.linalg.norm(x[:3]), x[3]]"),
            ),
        ],
        delegating=[
            """
            from scipy import optimize as o

            def locate(s, ranges):
                def r(x):
                    return np.linalg.norm(s - x[:3], axis=1) + x[3] - ranges

                return o.leastsq(r, np.ones(4))[0]
            """
        ],
        probe=probe_locate,
    ),
}
