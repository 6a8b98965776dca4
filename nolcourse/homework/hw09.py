"""Checks for hw09, backpropagation (section 4.3.1)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise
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

    def run(*inputs: Any) -> Any:
        nodes = list(inputs)
        for name, *operands in program:
            nodes.append(getattr(np, name)(*(nodes[i] for i in operands)))
        return nodes[-1]

    return program, x, record(run, *x)


def _in_full(program: Program) -> str:
    return f"program = {program}" if len(program) > 6 else ""


def _wrong(got: Array, expected: Array) -> Array:
    """Return the nodes at which two sweeps differ by more than rounding."""
    return np.flatnonzero(~(np.abs(got - expected) <= 1e-11 * (1 + np.abs(expected).max())))


_INEXACT = "That is close, but not exact. Apply the chain rule, and take no difference quotient."


@check("tangents")
def tangents(
    answer: Answer,
    seed: int = 0,
    shapes: Shapes = ((2, 3), (2, 7), (3, 14)),
    polynomial: bool = False,
) -> None:
    """Compare with the reference's forward sweep, for each (inputs, steps) of `shapes`."""
    rng = np.random.default_rng(seed)
    for n, steps in shapes:
        program, x, graph = _program(n, steps, _OPERATIONS[: 3 if polynomial else 7], True, rng)
        p = rng.choice([-2, -1, 0.5, 3], n)
        result = answer(_in_full(program), program=program, x=x, p=p)
        expected, got = np.array(graph.tangents(*p)), result.array((n + steps,), finite=False)
        for node in _wrong(got, expected):
            if np.allclose(got, expected, rtol=1e-4, atol=1e-6):
                name, advice = "inexact", _INEXACT
            elif node < n:
                name, advice = "wrong-seed", "The tangents of the inputs are the entries of p."
            else:
                name = f"wrong-{program[node - n][0]}"
                advice = (
                    f"The nodes before it are right, so look at your rule for {program[node - n]}. "
                    "It needs the values of the parents as well as their tangents."
                )
            result.fail(
                f"the tangent {expected[node]:.13g} at node {node}",
                advice,
                name,
                got=f"{got[node]:.13g}",
            )
        for size in (1e200, 1e-200):  # a sweep is linear in p, but a complex step is not
            result = answer(_in_full(program), program=program, x=x, p=size * p)
            result.require(
                not _wrong(result.array(got.shape, finite=False) / size, expected).size,
                f"the tangents {show(size * expected)}",
                "That is right for a seed of ordinary size only, as happens when x is nudged along "
                "p, even by an imaginary step. Give each operation its rule, and move no input.",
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
    for n, steps in shapes:
        expected = np.zeros(n + 1)
        while abs(expected[n]) < 1e-3:  # the first step, which may be a square, has to matter
            program, x, graph = _program(n, steps, _OPERATIONS, repeats, rng)
            expected = np.array(graph.adjoints())
        result = answer(_in_full(program), program=program, x=x, partials=partials)
        got = result.array(expected.shape, finite=False)
        for node in _wrong(got, expected)[::-1]:
            name, advice = _reverse_fault(graph, node, got[node])
            result.fail(
                f"the adjoint {expected[node]:.13g} at node {node}, the last that differs",
                advice,
                name,
                got=f"{got[node]:.13g}",
            )


def _reverse_fault(graph: Graph, node: int, got: float) -> tuple[str, str]:
    """Name the likely reason for one wrong adjoint, given that all later ones are right."""
    if node == graph.output.index:
        return "wrong-seed", "What is the derivative of the output by itself?"
    uses = [(v, i) for v in graph.nodes for i, parent in v.parents if parent.index == node]
    children = np.array([v.index for v, _ in uses], dtype=int)
    slopes = np.array([v.step.pull(i, np.array(1.0)) for v, i in uses])
    shares = slopes * np.array(graph.adjoints())[children]
    once = np.unique(children, return_index=True)[1]
    if np.isclose(got, slopes.sum()) or np.isclose(got, slopes[once].sum()):
        return "no-chain-rule", "A step's own derivatives are not all. What must they be scaled by?"
    if np.isclose(got, shares[children == graph.output.index].sum()):
        return "wrong-order", "A node passes its adjoint on before it has received it."
    if np.isclose(got, shares[once].sum()):
        return "repeated-parent", (
            "A step uses this node twice, and only one share arrives. Try `a[[0, 0]] += 1` on an "
            "array of zeros."
        )
    if np.isclose(got, shares).any():
        return "overwritten", "This node is used more than once, and must collect every share."
    return "wrong-value", f"Work out by hand what it receives from the nodes {children.tolist()}."


@check("backprop")
def backprop(
    answer: Answer,
    seed: int = 0,
    shapes: Shapes = ((2, 3, 2), (3, 4, 2, 3)),
    examples: int = 3,
    penalty: float = 0.0,
) -> None:
    """Compare with automatic differentiation of the loss, from the last layer to the first."""
    rng = np.random.default_rng(seed)
    for sizes in shapes:
        net = Network(sizes)
        net.theta[:] = rng.choice(np.r_[-9:-1, 2:10], net.theta.size) / 10
        X = rng.uniform(-2, 2, (examples, sizes[0])).round(1)
        labels = rng.integers(sizes[-1], size=examples)

        def misfit(theta: Any) -> Any:
            *hidden, (last, offset) = net.layers(theta)
            z = X
            for W, b in hidden:
                z = np.tanh(z @ W.T + b)
            return -np.mean(np.log(softmax(z @ last.T + offset)[range(examples), labels]))

        exact = net.layers(grad(misfit)(net.theta))
        result = answer(layers=net.layers(), X=X, labels=labels, penalty=penalty)
        pairs = result.parts(*(f"layer {l}" for l in range(1, len(sizes))))
        for l in reversed(range(len(pairs))):
            W_bar, b_bar = pairs[l].parts("W_bar", "b_bar")
            (dW, db), (W, b) = exact[l], net.layers()[l]
            advice = (
                "The layers after this one are right. Look at the step back through their weights "
                "and through tanh: at which values do you take its derivative?"
                if l < len(pairs) - 1
                else "Start from the gradient of the cross-entropy by the last pre-activations."
            )
            summed = "That is N times too large: the loss is a mean over the examples."
            W_bar.equals(
                dW + penalty * W,
                Mistake("sum-not-mean", summed, examples * dW + penalty * W),
                Mistake("wrong-sign", "That is minus the gradient.", penalty * W - dW),
                Mistake("no-penalty", "The gradient of the penalty is missing.", dW),
                Mistake(
                    "scaled-penalty",
                    "The penalty stands outside the mean.",
                    dW + penalty * W / examples,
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
                Mistake("sum-not-mean", summed, examples * db),
                Mistake("penalised-bias", "The biases carry no penalty.", db + penalty * b),
                rtol=1e-11,
                advice="W_bar is right. The bias collects one share from each example.",
            )


@cache
def _measured_gain(
    widths: tuple[int, ...], deviations: tuple[float, ...], relu: bool, seed: int
) -> float:
    """Return the mean squared length of the input's adjoint over many random networks."""
    rng, count = np.random.default_rng(seed), 6000
    z, J = np.ones((count, widths[0], 1)), np.eye(widths[0])
    for (n, m), deviation in zip(pairwise(widths), deviations, strict=True):
        W = rng.normal(0, deviation, (count, m, n))
        h, slopes = W @ z + rng.normal(0, 0.1, (count, m, 1)), W @ J
        z, J = (h * (h > 0), slopes * (h > 0)) if relu else (h, slopes)
    return float(np.mean(np.sum(slopes**2, axis=2)))  # each row is the sweep from one unit vector


@check("gain")
def gain(
    answer: Answer,
    activation: str,
    seed: int = 0,
    shapes: Shapes = ((6, 2), (9, 16, 3), (4, 12, 10, 8)),
) -> None:
    """Compare the prediction with a mean over random networks."""
    rng = np.random.default_rng(seed)
    for widths in shapes:
        deviations = rng.choice([0.2, 0.3, 0.5, 2.0], len(widths) - 1)
        measured = _measured_gain(tuple(widths), tuple(deviations), activation == "relu", seed)
        result = answer(widths=list(widths), deviations=deviations.tolist(), activation=activation)
        mistakes = [
            Mistake(
                "wrong-width",
                "That would suit a sweep forwards. How many entries does each adjoint have?",
                measured * widths[-1] / widths[0],
            ),
            Mistake(
                "not-squared",
                "The task gives standard deviations, and asks for a squared length.",
                measured / deviations.prod(),
            ),
        ]
        if activation == "relu":
            mistakes[:0] = [
                Mistake("relu-on-output", "Count the layers that have a ReLU.", measured / 2),
                Mistake(
                    "all-active",
                    "A neuron that is off passes nothing back.",
                    measured * 2 ** (len(widths) - 2),
                ),
            ]
        result.predicts(
            measured,
            *mistakes,
            rtol=0.2,
            atol=0,
            advice="Do one layer first. Each further layer multiplies the result by a factor.",
        )


@check("find_fault")
def find_fault(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (3, 8), budget: int | None = None
) -> None:
    """Spoil the first, the last and some other entries of a gradient, one at a time."""
    rng = np.random.default_rng(seed)
    for n in sizes:
        for place in (rng.integers(n), 0, n - 1, rng.integers(n)):
            x, w = rng.uniform(-2, 2, (2, n)).round(1)

            def f(u: Any) -> Any:
                return np.sum(w * np.sin(u) + u * np.roll(u, 1) / 2)

            true = grad(f)(x)
            g = true.copy()
            g[place] += rng.choice([-3, -0.11, 0.11, 0.7])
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
                    "That is next to the wrong entry. Count from 0, and look at the ends of your "
                    "ranges.",
                    when=lambda got: abs(got - place) == 1,
                ),
                advice="Compare a difference quotient with what g predicts for the same direction. "
                "The fault may have either sign, and be as small as 0.1.",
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
                advice="The index is right. Take one central difference along that axis.",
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
) -> Iterator[tuple[Array, Array, list[Outcome]]]:
    """Yield parameters, measurements that they fit badly, and the answer's parts."""
    rng = np.random.default_rng(seed)
    for K in lengths:
        theta = rng.uniform([2, 0.3], [4, 0.9]).round(1)
        y = (np.array(swing([7, 0.2], K, tau)) - rng.uniform(0.2, 0.4, K)).round(1)
        yield theta, y, answer(theta=theta, y=y, tau=tau).parts("loss", "gradient")


def _misfit(theta: Any, y: Array, tau: float) -> Any:
    return np.mean((np.stack(swing(theta, len(y), tau)) - y) ** 2) / 2


@check("pendulum")
def pendulum_loss(
    answer: Answer, seed: int = 0, lengths: Iterable[int] = (3, 4, 20), tau: float = 0.25
) -> None:
    """Compare the loss with that of the reference's simulation."""
    for theta, y, (loss, _) in _swings(answer, seed, lengths, tau):
        expected = _misfit(theta, y, tau)
        loss.equals(
            expected,
            Mistake("no-half", "The loss has the factor 1/(2K).", 2 * expected),
            Mistake("sum-not-mean", "The loss has the factor 1/(2K).", len(y) * expected),
            Mistake(
                "shifted-angles",
                "y[0] is measured after the first step, not at the start.",
                np.mean(([1, *swing(theta, len(y) - 1, tau)] - y) ** 2) / 2,
            ),
            advice="Take two steps by hand. The angle moves with the new velocity.",
        )


@check("pendulum")
def pendulum_gradient(
    answer: Answer, seed: int = 0, lengths: Iterable[int] = (2, 4, 20), tau: float = 0.25
) -> None:
    """Compare the gradient with automatic differentiation of the simulation."""
    for theta, y, (_, gradient) in _swings(answer, seed, lengths, tau):
        expected = grad(_misfit)(theta, y, tau)
        gradient.equals(
            expected,
            Mistake("inexact", _INEXACT, when=lambda got: np.allclose(got, expected, rtol=1e-4)),
            Mistake("wrong-sign", "That is minus the gradient.", -expected),
            Mistake("sum-not-mean", "The gradient lacks the loss's 1/K.", len(y) * expected),
            Mistake(
                "wrong-friction",
                "The derivative by a is right. Which velocity does c multiply?",
                when=lambda got: np.isclose(got[0], expected[0]),
            ),
            rtol=1e-11,
            atol=0,
            advice="Draw the graph of two steps. Each arrow out of an angle or a velocity needs a "
            "term in your sweep.",
        )
