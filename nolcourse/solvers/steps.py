"""Step rules: what `step=` may be, and how it moves a point along a direction."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

from nolcourse.core.box import unblocked
from nolcourse.core.checks import accepts, as_schedule, between, choose, positive
from nolcourse.core.differences import EPS
from nolcourse.core.objective import Point
from nolcourse.core.result import Status, Stop
from nolcourse.core.stopping import gradient_norm, norm
from nolcourse.core.types import LineFunction, Vector
from nolcourse.solvers import intervals
from nolcourse.solvers.line_search import (
    backtracking,
    exact_search,
    goldstein,
    no_step,
    strong_wolfe,
    wolfe,
)

Step: TypeAlias = float | str | Callable[..., float]


class Line:
    """The function h(t) = f(x + td) − f(x) that a step rule sees, with its derivative `slope`.

    It also tells the rule the `start` (a `Point`), the direction `d` and the iteration `k`.
    """

    def __init__(self, start: Point, d: Vector, k: int, guess: float) -> None:
        self.start, self.d, self.k = start, d, k
        self.points = {0.0: start}
        size, eps = abs(start.fun), start.f.eps
        self.rounding = 500 * eps * size
        self.flat = abs(guess * self.slope(0.0)) < math.sqrt(eps) * size

    def point(self, t: float) -> Point:
        """Return the point x + td, at which f is evaluated only once."""
        if t not in self.points:
            x = self.start.x + t * self.d
            moved = x.tobytes() != self.start.x.tobytes()
            self.points[t] = self.start.f.at(x, t) if moved else self.start
        return self.points[t]

    def __call__(self, t: float) -> float:
        point = self.point(t)
        change = point.fun - self.start.fun
        if change == -math.inf:
            raise no_step(unbounded=True)
        if self.flat and abs(change) <= self.rounding and point is not self.start:
            # Near a minimiser, values drown in rounding long before slopes do.
            return t * (self.slope(0.0) + self.slope(t)) / 2
        return math.inf if math.isnan(change) else change

    def slope(self, t: float) -> float:
        """Return h′(t) = ∇f(x + td)ᵀd, in which a variable that has met its bound has no part."""
        point = self.point(t)
        return float(point.jac.dot(unblocked(point.x, self.d, point.f.box)))


@dataclass(frozen=True)
class Adaptive:
    """Shrink the step until f falls, and start the next iteration with a longer one.

    The first trial is `step`, and none is longer than `largest`. Refused trials count as
    evaluations, not as iterations.
    """

    step: float = 1.0
    grow: float = 1.1
    shrink: float = 0.8
    largest: float = math.inf

    def __post_init__(self) -> None:
        positive("step", self.step)
        between("grow", self.grow, 1, math.inf, closed=True)
        between("shrink", self.shrink, 0, 1)
        positive("largest", min(self.largest, 1.0))

    def __call__(self, h: Line, dh: LineFunction) -> float:
        t = min(self.grow * h.start.step if h.start.step > 0 else self.step, self.largest)
        while not h(t) < h(0.0):
            if h.point(t) is h.start or t < 1e-50:
                raise no_step()
            t *= self.shrink
        return t


def _by_interval(shrink: Callable[..., intervals.IntervalResult]) -> Callable[..., float]:
    def search(h: LineFunction, dh: LineFunction) -> float:
        a, t, b = intervals.bracket(h)
        return min(t, shrink(h, a, b, tol=1e-8 * b).t, key=h)

    return search


RULES: dict[str, Callable[..., float]] = {
    "adaptive": Adaptive(),
    "backtracking": backtracking,
    "armijo": backtracking,
    "goldstein": goldstein,
    "wolfe": wolfe,
    "strong-wolfe": strong_wolfe,
    "goldstein-wolfe": strong_wolfe,
    "exact": exact_search,
    "bisection": _by_interval(intervals.bisection),
    "golden-section": _by_interval(intervals.golden_section),
}


def _is_schedule(rule: Callable[..., float]) -> bool:
    parameters = inspect.signature(rule).parameters.values()
    return sum(p.default is p.empty for p in parameters) == 1


class StepRule:
    """Moves a point along a direction, by the step that `step` chooses. It serves one run.

    `step` is a number, a function of k, a name from `RULES`, or a search `(h, dh) -> t`.
    A Wolfe search chosen by name uses `sigma`.
    """

    def __init__(self, step: Step, sigma: float = 0.9) -> None:
        rule: Any = choose("step", step, RULES) if isinstance(step, str) else step
        self.searching = accepts(rule, 2) and not _is_schedule(rule)
        if not (self.searching or isinstance(rule, Real) or accepts(rule, 1)):
            raise TypeError(
                "step must be a number, a function of k, a search (h, dh) -> t or one of "
                f"{', '.join(RULES)}, not {step!r:.60}"
            )
        self.k, self.rule = -1, rule if self.searching else as_schedule(rule)
        self.options = {"sigma": sigma} if rule in (wolfe, strong_wolfe) else {}

    def __call__(self, point: Point, d: Vector, guess: float = 1.0) -> Point:
        """Return the next point. The Wolfe and exact searches try `guess` first."""
        self.k += 1
        rule: Any = self.rule
        if not self.searching:
            t = rule(self.k)
            return point.f.at(point.x + t * d, t)
        guessing = rule in (wolfe, strong_wolfe, exact_search) and 0 < guess < math.inf
        h = Line(point, d, self.k, guess if guessing else 1.0)
        try:
            t = rule(h, h.slope, guess, **self.options) if guessing else rule(h, h.slope)
        except Stop as stop:  # a trial that fails the rule's test may still be progress
            t = min(list(h.points), key=h)
            if stop.status != Status.STALLED or h.point(t).fun >= point.fun - h.rounding:
                raise
        t = positive("the step that the rule returned", t)
        while not (math.isfinite(h(t)) and math.isfinite(gradient_norm(h.point(t)))):
            t /= 2  # back into the domain
        if t * norm(d) <= EPS * norm(point.x) and (t * abs(d) <= EPS * abs(point.x)).all():
            raise no_step()  # no variable moves by more than its rounding error
        return h.point(t)


def first_trial(point: Point, d: Vector, previous: Point | None) -> float:
    """Guess a step for a direction that has no natural length.

    The guess minimises the parabola that falls as far as f did in the last iteration.
    At the start, it moves x by at most 1.
    """
    slope = float(point.jac.dot(d))
    if previous is None or not (slope < 0 and point.fun < previous.fun):
        return min(1.0, 1 / norm(d)) if previous is None else point.step
    return 2 * (point.fun - previous.fun) / slope
