"""The last word on a run whose stopping test is not the usual one on the gradient."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from nolcourse.core import Objective, Point, Result, Status, Vector
from nolcourse.core.stopping import norm
from nolcourse.core.units import SETTLED, UNSETTLED, newton_step


def reword(result: Result, **messages: str) -> Result:
    """Return `result` with the message given for its status, if one is."""
    if result.message in (SETTLED, UNSETTLED):
        return result
    return replace(result, message=messages.get(result.status, result.message))


def last_point(f: Objective, result: Result) -> Point:
    """Return the point that `result` gives, without evaluating anything again."""
    point = Point(f, result.x, result.fun)
    point.jac = result.jac
    return point


def step_within(project: Callable[[Vector], Vector], point: Point, h: Vector) -> Vector:
    """Return Newton's step to a minimiser in the set on which `project` projects."""
    return step_with_prox(lambda v, t: project(v), point, h) if point.jac.any() else point.jac


def step_with_prox(prox: Callable[[Vector, float], Vector], point: Point, h: Vector) -> Vector:
    """Return Newton's step to a minimiser of f plus the function whose proximal map is `prox`.

    A minimiser is y = prox(z, t) for a z with ∇f(y) + (z − y)/t = 0, whatever t > 0 is.
    """
    f, x, g = point.f, point.x, point.jac
    near = prox(x - np.where(g < 0, -h, h), 1e-100)
    t = 10 * norm(h) / max(norm(g), 10 * norm(f.gradient(near) - g), 1e-100)

    def balance(z: Vector) -> Vector:
        return f.gradient(y := prox(z, t)) + (z - y) / t

    z = x - t * g
    d = newton_step(balance, z, balance(z), h)
    return prox(z + d, t) - x if np.isfinite(d).all() else d


def bends_down(point: Point, project: Callable[[Vector], Vector] = np.asarray) -> bool:
    """Tell whether f falls, close to `point`, further than its gradient can explain.

    A convex f never does. Twenty fixed random directions are tried, each both ways, and
    `project` keeps the trials feasible.
    """
    f, x = point.f, point.x
    radius = 1e-3 + 1e-8 * norm(x)
    doubt = 1e-6 * radius + 100 * f.eps * abs(point.fun)
    rng = np.random.default_rng(0)
    for _ in range(20):
        v = rng.standard_normal(x.size)
        for y in project(x + radius * v / norm(v)), project(x - radius * v / norm(v)):
            if f.value(y) - point.fun < 2 * min(float(point.jac @ (y - x)), 0) - doubt:
                return True
    return False


def unless_saddle(
    result: Result, point: Point, project: Callable[[Vector], Vector] = np.asarray
) -> Result:
    """Withdraw the success of a run that ended at `point`, if f bends down there."""
    with np.errstate(all="ignore"):
        if result.success and bends_down(point, project):
            cause = "The first-order test holds, but lower points lie close."
            message = f"{cause} Check jac, or try another start."
            result = replace(result, status=Status.SADDLE, message=message)
    return replace(result, nfev=point.f.nfev)
