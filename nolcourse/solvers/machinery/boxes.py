"""L-BFGS within bounds, by the two-metric projection of Bertsekas (1982)."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core import Objective, Options, Point, Result, Status, Stop, Vector, descend
from nolcourse.core.box import unblocked
from nolcourse.core.stopping import norm
from nolcourse.core.units import TOL, Scrutiny
from nolcourse.solvers.machinery.verdicts import last_point, reword, step_within
from nolcourse.solvers.steps import StepRule, first_trial

Pairs = deque[tuple[Vector, Vector]]
Product = Callable[[Vector, Sequence[tuple[Vector, Vector]]], Vector]


def downhill(point: Point) -> Vector:
    """Return −∇f, without the entries that a bound holds back."""
    return unblocked(point.x, -point.jac, point.f.box)


def _direction(point: Point, pairs: Pairs, two_loop: Product) -> Vector:
    """Return a gradient step where that meets a bound, and L-BFGS's in the other variables."""
    f, x, g = point.f, point.x, point.jac
    if not pairs:
        return downhill(point)
    s, y = pairs[-1]
    ahead = x - (s @ s) / (s @ y) * 1e-3 * g
    free = (f.inside(ahead) == ahead) & ((downhill(point) != 0) | (g == 0))
    reduced = pairs if free.all() else [(s * free, y * free) for s, y in pairs]
    sound = [(s, y) for s, y in reduced if s @ y > 1e-12 * norm(s) * norm(y)]
    d = -two_loop(g * free, sound) if sound else 1e3 * (ahead - x)
    return unblocked(x, np.where(free, d, f.inside(ahead) - x), f.box)


def descend_in_box(
    f: Objective,
    x0: ArrayLike,
    move: StepRule,
    pairs: Pairs,
    two_loop: Product,
    options: Options,
) -> Result:
    """Search along paths that bend at the bounds, until only the bounds hold f up."""
    tol = options.get("tol", TOL)

    def iterates(point: Point) -> Iterator[Point]:
        while True:
            yield point
            point = step(point)

    def step(point: Point) -> Point:
        d = _direction(point, pairs, two_loop)
        if not d.any():
            raise Stop(Status.STALLED, "Rounding hides the slope of f. Pass jac, or raise tol.")
        try:
            new = move(point, d, 1.0 if pairs else first_trial(point, d, None))
        except Stop as stop:
            if stop.status != Status.STALLED or not (f.sharpen(point, tol) or pairs):
                raise
            pairs.clear()
            return step(point)
        s, y = new.x - point.x, new.jac - point.jac
        if s @ y > 0:
            pairs.append((s, y))
        return new

    def measure(point: Point) -> float:
        if norm(downhill(point)) <= max(tol, f.jac_error):
            f.sharpen(point, tol)
        d = downhill(point)
        point.note(kkt_residual=norm(d), multipliers=-point.jac - d)
        held = not d.any() and abs(point.jac).min() > f.jac_error  # in a corner, beyond doubt
        return 0.0 if held else max(norm(d), f.jac_error)

    scrutiny = Scrutiny(partial(step_within, f.inside))
    result = descend(
        f, x0, iterates, searching=move.searching, measure=measure, scrutiny=scrutiny, **options
    )
    point = last_point(f, result)  # a failed run returns its best point, not always its last
    d = downhill(point)
    result = replace(result, notes={"kkt_residual": norm(d), "multipliers": -point.jac - d})
    met = f"Within the bounds, the norm of the gradient is at most tol = {tol:g}."
    return reword(result, converged=met)
