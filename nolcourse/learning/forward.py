"""Forward mode: every value carries its derivative along (section 4.3.1)."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.learning.limits import settled
from nolcourse.learning.rules import Array, Step
from nolcourse.learning.tracing import Traced, evaluate, in_run, real


class Dual(Traced):
    """The dual number `value` + `tangent` ε, where ε² = 0. Both parts may be arrays.

    >>> x = Dual(3.0, 1.0)
    >>> x * x + 2 * x
    Dual(15.0, 8.0)
    """

    def __init__(self, value: ArrayLike, tangent: ArrayLike, run: Any = None) -> None:
        self.value, self.tangent, self.run = real(value), real(tangent), run
        if self.tangent.shape != self.value.shape:
            raise ValueError(f"The tangent has shape {self.tangent.shape}, the value {self.shape}.")

    def follow(self, operation: str, operands: Sequence[Any], step: Step) -> "Dual":
        """Apply the chain rule: each operand's tangent, times the partial derivative by it."""
        terms = [step.push(i, a.tangent) for i, a in enumerate(operands) if in_run(a, self.run)]
        return Dual(step.value, sum(terms), self.run)

    def __repr__(self) -> str:
        return f"Dual({self.value}, {self.tangent})"


def jvp(f: Callable[..., Any], x: ArrayLike, p: ArrayLike) -> tuple[Array, Array]:
    """Return f(x) and the Jacobian-vector product J(x) p, from one forward sweep with seed `p`.

    >>> value, slope = jvp(lambda x: x[0] * x[1], [2.0, 5.0], [1.0, 0.0])
    >>> float(value), float(slope)
    (10.0, 5.0)
    """
    return settled(lambda x: _sweep(f, x, p), real(x))


def _sweep(f: Callable[..., Any], x: ArrayLike, p: ArrayLike) -> tuple[Array, Array]:
    run = object()
    y = evaluate(f, run, Dual(x, p, run))
    return (y.value[()], y.tangent[()]) if in_run(y, run) else (y[()], np.zeros(y.shape)[()])


def jacobian(f: Callable[..., Any]) -> Callable[..., Array]:
    """Return the Jacobian of `f` by its first argument, a row for each output.

    It costs one sweep for each input.

    >>> jacobian(lambda x: np.stack([x[0] * x[1], x[1] ** 2]))([2.0, 5.0])
    array([[ 5.,  2.],
           [ 0., 10.]])
    """

    def J(x: ArrayLike, *args: Any, **options: Any) -> Array:
        def sweeps(x: Array) -> tuple[Array, Array]:
            seeds = np.eye(x.size).reshape(-1, *x.shape)
            pairs = [_sweep(lambda x: f(x, *args, **options), x, seed) for seed in seeds]
            values, columns = zip(*pairs, strict=True)
            return values[0], np.stack(columns, axis=-1).reshape(values[0].shape + x.shape)[()]

        return settled(sweeps, real(x))[1]

    return J
