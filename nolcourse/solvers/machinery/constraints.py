"""The constraints h(x) = 0 and g(x) ≤ 0, their Lagrangian and the KKT conditions (section 7.3)."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache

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
from nolcourse.core.box import Confined, unblocked
from nolcourse.core.checks import as_array, as_vector
from nolcourse.core.differences import typical_size
from nolcourse.core.stopping import norm
from nolcourse.core.types import Function, Matrix, Vector
from nolcourse.core.units import SETTLED, TOL, Scrutiny, newton_step
from nolcourse.solvers.machinery.boxes import Pairs, descend_in_box
from nolcourse.solvers.machinery.residuals import Residuals, dense
from nolcourse.solvers.machinery.verdicts import reword
from nolcourse.solvers.quasi_newton import bfgs, two_loop
from nolcourse.solvers.steps import StepRule

HEAVIEST = 1e12  # beyond this penalty weight, rounding hides f
RUNAWAY = "The multipliers diverged. Try a smaller step."


def _remembered(function: Function) -> Function:
    """Keep the latest values: a search that rounding has stalled tries the same x many times."""
    kept = lru_cache(8)(lambda key: function(np.frombuffer(key).copy()))
    return lambda x: kept(x.tobytes())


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
        self.scrutiny = Scrutiny(self.step_left)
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
        self._warm: tuple[Vector | float, Matrix | None] = (0.0, None)  # the last ρ and H
        self._pairs: Pairs = deque(maxlen=30)  # in place of H, within bounds
        self._least = np.inf  # the least KKT residual so far
        self._blur = 0.0  # the rounding error of ∇f at the latest iterate
        self._stalled = False  # whether the latest minimisation did
        self._feasible = False  # whether an iterate has met the constraints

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

    def violation(self, x: Vector) -> float:
        """Return the most by which a constraint fails."""
        return float(abs(self.clip(self.c(x))).max(initial=0))

    def with_bounds(self, x: Vector) -> tuple[Vector, Matrix, np.ndarray]:
        """Return c, its Jacobian and `signed`, with the bounds as further inequalities."""
        if self.f.box is None:
            return self.c(x), self.normals(x), self.signed
        gaps, axes = np.append(self.f.box[0] - x, x - self.f.box[1]), np.eye(x.size)
        kept = np.isfinite(gaps)
        J = np.vstack([self.normals(x), np.vstack([-axes, axes])[kept]])
        return np.append(self.c(x), gaps[kept]), J, np.append(self.signed, kept[kept])

    def note(self, point: Point, lam: Vector) -> Point:
        """Attach the multipliers to `point`, with the KKT residual and the largest violation."""
        slope = unblocked(point.x, -point.jac - self.force(point.x, lam), self.f.box)
        kkt = np.append(slope, self.slack(point.x, lam))
        if norm(kkt) <= max(self.tol, self.f.jac_error) and self.f.sharpen(point, self.tol):
            return self.note(point, lam)  # again, with more accurate differences
        violation, self._blur = self.violation(point.x), self.f.jac_error
        self._feasible |= violation <= self.tol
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

    def shares(self, point: Point) -> Vector:
        """Return each constraint's share of the weight: 1, unless its units make it far too steep.

        It is then brought down to the flattest one, or to where its square varies as f does.
        """
        lengths = np.maximum(abs(point.x), self.f.typical)
        slopes = np.linalg.norm(self.normals(point.x) * lengths, axis=1)
        usual = max(1.0, float(slopes[slopes > 0].min(initial=norm(point.jac * lengths) ** 0.5)))
        return np.where((slopes > 300 * usual) & (slopes < 1e100), (usual / slopes) ** 2, 1.0)

    def argmin(self, x: Vector, lam: Vector, rho: Vector | float = 0.0) -> Result:
        """Minimise f + λᵀs + ½ρ‖s‖² from `x` by BFGS, or within bounds by L-BFGS.

        s is c, except that an inequality with ρ > 0 has max{g, −λ/ρ} in place of g.
        """

        @_remembered
        def value(x: Vector) -> float:
            s = self.slack(x, lam / rho) if np.any(rho) else self.c(x)
            return self.f.value(x) + float(lam @ s + (rho * s) @ s / 2)

        @_remembered
        def gradient(x: Vector) -> Vector:
            return self.f.gradient(x) + self.force(x, self.clip(lam + rho * self.c(x)))

        H0 = self._warm[1] if np.all(self._warm[0] == rho) else None
        budget = 1000 + 20 * x.size
        tol = max(self.options.get("tol", self.scrutiny.target) / 10, self._blur / 2)
        if self.f.box is not None:
            if not np.allclose(rho, self._warm[0], rtol=0.5, atol=0):
                self._pairs.clear()
            self._warm, inner = (rho, None), Objective(Confined(value, self.f.box), gradient)
            limits = Options(tol=tol, max_iter=budget, history="thin")
            return descend_in_box(inner, x, StepRule("strong-wolfe"), self._pairs, two_loop, limits)
        run = bfgs(value, x, gradient, H0=H0, tol=tol, max_iter=budget, history="thin")
        H = (run.hess_inv + run.hess_inv.T) / 2 if run.success else None
        spectrum = [0, 0] if H is None or not np.isfinite(H).all() else np.linalg.eigvalsh(H)
        self._warm = rho, (H if spectrum[0] > 1e-12 * spectrum[-1] else None)
        return run

    def penalised(
        self, x: Vector, lam: Vector, rho: float, share: Vector | float = 1.0
    ) -> tuple[Vector, float]:
        """Return the x of `argmin` and the weight, which is raised for as long as there is none."""
        while self._strayed(x, run := self.argmin(x, lam, rho * share)):
            if (rho := 10 * rho) > HEAVIEST:
                if run.status != Status.UNBOUNDED:
                    return x, rho
                cause = "The penalised function is unbounded below, whatever the weight."
                raise Stop(Status.UNBOUNDED, f"{cause} Check that the constraints bound f.")
        self._stalled = run.status == Status.STALLED
        return run.x, rho

    def _strayed(self, x: Vector, run: Result) -> bool:
        """Tell whether a run has left the feasible set behind, for a place with no way back.

        That is infinity, a pole of f, or a point where the violation is level.
        """
        if run.status == Status.UNBOUNDED:
            return True
        before, after = (self.clip(self.c(y)) for y in (x, run.x))
        if not after @ after > before @ before + self.tol**2:
            return False
        if not run.success and not norm(run.jac) <= 1e3 * run.history.optimality[0]:
            return True
        back = unblocked(run.x, -self.force(run.x, after), self.f.box)
        return norm(back) * norm(run.x - x) <= 1e-4 * float(after @ after - before @ before)

    def dual_point(self, point: Point, lam: Vector, formula: Function | None) -> Vector:
        """Return the minimiser of f + λᵀc, from the `formula` in λ if there is one."""
        if formula is not None:
            return as_array("the value of argmin", formula(lam.copy()), point.x.shape)
        if (run := self.argmin(point.x, lam)).status == Status.UNBOUNDED:
            advice = "Uzawa needs a strongly convex f: try augmented_lagrangian."
            raise Stop(Status.UNBOUNDED, f"The Lagrangian is unbounded below in x. {advice}")
        stuck = np.array_equal(run.x, point.x) and not self.slack(run.x, lam).any()
        if (
            stuck
            or norm(unblocked(run.x, -run.jac, self.f.box))
            > 1e-3 * (1 + norm(point.jac)) + self.tol
        ):
            if point.notes["kkt_residual"] > 1e4 * self._least:  # rounding is only the symptom
                raise Stop(Status.DIVERGED, RUNAWAY)
            advice = "Check the derivatives, rescale, or raise tol."
            raise Stop(Status.STALLED, f"The Lagrangian could not be minimised. {advice}")
        return run.x

    def give_up(self, point: Point, rho: float) -> None:
        """Stop a run that rounding lets go no further, or whose weight can rise no further."""
        if self._stalled and "tol" not in self.options:
            end = Stop(Status.STALLED, "")
            if (
                end := self.scrutiny.review(point, point.notes["kkt_residual"], end)
            ).message == SETTLED:
                raise end
        if rho <= HEAVIEST:
            return
        if (violation := point.notes["violation"]) > max(self.tol, 1e-6):
            cause = f"The constraints are still violated by {violation:.1e} at the largest weight."
            if self._feasible or self._can_be_met(point.x) or self._can_be_met(self.x0):
                advice = "They can be met, though: rescale, or keep x in the domain of f by bounds."
                raise Stop(Status.STALLED, f"{cause} {advice}")
            raise Stop(Status.INFEASIBLE, f"{cause} Check that they can hold, or move the start.")
        cause = f"The KKT residual stays at {point.notes['kkt_residual']:.1e}."
        raise Stop(Status.STALLED, f"{cause} Check the derivatives, rescale, or raise tol.")

    def _can_be_met(self, x: Vector) -> bool:
        """Tell whether Newton's steps on c alone lead from `x` to a feasible point."""
        for _ in range(50):
            c, J, signed = self.with_bounds(x)
            if not (np.isfinite(c).all() and np.isfinite(J).all()):
                return False
            unmet = ~signed | (c > 0)
            if (abs(c) <= 1e-9 * abs(J) @ np.maximum(abs(x), 1e-3 * self.f.typical))[unmet].all():
                return True
            rows = np.maximum(np.linalg.norm(J[unmet], axis=1), 1e-300)
            x = x - np.linalg.lstsq(J[unmet] / rows[:, None], c[unmet] / rows)[0]
        return False

    def step_left(self, point: Point, h: Vector) -> Vector:
        """Return Newton's step for the KKT conditions, given the constraints that seem to bind."""
        x, n, (c, J, signed) = point.x, point.x.size, self.with_bounds(point.x)
        binding = ~signed | (c + (30 if self.f.jac else 0.3) * abs(J) @ h >= 0)
        while True:
            A, lam = J[binding] * h, np.zeros(c.size)
            rows = np.maximum(np.linalg.norm(A, axis=1), 1e-300)
            lam[binding] = np.linalg.lstsq(A.T / rows, -h * point.jac)[0] / rows
            if (pull := np.where(signed[binding], lam[binding] * rows, 0)).min(initial=0) >= 0:
                break
            binding[np.flatnonzero(binding)[pull.argmin()]] = False
        across = h * np.linalg.lstsq(A / rows[:, None], -c[binding] / rows)[0]
        unmet = (np.where(signed, c, abs(c)) / np.maximum(abs(J) @ h, 1e-300)).max(initial=0)
        Z = h[:, None] * (null_space(A / rows[:, None], 1e-8) if binding.any() else np.eye(n))

        def slope(u: Vector) -> Vector:
            return (self.f.gradient(y := x + Z @ u) + self.force(y, lam)) @ Z

        u, r = np.zeros(Z.shape[1]), (point.jac + self.force(x, lam)) @ Z
        level = norm(np.append(r, 0)) <= 1e-9 * norm(h * point.jac)  # f is constant along them
        along = 0 if level else Z @ newton_step(slope, u, r, u + 1)
        return np.maximum(abs(across + along), unmet * h)

    def is_saddle(self, x: Vector, lam: Vector, residual: float) -> bool:
        """Tell whether the Lagrangian bends down along a direction that the constraints allow."""
        bend, _ = finite_differences(lambda y: self.force(y, lam), x, self.force(x, lam), eps=1e-11)
        H, (c, J, signed) = self.f.hessian(x) + (bend + bend.T) / 2, self.with_bounds(x)
        walls = -J[lam.size :] @ (self.f.gradient(x) + self.force(x, lam) if self.f.box else 0 * x)
        binding = ~signed | (np.append(lam, walls * (c[lam.size :] == 0)) > self.tol)
        Z = null_space(J[binding]) if binding.any() else np.eye(x.size)
        if not np.isfinite(H).all() or Z.size == 0:
            return False
        values, vectors = np.linalg.eigh(Z.T @ H @ Z)
        down = (Z @ vectors).T[values < -1e-6 * abs(H).max() - 1e3 * residual]
        touching = J[~binding & (c >= -self.tol)]
        return any((touching @ v <= 1e-8).all() for v in (*down, *-down))

    def solve(self, iterates: Callable[[Point], Iterator[Point]], advice: str) -> Result:
        """Run `iterates` until the KKT residual is at most tol. `advice` is for a slow run."""

        def measure(point: Point) -> float:
            if not np.isfinite(point.notes["kkt_residual"]):
                raise Stop(Status.DIVERGED, RUNAWAY)
            self._least = min(self._least, point.notes["kkt_residual"])
            return point.notes["kkt_residual"]

        result = descend(
            self.f, self.x0, iterates, measure=measure, scrutiny=self.scrutiny, **self.options
        )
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
