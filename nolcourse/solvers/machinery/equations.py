"""The equations that the methods in `roots.py` solve, and the verdict on their runs."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse

from nolcourse.core import Function, Matrix, Options, Point, Result, Status, Stop, Vector, descend
from nolcourse.core.checks import as_vector
from nolcourse.core.stopping import norm
from nolcourse.core.units import SETTLED, Scrutiny
from nolcourse.solvers.machinery.residuals import ResidualNorm
from nolcourse.solvers.machinery.verdicts import reword

SAFER = "Start nearer to the root, or use a bracket or a damped step."
FADING = "The residual is small only because the function fades away: no root is near."


def solve_linear(J: Any, b: Vector) -> Vector:
    """Return the d with Jd = b, or stop the run."""
    if J.shape[0] != J.shape[1]:
        raise ValueError(
            f"fun gives {J.shape[0]} equations for {J.shape[1]} unknowns: use least_squares"
        )
    if not np.isfinite(J.data if issparse(J) else J).all():
        raise Stop(Status.NOT_FINITE, f"The Jacobian is NaN or infinite. Check jac. {SAFER}")
    try:
        if issparse(J):
            from scipy.sparse.linalg import splu  # slow to import, and needed only here

            return splu(J).solve(b)
        return np.linalg.solve(J, b)
    except (np.linalg.LinAlgError, RuntimeError):
        raise Stop(Status.SINGULAR, f"The Jacobian is singular. {SAFER}") from None


def one_number(name: str, value: Any) -> float:
    """Return `value`, which must be one finite number."""
    x = as_vector(name, value)
    if x.size != 1:
        raise ValueError(f"{name} must be one number; for several unknowns, use newton_system")
    return x[0]


def _fades(F: ResidualNorm, point: Point) -> bool:
    """Tell whether ‖F‖ goes on falling for 64 Newton steps' length. Past a root, it would rise."""
    try:
        d = solve_linear(F.jacobian(point.x), -F.residual(point.x))
    except Stop:
        return False
    size = point.fun
    for t in 2 ** np.arange(7):
        size, before = F.value(point.x + t * d), size
        if not 0 < size <= before:
            return False
    return size < point.fun / 10


class RootScrutiny(Scrutiny):
    """Believes in a root where Newton's step is short and ‖F‖ rises around x, whatever its size."""

    tol = 1e-10

    def __init__(self, F: ResidualNorm) -> None:
        super().__init__()
        self.F, self.fading = F, False

    def confirms(self, point: Point, optimality: float) -> bool:
        self.see(point)
        start, previous, _ = self.points
        s = point.x - previous.x
        if point.fun > self.tol:  # rounding may allow no better, but a bracket goes on to its end
            still = point is not start and point.fun >= previous.fun
            still = still and all(abs(s) <= self._allowed(point, 1e-9))
            return still and "bracket" not in point.notes and self._is_root(point, 1e-9)
        if point.fun == 0 or self.fading or optimality > self.tol:  # `find_root` judges fading
            return optimality <= self.tol
        if point.x.size == 1 and point.fun <= 1e-6 * start.fun:  # the secant's step costs nothing
            change = point.notes["residual"] - previous.notes["residual"]
            return bool(point.fun * abs(s) <= abs(change) * self._allowed(point, 1e-6))
        return self._is_root(point, 1e-6)

    def review(self, point: Point, optimality: float, end: Stop) -> Stop:
        if not self.points:
            return end
        if end.status != Status.MAX_ITER and self._is_root(point, 1e-9):
            return Stop(Status.CONVERGED, SETTLED)
        if optimality > self.tol:
            return end
        if point.fun <= self.tol * self.points[0].fun and "bracket" not in point.notes:
            cause = (
                "The residual has all but vanished, and x converges slowly, as to a multiple root"
            )
            return Stop(Status.CONVERGED, f"{cause}: it may have few correct digits.")
        return Stop(end.status, f"{end.message} The residual is small only through its scale.")

    def _allowed(self, point: Point, share: float) -> Vector:
        size, travel = abs(point.x), self.high - self.low
        floor = (1e-4 if size.size == 1 else 1e-2) * np.maximum(travel, self.F.typical)
        return share * (np.minimum(size, np.maximum(travel, 1)) + floor) + 4 * np.spacing(size)

    def _is_root(self, point: Point, share: float) -> bool:
        F, x, allowed = self.F, point.x, self._allowed(point, share)
        a, b = point.notes.get("bracket", (-np.inf, np.inf))
        near = b - a <= 2 * allowed[0]
        if not near and point.notes.keys() & {"bracket", "newton"} != {"bracket"}:  # not dichotomy
            try:
                near = (abs(solve_linear(F.jacobian(x), F.residual(x))) <= allowed).all()
            except Stop:
                return False
        away = 1e3 * allowed * np.random.default_rng(0).uniform(1, 2, x.size)
        return bool(near) and not any(F.value(y) <= 20 * point.fun for y in (x + away, x - away))


def find_root(
    F: ResidualNorm,
    x0: ArrayLike,
    iterates: Callable[[Point], Iterator[Point]],
    max_iter: int,
    options: Options,
    searching: bool = False,
) -> Result:
    """Run `iterates` until ‖F‖ ≤ tol, and describe the end in terms of equations."""
    tol, scrutiny = options.get("tol", RootScrutiny.tol), RootScrutiny(F)
    options["max_iter"] = max_iter if options.get("max_iter") is None else options["max_iter"]
    first = last = as_vector("x0", x0)
    fading = False

    def measure(point: Point) -> float:
        nonlocal last, fading
        closing_in, last = norm(point.x - last) < 1e-3 * norm(point.x - first), point.x
        fading = 0 < point.fun <= tol and not closing_in and _fades(F, point)
        if fading and "bracket" not in point.notes:
            scrutiny.fading = True
        return np.inf if fading and "bracket" in point.notes else point.fun  # a bracket goes on

    result = descend(
        F,
        x0,
        iterates,
        searching=searching,
        measure=measure,
        gradients=False,
        scrutiny=scrutiny,
        **options,
    )
    far = norm(result.x) > 10 * (1 + norm(first)) and result.fun >= result.history.fun[0]
    if result.status == Status.DIVERGED and "bracket" in result.notes:
        cause = f"φ is infinite next to {result.x[0]:g}, as at a pole."
        result = replace(result, status=Status.STALLED, message=cause)
    escaped = (result.status == Status.SINGULAR and far) or (result.success and fading)
    if escaped or result.status == Status.UNBOUNDED:
        result = replace(result, status=Status.DIVERGED)
    with np.errstate(all="ignore"):
        notes = result.notes | {"residual": F.residual(result.x).copy()}
    return reword(
        replace(result, notes=notes, nfev=F.nfev),
        converged=result.message.replace("stopping test holds with", "residual is at most"),
        diverged=f"{FADING if fading else 'The iterates diverged.'} {SAFER}",
        stalled=f"{result.message} There may be no root here; if there is, raise tol.",
        max_iter=f"The residual is {result.fun:.1e} after {result.nit} iterations. If it is "
        "still falling, raise max_iter; if not, try another start or a larger tol.",
    )


class Scalar(ResidualNorm):
    """A function φ of one number, counted and checked, with its derivative `slope`."""

    def __init__(self, fun: Function, jac: Function | None = None) -> None:
        super().__init__(fun, jac)
        self.fun, self.jac = (lambda x: fun(x[0])), jac and (lambda x: jac(x[0]))
        self.shape = (1,)

    def __call__(self, x: float) -> float:
        return self.residual(np.array([x]))[0]

    def slope(self, x: float) -> float:
        """Return φ′(x)."""
        J: Matrix = self.jacobian(np.array([x]))
        return J[0, 0]

    def point(self, x: float) -> Point:
        """Return the iterate at `x`."""
        return self.at(np.array([x]), 1.0).note(residual=self(x))

    def solve(
        self,
        x0: float,
        iterates: Callable[[float], Iterator[Point]],
        max_iter: int,
        options: Options,
    ) -> Result:
        """Run `iterates(x0)`, and give the result numbers in place of arrays of one entry."""
        start = one_number("x0", x0)
        if callable(callback := options.get("callback")):
            options["callback"] = lambda x: callback(x[0])
        result = find_root(self, start, lambda _: iterates(start), max_iter, options)
        x, history = result.x.item(), replace(result.history, x=result.history.x[:, 0])
        notes = result.notes | {"residual": result.residual.item()}
        return replace(result, x=x, history=history, notes=notes)  # type: ignore[arg-type]


class Bracket:
    """An interval from `a` to `b` on which φ changes sign."""

    def __init__(self, phi: Scalar, a: float, b: float) -> None:
        self.phi, (self.a, self.b) = phi, sorted([one_number("a", a), one_number("b", b)])
        with np.errstate(all="ignore"):
            left, right = phi(self.a), phi(self.b)
        self.sign, self.least = np.sign(left), min(abs(left), abs(right))
        if left == 0 or right == 0:
            self.a = self.b = self.a if left == 0 else self.b
        elif not self.sign * np.sign(right) < 0:
            values = f"{left:g} and {right:g}".replace("nan", "NaN")
            raise ValueError(f"fun must have opposite signs at a and b, but is {values}")

    def middle(self) -> float:
        """Return the midpoint."""
        return self.a / 2 + self.b / 2

    def cut(self, x: float) -> None:
        """Move to `x` the end at which φ has the same sign as at `x`."""
        self.a, self.b = (x, self.b) if np.sign(self.phi(x)) == self.sign else (self.a, x)
        if not self.a < self.middle() < self.b:
            cause = f"φ changes sign at {x:.16g} without becoming small, as at a jump or a pole."
            if abs(self.phi(x)) < 1e-9 * self.least:
                cause = f"φ changes sign at {x:.16g}, and rounding keeps it above tol there."
            raise Stop(Status.STALLED, cause)
