"""Success and infeasibility are claims, and odd values neither make nor spoil one."""

import numpy as np
import pytest

from nolcourse import least_squares, minimize, solvers


@pytest.mark.parametrize("n", [2, 4, 6])
def test_nelder_mead_against_a_wall(n):
    centre = np.append(-np.ones(n // 2), np.arange(n // 2) + 1)
    result = minimize(
        lambda x: np.inf if (x < 0).any() else np.sum((x - centre) ** 2), np.ones(n), "nelder-mead"
    )
    assert not result.success or result.fun == pytest.approx(n // 2, abs=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_nelder_mead_on_a_kink(seed):
    A = np.random.default_rng(seed).standard_normal((4, 4)) + 2 * np.eye(4)
    result = minimize(lambda x: abs(A @ (x - 1)).max(), np.zeros(4), "nelder-mead")
    assert not result.success or result.fun < 1e-4


def test_nelder_mead_on_a_plateau():
    result = minimize(lambda x: (int(x[0]) - 20) ** 2, [3.0], "nelder-mead")
    assert result.status == "stalled"
    assert "level" in result.message


@pytest.mark.parametrize("method", ["penalty", "augmented-lagrangian"])
def test_a_feasible_start_rules_out_infeasible(method):
    result = minimize(lambda q: 5e4 / q[0] + 2 * q[0], [1000], method, ineq=lambda q: 1 - q)
    assert result.status != "infeasible"
    assert not result.success or result.x == pytest.approx([25_000**0.5], abs=1e-2)


def test_constraints_that_cannot_hold_are_infeasible():
    assert minimize(np.sum, [0], ineq=lambda x: 2 - x, bounds=[(0, 1)]).status == "infeasible"


def test_a_light_weight_does_not_trap_x_where_the_constraint_is_level():
    result = minimize(lambda x: x**2 @ [100, 200], [0.6, 0.8], eq=lambda x: x @ x - 1)
    assert result.success
    assert result.fun == pytest.approx(100, rel=1e-5)


def test_constraints_in_different_units():
    result = minimize(
        lambda x: -x.sum(), [0.5, 0.5], ineq=lambda x: [1e7 * (x @ x - 25), x[0] - 3], max_iter=30
    )
    assert result.success
    assert result.x == pytest.approx([3, 4], abs=1e-5)
    assert result.multipliers == pytest.approx([1.25e-8, 0.25], rel=1e-3)


@pytest.mark.parametrize("method", ["bfgs", "nelder-mead"])
def test_an_imaginary_part_that_is_rounding_is_dropped(method):
    H = np.array([[1, 0.3 - 0.7j], [0.3 + 0.7j, -1]])

    def energy(x):
        v = np.array([np.cos(x[0]), np.exp(1j * x[1]) * np.sin(x[0])])
        return v.conj() @ H @ v

    assert minimize(energy, [0.3, 0.2], method).fun == pytest.approx(np.linalg.eigvalsh(H)[0])


def test_a_complex_value_is_named():
    assert "complex" in minimize(lambda x: x[0] ** 2 + 1j, [1]).message
    with pytest.raises(TypeError, match="complex"):
        least_squares(lambda x: x - 1j, [1])


def test_masked_values_are_named():
    y = np.ma.masked_invalid([1, np.nan, 3])
    with pytest.raises(ValueError, match="masked"):
        least_squares(lambda x: x - y, [1])
    with pytest.raises(ValueError, match="masked"):
        solvers.linear_least_squares(np.ones((3, 1)), y)
    assert minimize(lambda x: np.sum((x - y) ** 2), [0]).x == pytest.approx([2])


@pytest.mark.parametrize("form", [bool, np.array, lambda b: [np.array([b])]])
def test_a_comparison_is_refused(form):
    with pytest.raises(TypeError, match="True or False"):
        minimize(np.sum, [0], ineq=lambda x: form(x[0] > 1))


def test_the_advice_on_a_comparison_has_the_sign_of_the_spelling():
    with pytest.raises(TypeError, match='a <= b, write b - a under "type": "ineq"'):
        minimize(np.sum, [0], constraints={"type": "ineq", "fun": lambda x: x[0] <= 1})
