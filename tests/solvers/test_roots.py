import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.integrate import solve_ivp

from nolcourse import problems
from nolcourse.analysis import distances, measured_exponent, measured_order, measured_rate
from nolcourse.solvers import dichotomy, hybrid_root, newton_root, newton_system, secant

pytestmark = pytest.mark.filterwarnings("error")
bracketing = pytest.mark.parametrize("solve", [dichotomy, hybrid_root])
SOLVERS = [dichotomy, hybrid_root, secant, lambda f, a, b, **kw: newton_root(f, a, **kw)]


@pytest.mark.parametrize("solve", SOLVERS)
def test_every_method_finds_the_island(solve):
    p, seen = problems.island(), []
    result = solve(p.jac, 6, 4, callback=seen.append)
    assert result.success
    assert isinstance(result.x, float)
    assert result.x == pytest.approx(5.19096016504, abs=1e-8)
    assert result.residual == p.jac(result.x)
    assert_allclose(result.history.residual, p.jac(result.history.x))
    assert_allclose(result.history.fun, abs(result.history.residual))
    assert seen == result.history.x[1:].tolist()


@pytest.mark.parametrize("solve", SOLVERS)
def test_a_root_at_the_start(solve):
    result = solve(lambda x: x - 1, 1, 2)
    assert (result.success, result.nit, result.x) == (True, 0, 1)


@pytest.mark.parametrize("solve", SOLVERS)
def test_a_tolerance_below_rounding_is_not_claimed(solve):
    result = solve(lambda x: 1e12 * (x * x - 2), 1, 2, tol=1e-10)
    assert not result.success
    assert result.x == pytest.approx(2**0.5, rel=1e-15)
    assert "tol" in result.message


def test_newton_on_the_island():
    p = problems.island()
    near, far = newton_root(p.jac, 6, p.hess), newton_root(p.jac, 0, p.hess)
    assert_allclose(near.history.x[1:], [5.25, 5.1918277245, 5.19096036115, 5.19096016504], 1e-11)
    assert_allclose(far.history.x[1:3], [36.2829175487, -9557.36964661], 1e-11)
    assert far.status == "diverged"


def test_measured_orders():
    def order(result):
        return measured_order(distances(result.history.x, 0), floor=1e-200)

    assert order(newton_root(np.expm1, 1, np.exp, tol=1e-15)) == pytest.approx(2, abs=0.02)
    assert order(secant(np.expm1, 1, 0.9, tol=1e-15)) == pytest.approx(1.618, abs=0.02)


def test_newton_is_linear_at_a_multiple_root():
    run = newton_root(lambda x: x**3, 1, lambda x: 3 * x**2)
    assert measured_rate(distances(run.history.x, 0)) == pytest.approx(2 / 3)


def test_dichotomy_halves_a_bracket_that_holds_the_root():
    run = dichotomy(np.tanh, -20, 3)
    a, b = run.history.bracket.T
    assert_allclose(b - a, 23 / 2.0 ** np.arange(run.nit + 1))
    assert ((a < 0) & (b > 0)).all()
    assert run.nfev == run.nit + 3


def test_the_hybrid_converges_where_newton_and_the_secant_do_not():
    p = problems.log_cosh()
    assert newton_root(p.jac, 1.8, p.hess).status == "diverged"
    assert secant(p.jac, 1, 1.9).success
    assert not secant(p.jac, 1, 2.4).success
    for share in 0, 0.1, 1:
        run = hybrid_root(p.jac, -20, 3, p.hess, share=share)
        assert run.success
        assert run.nit < 10 if share else not run.history.newton.any()


def test_the_hybrid_survives_a_wrong_or_zero_derivative():
    for slope in 0, -1, 1e6, math.nan:
        assert hybrid_root(np.tanh, -20, 3, lambda x, slope=slope: slope).success


@bracketing
@pytest.mark.parametrize("fun", [np.tan, lambda x: np.sign(x * x - 2)])
def test_a_pole_or_a_jump_is_no_root(solve, fun):
    result = solve(fun, 1, 2)
    assert result.status == "stalled"
    assert "jump or a pole" in result.message


@bracketing
def test_a_bracket_needs_a_change_of_sign(solve):
    for fun in np.exp, lambda x: math.nan, lambda x: 1e-200:
        with pytest.raises(ValueError, match="opposite signs"):
            solve(fun, 0, 1)
    assert solve(np.log, 0, 3).x == pytest.approx(1)


def test_newton_says_why_it_fails():
    assert newton_root(lambda x: x * x - 1, 0, lambda x: 2 * x).status == "singular"
    assert newton_root(lambda x: x**3 - 2 * x + 2, 0, lambda x: 3 * x * x - 2).status == "max_iter"
    assert newton_root(math.log, 3).status == "not_finite"
    assert newton_root(lambda x: math.nan, 3).status == "not_finite"
    assert newton_system(lambda x: [x[0] + x[1], x[0] + x[1] - 1], [0, 0]).status == "singular"
    assert not newton_system(lambda x: x**2 + 1, [2], step="backtracking").success


def test_bad_arguments_are_refused_by_name():
    with pytest.raises(ValueError, match="newton_system"):
        newton_root(np.sin, [1, 2])
    with pytest.raises(ValueError, match="must differ"):
        secant(np.sin, 1, 1)
    with pytest.raises(ValueError, match="share"):
        hybrid_root(np.sin, -1, 2, share=2)
    with pytest.raises(ValueError, match="least_squares"):
        newton_system(lambda x: [x[0], x[0] - 1], [3])


def test_the_ladders():
    p = problems.ladders()
    run = newton_system(p.fun, p.x0, p.jac)
    iterates = [
        [0.879979035639, 1.73598008386],
        [0.857238090425, 1.74589495409],
        [0.857212710851, 1.74607507353],
    ]
    assert_allclose(run.history.x[1:4], iterates, rtol=1e-11)
    assert_allclose([run.x, p.root], [[0.857212693773, 1.74607506065]] * 2, rtol=1e-11)


def test_newton_is_affine_invariant():
    p, A, B = problems.ladders(), np.array([[2, 1], [0, 3]]), np.array([[1, -1], [4, 2]])
    plain = newton_system(p.fun, p.x0, p.jac, tol=0, max_iter=3)
    z0 = np.linalg.solve(B, p.x0)
    mapped = newton_system(lambda z: A @ p.fun(B @ z), z0, lambda z: A @ p.jac(B @ z) @ B)
    assert_allclose(mapped.history.x[:4] @ B.T, plain.history.x)


def test_damping_widens_the_basin():
    assert newton_system(np.arctan, [3, -2]).status == "diverged"
    damped = newton_system(np.arctan, [3, -2], step="backtracking")
    assert damped.success
    assert (np.diff(damped.history.fun) < 0).all()
    assert measured_rate(newton_system(np.arctan, [1], step=0.25).history.fun) == pytest.approx(
        0.75
    )


def test_a_boundary_value_problem_with_a_sparse_jacobian():
    def error(N):
        x = 1 + np.arange(1, N) / N

        def F(y):
            return N**2 * np.diff(y, 2, prepend=2, append=2.5) - (2 * y**3 - 6 * y - 2 * x**3)

        def J(y):
            side = np.full(N - 2, float(N**2))
            return sparse.diags_array([side, 6 - 6 * y**2 - 2 * N**2, side], offsets=[-1, 0, 1])

        return abs(newton_system(F, 1.5 + x / 2, J).x - x - 1 / x).max()

    sizes = np.array([10, 20, 40, 80])
    errors = [error(N) for N in sizes]
    assert_allclose(errors, [0.000182454, 4.6482e-05, 1.17005e-05, 2.92759e-06], rtol=1e-5)
    assert measured_exponent(1 / sizes, errors) == pytest.approx(2, abs=0.02)


def test_shooting():
    def miss(s):
        def rhs(x, y):
            return y[1], 2 * y[0] ** 3 - 6 * y[0] - 2 * x**3

        return solve_ivp(rhs, (1, 2), [2, s], "DOP853", rtol=1e-12, atol=1e-12).y[0, -1] - 2.5

    run = newton_root(miss, 0.1)
    assert_allclose(run.history.x[1:4], [0.0221143, 0.00106879, 2.48743e-06], rtol=1e-4)
    assert run.success
