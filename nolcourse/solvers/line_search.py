"""Choosing a step along a descent direction (section 3.5).

Each search takes h(t) = f(x + td), its derivative `dh` and a first trial `t`, and returns a step.
Where h is NaN or infinite, the step counts as too long. A search that finds none raises `Stop`.
"""

import math

import numpy as np

from nolcourse.core.checks import between, positive
from nolcourse.core.result import Status, Stop
from nolcourse.core.types import LineFunction, Matrix, Vector
from nolcourse.solvers.intervals import bracket, golden_section, remembered

TRIALS = 100


def _prepare(h: LineFunction, dh: LineFunction, t: float) -> tuple[LineFunction, LineFunction]:
    """Check that there is something to search for. Return h and h′, remembering their values."""
    if not callable(dh):
        raise TypeError("dh must be the function t ↦ h′(t), not its value at 0")
    h, dh = remembered(h), remembered(dh)
    positive("t", t)
    if not math.isfinite(h(0.0)):
        raise Stop(Status.NOT_FINITE, "h(0) is not finite. Start inside the domain.")
    if not dh(0.0) < 0:
        cause = "The direction does not lead downhill."
        raise Stop(Status.STALLED, f"{cause} Check it and jac, or raise tol.")
    return h, dh


def no_step(unbounded: bool = False) -> Stop:
    """Return the reason why a search has failed."""
    if unbounded:
        return Stop(Status.UNBOUNDED, "f seems unbounded below: it falls however long the step.")
    return Stop(
        Status.STALLED,
        "The line search found no acceptable step. Check that jac is the gradient and that f is "
        "smooth and finite nearby; if so, rounding is the limit: raise tol, or rescale.",
    )


def backtracking(
    h: LineFunction, dh: LineFunction, t: float = 1.0, *, mu: float = 1e-4, shrink: float = 0.5
) -> float:
    """Shrink t until Armijo's condition holds: h(t) ≤ h(0) + μ h′(0) t.

    >>> backtracking(lambda t: (t - 0.2) ** 2, lambda t: 2 * (t - 0.2))
    0.25
    """
    mu, shrink = between("mu", mu, 0, 1), between("shrink", shrink, 0, 1)
    h, dh = _prepare(h, dh, t)
    h0, slope = h(0.0), dh(0.0)
    while t > 1e-50:
        if h(t) - h0 <= mu * slope * t < 0:
            return t
        t *= shrink
    raise no_step()


def goldstein(h: LineFunction, dh: LineFunction, t: float = 1.0, *, mu: float = 0.25) -> float:
    """Return a step with h(0) + (1 − μ) h′(0) t < h(t) < h(0) + μ h′(0) t: test (3.8).

    >>> goldstein(lambda t: (t - 5) ** 2, lambda t: 2 * (t - 5))
    4.0
    """
    mu = between("mu", mu, 0, 0.5)
    h, dh = _prepare(h, dh, t)
    h0, slope = h(0.0), dh(0.0)
    short, long = 0.0, math.inf
    for _ in range(TRIALS):
        change = h(t) - h0
        if change >= mu * slope * t:
            long = t
        elif change <= (1 - mu) * slope * t:
            short = t
        else:
            return t
        t = 2 * t if long == math.inf else (short + long) / 2
    raise no_step(unbounded=long == math.inf)


def wolfe(
    h: LineFunction, dh: LineFunction, t: float = 1.0, *, mu: float = 1e-4, sigma: float = 0.9
) -> float:
    """Return a step with Armijo's condition and h′(t) ≥ σ h′(0): the weak Wolfe conditions.

    >>> wolfe(lambda t: (t - 5) ** 2, lambda t: 2 * (t - 5), sigma=0.5)
    4.0
    """
    mu, sigma = between("mu", mu, 0, 1), between("sigma", sigma, mu, 1)
    h, dh = _prepare(h, dh, t)
    h0, slope = h(0.0), dh(0.0)
    short, long = 0.0, math.inf
    for _ in range(TRIALS):
        if h(t) - h0 > mu * slope * t or dh(t) == math.inf:
            long = t
        elif dh(t) < sigma * slope:
            short = t
        else:
            return t
        t = 2 * t if long == math.inf else (short + long) / 2
    raise no_step(unbounded=long == math.inf)


def strong_wolfe(
    h: LineFunction, dh: LineFunction, t: float = 1.0, *, mu: float = 1e-4, sigma: float = 0.9
) -> float:
    """Return a step with Armijo's condition and |h′(t)| ≤ σ |h′(0)|: Goldstein-Wolfe (3.9).

    An acceptable step always lies between `best`, the lowest trial that meets Armijo's
    condition, and `other`, towards which h falls from there.

    >>> strong_wolfe(lambda t: (t - 5) ** 2, lambda t: 2 * (t - 5), sigma=0.1)
    5.0
    """
    mu, sigma = between("mu", mu, 0, 1), between("sigma", sigma, mu, 1)
    h, dh = _prepare(h, dh, t)
    h0, slope = h(0.0), dh(0.0)
    before, best, other = 0.0, 0.0, math.inf
    for _ in range(TRIALS):
        if not (h(t) - h0 < mu * slope * t and h(t) <= h(best) and math.isfinite(dh(t))):
            other = t
        elif abs(dh(t)) <= -sigma * slope:
            return t
        else:
            if dh(t) * (other - best) > 0:  # t has passed a minimiser
                other = best
            before, best = best, t
        t = _next_trial(h, dh, before, best, other)
        if t in (best, other):
            break
    raise no_step(unbounded=other == math.inf)


def _next_trial(h: LineFunction, dh: LineFunction, before: float, a: float, b: float) -> float:
    """Return the minimiser of a polynomial model of h, kept well inside the interval a to b."""
    if b == math.inf:
        t = _cubic_minimiser(h, dh, before, a)
        return min(max(t, 1.1 * a), 10 * a) if t > a else 4 * a
    if b == before:  # both slopes are known
        t = _cubic_minimiser(h, dh, a, b)
    else:
        fall = -dh(a) * (b - a)
        excess = h(b) - h(a) + fall  # of h over its tangent at a
        t = a + (b - a) * fall / (2 * excess) if excess > 0 else math.nan
    share = (t - a) / (b - a)
    return a + (b - a) * (0.5 if math.isnan(share) else min(max(share, 0.1), 0.9))


def _cubic_minimiser(h: LineFunction, dh: LineFunction, a: float, b: float) -> float:
    """Return the local minimiser of the cubic that matches h and h′ at a and b, or NaN."""
    u = dh(a) + dh(b) - 3 * (h(b) - h(a)) / (b - a)
    square = u * u - dh(a) * dh(b)
    v = math.copysign(math.sqrt(square), b - a) if square >= 0 else math.nan
    return b - (b - a) * (dh(b) + v - u) / (dh(b) - dh(a) + 2 * v or math.nan)


def exact_search(h: LineFunction, dh: LineFunction, t: float = 1.0) -> float:
    """Return a local minimiser of h, as accurately as rounding allows.

    A Wolfe search comes close, and the secant method on h′ finishes: in one step, on a quadratic.

    >>> round(exact_search(lambda t: math.exp(t) - 2 * t, lambda t: math.exp(t) - 2), 12)
    0.69314718056
    """
    h, dh = _prepare(h, dh, t)
    try:
        before, t = 0.0, strong_wolfe(h, dh, t, mu=1e-12, sigma=1e-3)
    except Stop:  # h′ never becomes small: the minimiser may be a kink
        a, _, b = bracket(h, t)
        return golden_section(h, a, b, tol=1e-15 * b).t
    rough, short, long = t, 0.0, math.inf  # h falls at `short` and rises at `long`
    for _ in range(TRIALS):
        short, long = (t, long) if h(t) < h(0.0) and dh(t) < 0 else (short, t)
        if abs(dh(t)) <= 1e-14 * abs(dh(0.0)) or dh(t) == dh(before):
            break
        before, t = t, t - dh(t) * (t - before) / (dh(t) - dh(before))
        if abs(t - before) <= 1e-14 * t:
            break
        if not short < t < min(long, 2 * before):
            t = min((short + long) / 2, 2 * before)
    return t if h(t) < h(0.0) else rough


def exact_step(A: Matrix, g: Vector, d: Vector) -> float:
    """Return −gᵀd / dᵀAd, the best step along `d` on a quadratic with Hessian A and gradient g.

    >>> g = np.array([-2.0, 2.0])
    >>> exact_step(2 * np.eye(2), g, -g)
    0.5
    """
    d = np.asarray(d)
    curvature = d @ (A @ d)
    if not curvature > 0:
        raise ValueError("the quadratic has no least point along d: dᵀAd must be positive")
    return float(-(g @ d) / curvature)
