"""The second look that keeps the units of x and f from deciding a run (section 3.3).

‖∇f‖ ≤ 10⁻⁶ holds everywhere if f is tiny, and nowhere if f is huge. Newton's step is the same
whatever the units of f, and has the units of x. So, unless the caller has chosen a `tol`, a run
succeeds only where that step is short beside x and beside the way that x has come.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from nolcourse.core.objective import Point
from nolcourse.core.result import Status, Stop
from nolcourse.core.stopping import norm
from nolcourse.core.types import Matrix, Vector

TOL = 1e-6
SHARE = 1e-4  # of a variable's length, the step that may be left
SETTLED = "x is settled to rounding error, which at this scale keeps the test above the usual tol."
UNSETTLED = (
    "The usual tol = 1e-06 was met, but at this scale of f and x that proves nothing, and x had "
    "not settled. Rescale the problem so that both are near 1, or pass a tol of your own."
)


def newton_step(R: Callable[[Vector], Vector], z: Vector, r: Vector, h: Vector) -> Vector:
    """Return Newton's step for R(z) = 0, where R(z) = r, from differences over the distances `h`.

    Where R does not respond to z, the step is enormous. Beyond 100 variables it is sought in a
    Krylov space of ten dimensions.
    """
    if not r.any():
        return np.zeros(z.size)

    def change(v: Vector) -> Vector:
        ahead = R(z + h * v) - r
        return ahead if np.isfinite(ahead).all() else r - R(z - h * v)

    if z.size <= 100:
        V = np.eye(z.size)
        J: Matrix = np.array([change(v) for v in V]).T
        rows = np.maximum(abs(J).max(axis=1), 1e-12 * abs(r) + 1e-300)
    else:
        V, J, rows = np.zeros((10, z.size)), np.zeros((z.size, 10)), 1 / h
        for j in range(10):
            v = h * (J[:, j - 1] if j else r)
            size, v = norm(v), v - (V @ v) @ V
            if not norm(v) > 1e-6 * size:
                V, J = V[:j], J[:, :j]
                break
            V[j] = v / norm(v)
            J[:, j] = change(V[j])
    if not (np.isfinite(J).all() and J.any()):
        return np.full(z.size, math.inf)
    U, sigma, W = np.linalg.svd(J / rows[:, None], full_matrices=False)
    return -h * ((r / rows) @ U / np.maximum(sigma, 1e-10 * sigma[0]) @ W @ V)


def step_to_critical_point(point: Point, h: Vector) -> Vector:
    """Return Newton's step for ∇f = 0."""
    if point.f.hess is not None and point.x.size <= 100:
        H = point.f.hessian(point.x)
        return newton_step(lambda d: point.jac + H @ d, 0 * h, point.jac, h)
    return newton_step(point.f.gradient, point.x, point.jac, h)


def along_axes(point: Point, h: Vector) -> tuple[Point | None, Vector]:
    """Look both ways along each axis, from the distance `h` outwards, until f visibly changes.

    Return the lowest point met, if it is lower, and how far each axis was level: h, if for ever.
    """
    f, x, level, lower = point.f, point.x, np.full(h.size, math.inf), point
    rounding = 100 * f.eps * abs(point.fun)
    for i, sign in itertools.product(range(x.size), (1, -1)):
        for t in h[i] * 4.0 ** np.arange(36):
            y = f.inside(x + sign * t * (np.arange(x.size) == i))
            if not abs((value := f.value(y)) - point.fun) <= rounding:
                lower = Point(f, y, value) if value < lower.fun else lower
                level[i] = min(level[i], t)
                break
            if y[i] != x[i] + sign * t or t > 1e10 * max(abs(x[i]), 1):
                break
    return None if lower is point else lower, np.where(level < math.inf, level, h)


class Scrutiny:
    """Watches a run whose `tol` was not given, and says whether its stopping test can be believed.

    `left(point, h)` is the step that remains to the solution, from probes at the distances h.
    """

    tol = TOL

    def __init__(self, left: Callable[[Point, Vector], Vector] = step_to_critical_point) -> None:
        self.left, self.free = left, left is step_to_critical_point
        self.target = self.tol  # the measure at which it is worth looking (again)
        self.points: list[Point] = []  # the start and the latest two
        self.low: Vector = np.array(math.inf)
        self.high: Vector = np.array(-math.inf)
        self.count, self.curvature = 0, math.inf  # of iterates; the least along any step

    def see(self, point: Point) -> None:
        """Take note of one more iterate."""
        self.count += 1
        self.points = [self.points[0], self.points[2], point] if self.points else [point] * 3
        self.low, self.high = np.minimum(self.low, point.x), np.maximum(self.high, point.x)

    def confirms(self, point: Point, optimality: float) -> bool:
        """Tell whether the run has succeeded at its latest iterate."""
        self.see(point)
        start, previous, _ = self.points
        if self.free and (s := norm(point.x - previous.x)):
            self.curvature = min(self.curvature, norm(point.jac - previous.jac) / s)
        if optimality > self.target:
            return False
        travel = self.high - self.low
        moved = min(travel.min(), norm(point.x - start.x))
        ordinary = moved >= 1e-2 and start.fun - point.fun >= 1e-2 * travel.max() ** 2
        if ordinary and self.free and self._is_certified(optimality):
            return True
        allowed = self._allowed_step(point, self.free and point is start)
        if ordinary:
            allowed = np.maximum(allowed, 5e-3 * np.minimum(travel, 1))
        excess = self._excess(point, allowed, twice=not ordinary)
        if excess > 1:
            self.target = min(optimality / min(max(excess, 2), 1e3), self.tol / 2)
        return excess <= 1

    def review(self, point: Point, optimality: float, end: Stop) -> Stop:
        """Return the verdict on a run that has stalled or used all its iterations."""
        met, stalled = optimality <= self.tol, end.status == Status.STALLED
        if self.points and (met or stalled):
            allowed = self._allowed_step(point, self.free and met and stalled)
            if self._excess(point, allowed, strict=not met) <= 1:
                return Stop(Status.CONVERGED, SETTLED)
        misled = self.target < self.tol and point.f.jac_error <= self.tol
        return Stop(end.status, UNSETTLED) if misled else end

    def _is_certified(self, optimality: float) -> bool:
        """Tell whether the run itself shows x to be near, by ‖x − x*‖ ≤ ‖∇f‖/α. Probes cost calls.

        The least curvature met stands in for α, if every variable has taken part in the run.
        """
        (start, _, point), travel = self.points, self.high - self.low
        flatter = (abs(point.jac) <= 1e-3 * abs(start.jac)) | (start.jac == 0)
        long = self.count > 15 and optimality <= 3e-4 * self.curvature * min(travel.max(), 1)
        steep = self.curvature >= 0.1 and travel.max() <= 20
        return bool((long or steep) and (flatter & (travel >= 1e-3 * abs(point.x))).all())

    def _allowed_step(self, point: Point, unmoved: bool) -> Vector:
        """Return the step that may be left. A start that was right already leaves x `unmoved`."""
        travel, typical = self.high - self.low, point.f.typical
        length = np.clip(abs(point.x), 1e-4 * travel, travel)  # |x| alone depends on the origin
        least = 1e-2 if unmoved else np.clip(travel.max() / typical, 1e-6, 1e-2)
        return np.maximum(
            SHARE * np.maximum(length, least * typical), 16 * np.spacing(abs(point.x))
        )

    def _excess(
        self, point: Point, allowed: Vector, twice: bool = True, strict: bool = False
    ) -> float:
        """Return the step that is left, in multiples of the `allowed` one.

        In a curved valley only a second step shows the way along it. At a kink any probe sees a
        steep bowl of its own width, so a `strict` test wants a step far shorter than the probe.
        """
        f, x = point.f, point.x
        h = np.maximum(allowed * (1 if strict else 1e-2), 1e3 * np.spacing(abs(x)))
        if f.jac is None:  # differences may have missed a slope
            lower, level = along_axes(point, allowed)
            blurred = level > np.maximum(30 * allowed, 3e-3 * f.typical + 1e-6 * abs(x))
            if blurred.any() or (self.free and lower and f.value(2 * x - lower.x) > point.fun):
                return math.inf
            h = np.maximum(h, level)
        d = self.left(point, h)
        if twice and 0.01 < np.max(abs(d) / allowed) <= 1:
            d = abs(d) + abs(self.left(Point(f, x + d, f.value(x + d)), h))
        excess = float(np.max(abs(d) / allowed)) * (100 if strict else 1)
        return math.inf if math.isnan(excess) else excess
