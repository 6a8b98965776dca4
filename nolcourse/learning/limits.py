"""Derivatives at points where the chain rule multiplies 0 by ∞.

Most often the 0 belongs to a discarded value, as in √max(x, 0) at x = −1, and the product is 0.
But in ∛(x³) at x = 0 it is 1. The derivatives at points nearby tell the two cases apart.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from nolcourse.learning.rules import ZERO_PREVAILS, Array
from nolcourse.learning.tracing import Traced, value_of

Sweep = Callable[[Any], tuple[Any, Any]]


def settled(sweep: Sweep, x: Any) -> tuple[Any, Any]:
    """Return `sweep(x)`, a value and its derivative, with each NaN resolved that can be."""
    y, slope = sweep(x)
    enclosed = ZERO_PREVAILS.get() or isinstance(slope, Traced)  # then the outer sweep decides
    if enclosed or not (np.isnan(slope).any() or np.isnan(value_of(y)).any()):
        return y, slope
    token = ZERO_PREVAILS.set(True)
    try:
        with np.errstate(all="ignore"):
            y, guess = sweep(x)
            limit = _limit(sweep, x, guess)
    finally:
        ZERO_PREVAILS.reset(token)
    finite = np.isfinite(y).reshape(y.shape + (1,) * (slope.ndim - y.ndim))
    return y, np.where(finite, limit, slope).reshape(slope.shape)[()]


def _limit(sweep: Sweep, x: Array, guess: Array) -> Array:
    """Return `guess` where the slopes on one side tend to it, or else their limit, or else NaN."""
    step = np.where(x == 0, 1, abs(x)) * np.sqrt(np.arange(2, x.size + 2) / x.size).reshape(x.shape)

    def slope(t: float) -> Array:
        try:
            y, slope = sweep(x + t * step)
        except (ArithmeticError, ValueError):  # the function guards its domain
            return guess * np.nan
        return np.where(np.isnan(y).all(), np.nan, slope)

    near, far = (np.array([slope(t), slope(-t)]) for t in (1e-11, 1e-8))
    confirmed = (abs(near - guess) <= abs(far - guess) / 2).any(axis=0) | np.isinf(guess)
    limit = np.nansum(near, axis=0) / np.sum(~np.isnan(near), axis=0)
    size = np.max(abs(limit), where=np.isfinite(limit), initial=0)
    apart = (abs(np.concatenate([near, far]) - limit) > 1e-5 * size).any(axis=0)
    return np.where(confirmed, guess, np.where(apart, np.nan, limit))
