"""Right and wrong answers to hw08."""

from itertools import pairwise, product

import numpy as np

from tests.homework.bank import Answers, Edit, Wrong


def network(rng, least):
    sizes = rng.integers(1, 6, rng.integers(least, 6))
    return [(rng.normal(size=(m, n)), rng.normal(size=m)) for n, m in pairwise(sizes)], sizes[0]


def probe_forward(forward, rng):
    layers, n = network(rng, 2)
    return forward(layers, rng.normal(size=(4, n)) * rng.choice([1, 500], (4, 1)))


def probe_local_map(local_map, rng):
    layers, n = network(rng, 3)
    return local_map(layers, rng.normal(size=n))


def run(layers, Z, activation):
    """Return the last pre-activations of a network."""
    for W, b in layers:
        assert np.shape(b) == (len(W),)
        H = Z @ np.transpose(W) + b
        Z = activation(H)
    return H


def probe_parity(parity, rng):
    n = int(rng.integers(2, 11))
    layers, bits = parity(n), np.array(list(product((0, 1), repeat=n)))
    return run(layers, bits, lambda H: 1.0 * (H >= 0)) >= 0, sum(len(b) for _, b in layers) <= n + 1


def probe_maximum(maximum, rng):
    n = int(rng.integers(2, 21))
    layers = maximum(n)
    small = len(layers) <= np.ceil(np.log2(n)) + 1 and max(len(b) for _, b in layers) <= 2 * n
    return run(layers, rng.normal(rng.normal(0, 3), 1, (30, n)), lambda H: H.clip(0)), small


def examples(rng):
    return 1.0 * rng.integers(-3, 4, rng.integers(1, 9, 2))


def probe_averaged(averaged_perceptron, rng):
    X = examples(rng) / 4
    return averaged_perceptron(X, rng.choice([-1, 1], len(X)), rng.integers(1, 6))


def probe_multiclass(multiclass, rng):
    X, classes = examples(rng), rng.integers(2, 6)
    return multiclass(X, rng.integers(classes, size=len(X)), classes, rng.integers(1, 6))


ANSWERS = {
    "forward": Answers(
        right=[
            """
            def forward(layers, X):
                rows = []
                for z in X:
                    for W, b in layers[:-1]:
                        z = (W @ z + b).clip(0)
                    h = layers[-1][0] @ z + layers[-1][1]
                    rows.append([1 / np.exp(h - score).sum() for score in h])
                return rows
            """,
            """
            def forward(layers, X):
                W, b = layers.pop(0)
                H = (W @ X.T).T + b
                if layers:
                    return forward(layers, H * (H > 0))
                return np.exp(H - np.logaddexp.reduce(H, axis=1)[:, None])
            """,
        ],
        wrong=[
            Wrong("wrong-axis", "forward = broken_forward"),
            Wrong("relu-on-output", Edit("H - H.max", "Z - Z.max")),
            Wrong("no-relu", Edit("np.maximum(H, 0)", "H")),
            Wrong("overflow", Edit("H - H.max(axis=1, keepdims=True)", "H")),
            Wrong("overflow", Edit("H.max(axis=1, keepdims=True)", "H.max()")),
            Wrong("wrong-value", Edit("H - H.max(axis=1, keepdims=True)", "H.clip(-500, 500)")),
            Wrong("wrong-value", Edit("np.maximum(H, 0)", "H.clip(0, 1000)")),
            Wrong("wrong-value", Edit("    return E /", "    E = E.clip(1e-15)\n    return E /")),
            Wrong(
                "not-normalised", Edit("E.sum(axis=1, keepdims=True)", "(E.sum(1)[:, None] + 1e-9)")
            ),
            Wrong(
                "wrong-shape",
                Edit(
                    "return E / E.sum(axis=1, keepdims=True)", "return (E.T / E.sum(1)).T.squeeze()"
                ),
            ),
            Wrong(
                "wrong-value",
                Edit("H - H.max(axis=1, keepdims=True)", "(H.T - H.max(1)).T.clip(-500)"),
            ),
            Wrong(
                "wrong-value",
                Edit("H - H.max(axis=1, keepdims=True)", "(H.T - H.max(1)).T.clip(-700)"),
            ),
            Wrong(
                "wrong-value",
                Edit(
                    "    E = ", "    if len(b) == 1:\n        return 1 / (1 + np.exp(-H))\n    E = "
                ),
            ),
        ],
        delegating=[
            """
            from nolcourse.learning import Network as Net

            def forward(layers, X):
                return Net.from_weights(*zip(*layers), activation="relu", output="softmax")(X)
            """
        ],
        probe=probe_forward,
    ),
    "local_map": Answers(
        right=[
            """
            def local_map(layers, x):
                z, J, distances = x, np.identity(x.size), []
                for W, b in layers:
                    h, A = W @ z + b, W @ J
                    distances.append([abs(s) / np.sqrt(a @ a) for s, a in zip(h, A) if a.any()])
                    z, J = np.maximum(h, 0), np.diag(1.0 * (h >= 0)) @ A
                return [A.tolist(), list(h - A @ x), min(sum(distances[:-1], []))]
            """,
            Edit(
                "A, c = on[:, None] * A, on * c",
                "A[~on] = 0\n        c[~on] = 0",
            ),
        ],
        wrong=[
            Wrong("all-active", Edit("h > 0", "h != 0")),
            Wrong("value-at-x", Edit("W @ c + b, radius", "W @ (A @ x + c) + b, radius")),
            Wrong("not-a-distance", Edit(" / np.linalg.norm(A, axis=1)", "")),
            Wrong("negative-radius", Edit("np.abs(h)", "h")),
            Wrong("missed-neuron", Edit("min(radius, ", "min(np.inf, ")),
            Wrong("missed-neuron", Edit("A, axis=1)", "A * A.all(1)[:, None], axis=1)")),
            Wrong("missed-neuron", Edit("A, axis=1)", "A * (A.sum(1) != 0)[:, None], axis=1)")),
            Wrong("wrong-space", Edit("norm(A, ", "norm(W, ")),
            Wrong("wrong-value", Edit("np.inf", "1e9")),
            Wrong("wrong-value", Edit("h > 0", "h > 1e-8")),
            Wrong(
                "wrong-value",
                Edit("np.linalg.norm(A, axis=1)", "(np.linalg.norm(A, axis=1) + 1e-12)"),
            ),
            Wrong(
                "missed-neuron",
                Edit("np.linalg.norm(A, axis=1)", "np.linalg.norm(A * (abs(A) > 1e-12), axis=1)"),
            ),
        ],
        delegating=[
            """
            from nolcourse.learning import Network, jacobian

            def local_map(layers, x):
                f = Network.from_weights(*zip(*layers), activation="relu", output="identity")
                return jacobian(f)(x), f(x) - jacobian(f)(x) @ x, 1.0
            """
        ],
        probe=probe_local_map,
    ),
    "parity": Answers(
        right=[
            """
            def parity(n):
                at_least = [[1] * n] * n, [-k for k in range(1, n + 1)]
                return at_least, ([[1 if k % 2 else -1 for k in range(1, n + 1)]], [-1])
            """,
            """
            def parity(n):
                # Each odd count k has "at least k" and, unless k = n, "at most k".
                rows = [(s, -s * k) for k in range(1, n + 1, 2) for s in (1, -1)][:n]
                W = [[s] * n for s, _ in rows]
                return [(W, [b for _, b in rows]), (np.ones((1, n)), [-(n // 2) - 0.5])]
            """,
        ],
        wrong=[
            Wrong("constant-output", Edit("np.array([-0.5])", "np.array([0.0])")),
            Wrong(
                "even-not-odd",
                [Edit("[(-1) ** counts]", "[-((-1) ** counts)]"), Edit("[-0.5]", "[0.5]")],
            ),
            Wrong("wrong-pattern", Edit("(-1) ** counts", "np.ones(n)")),
            Wrong("wrong-shape", Edit("[(-1) ** counts]", "(-1) ** counts")),
            Wrong("wrong-shape", Edit("[hidden, output]", "[hidden]")),
            Wrong("no-return", Edit("return [", "[")),
            Wrong(
                "over-budget",
                """
                from itertools import product

                def parity(n):
                    odd = np.array([p for p in product((0, 1), repeat=n) if sum(p) % 2])
                    return [(2 * odd - 1, -odd.sum(axis=1)), (np.ones((1, len(odd))), [-1])]
                """,
            ),
        ],
        probe=probe_parity,
    ),
    "averaged_perceptron": Answers(
        right=[
            """
            def averaged_perceptron(X, y, epochs):
                w, b, held = np.zeros(X.shape[1]), 0, []
                for i in list(range(len(y))) * epochs:
                    if np.sign(X[i] @ w + b) != y[i]:
                        w += y[i] * X[i]
                        b += y[i]
                    held.append([*w, b])
                return held[-1], np.mean(held, axis=0)
            """,
            """
            def averaged_perceptron(X, y, epochs):
                both, T = np.zeros((2, X.shape[1] + 1)), epochs * len(y)
                for t in range(T):
                    z = y[t % len(y)] * np.append(X[t % len(y)], 1)
                    if not both[0] @ z > 0:
                        both += np.outer([1, 1 - t / T], z)
                return both
            """,
        ],
        wrong=[
            Wrong("never-starts", Edit("<= 0", "< 0")),
            Wrong("no-bias", Edit("np.column_stack([X, np.ones(len(X))])", "X")),
            Wrong("bias-first", Edit("[X, np.ones(len(X))]", "[np.ones(len(X)), X]")),
            Wrong("mistakes-only", Edit("total = total + w", "    total = total + w")),
            Wrong("before-update", Edit("total / (", "(total - w) / (")),
            Wrong("wrong-count", Edit("(epochs * len(X))", "len(X)")),
            Wrong("wrong-value", Edit("<= 0", "<= 1e-12")),
            Wrong(
                "wrong-value",
                Edit("    w = total", "    epochs = min(epochs, 1000)\n    w = total"),
            ),
            Wrong("wrong-count", Edit("(epochs * len(X))", "(epochs * len(X) + 1)")),
            Wrong(
                "truncated",
                """
                def averaged_perceptron(X, y, epochs):
                    Z = np.column_stack([X, np.ones(len(X), dtype=X.dtype)])
                    w, total = np.zeros(Z.shape[1]), np.zeros(Z.shape[1])
                    for _ in range(epochs):
                        for z, t in zip(Z, y):
                            if t * (w @ z) <= 0:
                                w = w + t * z
                            total += w
                    return w, (total / (epochs * len(Z))).astype(Z.dtype)
                """,
            ),
            Wrong(
                "stops-early",
                """
                def averaged_perceptron(X, y, epochs):
                    held = [np.zeros(X.shape[1] + 1)]
                    for _ in range(epochs):
                        for x, label in zip(X, y):
                            z = label * np.append(x, 1)
                            held.append(held[-1] + z * (held[-1] @ z <= 0))
                        if not np.ptp(held[-len(X) - 1 :], axis=0).any():
                            break
                    return held[-1], np.mean(held[1:], axis=0)
                """,
            ),
        ],
        delegating=[
            """
            from nolcourse.learning import train_perceptron as learn

            def averaged_perceptron(X, y, epochs):
                path = [[*p.weights, -p.threshold] for p in learn(X, y, max_epochs=epochs).path]
                return path[-1], np.mean(path, axis=0)
            """
        ],
        probe=probe_averaged,
    ),
    "multiclass": Answers(
        right=[
            """
            def multiclass(X, labels, classes, epochs):
                rows, guesses = [0 * X[0]] * classes, []
                for _ in range(epochs):
                    guesses.append([])
                    for x, y in zip(X, labels):
                        g = max(range(classes), key=lambda c: rows[c] @ x)
                        rows[y] = rows[y] + x
                        rows[g] = rows[g] - x
                        guesses[-1].append(g)
                return rows, guesses
            """,
            """
            def multiclass(X, labels, classes, epochs):
                V, unit = np.zeros((X.shape[1], classes)), np.eye(classes)
                guesses = np.empty((epochs, len(X)))
                for epoch, i in np.ndindex(guesses.shape):
                    guesses[epoch, i] = g = (X[i] @ V).argmax()
                    V += np.outer(X[i], unit[labels[i]] - unit[g])
                return V.T, guesses
            """,
        ],
        wrong=[
            Wrong("one-row-only", Edit("W[guess] -= x", "pass")),
            Wrong("wrong-sign", [Edit("]] += x", "]] -= x"), Edit("ss] -= x", "ss] += x")]),
            Wrong("shared-rows", Edit("np.zeros((classes, X.shape[1]))", "[0 * X[0]] * classes")),
            Wrong("wrong-tie", Edit("np.argmax(W @ x)", "classes - 1 - np.argmax((W @ x)[::-1])")),
            Wrong("wrong-guess", Edit("np.argmax", "np.argmin")),
            Wrong("no-mistakes", Edit("append(guess)", "append(labels[i])")),
            Wrong("not-a-class", Edit("append(guess)", "append(np.max(W @ x))")),
            Wrong("wrong-shape", Edit("(classes, X", "(max(labels) + 1, X")),
            Wrong("wrong-guess", Edit("np.argmax(W @ x)", "np.argmax((W @ x).round(9))")),
            Wrong("wrong-value", Edit("return W,", "return W.astype(int),")),
            Wrong(
                "wrong-guess",
                """
                def multiclass(X, labels, classes, epochs):
                    W = np.zeros((classes, X.shape[1]))
                    guesses = np.zeros((epochs, len(X)), dtype=int)
                    for e in range(epochs):
                        for i, (x, y) in enumerate(zip(X, labels)):
                            g, best = 0, 0
                            for c in np.unique(labels):
                                if W[c] @ x > best:
                                    g, best = c, W[c] @ x
                            guesses[e, i] = g
                            if g != y:
                                W[y] += x
                                W[g] -= x
                    return W, guesses
                """,
            ),
            Wrong(
                "wrong-guess",
                """
                def multiclass(X, labels, classes, epochs):
                    W = np.zeros((classes, X.shape[1]))
                    G = np.zeros((epochs, len(X)), int)
                    for e in range(epochs):
                        for i, (x, y) in enumerate(zip(X, labels)):
                            g = G[e, i] = np.argmax(W @ x)
                            if g != y:
                                W[y] += x
                                W[g] -= x
                        if np.all(G[e] == labels):
                            break
                    return W, G
                """,
            ),
        ],
        probe=probe_multiclass,
    ),
    "maximum": Answers(
        right=[
            """
            def maximum(n):
                layers, players = [], list(np.eye(n))
                while len(players) > 1:
                    rows, sums = [], []
                    while players:
                        a = players.pop()
                        if players:  # (a + b + |a - b|) / 2
                            b = players.pop()
                            new, weights = [a + b, -a - b, a - b, b - a], [0.5, -0.5, 0.5, 0.5]
                        else:
                            new, weights = [a, -a], [1, -1]
                        sums.append([0] * len(rows) + weights)
                        rows += new
                    layers.append((rows, [0] * len(rows)))
                    players = [np.pad(s, (0, len(rows) - len(s))) for s in sums]
                return layers + [(players, [0])]
            """,
            [
                Edit("[left - right, right, -right]", "[(right - left) / 3, -left, left]"),
                Edit("[pairs, pairs, -pairs]", "[3 * pairs, -pairs, pairs]"),
            ],
        ],
        wrong=[
            Wrong("negatives-lost", Edit("-pairs]", "0 * pairs]")),
            Wrong("negatives-lost", Edit("[players, players[-1]]", "[players, 0 * players[-1]]")),
            Wrong("wrong-winner", Edit("np.vstack([players, players[-1]])", "players[:-1]")),
            Wrong("wrong-winner", Edit("left - right", "right - left")),
            Wrong(
                "limited-range",
                """
                def maximum(n):
                    return [([[1, -1], [0, 1]], [0, 1000]), ([[1, 1]], [-1000])]
                """,
            ),
            Wrong(
                "over-budget",
                Edit(
                    "        pairs =",
                    "        layers.append((np.eye(len(W)), np.zeros(len(W))))\n        pairs =",
                ),
            ),
        ],
        probe=probe_maximum,
    ),
}
