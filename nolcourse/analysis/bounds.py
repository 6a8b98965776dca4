"""What the convergence theorems promise, as numbers to draw over a run.

`k` is an iteration number or an array of them, `gap` is f(x⁽⁰⁾) − f* and `distance` is
‖x⁽⁰⁾ − x*‖. `L` is the Lipschitz constant of the gradient, `alpha` the constant in ∇²f ⪰ αI and
`condition` their ratio κ. A step outside a theorem's range is refused.
"""

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core import Vector


def kantorovich_bound(k: ArrayLike, *, condition: float, gap: float = 1.0) -> Vector:
    """Bound f(x⁽ᵏ⁾) − f* for exact steepest descent on a quadratic: ((κ − 1)/(κ + 1))²ᵏ gap.

    >>> kantorovich_bound([0, 1, 2], condition=3)
    array([1.    , 0.25  , 0.0625])
    """
    _assume(condition >= 1, "condition ≥ 1")
    return gap * np.power((condition - 1) / (condition + 1), np.multiply(2, k))


def conjugate_gradient_bound(k: ArrayLike, *, condition: float, gap: float = 1.0) -> Vector:
    """Bound f(x⁽ᵏ⁾) − f* for conjugate gradients on a quadratic: 4((√κ − 1)/(√κ + 1))²ᵏ gap."""
    _assume(condition >= 1, "condition ≥ 1")
    return 4 * kantorovich_bound(k, condition=condition**0.5, gap=gap)


def smooth_bound(k: ArrayLike, *, step: float, L: float, gap: float) -> Vector:
    """Bound the least ‖g⁽ʲ⁾‖², j ≤ k, for a fixed step: gap / (η(1 − ηL/2)(k + 1)).

    f need not be convex.
    """
    _assume(0 < step * L < 2, "0 < step < 2/L")
    return gap / (step * (1 - step * L / 2) * np.add(k, 1))


def convex_bound(k: ArrayLike, *, step: float, L: float, distance: float) -> Vector:
    """Bound f(x⁽ᵏ⁾) − f* for a fixed step on a convex f: distance² / (2ηk), infinite at k = 0."""
    _assume(0 < step * L <= 1 + 1e-12, "0 < step ≤ 1/L")
    with np.errstate(divide="ignore"):
        return distance**2 * np.divide(1 / (2 * step), k)


def strongly_convex_bound(
    k: ArrayLike, *, step: float, alpha: float, L: float, distance: float = 1.0
) -> Vector:
    """Bound ‖x⁽ᵏ⁾ − x*‖ for a fixed step, projected or not: max{|1 − ηα|, |1 − ηL|}ᵏ distance.

    >>> strongly_convex_bound([1, 2], step=0.5, alpha=1, L=3)
    array([0.5 , 0.25])
    """
    _assume(0 < alpha <= L and step > 0, "0 < alpha ≤ L and step > 0")
    return distance * np.power(float(max(abs(1 - step * alpha), abs(1 - step * L))), k)


def polyak_lojasiewicz_bound(
    k: ArrayLike, *, step: float, alpha: float, L: float, gap: float = 1.0
) -> Vector:
    """Bound f(x⁽ᵏ⁾) − f* for a fixed step when ‖∇f‖² ≥ 2α(f − f*): (1 − ηα)ᵏ gap."""
    _assume(0 < alpha <= L and 0 < step * L <= 1 + 1e-12, "0 < alpha ≤ L and 0 < step ≤ 1/L")
    return gap * np.power(1.0 - step * alpha, k)


def nesterov_bound(k: ArrayLike, *, step: float, L: float, distance: float) -> Vector:
    """Bound f(x⁽ᵏ⁾) − f* for Nesterov's method on a convex f: 19 distance² / (2η(k + 4)²).

    The momentum is the notes', mₖ = 1 − 3/(k + 5). Other schedules have other constants.
    """
    _assume(0 < step * L <= 1 + 1e-12, "0 < step ≤ 1/L")
    return 19 * distance**2 / (2 * step * np.add(k, 4) ** 2)


def subgradient_bound(lengths: ArrayLike, *, G: float, distance: float) -> Vector:
    """Bound the least f(x⁽ʲ⁾) − f*, j ≤ k, for each k: G(distance² + Σ tⱼ²) / (2 Σ tⱼ).

    tⱼ is the length of step j along −g/‖g‖, and `G` bounds the norm of the subgradients.

    >>> subgradient_bound([1, 1], G=2, distance=3)
    array([10. ,  5.5])
    """
    t = np.asarray(lengths, dtype=float)
    _assume(bool(np.all(t > 0)), "positive lengths")
    return G * (distance**2 + np.cumsum(t**2)) / (2 * np.cumsum(t))


def mirror_descent_bound(steps: ArrayLike, *, G: float, divergence: float) -> Vector:
    """Bound the least f(x⁽ʲ⁾) − f*, j ≤ k, for each k: (divergence + ½G² Σ ηⱼ²) / Σ ηⱼ.

    On the simplex `G` bounds the entries of the gradients, and `divergence`, which is
    Σ x*ᵢ ln(x*ᵢ / x⁽⁰⁾ᵢ), is at most ln n from the uniform start.
    """
    eta = np.asarray(steps, dtype=float)
    _assume(bool(np.all(eta > 0)), "positive steps")
    return (divergence + G**2 * np.cumsum(eta**2) / 2) / np.cumsum(eta)


def heavy_ball_rate(eigenvalues: ArrayLike, *, step: float, momentum: float) -> float:
    """Return the convergence factor of momentum on a quadratic with these Hessian eigenvalues.

    It is the largest |z| with z² − (1 + m − ηλ)z + m = 0. The run converges if it is below 1.

    >>> heavy_ball_rate([1, 9], step=0.25, momentum=0.25)
    0.5
    """
    trace = np.abs(1 + momentum - step * np.asarray(eigenvalues, dtype=float))
    return float(np.abs(trace + np.sqrt(trace**2 - 4 * momentum + 0j)).max() / 2)


def _assume(holds: bool, assumption: str) -> None:
    if not holds:
        raise ValueError(f"This bound is proved only for {assumption}.")
