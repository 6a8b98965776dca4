"""Least squares: minimising f(x) = ½‖r(x)‖² (sections 3.7 and 5.4)."""

from collections.abc import Callable, Iterator
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from nolcourse.core import Function, Options, Point, Result, Vector
from nolcourse.core.checks import as_array, as_vector, between, choose, positive, spelling
from nolcourse.core.stopping import norm
from nolcourse.solvers.calling import checked_options, with_args
from nolcourse.solvers.line_search import no_step
from nolcourse.solvers.machinery.squares import SumOfSquares, column_norms, shortest_solution
from nolcourse.solvers.steps import Step, StepRule


def linear_least_squares(
    A: ArrayLike, b: ArrayLike, *, method: str = "svd", ridge: float = 0.0
) -> Vector:
    """Return the x that minimises ‖Ax − b‖² + ridge · ‖x‖² (section 5.4).

    "svd" applies the pseudo-inverse, and so gives the shortest x if there are several. "qr" and
    "normal" need independent columns; the normal equations square the condition number.

    >>> linear_least_squares([[1, 0], [1, 1], [1, 2]], [1, 2, 6])
    array([0.5, 2.5])
    """
    M, y = as_array("A", A), as_vector("b", b)
    method = spelling("method", method, ("svd", "qr", "normal"))
    if M.ndim != 2 or len(M) != len(y) or not np.isfinite(M).all():
        raise ValueError(f"A must be a finite matrix with {len(y)} rows; its shape is {M.shape}")
    n = M.shape[1]
    if between("ridge", ridge, 0, np.inf, closed=True):
        M, y = np.vstack([M, ridge**0.5 * np.eye(n)]), np.append(y, np.zeros(n))
    if method == "svd":
        return shortest_solution(M, y)
    if np.linalg.matrix_rank(M / column_norms(M)) < n:
        raise ValueError('the columns of A are dependent: use method="svd", or a ridge')
    if method == "qr":
        Q, R = np.linalg.qr(M)
        return solve_triangular(R, Q.T @ y)
    return np.linalg.solve(M.T @ M, M.T @ y)


@checked_options
def gauss_newton(
    residual: Function,
    x0: ArrayLike,
    jac: Function | None = None,
    *,
    step: Step = "backtracking",
    **options: Unpack[Options],
) -> Result:
    """Minimise ½‖r(x)‖² along the d that minimises ‖r + Jd‖: JᵀJ d = −Jᵀr (section 3.7).

    `step=1` gives the pure method, equation (3.17). `least_squares` describes the result.

    >>> gauss_newton(lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-1.2, 1], step=1).x.round(6)
    array([1., 1.])
    """
    f, move = SumOfSquares(residual, jac), StepRule(step)

    def iterates(point: Point) -> Iterator[Point]:
        while True:
            yield point
            point = move(point, f.direction(point.x))

    return f.fit(x0, iterates, move.searching, options)


@checked_options
def levenberg_marquardt(
    residual: Function,
    x0: ArrayLike,
    jac: Function | None = None,
    *,
    damping: float = 1.0,
    **options: Unpack[Options],
) -> Result:
    """Minimise ½‖r(x)‖² by steps d with (JᵀJ + σD²) d = −Jᵀr (section 3.7).

    The damping σ starts at `damping`. It falls when f behaves as the linear model predicts, and
    rises when not. The diagonal D holds the largest norm that each column of J has had, which
    makes the method indifferent to the units of x. `least_squares` describes the result.

    >>> levenberg_marquardt(lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-1.2, 1]).x.round(6)
    array([1., 1.])
    """
    f, first = SumOfSquares(residual, jac, rough=True), positive("damping", damping)

    def iterates(point: Point) -> Iterator[Point]:
        sigma, largest = first, np.zeros(point.x.size)
        while True:
            yield point.note(damping=sigma)
            r, J = f.linearise(point.x)
            largest = np.maximum(largest, np.linalg.norm(J, axis=0))
            D = np.where(largest > 0, largest, 1)
            for factor in 2.0 ** np.arange(1, 31):
                d = linear_least_squares(J / D, -r, ridge=sigma) / D
                if f.improves(trial := f.at(point.x + d, 1.0), point, J):
                    break
                sigma *= factor
            else:
                raise no_step()
            predicted = norm(J @ d) ** 2 / 2 + sigma * norm(D * d) ** 2
            gain = np.divide(point.fun - trial.fun, predicted)
            point, sigma = trial, max(sigma / 3, sigma * (1 - (2 * gain - 1) ** 3), 1e-100)

    return f.fit(x0, iterates, True, options)


def least_squares(
    residual: Function,
    x0: ArrayLike,
    jac: Function | None = None,
    method: str = "levenberg-marquardt",
    *,
    args: tuple[Any, ...] = (),
    **options: Any,
) -> Result:
    """Minimise f(x) = ½‖residual(x, *args)‖² by "levenberg-marquardt" or "gauss-newton".

    `jac` returns the Jacobian J, with a row for each residual; finite differences stand in if it
    is missing. `result.fun` is f (SciPy's `cost`) and `result.jac` its gradient;
    `result.residual` is r and `result.residual_jac` is J. `SumOfSquares.optimality` is the
    stopping test, with `tol` = 10⁻⁷ unless given. Other options go to the method's own function.

    >>> t, y = np.array([0, 1, 2]), np.array([1, 0.5, 0.1])
    >>> least_squares(lambda x: x[0] * np.exp(-x[1] * t) - y, [1, 1]).x.round(4)
    array([1.0148, 0.8582])
    """
    methods: dict[str, Callable[..., Result]]
    methods = {"levenberg-marquardt": levenberg_marquardt, "gauss-newton": gauss_newton}
    solver = choose("method", method, methods)
    return solver(with_args(residual, args), x0, with_args(jac, args), **options)
