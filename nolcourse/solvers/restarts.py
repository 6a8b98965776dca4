"""Multistart: one local method from many random starts (section 6.6)."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core import Function, Result
from nolcourse.core.checks import as_array, as_vector, whole_number
from nolcourse.solvers.dispatch import minimize


def multistart(
    fun: Function,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    starts: int = 20,
    seed: int | None = 0,
    method: str | None = None,
    **options: Any,
) -> Result:
    """Call `minimize` from random starts between `lower` and `upper`, and return the lowest run.

    The box holds only the starts: a run may leave it, unless `bounds` are given. `result.runs` has
    every run, and the counts of evaluations are totals. The result is a success only if the
    lowest run is.

    >>> multistart(lambda x: (x[0] ** 2 - 1) ** 2 + x[0], [-2], [2]).x.round(4)
    array([-1.1072])
    """
    low = as_vector("lower", lower)
    high = as_array("upper", as_vector("upper", upper), low.shape)
    if (low > high).any():
        raise ValueError("lower must not exceed upper")
    shape = whole_number("starts", starts, 1), low.size
    points = np.random.default_rng(seed).uniform(low, high, shape)
    runs = [minimize(fun, x0, method, **options) for x0 in points]
    best = min(runs, key=lambda run: np.inf if np.isnan(run.fun) else run.fun)
    # A run that stalled at the same depth must not displace one that was confirmed there.
    level = [run for run in runs if run.success and run.fun - best.fun <= 1e-9 * abs(run.fun)]
    best = min(level, key=lambda run: run.fun, default=best)
    counts = "nfev", "njev", "nhev"
    totals: dict[str, Any] = {name: sum(getattr(run, name) for run in runs) for name in counts}
    message = f"The lowest of {len(runs)} runs, which need not be the global one: {best.message}"
    return replace(best, message=message, notes=best.notes | {"runs": runs}, **totals)
