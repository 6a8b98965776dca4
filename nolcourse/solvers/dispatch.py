"""`minimize`: every method behind one call."""

from collections.abc import Callable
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
from nolcourse.solvers.calling import check_options, with_args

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


def minimize(
    fun: Function,
    x0: ArrayLike,
    method: str = "bfgs",
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    args: tuple[Any, ...] = (),
    tol: float | None = None,
    max_iter: int | None = None,
    callback: Function | None = None,
    **options: Any,
) -> Result:
    """Minimise `fun(x, *args)` from `x0` by the named method, a key of `METHODS`.

    `jac` and `hess` return the gradient and the Hessian; one that is needed but missing comes
    from finite differences. A smooth method succeeds once ‖∇f‖ ≤ `tol` (10⁻⁶ unless given), and
    makes at most `max_iter` iterations. `callback(x)` is called after each. Other options, such
    as `step`, go to the method's own function, which describes them.

    >>> result = minimize(lambda x: (x[0] - 1) ** 2 + 10 * (x[1] + 2) ** 2, [0, 0])
    >>> result.x.round(5), result.status
    (array([ 1., -2.]), 'converged')
    """
    solver = choose("method", method, METHODS)
    shared = {"jac": with_args(jac, args), "hess": with_args(hess, args)}
    shared |= {"tol": tol, "max_iter": max_iter, "callback": callback}
    options |= {name: value for name, value in shared.items() if value is not None}
    check_options(solver, options)
    return solver(with_args(fun, args), x0, **options)
