"""Checks for hw10, training (sections 4.3.2 to 4.4)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import combinations, cycle, product
from math import comb
from typing import Any

import numpy as np

from nolcourse.homework import Answer, Array, Mistake, Outcome, check
from nolcourse.learning import Network, load_digits
from nolcourse.solvers.updates import Adam, Descent

Shapes = Iterable[Sequence[int]]
Gradient = Callable[[Array, Any], Array]

_UPDATES, _BATCH, _ACCURACY = 200, 64, 0.82
_TINY = 1e-9
_AS_STATED = (
    "Work out your first wrong update by hand. The task's rule holds however small the parameters "
    "are, and the run goes on after a batch whose gradient is 0."
)


def _fits(
    seed: int, shapes: Shapes, epochs: int, scale: float = 1
) -> Iterator[tuple[str, Gradient, Array, Array, int]]:
    """Yield a description, a gradient, a start, the epochs' orders and a batch size.

    Each of `shapes` is (parameters, examples, batch size).
    """
    rng = np.random.default_rng(seed)
    for n, N, size in shapes:
        Y = rng.integers(-40, 21, (N, n)) / 10

        def gradient(theta: Array, batch: Any) -> Array:
            return scale * (theta - Y[np.atleast_1d(batch)]).mean(axis=0)

        factor, points = f"{scale:g} times " * (scale != 1), f" = {Y.tolist()}" * (Y.size <= 16)
        where = f"example i has the loss {factor}½‖θ − Y[i]‖², for points Y{points}"
        orders = np.array([rng.permutation(N) for _ in range(epochs)])
        yield where, gradient, rng.choice([4.0, 5, 6], n), orders, size


def _halting(scale: float) -> tuple[str, Gradient, Array]:
    """Return a description, a gradient and a tiny start, at which example 0 has no gradient."""
    Y = _TINY * np.array([[3.0], [-2], [1]])
    where = f"example i has the loss {scale:g} times ½‖θ − Y[i]‖², for points Y = {Y.tolist()}"
    return where, lambda theta, batch: scale * (theta - Y[np.atleast_1d(batch)]).mean(axis=0), Y[0]


def _cut(order: Array, size: int) -> list[Array]:
    return np.split(order, range(size, len(order), size))


def _path(
    rule: Descent, gradient: Gradient, start: Array, batches: Sequence[Array], shrink: float = 1
) -> Array:
    """Return the iterates of a reference rule. `shrink` multiplies θ before each step is added."""
    rows = np.tile(start, (len(batches) + 1, 1))
    for k, batch in enumerate(batches):
        rows[k + 1] = shrink * rows[k]
        rule.update(rows[k + 1], gradient(rows[k], batch))
    return rows


@check("sgd")
def sgd(
    answer: Answer,
    seed: int = 0,
    shapes: Shapes = ((2, 4, 2), (2, 7, 3)),
    epochs: int = 2,
    first: float = 0.2,
    last: float = 0.2,
) -> None:
    """Compare the iterates with the reference's. A huge loss gets tiny rates, and vice versa."""
    rates = np.array([first, last])
    cases = ((s, fit) for s in (1, 1e10, 1e-10) for fit in _fits(seed, shapes, epochs, s))
    for scale, (where, gradient, theta0, orders, size) in cases:
        first, last = (rates / scale).tolist()
        batches = [batch for order in orders for batch in _cut(order, size)]
        K, each = len(batches), len(batches) // epochs

        def path(
            batches: list[Array] = batches,
            share: Callable[[int], float] = lambda k: k / (K - 1),
            weight: Callable[[int], float] = lambda k: 1,
        ) -> Array:
            def scaled(theta: Array, k: Any) -> Array:
                return weight(k) * (first + (last - first) * share(k)) * gradient(theta, batches[k])

            return _path(Descent(1), scaled, theta0, list(np.arange(len(batches))))

        result = answer(
            where,
            gradient=gradient,
            theta0=theta0,
            orders=orders,
            batch_size=size,
            first=first,
            last=last,
        )
        result.iterates(
            path(),
            Mistake("wrong-sign", "Your steps go uphill.", lambda: path(weight=lambda k: -1)),
            Mistake(
                "short-batch-dropped",
                "The examples that are left over make a batch too.",
                lambda: path([batch for batch in batches if len(batch) == size]),
            ),
            Mistake(
                "same-order",
                "Each epoch has its own row of `orders`.",
                lambda: path(batches[:each] * epochs),
            ),
            Mistake(
                "divided-twice",
                "`gradient` has taken the mean already.",
                lambda: path(weight=lambda k: 1 / len(batches[k])),
            ),
            Mistake("constant-rate", "Your rate never changes.", lambda: path(share=lambda k: 0)),
            Mistake(
                "never-reaches-last",
                "The last update must use the rate `last`. How many gaps lie between K rates?",
                lambda: path(share=lambda k: k / K),
            ),
            Mistake(
                "rate-by-epoch",
                "The rate changes with each update, not with each epoch.",
                lambda: path(share=lambda k: k // each / (epochs - 1)),
            ),
            advice="Print the batch, the rate and the step of your first wrong update, and compare "
            "each with the task. Its rule holds for rates and gradients of any size.",
        )
    where, gradient, theta0 = _halting(1)
    order, (first, last) = np.arange(3), rates.tolist()
    answer(
        where,
        gradient=gradient,
        theta0=theta0,
        orders=order[None],
        batch_size=1,
        first=first,
        last=last,
    ).iterates(
        _path(
            Descent(1),
            lambda theta, k: np.interp(k, [0, 2], rates) * gradient(theta, k),
            theta0,
            list(order),
        ),
        advice=_AS_STATED,
    )


@check("noise_floor")
def noise_floor(
    answer: Answer,
    seed: int = 0,
    shapes: Shapes = ((1, 4, 2), (2, 8, 5), (2, 5, 5)),
    shares: Iterable[float] = (0.1, 0.9, 1.1),
) -> None:
    """Follow the mean squared error over all batches, at shares of the largest stable rate.

    Then come data sets that are built to have a chosen floor, too large and slow to be followed.
    """
    rng = np.random.default_rng(seed)
    for (n, N, size), share in product(shapes, shares):
        curvatures = rng.permutation(np.arange(2.0, 2 * n + 1, 2))
        Y, step = rng.normal(0, 2, (N, n)).round(1), round(share / n, 3)
        drawn = Y[list(combinations(range(N), size))].mean(axis=1) - Y.mean(axis=0)
        kicks = np.mean((step * curvatures * drawn) ** 2, axis=0)
        fading = (1 - step * curvatures) ** (2 * np.arange(1000)[:, None])
        _judge_floor(answer, curvatures, Y, size, step, (fading * kicks).sum(axis=0))

    N, size = 300, 1 if all(shape[2] == 1 for shape in shapes) else int(rng.integers(40, 90))
    for step in (1e-7, 0.5 - 2**-26, 0.5 + 2**-26)[: 2 + (max(shares) > 1)]:
        curvatures, marked = np.array([4.0, 2.0]), int(rng.integers(100, 200))
        floors = rng.uniform(1, 9, 2) * (1e9 if step > 0.1 else 1e-15)
        # The examples are of two kinds, so a batch is known by how many marked ones it holds.
        held = range(size + 1)
        ways = [comb(marked, k) * comb(N - marked, size - k) / comb(N, size) for k in held]
        kicks = (step * curvatures) ** 2 * (ways @ (np.array(held) / size - marked / N) ** 2)
        faded = floors * abs(1 - (1 - step * curvatures) ** 2)  # what the kicks must make up
        Y = np.outer(rng.permutation(N) < marked, np.sqrt(faded / kicks))
        _judge_floor(answer, curvatures, Y, size, step, floors)


def _judge_floor(
    answer: Answer, curvatures: Array, Y: Array, size: int, step: float, floors: Array
) -> None:
    """Compare the prediction with the components' `floors`, which count only at a stable rate."""
    result = answer(curvatures=curvatures, Y=Y, batch_size=size, step=step)
    factors = 1 - step * curvatures
    if factors.min() < -1:
        result.require(
            result.number(finite=False) == np.inf,
            "inf",
            "At this rate even gradient descent without noise diverges, in at least one component.",
            "missed-divergence",
        )
        return
    (N, n), floor = Y.shape, floors.sum()
    others = {
        "with-replacement": (
            floor * (N - 1) / (N - size) if size < N else np.nan,
            "That is the floor if a batch may hold an example twice. Here its examples differ.",
        ),
        "sample-variance": (
            floor * N / (N - 1),
            "That is N/(N − 1) times the floor. Compare the variance, and the factor for the "
            "batch, with those of Proposition 4.3.2.A.",
        ),
        "wrong-correction": (
            floor * (N - 1) / N,
            "That is (N − 1)/N times the floor. Compare with Proposition 4.3.2.A, whose factor "
            "for the batch is 1 if r = 1.",
        ),
        "approximation": (floors @ (1 + factors) / 2, "That is the approximation for small rates."),
        "mean-not-sum": (floor / n, "That is 1/n of the floor. A squared norm is a sum."),
        "false-divergence": (
            np.inf,
            "You return inf, but this run is stable: a step multiplies each component's error by "
            "a number between −1 and 1, before it adds the noise.",
        ),
    }
    result.predicts(
        floor,
        *(Mistake(name, advice, gives) for name, (gives, advice) in others.items()),
        rtol=1e-6,
        atol=1e-12 * (size == N),
        advice="Write down the recursion for one component's mean squared error, and compare its "
        "limit with your formula. It must be exact for rates and data of any size.",
    )


@check("adamw")
def adamw(
    answer: Answer,
    seed: int = 0,
    shapes: Shapes = ((2, 6, 2), (3, 10, 3)),
    epochs: int = 1,
    betas: tuple[float, float] = (0.9, 0.999),
    scale: float = 100,
    decay: float = 0.0,
) -> None:
    """Compare the iterates with the reference's. At the usual `scale` of the loss, ε is idle."""
    settings = (0.05, *betas), (0.02, 0.0, 0.5), (0.003, 0.5, 0.0)
    runs = [(each, _fits(seed, shapes, epochs, scale)) for each in settings]
    if scale >= 1:  # huge gradients, and a long run
        runs.append((settings[0], _fits(seed, [(2, 6, 2)], epochs, 1e12)))
        N, rounds = (2, 60) if epochs > 1 else (120, 1)
        runs.append(((0.003, *betas), _fits(seed, [(1, N, 1)], rounds, scale)))
    if decay:  # the factor 1 − ηλ is negative
        runs.append(((1.5 / decay, *betas), _fits(seed, [(2, 6, 2)], epochs, scale)))
    fits = ((each, fit) for each, problems in runs for fit in problems)
    for (step, beta1, beta2), (where, gradient, theta0, orders, size) in fits:
        plan = [[batch.tolist() for batch in _cut(order, size)] for order in orders]
        if epochs > 1 and beta1 == 0:  # epochs of unequal length
            plan[1].append(plan[0][0])
        batches = [batch for epoch in plan for batch in epoch]

        def path(coupled: float = 0, shrink: float = 1 - step * decay, rate: float = step) -> Array:
            def pulled(theta: Array, batch: Any) -> Array:
                return gradient(theta, batch) + coupled * theta

            return _path(Adam(rate, beta1, beta2, 1e-8), pulled, theta0, batches, shrink)

        def parts_at(got: Array, update: int) -> bool:
            same = np.asarray(np.isclose(got, expected, rtol=1e-7, atol=0).all(axis=1))
            return bool(same[:update].all() and not same[update])

        expected = path()
        result = answer(
            where,
            gradient=gradient,
            theta0=theta0,
            epochs=plan,
            step=step,
            beta1=beta1,
            beta2=beta2,
            decay=decay,
        )
        result.iterates(
            expected,
            Mistake(
                "coupled-decay",
                "The decay passes through Adam's means. It should act on θ alone.",
                lambda: path(coupled=decay, shrink=1),
            ),
            Mistake(
                "decay-twice",
                "The decay shrinks θ, as it should, but it passes through Adam's means as well.",
                lambda: path(coupled=decay),
            ),
            Mistake(
                "late-decay",
                "The decay shrinks your step as well. It should shrink only the old θ.",
                lambda: path(rate=step * (1 - step * decay)),
            ),
            Mistake(
                "no-decay", "The decay has no effect on your iterates.", lambda: path(shrink=1)
            ),
            Mistake(
                "misplaced-eps",
                "Your first step is as long as if ε were 0, but these gradients are so small that "
                "it matters. Compare its place and its value with the task's.",
                when=lambda got: np.allclose(theta0 - got[1], step, rtol=0.01) and scale < 1,
            ),
            Mistake(
                "epoch-restart",
                "The first epoch is right, and the first update of the second is not. Print its "
                "batch, its number k, and the v and c that it starts from.",
                when=lambda got: parts_at(got, len(plan[0]) + 1),
            ),
            Mistake(
                "wrong-memory",
                "The first update is right and the second is not. The first hides much, since its "
                "step hardly depends on the size of g. Print g, v, c and their corrected forms in "
                "both, and compare them with (4.48).",
                when=lambda got: parts_at(got, 2) and scale >= 1,
            ),
            advice="Work out your first wrong update by hand, from (4.48) and the task's formula. "
            "Print g, v, c and k there.",
        )
    if scale < 1:  # without ε, a gradient of 0 would cost the points of the other tests too
        where, gradient, theta0 = _halting(1 / _TINY)
        plan, step, (beta1, beta2) = [[[0], [1], [2]]], _TINY / 4, betas
        given = {"step": step, "beta1": beta1, "beta2": beta2, "decay": 0.0}
        answer(where, gradient=gradient, theta0=theta0, epochs=plan, **given).iterates(
            _path(Adam(step, beta1, beta2, 1e-8), gradient, theta0, list(np.arange(3))),
            advice=_AS_STATED,
        )


@check("early_stopping")
def early_stopping(answer: Answer, losses: Sequence[float], patience: int) -> None:
    """Check one run, whose validation losses from epoch 0 to `max_epochs` are `losses`."""
    for scaled in _rescaled(np.array(losses, dtype=float)):
        _stopping(answer, scaled, patience)


@check("early_stopping")
def early_stopping_runs(answer: Answer, seed: int = 0, awkward: bool = False) -> None:
    """Check runs with noisy losses. With `awkward`, these hold ties and NaN."""
    rng = np.random.default_rng(seed)
    for run in range(30):
        epochs = np.arange(rng.integers(3, 25))
        losses = 20 + np.abs(epochs - rng.integers(2, 15)) / 2 + rng.normal(size=len(epochs))
        losses = losses.round(1) + epochs / 1000  # no two are equal
        if awkward:
            losses = losses.round()
            losses[1:][rng.random(len(losses) - 1) < 0.15] = np.nan
        else:
            losses[0] = losses.max() + 1
        _stopping(answer, _rescaled(losses)[run % 3], int(rng.integers(1, 6)))
    if not awkward:  # the last epoch that a great patience admits is the best
        losses = 5 + np.arange(125) / 1000
        losses[[0, 1, 61]] = 9, 4, 3
        _stopping(answer, losses, 60)


def _rescaled(losses: Array) -> tuple[Array, Array, Array]:
    """Return the losses, and others in the same order: barely different, and huge or zero."""
    ranks = np.where(np.isfinite(losses), np.sum(losses[:, None] > losses, axis=1), losses)
    return losses, 1 + 1e-13 * ranks, 1e12 * ranks


def _stopping(answer: Answer, losses: Array, patience: int) -> None:
    def advance(theta: Array) -> Array:
        return theta + np.array([1, -0.5])

    def validate(theta: Array) -> float:
        return float(losses[min(round(theta[0]), limit)])

    limit = len(losses) - 1
    leaders = np.array([np.nanargmin(losses[: k + 1]) for k in range(limit + 1)])
    end = np.append(np.flatnonzero(np.arange(limit + 1) - leaders == patience), limit)[0]
    result = answer(
        f"advance adds (1, -0.5) to theta, and the losses from epoch 0 on are "
        f"[{', '.join(f'{loss:.14g}' for loss in losses)}]",
        advance=advance,
        validate=validate,
        theta0=np.array([0.0, 3.0]),
        patience=patience,
        max_epochs=limit,
    )
    theta, epoch = result.parts("theta", "epoch")
    ran, at = len(result.calls["advance"]), dict(enumerate(losses))
    result.require(
        all(
            np.array_equal(start, [k, 3 - k / 2]) for k, start in enumerate(result.calls["advance"])
        ),
        "a run in which each epoch starts where the one before ended",
        "One of your calls of advance is not given the latest parameters. Training starts from "
        "theta0, and goes on from each epoch's result, however bad its loss.",
        "not-continued",
        got="a call of advance with other parameters",
    )
    length = "Compare with the task what counts as a failure, and both reasons to stop."
    epoch.equals(
        leaders[end],
        Mistake(
            "nan-wins",
            "That epoch's loss is NaN. Every comparison with NaN by <, >, <= or >= is false.",
            when=lambda got: np.isnan(at[got.item()]),
        ),
        Mistake(
            "tie-wins",
            "That epoch's loss only equals an earlier one, which is no improvement.",
            when=lambda got: got > leaders[end] and at[got.item()] == losses[leaders[end]],
        ),
        Mistake(
            "too-patient",
            f"Your run goes on after the task's has ended. {length}",
            when=lambda got: ran >= got > end,
        ),
        Mistake(
            "better-epoch",
            "Your run has passed through an epoch with a lower loss than the one that you name. "
            "The start is epoch 0 and may be the best, and any fall counts, however small.",
            when=lambda got: at[got.item()] > np.nanmin(losses[: ran + 1]),
        ),
        Mistake(
            "too-impatient",
            f"Your run ends before it reaches the best epoch. {length}",
            when=lambda got: got <= ran < leaders[end],
        ),
        advice="Print each epoch's number and loss, and the best so far. The start is epoch 0.",
    )
    theta.equals(
        [leaders[end], 3 - leaders[end] / 2],
        Mistake(
            "last-not-best", "Those are the last parameters, not the best.", [end, 3 - end / 2]
        ),
        advice="The epoch is right. Return the parameters as they were after it.",
    )
    result.require(
        ran == end,
        f"{end} calls of advance",
        f"The result is right, but not the number of calls of advance: one an epoch. {length}",
        "too-patient" if ran > end else "too-impatient",
        got=f"{ran} calls",
    )


# Digits from the most confident down, with a tolerance: x is misread, and a word is one confidence.
_DISTINCT = [
    (". . x x .", 0.3),
    ("x . . . x x", 0.3),
    (". x . . x", 0.25),
    (". x . . x", 0.249999),
    (". . x .", 0.0),
    ("x . x x x", 0.76),
    ("x", 0.3),
    (".", 0.0),
]
_EQUAL = [(". x.. xx", 0.25), (". .x", 0.0), ("x.", 0.3), ("... x xx", 0.3)]


@check("threshold")
def threshold(
    answer: Answer,
    seed: int = 0,
    shapes: Shapes = ((6, 2), (12, 3), (40, 10)),
    equal: bool = False,
) -> None:
    """Try small cases, then each (digits, classes) of `shapes`. `equal` repeats confidences."""
    rng, cases = np.random.default_rng(seed), []
    for digits, tolerance in _EQUAL if equal else _DISTINCT:
        words = digits.split()
        levels = np.sort(rng.choice(np.arange(35, 100), len(words), replace=False))[::-1]
        sure = np.repeat(levels / 100, list(map(len, words)))
        misread, order = np.array(list("".join(words))) == "x", rng.permutation(len(sure))
        crowded = 1 - (sure[0] - sure) * 1e-9
        cases.append((sure[order], misread[order], 3, tolerance))
        cases.append((crowded[order[::-1]], misread[order[::-1]], 3, tolerance))
    # A share of up to 70 digits equals a tolerance exactly or not at all, even after rounding.
    for (N, C), tolerance in product(shapes, (0.0, 0.107, 0.213, 0.347, 0.5)):
        count = 1 + N // 4 if equal else N
        levels = rng.choice(np.arange(1000 // C + 10, 1000), count, replace=False)
        sure = np.resize(levels, N) / 1000
        cases.append((sure, rng.random(N) < 1.05 - sure, C, tolerance))
    for sure, misread, C, tolerance in cases:
        N = len(sure)
        read = rng.integers(C, size=N)
        P = np.where(np.eye(C)[read] == 1, sure[:, None], (1 - sure[:, None]) / (C - 1))
        labels = (read + misread * rng.integers(1, C, N)) % C
        rows = np.flatnonzero(misread).tolist()
        data = f"the confidences are {sure.tolist()}, and the misread rows are {rows}"
        result = answer(data * (N <= 12), P=P, labels=labels, tolerance=tolerance)
        level = result.number(finite=False)
        name, seen = _flaw(level, sure, misread, tolerance)
        if not name:
            continue
        if name == "no-confidence" and not _flaw(level, P[range(N), labels], misread, tolerance)[0]:
            name = "true-class"
        elif not _flaw(level, sure, misread, tolerance - 1e-9)[0] and (level < np.inf or N == 1):
            name = "tie-missed"
        expected = "the lowest confidence that is a tolerable threshold, or inf if none is"
        result.fail(expected, _THRESHOLD_ADVICE[name], name, got=f"{level:.14g}, {seen}")


_THRESHOLD_ADVICE = {
    "no-confidence": "Return np.inf or a confidence, the largest entry of a row, just as it is.",
    "too-many-mistakes": "Take all digits whose largest probability is at least your threshold. "
    "The share of these that is misread exceeds the tolerance.",
    "stops-early": "More digits can be kept: a lower threshold than yours is tolerable.",
    "true-class": "That would be right if a digit's confidence were the probability of its true "
    "class. It is the largest probability in the row.",
    "tie-missed": "That would be right if the share had to be below the tolerance, but it may "
    "also equal it.",
}


def _flaw(level: float, sure: Array, misread: Array, tolerance: float) -> tuple[str, str]:
    """Name and describe what is wrong with a threshold, if anything is."""
    if level != np.inf and not np.any(abs(sure - level) < 1e-14):
        return "no-confidence", "which is no digit's confidence"
    kept = sure > level - 1e-14
    if misread[kept].sum() > tolerance * kept.sum():
        return "too-many-mistakes", f"which keeps {kept.sum()}, with {misread[kept].sum()} misread"
    for lower in sure[~kept]:
        if misread[sure >= lower].sum() <= tolerance * np.sum(sure >= lower):
            return "stops-early", f"although {lower:.14g} is tolerable"
    return "", ""


@cache
def _small_digits() -> tuple[Array, Array, Array, Array]:
    """Return the digits at half their size, with the training set sorted by label."""
    X, y, X_test, y_test = load_digits()
    order = np.argsort(y, kind="stable")
    small = [A.reshape(-1, 14, 2, 14, 2).mean(axis=(2, 4)).reshape(-1, 196) for A in (X, X_test)]
    return small[0][order], y[order], small[1], y_test


@check("fit")
def fit(answer: Answer, seed: int = 0, scales: Iterable[float] = (1,)) -> str:
    """Let the answer train a network, once for each multiple of the loss, and test the result."""
    X, y, X_test, y_test = _small_digits()
    rng, scores = np.random.default_rng(seed), []
    for scale in scales:
        pixels, start = rng.permutation(196), int(rng.integers(1000))
        net = Network([196, 32, 10], seed=start)
        batches: list[Array] = []
        gradients: list[Array] = []

        def gradient(theta: Array, batch: Any) -> Array:
            rows = np.arange(len(X))[np.atleast_1d(batch)]
            batches.append(rows)
            gradients.append(scale * net.gradient(X[rows][:, pixels], y[rows], theta))
            return gradients[-1]

        result = answer.limited(gradient=_UPDATES)(
            f"the loss is multiplied by {scale:g}" * (scale != 1),
            gradient=gradient,
            theta0=net.theta,
            N=len(X),
            seed=start,
        )
        largest = max(map(len, batches), default=0)
        result.require(
            largest <= _BATCH,
            f"batches of at most {_BATCH} examples",
            "Take smaller batches.",
            "over-budget",
            got=f"a batch of {largest}",
        )
        trained = result.array(net.theta.shape, finite=False)
        moved = np.linalg.norm(trained - net.theta) / np.linalg.norm(net.theta)
        accuracy = np.mean(net(X_test[:, pixels], trained).argmax(axis=1) == y_test)
        if not (np.isfinite(moved) and accuracy >= _ACCURACY):
            name, advice = _why_untrained(batches, y, moved, scale)
            result.fail(
                f"an accuracy of at least {_ACCURACY:.0%}", advice, name, got=f"{accuracy:.1%}"
            )
        if scale == 1:
            replay = cycle(gradients)  # the same answers to the same questions, at no cost
            again = answer.limited(gradient=_UPDATES)(
                "this is the second call with these arguments",
                gradient=lambda theta, batch: next(replay),
                theta0=net.theta,
                N=len(X),
                seed=start,
            )
            again.require(
                np.allclose(again.array(net.theta.shape), trained) and _same_batches(result, again),
                "the same run as in the first call",
                "Two calls with the same seed differ. Make `np.random.default_rng(seed)` inside "
                "fit, draw from nothing else, and keep nothing between calls.",
                "not-seeded",
                got="another run",
            )
        scores.append(f"{accuracy:.1%}")
    return f"passed, with {' and '.join(scores)} of the test digits read rightly."


def _same_batches(*runs: Outcome) -> bool:
    first, second = ([np.ravel(b).tolist() for _, b in run.calls["gradient"]] for run in runs)
    return first == second


def _why_untrained(batches: list[Array], y: Array, moved: Any, scale: float) -> tuple[str, str]:
    """Say what stands out in a run that missed the target."""
    drawn = [row for batch in batches for row in batch]
    if batches and np.mean([len(set(y[b])) == 1 < len(b) for b in batches]) > 0.5:
        return "not-shuffled", "Most of your batches hold a single kind of digit."
    if len(set(drawn)) < min(len(drawn) / 3, 1000):
        return "few-examples", (
            f"Your batches hold only {len(set(drawn))} different examples in all, again and again. "
            "Print the first few batches."
        )
    scaled = "" if scale == 1 else " The steps must suit every multiple of the loss."
    if not moved < 10:
        return "steps-too-long", (
            "The parameters that you return are far from the start, or not finite. Print the "
            f"length of each step, and check its sign.{scaled}"
        )
    if moved < 0.5:
        return "steps-too-short", (
            "The parameters that you return are close to the start. Print the length of each step, "
            f"and count the steps.{scaled}"
        )
    return "below-target", (
        "Check the update against the book. If it is right, use the whole budget, try rates a "
        f"factor of 3 apart, and let them fall.{scaled}"
    )
