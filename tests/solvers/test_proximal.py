import numpy as np
import pytest
from numpy.testing import assert_allclose

from nolcourse import minimize
from nolcourse.problems import Lasso
from nolcourse.solvers import projected_gradient, prox_l1, prox_l2, prox_square, proximal_gradient

pytestmark = pytest.mark.filterwarnings("error")
either_form = pytest.mark.parametrize("accelerated", [False, True])


def lasso(seed=0, x_scale=1, f_scale=1):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(30, 8)) + rng.normal(size=(30, 1))
    y = X[:, :3] @ [2, -1, 1] + rng.normal(size=30)
    return Lasso(X * f_scale**0.5 / x_scale, y * f_scale**0.5, 0.2 * f_scale / x_scale)


def run(p, **options):
    options = {"jac": p.smooth_jac, "prox": p.prox, "penalty": p.penalty} | options
    return minimize(p.smooth, p.x0, "proximal-gradient", **options)


@pytest.mark.parametrize(
    ("prox", "h"),
    [
        (prox_l1, lambda u: abs(u).sum()),
        (prox_l2, np.linalg.norm),
        (prox_square, lambda u: u @ u / 2),
    ],
)
@pytest.mark.parametrize("t", [0, 0.3, 5])
def test_no_point_nearby_beats_a_proximal_map(prox, h, t):
    rng = np.random.default_rng(0)
    for v in rng.normal(size=(5, 3)):
        trials = prox(v, t) + np.vstack([np.zeros(3), 1e-4 * rng.normal(size=(50, 3))])
        assert np.argmin([t * h(u) + (u - v) @ (u - v) / 2 for u in trials]) == 0


def test_the_first_accelerated_iterates():
    # A step takes y to y/2 − 1/2, and the momenta are 0, 0, 1/4 and 2/5.
    options = {"prox": prox_l1, "step": 0.5, "accelerated": True, "max_iter": 4}
    result = proximal_gradient(lambda x: x @ x / 2, [63], lambda x: x, **options)
    assert_allclose(result.history.x[:, 0], [63, 31, 15, 5, 0])


@either_form
@pytest.mark.parametrize("seed", range(3))
def test_the_rates_of_section_9_2(seed, accelerated):
    p, k = lasso(seed), np.arange(1, 61)
    values = run(p, step=1 / p.L, accelerated=accelerated, tol=0, max_iter=60).history.fun
    rate = 2 / (k + 1) ** 2 if accelerated else 1 / (2 * k)
    assert np.all(values[1:] - p.minimum <= p.L * (p.minimiser @ p.minimiser) * rate)


@either_form
@pytest.mark.parametrize("left_out", [{}, {"jac": None}, {"penalty": None}])
def test_backtracking_finds_the_exact_zeros(accelerated, left_out):
    p = lasso()
    result = run(p, accelerated=accelerated, **left_out)
    assert result.success
    assert_allclose(result.x, p.minimiser, atol=1e-5)
    assert list(result.x == 0) == list(p.minimiser == 0) != [False] * 8
    assert result.fun == (p.smooth if "penalty" in left_out else p.fun)(result.x)


@either_form
def test_a_tolerance_below_the_rounding_of_values(accelerated):
    assert run(lasso(), accelerated=accelerated, tol=1e-12).success


@either_form
@pytest.mark.parametrize("x_scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("f_scale", [1e-9, 1, 1e9])
def test_units_cause_no_false_success(accelerated, x_scale, f_scale):
    result = run(lasso(0, x_scale, f_scale), accelerated=accelerated, max_iter=400)
    if result.success or x_scale == f_scale == 1:
        assert_allclose(result.x / x_scale, lasso().minimiser, atol=1e-3)


def test_a_proximal_map_chooses_the_method():
    assert minimize(lambda x: (x[0] - 3) ** 2, [3], prox=prox_l1).x == pytest.approx(2.5)


def test_a_run_cut_short_without_the_penalty_returns_its_last_point():
    result = proximal_gradient(lambda x: 4 * (x[0] - 1) ** 2, [1], prox=prox_l1, max_iter=1, tol=0)
    assert result.x == result.history.x[-1] < 1


def test_a_projection_is_a_proximal_map():
    p, options = lasso(), {"step": 0.05, "tol": 0, "max_iter": 20}
    ours = run(p, prox=lambda v, t: v.clip(0, 1), penalty=None, **options)
    same = projected_gradient(
        p.smooth, p.x0, p.smooth_jac, project=lambda v: v.clip(0, 1), **options
    )
    assert_allclose(ours.history.x, same.history.x)


def test_momentum_may_carry_the_point_to_where_the_penalty_is_infinite():
    box = {"prox": lambda v, t: v.clip(0, 1), "penalty": lambda x: 0 if x.min() >= 0 else np.inf}
    result = run(lasso(), accelerated=True, **box)
    assert result.success
    assert_allclose(result.x, run(lasso(), **box).x, atol=1e-5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"prox": None}, "pass prox too"),
        ({"prox": lambda v: v}, r"lambda v, t: P\(v\)"),
        ({"prox": lambda v, t: v[:2]}, "value of prox"),
        ({"penalty": 0.1}, "penalty must be a function"),
        ({"step": "wolfe"}, "backtracking"),
    ],
)
def test_bad_input_is_refused_by_name(options, words):
    with pytest.raises((TypeError, ValueError), match=words):
        run(lasso(), **options)
