"""Steps along a curve t ↦ x(t), for the methods whose iterates must stay in a set."""

import math
from collections.abc import Callable

from nolcourse.core import Point, Vector
from nolcourse.core.checks import as_schedule, choose
from nolcourse.core.types import Schedule
from nolcourse.solvers.line_search import no_step


class ArcRule:
    """Moves a point to `arc(point, t)`. t is `step`: a number, a function of k or "backtracking".

    Backtracking halves t until f falls by a quarter of what the gradient predicts. It starts from
    the t that would have been best in the last iteration. A rule serves one run.
    """

    def __init__(self, step: Schedule | str, arc: Callable[[Point, float], Vector]) -> None:
        self.k, self.arc, self.guess = -1, arc, 1.0
        self.searching = isinstance(step, str) and choose("step", step, {"backtracking": True})
        self.schedule = None if self.searching else as_schedule(step)

    def __call__(self, point: Point) -> Point:
        self.k += 1
        if self.schedule:
            t = self.schedule(self.k)
            return point.f.at(self.arc(point, t), t)
        t, size, flat = self.guess, abs(point.fun), None
        while t > 1e-50:
            x = self.arc(point, t)
            if not (s := x - point.x).any():
                break
            new, predicted = point.f.at(x, t), float(point.jac @ s)
            change = new.fun - point.fun
            flat = abs(predicted) < point.f.eps**0.5 * size if flat is None else flat
            if flat and abs(change) <= 500 * point.f.eps * size:
                change = (predicted + float(new.jac @ s)) / 2  # slopes outlast values in rounding
            if change <= predicted / 4 < 0 and math.isfinite(new.jac @ s):
                curvature = float(new.jac @ s) - predicted
                growth = min(-predicted / curvature, 1e3) if curvature > 0 else 2
                self.guess = min(growth * t, 1e100)
                return new
            t /= 2
        raise no_step()
