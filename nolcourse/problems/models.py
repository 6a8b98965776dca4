"""Three models of learning, each a convex problem made from your data (sections 9.1 to 9.3).

`X` has a row for each of N samples. Two classes may have any two labels: the larger becomes +1 and
the other −1. A `minimiser` is computed when it is first asked for.
"""

from bisect import bisect
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from nolcourse.core import Matrix, Vector
from nolcourse.core.checks import as_array, as_function, as_vector, between, positive
from nolcourse.problems.problem import number
from nolcourse.solvers import newton, prox_l1, proximal_gradient


class LogisticRegression:
    """Minimise the mean of ln(1 + exp(−yᵢ xᵢᵀw)), plus ½λ‖w‖², where λ is `weight`.

    For an intercept, give `X` a column of ones. The Hessian lies between `alpha` and `L`.

    >>> p = LogisticRegression([[1], [1], [1], [1]], [1, 1, 1, 0], weight=0)
    >>> p.L, np.exp(p.minimiser).round(6)
    (0.25, array([3.]))
    """

    name = "logistic regression"

    def __init__(self, X: ArrayLike, y: ArrayLike, weight: float) -> None:
        self.X, self.y = _labelled(X, y)
        self.weight = self.alpha = between("weight", weight, 0, np.inf, closed=True)
        self.x0: Vector = np.zeros(self.X.shape[1])

    def fun(self, w: Vector) -> float:
        """Return the mean loss plus the penalty."""
        losses = np.logaddexp(0, -self.y * (self.X @ w))
        return number(np.mean(losses) + self.weight / 2 * np.dot(w, w))

    def jac(self, w: Vector, batch: Any = slice(None)) -> Vector:
        """Return the gradient, or its estimate from the samples whose numbers are in `batch`."""
        X, y = self.X[batch], self.y[batch]
        return np.multiply(self.weight, w) - (y * expit(-y * (X @ w))) @ X / len(y)

    def hess(self, w: Vector) -> Matrix:
        """Return the Hessian."""
        z = self.X @ w
        B = self.X * np.sqrt(expit(z) * expit(-z) / len(z))[:, None]
        return B.T @ B + self.weight * np.eye(self.x0.size)

    @cached_property
    def L(self) -> float:
        """‖X‖²/(4N) + λ, the greatest curvature."""
        return _squared_norm(self.X) / (4 * len(self.X)) + self.weight

    @cached_property
    def _end(self) -> Vector:
        tol = 1e-12 * float(abs(self.X).max())
        return newton(self.fun, self.x0, self.jac, self.hess, step="backtracking", tol=tol).x

    @cached_property
    def minimiser(self) -> Vector:
        """The answer, or all NaN if there is none: without a penalty, w may run off to infinity."""
        w = self._end
        if not self.weight:  # on the way to infinity, Newton's steps stay long
            d = np.linalg.lstsq(self.hess(w), self.jac(w))[0]
            if abs(self.X @ d).max() > 0.1 or np.all(self.y * (self.X @ w) > 0):
                return w * np.nan
        return w

    @cached_property
    def minimum(self) -> float:
        """The least value of `fun`, or its infimum."""
        return self.fun(self._end)


class Lasso:
    """Minimise ‖Xw − y‖²/(2N) + λ‖w‖₁, where λ is `weight`.

    `fun` is the whole sum and `jac` its shortest subgradient. The first term is `smooth`, whose
    gradient `smooth_jac` has the constant `L`; the second is `penalty`, with the map `prox`.

    >>> Lasso([[1, 1], [1, -1]], [3, 2], weight=1).minimiser.round(6)
    array([1.5, 0. ])
    """

    name = "lasso"

    def __init__(self, X: ArrayLike, y: ArrayLike, weight: float) -> None:
        self.X, self.y = _samples(X, y)
        self.weight = between("weight", weight, 0, np.inf, closed=True)
        self.x0: Vector = np.zeros(self.X.shape[1])

    def smooth(self, w: Vector) -> float:
        """Return ‖Xw − y‖²/(2N)."""
        return number(np.mean((self.X @ w - self.y) ** 2) / 2)

    def smooth_jac(self, w: Vector) -> Vector:
        """Return the gradient of `smooth`."""
        return (self.X @ w - self.y) @ self.X / len(self.y)

    def penalty(self, w: Vector) -> float:
        """Return λ‖w‖₁."""
        return number(self.weight * np.sum(np.abs(w)))

    def prox(self, v: Vector, t: float) -> Vector:
        """Return the proximal map of t times the penalty."""
        return prox_l1(v, self.weight * t)

    def fun(self, w: Vector) -> float:
        """Return the sum of the two terms."""
        return self.smooth(w) + self.penalty(w)

    def jac(self, w: Vector) -> Vector:
        """Return the shortest subgradient of `fun`, which is 0 exactly at the minimisers."""
        g = self.smooth_jac(w)
        return np.where(np.equal(w, 0), prox_l1(g, self.weight), g + self.weight * np.sign(w))

    @cached_property
    def L(self) -> float:
        """‖X‖²/N, the greatest curvature of `smooth`."""
        return _squared_norm(self.X) / len(self.X)

    @cached_property
    def minimiser(self) -> Vector:
        """An answer, from the accelerated method, restarted after ever longer runs."""
        w, small = self.x0.copy(), 1e-11 * abs(self.smooth_jac(self.x0)).max()
        for length in np.geomspace(30, 30_000, 30).astype(int):
            if abs(self.jac(w)).max() <= small:
                return w
            w = proximal_gradient(
                self.smooth, w, self.smooth_jac, prox=self.prox, step=1 / self.L,
                accelerated=True, tol=0, max_iter=length, history="thin",
            ).x  # fmt: skip
        raise ArithmeticError(_UNSOLVED.format("raise weight"))

    @cached_property
    def minimum(self) -> float:
        """The least value of `fun`."""
        return self.fun(self.minimiser)


class SupportVectorMachine:
    """The dual of: minimise ½‖w‖² + C Σ max{0, 1 − yᵢ(wᵀxᵢ + b)} over w and b.

    That is, minimise ½aᵀQa − Σ aᵢ subject to 0 ≤ a ≤ C and yᵀa = 0, where Qᵢⱼ = yᵢyⱼ k(xᵢ, xⱼ).
    `kernel(U, V)` returns the matrix of k over the rows of U and V. Without one, k(u, v) = uᵀv.

    >>> p = SupportVectorMachine([[0], [2], [5]], [-1, 1, 1], C=10)
    >>> p.minimiser, p.decision(p.minimiser, [[1], [3]])
    (array([0.5, 0.5, 0. ]), array([0., 2.]))
    """

    name = "support vector machine"

    def __init__(
        self,
        X: ArrayLike,
        y: ArrayLike,
        C: float = 1.0,
        kernel: Callable[[Matrix, Matrix], Matrix] = np.inner,
    ) -> None:
        self.X, self.y = _labelled(X, y)
        self.C, self.kernel = positive("C", C), as_function("kernel", kernel)
        self.K = as_array("kernel(X, X)", kernel(self.X, self.X), (len(self.y),) * 2)
        self.Q, self.x0 = self.K * np.outer(self.y, self.y), np.zeros(len(self.y))

    def fun(self, a: Vector) -> float:
        """Return ½aᵀQa − Σ aᵢ, which is minus the dual function."""
        return number(self.Q @ a @ a / 2 - np.sum(a))

    def jac(self, a: Vector) -> Vector:
        """Return Qa − 1."""
        return self.Q @ a - 1

    def project(self, v: Vector) -> Vector:
        """Return the feasible point nearest to `v`: v − τy clipped to [0, C], for the right τ."""

        def clipped(tau: float) -> Vector:
            return np.clip(v - tau * self.y, 0, self.C)

        def excess(tau: float) -> float:
            return float(-self.y @ clipped(tau))

        corners = np.sort(np.append(self.y * v, self.y * np.subtract(v, self.C)))
        i = bisect(corners, 0.0, 1, len(corners) - 1, key=excess)
        ends = corners[i - 1 : i + 1]  # between two corners, yᵀa is linear in τ
        return clipped(np.interp(0, [excess(tau) for tau in ends], ends))

    def intercept(self, a: Vector) -> float:
        """Return the b that suits w = Σ aᵢyᵢxᵢ best; where several do, the middle one."""
        corners, P = np.sort(self.y - self.K @ (self.y * a)), int(np.sum(self.y > 0))
        return float(corners[P - 1 : P + 1].mean())  # the losses' slope is −P, plus 1 per corner

    def decision(self, a: Vector, X: ArrayLike) -> Vector:
        """Return wᵀx + b for each row x of `X`. Its sign is the predicted class."""
        K = self.kernel(np.atleast_2d(as_array("X", X)), self.X)
        return K @ (self.y * a) + self.intercept(a)

    def primal(self, a: Vector) -> float:
        """Return the primal value at that w and b. It is at least −`fun` at any feasible point."""
        Qa = self.Q @ a
        return float(Qa @ a / 2 + self.C * np.maximum(1 - Qa - self.y * self.intercept(a), 0).sum())

    @cached_property
    def L(self) -> float:
        """The greatest eigenvalue of Q."""
        return float(np.linalg.eigvalsh(self.Q)[-1])

    @cached_property
    def minimiser(self) -> Vector:
        """The multipliers, from exact steps in the most promising pair of them (Platt's method)."""
        K, y, diagonal = self.K, self.y, self.K.diagonal()
        low, high = np.minimum(self.C * y, 0), np.maximum(self.C * y, 0)
        c, r = np.zeros(len(y)), y.copy()  # cᵢ = aᵢyᵢ, and r = y − Kc is minus the gradient by c
        for _ in range(1_000_000):
            i = np.where(c < high, r, -np.inf).argmax()
            slope = (r[i] - r) * (c > low)  # of moving some weight from cⱼ to cᵢ
            if slope.max() <= 1e-10:
                return abs(c)
            curvature = np.maximum(K[i, i] + diagonal - 2 * K[i], 1e-100)
            j = (slope / np.sqrt(curvature)).argmax()
            t = min(slope[j] / curvature[j], up := high[i] - c[i], down := c[j] - low[j])
            c[i], c[j] = high[i] if t == up else c[i] + t, low[j] if t == down else c[j] - t
            r -= t * (K[i] - K[j])
        raise ArithmeticError(_UNSOLVED.format("lower C"))

    @cached_property
    def minimum(self) -> float:
        """The least value of `fun`."""
        return self.fun(self.minimiser)


def gaussian_kernel(gamma: float) -> Callable[[Matrix, Matrix], Matrix]:
    """Return the kernel k(u, v) = exp(−γ‖u − v‖²).

    >>> gaussian_kernel(np.log(2))([[0, 0]], [[0, 0], [1, 1]])
    array([[1.  , 0.25]])
    """
    gamma = positive("gamma", gamma)

    def kernel(U: Matrix, V: Matrix) -> Matrix:
        centre = np.mean(V, axis=0)  # so that data far from 0 lose no digits
        U, V = U - centre, V - centre
        squares = np.sum(U**2, axis=1)[:, None] + np.sum(V**2, axis=1) - 2 * U @ V.T
        return np.exp(-gamma * np.maximum(squares, 0))

    return kernel


_UNSOLVED = "The problem is too badly conditioned: scale each column of X to about 1, or {}."


def _squared_norm(X: Matrix) -> float:
    return float(np.linalg.eigvalsh(X.T @ X if len(X) > X.shape[1] else X @ X.T)[-1])


def _samples(X: ArrayLike, y: ArrayLike) -> tuple[Matrix, Vector]:
    rows, targets = as_array("X", X), as_vector("y", y)
    if rows.ndim != 2 or len(rows) != len(targets) or not rows.size:
        raise ValueError(
            f"X needs a row for each of {len(targets)} samples, not shape {rows.shape}"
        )
    if not np.isfinite(rows).all():
        raise ValueError("X must be finite, but holds NaN or infinity")
    return rows, targets


def _labelled(X: ArrayLike, y: ArrayLike) -> tuple[Matrix, Vector]:
    rows, labels = _samples(X, y)
    if (count := len(np.unique(labels))) != 2:
        raise ValueError(f"y must hold two different labels, not {count}: select two classes")
    return rows, np.where(labels == labels.max(), 1.0, -1.0)
