"""A function with several outputs, counted and checked: residuals, equations or constraints."""

from typing import Any

import numpy as np
from scipy.sparse import issparse

from nolcourse.core import Function, Matrix, Objective, Point, Vector, finite_differences
from nolcourse.core.checks import as_array, as_function, refuse_truth
from nolcourse.core.differences import shortening
from nolcourse.core.objective import call
from nolcourse.core.stopping import norm


class Residuals(Objective):
    """The function r with its Jacobian J. As an objective it is ½‖r‖², with gradient Jᵀr.

    `names` are those under which the caller was given `fun` and `jac`. The latest r and J are
    kept, so asking again at the same point costs nothing.
    """

    def __init__(
        self, fun: Function, jac: Function | None, names: tuple[str, str] = ("fun", "jac")
    ) -> None:
        jac = None if jac is None else as_function(names[1], jac)
        super().__init__(as_function(names[0], fun), jac)
        self.names = names
        self.shape: tuple[int] | None = None
        self._r: tuple[bytes, Any] = (b"", None)
        self._J: tuple[bytes, Any] = (b"", None)

    def residual(self, x: Vector) -> Vector:
        """Return r(x), which is NaN outside the domain."""
        if self._r[0] != x.tobytes():
            self._r = x.tobytes(), self._evaluate(x)
        return self._r[1]

    def jacobian(self, x: Vector) -> Matrix:
        """Return J(x), with a row for each output. It is sparse if `jac` returns it so."""
        if self._J[0] != x.tobytes():
            self._J = x.tobytes(), self._differentiate(x, self.residual(x))
        return self._J[1]

    def value(self, x: Vector) -> float:
        return float(self.residual(x) @ self.residual(x) / 2)

    def gradient(self, x: Vector, value: float | None = None) -> Vector:
        return self.jacobian(x).T @ self.residual(x)

    def at(self, x: Vector, step: float = np.nan) -> Point:
        return super().at(x, step).note(residual=self.residual(x))

    def _evaluate(self, x: Vector) -> Vector:
        self.nfev += 1
        value = call(self.fun, x, self.shape or ())
        self._read_precision(value)
        name = f"the value of {self.names[0]}"
        refuse_truth(name, value)
        r = np.atleast_1d(as_array(name, value, self.shape))
        if r.ndim != 1 or r.size == 0:
            raise ValueError(f"{self.names[0]} must return a non-empty 1-D array, not {r.shape}")
        self.shape = (r.size,)
        return r

    def _differentiate(self, x: Vector, r: Vector) -> Matrix:
        self.njev += 1
        shape = (r.size, x.size)
        if not callable(self.jac):
            return self._estimate(x, r)
        if not np.isfinite(r).all():  # outside the domain, even the size of r may be unknown
            return np.full(shape, np.nan)
        J = call(self.jac, x, shape)
        if issparse(J):
            if J.shape != shape:
                raise ValueError(f"{self.names[1]} must return shape {shape}, not {J.shape}")
            return J.astype(float).tocsc()
        if 1 in shape and np.shape(J) == (max(shape),):  # a single row or column
            J = np.reshape(J, shape)
        return as_array(f"the value of {self.names[1]}", J, shape)

    def _estimate(self, x: Vector, r: Vector) -> Matrix:
        """Return J by differences. The first time, check that their steps are short enough."""

        def estimate(shorten: Vector | float) -> Matrix:
            # A fitted parameter may end far below its starting size, so the floor is a low one.
            floor = self.typical / 100
            return finite_differences(self._evaluate, x, r, floor, self.eps, shorten, self.box)[0]

        J = estimate(self.shorten)
        if self.njev > 1:
            return J
        self.shorten = shortening(estimate, J, 1e-4)
        return estimate(self.shorten) if np.min(self.shorten) < 1 else J


class ResidualNorm(Residuals):
    """The function F of the equations F(x) = 0. As an objective it is ‖F‖."""

    def value(self, x: Vector) -> float:
        return norm(self.residual(x))

    def gradient(self, x: Vector, value: float | None = None) -> Vector:
        return self.jacobian(x).T @ (self.residual(x) / (self.value(x) or 1.0))


def dense(J: Any) -> Matrix:
    """Return a Jacobian as a NumPy array, whether or not it is sparse."""
    return J.toarray() if issparse(J) else J
