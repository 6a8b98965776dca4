"""Bounds on the variables, which no evaluation oversteps."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from nolcourse.core.types import Function, Vector

Box = tuple[Vector, Vector]  # the lower and the upper bounds


@dataclass(frozen=True)
class Confined:
    """A function that may be called only within a box. An `Objective` made of it sees to that."""

    fun: Function
    box: Box

    def __call__(self, x: Vector) -> Any:
        return self.fun(x.clip(*self.box))


def unblocked(x: Vector, d: Vector, box: Box | None) -> Vector:
    """Return the direction `d` without the entries that lead from `x` straight out of the box."""
    if box is None:
        return d
    return np.where(np.where(d < 0, x <= box[0], x >= box[1]), 0.0, d)
