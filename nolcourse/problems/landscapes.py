"""Functions to minimise without constraints, each with its own difficulty."""

import numpy as np

from nolcourse.core import Matrix, Vector
from nolcourse.problems.problem import Problem, number


def rosenbrock(n: int = 2) -> Problem:
    """Return the curved valley Σ 100(xᵢ₊₁ − xᵢ²)² + (1 − xᵢ)², started at (−1.2, 1, −1.2, …).

    For n ≥ 4 it has a second, local minimiser near (−1, 1, …, 1).

    >>> rosenbrock().fun([2, 1])
    901.0
    """
    if n < 2:
        raise ValueError(f"Rosenbrock's function needs n ≥ 2 variables, not {n}.")

    def fun(x: Vector) -> float:
        x = np.multiply(x, 1.0)  # an array, whether x is a list or is being differentiated
        across, along = x[1:] - x[:-1] ** 2, 1 - x[:-1]
        return number(100 * (across @ across) + along @ along)

    def jac(x: Vector) -> Vector:
        x = np.asarray(x, dtype=float)
        across, g = x[1:] - x[:-1] ** 2, np.zeros(len(x))
        g[:-1] = -400 * x[:-1] * across - 2 * (1 - x[:-1])
        g[1:] += 200 * across
        return g

    def hess(x: Vector) -> Matrix:
        x = np.asarray(x, dtype=float)
        diagonal = np.append(1200 * x[:-1] ** 2 - 400 * x[1:] + 2, 0)
        diagonal[1:] += 200
        return np.diag(diagonal) + np.diag(-400 * x[:-1], 1) + np.diag(-400 * x[:-1], -1)

    return Problem("Rosenbrock", fun, jac, hess, np.resize([-1.2, 1.0], n), np.ones(n), 0.0)


def double_well() -> Problem:
    """Return (x₁² − 1)²(x₂² + 1) + 0.2x₂², with minimisers (±1, 0) and a saddle at the origin.

    The start (0, 1.5) lies on the ridge, which leads a gradient method to the saddle.

    >>> double_well().hess([0, 0]).diagonal()
    array([-4. ,  2.4])
    """

    def fun(x: Vector) -> float:
        return number((x[0] ** 2 - 1) ** 2 * (x[1] ** 2 + 1) + 0.2 * x[1] ** 2)

    def jac(x: Vector) -> Vector:
        u = x[0] ** 2 - 1
        return np.array([4 * x[0] * u * (x[1] ** 2 + 1), (2 * u**2 + 0.4) * x[1]])

    def hess(x: Vector) -> Matrix:
        u = x[0] ** 2 - 1
        mixed = 8 * x[0] * x[1] * u
        return np.array([[(12 * u + 8) * (x[1] ** 2 + 1), mixed], [mixed, 2 * u**2 + 0.4]])

    return Problem("double well", fun, jac, hess, np.array([0, 1.5]), np.array([1.0, 0]), 0.0)


def rastrigin(n: int = 2) -> Problem:
    """Return Σ xᵢ² + 20 sin²(πxᵢ), a bowl with a local minimiser near each integer point in it.

    >>> round(rastrigin().fun([1, 2]), 9)
    5.0
    """
    return Problem(
        "Rastrigin",
        lambda x: number(np.sum(np.square(x) + 20 * np.sin(np.multiply(np.pi, x)) ** 2)),
        lambda x: np.multiply(2, x) + 20 * np.pi * np.sin(np.multiply(2 * np.pi, x)),
        lambda x: np.diag(2 + 40 * np.pi**2 * np.cos(np.multiply(2 * np.pi, x))),
        np.resize([3.2, -2.1], n),
        np.zeros(n),
        0.0,
    )


def log_cosh() -> Problem:
    """Return ln(eˣ + e⁻ˣ). It is strictly convex, yet pure Newton diverges from 1.8.

    `fun`, `jac` and `hess` also take a plain number, and then return one.

    >>> float(log_cosh().jac(0.0))
    0.0
    """
    return Problem(
        "log cosh",
        lambda x: number(np.logaddexp(x, np.negative(x))),
        np.tanh,
        lambda x: _as_hessian(1 - np.tanh(x) ** 2),
        np.array([1.8]),
        np.zeros(1),
        float(np.log(2)),
    )


def island() -> Problem:
    """Return the hours x/8 + √(4 + (6 − x)²)/3 to run x km and then swim to an island.

    `fun`, `jac` and `hess` also take a plain number, and then return one.

    >>> island().minimiser.round(6)
    array([5.19096])
    """

    def swim(x: Vector) -> Vector:
        return np.hypot(2, np.subtract(x, 6))

    return Problem(
        "island",
        lambda x: number(np.divide(x, 8) + swim(x) / 3),
        lambda x: 1 / 8 + np.subtract(x, 6) / (3 * swim(x)),
        lambda x: _as_hessian(4 / (3 * swim(x) ** 3)),
        np.array([6.0]),
        np.array([6 - 6 / 55**0.5]),
        3 / 4 + 55**0.5 / 12,
    )


def three_planes() -> Problem:
    """Return max{x₁ + 2x₂, x₁ − 2x₂, −2x₁ − 3}, which is convex with kinks (Exercise 3.10.1).

    `jac` gives the gradient of the first plane that attains the maximum: a subgradient.

    >>> three_planes().jac([1, 2])
    array([1., 2.])
    """
    A, b = np.array([[1.0, 2], [1, -2], [-2, 0]]), np.array([0, 0, -3])
    return Problem(
        "three planes",
        lambda x: number(np.max(A @ x + b)),
        lambda x: A[np.argmax(A @ x + b)].copy(),
        lambda x: np.zeros((2, 2)),
        np.array([1.0, 2]),
        np.array([-1.0, 0]),
        -1.0,
    )


def _as_hessian(second_derivative: Vector) -> Matrix:
    """Return f″ as a 1×1 matrix if the point was an array, and as it is for a plain number."""
    return np.diag(second_derivative) if np.ndim(second_derivative) else second_derivative
