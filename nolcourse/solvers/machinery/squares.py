"""The objective ½‖r‖² of the methods in `fitting.py`, and the verdict on their runs."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_factor, cho_solve

from nolcourse.core import Function, Matrix, Options, Point, Result, Status, Stop, Vector, descend
from nolcourse.core.differences import finite_differences, shortening
from nolcourse.core.loop import Iterates
from nolcourse.core.stopping import WRONG_JAC, is_saddle, norm
from nolcourse.solvers.machinery.residuals import Residuals, dense
from nolcourse.solvers.machinery.verdicts import reword


def column_norms(J: Matrix) -> Vector:
    """Return the norm of each column, or 1 for a column of zeros."""
    norms = np.linalg.norm(J, axis=0)
    return np.where(norms > 0, norms, 1)


def shortest_solution(A: Matrix, b: Vector) -> Vector:
    """Return A⁺b. The rank is judged on columns of norm 1, so that their units cannot lower it."""
    x, _, seeming, _ = np.linalg.lstsq(A, b)
    if seeming == min(A.shape):
        return x
    D = column_norms(A)
    scaled, _, rank, _ = np.linalg.lstsq(A / D, b)
    if rank <= seeming:
        return x
    null = np.linalg.svd(A / D, full_matrices=len(A) < D.size)[2][rank:].T
    null[abs(null) < 1e-8] = 0  # rounding errors, which the units would magnify
    null = np.linalg.qr(null / D[:, None])[0]
    return scaled / D - null @ (null.T @ (scaled / D))


class SumOfSquares(Residuals):
    """½‖r‖², with a stopping test that depends on the units of neither x nor r.

    While `rough`, a missing Jacobian comes from forward differences, at half the price of central
    ones. No run ends on their word.
    """

    def __init__(self, residual: Function, jac: Function | None, rough: bool = False) -> None:
        super().__init__(residual, jac, ("residual", "jac"))
        self.rough, self.steps_checked = rough and jac is None, False
        self.rank = self.highest_rank = 0  # of the latest Jacobian, and of any so far

    def _differentiate(self, x: Vector, r: Vector) -> Matrix:
        """Return J. A parameter that starts at 0 shows its size only by its effect on r."""
        J = super()._differentiate(x, r)
        if self.njev == 1:
            size = (norm(r) + norm(abs(dense(J)) @ abs(x))) / column_norms(dense(J))
            self.typical = np.where((x == 0) & (size > 0), np.minimum(size, 1), self.typical)
        return J

    def _estimate(self, x: Vector, r: Vector) -> Matrix:
        """Return J by differences. The first central ones are checked against shorter steps."""
        floor = self.typical / 100  # a fitted parameter may end far below its starting size
        if self.rough:
            ahead = x + np.diag(self.eps**0.5 * np.maximum(abs(x), floor))
            changes = np.column_stack([self._evaluate(row) - r for row in ahead])
            if (
                np.isfinite(changes).all()
                and (abs(changes).max(0) > 1e3 * self.eps * abs(r).max()).all()
            ):
                return changes / (ahead.diagonal() - x)

        def estimate(shorten: Vector | float) -> Matrix:
            return finite_differences(self._evaluate, x, r, floor, self.eps, shorten)[0]

        J = estimate(self.shorten)
        if self.rough or self.steps_checked:
            return J
        self.steps_checked, self.shorten = True, shortening(estimate, J, 1e-4)
        return estimate(self.shorten) if np.min(self.shorten) < 1 else J

    def refined(self, iterates: Iterates, start: Point, tol: float) -> Iterator[Point]:
        """Pass the iterates on, and change to central differences when the end is near."""

        def refine(point: Point) -> None:
            self.rough, self._J = False, (b"", None)
            point.jac = self.gradient(point.x)

        point = start
        try:
            for new in iterates(start):
                crawling = new is not start and self.is_short(new.x - point.x, new.x, self.eps**0.5)
                point = new
                if (
                    self.rough
                    and np.isfinite(point.jac).all()
                    and (crawling or self.optimality(point) <= max(tol, 1e-6))
                ):
                    refine(point)
                yield point
        except Stop:
            if not self.rough:
                raise
            refine(point)
            yield from islice(iterates(point), 1, None)

    def linearise(self, x: Vector) -> tuple[Vector, Matrix]:
        """Return r and J at `x`."""
        return self.residual(x), dense(self.jacobian(x))

    def direction(self, x: Vector) -> Vector:
        """Return the Gauss-Newton step, leaving out directions in which J is only noise."""
        r, J = self.linearise(x)
        D, noise = column_norms(J), self.eps ** (0.85 if self.jac else 0.4 if self.rough else 0.55)
        d, _, rank, _ = np.linalg.lstsq(J / D, -r, rcond=noise)
        self.rank, self.highest_rank = int(rank), max(int(rank), self.highest_rank)
        return d / D

    def improves(self, trial: Point, point: Point, J: Matrix) -> bool:
        """Tell whether `trial` is lower than `point`, whose Jacobian is J, and is no plateau.

        Where a column of J has all but vanished, no later step can bring its parameter back.
        """
        if not trial.fun < point.fun:
            return False
        before, after = (np.linalg.norm(M, axis=0) for M in (J, self.linearise(trial.x)[1]))
        alive = trial.fun < 1e-6 * point.fun or (after >= 1e-6 * before).all()
        return bool(alive and np.isfinite(after).all())

    def terms(self, x: Vector) -> float:
        """Return ‖ |J| |x| ‖, the size of the terms whose rounding errors end up in r."""
        return norm(abs(self.linearise(x)[1]) @ (abs(x) + 1e-4 * self.typical))

    def optimality(self, point: Point) -> float:
        """Return ‖Jd‖ / √(‖r‖(‖r‖ + s)), for the Gauss-Newton step d and s = `terms`.

        ‖Jd‖/‖r‖ is the cosine of the angle between r and the range of J, which is 0 at a
        minimiser. s allows for rounding, which is all that is left of r in an exact fit. It
        excuses nothing while d is still long.
        """
        (r, J), d = self.linearise(point.x), self.direction(point.x)
        s = self.terms(point.x) if self.is_short(d, point.x, 1e-3) else 0.0
        return norm(J @ d) / norm(r) ** 0.5 / (norm(r) + s) ** 0.5 if r.any() else 0.0

    def is_short(self, d: Vector, x: Vector, share: float) -> bool:
        """Tell whether the step `d` changes each variable by at most this share of its size."""
        return bool(np.all(abs(d) <= share * np.maximum(abs(x), self.typical / 100)))

    def is_settled(self, point: Point) -> bool:
        """Tell whether ∇²f ≻ 0 and Newton's step is negligible, as happens where J is singular."""
        try:
            d = cho_solve(cho_factor(self.hessian(point.x)), point.jac)
        except (np.linalg.LinAlgError, ValueError):  # not positive definite, or not finite
            return False
        return point.fun > 1e-290 and self.is_short(d, point.x, self.eps ** (1 / 3))

    def judge(self, result: Result, tol: float) -> Stop:
        """Look again at a run that has passed the test, or found no step that lowers f."""
        point = Point(self, result.x, result.fun)
        (r, J), d = self.linearise(point.x), self.direction(point.x)
        exact = norm(r) <= 1e3 * self.eps * self.terms(point.x)
        flat = self.rank < self.highest_rank or not J.any(axis=0).all()
        if result.success and (exact or not flat):
            if not exact and (self.rank < d.size or result.nit == 0) and is_saddle(point):
                return Stop(Status.SADDLE, "This is a saddle or a maximum. Try another start.")
            return Stop(Status.CONVERGED, f"The linear model promises no gain, to tol = {tol:g}.")
        short = not flat and self.is_short(d, point.x, self.eps ** (1 / 3))
        if tol > 0 and (short or self.is_settled(point)):
            return Stop(Status.CONVERGED, "f falls no further, and the step left is negligible.")
        if flat:
            cause = "The residuals do not determine every parameter here: J has lost rank."
            return Stop(Status.SINGULAR, f"{cause} Try another start, or fewer parameters.")
        advice = "Check jac and that the residuals are smooth, or try another start."
        return Stop(Status.STALLED, f"No step lowers the sum of squares. {advice}")

    def fit(
        self,
        x0: ArrayLike,
        iterates: Iterates,
        searching: bool,
        options: Options,
    ) -> Result:
        """Run `iterates` to the end, and add r and J to the result."""
        tol = options.setdefault("tol", 1e-7)
        iterates = partial(self.refined, iterates, tol=tol)
        result = descend(
            self, x0, iterates, searching=searching, measure=self.optimality, **options
        )
        with np.errstate(all="ignore"):
            if result.status in (Status.CONVERGED, Status.STALLED) and result.message != WRONG_JAC:
                end = self.judge(result, tol)
                result = replace(result, status=end.status, message=end.message)
            elif result.status == Status.UNBOUNDED:  # which a sum of squares never is
                result = replace(result, status=Status.DIVERGED)
            r, J = self.linearise(result.x)
        notes = result.notes | {"residual": r.copy(), "residual_jac": J.copy()}
        return reword(
            replace(result, nfev=self.nfev, njev=self.njev, notes=notes),
            diverged="The parameters ran away. Try another start, or damped steps.",
            max_iter=f"The stopping test was not met in {result.nit} iterations. Raise max_iter; "
            "if a parameter keeps growing, the model may have no best fit.",
        )
