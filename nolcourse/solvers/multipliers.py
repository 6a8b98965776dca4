"""Minimising f subject to eq(x) = 0 and ineq(x) ≤ 0 (sections 7.2 and 7.4).

Below, c lists the values of `eq` and then those of `ineq`, and λ their multipliers, so that
∇f + Σ λᵢ∇cᵢ = 0 at a solution. `eq_jac` and `ineq_jac` return Jacobians, dense or sparse. Each
iteration is one minimisation without constraints. The result and its history have `multipliers`,
`violation` and `kkt_residual`, and a run succeeds once the last is at most tol. If `hess`, the
Hessian of f, is given, a saddle or a maximum is no success.
"""

import math
from collections.abc import Iterator
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core import Function, Gradient, Hessian, Objective, Options, Point, Result
from nolcourse.core.checks import between, positive
from nolcourse.solvers.calling import scipy_method
from nolcourse.solvers.machinery.constraints import Lagrangian


@scipy_method
def penalty(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    eq: Function | None = None,
    eq_jac: Function | None = None,
    ineq: Function | None = None,
    ineq_jac: Function | None = None,
    weight: float = 1.0,
    grow: float = 10.0,
    **options: Unpack[Options],
) -> Result:
    """Minimise f + ½ρ(‖eq‖² + ‖max{ineq, 0}‖²) for ρ = weight, weight · grow, … (section 7.2).

    ρ times the violation estimates λ. `history.step` holds the weights.

    >>> penalty(lambda x: x @ x, [0], eq=lambda x: x - 1, weight=2).history.x[1:4, 0].round(4)
    array([0.5   , 0.9091, 0.9901])
    """
    L = Lagrangian(Objective(fun, jac, hess), x0, eq, eq_jac, ineq, ineq_jac, options)
    weight, grow = positive("weight", weight), between("grow", grow, 1, math.inf)

    def iterates(point: Point) -> Iterator[Point]:
        lam, rho = L.first_multipliers(point), weight
        while True:
            yield L.note(point, lam)
            L.give_up(point, rho)
            x, rho = L.penalised(point.x, np.zeros(lam.size), rho)
            point, lam, rho = L.f.at(x, rho), L.clip(rho * L.c(x)), grow * rho

    return L.solve(iterates, "Raise max_iter or grow.")


@scipy_method
def uzawa(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    eq: Function | None = None,
    eq_jac: Function | None = None,
    ineq: Function | None = None,
    ineq_jac: Function | None = None,
    step: float = 1.0,
    multipliers: ArrayLike | None = None,
    argmin: Function | None = None,
    **options: Unpack[Options],
) -> Result:
    """Set x ← argmin f + λᵀc, then λ ← λ + ηc(x), keeping λ ≥ 0 for inequalities (section 7.4).

    λ starts at `multipliers`, or 0. If f is α-strongly convex and c is convex and M-Lipschitz, any
    `step` η < 2α/M² will do. Where x has a formula, pass it as `argmin(λ)`; otherwise BFGS finds x.

    >>> uzawa(lambda x: x @ x, [0], ineq=lambda x: 1 - x).history.multipliers[:4, 0].round(5)
    array([0.  , 1.  , 1.5 , 1.75])
    """
    L = Lagrangian(Objective(fun, jac, hess), x0, eq, eq_jac, ineq, ineq_jac, options)
    eta = positive("step", step)

    def iterates(point: Point) -> Iterator[Point]:
        lam = L.first_multipliers(point, multipliers)
        while True:
            yield L.note(point, lam)
            x = L.dual_point(point, lam, argmin)
            point, lam = L.f.at(x, eta), L.clip(lam + eta * L.c(x))

    advice = "Lower step if x oscillates, and raise it if x creeps. Check that c can be met."
    return L.solve(iterates, advice)


@scipy_method
def augmented_lagrangian(
    fun: Function,
    x0: ArrayLike,
    jac: Gradient = None,
    hess: Hessian = None,
    *,
    eq: Function | None = None,
    eq_jac: Function | None = None,
    ineq: Function | None = None,
    ineq_jac: Function | None = None,
    weight: float = 10.0,
    grow: float = 10.0,
    multipliers: ArrayLike | None = None,
    **options: Unpack[Options],
) -> Result:
    """Set x ← argmin f + λᵀc + ½ρ‖c‖², then λ ← λ + ρc(x) as Uzawa does (section 7.4).

    An inequality enters as max{c, −λ/ρ}. The weight ρ, kept in `history.step`, starts at `weight`
    and is multiplied by `grow` whenever the KKT residual fails to fall to a quarter. Unless ρ is
    fixed by grow=1, a constraint whose units make it far too steep gets only a share of it.

    >>> result = augmented_lagrangian(np.sum, [1, 0], eq=lambda x: x @ x - 2)
    >>> result.x.round(5), result.multipliers.round(5)
    (array([-1., -1.]), array([0.5]))
    """
    L = Lagrangian(Objective(fun, jac, hess), x0, eq, eq_jac, ineq, ineq_jac, options)
    weight, grow = positive("weight", weight), between("grow", grow, 1, math.inf, closed=True)

    def iterates(point: Point) -> Iterator[Point]:
        lam, rho, before = L.first_multipliers(point, multipliers), weight, math.inf
        while True:
            yield L.note(point, lam)
            if point.notes["kkt_residual"] > before / 4:
                rho *= grow
            L.give_up(point, rho)
            before = point.notes["kkt_residual"] if point.step > 0 else math.inf
            share = L.shares(point) if grow > 1 else 1.0
            x, rho = L.penalised(point.x, lam, rho, share)
            point, lam = L.f.at(x, rho), L.clip(lam + rho * share * L.c(x))

    return L.solve(iterates, "Raise max_iter, weight or grow.")
