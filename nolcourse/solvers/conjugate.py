"""Conjugate gradients, for quadratics and for other functions (section 3.8)."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core import Objective, Options, Point, Result, Status, Stop, descend
from nolcourse.core.checks import as_array, as_map, as_vector, choose, whole_number
from nolcourse.core.stopping import norm
from nolcourse.core.types import Function, Gradient, Hessian, Vector
from nolcourse.core.units import TOL
from nolcourse.solvers.calling import checked_options, scipy_method
from nolcourse.solvers.first_order import as_preconditioner
from nolcourse.solvers.steps import Step, StepRule, first_trial


@checked_options
def linear_cg(
    A: ArrayLike | Function,
    b: ArrayLike,
    x0: ArrayLike | None = None,
    *,
    preconditioner: ArrayLike | Function | None = None,
    **options: Unpack[Options],
) -> Result:
    """Solve Ax = b, that is, minimise ½ xᵀAx − bᵀx, for a positive definite A.

    Mind the sign: the book's quadratic has +bᵀx. `A` is a matrix, dense or sparse, or a function
    v ↦ Av. Without rounding, the method would end within n iterations.

    >>> result = linear_cg([[4, 1], [1, 3]], [6, 7])
    >>> result.x, result.nit
    (array([1., 2.]), 2)
    """
    rhs = as_vector("b", b)
    start = np.zeros(rhs.size) if x0 is None else as_array("x0", x0, rhs.shape)
    times, P = _product(A, rhs.size), as_preconditioner(preconditioner, start)
    f = Objective(lambda x: x @ (times(x) / 2 - rhs), lambda x: times(x) - rhs)

    def iterates(point: Point) -> Iterator[Point]:
        x, g = point.x, point.jac
        d, size = -P(g), float(g @ P(g))
        while True:
            yield point
            Ad = times(d)
            if not d @ Ad > 0:
                raise _no_curvature(size)
            eta = float(size / (d @ Ad))
            x, g = x + eta * d, g + eta * Ad
            z = P(g)
            d, size = -z + (g @ z) / size * d, float(g @ z)
            point = Point(f, x, float(x @ (g - rhs)) / 2, eta)
            if norm(g) > options.get("tol", TOL):  # the last g is recomputed, free of drift
                point.jac = g

    return descend(f, start, iterates, **options)


def _product(A: Any, n: int) -> Callable[[Vector], Vector]:
    """Return v ↦ Av."""
    if callable(A):
        return as_map("A", A)
    matrix = A if hasattr(A, "tocsr") else as_array("A", A, (n, n))
    if matrix.shape != (n, n) or abs(matrix - matrix.T).max() > 1e-8 * abs(matrix).max():
        raise ValueError(f"A must be a symmetric matrix of shape {(n, n)}")
    return lambda v: matrix @ v


def _no_curvature(size: float) -> Stop:
    if size < 1e-200:
        return Stop(Status.STALLED, "Rounding keeps the residual above tol. Raise tol.")
    return Stop(Status.UNBOUNDED, "A is not positive definite: the quadratic is unbounded below.")


def fletcher_reeves(g_new: Vector, g: Vector, d: Vector) -> float:
    """Return the weight of the old direction, by Fletcher and Reeves."""
    return float(g_new @ g_new / (g @ g))


def polak_ribiere(g_new: Vector, g: Vector, d: Vector) -> float:
    """Return the weight of the old direction, by Polak and Ribière."""
    return float(g_new @ (g_new - g) / (g @ g))


def hestenes_stiefel(g_new: Vector, g: Vector, d: Vector) -> float:
    """Return the weight of the old direction, by Hestenes and Stiefel."""
    return float(g_new @ (g_new - g) / (d @ (g_new - g)))


def powell(g_new: Vector, g: Vector, d: Vector) -> float:
    """Return the weight of Hestenes and Stiefel, or 0 once gradients stop being orthogonal."""
    return hestenes_stiefel(g_new, g, d) if abs(g_new @ g) < 0.2 * (g_new @ g_new) else 0.0


FORMULAS: dict[str, Function] = {
    "powell": powell,
    "fletcher-reeves": fletcher_reeves,
    "polak-ribiere": polak_ribiere,
    "polak-ribière": polak_ribiere,
    "polak-ribiere+": lambda g_new, g, d: max(polak_ribiere(g_new, g, d), 0.0),
    "hestenes-stiefel": hestenes_stiefel,
}


@scipy_method
def cg(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    formula: str | Function = "powell",
    restart: int | None = None,
    step: Step = "strong-wolfe",
    **options: Unpack[Options],
) -> Result:
    """Minimise along the directions d ← −∇f(x) + αd (section 3.8).

    `formula` gives α: "fletcher-reeves", "hestenes-stiefel", "polak-ribiere", "polak-ribiere+"
    (never negative), or "powell" (Hestenes-Stiefel with Powell's restarts). All restart from
    −∇f(x) after every `restart` iterations, if given, and when d would hardly lead downhill.

    >>> from scipy.optimize import rosen, rosen_der
    >>> cg(rosen, [-1.2, 1], rosen_der).x.round(4)
    array([1., 1.])
    """
    f, move = Objective(fun, jac, hess), StepRule(step, sigma=0.2)
    weight = formula if callable(formula) else choose("formula", formula, FORMULAS)
    period = math.inf if restart is None else whole_number("restart", restart, 1)

    def iterates(point: Point) -> Iterator[Point]:
        previous, d = None, -point.jac
        for k in itertools.count():
            yield point
            g = point.jac
            if previous is not None:
                d = -g + weight(g, previous.jac, d) * d
            if k % period == 0 or not -math.inf < g @ d < -1e-3 * (g @ g):
                d = -g
            previous, point = point, move(point, d, first_trial(point, d, previous))

    return descend(f, x0, iterates, searching=move.searching, **options)
