import numpy as np
import pytest
from numpy.testing import assert_allclose

from nolcourse import minimize, problems
from nolcourse.learning import grad

NAMES = [
    name
    for name in problems.__all__
    if name.islower() and name not in ("gaussian_kernel", "ladders", "positive_definite")
]


@pytest.mark.parametrize("name", NAMES)
def test_every_problem_can_be_differentiated(name):
    make = getattr(problems, name)
    p = make([[2, 1], [1, 3]], [1, -1]) if name == "quadratic" else make()
    x = p.x0 + 0.1 * np.random.default_rng(0).random(p.x0.size)
    assert_allclose(grad(p.fun)(x), p.jac(x), rtol=1e-9, atol=1e-9)
    assert type(p.fun(x)) is float
    assert p.fun(x.tolist()) == p.fun(x)


def test_minimize_takes_the_gradient_of_a_problem():
    p = problems.rosenbrock()
    assert_allclose(minimize(p.fun, p.x0, jac=grad(p.fun)).x, p.minimiser, atol=1e-5)
