"""Right and wrong answers to hw10."""

from functools import cache

import numpy as np

from nolcourse.learning import Network, load_digits
from tests.homework.bank import Answers, Edit, Wrong


def regression(rng, scale=1):
    """Return a batch gradient, a start and the number of examples."""
    N, n = rng.integers(1, 9), rng.integers(1, 4)
    A, y = rng.normal(size=(N, n)), rng.normal(size=N)
    return (lambda t, B: scale * (A[B] @ t - y[B]) @ A[B] / len(B)), rng.normal(size=n), N


def probe_sgd(sgd, rng):
    gradient, theta0, N = regression(rng)
    orders = np.array([rng.permutation(N) for _ in range(rng.integers(2, 5))])
    last, first = np.sort(rng.uniform(0, 0.2, 2))
    return sgd(gradient, theta0, orders, rng.integers(1, 10), first, last)


def probe_floor(noise_floor, rng):
    N, n = rng.integers(2, 9), rng.integers(1, 4)
    curvatures, Y = rng.uniform(0.1, 3, n), rng.normal(size=(N, n))
    return noise_floor(curvatures, Y, rng.integers(1, N + 1), rng.uniform(0, 1.3))


def probe_adamw(adamw, rng):
    gradient, theta0, N = regression(rng, 10 ** rng.uniform(-6, 1))
    epochs = [rng.integers(N, size=(3, 2)).tolist() for _ in range(rng.integers(1, 4))]
    return adamw(gradient, theta0, epochs, *rng.random(4))


def probe_stopping(early_stopping, rng):
    losses, calls = rng.integers(0, 6, 40) - np.arange(40.0) // 2, []
    losses[rng.integers(1, 20)] = np.nan
    result = early_stopping(
        lambda theta: calls.append(theta) or theta + 1,
        lambda theta: losses[int(theta[0])],
        np.zeros(2),
        rng.integers(1, 5),
        rng.integers(0, 12),
    )
    return result, len(calls)


def probe_threshold(threshold, rng):
    P = rng.dirichlet(np.ones(3), 6)[rng.integers(6, size=9)]
    labels = np.where(rng.random(9) < 0.6, P.argmax(axis=1), 0)
    return threshold(P, labels, rng.choice([0, 0.25, 0.31, 0.5]))


@cache
def small_digits():
    X, y, X_test, y_test = load_digits()
    X, X_test = (
        A.reshape(-1, 14, 2, 14, 2).mean(axis=(2, 4)).reshape(-1, 196) for A in (X, X_test)
    )
    return X[np.argsort(y)], np.sort(y), X_test, y_test


def probe_fit(fit, rng):
    """Return whether a run meets the target and the budget. Runs are slow: make one in ten."""
    if rng.random() > 0.1:
        return None
    (X, y, X_test, y_test), sizes = small_digits(), []
    net, scale = Network([196, 32, 10], seed=rng.integers(1000)), rng.choice([1, 1, 1e3, 1e6])

    def gradient(theta, batch):
        sizes.append(len(batch))
        return scale * net.gradient(X[batch], y[batch], theta)

    net.theta[:] = fit(gradient, net.theta.copy(), len(X), int(rng.integers(1000)))
    return net.accuracy(X_test, y_test) >= 0.82, len(sizes) <= 200, max(sizes) <= 64


ANSWERS = {
    "sgd": Answers(
        right=[
            """
            def sgd(gradient, theta, orders, batch_size, first, last):
                K, rows = len(orders) * -(-len(orders[0]) // batch_size), [theta.tolist()]
                for left in orders.tolist():
                    while left:
                        batch, left = left[:batch_size], left[batch_size:]
                        share = (len(rows) - 1) / (K - 1)
                        theta -= ((1 - share) * first + share * last) * gradient(theta, batch)
                        rows.append(theta.tolist())
                return rows
            """,
            Edit(
                "gradient(path[-1], batches[k])",
                "np.mean([gradient(path[-1], [i]) for i in batches[k]], axis=0)",
            ),
            """
            def sgd(gradient, theta0, orders, batch_size, first, last):
                E, N = orders.shape
                m = -(-N // batch_size)
                K = E * m
                P = np.zeros((K + 1, len(theta0)))
                P[0] = theta0
                for k in range(K):
                    e, j = divmod(k, m)
                    P[k + 1] = P[k] - max(
                        last, first + (last - first) * k / (K - 1)
                    ) * gradient(
                        P[k], orders[e, j * batch_size : (j + 1) * batch_size].tolist()
                    )
                return P
            """,
        ],
        wrong=[
            Wrong("wrong-sign", Edit("- rate", "+ rate")),
            Wrong("short-batch-dropped", Edit("shape[1],", "shape[1] - batch_size + 1,")),
            Wrong("same-order", Edit("[order[", "[orders[0][")),
            Wrong("divided-twice", Edit("- rate", "- rate / len(batches[k])")),
            Wrong("constant-rate", Edit("- rate", "- first")),
            Wrong("never-reaches-last", Edit("len(batches))", "len(batches), endpoint=False)")),
            Wrong(
                "rate-by-epoch",
                Edit("len(batches))", "len(orders)).repeat(len(starts))"),
            ),
            Wrong("wrong-value", Edit("- rate", "- max(rate, 1e-8)")),
            Wrong("wrong-value", Edit("batches[k]))", "batches[k]).clip(-1e3, 1e3))")),
            Wrong("wrong-value", Edit("np.array(path)", "np.round(path, 6)")),
            Wrong("wrong-value", Edit("- rate", "- rate * (k == 0 or any(path[-1] != path[-2]))")),
        ],
        delegating=[
            [
                Edit("    starts =", "    from nolcourse.solvers import updates\n\n    starts ="),
                Edit("- rate * gradient(", "+ rate * updates.Descent(1).change(gradient("),
                Edit("batches[k]))", "batches[k])))"),
            ]
        ],
        probe=probe_sgd,
    ),
    "noise_floor": Answers(
        right=[
            """
            def noise_floor(curvatures, Y, r, step):
                total = 0
                for curvature, column in zip(curvatures, Y.T):
                    factor = 1 - step * curvature
                    if abs(factor) > 1:
                        return float("inf")
                    noise = np.var(column, ddof=1) * (1 / r - 1 / len(Y))
                    total += (step * curvature) ** 2 * noise / (1 - factor**2)
                return total
            """,
            Edit("np.sum(rates * variances / (2 - rates))", "variances @ (1 / (2 / rates - 1))"),
        ],
        wrong=[
            Wrong("with-replacement", Edit(" * (N - batch_size) / (N - 1)", "")),
            Wrong("wrong-correction", Edit("/ (N - 1)", "/ N")),
            Wrong("sample-variance", Edit("axis=0", "axis=0, ddof=1")),
            Wrong("approximation", Edit("(2 - rates)", "2")),
            Wrong("mean-not-sum", Edit("np.sum", "np.mean")),
            Wrong("missed-divergence", Edit("np.max", "np.min")),
            Wrong("false-divergence", Edit("> 2", "> 1")),
            Wrong("false-divergence", Edit("> 2", "> 1.99")),
            Wrong("wrong-value", Edit("(2 - rates)", "(2 - rates + 1e-8)")),
            Wrong("wrong-value", Edit("(2 - rates))", "(2 - rates)).round(12)")),
            Wrong("false-divergence", Edit("> 2", "> 1.9999")),
            Wrong("false-divergence", Edit("> 2", "> 2 - 1e-7")),
            Wrong("missed-divergence", Edit("> 2", "> 2.0001")),
        ],
        probe=probe_floor,
    ),
    "adamw": Answers(
        right=[
            """
            def adamw(gradient, theta0, epochs, step, beta1, beta2, decay):
                rows, seen = [theta0], []
                for batch in sum(epochs, []):
                    seen.insert(0, gradient(rows[-1], np.array(batch)))
                    ages = np.arange(len(seen))
                    v = np.average(seen, 0, beta1**ages)
                    c = np.average(np.square(seen), 0, beta2**ages)
                    rows.append(rows[-1] - step * (decay * rows[-1] + v * (c + 1e-8) ** -0.5))
                return rows
            """,
            """
            def adamw(gradient, theta, epochs, step, beta1, beta2, decay):
                rows, v, c = [list(theta)], 0, 0
                for t, batch in enumerate((batch for epoch in epochs for batch in epoch), 1):
                    g = gradient(theta, batch)
                    v += (g - v) * (1 - beta1) / (1 - beta1**t)
                    c += (g * g - c) * (1 - beta2) / (1 - beta2**t)
                    theta *= 1 - step * decay
                    theta -= step * v / np.hypot(1e-4, np.sqrt(c))
                    rows.append(list(theta))
                return rows
            """,
        ],
        wrong=[
            Wrong("wrong-memory", "adamw = broken_adamw"),
            Wrong(
                "epoch-restart",
                [
                    Edit("for batch in batches", "for k, batch in enumerate(batches, 1)"),
                    Edit("beta1 ** len(path)", "beta1**k"),
                    Edit("beta2 ** len(path)", "beta2**k"),
                ],
            ),
            Wrong("misplaced-eps", Edit("np.sqrt(1e-8 + square)", "(1e-8 + np.sqrt(square))")),
            Wrong("late-decay", Edit("- step * mean", "- (1 - step * decay) * step * mean")),
            Wrong("no-decay", Edit("(1 - step * decay) * ", "")),
            Wrong(
                "coupled-decay",
                [Edit("(1 - step * decay) * ", ""), Edit(", batch)", ", batch) + decay * theta")],
            ),
            Wrong("decay-twice", Edit(", batch)", ", batch) + decay * theta")),
            Wrong(
                "wrong-memory",
                Edit("    path = [theta]", "    path, beta2 = [theta], beta2 or 0.999"),
            ),
            Wrong(
                "wrong-value",
                [
                    Edit("for batches in epochs", "for e, batches in enumerate(epochs)"),
                    Edit("for batch in batches", "for k, batch in enumerate(batches, 1)"),
                    Edit("beta1 ** len(path)", "beta1 ** (e * len(epochs[0]) + k)"),
                    Edit("beta2 ** len(path)", "beta2 ** (e * len(epochs[0]) + k)"),
                ],
            ),
            Wrong(
                "wrong-memory",
                Edit("g = gradient(theta, batch)", "g = gradient(theta, batch).clip(-1e6, 1e6)"),
            ),
            Wrong("wrong-value", Edit("(1 - step * decay)", "max(0, 1 - step * decay)")),
            Wrong("too-few-steps", Edit("in epochs:", "in epochs[:50]:")),
            Wrong("wrong-value", Edit("np.array(path)", "np.round(path, 6)")),
            Wrong(
                "too-few-steps",
                Edit(
                    "            v = beta1",
                    "            if not g.any():\n                break\n            v = beta1",
                ),
            ),
        ],
        delegating=[
            """
            from nolcourse.solvers.updates import Adam as Rule

            def adamw(gradient, theta0, epochs, step, beta1, beta2, decay):
                rule, rows = Rule(step, beta1, beta2), [theta0]
                for batch in sum(epochs, []):
                    rows.append((1 - step * decay) * rows[-1])
                    rule.update(rows[-1], gradient(rows[-2], batch))
                return rows
            """
        ],
        probe=probe_adamw,
    ),
    "early_stopping": Answers(
        right=[
            """
            def early_stopping(advance, validate, theta0, patience, max_epochs):
                thetas = [theta0]
                while True:
                    best = np.nanargmin([validate(theta) for theta in thetas])
                    if len(thetas) > min(best + patience, max_epochs):
                        return [list(thetas[best]), best]
                    thetas.append(advance(thetas[-1]))
            """,
            """
            def early_stopping(advance, validate, theta, patience, max_epochs):
                record, epoch, left = (validate(theta), theta.copy(), 0), 0, patience
                while left and epoch < max_epochs:
                    theta[:], epoch, left = advance(theta), epoch + 1, left - 1
                    if record[0] > validate(theta):
                        record, left = (validate(theta), theta.copy(), epoch), patience
                return record[1:]
            """,
        ],
        wrong=[
            Wrong("tie-wins", Edit("loss < least", "loss <= least")),
            Wrong("nan-wins", Edit("loss < least", "not loss >= least")),
            Wrong("last-not-best", Edit("return best,", "return theta,")),
            Wrong("too-patient", Edit(">= patience", "> patience")),
            Wrong("too-impatient", Edit(">= patience", ">= 1")),
            Wrong("better-epoch", Edit("0, validate(theta)", "0, np.inf")),
            Wrong("better-epoch", Edit("loss < least", "loss < least - 1e-12")),
            Wrong("better-epoch", Edit("loss < least", "not least or loss < least")),
            Wrong("too-impatient", Edit("max_epochs + 1", "max_epochs")),
            Wrong("too-impatient", Edit(">= patience", ">= patience or np.isnan(loss)")),
            Wrong("too-impatient", Edit(">= patience", ">= min(patience, 50)")),
            Wrong("not-continued", Edit("advance(theta)", "advance(best)")),
            Wrong(
                "not-continued",
                Edit("advance(theta)", "advance(best if np.isnan(validate(theta)) else theta)"),
            ),
        ],
        probe=probe_stopping,
    ),
    "threshold": Answers(
        right=[
            """
            def threshold(P, labels, tolerance):
                digits = sorted(((max(p), p[y] < max(p)) for p, y in zip(P, labels)), reverse=True)
                best, mistakes = float("inf"), 0
                for count, (level, wrong) in enumerate(digits, 1):
                    mistakes += wrong
                    if count == len(P) or digits[count][0] < level:
                        best = level if mistakes <= tolerance * count else best
                return best
            """,
            """
            def threshold(P, labels, tolerance):
                levels, group = np.unique(P.max(1), return_inverse=True)
                right = np.bincount(group, P.argmax(1) == labels)[::-1].cumsum()
                share = 1 - right / np.bincount(group)[::-1].cumsum()
                return min(levels[::-1][share <= tolerance], default=np.inf)
            """,
            """
            def threshold(P, labels, tolerance):
                conf, bad = P.max(1), P.argmax(1) != labels
                for t in np.unique(conf):
                    if 1 - (~bad)[conf >= t].mean() <= tolerance:
                        return t
                return np.inf
            """,
        ],
        wrong=[
            Wrong("stops-early", Edit("np.sort(confidence)", "np.sort(confidence)[::-1]")),
            Wrong("too-many-mistakes", Edit(".mean()", ".sum() / len(P)")),
            Wrong("too-many-mistakes", Edit(">= level", "> level")),
            Wrong("tie-missed", Edit("<= tolerance", "< tolerance")),
            Wrong("tie-missed", Edit("<= tolerance", "< max(tolerance, 1e-9)")),
            Wrong("true-class", Edit("P.max(axis=1)", "P[range(len(P)), labels]")),
            Wrong("no-confidence", Edit("P.max(axis=1)", "P.max(axis=1).round(6) - 1e-9")),
            Wrong(
                "stops-early",
                """
                def threshold(P, labels, tolerance):
                    confidence, wrong, best = P.max(1), P.argmax(1) != labels, np.inf
                    for level in sorted(confidence, reverse=True):
                        if wrong[confidence >= level].mean() > tolerance:
                            break
                        best = level
                    return best
                """,
            ),
            Wrong(
                "too-many-mistakes",
                """
                def threshold(P, labels, tolerance):
                    order = np.argsort(-P.max(1), kind="stable")
                    share = np.cumsum((P.argmax(1) != labels)[order]) / np.arange(1, len(P) + 1)
                    return P.max(1)[order][share <= tolerance].min(initial=np.inf)
                """,
            ),
            Wrong("too-many-mistakes", Edit("<= tolerance", "<= tolerance + 1e-5")),
        ],
        probe=probe_threshold,
    ),
    "fit": Answers(
        right=[
            """
            def fit(gradient, theta, N, seed):
                order, v, c = np.random.default_rng(seed).permutation(N), 0, 0
                for t, batch in enumerate(np.resize(order, (200, 64)), 1):
                    g = gradient(theta, batch)
                    v, c = 0.9 * v + 0.1 * g, 0.999 * c + 0.001 * g * g
                    theta -= 0.01 * v / (1 - 0.9**t) / (np.sqrt(c / (1 - 0.999**t)) + 1e-8)
                return theta
            """,
            """
            def fit(gradient, theta, N, seed):
                for k in range(200):  # each batch strides through all ten digits
                    g = gradient(theta, list(range(k % 67, N, 67)))
                    theta = theta - 0.6 * (1 - k / 200) * g / np.linalg.norm(g)
                return list(theta)
            """,
        ],
        wrong=[
            Wrong(
                "not-shuffled",
                """
                def fit(gradient, theta, N, seed):
                    for batch in np.arange(N).reshape(200, -1):
                        theta = theta - 0.3 * gradient(theta, batch)
                    return theta
                """,
            ),
            Wrong("steps-too-long", Edit("rate * g / np.sqrt(1e-8 + cache)", "0.3 * g")),
            Wrong("steps-too-short", Edit("0.02", "1e-4")),
            Wrong("over-budget", Edit("N, 64", "N, 65")),
            Wrong("over-budget", Edit("0, 200", "0, 201")),
            Wrong("few-examples", Edit("rng.choice", "np.random.default_rng(seed).choice")),
            Wrong("not-seeded", Edit("default_rng(seed)", "default_rng()")),
        ],
        delegating=[
            """
            from nolcourse.solvers.updates import Adam as Rule

            def fit(gradient, theta, N, seed):
                rule = Rule(0.01)
                for batch in np.random.default_rng(seed).integers(N, size=(200, 64)):
                    rule.update(theta, gradient(theta, batch))
                return theta
            """
        ],
        probe=probe_fit,
    ),
}
