"""Problems with constraints: the obstacle and the two polygons of section 7.5."""

import numpy as np
from scipy.optimize import isotonic_regression

from nolcourse.core import Matrix, Vector
from nolcourse.problems.problem import ConstrainedProblem, number


def obstacle(n: int = 49, height: float = 1.0) -> ConstrainedProblem:
    """Return ½ vᵀAv − Σ vⱼ subject to v ≥ g, with A = tridiag(−1, 2, −1)/h² (section 7.5).

    The grid is xⱼ = jh with h = 1/(n + 1), and g(x) = height · max{0, 1 − 100(x − 0.7)²}. The
    start `x0` is the obstacle g itself, and the constraint is written g − v ≤ 0.

    >>> round(obstacle(9).minimum, 6)
    18.659524
    """
    grid, h = np.linspace(0, 1, n + 2), 1 / (n + 1)
    g = height * np.maximum(0, 1 - 100 * (grid - 0.7) ** 2)

    def jac(v: Vector) -> Vector:
        return -np.diff(np.diff(np.concatenate([[0], v, [0]]))) / h**2 - 1

    def fun(v: Vector) -> float:
        return number((jac(v) - 1) @ v / 2)

    def hess(v: Vector) -> Matrix:
        return (2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)) / h**2

    # Without the obstacle the answer is `free`. With it, add the least concave function above
    # g − free, whose slopes are the decreasing sequence nearest to the slopes of g − free.
    free = grid * (1 - grid) / 2
    slopes = isotonic_regression(np.diff(g - free), increasing=False).x
    u, multipliers = free[1:-1] + np.cumsum(slopes)[:-1], (slopes[:-1] - slopes[1:]) / h**2
    constraints = {"ineq": lambda v: g[1:-1] - v, "ineq_jac": lambda v: -np.eye(n)}
    start = g[1:-1].copy()
    return ConstrainedProblem(
        "obstacle", fun, jac, hess, start, u, fun(u), constraints, multipliers
    )


def inscribed_polygon(n: int = 5) -> ConstrainedProblem:
    """Return minus the perimeter of a polygon with n vertices on the unit circle.

    xᵢ is the angle that side i subtends at the centre, so Σ xᵢ = 2π and −xᵢ ≤ 0.

    >>> round(inscribed_polygon(6).minimum, 9)
    -6.0
    """
    _check_sides(n)
    return ConstrainedProblem(
        "inscribed polygon",
        lambda x: number(-2 * np.sum(np.sin(np.divide(x, 2)))),
        lambda x: -np.cos(np.divide(x, 2)),
        lambda x: np.diag(np.sin(np.divide(x, 2)) / 2),
        4 * np.pi * np.arange(1, n + 1) / (n * (n + 1)),
        np.full(n, 2 * np.pi / n),
        float(-2 * n * np.sin(np.pi / n)),
        {
            "eq": lambda x: np.array([np.sum(x) - 2 * np.pi]),
            "eq_jac": lambda x: np.ones((1, n)),
            "ineq": np.negative,
            "ineq_jac": lambda x: -np.eye(n),
        },
        np.append(np.cos(np.pi / n), np.zeros(n)),
    )


def isoperimetric_polygon(n: int = 5, perimeter: float = 1.0) -> ConstrainedProblem:
    """Return minus the area of a polygon with n sides and the given `perimeter`.

    The rows of `x.reshape(n, 2)` are the vertices, anticlockwise. Any regular polygon of that
    perimeter is a minimiser, wherever it lies and however it is turned.

    >>> round(isoperimetric_polygon(4).minimum, 9)
    -0.0625
    """
    _check_sides(n)
    following = np.roll(np.eye(n), 1, axis=1)
    S = np.kron(following - following.T, [[0, -0.5], [0.5, 0]])  # the shoelace formula is −½ xᵀSx

    def sides(x: Vector) -> Matrix:
        return (following - np.eye(n)) @ np.reshape(x, (n, 2))

    def eq(x: Vector) -> Vector:
        return np.array([np.linalg.norm(sides(x), axis=1).sum() - perimeter])

    def eq_jac(x: Vector) -> Matrix:
        tangents = sides(x) / np.linalg.norm(sides(x), axis=1, keepdims=True)
        return (np.roll(tangents, 1, axis=0) - tangents).reshape(1, -1)

    angles, radius = 2 * np.pi * np.arange(n) / n, perimeter / (2 * n * np.sin(np.pi / n))
    regular = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    area = float(perimeter**2 / (4 * n * np.tan(np.pi / n)))
    return ConstrainedProblem(
        "isoperimetric polygon",
        lambda x: number(S @ x @ x / 2),
        lambda x: S @ x,
        lambda x: S.copy(),
        (regular @ [[1.3, 0], [0.3, 0.5]]).ravel(),
        regular.ravel(),
        -area,
        {"eq": eq, "eq_jac": eq_jac},
        np.array([2 * area / perimeter]),
    )


def _check_sides(n: int) -> None:
    if n < 3:
        raise ValueError(f"A polygon needs n ≥ 3 sides, not {n}.")
