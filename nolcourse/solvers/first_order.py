"""Gradient descent and its relatives with memory (sections 3.4, 4.3.3 and 5.2)."""

from collections.abc import Callable, Iterator
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core import Objective, Options, Point, Result, descend
from nolcourse.core.checks import as_array, as_map, as_vector, positive, positive_definite
from nolcourse.core.types import Function, Gradient, Hessian, Schedule, Vector
from nolcourse.solvers import updates
from nolcourse.solvers.calling import scipy_method
from nolcourse.solvers.steps import Step, StepRule


@scipy_method
def gradient_descent(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    step: Step = "backtracking",
    preconditioner: ArrayLike | Function | None = None,
    **options: Unpack[Options],
) -> Result:
    """Minimise by x ← x − η P ∇f(x) (section 3.4).

    `step` is a number, a function of k, or a line search such as "exact" or "wolfe".
    The `preconditioner` P stands in for the inverse Hessian: a positive definite matrix, its
    diagonal, or a function g ↦ Pg. Without one, P = I.

    >>> gradient_descent(lambda x: x @ x, [1.0], lambda x: 2 * x, step=0.25, max_iter=3).history.fun
    array([1.      , 0.25    , 0.0625  , 0.015625])
    """
    f, move = Objective(fun, jac, hess), StepRule(step)
    P = as_preconditioner(preconditioner, x0)

    def iterates(point: Point) -> Iterator[Point]:
        while True:
            yield point
            point = move(point, -P(point.jac))

    return descend(f, x0, iterates, searching=move.searching, **options)


def as_preconditioner(given: Any, x0: ArrayLike) -> Callable[[Vector], Vector]:
    """Return g ↦ Pg, for P given as a matrix, a diagonal, a function or None."""
    if given is None:
        return lambda g: g
    if callable(given):
        return as_map("preconditioner", given)
    n = as_vector("x0", x0).size
    if np.ndim(given) == 2:
        return positive_definite("preconditioner", given, n).dot
    diagonal = as_array("preconditioner", given, (n,))
    positive("each entry of a diagonal preconditioner", diagonal.min())
    return lambda g: diagonal * g


def follow(rule: updates.Descent, f: Objective, x0: ArrayLike, options: Options) -> Result:
    """Run an update rule on the full gradient of `f`."""

    def iterates(point: Point) -> Iterator[Point]:
        while True:
            yield point
            ahead = rule.lookahead(point.x)
            g = point.jac if ahead is point.x else f.gradient(ahead)
            x, eta = point.x.copy(), rule.eta
            rule.update(x, g)
            point = f.at(x, eta)

    return descend(f, x0, iterates, **options)


@scipy_method
def momentum(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    step: Schedule = 0.01,
    momentum: Schedule | None = None,
    beta: float | None = None,
    **options: Unpack[Options],
) -> Result:
    """Minimise by the heavy ball: δ ← mδ − η∇f(x), then x ← x + δ (section 4.3.3).

    The `momentum` m is 0.9 unless given. Give `beta` instead for the second form:
    δ ← β∇f(x) + (1 − β)δ, then x ← x − ηδ.

    >>> momentum(lambda x: x @ x, [1.0], lambda x: 2 * x, step=0.1, max_iter=2).x.round(4)
    array([0.46])
    """
    if beta is None:
        rule: updates.Descent = updates.Momentum(step, 0.9 if momentum is None else momentum)
    elif momentum is None:
        rule = updates.AveragedMomentum(step, beta)
    else:
        raise ValueError("momentum and beta belong to two forms of the method: give only one")
    return follow(rule, Objective(fun, jac, hess), x0, options)


@scipy_method
def nesterov(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    step: Schedule = 0.01,
    momentum: Schedule = 0.9,
    **options: Unpack[Options],
) -> Result:
    """Minimise by δ ← mδ − η∇f(x + mδ), then x ← x + δ (section 4.3.3).

    For the rate 1/k² on convex functions, pass `momentum=lambda k: 1 - 3 / (k + 5)`.
    The stopping test takes a second gradient in each iteration, at x itself.

    >>> nesterov(lambda x: x @ x, [1.0], lambda x: 2 * x, step=0.1, max_iter=2).x.round(4)
    array([0.496])
    """
    return follow(updates.Nesterov(step, momentum), Objective(fun, jac, hess), x0, options)


@scipy_method
def adagrad(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    step: Schedule = 0.5,
    eps: float = 1e-8,
    **options: Unpack[Options],
) -> Result:
    """Minimise by c ← c + g², then x ← x − ηg / √(ε + c), where g = ∇f(x) (section 4.3.3).

    >>> adagrad(lambda x: x @ x, [1.0], lambda x: 2 * x, step=0.1, max_iter=2).x.round(4)
    array([0.8331])
    """
    return follow(updates.Adagrad(step, eps), Objective(fun, jac, hess), x0, options)


@scipy_method
def rmsprop(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    step: Schedule = 0.01,
    decay: float = 0.9,
    eps: float = 1e-8,
    **options: Unpack[Options],
) -> Result:
    """Minimise as Adagrad does, but with c ← decay · c + (1 − decay) g² (section 4.3.3).

    With a constant step the iterates tend to hover, about η from the minimiser.

    >>> rmsprop(lambda x: x @ x, [1.0], lambda x: 2 * x, step=0.1, max_iter=2).x.round(4)
    array([0.4989])
    """
    return follow(updates.RMSProp(step, decay, eps), Objective(fun, jac, hess), x0, options)


@scipy_method
def adam(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    step: Schedule = 0.01,
    beta1: float = 0.9,
    beta2: float = 0.999,
    eps: float = 1e-8,
    **options: Unpack[Options],
) -> Result:
    """Minimise by x ← x − ηv / √(ε + c), with unbiased means v of g and c of g² (section 4.3.3).

    >>> adam(lambda x: x @ x, [1.0], lambda x: 2 * x, step=0.1, max_iter=2).x.round(4)
    array([0.8004])
    """
    return follow(updates.Adam(step, beta1, beta2, eps), Objective(fun, jac, hess), x0, options)
