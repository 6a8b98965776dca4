"""Systems of non-linear equations."""

import numpy as np
from scipy.optimize import brentq

from nolcourse.core import Vector
from nolcourse.problems.problem import System


def ladders(long: float = 4.0, short: float = 3.0, height: float = 1.0) -> System:
    """Return the equations of two ladders that cross at `height` in an alley.

    x₁ and x₂ are the distances along the ground from the crossing to the foot of the long and of
    the short ladder, so the alley is x₁ + x₂ wide. The origin is a spurious root.

    >>> float(ladders().root.sum().round(6))
    2.603288
    """
    if not (0 < short <= long and 0 < height < long * short / (long + short)):
        raise ValueError(
            "The ladders cannot cross so: 0 < short ≤ long and "
            "0 < height < long·short / (long + short) must hold."
        )
    lengths = np.array([long, short], dtype=float)

    def fun(x: Vector) -> Vector:
        return (lengths * x) ** 2 - np.sum(x) ** 2 * (height**2 + np.square(x))

    def jac(x: Vector) -> Vector:
        width = np.sum(x)
        shared = 2 * width * (height**2 + np.square(x))
        return np.diag(2 * (lengths**2 - width**2) * x) - shared[:, None]

    # The tops rest at heights a and b with 1/a + 1/b = 1/height: one equation in the width.
    def tops(width: float) -> Vector:
        return np.sqrt(lengths**2 - width**2)

    width = brentq(lambda w: tops(w).prod() - height * tops(w).sum(), 0, short * (1 - 1e-15))
    return System("ladders", fun, jac, np.array([1, 1.5]), width * height / tops(width))
