"""`minimize`: every method behind one call."""

from collections.abc import Callable, Mapping
from typing import Any

from numpy.typing import ArrayLike

from nolcourse.core import Function, Gradient, Hessian, Result
from nolcourse.core.checks import choose
from nolcourse.solvers import (
    conjugate,
    derivative_free,
    first_order,
    multipliers,
    nonsmooth,
    projected,
    proximal,
    quasi_newton,
    second_order,
)
from nolcourse.solvers.calling import CONSTRAINTS, is_given, run_as_scipy

METHODS: dict[str, Callable[..., Result]] = {
    "gradient-descent": first_order.gradient_descent,
    "momentum": first_order.momentum,
    "nesterov": first_order.nesterov,
    "adagrad": first_order.adagrad,
    "rmsprop": first_order.rmsprop,
    "adam": first_order.adam,
    "newton": second_order.newton,
    "cg": conjugate.cg,
    "dfp": quasi_newton.dfp,
    "bfgs": quasi_newton.bfgs,
    "broyden": quasi_newton.broyden,
    "l-bfgs": quasi_newton.lbfgs,
    "subgradient": nonsmooth.subgradient,
    "mirror-descent": projected.mirror_descent,
    "nelder-mead": derivative_free.nelder_mead,
    "annealing": derivative_free.annealing,
    "projected-gradient": projected.projected_gradient,
    "proximal-gradient": proximal.proximal_gradient,
    "penalty": multipliers.penalty,
    "uzawa": multipliers.uzawa,
    "augmented-lagrangian": multipliers.augmented_lagrangian,
}
ELSEWHERE = {  # SciPy's methods that the book does not teach, and the nearest of ours
    **dict.fromkeys(["slsqp", "trust-constr", "cobyla", "cobyqa"], "augmented-lagrangian"),
    **dict.fromkeys(["newton-cg", "dogleg", "trust-ncg", "trust-krylov", "trust-exact"], "newton"),
    "powell": "nelder-mead",
    "tnc": "l-bfgs",
}


def minimize(
    fun: Function,
    x0: ArrayLike,
    method: str | None = None,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    args: tuple[Any, ...] = (),
    bounds: Any = None,
    constraints: Any = None,
    tol: float | None = None,
    max_iter: int | None = None,
    callback: Function | None = None,
    options: Mapping[str, Any] | None = None,
    **own: Any,
) -> Result:
    """Minimise `fun(x, *args)` from `x0` by the named method, a key of `METHODS`.

    `jac` and `hess` return the gradient and the Hessian; one that is needed but missing comes
    from finite differences. A smooth method succeeds once ‖∇f‖ ≤ `tol` (10⁻⁶ unless given), and
    makes at most `max_iter` iterations. `callback(x)` is called after each. Other options, such
    as `step`, go to the method's own function, which describes them.

    `bounds`, `constraints` and `options` are as in SciPy. Without a `method`, BFGS is used; with
    bounds, L-BFGS; and with constraints, the augmented Lagrangian.

    >>> result = minimize(lambda x: (x[0] - 1) ** 2 + 10 * (x[1] + 2) ** 2, [0, 0])
    >>> result.x.round(5), result.status
    (array([ 1., -2.]), 'converged')
    """
    if not isinstance(options, Mapping | None):
        raise TypeError(f"options must be a dictionary, not {options!r:.60}")
    own |= {"jac": jac, "hess": hess, "args": args, "bounds": bounds, "constraints": constraints}
    own |= {"tol": tol, "max_iter": max_iter, "callback": callback}
    own |= {name: value for name, value in (options or {}).items() if value is not None}
    return run_as_scipy(_solver(method, own), fun, x0, own)


def _solver(method: Any, options: dict[str, Any]) -> Callable[..., Result]:
    """Return the method that is named, or else one that fits the problem."""
    if method is None:
        given = {name for name, value in options.items() if is_given(value)}
        if given & {"constraints", *CONSTRAINTS}:
            return multipliers.augmented_lagrangian
        if "prox" in given:
            return proximal.proximal_gradient
        if "project" in given:
            return projected.projected_gradient
        return quasi_newton.lbfgs if "bounds" in given else quasi_newton.bfgs
    if callable(method):
        raise TypeError('method, in third place, must be a name such as "bfgs". Write jac= for ∇f.')
    if not isinstance(method, str):
        raise TypeError(f"method, in third place, must be a name. Write args={method!r:.60}.")
    if (key := method.lower()) in ELSEWHERE:
        advice = f"Leave method out, or use {ELSEWHERE[key]}."
        raise ValueError(f"unknown method {method!r}: it is SciPy's, and not in the book. {advice}")
    return choose("method", "l-bfgs" if key == "l-bfgs-b" else method, METHODS)
