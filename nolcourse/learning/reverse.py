"""Reverse mode: record the computation, then pass derivatives back through it (section 4.3.1)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.learning.forward import jacobian
from nolcourse.learning.limits import settled
from nolcourse.learning.rules import Array, Step
from nolcourse.learning.tracing import Traced, evaluate, in_run, real


class Node(Traced):
    """One value in a computational graph: `operation` applied to `operands`.

    An operand is an earlier node or a constant array; `index` is the node's place in the graph.
    """

    def __init__(self, run: list, operation: str, operands: Sequence[Any], step: Step) -> None:
        self.operation, self.operands, self.step = operation, tuple(operands), step
        self.value, self.run, self.index = step.value, run, len(run)
        run.append(self)

    def follow(self, operation: str, operands: Sequence[Any], step: Step) -> "Node":
        """Record the step. No derivative is computed yet."""
        return Node(self.run, operation, operands, step)

    @property
    def parents(self) -> list[tuple[int, "Node"]]:
        """The operands that are nodes, each with its position among the operands."""
        return [(i, a) for i, a in enumerate(self.operands) if in_run(a, self.run)]

    def __repr__(self) -> str:
        return f"Node({self.index}, {self.operation!r}, {self.value})"


@dataclass(frozen=True, eq=False)
class Graph:
    """A recorded computation. `nodes` are in the order of evaluation, the `inputs` first."""

    nodes: tuple[Node, ...]
    inputs: tuple[Node, ...]
    output: Node

    def adjoints(self, seed: ArrayLike | None = None) -> list[Array]:
        """Sweep backwards, and return the derivative of the output by each node.

        An output that is an array needs a `seed` q of its shape; the inputs then receive Jᵀq.
        """
        adjoint = {self.output.index: self._seed(seed)}
        for node in reversed(self.nodes):
            if node.index in adjoint:  # otherwise the output does not depend on this node
                for i, parent in node.parents:
                    share = node.step.pull(i, adjoint[node.index])
                    adjoint[parent.index] = adjoint.get(parent.index, 0) + share
        return [adjoint.get(node.index, np.zeros(node.shape))[()] for node in self.nodes]

    def tangents(self, *seeds: ArrayLike) -> list[Array]:
        """Sweep forwards from one seed for each input, and return the derivative of each node."""
        tangent = [real(seed)[()] for seed in seeds]
        if [p.shape for p in tangent] != (shapes := [node.shape for node in self.inputs]):
            raise ValueError(f"Give one seed for each input, with the shapes {shapes}.")
        for node in self.nodes[len(seeds) :]:
            terms = [node.step.push(i, tangent[parent.index]) for i, parent in node.parents]
            tangent.append(sum(terms, np.zeros(node.shape)))
        return tangent

    def _seed(self, seed: ArrayLike | None) -> Array:
        q = np.ones(self.output.shape) if seed is None else real(seed)
        if q.shape != self.output.shape or (seed is None and q.size != 1):
            raise ValueError(
                f"A gradient needs a function that returns one number, not shape "
                f"{self.output.shape}. Sum the entries, use jacobian, or give a seed of that shape."
            )
        return q


def record(f: Callable[..., Any], *inputs: ArrayLike) -> Graph:
    """Evaluate `f(*inputs)`, and return its computational graph.

    >>> graph = record(lambda a, b: a * b + a, 2.0, 5.0)
    >>> graph.nodes
    (Node(0, 'input', 2.0), Node(1, 'input', 5.0), Node(2, 'multiply', 10.0), Node(3, 'add', 12.0))
    >>> [float(adjoint) for adjoint in graph.adjoints()]
    [6.0, 2.0, 1.0, 1.0]
    """
    run: list[Node] = []

    def source(operation: str, value: ArrayLike) -> Node:
        return Node(run, operation, (), Step(real(value), lambda i, p: p, lambda i, q: q))

    arguments = tuple(source("input", x) for x in inputs)
    y = evaluate(f, run, *arguments)
    output = y if in_run(y, run) else source("constant", y)
    nodes = tuple(run)
    run.clear()  # nodes and list refer to each other, which would keep large arrays alive
    return Graph(nodes, arguments, output)


def grad(f: Callable[..., Any]) -> Callable[..., Array]:
    """Return the gradient of `f` by its first argument. It costs one sweep back.

    `f` returns one number, and is written with NumPy's functions and operators. Anything that
    cannot be followed raises `NotDifferentiable`.

    >>> grad(lambda x: np.sum(x**2) + x[0] * x[1])([1.0, 2.0])
    array([4., 5.])
    """

    def gradient(x: ArrayLike, *args: Any, **options: Any) -> Array:
        def sweep(x: Array) -> tuple[Array, Array]:
            graph = record(lambda x: f(x, *args, **options), x)
            with np.errstate(invalid="ignore"):  # ∞ − ∞ is for `settled` to judge
                slope = graph.adjoints()[0]
            return graph.output.value.reshape(()), slope

        return settled(sweep, real(x))[1]

    return gradient


def hessian(f: Callable[..., Any]) -> Callable[..., Array]:
    """Return the Hessian of `f` by its first argument: the Jacobian of its gradient.

    >>> hessian(lambda x: x[0] ** 3 + x[0] * x[1])([1.0, 2.0])
    array([[6., 1.],
           [1., 0.]])
    """
    return jacobian(grad(f))
