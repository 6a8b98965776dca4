import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from nolcourse import least_squares, problems
from nolcourse.analysis import distances, measured_order, measured_rate
from nolcourse.solvers import gauss_newton, levenberg_marquardt, linear_least_squares

pytestmark = pytest.mark.filterwarnings("error")
both = pytest.mark.parametrize("solve", [gauss_newton, levenberg_marquardt])
t = np.linspace(0, 1, 10)
i = np.arange(1, 11)


@pytest.mark.parametrize("method", ["svd", "qr", "normal"])
@pytest.mark.parametrize("ridge", [0, 0.3])
def test_linear_solution_meets_the_normal_equations(method, ridge):
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((9, 4)), rng.standard_normal(9)
    x = linear_least_squares(A, b, method=method, ridge=ridge)
    assert_allclose(A.T @ (A @ x - b) + ridge * x, 0, atol=1e-13)


def test_dependent_columns():
    assert_allclose(linear_least_squares([[1, 2], [2, 4]], [5, 10]), [1, 2])
    with pytest.raises(ValueError, match="dependent"):
        linear_least_squares([[1, 2], [2, 4]], [5, 10], method="qr")
    with pytest.raises(ValueError, match="3 rows"):
        linear_least_squares(np.eye(2), [1, 2, 3])


@pytest.mark.parametrize("method", ["svd", "qr"])
def test_times_in_unix_seconds(method):
    s = 1.7e9 + 60.0 * np.arange(50)
    x = linear_least_squares(np.c_[s, s**0], 3 + 0.01 * (s - s[0]), method=method)
    assert_allclose(x, [0.01, 3 - 1.7e7], rtol=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_the_units_of_a_column_do_not_lower_the_rank(seed):
    rng = np.random.default_rng(seed)
    A, b = rng.standard_normal((9, 3)), rng.standard_normal(9)
    x, units = np.linalg.lstsq(A, b)[0], rng.permutation([1e-9, 1, 1e9])
    assert_allclose(linear_least_squares(A * units, b) * units, x)
    twice = linear_least_squares((A * units)[:, [0, 1, 2, 2]], b)
    assert_allclose(twice * units[[0, 1, 2, 2]], x[[0, 1, 2, 2]] / [1, 1, 2, 2], rtol=1e-6)


def test_the_normal_equations_lose_twice_the_digits():
    A = np.vander(np.linspace(0, 1, 30), 9)
    qr, normal = (linear_least_squares(A, A.sum(axis=1), method=m) for m in ("qr", "normal"))
    assert abs(qr - 1).max() < 1e-9 < 1e-8 < abs(normal - 1).max()


@both
@pytest.mark.parametrize("given", [True, False])
@pytest.mark.parametrize("noise", [0, 0.2])
@pytest.mark.parametrize("name", ["exponential_fit", "logistic_fit", "sine_fit", "triangulation"])
def test_every_fit(solve, name, noise, given):
    p = getattr(problems, name)(noise)
    result = solve(p.residual, p.x0, p.residual_jac if given else None)
    assert result.success
    assert_allclose(result.x, p.minimiser, rtol=1e-5 if noise else 1e-12)
    assert result.fun == pytest.approx(p.minimum)
    assert_allclose(result.residual, p.residual(result.x))
    assert_allclose(result.residual_jac, p.residual_jac(result.x), atol=1e-5)
    assert (np.diff(result.history.fun) <= 1e-14).all()


def test_one_pure_step_of_exercise_3_7_1():
    s, y = np.arange(3), np.array([1, 0.5, 0.1])
    J, r = np.column_stack([np.exp(-s), -s * np.exp(-s)]), np.exp(-s) - y
    result = gauss_newton(lambda x: x[0] * np.exp(-x[1] * s) - y, [1, 1], step=1, max_iter=1)
    assert_allclose(result.x, 1 - np.linalg.solve(J.T @ J, J.T @ r))


def test_gauss_newton_is_quadratic_without_residual_and_linear_with():
    p = problems.triangulation()
    run = gauss_newton(p.residual, p.x0, p.residual_jac, step=1)
    assert measured_order(distances(run.history.x, p.minimiser)) == pytest.approx(2, abs=0.2)
    p = problems.exponential_fit(noise=0.6)
    run = gauss_newton(p.residual, p.x0, p.residual_jac, step=1, tol=1e-12)
    J = p.residual_jac(p.minimiser)
    rate = abs(1 - np.linalg.eigvals(np.linalg.solve(J.T @ J, p.hess(p.minimiser)))).max()
    assert measured_rate(distances(run.history.x, p.minimiser)) == pytest.approx(rate, rel=0.02)


def test_the_first_damped_step_solves_its_equation():
    p = problems.exponential_fit()
    J, r = p.residual_jac(p.x0), p.residual(p.x0)
    d = np.linalg.solve(J.T @ J + 7 * np.diag((J.T @ J).diagonal()), -J.T @ r)
    run = levenberg_marquardt(p.residual, p.x0, p.residual_jac, damping=7, max_iter=1)
    assert_allclose(run.x, p.x0 + d)


@both
@pytest.mark.parametrize("size", [1e-12, 1e12])
def test_units_do_not_matter(solve, size):
    p, units = problems.logistic_fit(), np.array([1e-9, 1, 1e9])
    result = solve(lambda z: size * p.residual(z / units), p.x0 * units)
    assert result.success
    assert_allclose(result.x / units, p.minimiser, rtol=1e-6)


def decay(x):
    return x[0] * np.exp(-x[1] * t) + x[2] - (2 * np.exp(-3 * t) + 0.5 + 0.01 * np.cos(9 * i))


def rescaled_problems(rng):
    for name in ["exponential_fit", "logistic_fit", "sine_fit", "triangulation"]:
        p = getattr(problems, name)(rng.choice([0, 0.2]))
        yield p.residual, p.x0, p.minimiser
    best = optimize.least_squares(decay, [2, 3, 0.5], xtol=1e-15, ftol=1e-15, gtol=1e-15).x
    yield decay, [1, 1, 0], best
    yield lambda x: x[0] * np.exp(x[1] * t) - 2 * np.exp(t / 2), [1, 0], [2, 0.5]
    yield lambda x: x[0] + x[1] * t - t**2, [0, 0], np.polyfit(t, t**2, 1)[::-1]
    yield lambda x: np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]]), [0, 0], [1, 1]


@both
@pytest.mark.parametrize("seed", range(8))
def test_no_choice_of_units_gives_a_false_success(solve, seed):
    rng, solved = np.random.default_rng(seed), 0
    for residual, x0, answer in rescaled_problems(rng):
        size, *units = 10.0 ** rng.choice([-9, 0, 9], 1 + len(x0))
        result = solve(
            lambda z, r=residual, s=size, u=units: s * r(z / u),
            np.multiply(x0, units),
            max_iter=200,
        )
        if result.success:
            solved += 1
            assert_allclose(result.x / units, answer, rtol=1e-5)
    assert solved >= 5


@both
@pytest.mark.parametrize("tol", [1e-2, 1e-4])
def test_a_given_tol_ends_the_run_at_the_first_point_that_meets_it(solve, tol):
    result = solve(decay, [1, 1, 0], tol=tol)
    assert result.success
    assert result.history.optimality[-1] <= tol < result.history.optimality[:-1].min()


def test_most_jacobians_cost_one_call_for_each_parameter():
    result = least_squares(decay, [1, 1, 0])
    assert result.success
    assert result.nfev < 4 * result.nit + 30


def test_a_narrow_peak_far_from_the_origin():
    s = 1e6 + np.linspace(-1, 1, 41)

    def peak(x):
        return x[0] * np.exp(-(((s - x[1]) / x[2]) ** 2))

    y = peak([2, 1e6 + 0.1, 0.3]) + 0.01 * np.cos(np.arange(41) ** 2)
    far = least_squares(lambda x: peak(x) - y, [1, 1e6, 0.5])
    near = least_squares(lambda x: peak(np.add(x, [0, 1e6, 0])) - y, [1, 0, 0.5])
    assert far.success
    assert_allclose(far.x - [0, 1e6, 0], near.x, atol=1e-4)


def test_noisy_residuals_are_fitted_as_far_as_the_noise_allows():
    result = least_squares(lambda x: decay(x).round(9), [1, 1, 0])
    assert_allclose(result.x, least_squares(decay, [1, 1, 0]).x, rtol=1e-3)


def powell(x):
    return [x[0] + 10 * x[1], x[2] - x[3], (x[1] - 2 * x[2]) ** 2, (x[0] - x[3]) ** 2]


HARD = {
    "singular at the zero": (powell, [3, -1, 0, 1], [0, 0, 0, 0]),
    "double zero": (np.square, [1], [0]),
    "singular with a residual": (lambda x: x**2 + 1, [1], [0]),
    "Jennrich-Sampson": (
        lambda x: 2 + 2 * i - np.exp(i * x[0]) - np.exp(i * x[1]),
        [0.3, 0.4],
        [0.2578252, 0.2578252],
    ),
    "badly scaled": (lambda x: [x[0] - 1e6, x[1] - 2e-6, x[0] * x[1] - 2], [1, 1], [1e6, 2e-6]),
    "far from the origin": (lambda x: x - 1e9 - 5, [1e9], [1e9 + 5]),
    "rounded by an offset": (lambda x: (1e6 + x[0] * t) - (1e6 + t / 3), [1], [1 / 3]),
    "a plateau beside the start": (
        lambda x: x[0] * (1 - np.exp(-x[1] * i)) - 200 * (1 - np.exp(-i / 2)),
        [1, 1],
        [200, 0.5],
    ),
}


@pytest.mark.parametrize("name", HARD)
def test_hard_problems(name):
    residual, x0, answer = HARD[name]
    result = least_squares(residual, x0)
    assert result.success
    assert_allclose(result.x, answer, rtol=1e-13, atol=1e-6)


@both
def test_a_plateau_is_no_success(solve):
    result = solve(lambda x: x[0] * (1 - np.exp(-x[1] * i)) - np.sqrt(i), [1, 900])
    assert result.status == "singular"


@both
def test_an_infimum_that_is_not_attained_is_no_success(solve):
    assert not solve(np.exp, [0], max_iter=500).success


def test_parameters_that_run_away_are_not_called_unbounded():
    assert gauss_newton(np.reciprocal, [1]).status == "diverged"


@both
def test_a_maximum_is_no_success(solve):
    assert solve(lambda x: [x[0], 1 - x[0] ** 2], [0]).status == "saddle"


@both
def test_redundant_parameters_still_give_a_best_fit(solve):
    result = solve(lambda x: x[0] * x[1] * t - np.sin(t), [1, 2])
    assert result.success
    assert result.x.prod() == pytest.approx(t @ np.sin(t) / (t @ t))


def test_least_squares_passes_args_and_agrees_with_scipy():
    def residual(x, y):
        return x[0] * np.exp(x[1] * t) - y

    ours = least_squares(residual, [0, 0], method="Gauss-Newton", args=(2 + t,))
    theirs = optimize.least_squares(residual, [0, 0], args=(2 + t,))
    assert_allclose(ours.x, theirs.x, rtol=1e-6)
    assert ours.fun == pytest.approx(theirs.cost)


@pytest.mark.parametrize(
    ("options", "error", "name"),
    [
        ({"method": "trf"}, ValueError, "trf"),
        ({"step": 1}, TypeError, "step"),
        ({"damping": -1}, ValueError, "damping"),
        ({"jac": "2-point"}, TypeError, "jac"),
        ({"residual": lambda x: np.ones((2, 2))}, ValueError, "residual"),
    ],
)
def test_bad_arguments_are_refused_by_name(options, error, name):
    with pytest.raises(error, match=name):
        least_squares(**{"residual": np.sin, "x0": [1]} | options)
