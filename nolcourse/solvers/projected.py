"""Gradient steps that stay in a convex set: projection and mirror descent (sections 7.1, 5.5)."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core import Function, Gradient, Objective, Options, Point, Result, Vector, descend
from nolcourse.core.checks import as_map, as_vector, choose
from nolcourse.core.stopping import norm
from nolcourse.core.types import Schedule
from nolcourse.core.units import TOL, Scrutiny
from nolcourse.solvers.calling import scipy_method
from nolcourse.solvers.machinery.arcs import ArcRule
from nolcourse.solvers.machinery.verdicts import last_point, step_within, unless_saddle
from nolcourse.solvers.projections import project_simplex


@scipy_method
def projected_gradient(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    *,
    project: Function = np.asarray,
    step: Schedule | str = "backtracking",
    **options: Unpack[Options],
) -> Result:
    """Minimise over a closed convex set by x ← P(x − η∇f(x)), starting from P(x0).

    `project` is the projection P on the set. The run succeeds once `kkt_residual`, which is
    ‖x − P(x − ∇f)‖, is at most tol. `multipliers` is the outward normal that balances ∇f; for a
    box, entry i is the multiplier of the upper bound on xᵢ minus that of the lower.

    >>> result = projected_gradient(lambda x: x @ x, [5, 5], project=lambda x: x.clip([1, -9], 9))
    >>> result.x.round(5) + 0, result.multipliers.round(5) + 0
    (array([1., 0.]), array([-2.,  0.]))
    """
    P = as_map("project", project)

    def arc(point: Point, eta: float) -> Vector:
        return P(point.x - eta * point.jac)

    def conditions(point: Point) -> Point:
        x, g, nearest = point.x, point.jac, arc(point, 1.0)
        lost = min(norm(g), 2e-16 * norm(x))  # how much of g can vanish in x − g
        return point.note(kkt_residual=norm(x - nearest) + lost, multipliers=x - g - nearest)

    f, start = Objective(fun, jac), P(as_vector("x0", x0))
    return _run(f, start, ArcRule(step, arc), conditions, P, options)


def _log(x: Vector) -> Vector:
    """Return ln x, kept finite so that an entry that has underflowed to 0 can grow again."""
    return np.log(np.maximum(x, 1e-300))


def softmax(z: Vector) -> Vector:
    """Return the point of the simplex whose entries are proportional to exp(z)."""
    weights = np.exp(z - z.max())
    return weights / weights.sum()


@scipy_method
def mirror_descent(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    *,
    mirror: str | tuple[Function, Function] = "entropy",
    step: Schedule | str = "backtracking",
    **options: Unpack[Options],
) -> Result:
    """Minimise by ∇φ(x) ← ∇φ(x) − η∇f(x), a gradient step seen in the mirror φ.

    With "entropy", φ = Σ xᵢ ln xᵢ and f is minimised over the simplex: xᵢ ← xᵢ exp(−ηgᵢ), rescaled
    to sum to 1. The run succeeds once gᵀx − minᵢ gᵢ ≤ tol, which bounds f − f* if f is convex.
    `mirror` may also be "euclidean" or the pair (∇φ, its inverse); the test is then ‖g‖ ≤ tol.

    >>> mirror_descent(lambda x: x[0] ** 2 + 3 * x[1] ** 2, [0.5, 0.5]).x.round(5)
    array([0.75, 0.25])
    """
    to_dual, from_dual, simplex = _mirror_maps(mirror, as_vector("x0", x0))

    def arc(point: Point, eta: float) -> Vector:
        return from_dual(to_dual(point.x) - eta * point.jac)

    def conditions(point: Point) -> Point:
        g = point.jac
        return point.note(kkt_residual=(g - g.min()) @ point.x if simplex else norm(g))

    project = project_simplex if simplex else np.asarray
    return _run(Objective(fun, jac), x0, ArcRule(step, arc), conditions, project, options)


def _mirror_maps(
    mirror: str | tuple[Function, Function], x0: Vector
) -> tuple[Function, Function, bool]:
    """Return ∇φ and its inverse, and whether they keep the iterates in the simplex."""
    if isinstance(mirror, str):
        known: dict[str, tuple[Function, Function]]
        known = {"entropy": (_log, softmax), "euclidean": (np.asarray, np.asarray)}
        mirror = choose("mirror", mirror, known)
    if not isinstance(mirror, tuple | list) or len(mirror) != 2:
        raise TypeError(f"mirror must be a name or a pair of functions, not {mirror!r:.60}")
    simplex = mirror[1] is softmax
    if simplex and not (x0.min() > 0 and abs(x0.sum() - 1) <= 1e-9):
        raise ValueError(
            'with mirror="entropy", x0 must have positive entries that sum to 1; '
            'to minimise without constraints, pass mirror="euclidean"'
        )
    return as_map("mirror", mirror[0]), as_map("mirror", mirror[1]), simplex


def _run(
    f: Objective,
    x0: ArrayLike,
    move: ArcRule,
    conditions: Callable[[Point], Point],
    project: Callable[[Vector], Vector],
    options: Options,
) -> Result:
    """Repeat `move` until the KKT residual that `conditions` notes is small."""
    tol = options.get("tol", TOL)

    def iterates(point: Point) -> Iterator[Point]:
        while True:
            yield point
            point = move(point)

    def measure(point: Point) -> float:
        residual = conditions(point).notes["kkt_residual"]
        if residual <= max(tol, f.jac_error) and f.sharpen(point, tol):
            conditions(point)  # again, with more accurate differences
        return max(point.notes["kkt_residual"], f.jac_error)

    scrutiny = Scrutiny(partial(step_within, project))
    result = descend(
        f, x0, iterates, searching=move.searching, measure=measure, scrutiny=scrutiny, **options
    )
    point = last_point(f, result)
    if np.isfinite(point.jac).all():  # a failed run returns its best point, not always its last
        result = replace(result, notes=conditions(point).notes)
    return unless_saddle(result, point, project)
