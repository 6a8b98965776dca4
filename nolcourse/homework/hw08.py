"""Checks for hw08, networks (sections 4.1, 4.2 and 8.2)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import product
from typing import Any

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


def _network(layers: Iterable[tuple[Any, Any]], output: str) -> Network:
    weights, biases = zip(*layers, strict=True)
    return Network.from_weights(weights, biases, activation="relu", output=output)


def _judge_forward(answer: Answer, net: Network, X: Array, large: bool) -> Outcome:
    scores, rtol = net.forward(X)[0][-1], 1e-9 if large else 1e-11

    def adds_up(got: Array, axis: int) -> bool:
        return np.allclose(got.sum(axis), 1, rtol=0, atol=rtol)

    result = answer(layers=net.layers(), X=X)
    result.array(scores.shape, finite=False)
    result.equals(
        net(X),
        Mistake(
            "overflow",
            "The result holds inf or nan. exp overflows above 710, and gives 0 below −746. Which "
            "change to one example's scores leaves its probabilities as they are? See Exercise "
            "4.2.A.",
            when=lambda got: large and not np.isfinite(got).all(),
        ),
        Mistake(
            "wrong-axis",
            "Your columns add up to 1, and your rows do not. Each example has a row.",
            when=lambda got: adds_up(got, 0) and not adds_up(got, 1),
        ),
        Mistake(
            "not-normalised",
            "Some row does not add up to 1. Print the sum of each row, with all its digits.",
            when=lambda got: np.isfinite(got).all() and not adds_up(got, 1),
        ),
        Mistake(
            "relu-on-output",
            "That is the result if negative scores are cut off before softmax. Which layers should "
            "apply ReLU?",
            softmax(relu(scores)),
        ),
        Mistake(
            "no-relu",
            "That is the result if the hidden layers have no activation.",
            lambda: Network(net.sizes, "identity")(X, net.theta),
        ),
        rtol=rtol,
    )
    return result


@check("forward")
def forward(
    answer: Answer,
    seed: int = 0,
    shapes: Shapes = ((2, 3), (2, 4, 3), (3, 5, 4, 2), (3, 3, 3, 3, 3)),
    examples: int = 3,
    large: bool = False,
) -> None:
    """Compare with the reference network. With `large`, the scores would overflow exp."""
    rng = np.random.default_rng(seed)
    for sizes, count in [*((sizes, examples) for sizes in shapes), ((1, 1, 2), 1)]:
        net = _random_network(sizes, "softmax", rng)
        X = rng.uniform(-2, 2, (count, sizes[0])).round(1)
        if large:
            X[1:] *= np.round(9000 / max(np.abs(h).max() for h in net.forward(X)[0][1:]))
        _judge_forward(answer, net, X, large)
    if not large:
        net = _random_network((2, 4, 3), "softmax", rng)
        _judge_forward(answer, net, np.array([[1, -2], [0, 3], [-1, 1]]), large)  # integers
        layers = [(np.array([[1.0, -2]]), np.array([0.5]))]
        answer(layers=layers, X=np.array([[1.0, 2], [0.5, -1]])).equals(
            np.ones((2, 1)),
            advice="The last layer has one neuron. Work out the softmax of one number by hand.",
        )
        return

    # The scores are the inputs, or minus them: large but close, far apart, and small.
    same, minus = (np.eye(2), np.zeros(2)), (-np.eye(2), np.zeros(2))
    for gap, layers in product((40, 705), ([same], [same, minus])):
        X = np.array([[1e4, 9999], [-1e4, -9998], [1e4, -1e4], [0.5, 1], [0, gap]])
        net = _network(layers, "softmax")
        result = _judge_forward(answer, net, X, large)
        result.about(result.array()[-1].min(), "the smaller probability of the last row").equals(
            net(X)[-1].min(),
            atol=0,
            advice="This probability is tiny, but floats can hold it. Print each stage of its "
            "calculation, and see where it changes.",
        )


# At x = (1, 2): every neuron is on, a neuron has no weights, and a whole layer is off. Then the
# nearest kink has a row with a zero, with no positive entry, with the sum 0, and in layer 2.
_SWITCHED: list[Any] = [
    [([[1, 2], [3, -1]], [1, 2]), ([[-1, -2]], [0.5])],
    [([[0, 0], [3, 4], [0, 0]], [0.01, 2, -0.01]), ([[2, -1, 3]], [1])],
    [([[-3, -4], [1, -2]], [1, -9]), ([[1, 2], [2, -1]], [0.1, -0.1]), ([[3, 1]], [2])],
    [([[1, 0], [1, 1]], [0, 0]), ([[1, 2]], [1])],
    [([[1, 1], [0, -2]], [0, 3.5]), ([[1, 2]], [1])],
    [([[1, -1], [1, 1]], [0, 0]), ([[1, 2]], [1])],
    [([[1, 0], [0, 1]], [5, 5]), ([[0, 2], [1, 1]], [-13.5, 0]), ([[1, 2]], [1])],
]


def _neighbourhoods(
    answer: Answer, seed: int, shapes: Shapes
) -> Iterator[tuple[Network, Array, float, list[Outcome]]]:
    """Yield a network, a point clear of its kinks, the unit of length, and the answer's parts."""
    rng = np.random.default_rng(seed)
    cases = []
    for sizes in shapes:
        found = 0
        while found < 4:
            net = _random_network(sizes, "identity", rng)
            x = rng.uniform(-2, 2, sizes[0]).round(1)
            hidden = np.concatenate(net.forward(x)[0][1:-1])
            if np.abs(hidden).min() > 0.01 and hidden.min() < 0 < hidden.max():
                found += 1
                cases.append((net, x, 1.0))
    cases += [(_network(layers, "identity"), np.array([1.0, 2]), 1.0) for layers in _SWITCHED]
    # One function in other units: of length, and of the hidden layer. The last point is 0.
    W, b, V = np.array([[1, 2], [3, -1.5], [-1, 1]]), np.array([1, 2, -3]), np.array([[1, -2, 3]])
    for unit, gain, reach in [(2.0**-30, 1, 1), (2.0**40, 1, 1), (1, 2.0**-29, 1), (1, 2.0**30, 0)]:
        net = _network([(gain * W, gain * unit * b), (V / gain, [unit])], "identity")
        cases.append((net, reach * unit * np.array([1.0, 2]), unit))
    # Tiny weights in two layers multiply, and a neuron of the second layer sets the radius.
    unit, gain = 2.0**40, 2.0**-29
    tiny = [(gain * W, gain * unit * b), (gain * V, [-1.5 * gain**2 * unit])]
    net = _network([*tiny, ([[gain**-2]], [unit])], "identity")
    cases.append((net, unit * np.array([1.0, 2]), unit))
    net = _network([(W / 4, b / 8), (V / 2, [0.25])], "identity")
    cases.append((net, np.array([1, 2]), 1.0))  # integers
    for net, x, unit in cases:
        parts = answer(layers=net.layers(), x=x).parts("A", "c", "radius")
        yield net, x.astype(float), unit, parts


_SHAPES = ((2, 3, 1), (2, 4, 3, 2), (1, 3, 1), (3, 3, 3, 3, 3))


@check("local_map")
def local_map(answer: Answer, seed: int = 0, shapes: Shapes = _SHAPES) -> None:
    """Compare the predicted map with the network's measured slope and value."""
    for net, x, unit, (A, c, _) in _neighbourhoods(answer, seed, shapes):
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
                "Your A has zeros in the rows of the negative outputs. The last layer has no ReLU.",
                when=lambda got: got.any() and np.allclose(got, (net(x) > 0)[:, None] * slope),
            ),
            atol=1e-12,
            advice="Go layer by layer. Which neurons are on at x, and which rows does that keep?",
        )
        c.equals(
            net(x) - slope @ x,
            Mistake("value-at-x", "That is f(x). The map is Au + c, not A(u − x) + c.", net(x)),
            atol=1e-12 * unit,
            advice="c differs. Check that Ax + c is the network's output at x.",
        )


@check("local_map")
def local_radius(answer: Answer, seed: int = 0, shapes: Shapes = _SHAPES) -> None:
    """Compare the predicted radius with the distance to each neuron's kink."""
    for net, x, _, (_, _, radius) in _neighbourhoods(answer, seed, shapes):

        def neurons(u: Array) -> Array:
            return np.concatenate(net.forward(u)[0][1:])

        heights = np.abs(neurons(x))
        reach = heights / np.linalg.norm(jacobian(neurons)(x), axis=1)
        hidden = sum(net.sizes[1:-1])
        rows = np.concatenate([np.linalg.norm(W, axis=1) for W, _ in net.layers()])
        radius.predicts(
            reach[:hidden].min(),
            Mistake("negative-radius", "A distance cannot be negative.", when=lambda got: got < 0),
            Mistake(
                "not-a-distance",
                "That is the smallest pre-activation. How fast does it change as the input moves?",
                heights[:hidden].min(),
            ),
            Mistake(
                "output-counted",
                "That is the distance at which an output vanishes. The last layer has no kink.",
                reach.min(),
            ),
            Mistake(
                "wrong-space",
                "That is the result if each distance is measured among the values of the layer "
                "before. Measure it in the space of inputs.",
                (heights / rows)[:hidden].min(),
            ),
            Mistake(
                "missed-neuron",
                "That is the limit that one neuron sets, but another switches sooner. Print the "
                "distance for every hidden neuron, on or off.",
                when=lambda got: (
                    got > 1.001 * reach[:hidden].min()
                    and np.isclose(got, reach[:hidden], atol=0).any()
                ),
            ),
            atol=0,
            advice="Print a, β and the distance for each hidden neuron, and check one by hand.",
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
                advice = "The output never changes. Print wᵀz + b of each neuron for two inputs."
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
            "The outputs are right, but the hidden neurons are too many. What does each of them "
            "tell the output that the others do not?",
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
        wide = rng.normal(size=ranks.shape) * np.geomspace(1e-4, 1e20, len(ranks))[:, None]
        for X, name, advice in [
            (ranks, "wrong-winner", "Follow that input by hand, one layer at a time."),
            (
                np.vstack([ranks - n // 2 - 1, -ranks]),
                "negatives-lost",
                "The positive inputs that were tried pass, but one with an entry of 0 or less "
                "does not. Follow it by hand, one layer at a time.",
            ),
            (
                np.vstack([wide, np.abs(wide), -np.abs(wide)]),
                "limited-range",
                "The small whole numbers that were tried pass. So must fractions, and any size.",
            ),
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
            "The inputs tried pass, but there are too many layers. The budget is one for each "
            "round of a knock-out tournament, with none between the rounds."
            if len(hidden) > rounds
            else "The inputs tried pass, but a layer is too wide. Count the neurons that you spend "
            "on each match, and on a player without a partner.",
            "over-budget",
            got=f"the hidden widths {list(hidden)}",
        )


# X, y and the epochs: one example, one label, scores of 0 for each label, a score just above 0,
# huge entries, and a long run.
_VISITS = [
    ([[1.5]], [-1], 1),
    ([[1, 0], [0, 0], [-3, 0.5]], [1, 1, 1], 2),
    ([[1], [-1], [0], [0], [0]], [1, -1, 1, -1, -1], 1),
    ([[2**-30], [-(2**-30)], [2**-30]], [1, -1, 1], 1),
    ([[2**20, 0], [2**21, 2**20], [0, -(2**22)]], [1, -1, -1], 3),
    ([[1], [2]], [1, -1], 1100),
]


def _perceptron_runs(
    answer: Answer, seed: int, shapes: Shapes, epochs: int, noisy: bool
) -> Iterator[tuple[Array, Array, int, list[Outcome]]]:
    """Yield the reference's weights, the visits that changed them, N and the answer's parts."""
    rng = np.random.default_rng(seed)
    cases = []
    for N, d in shapes:
        X = rng.integers(-6, 7, (N, d)) / 2  # halves, so that every sum is exact
        y = np.where(X @ rng.choice([-1, 1], d) > 0.7, 1, -1)
        if noisy:
            y[rng.choice(N, 1 + N // 8, replace=False)] *= -1
        cases.append((X, y, epochs))
    if seed == 0:  # these are the same for every seed
        cases += [(np.array(X, dtype=float), np.array(y), count) for X, y, count in _VISITS]
        cases.append((np.array([[1], [-1]]), np.array([1, -1]), 1))  # integers
        cases.append((np.array([[3, -1], [-2, 4], [1, 5], [2, 0]]), np.array([1, -1, 1, -1]), 3))
    for X, y, count in cases:
        run = train_perceptron(np.tile(X, (count, 1)), np.tile(y, count), max_epochs=1)
        path = np.array([[*p.weights, -p.threshold] for p in run.path])
        times = np.array([*run.mistakes, count * len(X)])
        yield path, times, len(X), answer(X=X, y=y, epochs=count).parts("last", "mean")


@check("averaged_perceptron")
def perceptron_last(
    answer: Answer, seed: int = 0, shapes: Shapes = ((4, 2), (10, 3)), epochs: int = 2
) -> None:
    """Compare the last weights with the reference's."""
    for path, _, _, (last, _) in _perceptron_runs(answer, seed, shapes, epochs, noisy=True):
        last.equals(
            path[-1],
            Mistake(
                "no-bias",
                "There is one entry too few. The weights end with the bias.",
                when=lambda got: got.shape == path[-1, 1:].shape,
            ),
            Mistake(
                "never-starts",
                "These weights are all 0, as at the start. Follow the first visits by hand: the "
                "very first has a score of exactly 0.",
                when=lambda got: not got.any(),
            ),
            Mistake("bias-first", "The bias is the last entry.", np.roll(path[-1], 1)),
            advice="Print the score and w at each visit, and follow the task's rule by hand.",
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
    for path, times, N, (_, mean) in _perceptron_runs(answer, seed, shapes, epochs, noisy):
        visits, total = times[-1], np.diff(times) @ path[1:]
        settled = min(visits, (times[-2] // N + 2) * N)  # the end of the first clean epoch
        mean.equals(
            total / visits,
            *(
                Mistake(
                    "mistakes-only",
                    "That sum counts the weights only when they change. Those that last longer "
                    "count more.",
                    path.sum(axis=0) / count,
                )
                for count in (len(path) - 1, len(path), visits)
            ),
            Mistake(
                "before-update",
                "That is the mean of the weights before each visit. Count them after it.",
                (total - path[-1]) / visits,
            ),
            *(
                Mistake(
                    "wrong-count",
                    f"That is the right sum divided by {count}, but there are {visits} visits.",
                    total / count,
                )
                for count in {1, N, visits // N, visits - 1, visits + 1, len(path) - 1} - {0}
            ),
            Mistake(
                "stops-early",
                "That is the mean up to the first epoch without a mistake. Run all the epochs.",
                (total - (visits - settled) * path[-1]) / settled,
            ),
            Mistake("mean-is-last", "That is the last w, not the mean.", path[-1]),
            Mistake(
                "truncated",
                "That is the mean with its fractions cut off. The mean of integers need not be an "
                "integer: print the dtype of each array on the way.",
                when=lambda got: got.any() and np.array_equal(got, np.trunc(total / visits)),
            ),
            rtol=1e-10,
            advice="If `last` passes its test, print the vectors that you average: there should be "
            "one for every visit. If not, begin there.",
        )


def _multiclass(answer: Answer, X: Array, labels: Array, classes: int, epochs: int) -> None:
    """Require that each guess follows from the guesses before it, and the weights from them all."""
    result = answer(X=X, labels=labels, classes=classes, epochs=epochs)
    weights, record = result.parts("W", "guesses")
    W = weights.array((classes, X.shape[1]))
    guesses = record.array((epochs, len(X))).ravel()
    record.require(
        np.isin(guesses, range(classes)).all(),
        f"classes from 0 to {classes - 1}",
        "Each guess is the number of a class, counted from 0.",
        "not-a-class",
    )
    seen, unit = np.tile(X, (epochs, 1)), np.eye(classes)
    true, said = unit[np.tile(labels, epochs)], unit[guesses.astype(int)]
    scores = np.tril(seen @ seen.T, -1) @ (true - said)
    if np.array_equal(true, said) and np.any(guesses != scores.argmax(axis=1)):
        record.fail(
            "some wrong guesses",
            "Your guesses are the labels themselves. Each is made before its label is looked at.",
            "no-mistakes",
        )
    implied = (true - said).T @ seen
    if np.abs(W - implied).max() > 1e-7 * np.abs(implied).max() + 1e-12 * np.abs(X).max():
        for name, fits, advice in [
            (
                "wrong-sign",
                np.array_equal(W, -implied),
                "W is minus the weights that your guesses lead to. The true class should gain.",
            ),
            (
                "shared-rows",
                (W[0] == W).all(),
                "All the rows of W are equal. Print W after the first mistake: two rows should "
                "have changed, in opposite ways.",
            ),
            (
                "one-row-only",
                np.abs(W.sum(axis=0)).max() > 1e-9 * np.abs(W).max(),
                "Your rows do not add up to 0. They should, since a mistake takes from one row "
                "just what it adds to another.",
            ),
        ]:
            weights.require(not fits, "the weights that your own guesses lead to", advice, name)
    for visit in np.flatnonzero(guesses != scores.argmax(axis=1)):
        row, guess = scores[visit], int(guesses[visit])
        tied = row[guess] == row.max()
        record.fail(
            f"the class {row.argmax()} at index {list(divmod(int(visit), len(X)))}",
            "Your earlier guesses lead to a tie at that visit, and in a tie the lowest class wins."
            if tied
            else "At that visit, the weights that your earlier guesses lead to give another class "
            "a larger score. Print the scores that you compare.",
            "wrong-tie" if tied else "wrong-guess",
            got=f"the class {guess}, where the scores are {row.tolist()}",
        )
    # Only now that every guess is right are the weights that they imply the right ones.
    weights.equals(
        implied,
        advice="In this run the guesses pass, but W is not what they lead to. Print the "
        "guess, the label and W at each visit.",
    )


@check("multiclass")
def multiclass(
    answer: Answer, seed: int = 0, shapes: Shapes = ((4, 2, 3), (9, 3, 4)), epochs: int = 2
) -> None:
    """Check a run for each (examples, inputs, classes) of `shapes`, and then the edge cases."""
    rng = np.random.default_rng(seed)
    for N, d, classes in shapes:
        labels = rng.permutation(np.arange(N) % classes)
        _multiclass(answer, rng.choice([-2.0, -1, 1, 2, 3], (N, d)), labels, classes, epochs)
    # One visit, classes that do not occur, a run that settles, and a blank example in three units.
    _multiclass(answer, np.array([[1.5]]), np.array([1]), 2, 1)
    _multiclass(answer, np.array([[1, 0.5], [-2, 1], [0.5, -1]]), np.array([3, 1, 3]), 6, 2)
    _multiclass(answer, np.eye(2), np.array([2, 1]), 3, 110)
    for unit in (1, 2.0**-30, 2.0**30):
        X = unit * np.array([[1, 0.5], [0, 0], [-0.25, 1], [1, 0.75], [-1, -1]])
        _multiclass(answer, X, np.array([2, 1, 1, 0, 2]), 3, 3)
    # A class that does not occur wins with a positive score, in floats and in integers.
    for kind in (float, int):
        X = np.array([[1, 0], [0, 1], [1, -3]], dtype=kind)
        _multiclass(answer, X, np.array([1, 2, 2]), 3, 1)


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
