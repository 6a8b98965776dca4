"""Newton's method, and three repairs of an indefinite Hessian (sections 3.6 and 6.3)."""

import math
from collections.abc import Callable, Iterator
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core import Objective, Options, Point, Result, Status, Stop, descend
from nolcourse.core.checks import as_array, choose, positive
from nolcourse.core.stopping import norm
from nolcourse.core.types import Function, Gradient, Hessian, Matrix, Vector
from nolcourse.solvers.calling import scipy_method
from nolcourse.solvers.steps import Step, StepRule


def is_positive_definite(A: Matrix) -> bool:
    """Tell whether the symmetric matrix A has a Cholesky factor."""
    try:
        return bool(np.isfinite(np.linalg.cholesky(A)).all())
    except np.linalg.LinAlgError:
        return False


def shift_hessian(H: Matrix, delta: float = 1e-3) -> Matrix:
    """Return H + σI, for the first σ of 0, δ, 2δ, 4δ, ... that makes it positive definite.

    >>> shift_hessian(np.diag([2.0, -3.0]), delta=1).diagonal()
    array([6., 1.])
    """
    sigma, delta, I = 0.0, positive("delta", delta), np.eye(len(H))
    while not is_positive_definite(H + sigma * I) and sigma < math.inf:
        sigma = max(2 * sigma, delta)
    return H + sigma * I


def clip_eigenvalues(H: Matrix, delta: float = 1e-3) -> Matrix:
    """Return H with each eigenvalue below δ raised to δ.

    >>> clip_eigenvalues(np.diag([2.0, -3.0]), delta=1).diagonal()
    array([2., 1.])
    """
    values, U = np.linalg.eigh(H)
    return U * np.maximum(values, positive("delta", delta)) @ U.T


def modified_cholesky(H: Matrix, delta: float = 1e-3) -> Matrix:
    """Return LDLᵀ = H + E, with E diagonal, by raising pivots while factorising H.

    Each pivot is made at least δ, and large enough to keep L bounded (Gill and Murray).

    >>> modified_cholesky(np.diag([2.0, -3.0])).diagonal()
    array([2., 3.])
    """
    n, delta = len(H), positive("delta", delta)
    L, D = np.eye(n), np.zeros(n)
    bound = max(float(abs(H.diagonal()).max()), float(abs(H).max()) / n, delta)
    for j in range(n):
        column = H[j:, j] - L[j:, :j] @ (D[:j] * L[j, :j])
        D[j] = max(abs(column[0]), abs(column[1:]).max(initial=0) ** 2 / bound, delta)
        L[j + 1 :, j] = column[1:] / D[j]
    return L * D @ L.T


REPAIRS = {"shift": shift_hessian, "clip": clip_eigenvalues, "cholesky": modified_cholesky}


def newton_direction(H: Matrix, g: Vector) -> Vector:
    """Return the solution d of Hd = −g.

    >>> newton_direction(np.diag([1.0, 10.0]), np.array([10.0, 10.0]))
    array([-10.,  -1.])
    """
    try:
        return np.linalg.solve(H, -g)
    except np.linalg.LinAlgError:
        advice = "Use a repair, such as repair='shift', or another start."
        raise Stop(Status.SINGULAR, f"The Hessian is singular. {advice}") from None


def _repair(repair: str | Function | None, delta: float | None) -> Callable[[Matrix], Matrix]:
    """Return the function that turns a Hessian into the matrix of Newton's system."""
    named = None if repair is None or callable(repair) else choose("repair", repair, REPAIRS)
    delta = None if delta is None else positive("delta", delta)

    def repaired(H: Matrix) -> Matrix:
        if not np.isfinite(H).all():
            raise Stop(Status.NOT_FINITE, "The Hessian is NaN or infinite. Check hess.")
        if callable(repair):
            return as_array("the value of repair", repair(H), H.shape)
        if named is None or (delta is None and is_positive_definite(H)):
            return H
        values = np.linalg.eigvalsh(H)
        return named(H, delta or max(-2 * values[0], 1e-12 * values[-1]) or 1.0)

    return repaired


def _first_trial(point: Point, d: Vector, previous: Point | None) -> float:
    """Return the step that a Wolfe search tries first: 1, unless the last step argues against."""
    if previous is None:
        return 1.0
    s = point.x - previous.x
    ideal = point.step / (1 - (point.jac @ s) / (previous.jac @ s))  # by the secant rule on h′
    guess = min(float(ideal), 3.0) if ideal > 1.4 else 1.0  # longer where f is flatter than x²
    return min(guess, 1.5 * norm(s) / norm(d)) if point.step < 1 and d.any() else guess


@scipy_method
def newton(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    pure: bool = False,
    step: Step | None = None,
    repair: str | Function | None = "shift",
    delta: float | None = None,
    **options: Unpack[Options],
) -> Result:
    """Minimise by solving Bd = −∇f(x), then x ← x + ηd, with B = ∇²f(x) or a repair of it.

    `repair` is "shift", "clip", "cholesky", a function H ↦ B, or None. `delta` is its threshold;
    without one, a positive definite Hessian is left alone and δ follows the lowest eigenvalue.
    `step` is a strong Wolfe search unless given. `pure=True` means no repair and η = 1.

    >>> from scipy.optimize import rosen, rosen_der
    >>> newton(rosen, [-1.2, 1], rosen_der).x.round(4)
    array([1., 1.])
    """
    if step is None:
        step = 1.0 if pure else "strong-wolfe"
    f, move = Objective(fun, jac, hess), StepRule(step)
    repaired = _repair(None if pure else repair, delta)

    def iterates(point: Point) -> Iterator[Point]:
        previous = None
        while True:
            yield point
            d = newton_direction(repaired(f.hessian(point.x)), point.jac)
            previous, point = point, move(point, d, _first_trial(point, d, previous))

    return descend(f, x0, iterates, searching=move.searching, **options)
