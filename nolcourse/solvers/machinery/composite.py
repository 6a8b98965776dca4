"""The objective f + h of the proximal gradient method, its steps and its stopping test."""

import math
from functools import partial

from numpy.typing import ArrayLike

from nolcourse.core import Function, Gradient, Objective, Options, Point, Result, Vector, descend
from nolcourse.core.checks import accepts, as_array, as_function, as_schedule, choose
from nolcourse.core.loop import Iterates
from nolcourse.core.objective import as_number
from nolcourse.core.stopping import norm
from nolcourse.core.types import Schedule
from nolcourse.core.units import TOL, Scrutiny
from nolcourse.solvers.line_search import no_step
from nolcourse.solvers.machinery.verdicts import step_with_prox


class Composite(Objective):
    """f + h. A point's `fun` is the sum, and its `jac` the gradient of f alone."""

    def __init__(
        self, fun: Function, jac: Gradient, prox: Function | None, penalty: Function | None
    ) -> None:
        super().__init__(fun, jac)
        if prox is None and penalty is not None:
            raise TypeError("a penalty needs its proximal map: pass prox too, such as prox_l1")
        if prox is not None and not accepts(prox, 2):
            advice = "For a projection P, write lambda v, t: P(v)."
            raise TypeError(f"prox must be a function of a point v and a step t. {advice}")
        self._prox = prox
        self._penalty = None if penalty is None else as_function("penalty", penalty)

    def prox(self, v: Vector, t: float) -> Vector:
        """Return the proximal map of t·h at `v`."""
        if self._prox is None:
            return v
        return as_array("the value of prox", self._prox(v.copy(), t), v.shape)

    def penalty(self, x: Vector) -> float:
        """Return h(x), or 0 if h was not given."""
        return as_number("the value of penalty", self._penalty(x.copy())) if self._penalty else 0.0

    def gradient(self, x: Vector, value: float | None = None) -> Vector:
        return super().gradient(x, None if self._penalty else value)

    def at(self, x: Vector, step: float = math.nan) -> Point:
        best, point = self.best, super().at(x, step)
        point.fun += self.penalty(x)
        comparable = math.isfinite(point.fun) and (self._penalty or not self._prox)
        self.best = point if comparable and (best is None or point.fun < best.fun) else best
        return point

    def ahead(self, point: Point, d: Vector) -> Point:
        """Return x + d with the value of f alone, since h may be infinite there; or x, if f is."""
        value = self.value(x := point.x + d)
        return _Ahead(self, x, value) if math.isfinite(value) else point

    def smooth(self, point: Point) -> float:
        """Return f at `point`."""
        return point.fun if isinstance(point, _Ahead) else point.fun - self.penalty(point.x)

    def run(self, x0: ArrayLike, iterates: Iterates, searching: bool, options: Options) -> Result:
        """Follow `iterates` until the gradient mapping is short. It lengthens as t shrinks."""
        tol = options.get("tol", TOL)

        def residual(point: Point) -> float:
            x, g, t = point.x, point.jac, point.step if 0 < point.step < 1 else 1.0
            lost = min(norm(g), 2e-16 * norm(x) / t)  # how much of g can vanish in x − tg
            return norm(x - self.prox(x - t * g, t)) / t + lost

        def measure(point: Point) -> float:
            size = residual(point)
            if size <= max(tol, self.jac_error) and self.sharpen(point, tol):
                size = residual(point)  # again, with more accurate differences
            return max(size, self.jac_error)

        scrutiny = Scrutiny(partial(step_with_prox, self.prox))
        return descend(
            self, x0, iterates, searching=searching, measure=measure, scrutiny=scrutiny, **options
        )


class _Ahead(Point):
    """A point at which only f was evaluated."""


class ProximalRule:
    """Moves y to x = prox(y − t∇f(y), t). t is `step`: a number, a function of k or "backtracking".

    Backtracking halves t until f(x) ≤ f(y) + ∇f(y)ᵀ(x − y) + ‖x − y‖²/(2t), as the descent lemma
    promises for t ≤ 1/L. It starts from the last t, or from twice that if t may `grow`.
    """

    def __init__(self, F: Composite, step: Schedule | str, grow: bool) -> None:
        self.F, self.grow, self.k, self.guess = F, grow, -1, 1.0
        self.searching = isinstance(step, str) and choose("step", step, {"backtracking": True})
        self.schedule = None if self.searching else as_schedule(step)

    def __call__(self, y: Point) -> Point:
        F, self.k = self.F, self.k + 1
        if self.schedule:
            t = self.schedule(self.k)
            return F.at(F.prox(y.x - t * y.jac, t), t)
        t, before = self.guess, F.smooth(y)
        while t > 1e-50:
            x = F.prox(y.x - t * y.jac, t)
            if not (s := x - y.x).any() and not isinstance(y, _Ahead):
                break
            new, allowed = F.at(x, t), s @ s / (2 * t)
            bend, rounding = F.smooth(new) - before - y.jac @ s, 500 * F.eps * abs(new.fun)
            if t == self.guess:
                flat = allowed < 1e5 * rounding
            if flat and abs(bend) <= rounding:
                bend = (new.jac - y.jac) @ s / 2  # slopes outlast values in rounding
            if bend <= allowed and math.isfinite(new.jac @ s):
                self.guess = min(2 * t, 1e100) if self.grow else t
                return new
            t /= 2
        raise no_step()
