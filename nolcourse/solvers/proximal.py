"""Gradient steps on f + h, where h has kinks but a simple proximal map (section 9.2)."""

from collections.abc import Iterator
from itertools import count
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core import Function, Gradient, Options, Point, Result, Vector
from nolcourse.core.checks import as_array, between
from nolcourse.core.stopping import norm
from nolcourse.core.types import Schedule
from nolcourse.solvers.calling import scipy_method
from nolcourse.solvers.machinery.composite import Composite, ProximalRule


@scipy_method
def proximal_gradient(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    *,
    prox: Function | None = None,
    penalty: Function | None = None,
    step: Schedule | str = "backtracking",
    accelerated: bool = False,
    **options: Unpack[Options],
) -> Result:
    """Minimise f + h by x ← prox(x − η∇f(x), η), for a smooth f and a convex h.

    `fun` and `jac` are those of f. `prox(v, t)` is the u that minimises h(u) + ‖u − v‖²/(2t).
    `penalty` is h itself: no step needs it, but without it the result's values are those of f.
    The `accelerated` method steps from x + mδ, where δ is the last move and m = (k − 1)/(k + 2).
    The run succeeds once ‖x − prox(x − t∇f, t)‖/t ≤ tol, where t is the last η, but at most 1.

    >>> f, h = lambda x: np.sum((x - [3, 0.5]) ** 2) / 2, lambda x: abs(x).sum()
    >>> result = proximal_gradient(f, [1, 1], prox=prox_l1, penalty=h)
    >>> result.x.round(5), round(result.fun, 5)
    (array([2., 0.]), 2.625)
    """
    F = Composite(fun, jac, prox, penalty)
    move = ProximalRule(F, step, grow=not accelerated)

    def iterates(point: Point) -> Iterator[Point]:
        previous = point
        for k in count():
            yield point
            ahead = point
            if accelerated and k > 1:
                ahead = F.ahead(point, (k - 1) / (k + 2) * (point.x - previous.x))
            previous, point = point, move(ahead)

    return F.run(x0, iterates, move.searching, options)


def prox_l1(v: ArrayLike, t: float) -> Vector:
    """Return the proximal map of t‖x‖₁, soft thresholding: each entry moves by t towards 0.

    For the penalty λ‖x‖₁, pass `prox=lambda v, t: prox_l1(v, λ * t)`.

    >>> prox_l1([3, -0.5, -2], 1)
    array([ 2.,  0., -1.])
    """
    x, t = _checked(v, t)
    return x - x.clip(-t, t)


def prox_l2(v: ArrayLike, t: float) -> Vector:
    """Return the proximal map of t‖x‖: the whole vector moves by t towards 0, and stops there.

    >>> prox_l2([3, 4], 2.5), prox_l2([3, 4], 6)
    (array([1.5, 2. ]), array([0., 0.]))
    """
    x, t = _checked(v, t)
    return np.zeros(x.shape) if norm(x) <= t else x * (1 - t / norm(x))


def prox_square(v: ArrayLike, t: float) -> Vector:
    """Return the proximal map of ½t‖x‖², which is v / (1 + t).

    >>> prox_square([3, 4], 1)
    array([1.5, 2. ])
    """
    x, t = _checked(v, t)
    return x / (1 + t)


def _checked(v: ArrayLike, t: float) -> tuple[Vector, float]:
    return np.atleast_1d(as_array("v", v)), between("t", t, 0, np.inf, closed=True)
