"""The slips of a newcomer: none may pass for a success, and each error names its remedy."""

import math

import numpy as np
import pytest
from scipy import optimize

from nolcourse import least_squares, minimize, solvers


def bowl(x):
    return (x[0] - 1) ** 2 + 2 * (x[1] + 2) ** 2


def bowl_jac(x):
    return np.array([2 * (x[0] - 1), 4 * (x[1] + 2)])


@pytest.mark.parametrize(
    "method", ["gradient-descent", "momentum", "nesterov", "adagrad", "adam", "projected-gradient"]
)
def test_the_zero_of_a_wrong_gradient_is_no_success(method):
    wrong = minimize(bowl, [0, 0], method, lambda x: bowl_jac(x) + 1, step=0.1)
    assert wrong.x == pytest.approx([0.5, -2.25], abs=1e-5)
    assert wrong.status == "stalled" and "check_derivative" in wrong.message
    right = minimize(bowl, [0, 0], method, bowl_jac, step=0.1)
    assert right.success and right.nfev == right.history.nfev[-1] + 40 * method.startswith("proj")


def test_a_wrong_jacobian_gives_no_fit():
    A, b = np.array([[1.0, 0], [1, 1], [1, 2]]), [1, 2, 6]
    wrong = A + np.array([[0, 0], [0, 0.5], [0, 0]])
    result = least_squares(lambda x: A @ x - b, [0, 0], lambda x: wrong, "gauss-newton", step=0.5)
    assert result.status == "stalled" and "check_derivative" in result.message


def test_noise_in_f_is_not_blamed_on_the_gradient():
    rng = np.random.default_rng(0)
    assert minimize(lambda x: bowl(x) + 1e-6 * rng.normal(), [0, 0], "momentum", bowl_jac).success


@pytest.mark.parametrize(
    "run",
    [
        lambda: minimize(bowl, [0, 0], "penalty", ineq=lambda x: x[0] >= 2),
        lambda: minimize(bowl, [0, 0], "uzawa", ineq=lambda x: x >= 2),
        lambda: minimize(bowl, [0, 0], "augmented-lagrangian", eq=lambda x: [x[0], x[1] == 2]),
        lambda: minimize(lambda x: x[0] > 1, [0]),
        lambda: solvers.find_feasible(lambda x: x >= 1, [0, 0]),
        lambda: solvers.newton_root(lambda x: x * x == 2, 1),
        lambda: least_squares(lambda x: x == 1, [0, 0]),
    ],
)
def test_a_comparison_is_not_taken_for_a_number(run):
    with pytest.raises(TypeError, match=r"not True or False\. (Write a - b|Return the quantity)"):
        run()


@pytest.mark.parametrize("method", ["momentum", "nesterov", "adagrad", "rmsprop", "adam"])
@pytest.mark.parametrize("step", ["backtracking", solvers.backtracking, solvers.Adaptive()])
def test_an_update_rule_says_which_steps_it_takes(method, step):
    with pytest.raises(TypeError, match=r"a number or a function of k.*no line search"):
        minimize(bowl, [0, 0], method, step=step)


@pytest.mark.parametrize("method", ["bfgs", "subgradient", "projected-gradient"])
@pytest.mark.parametrize("step", [solvers.golden_section, solvers.Adaptive, [0.1, 0.1]])
def test_what_is_no_step_rule_is_refused(method, step):
    with pytest.raises(TypeError, match=r"step must be a number.* a function of k"):
        minimize(bowl, [0, 0], method, step=step)


OTHERS = "linear_cg find_feasible gauss_newton levenberg_marquardt newton_root secant newton_system"


@pytest.mark.parametrize("name", [*OTHERS.split(), "least_squares"])
def test_scipy_is_refused_what_is_no_method_of_minimize(name):
    with pytest.raises(TypeError, match="takes only the functions in METHODS"):
        optimize.minimize(bowl, [0, 0], method=getattr(solvers, name))


@pytest.mark.parametrize(
    "method", [*solvers.METHODS.values(), *(getattr(solvers, name) for name in OTHERS.split())]
)
def test_a_method_called_directly_checks_its_options(method):
    with pytest.raises(TypeError, match=f"{method.__name__} has no option 'maxiter'.*Write max_"):
        method(bowl, [0, 0], maxiter=5)


@pytest.mark.parametrize(
    ("fun", "x0", "options", "words"),
    [
        (bowl, [0, 0], {"constraints": bowl}, "Pass a function as eq"),
        (bowl, [0, 0], {"options": {"ftol": 1e-9}}, "set tol"),
        (bowl, [0, 0], {"method": (1, 2)}, r"Write args=\(1, 2\)"),
        (lambda x: (bowl(x), bowl_jac(x)), [0, 0], {}, "jac=True"),
        (lambda x, y: math.hypot(x, y), [0, 0], {}, r"one array x, of shape \(2,\)"),
        (bowl, 0, {}, r"one array x, of shape \(1,\)"),
    ],
)
def test_an_error_names_the_remedy(fun, x0, options, words):
    with pytest.raises((TypeError, IndexError), match=words):
        minimize(fun, x0, **options)


def test_a_result_lists_what_it_has():
    with pytest.raises(AttributeError, match=r"no 'cost'.*fun.*residual_jac"):
        _ = least_squares(lambda x: x - 1, [0]).cost


def test_single_steps_take_whole_numbers():
    assert solvers.exact_step([[2, 0], [0, 2]], [-2, 2], [2, -2]) == 0.5
    s, y = np.array([1, 0]), np.array([2, 1])
    assert solvers.two_loop(y, [(s, y)]) == pytest.approx(s)
