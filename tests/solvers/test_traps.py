"""Every method of `minimize` meets every input that has tripped a well-known library."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import rosen, rosen_der

from nolcourse import minimize
from nolcourse.solvers import METHODS
from nolcourse.solvers.calling import option_names

SETTINGS = {  # what each method needs in order to converge soon on a plain bowl
    "momentum": {"step": 0.1, "momentum": 0.5},
    "nesterov": {"step": 0.1, "momentum": 0.5},
    "rmsprop": {"step": 0.1, "eps": 1.0},
    "adam": {"step": 0.1},
    "subgradient": {"step": lambda k: 0.9**k},
    "mirror-descent": {"mirror": "euclidean"},
    "annealing": {"moves": 50},
}
FIXED_STEP = {"momentum", "nesterov", "adagrad", "rmsprop", "adam"}
MULTIPLIERS = {"penalty", "uzawa", "augmented-lagrangian"}
SEARCHING = sorted(set(METHODS) - FIXED_STEP - MULTIPLIERS)
SLOW_IN_A_VALLEY = FIXED_STEP | {
    "gradient-descent",
    "subgradient",
    "mirror-descent",
    "projected-gradient",
    "proximal-gradient",
}
CENTRE = np.array([1.0, -0.5])

every_method = pytest.mark.parametrize("method", METHODS)
pytestmark = pytest.mark.filterwarnings("error")


def run(method, fun, x0, jac=None, **options):
    if "jac" in option_names(METHODS[method]):
        options["jac"] = jac
    return minimize(fun, x0, method, **{"max_iter": 600} | SETTINGS.get(method, {}) | options)


def bowl(x):
    return (x - CENTRE) @ (x - CENTRE)


def slope(x):
    return 2 * (x - CENTRE)


@every_method
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_an_objective_that_is_never_finite(method, value):
    result = run(method, lambda x: value, [1, 2], lambda x: np.zeros(2))
    assert (result.success, result.status) == (False, "not_finite")
    assert str(value) in result.message.lower()


@every_method
def test_an_objective_that_is_finite_only_at_the_start(method):
    result = run(
        method, lambda x: 1.0 if x[0] == 2 else np.nan, [2], lambda x: np.ones(1), max_iter=120
    )
    assert (result.x[0], result.fun) == (2, 1)
    assert not result.success or "jac" not in option_names(METHODS[method])


@pytest.mark.parametrize("method", [m for m in METHODS if "jac" in option_names(METHODS[m])])
def test_a_gradient_that_is_nan(method):
    result = run(method, bowl, [0, 0], lambda x: np.full(2, np.nan))
    assert result.status == "not_finite"


@every_method
def test_rosenbrock_from_integers(method):
    result, from_floats = (
        run(method, rosen, x0, rosen_der, max_iter=300) for x0 in ([5, 5], [5.0, 5.0])
    )
    assert np.array_equal(result.history.x, from_floats.history.x)
    assert result.success or method in SLOW_IN_A_VALLEY
    if result.success:
        assert_allclose(result.x, [1, 1], atol=1e-4)


@every_method
@pytest.mark.parametrize("returned", [np.float32, float])
@pytest.mark.parametrize("offset", [0, 1000])
def test_a_square_computed_in_float32(method, returned, offset):
    result = run(
        method, lambda x: returned(np.float32(x[0]) ** 2 + np.float32(offset)), [1], max_iter=150
    )
    assert not result.success or abs(result.x[0]) < (0.01 if offset else 1e-5)


@every_method
def test_a_gradient_returned_in_one_reused_buffer(method):
    buffer = np.empty(2)
    result = run(method, bowl, [3, 2], lambda x: np.multiply(2, x - CENTRE, out=buffer))
    clean = run(method, bowl, [3, 2], slope)
    buffer[:] = np.nan
    assert result.success
    assert np.array_equal(result.history.jac, clean.history.jac)
    assert np.array_equal(result.jac, clean.jac)


@every_method
@pytest.mark.parametrize("with_jac", [True, False])
def test_functions_that_overwrite_their_argument(method, with_jac):
    def spoiling(function):
        def spoil(x):
            value = function(x)
            x[:] = 77
            return value

        return spoil

    jac = spoiling(slope) if with_jac else None
    result = run(method, spoiling(bowl), [3, 2], jac, callback=spoiling(len))
    assert result.success
    assert_allclose(result.x, CENTRE, atol=1e-5)


@every_method
@pytest.mark.parametrize("jac", [slope, None])
def test_the_start_is_the_minimiser(method, jac):
    result = run(method, lambda x: bowl(x) + 3, CENTRE, jac)
    assert result.success
    assert np.array_equal(result.x, CENTRE)
    assert result.nit == 0 or method == "annealing"  # whose task is to look beyond a minimiser


@every_method
@pytest.mark.parametrize("jac", [np.ones_like, None])
def test_a_line_is_unbounded_below(method, jac):
    result = run(method, lambda x: x[0] - 0.5, [1], jac, max_iter=100)
    assert not result.success
    assert "unbounded" in result.message


@pytest.mark.parametrize("method", SEARCHING)
@pytest.mark.parametrize("log", [math.log, np.log])
def test_a_trial_outside_the_domain_shortens_the_step(method, log):
    result = run(method, lambda x: 20 * x[0] - log(x[0]), [0.9], lambda x: 20 - 1 / x)
    assert result.x == pytest.approx(0.05, abs=1e-5)


@pytest.mark.parametrize("method", SEARCHING)
@pytest.mark.parametrize("jac", [rosen_der, lambda x: -rosen_der(x)])
def test_a_failed_search_returns_the_best_point_seen(method, jac):
    seen = []
    result = run(method, lambda x: seen.append(rosen(x)) or seen[-1], [-1.2, 1], jac, max_iter=4)
    assert not result.success
    assert result.fun == rosen(result.x)
    if method not in ("nelder-mead", "annealing"):  # whose test of the start probes around it
        assert result.fun == pytest.approx(min(seen), rel=1e-12)
    assert result.fun <= result.history.fun.min()


@pytest.mark.parametrize("method", ["gradient-descent", "newton", "cg", "dfp", "bfgs", "l-bfgs"])
def test_a_wrong_gradient_is_suspected_at_once(method):
    result = run(method, bowl, [3, 2], lambda x: -slope(x))
    assert (result.status, result.nit) == ("stalled", 0)
    assert "jac" in result.message


@pytest.mark.parametrize("method", [m for m in METHODS if "hess" in option_names(METHODS[m])])
def test_a_saddle_is_no_success(method):
    signs = np.array([2, -2])
    result = run(
        method, lambda x: signs @ x**2 / 2, [1, 0], signs.__mul__, hess=lambda x: np.diag(signs)
    )
    assert (result.success, result.status) == (False, "saddle")


@every_method
@pytest.mark.parametrize("x0", [[3.0, 2.0], CENTRE])
def test_no_array_is_shared(method, x0):
    x0, given = np.array(x0), []
    x0.flags.writeable = False
    result = run(
        method, lambda x: given.append(x) or bowl(x), x0, slope, max_iter=3, callback=given.append
    )
    ours = [result.x, result.jac, result.history.x, result.history.jac]
    ours += [*result.notes.values(), *result.history.notes.values()]
    for i, array in enumerate(ours):
        assert not any(np.shares_memory(array, other) for other in [x0, *given, *ours[:i]])


@every_method
@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"x0": [[1, 2]]}, "x0"),
        ({"x0": []}, "x0"),
        ({"x0": [1, np.nan]}, "x0"),
        ({"x0": [1j, 0]}, "x0"),
        ({"fun": slope}, "fun"),
        ({"step": -0.1}, "step"),
        ({"tol": -1}, "tol"),
        ({"max_iter": 2.5}, "max_iter"),
        ({"learning_rate": 0.1}, "learning_rate"),
    ],
)
def test_bad_input_is_refused_by_name(method, options, name):
    with pytest.raises((TypeError, ValueError), match=name):
        run(method, **{"fun": bowl, "x0": [3, 2]} | options)
