"""Derivatives by finite differences (section 5.4)."""

from typing import Any

import numpy as np

from nolcourse.core.box import Box
from nolcourse.core.types import Function, Matrix, Vector

EPS = float(np.finfo(float).eps)


def typical_size(x0: Vector) -> Vector:
    """Return the size below which each variable counts as near zero, judged from the start."""
    return np.where(x0 == 0, 1.0, np.minimum(abs(x0), 1.0))


def finite_differences(
    fun: Function,
    x: Vector,
    value: Any,
    typical: Vector | float = 1.0,
    eps: float = EPS,
    shorten: Vector | float = 1.0,
    box: Box | None = None,
) -> tuple[Matrix, Vector]:
    """Return the derivative of `fun` at `x` by central differences, and the steps used.

    `value` is fun(x), and `eps` its relative precision. A scalar function gives its gradient
    and a vector function its Jacobian. The step for x_i is eps^(1/3) max(|x_i|, typical_i),
    which balances truncation against rounding, times `shorten`. Beside a bound of the `box`,
    both points are taken on the side within it.

    >>> x = np.array([3.0, 1e6])
    >>> finite_differences(lambda x: np.log(x).sum(), x, np.log(x).sum())[0] * x
    array([1., 1.])
    """
    steps = eps ** (1 / 3) * np.maximum(abs(x), typical) * shorten
    rounding = min(1e3 * eps, eps**0.75) * np.max(np.abs(value))
    columns = []
    for i in range(x.size):
        widest = 0.01 * max(abs(x[i]), 1.0)
        while True:
            right, left = x.astype(float), x.astype(float)
            inwards = box and _inward_step(x[i], steps[i], box[0][i], box[1][i])
            right[i] += inwards or steps[i]
            left[i] += 2 * inwards if inwards else -steps[i]
            ahead, behind = fun(right) - value, value - fun(left)
            # A change lost in rounding would pass for a zero derivative: look further out.
            if steps[i] >= widest or not np.all(abs(ahead) + abs(behind) <= rounding):
                break
            steps[i] = min(30 * steps[i], widest)
        column = (ahead + behind) / (2 * steps[i])
        if inwards:  # the slope of the parabola through the three points
            column, steps[i] = (4 * ahead + behind) / (2 * inwards), abs(inwards)
        elif not np.isfinite(column).all():  # at the edge of the domain, use the side within it
            column = (ahead if np.isfinite(ahead).all() else behind) / steps[i]
        columns.append(column)
    return np.array(columns).T, steps


def _inward_step(x: float, step: float, low: float, high: float) -> float:
    """Return a step that can be taken twice between the bounds, or 0 if there is room both ways."""
    if low <= x - step and x + step <= high:
        return 0.0
    return min(step, (high - x) / 2) if high - x >= x - low else -min(step, (x - low) / 2)


def shortening(estimate: Function, first: Matrix, rtol: float, atol: float = 0.0) -> Vector:
    """Return the factor by which each variable's step must shrink for the derivative to settle.

    The size of a variable need not be the scale on which f varies: think of a narrow peak at 10⁶.
    `estimate(factor)` is the derivative from shorter steps, and `first` is estimate(1). The factor
    is 1 where `first` is confirmed, and where noise keeps the estimates from ever agreeing.
    """
    old = np.atleast_2d(first)
    factors, pending = np.ones(old.shape[1]), np.ones(old.shape[1], dtype=bool)
    for j in range(1, 9):
        new = np.atleast_2d(estimate(8.0**-j))
        gap = np.linalg.norm(new - old, axis=0)
        settled = pending & (gap <= atol + rtol * np.linalg.norm(new, axis=0))
        factors[settled & (gap > 0) & (j > 1)] = 8.0**-j  # a gap of 0 is the work of rounding
        old, pending = new, pending & ~settled
        if not pending.any():
            break
    return factors
