"""SciPy's `bounds` and `constraints`, put into the forms that our methods take."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

import numpy as np
from scipy.sparse import issparse

from nolcourse.core import Function, Matrix, Vector
from nolcourse.core.box import Box
from nolcourse.core.checks import accepts, as_array, as_function, refuse_truth, spelling
from nolcourse.solvers.machinery.residuals import dense

Limited = tuple[Function, Function | None, Any, Any]  # lower ≤ c(x) ≤ upper, as c, c′, lower, upper
SIGNS = 'For a <= b, write b - a under "type": "ineq", but a - b in ineq=. For a == b, write a - b.'


def with_args(function: Any, args: Any) -> Any:
    """Return x ↦ function(x, *args). Anything but a function is passed through."""
    args = args if isinstance(args, tuple) else (args,)
    return (lambda x: function(x, *args)) if args and callable(function) else function


def with_needed_args(function: Any, args: Any) -> Any:
    """Return `function` with `args`, unless it can be called with x alone."""
    return function if accepts(function, 1) else with_args(function, args)


def as_box(bounds: Any, n: int) -> Box:
    """Return the box of a `Bounds` or of pairs (lower, upper), in which None means no bound."""
    if hasattr(bounds, "lb"):
        sides = [bounds.lb, bounds.ub]
    else:
        pairs = np.array(list(bounds) if isinstance(bounds, Iterator) else bounds, dtype=object)
        if pairs.ndim != 2 or pairs.shape[1] != 2:
            advice = "such as [(0, 1), (0, None)]"
            raise ValueError(f"bounds must hold a pair (lower, upper) for each variable, {advice}")
        ends = zip(pairs.T, (-np.inf, np.inf), strict=True)
        sides = [[end if b is None else b for b in side] for side, end in ends]
    low, high = (as_array("bounds", side).ravel() for side in sides)
    if {low.size, high.size} - {1, n}:
        raise ValueError(f"bounds has {max(low.size, high.size)} pairs, but x0 has {n} variables")
    low, high = np.resize(low, n), np.resize(high, n)
    if (empty := ~((low <= high) & (low < np.inf) & (high > -np.inf))).any():
        i = empty.argmax()
        raise ValueError(f"the bounds ({low[i]:g}, {high[i]:g}) leave no room for x[{i}]")
    return low, high


def as_constraints(constraints: Any, args: Any, own: dict[str, Any]) -> dict[str, Any]:
    """Return `eq`, `ineq` and their Jacobians: the `own` ones, and then SciPy's `constraints`."""
    several = np.iterable(constraints) and not isinstance(constraints, Mapping | str)
    given = [_limited(c, args) for c in (constraints if several else [constraints])]
    merged: dict[str, Any] = {}
    for name, lower in ("eq", 0.0), ("ineq", -np.inf):
        parts = [(own[name], own.get(f"{name}_jac"), lower, 0.0)] if own.get(name) else []
        sides = [_Side(*part, equal=name == "eq") for part in [*parts, *given]]
        if sides := [side for side in sides if side.rows(1).size]:
            merged |= _stacked(name, sides)
    return merged


def _stacked(name: str, sides: list["_Side"]) -> dict[str, Any]:
    def values(x: Vector) -> Vector:
        return np.concatenate([side.values(x.copy()) for side in sides])

    def jacobian(x: Vector) -> Matrix:
        return np.vstack([side.jacobian(x.copy()) for side in sides])

    return {name: values, f"{name}_jac": jacobian if all(side.jac for side in sides) else None}


def _limited(constraint: Any, args: Any) -> Limited:
    """Read a dictionary, a `LinearConstraint` or a `NonlinearConstraint`."""
    if isinstance(constraint, Mapping):
        if not {"type", "fun"} <= set(constraint) <= {"type", "fun", "jac", "args"}:
            keys = 'the keys "type" and "fun", and may have "jac" and "args"'
            raise ValueError(f"each of the constraints needs {keys}, not {list(constraint)}")
        kind = spelling("type of constraint", constraint["type"], ("eq", "ineq"))
        pair = as_function('a constraint\'s "fun"', constraint["fun"]), constraint.get("jac")
        if "args" in constraint:
            own = constraint["args"]
            fun, jac = (with_args(f, tuple(own) if isinstance(own, list) else own) for f in pair)
        else:
            fun, jac = (with_needed_args(f, args) for f in pair)
        return fun, jac, 0.0, 0.0 if kind == "eq" else np.inf
    if not hasattr(constraint, "lb") or not {"A", "fun"} & set(dir(constraint)):
        raise TypeError(
            "constraints must be dictionaries, LinearConstraint or NonlinearConstraint, not "
            f"{constraint!r:.60}. Pass a function as eq (= 0) or ineq (≤ 0), and a box as bounds."
        )
    if np.any(constraint.keep_feasible):
        raise ValueError("keep_feasible cannot be promised for constraints, only for bounds")
    if hasattr(constraint, "A"):
        A = constraint.A if issparse(constraint.A) else as_array("A", constraint.A)
        return (lambda x: A @ x), (lambda x: A), constraint.lb, constraint.ub
    fun, jac = (with_needed_args(f, args) for f in (constraint.fun, constraint.jac))
    return fun, jac, constraint.lb, constraint.ub


class _Side:
    """The equalities among lower ≤ c(x) ≤ upper, or else the rest: lower − c, then c − upper."""

    def __init__(self, fun: Function, jac: Any, lower: Any, upper: Any, *, equal: bool) -> None:
        self.fun, self.jac, self.equal = fun, jac if callable(jac) else None, equal
        self.rows = cache(self._rows)
        limits = (as_array("the limits of a constraint", b).ravel() for b in (lower, upper))
        self.limits = np.array(np.broadcast_arrays(*limits))
        if not (self.limits[0] <= self.limits[1]).all():
            raise ValueError("the lower limit of a constraint must not exceed its upper limit")

    def _rows(self, m: int) -> np.ndarray:
        """Return which of the m lower limits and the m upper limits are ours."""
        lower, upper = limits = self.limits * np.ones(m)
        if self.equal:
            return np.flatnonzero([np.zeros(lower.size), lower == upper])
        return np.flatnonzero(np.isfinite(limits) & (lower != upper))

    def values(self, x: Vector) -> Vector:
        refuse_truth("the value of a constraint", value := self.fun(x), SIGNS)
        c = as_array("the value of a constraint", value).ravel()
        if (m := self.limits.shape[1]) not in (1, c.size):
            raise ValueError(f"a constraint has {m} limits for {c.size} values")
        return np.append(self.limits[0] - c, c - self.limits[1])[self.rows(c.size)]

    def jacobian(self, x: Vector) -> Matrix:
        assert self.jac is not None
        J = np.atleast_2d(as_array("the Jacobian of a constraint", dense(self.jac(x))))
        J = J.reshape(-1, 1) if x.size == 1 else J
        return np.vstack([-J, J])[self.rows(len(J))]
