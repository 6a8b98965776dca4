"""The one loop that runs every method (section 3.3)."""

import math
from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Literal, TypedDict

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core.checks import (
    as_function,
    as_vector,
    between,
    choose,
    parameter_names,
    whole_number,
)
from nolcourse.core.objective import Objective, Point
from nolcourse.core.result import Recorder, Result, Status, Stop
from nolcourse.core.stopping import (
    WRONG_JAC,
    at_critical_point,
    at_saddle,
    belies_jac,
    check_gradient,
    check_iterate,
    check_start,
    gradient_norm,
    out_of_iterations,
)
from nolcourse.core.types import Vector
from nolcourse.core.units import SETTLED, TOL, Scrutiny

Iterates = Callable[[Point], Iterator[Point]]

MAX_ITER = 10_000
VERDICTS = (Status.CONVERGED, Status.SADDLE, Status.STOPPED)  # these speak of the last iterate


class Options(TypedDict, total=False):
    """The options that every method takes. `descend` describes them."""

    tol: float
    max_iter: int | None
    callback: Callable[[Vector], object] | None
    history: Literal["thin", "full", "all"]


def descend(
    f: Objective,
    x0: ArrayLike,
    iterates: Iterates,
    *,
    searching: bool = False,
    measure: Callable[[Point], float] = gradient_norm,
    gradients: bool = True,
    scrutiny: Scrutiny | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    callback: Callable[[Vector], object] | None = None,
    history: str = "full",
) -> Result:
    """Follow `iterates(start)`, which yields the start and each later point, to a named end.

    The run succeeds at the first point with measure(point) ≤ `tol`. It makes at most `max_iter`
    iterations (10,000 unless given), and calls `callback(x)` after each. A "thin" `history` keeps
    numbers only, a "full" one vectors and small matrices too, and "all" everything.
    A `searching` method that fails returns the best point that it saw. Without `gradients`,
    none is asked for.

    Without a `tol` it is 10⁻⁶, and a `scrutiny` sees that units do not decide the verdict. Runs
    that measure the gradient always have one.

    With tol=0 and `max_iter` given, the run returns iterate number `max_iter`, unless the measure
    is exactly zero before then or the method breaks down. Once stalled, it takes steps of zero.

    >>> def halve(point):
    ...     while True:
    ...         yield point
    ...         point = point.f.at(point.x / 2)
    >>> descend(Objective(lambda x: x @ x), [1.0], halve).nit
    21
    """
    x = as_vector("x0", x0)
    smooth = measure is gradient_norm
    scrutiny = (scrutiny or (Scrutiny() if smooth else None)) if tol is None else None
    tol = scrutiny.tol if scrutiny else TOL if tol is None else tol
    tol = between("tol", tol, 0, math.inf, closed=True)
    last = MAX_ITER if max_iter is None else whole_number("max_iter", max_iter)
    report = None if callback is None else _reporter(as_function("callback", callback))
    sizes = {"thin": 0, "full": max(1000, 10 * x.size), "all": math.inf}
    record = Recorder(choose("history", history, sizes), gradients)
    k, optimality, end = 0, math.nan, None

    with np.errstate(all="ignore"):  # overflow and NaN are reported through the status
        previous = point = start = f.at(x)
        try:
            check_start(start)
            for new in _sharpened(iterates, start, tol) if smooth else iterates(start):
                check_iterate(new, start, searching)
                if gradients:
                    check_gradient(new)
                previous, point, optimality, k = point, new, measure(new), len(record.rows)
                record.add(point, optimality)
                if k > 0 and report is not None:
                    report(point)
                passed = scrutiny.confirms(point, optimality) if scrutiny else optimality <= tol
                if smooth and (passed or optimality <= f.jac_error):
                    raise at_critical_point(point, tol, passed)
                if passed:
                    usual = f"The stopping test holds with tol = {tol:g}."
                    raise Stop(Status.CONVERGED, usual if optimality <= tol else SETTLED)
                if k == last:
                    break
        except Stop as stop:
            end = stop.with_traceback(None)
        if not record.rows:
            record.add(point, optimality)

        counted = tol == 0 and max_iter is not None  # the caller wants iterate number `last`
        if counted and end is not None and end.status == Status.STALLED:
            point.step = 0.0
            for _ in range(last - k):
                record.add(point, optimality)
        path, notes = record.history(), deepcopy(point.notes)
        end = end or out_of_iterations(path, searching)
        if scrutiny and end.status in (Status.STALLED, Status.MAX_ITER, Status.SINGULAR):
            end = scrutiny.review(point, optimality, end)
            if smooth and (end.status == Status.CONVERGED or optimality <= tol):
                end = at_saddle(point) or end
        critical = gradients and end.status in (Status.CONVERGED, Status.SADDLE)
        if critical and f.jac is not None and belies_jac(previous, point, start):
            end = Stop(Status.STALLED, WRONG_JAC)
        failed = end.status not in VERDICTS and not (counted and len(path) > last)
        if searching and failed and f.best and f.best.fun < point.fun - f.eps * abs(point.fun):
            point = f.best
        g = point.jac.copy() if gradients else np.empty(0)
    counts = len(path) - 1, f.nfev, f.njev, f.nhev
    return Result(point.x.copy(), point.fun, g, end.status, end.message, *counts, path, notes)


def _sharpened(iterates: Iterates, start: Point, tol: float) -> Iterator[Point]:
    """Pass the iterates on, but let no run end on the word of plain finite differences."""
    f, point = start.f, start
    try:
        for point in iterates(start):
            estimated = f.jac is None and math.isfinite(point.fun)
            if estimated and gradient_norm(point) <= max(tol, f.jac_error):
                f.sharpen(point, min(tol, 1e-4 * gradient_norm(start)) or tol)
            yield point
    except Stop as stop:
        if stop.status not in (Status.STALLED, Status.UNBOUNDED) or not f.sharpen(point, tol):
            raise
        if stop.status == Status.UNBOUNDED and np.min(f.shorten) == 1:  # the steps were sound
            raise
        point.step = 0.0
        yield from iterates(point)


def _reporter(callback: Callable[..., object]) -> Callable[[Point], None]:
    """Return what hands a point to `callback`: as x, or as SciPy's `intermediate_result`."""
    wants_result = parameter_names(callback) == ["intermediate_result"]

    def report(point: Point) -> None:
        try:
            if wants_result:
                from scipy.optimize import OptimizeResult  # slow to import, and needed only here

                callback(intermediate_result=OptimizeResult(x=point.x.copy(), fun=point.fun))
            else:
                callback(point.x.copy())
        except StopIteration:
            raise Stop(Status.STOPPED, "The callback raised StopIteration.") from None

    return report
