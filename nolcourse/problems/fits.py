"""Non-linear least-squares problems: curve fits and triangulation (section 3.7).

The data are a model's values at chosen parameters plus seeded noise, whose root mean square is
`noise`. The noise is made orthogonal to the columns of the Jacobian at those parameters. Then
Jᵀr = 0 there, so the answer stays known exactly while the size of the residual is varied. Noise
as large as the signal can make another point fit better.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core import Matrix, Vector
from nolcourse.problems.problem import Fit, number

Model = Callable[[Vector, Vector], Vector]


def exponential_fit(noise: float = 0.05, seed: int = 0) -> Fit:
    """Return the fit of x₁ exp(−x₂t), the model of Exercise 3.7.1, to 20 points.

    >>> fit = exponential_fit(noise=0)
    >>> fit.fun(fit.minimiser)
    0.0
    """

    def model(x: Vector, t: Vector) -> Vector:
        return x[0] * np.exp(-x[1] * t)

    def slopes(x: Vector, t: Vector) -> Matrix:
        return np.column_stack([np.exp(-x[1] * t), -t * model(x, t)])

    t = np.linspace(0, 4, 20)
    return _fit("exponential fit", model, slopes, t, [1, 0.2], [2, 0.8], noise, seed)


def logistic_fit(noise: float = 0.2, seed: int = 0) -> Fit:
    """Return the fit of the population curve x₁ / (1 + exp(−x₂(t − x₃))) to 25 points."""

    def model(x: Vector, t: Vector) -> Vector:
        return x[0] / (1 + np.exp(-x[1] * (t - x[2])))

    def slopes(x: Vector, t: Vector) -> Matrix:
        s = 1 / (1 + np.exp(-x[1] * (t - x[2])))
        return np.column_stack([s, x[0] * s * (1 - s) * (t - x[2]), -x[0] * s * (1 - s) * x[1]])

    t = np.linspace(0, 12, 25)
    return _fit("logistic fit", model, slopes, t, [8, 0.5, 4], [10, 0.9, 6], noise, seed)


def sine_fit(noise: float = 0.5, seed: int = 0) -> Fit:
    """Return the fit of x₁ sin(x₂t + x₃) + x₄ to two years of monthly temperatures."""

    def model(x: Vector, t: Vector) -> Vector:
        return x[0] * np.sin(x[1] * t + x[2]) + x[3]

    def slopes(x: Vector, t: Vector) -> Matrix:
        sine, cosine = np.sin(x[1] * t + x[2]), np.cos(x[1] * t + x[2])
        return np.column_stack([sine, x[0] * t * cosine, x[0] * cosine, np.ones(len(t))])

    t = np.arange(24.0)
    return _fit("sine fit", model, slopes, t, [5, 0.5, -1, 8], [8, np.pi / 6, -2, 11], noise, seed)


def triangulation(noise: float = 0.0, seed: int = 0) -> Fit:
    """Return the search for a point from its distances `y` to three antennas, the rows of `t`.

    >>> triangulation().residual([2, 1])
    array([0., 0., 0.])
    """

    def model(x: Vector, t: Vector) -> Vector:
        return np.sqrt(np.sum((x - t) ** 2, axis=1))

    def slopes(x: Vector, t: Vector) -> Matrix:
        return (x - t) / model(x, t)[:, None]

    antennas = np.array([[0.0, 0], [5, 0], [1, 4]])
    return _fit("triangulation", model, slopes, antennas, [5, 4], [2, 1], noise, seed)


def _fit(
    name: str,
    model: Model,
    slopes: Model,
    t: Vector,
    x0: ArrayLike,
    parameters: ArrayLike,
    noise: float,
    seed: int,
) -> Fit:
    """Make the data for `model`, whose Jacobian is `slopes`, and the problem of fitting them."""
    start, answer = np.array(x0, dtype=float), np.array(parameters, dtype=float)
    Q, _ = np.linalg.qr(slopes(answer, t))
    e = np.random.default_rng(seed).standard_normal(len(t))
    e -= Q @ (Q.T @ e)
    y = model(answer, t) + noise * e / np.sqrt(np.mean(e**2))

    def r(x: Vector) -> Vector:
        return model(x, t) - y

    def fun(x: Vector) -> float:
        return number(r(x) @ r(x) / 2)

    def jac(x: Vector) -> Vector:
        return slopes(x, t).T @ r(x)

    def hess(x: Vector) -> Matrix:
        # Im g(x + ihv) / h is the derivative of g along v, and no difference loses its digits.
        return np.array([jac(x + 1e-30j * v).imag / 1e-30 for v in np.eye(len(x))])

    return Fit(
        name, fun, jac, hess, start, answer, fun(answer), r, lambda x: slopes(x, t), model, t, y
    )
