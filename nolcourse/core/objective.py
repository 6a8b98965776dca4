"""The user's function, counted and checked, and the points at which it is evaluated."""

import math
import re
from functools import partial
from typing import Any, Self

import numpy as np

from nolcourse.core.box import Confined
from nolcourse.core.checks import as_array, as_function, is_real, refuse_truth
from nolcourse.core.differences import EPS, finite_differences, shortening, typical_size
from nolcourse.core.types import Function, Gradient, Hessian, Matrix, Vector

DOMAIN_ERROR = re.compile(  # the messages of the math module, before Python 3.14 and since
    r"math domain error|expected (a \w+ input|a number (in range|between)|a noninteger|argument v)"
)


def call(function: Function, x: Vector | float, shape: tuple[int, ...] = ()) -> Any:
    """Return function(x), computed on a copy of x. Outside the domain, fill `shape` with NaN."""
    try:
        return function(x.copy() if isinstance(x, np.ndarray) else x)
    except OverflowError:
        return np.full(shape, math.inf)
    except ArithmeticError:
        return np.full(shape, math.nan)
    except ValueError as error:
        singular = isinstance(error, np.linalg.LinAlgError) and "dimension" not in str(error)
        if singular or DOMAIN_ERROR.match(str(error)):
            return np.full(shape, math.nan)
        raise


def as_number(name: str, value: Any) -> float:
    """Return a function's value as a float. A complex one, such as (−1) ** 0.5, counts as NaN.

    An imaginary part that is only rounding error is dropped.
    """
    if isinstance(value, float):
        return float(value)
    if isinstance(value, complex | np.complexfloating):
        return float(value.real) if is_real(value) else math.nan
    if value is np.ma.masked:  # as from np.ma.log(-1)
        return math.nan
    refuse_truth(name, value, "Return the quantity to be minimised, not a comparison.")
    if isinstance(value, tuple) and len(value) == 2:
        raise TypeError(f"{name} must be one number, not a pair. Is jac=True missing?")
    if (array := as_array(name, value)).size != 1:
        advice = "Add the terms up, or give residuals to least_squares."
        raise ValueError(f"{name} must be one number, not of shape {array.shape}. {advice}")
    return array.item()


class Objective:
    """A function with its derivatives, which come from finite differences where not given.

    Every call is counted and its shape checked. Arrays are copied on the way in and out.

    >>> f = Objective(lambda x: x @ x)
    >>> point = f.at(np.array([1.0, 2.0]))
    >>> point.fun, point.jac.round(6), f.nfev
    (5.0, array([2., 4.]), 5)
    """

    def __init__(self, fun: Function, jac: Gradient = None, hess: Hessian = None) -> None:
        self.fun = as_function("fun", fun)
        self.jac: Gradient = jac if jac is None or jac is True else as_function("jac", jac)
        self.hess = None if hess is None else as_function("hess", hess)
        self.box = fun.box if isinstance(fun, Confined) else None
        self.nfev = self.njev = self.nhev = 0
        self.eps = EPS  # the relative precision of the values
        self.typical: Vector | float = 1.0  # the sizes of the variables, for finite differences
        self.jac_error = 0.0  # how much of the latest gradient may be rounding error
        self.stretch = 0.0  # the factor on their steps, once `sharpen` has set one
        self.shorten: Vector | float = 1.0  # a further factor, where f varies on a finer scale
        self.oddity = ""  # what the first value was, if it had to count as NaN
        self.best: Point | None = None
        self._hessian: tuple[Any, Any] = (None, None)
        self._pair: tuple[Any, Any] = (None, None)  # the latest x and gradient, if jac is True

    def inside(self, x: Vector) -> Vector:
        """Return the point nearest to `x` that is within the bounds, if there are any."""
        return x if self.box is None else x.clip(*self.box)

    def value(self, x: Vector) -> float:
        """Return f(x), which is NaN outside the domain."""
        self.nfev += 1
        try:
            value = call(self.fun, x)
        except (TypeError, IndexError) as error:
            if self.nfev == 1:
                error.add_note(f"fun gets all its variables in one array x, of shape {x.shape}.")
            raise
        if self.jac is True:
            if isinstance(value, tuple | list) and len(value) == 2:
                value, self._pair = value[0], (x, as_array("the gradient", value[1], x.shape))
            elif np.ndim(value) or np.isfinite(value):
                raise TypeError("with jac=True, fun must return the pair (value, gradient)")
        self._read_precision(value)
        if (
            self.nfev == 1
            and isinstance(value, complex | np.complexfloating)
            and not is_real(value)
        ):
            self.oddity = f"complex, {value!s}"
        elif value is np.ma.masked:
            self.oddity = "masked"
        return as_number("the value of fun", value)

    def _read_precision(self, value: Any) -> None:
        if getattr(value, "dtype", None) in (np.float32, np.float16, np.complex64):
            self.eps = float(np.finfo(value.dtype).eps)

    def gradient(self, x: Vector, value: float | None = None) -> Vector:
        """Return ∇f(x). Passing `value` = f(x) saves finite differences one evaluation."""
        self.njev += 1
        x = self.inside(x)
        if callable(self.jac):
            return as_array("the value of jac", call(self.jac, x, x.shape), x.shape)
        if self.jac is True:
            if self._pair[0] is not x:
                self.value(x)
            return self._pair[1] if self._pair[0] is x else np.full(x.shape, math.nan)
        value = self.value(x) if value is None else value
        g, correction = self._differences(x, value, self.shorten)
        return g + correction

    def _differences(self, x: Vector, value: float, shorten: Any) -> tuple[Vector, Vector | float]:
        """Return central differences and, after `sharpen`, Richardson's correction to them."""
        sizes = (self.stretch or 1) * np.maximum(abs(x), self.typical)
        g, steps = finite_differences(self.value, x, value, sizes, self.eps, shorten, self.box)
        self.jac_error = float(self.eps * abs(value) / (4 * steps.min()))
        if not self.stretch:
            return g, 0.0
        coarse, longer = finite_differences(
            self.value, x, value, 2 * sizes, self.eps, shorten, self.box
        )
        ratio = longer / steps  # the error is proportional to the square of the step
        return g, np.where(ratio > 1.5, (g - coarse) / (ratio**2 - 1), 0)

    def sharpen(self, point: "Point", tol: float) -> bool:
        """Extrapolate finite differences from `point` on. Tell whether that changes anything.

        Their steps are stretched too, within reason, until rounding error is well below `tol`.
        They are shortened instead where they prove too long to follow f.
        """
        if self.jac is not None or self.stretch:
            return False
        wanted = 30 * self.jac_error / tol if tol else 1
        self.stretch = max(1, min(wanted, 3e-4 / self.eps ** (1 / 3)))
        self.njev += 1
        estimate = partial(self._differences, point.x, point.fun)
        g, correction = estimate(1.0)
        point.jac = g + correction
        if tol and not np.all(np.abs(correction) <= 100 * tol):
            self.shorten = shortening(lambda s: np.add(*estimate(s)), point.jac, 1e-8, tol)
            point.jac = self.gradient(point.x, point.fun)
        return True

    def hessian(self, x: Vector) -> Matrix:
        """Return ∇²f(x)."""
        key = x.tobytes()
        if self.hess and self._hessian[0] == key:  # the verdict on a point asks more than once
            return self._hessian[1].copy()
        self.nhev += 1
        shape = (x.size, x.size)
        if self.hess is not None:
            H = as_array("the value of hess", call(self.hess, x, shape), shape)
        else:
            eps = self.eps if self.jac else self.eps ** (2 / 3)  # the gradient's precision
            g = self.gradient(x)
            H, _ = finite_differences(
                self.gradient, x, g, self.typical, eps, self.shorten, self.box
            )
        self._hessian = key, (H + H.T) / 2
        return self._hessian[1].copy()

    def at(self, x: Vector, step: float = math.nan) -> "Point":
        """Evaluate f at `x`, reached by a step of size `step`. Do not change `x` afterwards."""
        x = self.inside(x)
        if self.nfev == 0:
            self.typical = typical_size(x)
        point = Point(self, x, self.value(x), step)
        if math.isfinite(point.fun) and (self.best is None or point.fun < self.best.fun):
            self.best = point
        return point


class Point:
    """A point `x` with its value `fun` and its gradient `jac`, computed when first asked for."""

    __slots__ = ("_jac", "f", "fun", "notes", "step", "x")

    def __init__(self, f: Objective, x: Vector, fun: float, step: float = math.nan) -> None:
        self.f, self.x, self.fun, self.step = f, x, fun, step
        self.notes: dict[str, Any] = {}
        self._jac: Vector | None = None

    @property
    def jac(self) -> Vector:
        """The gradient at this point."""
        if self._jac is None:
            self._jac = self.f.gradient(self.x, self.fun)
        return self._jac

    @jac.setter
    def jac(self, g: Vector) -> None:
        self._jac = g

    def note(self, **notes: Any) -> Self:
        """Attach values that the result and its history will show under the same names."""
        self.notes.update(notes)
        return self
