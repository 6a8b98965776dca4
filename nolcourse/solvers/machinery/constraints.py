"""The constraints h(x) = 0 and g(x) ≤ 0, their Lagrangian and the KKT conditions (section 7.3)."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import null_space

from nolcourse.core import (
    Objective,
    Options,
    Point,
    Result,
    Status,
    Stop,
    descend,
    finite_differences,
)
from nolcourse.core.checks import as_array, as_vector
from nolcourse.core.differences import typical_size
from nolcourse.core.loop import TOL
from nolcourse.core.stopping import norm
from nolcourse.core.types import Function, Matrix, Vector
from nolcourse.solvers.machinery.residuals import Residuals, dense
from nolcourse.solvers.machinery.verdicts import reword
from nolcourse.solvers.quasi_newton import bfgs

HEAVIEST = 1e12  # beyond this penalty weight, rounding hides f
RUNAWAY = "The multipliers diverged. Try a smaller step."


class Lagrangian:
    """f(x) + λᵀc(x), where c lists the values of `eq` and then those of `ineq`."""

    def __init__(
        self,
        f: Objective,
        x0: ArrayLike,
        eq: Function | None,
        eq_jac: Function | None,
        ineq: Function | None,
        ineq_jac: Function | None,
        options: Options,
    ) -> None:
        self.f, self.x0, self.options = f, as_vector("x0", x0), options
        self.tol = options.get("tol", TOL)
        self.parts: list[tuple[Residuals, slice]] = []
        signed: list[bool] = []
        for name, fun, jac in ("eq", eq, eq_jac), ("ineq", ineq, ineq_jac):
            if fun is not None or jac is not None:
                part = Residuals(fun, jac, (name, f"{name}_jac"))  # type: ignore[arg-type]
                part.typical = 100 * typical_size(self.x0)
                with np.errstate(all="ignore"):
                    m = part.residual(self.x0).size
                self.parts.append((part, slice(len(signed), len(signed) + m)))
                signed += [name == "ineq"] * m
        self.signed = np.array(signed, dtype=bool)  # which multipliers must not be negative
        self._warm: tuple[float, Matrix | None] = (0.0, None)  # the last ρ and BFGS matrix
        self._least = np.inf  # the least KKT residual so far

    def c(self, x: Vector) -> Vector:
        """Return the values of all the constraints."""
        return np.concatenate([[], *(part.residual(x) for part, _ in self.parts)])

    def force(self, x: Vector, lam: Vector) -> Vector:
        """Return Σ λᵢ∇cᵢ(x)."""
        return sum((part.jacobian(x).T @ lam[rows] for part, rows in self.parts), np.zeros(x.size))

    def normals(self, x: Vector) -> Matrix:
        """Return the Jacobian of c."""
        return np.vstack([np.empty((0, x.size)), *(dense(p.jacobian(x)) for p, _ in self.parts)])

    def clip(self, lam: Vector) -> Vector:
        """Return `lam` with any negative multiplier of an inequality replaced by 0."""
        return np.where(self.signed, np.maximum(lam, 0), lam)

    def slack(self, x: Vector, lam: Vector) -> Vector:
        """Return h and max{g, −λ}, which vanish exactly when x is feasible and each λᵢgᵢ = 0."""
        return np.where(self.signed, np.maximum(self.c(x), -lam), self.c(x))

    def note(self, point: Point, lam: Vector) -> Point:
        """Attach the multipliers to `point`, with the KKT residual and the largest violation."""
        kkt = np.append(point.jac + self.force(point.x, lam), self.slack(point.x, lam))
        if norm(kkt) <= max(self.tol, self.f.jac_error) and self.f.sharpen(point, self.tol):
            return self.note(point, lam)  # again, with more accurate differences
        violation = abs(self.clip(self.c(point.x))).max(initial=0)
        residual = max(norm(kkt), self.f.jac_error)  # differences may be too coarse to show it
        return point.note(multipliers=lam, kkt_residual=residual, violation=violation)

    def first_multipliers(self, start: Point, given: ArrayLike | None = None) -> Vector:
        """Return the `given` multipliers, or those that show `start` to be optimal, or zeros."""
        if not np.isfinite(self.c(start.x)).all() or not np.isfinite(self.normals(start.x)).all():
            cause = "A constraint or its derivative is NaN or infinite at the start."
            raise Stop(Status.NOT_FINITE, f"{cause} Check eq and ineq, or try another start.")
        if given is not None:
            lam = as_array("multipliers", as_vector("multipliers", given), self.signed.shape)
            if (lam != self.clip(lam)).any():
                raise ValueError("the multipliers of inequalities must not be negative")
            return lam
        lam, active = np.zeros(self.signed.size), abs(self.c(start.x)) <= self.tol
        if np.isfinite(start.jac).all():
            lam[active] = np.linalg.lstsq(self.normals(start.x)[active].T, -start.jac)[0]
        optimal = self.note(start, self.clip(lam)).notes["kkt_residual"] <= self.tol
        return self.clip(lam) if optimal else np.zeros(lam.size)

    def argmin(self, x: Vector, lam: Vector, rho: float = 0.0) -> Result:
        """Minimise f + λᵀs + ½ρ‖s‖² from `x` by BFGS.

        s is c, except that an inequality with ρ > 0 has max{g, −λ/ρ} in place of g.
        """

        def value(x: Vector) -> float:
            s = self.slack(x, lam / rho) if rho else self.c(x)
            return self.f.value(x) + float(lam @ s + rho / 2 * (s @ s))

        def gradient(x: Vector) -> Vector:
            return self.f.gradient(x) + self.force(x, self.clip(lam + rho * self.c(x)))

        H0 = self._warm[1] if self._warm[0] == rho else None
        budget = 1000 + 20 * x.size
        run = bfgs(value, x, gradient, H0=H0, tol=self.tol / 10, max_iter=budget, history="thin")
        H = run.notes.get("hess_inv") if run.success else None
        spectrum = [0, 0] if H is None else np.linalg.eigvalsh(H)
        self._warm = rho, (H if spectrum[0] > 1e-12 * spectrum[-1] else None)
        return run

    def penalised(self, x: Vector, lam: Vector, rho: float) -> tuple[Vector, float]:
        """Return the x of `argmin` and the weight, which is raised for as long as there is none."""
        while (run := self.argmin(x, lam, rho)).status == Status.UNBOUNDED:
            if (rho := 10 * rho) > HEAVIEST:
                cause = "The penalised function is unbounded below, whatever the weight."
                raise Stop(Status.UNBOUNDED, f"{cause} Check that the constraints bound f.")
        return run.x, rho

    def dual_point(self, point: Point, lam: Vector, formula: Function | None) -> Vector:
        """Return the minimiser of f + λᵀc, from the `formula` in λ if there is one."""
        if formula is not None:
            return as_array("the value of argmin", formula(lam.copy()), point.x.shape)
        if (run := self.argmin(point.x, lam)).status == Status.UNBOUNDED:
            advice = "Uzawa needs a strongly convex f: try augmented_lagrangian."
            raise Stop(Status.UNBOUNDED, f"The Lagrangian is unbounded below in x. {advice}")
        stuck = np.array_equal(run.x, point.x) and not self.slack(run.x, lam).any()
        if stuck or norm(run.jac) > 1e-3 * (1 + norm(point.jac)) + self.tol:
            if point.notes["kkt_residual"] > 1e4 * self._least:  # rounding is only the symptom
                raise Stop(Status.DIVERGED, RUNAWAY)
            advice = "Check the derivatives, rescale, or raise tol."
            raise Stop(Status.STALLED, f"The Lagrangian could not be minimised. {advice}")
        return run.x

    def give_up(self, point: Point, rho: float) -> None:
        """Stop a run whose weight can rise no further."""
        if rho <= HEAVIEST:
            return
        if (violation := point.notes["violation"]) > max(self.tol, 1e-6):
            cause = f"The constraints are still violated by {violation:.1e} at the largest weight."
            raise Stop(Status.INFEASIBLE, f"{cause} Check that they can hold, or move the start.")
        cause = f"The KKT residual stays at {point.notes['kkt_residual']:.1e}."
        raise Stop(Status.STALLED, f"{cause} Check the derivatives, rescale, or raise tol.")

    def is_saddle(self, x: Vector, lam: Vector, residual: float) -> bool:
        """Tell whether the Lagrangian bends down along a direction that the constraints allow."""
        bend, _ = finite_differences(lambda y: self.force(y, lam), x, self.force(x, lam), eps=1e-11)
        H, J = self.f.hessian(x) + (bend + bend.T) / 2, self.normals(x)
        binding = ~self.signed | (lam > self.tol)
        Z = null_space(J[binding]) if binding.any() else np.eye(x.size)
        if not np.isfinite(H).all() or Z.size == 0:
            return False
        values, vectors = np.linalg.eigh(Z.T @ H @ Z)
        down = (Z @ vectors).T[values < -1e-6 * abs(H).max() - 1e3 * residual]
        touching = J[~binding & (self.c(x) >= -self.tol)]
        return any((touching @ v <= 1e-8).all() for v in (*down, *-down))

    def solve(self, iterates: Callable[[Point], Iterator[Point]], advice: str) -> Result:
        """Run `iterates` until the KKT residual is at most tol. `advice` is for a slow run."""

        def measure(point: Point) -> float:
            if not np.isfinite(point.notes["kkt_residual"]):
                raise Stop(Status.DIVERGED, RUNAWAY)
            self._least = min(self._least, point.notes["kkt_residual"])
            return point.notes["kkt_residual"]

        result = descend(self.f, self.x0, iterates, measure=measure, **self.options)
        if result.success and self.f.hess is not None:
            with np.errstate(all="ignore"):
                saddle = self.is_saddle(result.x, result.multipliers, result.kkt_residual)
            status = Status.SADDLE if saddle else result.status
            result = replace(result, status=status, nhev=self.f.nhev)
        return reword(
            result,
            converged=f"The KKT conditions hold to within tol = {self.tol:g}.",
            diverged=RUNAWAY,
            saddle="The KKT conditions hold, but at a saddle or a maximum. Try another start.",
            max_iter=f"The KKT conditions were not met in {result.nit} iterations. {advice}",
        )
