"""When a run ends, and the reason that it gives (section 3.3)."""

import math

import numpy as np
from scipy.linalg.blas import dnrm2

from nolcourse.core.objective import Point
from nolcourse.core.result import History, Status, Stop
from nolcourse.core.types import Vector

HUGE = 1e50  # an iterate this far out has run away
WRONG_JAC = "f slopes where jac says that it is level. Test jac with analysis.check_derivative."


def norm(v: Vector) -> float:
    """Return the Euclidean norm, without overflow or underflow in the squares."""
    return dnrm2(v)


def gradient_norm(point: Point) -> float:
    """Return ‖∇f‖, the usual measure of how far a point is from being critical."""
    return dnrm2(point.jac)


def check_start(start: Point) -> None:
    """Stop a run that starts outside the domain, where no gradient is to be asked for."""
    if not math.isfinite(start.fun):
        start.jac = np.full(start.x.size, math.nan)
        value = start.f.oddity or str(start.fun).replace("nan", "NaN")
        cause = f"f is not finite at the start: it is {value}"
        raise Stop(Status.NOT_FINITE, f"{cause}. Check fun, or start inside its domain.")


def check_gradient(point: Point) -> None:
    """Stop a run whose gradient is not finite."""
    if not math.isfinite(gradient_norm(point)):
        cause = "The gradient is NaN or infinite."
        raise Stop(Status.NOT_FINITE, f"{cause} Check jac, or try a smaller step.")


def check_iterate(point: Point, start: Point, searching: bool) -> None:
    """Stop a run whose new iterate has run away or left the domain."""
    near = norm(point.x) < HUGE or norm(point.x) < 1e6 * norm(start.x)
    if near and math.isfinite(point.fun):
        return
    if point.fun < start.fun:
        status = Status.UNBOUNDED if searching else Status.DIVERGED
        raise Stop(status, "The iterates ran away downhill: f seems unbounded below.")
    if near and math.isnan(point.fun):
        advice = "Try a smaller step, or a line search."
        raise Stop(Status.NOT_FINITE, f"A step left the domain: f is NaN there. {advice}")
    raise Stop(Status.DIVERGED, "The iterates diverged. Try a smaller step, or a line search.")


def is_saddle(point: Point) -> bool:
    """Tell whether the Hessian, or f itself where the Hessian is nearly singular, bends down."""
    f, x, slope = point.f, point.x, gradient_norm(point)
    H = f.hessian(x)
    if not np.isfinite(H).all():
        return False
    values, vectors = np.linalg.eigh(H)
    doubt = 1e-8 * abs(values).max()
    if f.hess is not None and values[0] < -doubt - 1e3 * slope:
        return True
    rounding = 100 * f.eps * abs(point.fun)
    doubtful = vectors.T[values <= doubt + 10 * math.sqrt(slope)][:3]
    for v in (*doubtful, *-doubtful):
        for t in np.array([1e-4, 1e-3, 1e-2]) * max(1.0, norm(x)):
            change = f.value(x + t * v) - point.fun
            if change < -2 * slope * t - rounding:  # more than the gradient can explain
                return True
            if not change <= rounding:
                break
    return False


def belies_jac(previous: Point, point: Point, start: Point) -> bool:
    """Tell whether the last step shows that `jac` is not the gradient of f.

    A run led by a wrong `jac` ends where that vanishes, while f itself still slopes. f is
    evaluated again, to rule out noise, only if it has changed far more than `jac` allows.
    """
    f, s, change = point.f, point.x - previous.x, point.fun - previous.fun
    allowed = 100 * max(gradient_norm(previous), gradient_norm(point)) * norm(s)
    rounding = 1e3 * f.eps * max(abs(point.fun), abs(start.fun))
    if not s.any() or abs(change) <= allowed + rounding:
        return False
    central = (f.value(point.x + 10 * s) - f.value(point.x - 10 * s)) / 20
    return abs(central - change) <= abs(change) / 10


def at_saddle(point: Point) -> Stop | None:
    """Return the verdict on a critical point at which f bends down, if the run has a Hessian."""
    if (point.f.hess is not None or point.f.nhev) and is_saddle(point):
        cause = "The gradient vanishes, but at a saddle point or a maximum."
        return Stop(Status.SADDLE, f"{cause} Try another start.")
    return None


def at_critical_point(point: Point, tol: float, passed: bool) -> Stop:
    """Judge a point that has `passed` the test, or whose gradient is all rounding error."""
    if (error := point.f.jac_error) > tol or not passed:
        cause = f"Finite differences cannot resolve a gradient below {error:.1e} here."
        return Stop(Status.STALLED, f"{cause} Pass jac, or raise tol.")
    message = f"The norm of the gradient is at most tol = {tol:g}."
    return at_saddle(point) or Stop(Status.CONVERGED, message)


def out_of_iterations(history: History, searching: bool) -> Stop:
    """Judge a run that has used all its iterations."""
    rise, optimality, k = history.fun - history.fun[0], history.optimality, len(history) - 1
    growing = k >= 10 and rise[k // 2 :].max() > 10 * rise[: k // 2].max()
    if not searching and growing and rise[-1] > 0 and optimality[-1] > 10 * optimality[0]:
        return Stop(Status.DIVERGED, "The iterates are diverging. Try a smaller step.")
    advice = "Raise max_iter, or try another step or method."
    if rise[-1] > 0:
        advice = "f is higher than at the start: try a smaller step."
    elif rise[-1] < 0 and optimality[-1] >= 0.999 * optimality[0]:
        advice = f"f keeps falling and is no flatter, so it may be unbounded below. {advice}"
    return Stop(Status.MAX_ITER, f"The stopping test was not met in {k} iterations. {advice}")
