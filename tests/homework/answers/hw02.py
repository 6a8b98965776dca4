"""Right and wrong answers to hw02."""

import numpy as np

from tests.homework.bank import Answers, Edit, Wrong


def symmetric(rng):
    B = rng.normal(size=(rng.integers(1, 5),) * 2)
    return B + B.T + rng.choice([-2, 0, 3]) * np.eye(len(B))


def probe_speed(speed, rng):
    step = rng.choice([0.25, 0.5, 2])
    later = [*[0] * rng.integers(0, 4), *rng.normal(size=2)]
    return speed(np.array([rng.choice([0.25, 1, 1, 1.5]) / step, *later]), step)


def probe_way_down(way_down, rng):
    """Return the length of the direction, and whether it has the property asked of it."""
    H, tol = symmetric(rng), rng.uniform(0.1, 2)
    g = rng.normal(size=len(H)) * rng.choice([0, 1])
    d = way_down(g, H, tol)
    return len(d), np.linalg.norm(d), g @ d < 0 if np.linalg.norm(g) > tol else d @ H @ d < 0


def probe_prices(best_prices, rng):
    S = symmetric(rng)
    a, c = rng.normal(size=(2, len(S)))
    return best_prices(a, S + rng.normal(size=S.shape), c)


def probe_points(critical_points, rng):
    points, kinds = critical_points(symmetric(rng))
    return sorted(zip(np.round(points, 6).tolist(), kinds, strict=True))


def probe_limit(limit, rng):
    """Return whether the answer is close enough, and within the budget."""
    goal, rate, calls = rng.normal(), rng.choice([0.0013, 0.02, 0.5, 1.5]), []
    tol = 10 ** rng.uniform(-7, -2)

    def update(x):
        calls.append(x)
        return x - rate * (x - goal + 0.2 * np.sin(x - goal))

    x = limit(update, goal + rng.choice([0, 2 * tol, 5]) * rng.uniform(-1, 1), tol)
    return abs(x - goal) <= 1.1 * tol, len(calls) <= 30


JUMP = "x = x + (y - x) / (1 - factor)"

ANSWERS = {
    "local_orders": Answers(
        right=[
            """
            def local_orders(errors):
                logs = np.log10(errors)
                fits = [np.polyfit(logs[k : k + 2], logs[k + 1 : k + 3], 1)
                        for k in range(len(logs) - 2)]
                return [p for p, _ in fits], [10**c for _, c in fits]
            """,
            """
            def local_orders(e):
                p = np.log(e[2:] / e[1:-1]) / np.log(e[1:-1] / e[:-2])
                return np.array([p, e[2:] * e[1:-1] ** -p])
            """,
        ],
        wrong=[
            Wrong("constant-ignored", Edit("np.diff(np.log(errors))", "np.log(errors[1:])")),
            Wrong("upside-down", Edit("gains[1:] / gains[:-1]", "gains[:-1] / gains[1:]")),
            Wrong("plain-ratio", Edit(" ** p", "")),
            Wrong(
                "logarithm",
                Edit("errors[1:-1] / errors[:-2] ** p", "np.log(errors[1:-1] / errors[:-2] ** p)"),
            ),
            Wrong("not-finite", Edit("np.log(errors)", "np.log(errors + 1e-30)")),
            Wrong("wrong-value", Edit("/ gains[:-1]", "/ (gains[:-1] - 1e-10)")),
            Wrong(
                "wrong-value",
                Edit("gains[1:] / gains[:-1]", "np.clip(gains[1:] / gains[:-1], 0, 10)"),
            ),
        ],
        delegating=[
            """
            from nolcourse.analysis import measured_order as fit

            def local_orders(e):
                p = np.array([fit(e[k : k + 3], 0) for k in range(len(e) - 2)])
                return p, e[1:-1] / e[:-2] ** p
            """
        ],
        probe=lambda answer, rng: answer(np.cumprod(rng.uniform(0.1, 0.6, rng.integers(3, 8)))),
    ),
    "speed": Answers(
        right=[
            """
            def speed(derivatives, step):
                if step * derivatives[0] != 1:
                    return [1, abs(1 - step * derivatives[0])]
                p, scale = 2, step / 2
                while derivatives[p - 1] == 0:
                    p += 1
                    scale /= p
                return [p, scale * abs(derivatives[p - 1])]
            """,
            """
            def speed(derivatives, step):
                series = step * derivatives / np.cumprod(np.arange(1, len(derivatives) + 1))
                sizes = abs(series - np.eye(len(series))[0])
                return np.array([np.argmax(sizes > 0) + 1, sizes[sizes > 0][0]])
            """,
        ],
        wrong=[
            Wrong("signed", Edit("abs(terms[first])", "terms[first]")),
            Wrong("order-too-low", Edit("np.flatnonzero(terms)[0]", "0")),
            Wrong("order-too-low", Edit("np.flatnonzero(terms)[0]", "int(terms[0] == 0)")),
            Wrong("factorial", Edit(" / factorial(j + 1)", "")),
            Wrong(
                "order-too-high",
                Edit("np.flatnonzero(terms)", "np.flatnonzero(np.abs(terms) > 1e-12)"),
            ),
            Wrong("crashed", Edit("enumerate(derivatives)", "enumerate(derivatives[:8])")),
        ],
        probe=probe_speed,
    ),
    "way_down": Answers(
        right=[
            """
            def way_down(g, H, tol):
                if g @ g > tol**2:
                    i = np.argmax(abs(g))
                    return -np.sign(g[i]) * np.eye(len(g))[i]
                values, vectors = np.linalg.eig(H)
                return [0] * len(g) if min(values) >= -tol else vectors.T[np.argmin(values)]
            """,
            Edit("vectors[:, 0]", "list(-vectors.T[0])"),
        ],
        wrong=[
            Wrong("missed-slope", "way_down = broken_way_down"),
            Wrong("missed-slope", Edit("np.linalg.norm(g) >", "np.max(abs(g)) >")),
            Wrong("curves-up", Edit("vectors[:, 0]", "vectors[0]")),
            Wrong("false-alarm", Edit("< -tol", "< tol")),
            Wrong("false-alarm", Edit("< -tol", "< 0")),
            Wrong("uphill", Edit("-g /", "g /")),
            Wrong("not-unit", Edit("-g / np.linalg.norm(g)", "-g")),
            Wrong("missed-curvature", Edit("curvatures[0]", "np.diag(H).min()")),
            Wrong("false-alarm", Edit("> tol", ">= tol")),
            Wrong("false-alarm", Edit("< -tol", "<= -tol")),
            Wrong("not-unit", Edit("/ np.linalg.norm(g)", "/ (np.linalg.norm(g) + 1e-15)")),
            Wrong("missed-curvature", Edit("< -tol", "< -tol * max(1, curvatures[-1])")),
        ],
        probe=probe_way_down,
    ),
    "best_prices": Answers(
        right=[
            """
            def best_prices(a, B, c):
                H = -B - B.T
                margin = -np.linalg.inv(H) @ (a - B @ c)
                return list(c + margin), all(np.linalg.eigvals(H) < 0)
            """,
            """
            def best_prices(a, B, c):
                S = (B + B.T) / 2
                minors = [np.linalg.det(S[:k, :k]) for k in range(1, len(a) + 1)]
                return np.linalg.solve(S, (a + c @ B) / 2), min(minors) > 0
            """,
        ],
        wrong=[
            Wrong("assumed-symmetric", Edit("B.T @ c", "B @ c")),
            Wrong("assumed-symmetric", [Edit("B.T @ c", "B @ c"), Edit("B + B.T", "2 * B")]),
            Wrong("not-critical", Edit("a + B.T @ c", "a")),
            Wrong("false-maximiser", Edit("eigvalsh(S)[0]", "eigvals(B).real.min()")),
            Wrong("false-maximiser", Edit("np.linalg.eigvalsh(S)[0]", "np.diag(B).min()")),
            Wrong("missed-maximiser", Edit("> 0", "< 0")),
            Wrong(
                "not-critical",
                Edit("np.linalg.solve(S, a + B.T @ c)", "np.linalg.solve(S, a + B.T @ c).round(8)"),
            ),
            Wrong("not-critical", Edit("B.T @ c)", "B.T @ c).clip(0)")),
            Wrong("missed-maximiser", Edit("> 0", "> 1e-12")),
            Wrong(
                "false-maximiser",
                Edit("np.linalg.eigvalsh(S)[0]", "min(np.linalg.det(S), *np.diag(S))"),
            ),
        ],
        delegating=[
            """
            from nolcourse.analysis import critical_point_kind as kind

            def best_prices(a, B, c):
                return np.linalg.solve(B + B.T, a + c @ B), kind(-B) == "maximiser"
            """
        ],
        probe=probe_prices,
    ),
    "critical_points": Answers(
        right=[
            """
            def critical_points(A):
                values, vectors = np.linalg.eig(A)
                found = [
                    (s * value**0.5 * v, "Minimiser" if value == max(values) else "Saddle")
                    for s in (-1, 1)
                    for value, v in zip(values, vectors.T)
                    if value > 0
                ]
                origin = "maximiser" if min(values) > 0 else "saddle" if found else "minimiser"
                return tuple(zip(*found, (0 * A[0], origin)))
            """,
            Edit("np.array(points), kinds", "points[::-1], np.array(kinds[::-1])"),
            Edit("np.array(points), kinds", 'points, [k.replace("ise", "ize") for k in kinds]'),
        ],
        wrong=[
            Wrong("points-missing", Edit(", -np.sqrt(value) * vector", "")),
            Wrong("points-missing", Edit("[np.zeros(len(A))], []", "[], []")),
            Wrong("not-critical", Edit("[np.sqrt(value) * vector", "[vector")),
            Wrong("not-critical", Edit("vectors.T", "vectors")),
            Wrong("not-finite", Edit("value > 0", "value != 0")),
            Wrong("repeated", Edit("-np.sqrt", "np.sqrt")),
            Wrong("wrong-kind", Edit("x @ x * np.eye", "3 * x @ x * np.eye")),
            Wrong("wrong-kind", Edit('else "maximiser"', 'else "saddle"')),
            Wrong("points-missing", Edit("value > 0", "value > 1e-12")),
            Wrong("wrong-kind", Edit("- A) > 0", "- A) > -1e-9")),
        ],
        probe=probe_points,
    ),
    "limit": Answers(
        right=[
            """
            def limit(update, x0, tol):
                x, y = x0, x0 + 1
                rx, ry = update(x) - x, update(y) - y
                while abs(y - x) > tol / 2 and ry != rx:
                    x, rx, y = y, ry, y - ry * (y - x) / (ry - rx)
                    ry = update(y) - y
                return y
            """,
            """
            def limit(update, x0, tol):
                while True:
                    x1 = update(x0)
                    x2 = update(x1)
                    if x2 - x1 == x1 - x0:
                        return x2
                    jump = (x1 - x0) ** 2 / (x2 - 2 * x1 + x0)
                    x0 -= jump
                    if abs(jump) < tol:
                        return x0
            """,
        ],
        wrong=[
            Wrong("stopped-early", Edit("(1 - 0.999) * tol", "tol")),
            Wrong("still-moving", Edit(JUMP, "return x + (y - x) / (1 - factor)")),
            # Plain iteration earns the first budget's points, and not the second's.
            Wrong("over-budget", Edit(JUMP, "x = y")),
            Wrong("over-budget", Edit("(1 - factor)", "(1 - abs(factor))")),
            Wrong("stopped-early", Edit("0.999", "0.998")),
            Wrong("stopped-early", Edit("* tol", "* tol * max(1, abs(x))")),
        ],
        delegating=[
            """
            from scipy.optimize import fixed_point as settle

            def limit(update, x0, tol):
                return settle(update, x0, xtol=tol)
            """
        ],
        probe=probe_limit,
    ),
}
