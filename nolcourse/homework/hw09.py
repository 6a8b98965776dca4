"""Checks for hw09, backpropagation (section 4.3.1)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.homework import Answer, Array, Mistake, Outcome, check
from nolcourse.homework.machinery.wording import show
from nolcourse.learning import Graph, Network, grad, record, softmax
from nolcourse.learning.rules import PARTIALS

Shapes = Iterable[Sequence[int]]
Program = list[tuple[Any, ...]]

_OPERATIONS = ("multiply", "add", "subtract", "divide", "sin", "exp", "log")
_LEAST = 0.1 + 1e-12  # the smallest fault in a gradient, safe from rounding


def partials(name: str, values: ArrayLike) -> Array:
    """Return the derivatives of one operation by each of its arguments, at their `values`.

    >>> partials("multiply", [2, 5])
    array([5., 2.])
    """
    arguments = np.asarray(values, dtype=float)
    result = getattr(np, name)(*arguments)
    return np.array([rule(*arguments, result) for rule in PARTIALS[name]], dtype=float)


def _program(
    n: int, steps: int, names: Sequence[str], repeats: bool, rng: np.random.Generator
) -> tuple[Program, Array, Graph]:
    """Return a program that takes the operations in turn, a point, and the graph there.

    Its values stay moderate. With `repeats`, every other product is a square.
    """
    while True:
        x = rng.choice([-1.5, -0.5, 0.5, 1.5, 2, 2.5], n)
        values = list(x)
        program: Program = []
        for s in range(steps):
            name = names[s % len(names)]
            for _ in range(20):
                chosen = rng.permutation(len(values))[: len(PARTIALS[name])]
                if rng.random() < 0.7 and len(values) - 1 not in chosen:
                    chosen[rng.integers(len(chosen))] = len(values) - 1
                if repeats and s % (2 * len(names)) == 0:
                    chosen = chosen[[0, 0]]
                value = getattr(np, name)(*(values[i] for i in chosen))
                if 0.1 < abs(value) < 20:
                    values.append(value)
                    program.append((name, *chosen.tolist()))
                    break
        if len(program) == steps:
            break
    return program, x, _graph(program, x)


def _graph(program: Program, x: Array) -> Graph:
    def run(*inputs: Any) -> Any:
        nodes = list(inputs)
        for name, *operands in program:
            nodes.append(getattr(np, name)(*(nodes[i] for i in operands)))
        return nodes[-1]

    return record(run, *x)


def _single_steps(names: Sequence[str], repeats: bool) -> Iterator[tuple[tuple[Any, ...], Array]]:
    """Yield each operation with three inputs: on one parent twice, or at zero, tiny and large."""
    for name in names:
        arity = len(PARTIALS[name])
        if repeats and arity == 2:
            yield (name, 1, 1), np.array([0.5, -1.5, 2])
        for a, b in () if repeats else ((0, -1.5), (-2, 1e-40), (1e-40, 3), (120, 0), (120, 1e9)):
            if np.isfinite(getattr(np, name)(*(a, b)[:arity])):
                yield (name, *range(arity)), np.array([a, b, -1e-20])


def _in_full(program: Program) -> str:
    return f"program = {program}" if len(program) > 6 else ""


def _wrong(got: Array, expected: Array, each: bool = False) -> Array:
    """Return the nodes that differ by more than rounding: at the scale of `each`, or of all."""
    scale = np.abs(expected) if each else 1 + np.abs(expected).max()
    return np.flatnonzero(~(np.abs(got - expected) <= 1e-11 * scale))


_INEXACT = (
    "That is close, but the difference is more than the rounding of floats explains. Print each "
    "stage with all its digits, and compare it with the chain rule by hand."
)


@check("tangents")
def tangents(
    answer: Answer,
    seed: int = 0,
    shapes: Shapes = ((2, 3), (2, 7), (3, 14)),
    polynomial: bool = False,
) -> None:
    """Compare with the reference's forward sweep, for each (inputs, steps) of `shapes`."""
    rng = np.random.default_rng(seed)
    names = _OPERATIONS[: 3 if polynomial else 7]
    cases = [
        (*_program(n, steps, names, True, rng)[:2], rng.choice([-2, -1, 0.5, 3], n), False)
        for n, steps in shapes
    ]
    scaled: list[Any] = [
        (program, x, size * p, size) for program, x, p, _ in cases for size in (1e200, 1e-200)
    ]
    for repeats in (True, False):
        for step, x in _single_steps(names, repeats):
            cases.append(([step], x, np.array([0.5, 3, 0]), not repeats))
    for program, x, p, each in cases:
        result, n = answer(_in_full(program), program=program, x=x, p=p), len(x)
        expected = np.array(_graph(program, x).tangents(*p))
        got = result.array(expected.shape, finite=False)
        for node in _wrong(got, expected, each):
            if np.allclose(got, expected, rtol=1e-4, atol=0 if each else 1e-6):
                name, advice = "inexact", _INEXACT
            elif node < n:
                name, advice = "wrong-seed", "The tangents of the inputs are the entries of p."
            else:
                name = f"wrong-{program[node - n][0]}"
                advice = (
                    f"The first wrong tangent is that of a step '{program[node - n][0]}'. It must "
                    "be exact for all values, zero, tiny or large, and for a parent used twice."
                )
            result.fail(
                f"the tangent {expected[node]:.13g} at node {node}",
                advice,
                name,
                got=f"{got[node]:.13g}",
            )
    # A sweep is linear in p. A complex step is not, and no one step suits entries far apart.
    scaled.append(([("multiply", 1, 1)], np.array([2, 1.5]), np.array([1e150, 1e-150]), 1))
    for program, x, p, size in scaled:
        result = answer(_in_full(program), program=program, x=x, p=p)
        expected = np.array(_graph(program, x).tangents(*p / size))
        result.require(
            not _wrong(result.array(expected.shape, finite=False) / size, expected, size == 1).size,
            f"the tangents {show(size * expected)}",
            "The seeds of ordinary size that were tried pass, but one with huge or tiny entries "
            "does not. Each rule must be linear in the tangents, whatever their size.",
            "nudged",
        )


@check("adjoints")
def adjoints(
    answer: Answer,
    seed: int = 0,
    shapes: Shapes = ((2, 3), (2, 5), (3, 14)),
    repeats: bool = False,
) -> None:
    """Compare with the reference's reverse sweep. With `repeats`, some steps use a node twice."""
    rng = np.random.default_rng(seed)
    cases = []
    for n, steps in shapes:
        expected = np.zeros(n + 1)
        while abs(expected[n]) < 1e-3:  # the first step, which may be a square, has to matter
            program, x, graph = _program(n, steps, _OPERATIONS, repeats, rng)
            expected = np.array(graph.adjoints())
        cases.append((program, x, False))
    for step, x in _single_steps(_OPERATIONS, repeats):  # node 4 leads nowhere
        cases.append(([step, ("sin", 3), ("multiply", 3, 2)], x, not repeats))
    for program, x, each in cases:
        graph = _graph(program, x)
        expected = np.array(graph.adjoints())
        result = answer(_in_full(program), program=program, x=x, partials=partials)
        got = result.array(expected.shape, finite=False)
        for node in _wrong(got, expected, each)[::-1]:
            name, advice = _reverse_fault(graph, node, got[node])
            result.fail(
                f"the adjoint {expected[node]:.13g} at node {node}, the last that differs",
                advice,
                name,
                got=f"{got[node]:.13g}",
            )


def _reverse_fault(graph: Graph, node: int, got: float) -> tuple[str, str]:
    """Say what one wrong adjoint amounts to, given that all later ones are right."""
    if node == graph.output.index:
        return "wrong-seed", "What is the derivative of the output by itself?"
    uses = [(v, i) for v in graph.nodes for i, parent in v.parents if parent.index == node]
    children = np.array([v.index for v, _ in uses], dtype=int)
    slopes = np.array([v.step.pull(i, np.array(1.0)) for v, i in uses])
    shares = slopes * np.array(graph.adjoints())[children]

    def among(*values: Any) -> bool:
        return bool(np.isclose(got, np.hstack(values), rtol=1e-9, atol=0).any())

    twice = np.bincount(children)[children] > 1
    if got and among(slopes.sum(), slopes.sum() - slopes[twice]):
        return "no-chain-rule", (
            "One node's adjoint equals a sum of the bare derivatives of the steps that use it. "
            "What must they be scaled by?"
        )
    if got and among(shares.sum() - shares[twice]):
        return "repeated-parent", (
            "A step uses a node twice, and that node's adjoint is out by just one of the two "
            "shares. If you index with a list, try `a[[0, 0]] += 1` on an array of zeros."
        )
    if among(0, shares, shares.sum() - shares):
        return "share-missing", (
            "One node's adjoint is 0, or equals only some of its shares. Every step must pass its "
            "adjoint on, whatever its value, once that is complete, and the shares must add up."
        )
    return "wrong-value", (
        "Take the last node that differs, and work out by hand what it receives from each place in "
        "each step that uses it."
    )


@check("backprop")
def backprop(
    answer: Answer,
    seed: int = 0,
    shapes: Shapes = ((2, 3, 2), (3, 4, 2, 3), (2, 2, 1, 2, 2)),
    examples: int = 3,
    penalty: float = 0.0,
) -> None:
    """Compare with automatic differentiation of the loss, from the last layer to the first.

    Each shape is tried again with one example, with a confident network and an absent class,
    with a first layer that is saturated, with a huge penalty, and with scores that are all high,
    all low, and far apart.
    """
    rng = np.random.default_rng(seed)
    kinds = [(examples, False, 0, penalty), (1, False, 0, penalty), (6, True, 0, penalty)]
    kinds += [(2, False, 30, penalty), (2, False, 0, 1e7 * penalty)]
    cases = [(*kind, 0, 0) for kind in kinds]
    cases += [(3, False, 0, penalty, *scores) for scores in ((300, 0), (-300, 0), (0, 200))]
    for (N, confident, shift, penalty, level, gap), sizes in product(cases, shapes):
        net = Network(sizes)
        net.theta[:] = rng.choice(np.r_[-9:-1, 2:10], net.theta.size) / 10
        net.layers()[-1][0][:] *= 25 if confident else 1
        net.layers()[0][1][:] += shift
        X = rng.uniform(-2, 2, (N, sizes[0])).round(1)
        labels = rng.integers(sizes[-1] - confident, size=N)
        net.layers()[-1][1][:] += level
        net.layers()[-1][1][labels[0]] -= gap

        def misfit(theta: Any) -> Any:
            *hidden, (last, offset) = net.layers(theta)
            z = X
            for W, b in hidden:
                z = np.tanh(z @ W.T + b)
            return -np.mean(np.log(softmax(z @ last.T + offset)[range(N), labels]))

        exact = net.layers(grad(misfit)(net.theta))
        result = answer(layers=net.layers(), X=X, labels=labels, penalty=penalty)
        pairs = result.parts(*(f"layer {l}" for l in range(1, len(sizes))))
        for l in reversed(range(len(pairs))):
            W_bar, b_bar = pairs[l].parts("W_bar", "b_bar")
            (dW, db), (W, b) = exact[l], net.layers()[l]
            advice = (
                f"W_bar of layer {l + 1} differs, and the layers after it are within the tolerance "
                "in this call. Follow the sweep back to it, and print each stage."
                if l < len(pairs) - 1
                else "The last layer's W_bar is wrong. Check the probabilities, the gradient by "
                "the last pre-activations (a column for each neuron, whichever labels occur), "
                "the mean and the penalty."
            )
            if level or gap:
                advice += " Here some of the last pre-activations are in the hundreds, + or −."
            summed = "That is N times too large: the loss is a mean over the examples."
            W_bar.equals(
                dW + penalty * W,
                Mistake("sum-not-mean", summed, N * dW + penalty * W),
                Mistake("wrong-sign", "That is minus the gradient.", penalty * W - dW),
                Mistake("no-penalty", "The gradient of the penalty is missing.", dW),
                Mistake(
                    "scaled-penalty",
                    "The penalty stands outside the mean.",
                    dW + penalty * W / N,
                ),
                Mistake(
                    "reversed-layers",
                    "Return the pairs in the order of `layers`, the first layer first.",
                    exact[0][0] + penalty * net.weights[0],
                ),
                rtol=1e-11,
                advice=advice,
            )
            b_bar.equals(
                db,
                Mistake("sum-not-mean", summed, N * db),
                Mistake("penalised-bias", "The biases carry no penalty.", db + penalty * b),
                rtol=1e-11,
                advice=f"b_bar of layer {l + 1} differs. Print the gradient by that layer's "
                "pre-activations with all its digits, and work out one entry of b_bar by hand.",
            )
    if penalty:
        _one_class(answer)


def _one_class(answer: Answer) -> None:
    """Try a last layer of one neuron, which leaves only the penalty to be differentiated."""
    W, X = np.array([[0.5, -1]]), np.array([[1.0, 2], [-0.5, 1]])
    result = answer(layers=[(W, np.ones(1))], X=X, labels=np.zeros(2, int), penalty=0.5)
    W_bar, b_bar = result.parts("layer 1")[0].parts("W_bar", "b_bar")
    advice = "There is only one class. Work out the softmax of one number, and the loss, by hand."
    W_bar.equals([[0.25, -0.5]], advice=advice)
    b_bar.equals([0], advice=advice)


@check("gain")
def gain(
    answer: Answer,
    activation: str,
    seed: int = 0,
    shapes: Shapes = ((6, 2), (9, 16, 3), (4, 12, 10, 8)),
) -> None:
    """Build networks whose layers each stretch the adjoint by a chosen factor, in the mean.

    After `shapes` come deep networks whose gradients vanish and explode, one too wide to draw,
    and one in which a product of whole numbers outgrows 64 bits.
    """
    rng = np.random.default_rng(seed)
    deep = rng.integers(6, 17, 13).tolist()
    usual = [0.3, 0.7, 1.3, 11]
    cases: list[tuple[Sequence[int], list[float]]] = [(widths, usual) for widths in shapes]
    cases += [(deep, [0.03, 0.07]), (deep, [20, 50]), ((10**13, 40, 3), usual)]
    cases.append(([100] * 71, [0.8, 1.3]))
    for widths, choices in cases:
        hidden = len(widths) - 2
        factors = rng.choice(choices, hidden + 1).astype(float)  # whole numbers would overflow
        entries = np.array(widths[:-1], dtype=float)
        entries[1:] /= 2 if activation == "relu" else 1
        deviations, mean = np.sqrt(factors / entries), factors.prod()

        def times(factor: float) -> Callable[[Array], bool]:  # closer than the task's 20%
            return lambda got: bool(np.isclose(got, factor * mean, rtol=1e-6, atol=0))

        mistakes = [
            Mistake(
                "wrong-width",
                "That would suit a sweep forwards. How many entries does each adjoint have?",
                when=times(widths[-1] / widths[0]),
            ),
            Mistake(
                "not-squared",
                "The task gives standard deviations, and asks for a squared length.",
                when=times(1 / deviations.prod()),
            ),
        ]
        if activation == "relu" and hidden:
            advice = "That is the result for the identity. A neuron that is off passes nothing."
            mistakes.append(Mistake("all-active", advice, when=times(2**hidden)))
        elif activation == "relu":
            advice = "That is half the result, for a network that has no hidden layer and no ReLU."
            mistakes.append(Mistake("relu-on-output", advice, when=times(0.5)))
        answer(widths=list(widths), deviations=deviations.tolist(), activation=activation).predicts(
            mean,
            *mistakes,
            rtol=0.2,
            atol=0,
            advice="The shallower networks that were tried pass, and one of 70 layers does not. "
            "Print each intermediate result. (NumPy's integers wrap round silently beyond 9e18.)"
            if hidden > 60
            else "Do one layer first. Each further layer multiplies the result by a factor.",
        )


@check("find_fault")
def find_fault(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (3, 8), budget: int | None = None
) -> None:
    """Spoil the first, the last and some other entries of a gradient, one at a time.

    A cubic term makes the fault look a little smaller, or in the last case a little larger, within
    the error that the task allows. One function of each size is steep and sharply curved.
    """
    rng = np.random.default_rng(seed)
    for n in sizes:
        places: list[int] = [int(rng.integers(n)), 0, n - 1, *rng.integers(n, size=3).tolist()]
        faults = *rng.permutation([-3, 0.7, -_LEAST, _LEAST, 500]), rng.choice([-0.2, 0.2])
        cases = zip(places, faults, (0, 0, 0, 0, 0, 1e5), [500] * 6, strict=True)
        for place, fault, steep, bend in [*cases, (n // 2, 0.2, 0, -500)]:
            x, w = rng.uniform(-2, 2, (2, n)).round(1)
            x[place] *= not steep

            def f(u: Any) -> Any:
                move = u - x
                gentle = np.sum(w * np.sin(u) + u * np.roll(u, 1) / 2)
                cubic = bend * np.sign(fault) * move[place] ** 3
                return gentle + cubic + steep * (move[place] + 10 * np.sum(move * move))

            true = grad(f)(x)
            g = true.copy()
            g[place] += fault
            result = answer(f=f, x=x, g=g)
            if budget is not None:
                result.within(
                    "One difference along a direction p tests all entries in which p is not 0. "
                    "How many such tests must it take to single out one entry of 1000?",
                    f=budget,
                )
            index, derivative = result.parts("index", "derivative")
            index.equals(
                place,
                Mistake(
                    "off-by-one",
                    "Your index is one away from that of the faulty entry. Places count from 0, "
                    "and the fault may have either sign. Each difference is a little out, either "
                    "way: 0.1 may measure 0.0999999, and a whole number may not come out whole.",
                    when=lambda got: abs(got - place) == 1,
                ),
                advice="Compare the task's central difference with what g predicts for the same "
                "direction. The fault may have either sign, and measure a little under 0.1.",
            )
            derivative.equals(
                true[place],
                Mistake("not-corrected", "That is the wrong entry itself.", g[place]),
                Mistake(
                    "error-only",
                    "That is the size of the fault. Return the right derivative.",
                    when=lambda got: abs(abs(got) - abs(true - g)[place]) < 1e-3,
                ),
                rtol=0,
                atol=1e-3,
                advice="In this call the index passes, but the derivative is out by more than "
                "0.001. Compare it with the task's central difference for that entry.",
            )


def swing(theta: Any, steps: int, tau: float) -> list[Any]:
    """Return the pendulum's angles after each step, for `theta` = (stiffness, friction)."""
    angles: list[Any] = [1.0, 1.0]
    for _ in range(steps):
        before, now = angles[-2:]
        angles.append(now + (1 - tau * theta[1]) * (now - before) - tau**2 * theta[0] * np.sin(now))
    return angles[2:]


def _swings(
    answer: Answer, seed: int, lengths: Iterable[int], tau: float
) -> Iterator[tuple[Array, Array, float, list[Outcome]]]:
    """Yield parameters, measurements that they fit badly, a time step and the answer's parts."""
    rng = np.random.default_rng(seed)
    cases = [(K, rng.uniform([2, 0.3], [4, 0.9]).round(1), tau) for K in (*lengths, 1, 120)]
    cases.append((14, np.array([-3.0, 0]), 0.2))  # no friction, and over the top
    cases.append((6, np.array([4, -0.5]), 0.25))  # negative friction
    for K, theta, tau in cases:
        y = (np.array(swing([7, 0.2], K, tau)) - rng.uniform(0.2, 0.4, K)).round(1)
        yield theta, y, tau, answer(theta=theta, y=y, tau=tau).parts("loss", "gradient")
    theta, y = np.array([3.0, 9]), np.array([4e5, 1e5, 3e5])  # heavy friction, and a huge gradient
    yield theta, y, 0.25, answer(theta=theta, y=y, tau=0.25).parts("loss", "gradient")


def _misfit(theta: Any, y: Array, tau: float) -> Any:
    return np.mean((np.stack(swing(theta, len(y), tau)) - y) ** 2) / 2


@check("pendulum")
def pendulum_loss(
    answer: Answer, seed: int = 0, lengths: Iterable[int] = (3, 4, 20), tau: float = 0.25
) -> None:
    """Compare the loss with that of the reference's simulation."""
    for theta, y, step, (loss, _) in _swings(answer, seed, lengths, tau):
        expected = _misfit(theta, y, step)
        loss.equals(
            expected,
            Mistake("no-half", "The loss has the factor 1/(2K).", 2 * expected),
            Mistake("sum-not-mean", "The loss has the factor 1/(2K).", len(y) * expected),
            Mistake(
                "shifted-angles",
                "y[0] is measured after the first step, not at the start.",
                np.mean(([1, *swing(theta, len(y) - 1, step)] - y) ** 2) / 2,
            ),
            advice="Take two steps by hand, and compare each velocity, each angle and the loss.",
        )


@check("pendulum")
def pendulum_gradient(
    answer: Answer, seed: int = 0, lengths: Iterable[int] = (3, 4, 20), tau: float = 0.25
) -> None:
    """Compare the gradient with automatic differentiation of the simulation."""
    for theta, y, step, (_, gradient) in _swings(answer, seed, lengths, tau):
        expected = grad(_misfit)(theta, y, step)
        gradient.equals(
            expected,
            Mistake(
                "inexact",
                _INEXACT,
                when=lambda got: 0 < abs(got - expected).max() < 1e-5 * abs(expected).max(),
            ),
            Mistake("wrong-sign", "That is minus the gradient.", -expected),
            Mistake("sum-not-mean", "The gradient lacks the loss's 1/K.", len(y) * expected),
            Mistake(
                "wrong-friction",
                "In this call the derivative by a is close, and that by c differs. Follow c "
                "through two steps.",
                when=lambda got: np.isclose(got, expected, atol=0).tolist() == [True, False],
            ),
            rtol=1e-11,
            atol=0,
            advice="Draw the graph of two steps. Each arrow out of an angle or a velocity needs a "
            "term in your sweep.",
        )
