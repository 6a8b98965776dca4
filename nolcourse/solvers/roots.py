"""Solving φ(x) = 0 in one variable, and F(x) = 0 in several (sections 6.1 and 6.2).

A run succeeds once |φ(x)| or ‖F(x)‖ is at most `tol`, which is 10⁻¹⁰ unless given, but not where
the function merely fades away, as e⁻ˣ does. That norm is `result.fun`, and φ(x) or F(x) itself is
`result.residual`. In one variable the functions are called with a number, `result.x` is a number,
and `history.x` has one number for each iterate.
"""

from collections.abc import Iterator
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core import Function, Options, Point, Result, Status, Stop
from nolcourse.core.checks import between
from nolcourse.solvers.calling import checked_options
from nolcourse.solvers.machinery.equations import (
    SAFER,
    Bracket,
    Scalar,
    find_root,
    one_number,
    solve_linear,
)
from nolcourse.solvers.machinery.residuals import ResidualNorm
from nolcourse.solvers.steps import Step, StepRule


@checked_options
def dichotomy(fun: Function, a: float, b: float, **options: Unpack[Options]) -> Result:
    """Find a root between `a` and `b` by halving the interval on which φ changes sign.

    Iterate k is the midpoint of the interval `history.bracket[k]`.

    >>> dichotomy(lambda x: x * x - 2, 0, 2).history.x[:4]
    array([1.   , 1.5  , 1.25 , 1.375])
    """
    phi = Scalar(fun)
    bracket = Bracket(phi, a, b)

    def iterates(x: float) -> Iterator[Point]:
        while True:
            yield phi.point(x).note(bracket=(bracket.a, bracket.b))
            bracket.cut(x)
            x = bracket.middle()

    return phi.solve(bracket.middle(), iterates, 2200, options)  # no float needs more halvings


@checked_options
def newton_root(
    fun: Function, x0: float, jac: Function | None = None, **options: Unpack[Options]
) -> Result:
    """Find a root by x ← x − φ(x)/φ′(x), where `jac` is φ′.

    >>> newton_root(lambda x: x * x - 2, 1, lambda x: 2 * x).history.x.round(6)
    array([1.      , 1.5     , 1.416667, 1.414216, 1.414214])
    """
    phi = Scalar(fun, jac)

    def iterates(x: float) -> Iterator[Point]:
        while True:
            yield phi.point(x)
            x = _zero_of_line(x, phi(x), phi.slope(x))

    return phi.solve(x0, iterates, 100, options)


@checked_options
def secant(fun: Function, x0: float, x1: float, **options: Unpack[Options]) -> Result:
    """Find a root as Newton does, with the slope through the last two iterates in place of φ′.

    `x0` and `x1` are iterates 0 and 1.

    >>> secant(lambda x: x * x - 2, 1, 2).history.x[:4].round(6)
    array([1.      , 2.      , 1.333333, 1.4     ])
    """
    phi, second = Scalar(fun), one_number("x1", x1)
    if second == one_number("x0", x0):
        raise ValueError("x0 and x1 must differ, to give a secant")

    def iterates(old: float) -> Iterator[Point]:
        yield phi.point(old)
        x, phi_old = second, phi(old)
        while True:
            yield phi.point(x)
            slope = (phi(x) - phi_old) / (x - old)
            old, phi_old, x = x, phi(x), _zero_of_line(x, phi(x), slope)

    return phi.solve(x0, iterates, 100, options)


@checked_options
def hybrid_root(
    fun: Function,
    a: float,
    b: float,
    jac: Function | None = None,
    *,
    share: float = 0.1,
    **options: Unpack[Options],
) -> Result:
    """Halve the interval down to `share` of its length, then take Newton's steps where they help.

    A Newton step is refused if it leaves the bracket or is more than half of the step before.
    `history.newton[k]` tells whether iterate k came from one.

    >>> hybrid_root(np.tanh, -20, 3).history.newton.astype(int)
    array([0, 0, 0, 0, 0, 0, 0, 1, 1])
    """
    phi, share = Scalar(fun, jac), 1 if share == 1 else between("share", share, 0, 1, closed=True)
    bracket = Bracket(phi, a, b)
    narrow = share * (bracket.b - bracket.a)

    def iterates(x: float) -> Iterator[Point]:
        newton, moved = False, np.inf
        while True:
            yield phi.point(x).note(bracket=(bracket.a, bracket.b), newton=newton)
            bracket.cut(x)
            new = x - phi(x) / phi.slope(x) if bracket.b - bracket.a <= narrow else np.nan
            newton = bracket.a < new < bracket.b and abs(new - x) <= moved / 2
            new = new if newton else bracket.middle()
            x, moved = new, abs(new - x)

    return phi.solve(bracket.middle(), iterates, 4400, options)


@checked_options
def newton_system(
    fun: Function,
    x0: ArrayLike,
    jac: Function | None = None,
    *,
    step: Step = 1.0,
    **options: Unpack[Options],
) -> Result:
    """Solve F(x) = 0 by x ← x + ηd with Jd = −F(x). `jac` may return J as a sparse matrix.

    For the damped method, give a `step` below 1, or "backtracking" to make ‖F‖ fall every time.

    >>> newton_system(lambda x: [x @ x - 25, x[0] - x[1] - 1], [5, 1]).x.round(9)
    array([4., 3.])
    """
    F, move = ResidualNorm(fun, jac), StepRule(step)

    def iterates(point: Point) -> Iterator[Point]:
        while True:
            yield point
            d = solve_linear(F.jacobian(point.x), -F.residual(point.x))
            point = move(point, d)

    return find_root(F, x0, iterates, 1000, options, move.searching)


def _zero_of_line(x: float, value: float, slope: float) -> float:
    """Return the zero of the line with this value and slope at `x`, or stop the run."""
    if not np.isfinite(slope):
        raise Stop(Status.NOT_FINITE, f"The slope is NaN or infinite at {x:g}. {SAFER}")
    if slope == 0:
        raise Stop(Status.SINGULAR, f"The slope is zero at {x:g}. {SAFER}")
    if x - value / slope == x:
        raise Stop(Status.STALLED, f"The step is lost in rounding at |φ| = {abs(value):.1e}.")
    return x - value / slope
