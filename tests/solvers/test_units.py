"""Whatever the units of x and f, a run at default settings is right or says that it is not."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from nolcourse import least_squares, minimize, solvers

DECADES = list(itertools.product([-9, 0, 9], repeat=2))


def scalings(seed):
    """Yield a generator and the units of x and of f: each extreme, and some between them."""
    rng = np.random.default_rng(seed)
    for powers in [*DECADES, *rng.uniform(-9, 9, (4, 2))]:
        yield rng, *10.0 ** np.array(powers)


def bowl(rng, s, t):
    """Return a convex function that is no quadratic, its gradient and its minimiser over s."""
    centre, weights = rng.uniform(1, 2, 2), rng.uniform(1, 4, 2)

    def fun(x):
        u = x / s - centre
        return t * (weights @ u**2 + np.hypot(1, u.sum()) - 1)

    def jac(x):
        u = x / s - centre
        return t / s * (2 * weights * u + u.sum() / np.hypot(1, u.sum()))

    return fun, jac, centre


def smooth(method, given):
    def run(rng, s, t):
        fun, jac, centre = bowl(rng, s, t)
        start = s * rng.uniform(3, 4, 2) * rng.choice([0, 1, 1])
        return minimize(fun, start, method, jac if given else None, max_iter=300), centre

    return run


def fenced(method, fence, **options):
    """The point nearest to (a, b) that has x₁ ≤ 1 is (1, b)."""

    def run(rng, s, t):
        target = rng.uniform(2, 3, 2)
        fun = lambda x: t * np.sum((x / s - target) ** 2)  # noqa: E731
        start = s * rng.uniform(0.2, 0.8, 2)
        return minimize(fun, start, method, **fence(s), **options), [1, target[1]]

    return run


def on_circle(rng, s, t):
    a = rng.uniform(1, 2, 2)
    result = minimize(lambda x: -t * a @ x / s, [s, 0], eq=lambda x: x @ x - s * s, max_iter=8)
    return result, a / np.hypot(*a)


def kinked(method, **options):
    def run(rng, s, t):
        centre = rng.uniform(1, 2, 2)
        fun = lambda x: t * abs(x / s - centre) @ [1, 2]  # noqa: E731
        return minimize(fun, s * rng.uniform(3, 4, 2), method, **options), centre

    return run


def mirror(rng, s, t):
    centre = rng.dirichlet([9, 9, 9])
    fun = lambda x: t * np.sum((x - centre) ** 2)  # noqa: E731
    result = minimize(fun, [0.8, 0.1, 0.1], "mirror-descent", max_iter=100)
    return replace(result, x=s * result.x), centre  # the simplex has no units


def shrunk(rng, s, t):
    """With the penalty ‖x‖₁, the point nearest to (a, b) is (a − 1, 0) if a > 1 > b > 0."""
    a, b = rng.uniform(2, 3), rng.uniform(0.2, 0.8)
    fun = lambda x: t * np.sum((x / s - [a, b]) ** 2) / 2  # noqa: E731
    prox = lambda v, step: solvers.prox_l1(v, step * t / s)  # noqa: E731
    return minimize(fun, [3 * s, s], prox=prox, max_iter=100), [a - 1, 0]


def fit(method):
    def run(rng, s, t):
        truth, times = rng.uniform(1, 2, 2), np.linspace(0, 2, 6)
        model = lambda u: t * u[0] * np.exp(-u[1] * times)  # noqa: E731
        return least_squares(lambda x: model(x / s) - model(truth), [s, s], method=method), truth

    return run


def root(solve):
    def run(rng, s, t):
        cube = rng.uniform(2, 20)
        return solve(lambda x: t * ((x / s) ** 3 - cube), s), cube ** (1 / 3)

    return run


def system(rng, s, t):
    r = rng.uniform(1, 2)
    fun = lambda x: t * np.array([x @ x / s / s - 2 * r * r, (x[0] - x[1]) / s])  # noqa: E731
    return solvers.newton_system(fun, [3 * s, s]), [r, r]


def linear(rng, s, t):
    A, x = np.array([[3.0, 1], [1, 2]]), rng.uniform(1, 2, 2)
    return solvers.linear_cg(t / s / s * A, t / s * A @ x), x


def wall(s):
    return {"ineq": lambda x: x[0] - s}


def box(s):
    return {"bounds": [(0, s), (0, None)]}


FAMILIES = {
    **{
        f"{method}{'' if given else ' by differences'}": smooth(method, given)
        for method in ("gradient-descent", "newton", "cg", "bfgs", "l-bfgs")
        for given in (True, False)
    },
    **{method: smooth(method, True) for method in ("momentum", "adagrad", "dfp")},
    "nelder-mead": smooth("nelder-mead", False),
    "nelder-mead on a kink": kinked("nelder-mead"),
    "subgradient": kinked("subgradient", step="polyak", minimum=0, max_iter=200),
    "mirror-descent": mirror,
    "proximal-gradient": shrunk,
    "l-bfgs in a box": fenced("l-bfgs", box, max_iter=100),
    "nelder-mead in a box": fenced("nelder-mead", box),
    "projected-gradient": fenced("projected-gradient", box, max_iter=100),
    **{m: fenced(m, wall, max_iter=30) for m in ("penalty", "uzawa", "augmented-lagrangian")},
    "augmented-lagrangian on a circle": on_circle,
    **{method: fit(method) for method in ("gauss-newton", "levenberg-marquardt")},
    "dichotomy": root(lambda f, s: solvers.dichotomy(f, 0, 5 * s)),
    "hybrid_root": root(lambda f, s: solvers.hybrid_root(f, 0, 5 * s)),
    "newton_root": root(lambda f, s: solvers.newton_root(f, 3 * s)),
    "secant": root(lambda f, s: solvers.secant(f, 3 * s, 2.9 * s)),
    "newton_system": system,
    "linear_cg": linear,
}


@pytest.mark.parametrize("family", FAMILIES)
def test_rescaling_brings_no_false_success(family):
    successes = 0
    for rng, s, t in scalings(0):
        result, answer = FAMILIES[family](rng, s, t)
        if result.success:
            assert result.x / s == pytest.approx(answer, abs=1e-2), (s, t, result.message)
            successes += 1
    assert successes


@pytest.mark.parametrize(
    "solve",
    [
        lambda f, a: solvers.dichotomy(f, 0, a),
        lambda f, a: solvers.hybrid_root(f, 0, a),
        lambda f, a: solvers.newton_root(f, 1000),
        lambda f, a: solvers.secant(f, 1000, 1001),
    ],
)
def test_a_large_root_found_to_the_last_digit_is_a_success(solve):
    for a in np.random.default_rng(0).uniform(1e6, 1e8, 25):
        result = solve(lambda x, a=a: x * x - a, a)
        assert result.success
        assert result.x == pytest.approx(a**0.5, rel=1e-14)


@pytest.mark.parametrize("solve", [solvers.dichotomy, solvers.hybrid_root])
@pytest.mark.parametrize("size", [1e-12, 1, 1e12])
def test_a_jump_or_a_pole_is_no_root_at_any_scale(solve, size):
    assert not solve(lambda x: size * (1 if x > 0.3 else -1), 0, 1).success
    assert not solve(lambda x: size * np.tan(x), 1, 2).success


@pytest.mark.parametrize("solve", [solvers.dichotomy, solvers.hybrid_root])
def test_small_values_do_not_make_a_root(solve):
    result = solve(lambda x: 4 * x**3 - 5.6e-12, 0, 1)
    assert result.success
    assert result.x == pytest.approx(1.4e-12 ** (1 / 3), rel=1e-5)


@pytest.mark.parametrize(
    ("fun", "x0", "best"),
    [(lambda x: (x[0] / 1e7 - 1) ** 2, 3e7, 1e7), (lambda x: 1e-12 * (x[0] - 1) ** 2, 0, 1)],
)
def test_a_gentle_slope_at_the_start_is_followed(fun, x0, best):
    result = minimize(fun, [x0])
    assert result.success
    assert result.x == pytest.approx([best], rel=1e-4)


def test_a_given_tol_is_absolute():
    result = minimize(lambda x: 1e-12 * (x[0] - 1) ** 2, [0], tol=1e-6)
    assert (result.success, result.nit) == (True, 0)
    assert solvers.dichotomy(lambda x: 1e-12 * (x - 0.1), 0, 1, tol=1e-10).x == 0.5
