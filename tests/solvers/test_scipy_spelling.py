"""`minimize` takes SciPy's bounds, constraints, options and callbacks."""

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from nolcourse import minimize, solvers

BOUNDED = "L-BFGS-B nelder-mead annealing projected-gradient penalty uzawa augmented-lagrangian"


def bowl(x, a=2.0):
    return np.sum((x - a) ** 2)


def guarded(function, lower, upper):
    def within(x):
        assert ((lower <= x) & (x <= upper)).all(), f"called at {x}"
        return function(x)

    return within


@pytest.mark.parametrize("method", [None, *BOUNDED.split()])
@pytest.mark.parametrize("x0", [[0.5, 0.5, 3, 0], [0, 1, 3, 1e-7], [-5, 9, 0, 1]])
def test_bounds_are_never_overstepped(method, x0):
    lower, upper = np.array([0, 0, 3, 0]), np.array([1, np.inf, 3, 1e-7])
    fun = guarded(lambda x: bowl(x, [-1, 2, 0, 1]), lower, upper)
    result = minimize(fun, x0, method, bounds=np.c_[lower, upper])
    assert result.x == pytest.approx([0, 2, 3, 1e-7], abs=1e-4)
    assert result.success


def test_constraints_and_derivatives_are_called_within_the_bounds():
    parts = bowl, lambda x: 2 * (x - 2), lambda x: 2 * np.eye(2), lambda x: x.sum() - 1.5
    fun, jac, hess, ineq = (guarded(part, 0, np.array([0.5, 9])) for part in parts)
    result = minimize(fun, [0, 0], None, jac, hess, ineq=ineq, bounds=[(0, 0.5), (0, 9)])
    assert result.success
    assert result.x == pytest.approx([0.5, 1], abs=1e-5)


@pytest.mark.parametrize(
    "bounds",
    [[(None, 1), (0, None)], Bounds([-np.inf, 0], [1, 5]), zip([0, 0], [1, 5], strict=True)],
)
def test_each_form_of_bounds(bounds):
    assert minimize(bowl, [0, 0], bounds=bounds).x == pytest.approx([1, 2], abs=1e-6)


@pytest.mark.parametrize(
    "given",
    [
        {"constraints": {"type": "ineq", "fun": lambda x: 2 - x.sum()}},
        {"constraints": {"type": "eq", "fun": lambda x: 2 - x.sum(), "jac": lambda x: [-1, -1]}},
        {"constraints": [{"type": "ineq", "fun": lambda x, b: b - x.sum(), "args": (2,)}]},
        {"constraints": {"type": "ineq", "fun": lambda x, a: a - x.sum()}, "args": (2,)},
        {"constraints": LinearConstraint([[1, 1], [1, -1]], [-np.inf, 0], [2, 0])},
        {"constraints": NonlinearConstraint(lambda x: x @ x, 1, 2)},
        {"constraints": LinearConstraint([1, 0], ub=1), "ineq": lambda x: x[1] - 1},
        {"ineq": lambda x: x.sum() - 2},
        {"eq": lambda x, a: x.sum() - a, "args": (2,)},
        {"eq": lambda x: x.sum() - 2, "args": (2,)},
    ],
)
def test_each_form_of_constraint(given):
    result = minimize(bowl, [0.5, 0], **given)
    assert result.success
    assert result.x == pytest.approx([1, 1], abs=1e-5)


def test_options():
    assert minimize(optimize.rosen, [-1.2, 1], "BFGS", options={"maxiter": 3}).nit == 3
    assert minimize(bowl, [0, 0], options={"gtol": 10, "disp": False}).nit == 0


@pytest.mark.parametrize("method", ["bfgs", "nelder-mead", "augmented-lagrangian"])
def test_a_callback_may_ask_for_the_intermediate_result(method):
    seen = []
    run = minimize(
        bowl, [0, 0], method, callback=lambda intermediate_result: seen.append(intermediate_result)
    )
    assert [state.fun for state in seen] == list(run.history.fun[1:])
    assert seen[-1].x == pytest.approx(run.x)


def test_scipy_hands_on_its_bounds():
    result = optimize.minimize(bowl, [0, 0], method=solvers.lbfgs, bounds=[(0, 1), (0, 5)])
    assert result.x == pytest.approx([1, 2], abs=1e-6)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"method": "bfgs", "bounds": [(0, 1)] * 2}, "cannot keep to bounds"),
        ({"method": "l-bfgs", "constraints": LinearConstraint([1, 1], 0)}, "keep to constraints"),
        ({"method": "SLSQP"}, "use augmented-lagrangian"),
        ({"bounds": [(0, 1)] * 3}, "3 pairs, but x0 has 2"),
        ({"bounds": [(0, 1), (2, 1)]}, r"no room for x\[1\]"),
        ({"bounds": (0, 1)}, "a pair"),
        ({"constraints": {"fun": bowl}}, '"type" and "fun"'),
    ],
)
def test_what_cannot_be_kept_is_refused(given, words):
    with pytest.raises(ValueError, match=words):
        minimize(bowl, [0, 0], **given)
