"""Right and wrong answers to hw12."""

import numpy as np

from tests.homework.bank import Answers, Edit, Wrong


def bowl(rng):
    n = rng.integers(1, 6)
    B = rng.normal(size=(n, n))
    return B @ B.T / n + 0.5 * np.eye(n), rng.normal(0, 2, n), rng.normal(size=n)


def probe_capped(answer, rng):
    caps = rng.uniform(0.1, 3, rng.integers(1, 7))
    y = rng.normal(0, 10 ** rng.uniform(-1, 4), len(caps))
    return np.round(answer(y, caps, caps.sum() * np.clip(rng.uniform(-0.2, 1.2), 0, 1)), 5)


def probe_descent(answer, rng):
    A, b, x0 = bowl(rng)
    options = rng.uniform(0.05, 0.3), 10 ** rng.uniform(-3, 0.5), rng.integers(0, 30)
    return answer(lambda x: A @ x + b, lambda y: np.clip(y, -1, 0.5), x0, *options)


def probe_certify(answer, rng):
    """Return the verdict on a random point, whose every defect is rare and clear."""
    m, found = rng.integers(1, 5), []
    for _ in range(10):
        C, size = rng.normal(size=(m, m + 1)), 10 ** rng.uniform(-3, 0)
        c = rng.choice([0, 1e-12, -1e-12, -size, size], m, p=[0.3, 0.2, 0.2, 0.25, 0.05])
        lam = rng.choice([1, 2, 0, -size], m) * (abs(c) < 1e-9)
        g = size * (rng.random() < 0.2) * rng.normal(size=m + 1) - lam @ C
        result = answer(g, c, C, rng.integers(0, m + 1))
        found.append([-9] * m if result is None else result)
    return found


def probe_multipliers(answer, rng):
    A, b, x0 = bowl(rng)
    m, weight = rng.integers(1, 4), rng.uniform(0.2, 1)
    C, d = rng.normal(0, 0.5, (m, len(b))), rng.normal(size=m)

    def argmin(gradient, x):
        for _ in range(8):
            g = gradient(x)
            H = np.array([gradient(x + 1e-4 * e) - g for e in np.eye(len(x))]) / 1e-4
            x = x - np.linalg.solve(H, g)
        return x

    problem = (lambda x: A @ x + b), (lambda x: (C @ x - d, C)), rng.integers(0, m + 1)
    return answer(argmin, *problem, x0, weight, rng.integers(0, 4))


def probe_walls(answer, rng):
    """Return whether the forces meet the three conditions, within the budget."""
    n, calls = rng.integers(3, 13), []
    inverse = np.linalg.inv((2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)) * (n + 1) ** 2)
    load = rng.normal(size=n)
    floor = rng.uniform(0.2, 0.6) * np.sin(rng.uniform(3, 8) * np.arange(1, n + 1) / (n + 1)) - 0.1
    ceiling = floor + rng.choice([0.2, 10])
    force = answer(lambda force: calls.append(0) or inverse @ (load + force), floor, ceiling)
    u = inverse @ (load + force)
    errors = [floor - u, u - ceiling, (u - floor) * (force > 1e-3), (ceiling - u) * (force < -1e-3)]
    return np.max(errors) <= 1e-4 and len(calls) <= 2000


ANSWERS = {
    "project_capped": Answers(
        right=[
            """
            def project_capped(y, caps, total):
                corners = np.sort(np.concatenate([y, y - caps]))[::-1]
                sums = [np.clip(y - t, 0, caps).sum() for t in corners]
                return list(np.clip(y - np.interp(total, sums, corners), 0, caps))
            """,
            """
            def project_capped(y, caps, total):
                lift, width = 0.0, 2e5
                while width > 1e-8:
                    x = np.minimum(np.maximum(y + lift, 0), caps)
                    lift += width if sum(x) < total else -width
                    width /= 2
                return x
            """,
        ],
        wrong=[
            Wrong(
                "wrong-total",
                "def project_capped(y, u, T): return np.clip(y - (y.sum() - T) / len(y), 0, u)",
            ),
            Wrong("out-of-bounds", Edit("0, caps)", "0, None)")),
            Wrong("not-nearest", "def project_capped(y, u, T): return u * T / u.sum()"),
            Wrong("wrong-total", Edit("np.min(y - caps), np.max(y)", "-100, 100")),
            Wrong("wrong-total", Edit("np.min(y - caps)", "np.min(y) - 100")),
            Wrong("wrong-total", Edit("return x", "return x.round(4)")),
            Wrong(
                "out-of-bounds", Edit("return x", "return y if np.isclose(sum(y), total) else x")
            ),
        ],
        delegating=[
            """
            from scipy.optimize import bisect

            def project_capped(y, caps, total):
                shift = bisect(lambda t: np.clip(y - t, 0, caps).sum() - total, -1e6, 1e6)
                return np.clip(y - shift, 0, caps)
            """
        ],
        probe=probe_capped,
    ),
    "projected_descent": Answers(
        right=[
            """
            def projected_descent(grad, P, x0, eta, tol, max_iter):
                rows = [P(list(x0))]
                while len(rows) <= max_iter:
                    x = rows[-1]
                    if sum((P(x - grad(x)) - x) ** 2) <= tol * tol:
                        break
                    rows.append(P(-eta * grad(x) + x))
                return [list(row) for row in rows]
            """,
            Edit("project(x - step * g)", "x + (project(x - g * step) - x)"),
        ],
        wrong=[
            Wrong("infeasible-start", "projected_descent = broken_descent"),
            Wrong(
                "hidden-iterate",
                [
                    Edit("x = project(x0)", "x = y = project(x0)"),
                    Edit("project(x - step * g)", "project(y := y - step * g)"),
                ],
            ),
            Wrong("too-many-steps", Edit("x - project(x - g)", "g")),
            Wrong("stops-on-move", Edit("project(x - g)", "project(x - step * g)")),
            Wrong("tie-missed", Edit("<= tol", "< tol")),
            Wrong("too-few-steps", Edit("project(x - g))", "project(x - g), np.inf)")),
            Wrong("too-few-steps", Edit("<= tol", "<= max(tol, 1e-6)")),
            Wrong("too-many-steps", Edit("project(x - g))", "project(x - step * g)) / step")),
            Wrong("wrong-value", Edit("step * g", "min(step, 1) * g")),
            Wrong("wrong-value", Edit("g = grad(x)", "g = grad(x).clip(-1e3, 1e3)")),
            Wrong("too-few-steps", Edit("<= tol", "<= tol + 1e-15")),
            Wrong("too-few-steps", Edit("range(max_iter)", "range(min(max_iter, 100))")),
        ],
        delegating=[
            """
            from nolcourse.solvers import projected_gradient as run

            def projected_descent(grad, project, x0, step, tol, max_iter):
                options = dict(project=project, step=step, tol=tol, max_iter=max_iter)
                return run(lambda x: 0.0, x0, grad, **options).history.x
            """
        ],
        probe=probe_descent,
    ),
    "forecast": Answers(
        right=[
            """
            def forecast(A, b, a, d, tol):
                n = len(b)
                bordered = np.block([[A, a[:, None]], [a, 0]])
                force = np.linalg.solve(bordered, np.append(-b, d + tol))[n]
                rho = force / tol if force > 0 else 0
                values = np.linalg.eigvalsh(A + rho * a[:, None] * a)
                return [rho, values[-1] / values[0]]
            """,
            """
            def forecast(A, b, a, d, tol):
                def enough(rho):
                    x = np.linalg.inv(A + rho * np.outer(a, a)) @ (rho * d * a - b)
                    return a @ x - d <= tol

                low, high = 0, 1
                while not enough(high):
                    high *= 2
                for _ in range(70):
                    rho = (low + high) / 2
                    low, high = (low, rho) if enough(rho) else (rho, high)
                return np.array([rho, np.linalg.cond(A + rho * np.outer(a, a))])
            """,
        ],
        wrong=[
            Wrong("needless-fine", Edit("max(free / tol - 1, 0)", "(free / tol - 1)")),
            Wrong("first-order", Edit("free / tol - 1", "free / tol")),
            Wrong("no-half", Edit("- 1, 0) /", "- 1, 0) / 2 /")),
            Wrong("fine-forgotten", Edit(" + weight * np.outer(a, a)", "")),
            Wrong("wrong-value", Edit("np.outer(a, a)", "(a @ a.T)")),
            Wrong("wrong-value", Edit("return weight,", "return min(weight, 1e9),")),
            Wrong("wrong-value", Edit("return weight,", "return round(weight, 8),")),
            Wrong("wrong-value", Edit("free / tol", "free / (tol + 1e-10)")),
            Wrong("wrong-value", Edit("return weight,", "return min(weight, 1e16),")),
            Wrong(
                "wrong-value",
                Edit(
                    "np.linalg.cond(A + weight * np.outer(a, a))",
                    "min(1e8, np.linalg.cond(A + weight * np.outer(a, a)))",
                ),
            ),
        ],
        probe=lambda answer, rng: answer(*bowl(rng), rng.normal(), 10 ** rng.uniform(-3, 0)),
    ),
    "certify": Answers(
        right=[
            """
            def certify(g, c, C, equalities):
                rows = [i for i in range(len(c)) if abs(c[i]) < 1e-8]
                if max(c) > 1e-8 or rows[:equalities] != list(range(equalities)):
                    return
                lam = [0] * len(c)
                if rows:
                    B = C[rows]
                    for i, value in zip(rows, np.linalg.solve(B @ B.T, -B @ g)):
                        lam[i] = 0 if abs(value) < 1e-8 else value
                if max(abs(g + lam @ C)) < 1e-8 and all(t >= 0 for t in lam[equalities:]):
                    return lam
            """,
            """
            def certify(g, c, C, equalities):
                free = np.arange(len(c)) < equalities
                lam = -g @ np.linalg.pinv(C * (c > -1e-6)[:, None], 1e-10)
                errors = [*np.where(free, abs(c), c), *abs(g + lam @ C), *-lam[~free]]
                return lam if max(errors) < 1e-8 else None
            """,
        ],
        wrong=[
            Wrong("infeasible", Edit("np.any(c > zero) or ", "")),
            Wrong("off-equality", Edit(" or np.any(c[:equalities] < -zero)", "")),
            Wrong("unbalanced", Edit("np.linalg.norm(g + C.T @ multipliers) > zero or ", "")),
            Wrong("pulling", Edit(" or np.any(multipliers[equalities:] < -zero)", "")),
            Wrong("refused", Edit("multipliers[equalities:]", "multipliers")),
            Wrong("refused", Edit("np.abs(c) <= zero", "c == 0")),
            Wrong("active-only", Edit("return multipliers", "return multipliers[active]")),
            Wrong("refused", Edit("zero = 1e-8", "zero = 1e-9")),
            Wrong("infeasible", Edit("c > zero", "c > 5e-4")),
            Wrong("distant", Edit("np.abs(c) <= zero", "np.abs(c) <= 5e-4")),
            Wrong(
                "unbalanced",
                Edit("multipliers) > zero", "multipliers) > zero + 1e-5 * max(abs(g))"),
            ),
            Wrong("wrong-value", Edit("return multipliers", "return multipliers.round(6)")),
        ],
        probe=probe_certify,
    ),
    "multiplier_method": Answers(
        right=[
            """
            def multiplier_method(argmin, grad, constraints, equalities, x0, rho, rounds):
                m = len(constraints(x0)[1])
                rows, free = np.zeros((rounds + 1, m)), np.arange(m) < equalities
                for k in range(rounds):
                    def shifted(x):
                        c = constraints(x)[0]
                        return np.where(free, c, np.maximum(c, -rows[k] / rho))

                    def slope(x):
                        return list(grad(x) + (rows[k] + rho * shifted(x)) @ constraints(x)[1])

                    rows[k + 1] = rows[k] + rho * shifted(argmin(slope, x0))
                return rows.tolist()
            """,
            Edit("argmin(gradient, x)", "argmin(gradient, [0] * len(x))"),
        ],
        wrong=[
            Wrong("not-augmented", Edit("C.T @ updated(c)", "C.T @ rows[-1]")),
            Wrong(
                "negative-multiplier", Edit("np.maximum(new[equalities:], 0)", "new[equalities:]")
            ),
            Wrong("clipped-equality", Edit("return new", "return np.maximum(new, 0)")),
            Wrong("wrong-value", Edit("rows[-1] + weight * c", "weight * c")),
            Wrong("wrong-value", Edit("weight * c", "min(weight, 100) * c")),
            Wrong("wrong-value", Edit("(new[equalities:], 0)", "(new, rows[-1])[equalities:]")),
            Wrong(
                "too-few-steps",
                Edit(
                    "(x)[0]))\n    return",
                    "(x)[0]))\n        if np.allclose(*rows[-2:]):\n            break\n    return",
                ),
            ),
            Wrong("wrong-value", Edit("return new", "return new.clip(-1e3, 1e3)")),
            Wrong("wrong-value", Edit("np.array(rows)", "np.round(rows, 6)")),
        ],
        delegating=[
            [
                Edit("    x = x0\n", "    from scipy.optimize import fsolve\n\n    x = x0\n"),
                Edit("argmin(gradient, x)", "fsolve(gradient, x)"),
            ]
        ],
        probe=probe_multipliers,
    ),
    "wall_forces": Answers(
        right=[
            """
            def wall_forces(shape, floor, ceiling):
                force, step = 0 * floor, 15
                for _ in range(2000):
                    z = shape(force) - force / step
                    force, old = step * (np.clip(z, floor, ceiling) - z), force
                    if abs(force - old).max() < 1e-5:
                        break
                return list(force)
            """,
            """
            def wall_forces(shape, floor, ceiling):
                # One experiment gives the load, and projected gradient descent does the rest.
                n = len(floor)
                A = (n + 1) ** 2 * (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1))
                load, u = A @ shape(np.zeros(n)), floor
                for _ in range(600):
                    u = np.clip(u - (A @ u - load) / 2 / (n + 1) ** 2, floor, ceiling)
                return A @ u - load
            """,
        ],
        wrong=[
            Wrong("through-wall", Edit("0.9 * alpha", "0.1")),
            Wrong("through-wall", Edit("step * (u - ceiling)", "0")),
            Wrong("through-wall", Edit("(u - ceiling)", "(ceiling - u) / 100")),
            Wrong(
                "force-at-a-distance",
                Edit("np.maximum(up + step * (floor - u), 0)", "up + step * (floor - u)"),
            ),
            Wrong("through-wall", Edit("0.9 * alpha", "1.8 * alpha")),
            Wrong("blown-up", Edit("0.9 * alpha", "100 * alpha")),
            Wrong("over-budget", Edit("1000", "2100")),
            Wrong("through-wall", Edit("return up - down", "return np.clip(up - down, -100, 100)")),
        ],
        probe=probe_walls,
    ),
}
