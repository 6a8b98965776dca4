"""Checks for hw08, networks (sections 4.1, 4.2 and 8.2)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import product

import numpy as np

from nolcourse.homework import Answer, Array, Mistake, Outcome, check
from nolcourse.homework.machinery.wording import show
from nolcourse.learning import (
    Network,
    jacobian,
    load_digits,
    relu,
    softmax,
    train_perceptron,
)

Shapes = Iterable[Sequence[int]]


def _random_network(sizes: Sequence[int], output: str, rng: np.random.Generator) -> Network:
    net = Network(sizes, output=output)
    net.theta[:] = rng.choice([-1, -0.7, -0.4, 0.3, 0.6, 1], net.theta.size)
    return net


@check("forward")
def forward(
    answer: Answer,
    seed: int = 0,
    shapes: Shapes = ((2, 3), (2, 4, 3), (3, 5, 4, 2)),
    examples: int = 3,
    large: bool = False,
) -> None:
    """Compare with the reference network. With `large`, the scores would overflow exp."""
    rng = np.random.default_rng(seed)
    for sizes in shapes:
        net = _random_network(sizes, "softmax", rng)
        X = rng.uniform(-2, 2, (examples, sizes[0])).round(1)
        if large:
            X[1:] *= np.round(9000 / max(np.abs(h).max() for h in net.forward(X)[0][1:]))
        scores = net.forward(X)[0][-1]
        linear = Network(sizes, "identity")
        answer(layers=net.layers(), X=X).equals(
            net(X),
            Mistake(
                "overflow",
                "exp overflows, or gives 0 for a whole row. Which change to one example's scores "
                "leaves its probabilities as they are? See Exercise 4.2.A.",
                when=lambda got: large and not np.isfinite(got).all(),
            ),
            Mistake(
                "wrong-axis",
                "Each example's probabilities must add up to 1. Along which axis do you sum?",
                when=lambda got: got.shape == scores.shape and not np.allclose(got.sum(1), 1),
            ),
            Mistake(
                "relu-on-output",
                "Negative scores are cut off before softmax. Which layers should apply ReLU?",
                softmax(relu(scores)),
            ),
            Mistake("no-relu", "The hidden layers need their activation.", linear(X, net.theta)),
        )


def _neighbourhoods(
    answer: Answer, seed: int, shapes: Shapes
) -> Iterator[tuple[Network, Array, list[Outcome]]]:
    """Yield a network, a point clear of its kinks, and the parts of the answer there."""
    rng = np.random.default_rng(seed)
    for sizes in shapes:
        found = 0
        while found < 4:
            net = _random_network(sizes, "identity", rng)
            x = rng.uniform(-2, 2, sizes[0]).round(1)
            hidden = np.concatenate(net.forward(x)[0][1:-1])
            if np.abs(hidden).min() > 0.01 and hidden.min() < 0 < hidden.max():
                found += 1
                yield net, x, answer(layers=net.layers(), x=x).parts("A", "c", "radius")


@check("local_map")
def local_map(answer: Answer, seed: int = 0, shapes: Shapes = ((2, 3, 1), (2, 4, 3, 2))) -> None:
    """Compare the predicted map with the network's measured slope and value."""
    for net, x, (A, c, _) in _neighbourhoods(answer, seed, shapes):
        slope = jacobian(net)(x)
        linear = Network(net.sizes, "identity", "identity")
        A.equals(
            slope,
            Mistake(
                "all-active",
                "That is the map without any ReLU. What does a neuron pass on while it is off?",
                jacobian(lambda u: linear(u, net.theta))(x),
            ),
            Mistake(
                "relu-on-output",
                "You switch off outputs that are negative. The last layer has no ReLU.",
                (net(x) > 0)[:, None] * slope,
            ),
            advice="Go layer by layer. Which neurons are on at x, and which rows does that keep?",
        )
        c.equals(
            net(x) - slope @ x,
            Mistake("value-at-x", "That is f(x). The map is Au + c, not A(u − x) + c.", net(x)),
            advice="A is right. Check that Ax + c is the network's output at x.",
        )


@check("local_map")
def local_radius(answer: Answer, seed: int = 0, shapes: Shapes = ((2, 3, 1), (2, 4, 3, 2))) -> None:
    """Compare the predicted radius with the distance to each neuron's kink."""
    for net, x, (_, _, radius) in _neighbourhoods(answer, seed, shapes):

        def neurons(u: Array) -> Array:
            return np.concatenate(net.forward(u)[0][1:])

        heights = np.abs(neurons(x))
        reach = heights / np.linalg.norm(jacobian(neurons)(x), axis=1)
        hidden = sum(net.sizes[1:-1])
        radius.predicts(
            reach[:hidden].min(),
            Mistake("negative-radius", "A distance cannot be negative.", when=lambda got: got < 0),
            Mistake(
                "not-a-distance",
                "That is the smallest pre-activation. How fast does it change as the input moves?",
                heights[:hidden].min(),
            ),
            Mistake("output-counted", "The last layer has no kink.", reach.min()),
            Mistake(
                "missed-neuron",
                "Some neuron switches sooner. Look at every hidden layer, and at the neurons that "
                "are off as well as those that are on.",
                when=lambda got: np.isclose(got, reach).any(),
            ),
            advice="Measure each distance in the space of inputs, not in that of the layer before.",
        )


def _built(result: Outcome, n: int, activation: str, output: str) -> Network:
    """Read a list of pairs (W, b) as a network with n inputs and one output."""
    result.require(
        isinstance(result.value, list | tuple) and len(result.value) > 0,
        "a list of pairs (W, b)",
        "Return one pair for each layer, from the input to the output.",
        "no-return" if result.value is None else "wrong-type",
    )
    weights, biases = [], []
    for layer in result.parts(*(f"layer {l + 1}" for l in range(len(result.value)))):
        W, b = layer.parts("W", "b")
        weights.append(W.array((None, n)))
        n = len(weights[-1])
        W.require(n > 0, "at least one row", "A layer needs a neuron.", "wrong-shape")
        biases.append(b.array((n,)))
    result.require(
        n == 1, "one output", "The last W has one row.", "wrong-shape", got=f"{n} outputs"
    )
    return Network.from_weights(weights, biases, activation=activation, output=output)


@check("parity")
def parity(answer: Answer, sizes: Iterable[int] = (2, 3), budget: bool = False) -> None:
    """Run the network on every pattern of bits. With `budget`, count its hidden neurons."""
    for n in sizes:
        result = answer(n=n)
        net = _built(result, n, "step", "step")
        bits = np.array(list(product((0, 1), repeat=n)))
        odd, said = bits.sum(axis=1) % 2, net.predict(bits)
        if np.any(said != odd):
            i = np.argmax(said != odd)
            if np.all(said != odd):
                name, advice = "even-not-odd", "Every output is the opposite of the right one."
            elif np.all(said == said[0]):
                name = "constant-output"
                advice = "The output never changes. A bias is minus a threshold, and 0 fires."
            else:
                name = "wrong-pattern"
                advice = "Follow that input by hand. Which hidden neurons fire, and what is summed?"
            result.fail(
                f"the output {odd[i]} for the bits {bits[i].tolist()}",
                advice,
                name,
                got=f"a network that gives {said[i]}",
            )
        hidden = sum(net.sizes[1:-1])
        result.require(
            not budget or hidden <= n,
            f"at most {n} hidden neurons",
            "The outputs are right. Now let each neuron serve all patterns with the same sum.",
            "over-budget",
            got=f"{hidden} hidden neurons",
        )


@check("maximum")
def maximum(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (2, 3), budget: bool = False
) -> None:
    """Run the network on inputs of each sign and size. With `budget`, check its shape."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        result = answer(n=n)
        net = _built(result, n, "relu", "identity")
        ranks = rng.permuted(np.tile(np.arange(1.0, n + 1), (20 * n, 1)), axis=1)
        wide = rng.normal(size=ranks.shape) * np.geomspace(1e-2, 1e12, len(ranks))[:, None]
        for X, name, advice in [
            (ranks, "wrong-winner", "Follow that input by hand. Does every player get a match?"),
            (
                np.vstack([ranks - n // 2 - 1, -ranks]),
                "negatives-lost",
                "Positive inputs work, but ReLU wipes out a negative number. How can two neurons "
                "carry a number of either sign?",
            ),
            (wide, "limited-range", "Small whole numbers work. So must all others, however large."),
        ]:
            said, largest = net.predict(X), X.max(axis=1)
            right = np.abs(said - largest) <= 1e-7 * (1 + np.abs(X).max(axis=1))
            i = np.argmin(right)
            result.require(
                right.all(),
                f"the output {largest[i]:.6g} for x = [{', '.join(map(show, X[i]))}]",
                advice,
                name,
                got=f"a network that gives {said[i]:.6g}",
            )
        hidden, rounds = net.sizes[1:-1], (n - 1).bit_length()
        result.require(
            not budget or (len(hidden) <= rounds and max(hidden) <= 2 * n),
            f"at most {rounds} hidden layers of at most {2 * n} neurons",
            "The outputs are right. Play all matches of a round in one layer, and spend no layer "
            "on collecting the winners.",
            "over-budget",
            got=f"the hidden widths {list(hidden)}",
        )


def _perceptron_runs(
    answer: Answer, seed: int, shapes: Shapes, epochs: int, noisy: bool
) -> Iterator[tuple[Array, Array, list[Outcome]]]:
    """Yield the reference's weights, the visits that changed them, and the answer's parts."""
    rng = np.random.default_rng(seed)
    for N, d in shapes:
        X = rng.integers(-6, 7, (N, d)) / 2  # halves, so that every sum is exact
        y = np.where(X @ rng.choice([-1, 1], d) > 0.7, 1, -1)
        if noisy:
            y[rng.choice(N, 1 + N // 8, replace=False)] *= -1
        run = train_perceptron(np.tile(X, (epochs, 1)), np.tile(y, epochs), max_epochs=1)
        path = np.array([[*p.weights, -p.threshold] for p in run.path])
        times = np.array([*run.mistakes, epochs * N])
        yield path, times, answer(X=X, y=y, epochs=epochs).parts("last", "mean")


@check("averaged_perceptron")
def perceptron_last(
    answer: Answer, seed: int = 0, shapes: Shapes = ((4, 2), (10, 3)), epochs: int = 2
) -> None:
    """Compare the last weights with the reference's."""
    for path, _, (last, _) in _perceptron_runs(answer, seed, shapes, epochs, noisy=True):
        last.equals(
            path[-1],
            Mistake(
                "no-bias",
                "The bias is missing. Append a 1 to each example.",
                when=lambda got: got.shape == path[-1, 1:].shape,
            ),
            Mistake(
                "never-starts",
                "The weights never leave 0. Is a score of exactly 0 a mistake?",
                when=lambda got: not got.any(),
            ),
            Mistake("bias-first", "The bias is the last entry.", np.roll(path[-1], 1)),
            advice="Follow the first visits by hand. A score of 0 is a mistake for either label.",
        )


@check("averaged_perceptron")
def perceptron_mean(
    answer: Answer,
    seed: int = 0,
    shapes: Shapes = ((4, 2), (10, 3)),
    epochs: int = 2,
    noisy: bool = True,
) -> None:
    """Compare the mean with the reference's weights, each weighted by how long it lasted."""
    for path, times, (_, mean) in _perceptron_runs(answer, seed, shapes, epochs, noisy):
        visits = times[-1]
        expected = np.diff(times) @ path[1:] / visits
        mean.equals(
            expected,
            Mistake(
                "mistakes-only",
                "You count the weights only when they change. Those that last longer count more.",
                when=lambda got: any(
                    np.allclose(got * count, path.sum(axis=0))
                    for count in (len(path) - 1, len(path), visits)
                ),
            ),
            Mistake(
                "before-update",
                "You count the weights before each visit. Count them after it.",
                expected - path[-1] / visits,
            ),
            Mistake(
                "wrong-count",
                "The sum is right. By how many visits should it be divided?",
                when=lambda got: (
                    got.any() and np.allclose(np.outer(got, expected), np.outer(expected, got))
                ),
            ),
            advice="Get `last` right first. Then count every visit of every epoch, also after the "
            "last mistake.",
        )


def _multiclass(answer: Answer, X: Array, labels: Array, classes: int, epochs: int) -> None:
    """Require that each guess follows from the guesses before it, and the weights from them all."""
    result = answer(X=X, labels=labels, classes=classes, epochs=epochs)
    weights, record = result.parts("W", "guesses")
    weights.array((classes, X.shape[1]))
    guesses = record.array((epochs, len(X))).ravel()
    record.require(
        np.isin(guesses, range(classes)).all(),
        f"classes from 0 to {classes - 1}",
        "Record the class that has the largest score, not the score.",
        "not-a-class",
    )
    seen, unit = np.tile(X, (epochs, 1)), np.eye(classes)
    true, said = unit[np.tile(labels, epochs)], unit[guesses.astype(int)]
    scores = np.tril(seen @ seen.T, -1) @ (true - said)
    if np.array_equal(true, said) and np.any(guesses != scores.argmax(axis=1)):
        record.fail(
            "some wrong guesses", "Record each guess before you learn from it.", "no-mistakes"
        )
    weights.equals(
        (true - said).T @ seen,
        Mistake("wrong-sign", "The true class should gain, not lose.", (said - true).T @ seen),
        Mistake(
            "shared-rows",
            "All your rows are equal. `[row] * classes` repeats one array, and `+=` changes it.",
            when=lambda got: (got == got[0]).all(),
        ),
        Mistake(
            "one-row-only",
            "A mistake changes two rows: that of the label and that of the guess.",
            when=lambda got: got.sum(axis=0).any(),
        ),
        advice="These are not the weights that your own guesses lead to. Record each guess before "
        "the update, and keep the weights from one epoch to the next.",
    )
    for visit in np.flatnonzero(guesses != scores.argmax(axis=1)):
        row, guess = scores[visit], int(guesses[visit])
        tied = row[guess] == row.max()
        record.fail(
            f"the class {row.argmax()} at index {list(divmod(int(visit), len(X)))}",
            "In a tie, guess the lowest class."
            if tied
            else "Guess the class with the largest score, from the weights as they are just then.",
            "wrong-tie" if tied else "wrong-guess",
            got=f"the class {guess}, where the scores are {row.tolist()}",
        )


@check("multiclass")
def multiclass(
    answer: Answer, seed: int = 0, shapes: Shapes = ((4, 2, 3), (9, 3, 4)), epochs: int = 2
) -> None:
    """Check a run on whole numbers, for each (examples, inputs, classes) of `shapes`."""
    rng = np.random.default_rng(seed)
    for N, d, classes in shapes:
        labels = rng.permutation(np.arange(N) % classes)
        _multiclass(answer, rng.choice([-2.0, -1, 1, 2, 3], (N, d)), labels, classes, epochs)


@cache
def _ink() -> tuple[Array, Array]:
    digits = load_digits()
    return digits.X_train > 0.5, digits.y_train


@check("multiclass")
def multiclass_digits(answer: Answer, seed: int = 0, examples: int = 100, epochs: int = 2) -> None:
    """Check a run on a sample of the digits."""
    ink, labels = _ink()
    chosen = np.random.default_rng(seed).choice(len(ink), examples, replace=False)
    _multiclass(answer, ink[chosen].astype(float), labels[chosen], 10, epochs)
