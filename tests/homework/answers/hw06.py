"""Right and wrong answers to hw06."""

import numpy as np

from tests.homework.bank import Answers, Edit, Wrong


def bowl(rng):
    n = rng.integers(1, 7)
    B = rng.normal(size=(n, n))
    return B @ B.T / n + 0.5 * np.eye(n), rng.normal(size=n), rng.normal(size=n)


def landscape(rng):
    """Return a gradient, a search that may overshoot, and a start."""
    A, b, x0 = bowl(rng)
    depth, reach = rng.choice([0, 2]), rng.uniform(0.3, 1.9)

    def grad(x):
        return A @ x + b - depth * np.sin(x)

    return grad, lambda x, d: reach * abs(grad(x) @ d) / (d @ A @ d + depth * d @ d), x0


def probe_conjugate(conjugate, rng):
    A = bowl(rng)[0]
    return conjugate(A, rng.normal(size=(rng.integers(1, len(A) + 1), len(A))))


def probe_gradients(conjugate_gradients, rng):
    A, b, x0 = bowl(rng)
    calls, tol = [], 10 ** rng.uniform(-4, 1)
    path = conjugate_gradients(lambda x: calls.append(x) or A @ x + b, x0, tol, rng.integers(0, 8))
    return path, len(calls) <= len(path) + 1


def probe_steps(steps_needed, rng):
    b, x0 = rng.integers(-2, 3, (2, 5)) * 1.0
    return steps_needed(rng.integers(1, 5, 5) * 1.0, b, x0)


def probe_restore(restore, rng):
    def solve(grad, x0):
        A = np.array([grad(x0 + d) - grad(x0) for d in np.eye(len(x0))])
        return x0 - np.linalg.solve(A.T, grad(x0))

    picture = rng.normal(size=rng.integers(2, 5, 2))
    return restore(picture, rng.permutation(picture.size).reshape(picture.shape) % 3 == 0, solve)


ANSWERS = {
    "conjugate": Answers(
        right=[
            """
            def conjugate(A, V):
                for i in range(len(V)):
                    product = A @ V[i]
                    V[i + 1 :] -= np.outer(V[i + 1 :] @ product, V[i]) / (V[i] @ product)
                return V
            """,
            """
            def conjugate(A, V):
                G = V @ A @ V.T
                weights = [np.linalg.solve(G[:k, :k], G[:k, k]) for k in range(len(V))]
                return [list(v - c @ V[: len(c)]) for v, c in zip(V, weights)]
            """,
        ],
        wrong=[
            Wrong("orthogonal", Edit("(v @ A @ d) / (d @ A @ d)", "(v @ d) / (d @ d)")),
            Wrong("older-rows", Edit("in rows)", "in rows[-1:])")),
            Wrong("older-rows", Edit("in rows)", "in V[: len(rows)])")),
            Wrong("rescaled", Edit("np.array(rows)", "[d / np.sqrt(d @ A @ d) for d in rows]")),
            Wrong("wrong-value", Edit("(d @ A @ d)", "(d @ A @ d + 1e-12)")),
        ],
        probe=probe_conjugate,
    ),
    "conjugate_gradients": Answers(
        right=[
            """
            def conjugate_gradients(grad, x0, tol, max_iter):
                b = grad(0 * x0)
                r = -grad(x0)
                p, rows = r.copy(), [list(x0)]
                while (size := r @ r) > tol**2 and len(rows) <= max_iter:
                    Ap = grad(p) - b
                    t = size / (p @ Ap)
                    x0 += t * p
                    r -= t * Ap
                    p = r + r @ r / size * p
                    rows.append(list(x0))
                return rows
            """,
            Edit("grad(x0 + d) - g0", "(grad(x0 + 1e-3 * d) - g0) / 1e-3"),
            Edit("grad(x0 + d) - g0", "grad(x + d) - g"),
        ],
        wrong=[
            Wrong("wrong-step", Edit("grad(x0 + d) - g0", "grad(d)")),
            Wrong("no-memory", Edit(" + (g @ Ad) / (d @ Ad) * d", "")),
            Wrong("wrong-weight", Edit("-g + (g", "-g - (g")),
            Wrong("too-few-steps", Edit("np.linalg.norm(g)", "g @ g")),
            Wrong("over-budget", Edit("g + step * Ad", "grad(x + step * d)")),
            Wrong("tie-missed", Edit("<= tol", "< tol")),
            Wrong("too-few-steps", Edit("<= tol", "<= max(tol, 1e-12)")),
            Wrong("wrong-step", Edit("-(g @ d) / (d @ Ad)", "min(1, -(g @ d) / (d @ Ad))")),
            Wrong("wrong-weight", Edit("(g @ Ad) / (d @ Ad)", "min(1, (g @ Ad) / (d @ Ad))")),
            Wrong("too-few-steps", Edit("np.linalg.norm(g)", "abs(g).max()")),
            Wrong("wrong-step", Edit("(g @ d) / (d @ Ad)", "(g @ d) / (d @ Ad + 1e-12)")),
            Wrong("too-few-steps", Edit("range(max_iter)", "range(min(max_iter, 100))")),
            Wrong("too-few-steps", Edit("range(max_iter)", "range(min(max_iter, len(x0)))")),
        ],
        delegating=[
            """
            from scipy.sparse.linalg import cg as krylov

            def conjugate_gradients(grad, x0, tol, max_iter):
                b, rows = grad(0 * x0), [x0.copy()]
                A = np.array([grad(e) - b for e in np.eye(len(b))])
                options = dict(rtol=0, atol=tol, maxiter=max_iter)
                krylov(A, -b, x0, callback=lambda x: rows.append(x.copy()), **options)
                return rows
            """
        ],
        probe=probe_gradients,
    ),
    "steps_needed": Answers(
        right=[
            """
            def steps_needed(diagonal, b, x0):
                return len({a for a, c, x in zip(diagonal, b, x0) if x != -c / a})
            """,
            """
            def steps_needed(diagonal, b, x0):
                g = diagonal * x0 + b
                return sum(g[diagonal == value].any() for value in set(diagonal))
            """,
        ],
        wrong=[
            Wrong("repeats-counted", Edit("np.unique", "list")),
            Wrong("start-ignored", Edit("[diagonal * x0 + b != 0]", "")),
            Wrong("too-few", Edit("!= 0", "> 0")),
            Wrong(
                "too-few",
                """
                def steps_needed(diagonal, b, x0):
                    groups = np.unique(diagonal, return_inverse=True)[1]
                    return np.count_nonzero(np.bincount(groups, diagonal * x0 + b))
                """,
            ),
            Wrong(
                "wrong-value",
                """
                def steps_needed(diagonal, b, x0):
                    r = p = -b - diagonal * x0
                    for k in range(3000):
                        if r @ r < 1e-18:
                            break
                        r, old = r - r @ r / (p @ (diagonal * p)) * diagonal * p, r
                        p = r + r @ r / (old @ old) * p
                    return k
                """,
            ),
            Wrong("too-few", Edit("diagonal * x0 + b != 0", "~np.isclose(x0, -b / diagonal)")),
        ],
        delegating=[
            """
            from nolcourse.solvers import linear_cg as run

            def steps_needed(diagonal, b, x0):
                return run(np.diag(diagonal), -b, x0).nit
            """
        ],
        probe=probe_steps,
    ),
    "polak_ribiere": Answers(
        right=[
            """
            def polak_ribiere(grad, search, x0, period, iterations):
                rows = [x0]
                for k in range(iterations):
                    g = grad(rows[k])
                    if k % period:
                        old = grad(rows[k - 1])
                        d = (g @ g - g @ old) / np.linalg.norm(old) ** 2 * d - g
                    if not (k % period and d @ g < 0):
                        d = -g
                    rows.append(rows[k] + d * search(rows[k], d))
                return [row.tolist() for row in rows]
            """,
            Edit("(k + 1) % period == 0", "k % period == period - 1"),
        ],
        wrong=[
            Wrong("restart-timing", "polak_ribiere = broken_polak_ribiere"),
            Wrong("restart-timing", Edit("(k + 1) %", "k %")),
            Wrong("wrong-weight", Edit("(g @ g)", "(new @ new)")),
            Wrong("fletcher-reeves", Edit("(new - g)", "new")),
            Wrong("restart-timing", Edit("new @ (new - g)", "max(new @ (new - g), 0)")),
            Wrong("restart-missed", Edit("(k + 1) % period == 0 or ", "")),
            Wrong("descent-test", Edit(" or new @ d >= 0", "")),
            Wrong("descent-test", Edit(">= 0", "> 0")),
            Wrong("wrong-weight", Edit("(g @ g)", "(g @ g + 1e-14)")),
            Wrong(
                "restart-missed",
                [
                    Edit("d, path = -g, [x]", "d, path, last = -g, [x], -1"),
                    Edit("(k + 1) % period == 0", "k - last == period"),
                    Edit("    d = -new\n", "    d, last = -new, k\n"),
                ],
            ),
            Wrong(
                "wrong-weight",
                Edit("new @ (new - g) / (g @ g)", "min(10, new @ (new - g) / (g @ g))"),
            ),
            Wrong("restart-timing", Edit("% period", "% min(period, 100)")),
            Wrong("too-few-steps", Edit("range(iterations)", "range(min(iterations, 100))")),
        ],
        delegating=[
            [
                Edit("new @ (new - g) / (g @ g)", "weight(new, g, d)"),
                Edit("def ", "from nolcourse.solvers import polak_ribiere as weight\ndef "),
            ]
        ],
        probe=lambda answer, rng: answer(*landscape(rng), rng.integers(1, 6), rng.integers(0, 7)),
    ),
    "damped_bfgs": Answers(
        right=[
            """
            def damped_bfgs(grad, search, x0, c, iterations):
                rows, H = [x0], np.identity(x0.size)
                for _ in range(iterations):
                    x = rows[-1]
                    d = -H.dot(grad(x))
                    rows.append(x + search(x, d) * d)
                    s, y = rows[-1] - x, grad(rows[-1]) - grad(x)
                    ratio = s @ y / (y @ H @ y)
                    if ratio < c:
                        s = H @ y + (1 - c) / (1 - ratio) * (s - H @ y)
                    M = np.identity(x0.size) - np.outer(s, y) / (s @ y)
                    H = M @ H @ M.T + np.outer(s, s) / (s @ y)
                return [rows, H.tolist()]
            """,
            Edit("g + y, H @ y", "grad(x), y @ H"),
        ],
        wrong=[
            Wrong("dfp", Edit(" + np.outer(w, w)", "")),
            Wrong("no-update", Edit("H = H +", "new = H +")),
            Wrong("not-damped", Edit("s = theta * s + (1 - theta) * v", "continue")),
            Wrong("not-damped", Edit("< c * (y @ v)", "<= 0")),
            Wrong("wrong-value", Edit("(1 - c) *", "c *")),
            Wrong(
                "no-update",
                [
                    Edit("if s @ y < c * (y @ v):", "if True:"),
                    Edit(
                        "s = theta * s", "theta = np.clip(theta, 0, 1)\n            s = theta * s"
                    ),
                ],
            ),
            Wrong(
                "wrong-value",
                Edit("np.outer(s, s) / (s @ y)", "np.outer(s, s) / max(s @ y, 1e-12)"),
            ),
            Wrong(
                "wrong-value",
                Edit("s = theta * s", "theta = min(theta, 0.99)\n            s = theta * s"),
            ),
            Wrong(
                "wrong-value",
                Edit("s = theta * s", "theta = max(theta, 0.01)\n            s = theta * s"),
            ),
            Wrong("too-few-steps", Edit("range(iterations)", "range(min(iterations, 15))")),
        ],
        delegating=[
            [
                Edit("w = np.sqrt", "H = update(H, s, y)\n        continue\n        w = np.sqrt"),
                Edit("def ", "from nolcourse.solvers import bfgs_update as update\ndef "),
            ]
        ],
        probe=lambda answer, rng: answer(*landscape(rng), rng.uniform(0, 1), rng.integers(0, 5)),
    ),
    "restore": Answers(
        right=[
            """
            def restore(picture, known, solve):
                def grad(x):
                    U = x.reshape(picture.shape)
                    P = np.pad(U, 1, mode="edge")
                    G = 4 * U - P[2:, 1:-1] - P[:-2, 1:-1] - P[1:-1, 2:] - P[1:-1, :-2]
                    return np.where(known, 0, G).ravel()

                return solve(grad, picture.ravel()).reshape(picture.shape)
            """,
            """
            def restore(picture, known, solve):
                lost, (m, n) = np.argwhere(~known), picture.shape

                def grad(x):
                    picture[~known] = x
                    return [
                        sum(
                            picture[i, j] - picture[p, q]
                            for p, q in [(i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)]
                            if 0 <= p < m and 0 <= q < n
                        )
                        for i, j in lost
                    ]

                picture[~known] = solve(grad, [0] * len(lost))
                return picture.tolist()
            """,
            Edit("return G[~known]", "return G[~known] / 4"),
            Edit(
                "filled(solve(grad, picture[~known]))",
                "filled(solve(grad, solve(grad, picture[~known])))",
            ),
        ],
        wrong=[
            Wrong(
                "wrapped",
                Edit(
                    "return G[~known]",
                    "return sum(U - np.roll(U, s, a) for s in (1, -1) for a in (0, 1))[~known]",
                ),
            ),
            Wrong(
                "zero-border",
                Edit(
                    "return G[~known]",
                    "return -sum(np.diff(U, 2, a, 0, 0) for a in (0, 1))[~known]",
                ),
            ),
            Wrong("known-changed", Edit("picture.copy()", "0 * picture")),
            Wrong("not-filled", Edit("filled(solve(grad, picture[~known]))", "picture")),
            Wrong("wrong-value", Edit("G[:, 1:] += across", "pass")),
            Wrong(
                "wrong-value",
                Edit(
                    "filled(solve(grad, picture[~known]))",
                    "filled(solve(grad, picture[~known]).clip(0))",
                ),
            ),
            Wrong(
                "solve-unused",
                Edit(
                    "return filled(solve(grad, picture[~known]))",
                    "x = 0 * solve(grad, picture[~known])\n"
                    "    A = [grad(e) - grad(x) for e in np.eye(len(x))]\n"
                    "    return filled(np.linalg.solve(A, -grad(x)))",
                ),
            ),
            Wrong(
                "digits-lost",
                Edit(
                    "filled(solve(grad, picture[~known]))",
                    "filled(solve(grad, picture[~known])).round(6)",
                ),
            ),
            Wrong(
                "digits-lost",
                Edit(
                    "filled(solve(grad, picture[~known]))",
                    "filled(solve(grad, picture[~known])).round(8)",
                ),
            ),
        ],
        delegating=[
            [
                Edit("solve(grad, picture[~known])", "root(grad, picture[~known]).x"),
                Edit("def restore", "from scipy.optimize import root\ndef restore"),
            ],
            """
            from nolcourse.learning import grad

            def restore(picture, known, solve):
                def f(x):
                    U = x.reshape(picture.shape)
                    return (np.sum((U[1:] - U[:-1]) ** 2) + np.sum((U[:, 1:] - U[:, :-1]) ** 2)) / 2

                x = solve(lambda x: grad(f)(x) * ~known.ravel(), picture.ravel())
                return x.reshape(picture.shape)
            """,
        ],
        probe=probe_restore,
    ),
}
