"""Right and wrong answers to hw09."""

from itertools import pairwise

import numpy as np

from nolcourse.homework.hw09 import partials
from tests.homework.bank import Answers, Edit, Wrong

PARENTS = {"add": 2, "subtract": 2, "multiply": 2, "divide": 2, "sin": 1, "exp": 1, "log": 1}


def graph(rng):
    x = rng.uniform(0.5, 2, rng.integers(1, 4))
    values, program = list(x), []
    while len(program) < 8:
        name = str(rng.choice(list(PARENTS)))
        parents = rng.integers(len(values), size=PARENTS[name]).tolist()
        value = getattr(np, name)(*(values[i] for i in parents))
        if 0.05 < abs(value) < 50:
            values.append(value)
            program.append((name, *parents))
    return program, x


def probe_tangents(tangents, rng):
    program, x = graph(rng)
    return tangents(program, x, rng.normal(size=len(x)))


def probe_backprop(backprop, rng):
    sizes, N = rng.integers(2, 5, rng.integers(2, 5)), rng.integers(1, 6)
    layers = [(rng.normal(size=(m, n)), rng.normal(size=m)) for n, m in pairwise(sizes)]
    X, labels = rng.normal(size=(N, sizes[0])), rng.integers(sizes[-1], size=N)
    return backprop(layers, X, labels, rng.random())


def probe_gain(gain, rng):
    L = rng.integers(1, 6)
    widths, deviations = rng.integers(1, 30, L + 1).tolist(), rng.uniform(0.1, 2, L).tolist()
    return gain(widths, deviations, str(rng.choice(["identity", "relu"])))


def probe_find_fault(find_fault, rng):
    n, calls = int(1001 ** rng.random()), []
    x, place = rng.normal(size=n), rng.integers(n)
    g = np.cos(x)
    g[place] += rng.choice([-1, 1]) * rng.choice([0.101, 2])
    index, derivative = find_fault(lambda u: calls.append(u) or np.sin(u).sum(), x, g)
    return index, abs(derivative - np.cos(x[place])) <= 1e-3, n <= 10 or len(calls) <= 30


def probe_pendulum(pendulum, rng):
    y = rng.normal(size=rng.integers(1, 20))
    return pendulum(rng.uniform(0, 3, 2), y, rng.uniform(0.05, 0.3))


ANSWERS = {
    "tangents": Answers(
        right=[
            """
            RULES = {
                "add": lambda y, a, b: (1, 1),
                "subtract": lambda y, a, b: (1, -1),
                "multiply": lambda y, a, b: (b, a),
                "divide": lambda y, a, b: (1 / b, -y / b),
                "sin": lambda y, a: (np.cos(a),),
                "exp": lambda y, a: (y,),
                "log": lambda y, a: (np.exp(-y),),
            }

            def tangents(program, x, p):
                v, dot = evaluate(program, x), p.tolist()
                for name, *parents in program:
                    slopes = RULES[name](v[len(dot)], *v[parents])
                    dot.append(sum(s * dot[i] for s, i in zip(slopes, parents)))
                return dot
            """,
            Edit("(da * b - a * db) / b**2", "(da - a / b * db) / b"),
        ],
        wrong=[
            Wrong("wrong-multiply", Edit("da * b + a * db", "da * db")),
            Wrong("wrong-divide", Edit("da * b - a * db", "a * db - da * b")),
            Wrong("wrong-sin", Edit("np.cos(a) * da", "np.cos(a)")),
            Wrong("wrong-log", Edit("da / a", "1 / da")),
            Wrong("wrong-seed", Edit("list(p)", "[1.0] * len(x)")),
            Wrong("wrong-shape", Edit("np.array(dot)", "dot[-1]")),
            Wrong(
                "inexact",
                """
                def tangents(program, x, p):
                    ahead, behind = evaluate(program, x + 1e-7 * p), evaluate(program, x - 1e-7 * p)
                    return (ahead - behind) / 2e-7
                """,
            ),
            *(
                Wrong("nudged", f"def tangents(s, x, p): return evaluate(s, x + {h}j*p).imag / {h}")
                for h in (1e-20, 1e-250)
            ),
            Wrong("inexact", Edit("da / a", "da / (a + 1e-8)")),
            Wrong("wrong-log", Edit("da / a", "da / max(a, 1e-12)")),
            Wrong("wrong-exp", Edit("np.exp(a)", "np.exp(min(a, 50))")),
            Wrong(
                "nudged",
                """
                def tangents(program, x, p):
                    h = 1e-100 / max(abs(p))
                    return evaluate(program, x + 1j * h * p).imag / h
                """,
            ),
        ],
        delegating=[
            """
            from nolcourse.learning import Dual as Pair

            def tangents(program, x, p):
                v = [Pair(*pair) for pair in zip(x, p)]
                for name, *parents in program:
                    v.append(getattr(np, name)(*(v[i] for i in parents)))
                return [node.tangent for node in v]
            """
        ],
        probe=probe_tangents,
    ),
    "adjoints": Answers(
        right=[
            """
            def adjoints(program, x, partials):
                v = evaluate(program, x)
                bar, done = np.eye(len(v))[-1], []
                while program:
                    name, *parents = program.pop()
                    done.append(bar[len(x) + len(program)])
                    np.add.at(bar, parents, done[-1] * partials(name, [v[i] for i in parents]))
                return [*bar[: len(x)], *done[::-1]]
            """,
            """
            def adjoints(program, x, partials):
                v = evaluate(program, x)
                M = np.eye(len(v))
                for node, (name, *parents) in enumerate(program, len(x)):
                    for i, slope in zip(parents, partials(name, v[parents])):
                        M[i, node] -= slope
                return np.linalg.solve(M, np.eye(len(v))[-1])
            """,
        ],
        wrong=[
            Wrong("no-chain-rule", "adjoints = broken_adjoints"),
            Wrong("share-missing", Edit("reversed(", "(")),
            Wrong("share-missing", Edit("+=", "=")),
            Wrong("wrong-seed", Edit("bar[-1] = 1", "bar[-1] = v[-1]")),
            Wrong(
                "repeated-parent",
                Edit(
                    "for place, slope in enumerate(partials(name, v[parents])):\n"
                    "            bar[parents[place]] += slope * bar[node]",
                    "bar[parents] += partials(name, v[parents]) * bar[node]",
                ),
            ),
            Wrong("share-missing", Edit("range(len(x), ", "range(len(x) + 1, ")),
            Wrong("share-missing", Edit("slope * bar[node]", "slope * max(bar[node], 0)")),
            Wrong("share-missing", Edit("* bar[node]", "* bar[node] * (abs(bar[node]) > 1e-12)")),
            Wrong(
                "wrong-value",
                Edit("+= slope", "+= partials(name, v[parents])[parents.index(parents[place])]"),
            ),
        ],
        delegating=[
            """
            from nolcourse.learning import record

            def adjoints(program, x, partials):
                def run(*v):
                    for name, *parents in program:
                        v += (getattr(np, name)(*(v[i] for i in parents)),)
                    return v[-1]

                return record(run, *x).adjoints()
            """
        ],
        probe=lambda answer, rng: answer(*graph(rng), partials),
    ),
    "backprop": Answers(
        right=[
            """
            def backprop(layers, X, labels, penalty):
                total = [[penalty * W, 0 * b] for W, b in layers]
                for x, label in zip(X, labels):
                    h, z = [], [x]
                    for W, b in layers:
                        h.append(W @ z[-1] + b)
                        z.append(np.tanh(h[-1]))
                    e = np.exp(h[-1] - h[-1].max())
                    bar = e / e.sum() - np.eye(len(e))[label]
                    for l in range(len(layers) - 1, -1, -1):
                        total[l][0] += np.outer(bar, z[l]) / len(X)
                        total[l][1] += bar / len(X)
                        if l:
                            bar = layers[l][0].T @ bar / np.cosh(h[l - 1]) ** 2
                return total
            """,
            """
            def backprop(layers, X, labels, penalty):
                def sweep(layers, Z):
                    (W, b), *rest = layers
                    H = W @ Z + b[:, None]
                    if rest:
                        bar, later = sweep(rest, np.tanh(H))
                        bar = bar * (1 - np.tanh(H) ** 2)
                    else:
                        true = np.arange(len(b))[:, None] == labels
                        bar, later = np.exp(H) / np.exp(H).sum(0) - true, ()
                    pair = (bar @ Z.T / len(X) + penalty * W).tolist(), bar.mean(1).tolist()
                    return W.T @ bar, (pair, *later)

                return sweep(layers, X.T)[1]
            """,
        ],
        wrong=[
            Wrong("sum-not-mean", Edit("P / len(X)", "P")),
            Wrong("wrong-sign", Edit("P / len(X)", "-P / len(X)")),
            Wrong("no-penalty", Edit(" + penalty * W", "")),
            Wrong("scaled-penalty", Edit("penalty * W", "penalty * W / len(X)")),
            Wrong("penalised-bias", Edit("sum(axis=0)", "sum(axis=0) + penalty * _")),
            Wrong("reversed-layers", Edit("gradient[::-1]", "gradient")),
            Wrong("wrong-value", Edit("1 - Z**2", "1 - np.tanh(Z) ** 2")),
            Wrong(
                "crashed",
                Edit(
                    "P[np.arange(len(X)), labels] -= 1",
                    "P -= np.eye(max(2, max(labels) + 1))[labels]",
                ),
            ),
            Wrong("wrong-value", Edit("    P = np", "    H = H.clip(-50, 50)\n    P = np")),
            Wrong("wrong-value", Edit("    P = np", "    H = H.clip(-250, None)\n    P = np")),
            Wrong(
                "wrong-value",  # the gradient of -log(p + 1e-12)
                [
                    Edit("    P[np", "    q = P[range(len(X)), labels][:, None]\n    P[np"),
                    Edit("P / len(X)", "P * q / (q + 1e-12) / len(X)"),
                ],
            ),
            Wrong("wrong-value", Edit("penalty * W", "min(penalty, 1000) * W")),
            Wrong("wrong-value", Edit("(1 - Z**2)", "np.maximum(1 - Z**2, 1e-9)")),
            Wrong(
                "wrong-value",
                Edit("    P[np", "    if len(b) == 1:\n        P = 1 / (1 + np.exp(-H))\n    P[np"),
            ),
        ],
        delegating=[
            """
            from nolcourse.learning import Network

            def backprop(layers, X, labels, penalty):
                net = Network.from_weights(*zip(*layers), activation="relu", output="softmax")
                return net.layers(net.gradient(X, labels))
            """
        ],
        probe=probe_backprop,
    ),
    "gain": Answers(
        right=[
            """
            def gain(widths, deviations, activation):
                size = 1
                for l in range(len(deviations), 0, -1):
                    size *= widths[l - 1] * deviations[l - 1] ** 2
                    if l > 1 and activation == "relu":
                        size /= 2
                return size
            """,
            """
            import math

            def gain(widths, deviations, activation):
                share = {"identity": 1, "relu": 0.5}[activation]
                active = [widths[0]] + [share * d for d in widths[1:-1]]
                return math.prod(active) * math.prod(deviations) ** 2
            """,
        ],
        wrong=[
            Wrong("wrong-width", Edit("widths[:-1]", "widths[1:]")),
            Wrong("not-squared", Edit("(deviations) ** 2", "(deviations)")),
            Wrong("relu-on-output", Edit("len(widths) - 2", "len(widths) - 1")),
            Wrong("all-active", Edit('activation == "relu"', "False")),
            Wrong("wrong-value", Edit("/ 2 **", "/ 4 **")),
            Wrong(
                "crashed",
                """
                def gain(widths, deviations, activation):
                    rng, size = np.random.default_rng(0), 1
                    for n, s in zip(widths, deviations):
                        size *= np.sum(rng.normal(0, s, (4000, n)) ** 2) / 4000
                    return size
                """,
            ),
            Wrong("wrong-value", Edit("    return", "    linear = min(linear, 1e12)\n    return")),
            Wrong(
                "wrong-value",
                Edit(
                    "np.array(widths[:-1]) * np.array(deviations) ** 2)",
                    "widths[:-1]) * np.prod(deviations) ** 2",
                ),
            ),
        ],
        probe=probe_gain,
    ),
    "find_fault": Answers(
        right=[
            """
            def find_fault(f, x, g):
                def error(p):
                    return (f(x + 1e-5 * p) - f(x - 1e-5 * p)) / 2e-5 - g @ p

                n = len(x)
                size = error(np.ones(n))
                index = round(n * error(np.arange(n) / n) / size)
                return [index, g[index] + size]
            """,
            """
            def find_fault(f, x, g):
                def slope(p):
                    return (f(list(x + 1e-5 * p)) - f(list(x - 1e-5 * p))) / 2e-5

                places, index = np.arange(len(x)), 0
                for bit in range(10):
                    p = (places >> bit) & 1
                    index += 2**bit * (abs(slope(p) - g @ p) > 1e-3)
                return np.array([index, slope(places == index)])
            """,
        ],
        wrong=[
            Wrong("off-by-one", Edit("return suspects[0],", "return suspects[0] + 1,")),
            Wrong("not-corrected", Edit(" + error(suspects)", "")),
            Wrong("error-only", Edit("g[suspects[0]] + ", "")),
            Wrong(
                "over-budget",
                Edit("np.array_split(suspects, 2)", "suspects[:1], suspects[1:]"),
            ),
            Wrong("off-by-one", Edit("> 0.05", ">= 0.1")),
            Wrong("wrong-value", Edit("f(x - t * p)) / (2 * t)", "f(x)) / t")),
            Wrong(
                "off-by-one",
                """
                def find_fault(f, x, g):
                    n = len(x)

                    def err(p):
                        return (f(x + 1e-5 * p) - f(x - 1e-5 * p)) / 2e-5 - g @ p

                    e = err(np.ones(n))
                    i = int(n * err(np.arange(n) / n) / e)
                    return [i, g[i] + e]
                """,
            ),
        ],
        delegating=[
            """
            from scipy.optimize import approx_fprime as slopes

            def find_fault(f, x, g):
                true = slopes(x, f)
                index = np.argmax(abs(true - g))
                return index, true[index]
            """
        ],
        probe=probe_find_fault,
    ),
    "pendulum": Answers(
        right=[
            """
            def pendulum(theta, y, tau):
                (a, c), q, v = theta, 1, 0
                dq, dv, loss, gradient = np.zeros(2), np.zeros(2), 0, 0
                for target in y:
                    dv = dv - tau * (a * np.cos(q) * dq + c * dv + [np.sin(q), v])
                    v -= tau * (a * np.sin(q) + c * v)
                    q, dq = q + tau * v, dq + tau * dv
                    loss += (q - target) ** 2 / (2 * len(y))
                    gradient += (q - target) * dq / len(y)
                return [loss, list(gradient)]
            """,
            """
            def pendulum(theta, y, tau):
                (a, c), state, S, rows, angles = theta, np.array([1.0, 0]), np.zeros((2, 2)), [], []
                for _ in y:
                    q, v = state
                    kick = np.array([[1, 0], [-tau * a * np.cos(q), 1 - tau * c]])
                    drift = np.array([[1, tau], [0, 1]])
                    S = drift @ (kick @ S - tau * np.array([[0, 0], [np.sin(q), v]]))
                    state = drift @ [q, (1 - tau * c) * v - tau * a * np.sin(q)]
                    rows.append(S[0])
                    angles.append(state[0])
                r = angles - y
                return r @ r / len(y) / 2, r @ rows / len(y)
            """,
        ],
        wrong=[
            Wrong("no-half", Edit("**2) / 2", "**2)")),
            Wrong("wrong-value", Edit("tau * v[k + 1]", "tau * v[k]")),
            Wrong("shifted-angles", Edit("q[1:]", "q[:-1]")),
            Wrong("sum-not-mean", Edit("misfit[k] / len(y)", "misfit[k]")),
            Wrong("wrong-sign", Edit("gradient -=", "gradient +=")),
            Wrong("wrong-friction", Edit("v[k]])", "v[k + 1]])")),
            Wrong("wrong-value", Edit("v_bar *= 1 - tau * c", "pass")),
            Wrong(
                "inexact",
                """
                def pendulum(theta, y, tau):
                    def loss(a, c):
                        q, v, total = 1, 0, 0
                        for target in y:
                            v -= tau * (a * np.sin(q) + c * v)
                            q += tau * v
                            total += (q - target) ** 2
                        return total / (2 * len(y))

                    steps = 1e-6 * np.eye(2)
                    slopes = [(loss(*theta + e) - loss(*theta - e)) / 2e-6 for e in steps]
                    return loss(*theta), slopes
                """,
            ),
            Wrong("wrong-value", Edit("/ 2, gradient", "/ 2, gradient.clip(-100, 100)")),
            Wrong(
                "wrong-value",
                """
                def pendulum(theta, y, tau):
                    a, c = theta[0], max(theta[1], 0.0)
                    q, v, dq, dv = 1.0, 0.0, np.zeros(2), np.zeros(2)
                    loss, g = 0.0, np.zeros(2)
                    for target in y:
                        dv = dv - tau * (a * np.cos(q) * dq + c * dv + np.array([np.sin(q), v]))
                        v = v - tau * (a * np.sin(q) + c * v)
                        q, dq = q + tau * v, dq + tau * dv
                        loss += (q - target) ** 2
                        g += (q - target) * dq
                    return loss / (2 * len(y)), g / len(y)
                """,
            ),
        ],
        delegating=[
            """
            from nolcourse.learning import grad

            def pendulum(theta, y, tau):
                def loss(theta):
                    return np.mean((np.stack(hw09.swing(theta, len(y), tau)) - y) ** 2) / 2

                return loss(theta), grad(loss)(theta)
            """
        ],
        probe=probe_pendulum,
    ),
}
