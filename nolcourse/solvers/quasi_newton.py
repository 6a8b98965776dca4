"""Quasi-Newton methods (sections 3.9 and 6.4).

H estimates the inverse Hessian. After a step s that changes the gradient by y,
it is updated to meet the secant condition Hy = s.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core import Objective, Options, Point, Result, descend
from nolcourse.core.checks import as_vector, between, positive_definite, whole_number
from nolcourse.core.types import Function, Gradient, Hessian, Matrix, Vector
from nolcourse.solvers.calling import scipy_method
from nolcourse.solvers.machinery.boxes import descend_in_box
from nolcourse.solvers.steps import Step, StepRule, first_trial


def dfp_update(H: Matrix, s: Vector, y: Vector) -> Matrix:
    """Return the update of Davidon, Fletcher and Powell, which maps `y` to `s`."""
    curvature = s @ y
    if curvature <= 0:  # the update would no longer be positive definite
        return H
    Hy = H @ y
    return H + np.outer(s, s) / curvature - np.outer(Hy, Hy) / (y @ Hy)


def bfgs_update(H: Matrix, s: Vector, y: Vector) -> Matrix:
    """Return (I − syᵀ/sᵀy) H (I − ysᵀ/sᵀy) + ssᵀ/sᵀy, multiplied out so that it costs O(n²).

    >>> s, y = np.array([1.0, 0.0]), np.array([2.0, 1.0])
    >>> bfgs_update(np.eye(2), s, y) @ y
    array([1., 0.])
    """
    curvature = s @ y
    if curvature <= 0:  # the update would no longer be positive definite
        return H
    Hy = H @ y
    u = ((1 + y @ Hy / curvature) / 2 * s - Hy) / curvature
    return H + np.array([u, s]).T @ np.array([s, u])  # usᵀ + suᵀ


def broyden_update(H: Matrix, s: Vector, y: Vector, phi: float) -> Matrix:
    """Return member Φ of the Broyden family (3.27): DFP for Φ = 0 and BFGS for Φ = 1."""
    return (1 - phi) * dfp_update(H, s, y) + phi * bfgs_update(H, s, y)


def quasi_newton(
    update: Callable[[Matrix, Vector, Vector], Matrix],
    f: Objective,
    x0: ArrayLike,
    move: StepRule,
    H0: ArrayLike | None,
    options: Options,
) -> Result:
    """Move along d = −H∇f(x), and improve H by `update` after each step."""
    n = as_vector("x0", x0).size
    first = np.eye(n) if H0 is None else positive_definite("H0", H0, n)

    def iterates(point: Point) -> Iterator[Point]:
        H, previous = first, None
        while True:
            yield point.note(hess_inv=H)
            d = -(H @ point.jac)
            if not point.jac @ d < 0:  # rounding has spoilt H
                H, d = first, -(first @ point.jac)
            # Try η = 1, unless the last fall in f suggests that this is far too long.
            guess = first_trial(point, d, previous) * (3 if previous else 1)
            previous, point = point, move(point, d, min(1.0, guess) if H0 is None else 1.0)
            H = update(H, point.x - previous.x, point.jac - previous.jac)

    return descend(f, x0, iterates, searching=move.searching, **options)


@scipy_method
def bfgs(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    step: Step = "strong-wolfe",
    H0: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Result:
    """Minimise with the BFGS update, from `H0` or the identity (section 3.9).

    `result.hess_inv` is the last estimate of the inverse Hessian, and
    `result.history.hess_inv[k]` is H_k (beyond 31 variables, only with history="all").

    >>> from scipy.optimize import rosen, rosen_der
    >>> bfgs(rosen, [-1.2, 1], rosen_der).x.round(4)
    array([1., 1.])
    """
    return quasi_newton(bfgs_update, Objective(fun, jac, hess), x0, StepRule(step), H0, options)


@scipy_method
def dfp(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    step: Step = "strong-wolfe",
    H0: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Result:
    """Minimise as `bfgs` does, with the DFP update and the closer search that it needs (σ = 0.1).

    >>> from scipy.optimize import rosen, rosen_der
    >>> dfp(rosen, [-1.2, 1], rosen_der).x.round(4)
    array([1., 1.])
    """
    move = StepRule(step, sigma=0.1)
    return quasi_newton(dfp_update, Objective(fun, jac, hess), x0, move, H0, options)


@scipy_method
def broyden(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    phi: float = 0.5,
    step: Step = "strong-wolfe",
    H0: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Result:
    """Minimise as `bfgs` does, with member `phi` ≥ 0 of the Broyden family.

    The Wolfe searches use a σ that runs from DFP's 0.1 at Φ = 0 to BFGS's 0.9 at Φ = 1.

    >>> from scipy.optimize import rosen, rosen_der
    >>> broyden(rosen, [-1.2, 1], rosen_der).x.round(4)
    array([1., 1.])
    """
    update = partial(broyden_update, phi=between("phi", phi, 0, math.inf, closed=True))
    move = StepRule(step, sigma=0.1 + 0.8 * min(phi, 1))
    return quasi_newton(update, Objective(fun, jac, hess), x0, move, H0, options)


def two_loop(g: Vector, pairs: Sequence[tuple[Vector, Vector]]) -> Vector:
    """Return Hg, where H is γI after a BFGS update for each pair (s, y), oldest first.

    γ = sᵀy / yᵀy comes from the newest pair. No matrix is formed.
    """
    q, weights = np.array(g, dtype=float), []
    for s, y in reversed(pairs):
        weights.append(s @ q / (s @ y))
        q -= weights[-1] * y
    if pairs:
        s, y = pairs[-1]
        q *= s @ y / (y @ y)
    for s, y in pairs:
        q += (weights.pop() - y @ q / (s @ y)) * s
    return q


@scipy_method
def lbfgs(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    memory: int = 10,
    step: Step = "strong-wolfe",
    **options: Unpack[Options],
) -> Result:
    """Minimise by BFGS that remembers only its last `memory` steps (section 6.4).

    With history="thin", a run needs O(memory · n) numbers in all.

    >>> from scipy.optimize import rosen, rosen_der
    >>> lbfgs(rosen, [-1.2, 1], rosen_der).x.round(4)
    array([1., 1.])
    """
    f, move = Objective(fun, jac, hess), StepRule(step)
    pairs: deque[tuple[Vector, Vector]] = deque(maxlen=whole_number("memory", memory, 1))
    if f.box is not None:  # `minimize` was given bounds
        return descend_in_box(f, x0, move, pairs, two_loop, options)

    def iterates(point: Point) -> Iterator[Point]:
        while True:
            yield point
            d = -two_loop(point.jac, pairs)
            new = move(point, d, 1.0 if pairs else first_trial(point, d, None))
            s, y = new.x - point.x, new.jac - point.jac
            if s @ y > 0:  # otherwise H would no longer be positive definite
                pairs.append((s, y))
            point = new

    return descend(f, x0, iterates, searching=move.searching, **options)
