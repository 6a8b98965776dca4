"""The first simplex of Nelder-Mead, its restarts, and the proof that a collapse needs."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core import Matrix, Objective, Point, Status, Stop, Vector
from nolcourse.core.checks import as_array
from nolcourse.core.stopping import norm
from nolcourse.core.units import Scrutiny, along_axes
from nolcourse.solvers.machinery.verdicts import bends_down

Move = Callable[[list[Point]], tuple[list[Point], str]]
LEVEL = "f is level around x, as on a plateau. Try another start, or a larger simplex."
ROUGH = (
    "The simplex collapsed at a kink or at the edge of the domain, and searches from nearby end "
    "elsewhere, so x may be no minimiser. State an edge as bounds or constraints, or smooth f."
)


def height(point: Point) -> float:
    """Return f at `point`, with a point outside the domain ranked above every other."""
    return math.inf if math.isnan(point.fun) else point.fun


def first_simplex(f: Objective, x: Vector, simplex: ArrayLike | None = None) -> Matrix:
    """Return the given simplex, checked, or one whose edges from `x` follow the axes."""
    if simplex is None:
        x = f.inside(x)
        edges = 0.1 * np.maximum(abs(x), 1)
        ahead, behind = f.inside(x + edges) - x, x - f.inside(x - edges)
        return np.vstack([x, x + np.diag(np.where(ahead < behind / 2, -edges, edges))])
    corners = as_array("simplex", simplex, (x.size + 1, x.size))
    if not np.isfinite(corners).all() or np.linalg.slogdet(corners[1:] - corners[0])[0] == 0:
        raise ValueError("simplex must have finite vertices that do not lie in one hyperplane")
    return corners


def crawl(
    vertices: list[Point], move: Move, rng: np.random.Generator, tol: float
) -> Iterator[tuple[Point, Matrix, str]]:
    """Yield the best vertex, the simplex and the latest move, and restart after each collapse.

    The note `spread` is the size of the simplex together with the point of the last collapse.
    """
    start, f, name = vertices[0], vertices[0].f, "start"
    smooth_minimiser = _is_smooth_minimiser(vertices, tol)
    collapse, doubts = np.full(start.x.size, math.inf), 0
    while True:
        vertices = sorted(vertices, key=height)
        best, rows = vertices[0], np.array([vertex.x for vertex in vertices])
        unit = _unit(vertices, start, tol) if np.isfinite(collapse[0]) else f.typical
        size, drift = _extent(rows, best, unit), _extent(collapse, best, unit)
        spread, lower = 0.0 if smooth_minimiser else max(size, drift) if size <= tol else size, None
        if spread <= tol and not smooth_minimiser:
            lower = _lower_point(best, start, move, rng, tol * unit)
            spread, doubts = (spread, doubts) if lower is None else (math.inf, doubts + 1)
        yield Point(f, best.x, best.fun).note(spread=spread), rows, name
        if size > tol:
            vertices, name = move(vertices)
            continue
        if doubts > 20:
            raise Stop(Status.STALLED, ROUGH)
        collapse, best = best.x, lower or best
        reach = np.maximum(max(1e-2, 10 * tol) * np.maximum(abs(best.x), 1), abs(best.x - collapse))
        vertices, name = [best, *map(f.at, best.x + _turn(rng, reach))], "restart"


def _turn(rng: np.random.Generator, reach: Vector) -> Matrix:
    """Return the edges of a simplex that is turned at random."""
    return np.linalg.qr(rng.standard_normal((reach.size,) * 2))[0] * rng.choice([-1, 1]) * reach


def _extent(points: Matrix, best: Point, unit: Vector | float) -> float:
    """Return the distance from `best` to the furthest of the points, beyond rounding."""
    return np.max((abs(points - best.x) - 4 * np.spacing(abs(best.x))) / unit, initial=0)


def _unit(vertices: list[Point], start: Point, tol: float) -> Vector | float:
    """Return the lengths of which tol is a share.

    A variable that has hardly left its start may live on a far finer scale than the start
    suggests. Its length is then the way that it has come, until f is all but level on the simplex.
    """
    best, typical = vertices[0], start.f.typical
    rise, fall = height(vertices[-1]) - best.fun, start.fun - best.fun
    if rise <= tol**2 * fall + 100 * start.f.eps * abs(best.fun):
        return typical
    return np.clip(100 * abs(best.x - start.x), 1e-12 * typical, typical)


def _lower_point(
    best: Point, start: Point, move: Move, rng: np.random.Generator, precision: Vector | float
) -> Point | None:
    """Return a point that is lower than `best`, or None if that has proved to be a minimiser.

    Where f is smooth, two collapses on one spot are proof enough. A kink or a wall catches
    simplex after simplex, so there one that starts elsewhere has to arrive at the same depth.
    """
    f, x = best.f, best.x
    h = np.maximum(100 * precision, 1e3 * np.spacing(abs(x)))
    lower, visible = along_axes(best, h)
    if lower is not None:
        return lower
    v = np.minimum(visible, 1e-3 * np.maximum(abs(x), f.typical)) * rng.uniform(0.5, 1, x.size)
    v *= rng.choice([-1, 1], x.size)
    near, far = ([f.value(x + s * t * v) - best.fun for s in (1, -1)] for t in (1, 4))
    if far == [0, 0] or (0 in far and f.box is None):
        raise Stop(Status.STALLED, LEVEL)
    if x.size == 1 or 15 * sum(near) < sum(far) < 17 * sum(near):
        return None
    rise = min((abs(change) for change in near if 0 < abs(change) < math.inf), default=0)
    close = min(rise / 10, 1e-6 * (start.fun - best.fun) or math.inf) + 100 * f.eps * abs(best.fun)
    for _ in range(5):
        other = _search_nearby(best, move, rng, 300 * abs(v), h / 1e4)
        if other.fun <= best.fun + close:
            return other if other.fun < best.fun - close else None
    raise Stop(Status.STALLED, ROUGH)


def _search_nearby(
    best: Point, move: Move, rng: np.random.Generator, reach: Vector, precision: Vector
) -> Point:
    """Return where a simplex ends that starts within about `reach` of `best`, but without it."""
    f, n = best.f, best.x.size
    trials = (f.at(best.x + reach * rng.standard_normal(n)) for _ in range(200))
    point = next((p for p in trials if p.fun < math.inf and (p.x != best.x).any()), None)
    if point is None:
        raise Stop(Status.STALLED, ROUGH)
    for shorter in 1, 0.3, 0.1, 0.03:
        vertices = [point, *map(f.at, point.x + _turn(rng, shorter * reach))]
        for _ in range(300 * n):
            vertices = move(sorted(vertices, key=height))[0]
            point = min(vertices, key=height)
            if _extent(np.array([vertex.x for vertex in vertices]), point, precision) <= 1:
                break
    return point


def _is_smooth_minimiser(vertices: list[Point], tol: float) -> bool:
    """Tell whether the first vertex needs no search: f is level there, and bends up around it."""
    start, *others = vertices
    if not all(start.fun < other.fun < math.inf for other in others):
        return False
    level = max(norm(start.jac), start.f.jac_error) <= tol and all(
        abs(start.jac @ (other.x - start.x)) <= tol * (other.fun - start.fun) for other in others
    )
    return level and not bends_down(start) and Scrutiny().confirms(start, 0.0)
