"""The subgradient method, for convex functions with kinks (section 3.10)."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import count
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core import Objective, Options, Point, Result, Status, Stop, descend
from nolcourse.core.checks import as_schedule, between, spelling
from nolcourse.core.stopping import norm
from nolcourse.core.types import Function, Gradient, Schedule, Vector
from nolcourse.core.units import TOL, Scrutiny
from nolcourse.solvers.calling import checked_options, scipy_method
from nolcourse.solvers.machinery.residuals import Residuals, dense
from nolcourse.solvers.machinery.verdicts import last_point, reword, unless_saddle


@scipy_method
def subgradient(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    *,
    step: Schedule | str = "diminishing",
    minimum: float | None = None,
    **options: Unpack[Options],
) -> Result:
    """Minimise a convex function by x ← x − t g/‖g‖, where g = jac(x) is a subgradient.

    The length t is `step`: a number, a function of k, "diminishing" for 1/√(k + 1), or "polyak"
    for (f(x) − minimum)/‖g‖. f may rise, so a run that does not succeed returns its best point.

    Success needs a proof: ‖g‖ ≤ tol, or f within tol of a known `minimum`. Near a kink the
    subgradients stay large, so without `minimum` a good run usually ends at "max_iter".

    >>> subgradient(lambda x: abs(x[0] - 3), [0], step="polyak", minimum=0).x.round(6)
    array([3.])
    """
    f, length = Objective(fun, jac), _length_rule(step, minimum)

    def iterates(point: Point) -> Iterator[Point]:
        for k in count():
            yield point
            point = _within_domain(point, -point.jac / norm(point.jac), length(k, point))

    return _run(f, x0, iterates, minimum, options)


@checked_options
def find_feasible(
    ineq: Function, x0: ArrayLike, ineq_jac: Function | None = None, **options: Unpack[Options]
) -> Result:
    """Find an x with every entry of the convex function `ineq(x)` at most tol.

    This is Polyak's step on f = max{g₁, …, gₘ, 0}, whose minimum is 0 if such an x exists.

    >>> find_feasible(lambda x: [1 - x[0], 2 - x[1]], [0, 0]).x.round(6)
    array([1., 2.])
    """
    g = Residuals(ineq, ineq_jac, ("ineq", "ineq_jac"))

    def violation(x: Vector) -> float:
        return float(np.maximum(g.residual(x).max(), 0))

    def worst_gradient(x: Vector) -> Vector:
        return dense(g.jacobian(x))[g.residual(x).argmax()] * (violation(x) > 0)

    result = subgradient(violation, x0, worst_gradient, step="polyak", minimum=0, **options)
    if result.status == Status.STALLED:
        result = replace(result, status=Status.INFEASIBLE)
    return reword(
        replace(result, nfev=g.nfev),
        converged="Every inequality holds to within tol.",
        infeasible="The violation is least here but not 0: the inequalities have no solution.",
        max_iter=f"The least violation found is {result.fun:.1e}. The inequalities may have no "
        "solution; if they have, raise max_iter.",
    )


def _within_domain(point: Point, d: Vector, t: float) -> Point:
    """Return the point x + td, halving t while f is NaN or +∞ there."""
    for _ in range(60):
        if (new := point.f.at(point.x + t * d, t)).fun < math.inf:
            break
        t /= 2
    return new


def _length_rule(step: Schedule | str, minimum: float | None) -> Callable[[int, Point], float]:
    """Return the function that gives the length of step k from a point."""
    if not isinstance(step, str):
        schedule = as_schedule(step)
        return lambda k, point: schedule(k)
    if spelling("step", step, ("diminishing", "polyak")) == "diminishing":
        return lambda k, point: 1 / math.sqrt(k + 1)
    if minimum is None:
        raise ValueError('step="polyak" needs the least value of f: pass it as minimum')
    return lambda k, point: (point.fun - minimum) / norm(point.jac)


def _run(
    f: Objective,
    x0: ArrayLike,
    iterates: Callable[[Point], Iterator[Point]],
    minimum: float | None,
    options: Options,
) -> Result:
    """Run `iterates` until an iterate is proved good, or it is clear that none will be."""
    tol = options.get("tol", TOL)
    if minimum is not None:
        between("minimum", minimum, -math.inf, math.inf)

    def measure(point: Point) -> float:
        if minimum is not None:
            return abs(point.fun - minimum)
        if norm(point.jac) <= max(tol, f.jac_error):
            f.sharpen(point, tol)
        return max(norm(point.jac), f.jac_error)

    def watched(start: Point) -> Iterator[Point]:
        for point in iterates(start):
            yield point
            if minimum is not None and point.fun < minimum:
                raise Stop(Status.STALLED, f"f fell to {point.fun:g}, below minimum. Correct it.")
            if not point.jac.any():
                advice = "Check minimum, and pass jac if it is missing."
                raise Stop(Status.STALLED, f"The subgradient is 0 at f = {point.fun:g}. {advice}")

    def polyak_step(point: Point, h: Vector) -> Vector:
        gap = measure(point)  # which is no distance where it is only rounding error
        level = gap <= 4 * f.eps * abs(point.fun)
        return 0 * h if level else gap * point.jac / norm(point.jac) / norm(point.jac)

    scrutiny = Scrutiny() if minimum is None else Scrutiny(polyak_step)
    result = descend(f, x0, watched, searching=True, measure=measure, scrutiny=scrutiny, **options)
    if minimum is not None:
        return reword(result, converged=f"f is within tol = {tol:g} of minimum.")
    return reword(
        unless_saddle(result, last_point(f, result)),
        converged=f"A subgradient has norm at most tol = {tol:g}.",
        max_iter=f"No iterate of {result.nit} was proved optimal: near a kink, that takes a known "
        "minimum. If the best f is still falling, raise max_iter; f may also be unbounded below.",
    )
