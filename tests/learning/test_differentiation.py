import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import rosen_der
from scipy.special import logsumexp

from nolcourse import minimize
from nolcourse.learning import (
    Dual,
    NotDifferentiable,
    grad,
    hessian,
    jacobian,
    jvp,
    logistic,
    record,
)
from nolcourse.learning.activations import ACTIVATIONS
from nolcourse.learning.rules import PARTIALS
from tests.learning.differences import differences

RNG = np.random.default_rng(0)
A, C, T = RNG.normal(size=(4, 2)), RNG.normal(size=(3, 5)), RNG.normal(size=(4, 3, 2))


def assert_all_agree(f, x):
    """Compare the whole Jacobian: by dual numbers, both sweeps of the graph, and differences."""
    J, graph, y = jacobian(f)(x), record(f, x), np.asarray(f(x))
    assert graph.output.shape == y.shape
    assert_allclose(graph.output.value, y, rtol=1e-13, atol=1e-14)
    assert_allclose(J, differences(f, x), rtol=1e-5, atol=1e-7)
    rows = [graph.adjoints(q.reshape(y.shape))[0] for q in np.eye(y.size)]
    assert_allclose(np.reshape(rows, J.shape), J, rtol=1e-10, atol=1e-12)
    swept = graph.tangents(x)[graph.output.index]
    assert_allclose(swept, jvp(f, x, x)[1], rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("name", PARTIALS)
def test_every_entrywise_function(name):
    ufunc = getattr(np, name)
    x = np.array([[0.2, 0.7, 0.4], [0.9, 0.3, 0.5]]) + (name == "arccosh")
    assert_all_agree(ufunc if ufunc.nin == 1 else lambda x: ufunc(x[:, :1], x[0, 1:]), x)


EXPRESSIONS = """
    2 - x / 3 + 1 / x | -x * +x | abs(x) ** 1.5 | 2.0**x | x**3 | x**-2 | x**0 | np.float64(2) * x
    A @ x | x @ C | x @ x.T | x[0] @ x[1] | x[0] @ C | A @ x[:, 0] | [1, 2] @ x | T @ x | x @ T
    x[0] @ T | T @ x[:, 0] | (T * x.T) @ x | A.T[:, :2] @ x @ C | np.dot(x, C) | x.dot(2.0)
    x + T.mT | x[:, None] * x | x[0, 0] * A | x[:1] / x[:, :1] | np.broadcast_to(x, (2, 2, 3))
    x[::-1, 1:] | x[[0, 0, 1], [2, 2, 0]] | x[x > 0] | x[..., -1] | x[x > 99].sum() | sum(x)
    x.sum() | x.sum(0) | np.sum(x, axis=-1, keepdims=True) | np.sum(x, (0, 1)) | x.mean(1)
    np.mean(x) | np.prod(x) | x.max() | x.min(axis=0) | np.max(x, 1, keepdims=True) | max(x[0])
    np.linalg.norm(x) | np.linalg.norm(x, axis=1) | np.linalg.norm(x[0], 1) | np.diff(x)
    np.linalg.norm(x[0], np.inf) | np.linalg.norm(x[0], 2) | np.outer(x[0], x[1]) | np.trace(x)
    x.reshape(3, 2) | x.reshape((-1,)) | np.reshape(x, (3, 2), order="F") | x.T.ravel() | x.copy()
    np.roll(x, 1) | np.flip(x, 1) | np.tile(x, 2) | np.repeat(x, 2, 0) | np.diag(x[0]) | np.diag(x)
    np.stack([x[0], x[1] ** 2, [1, 2, 3]], axis=1) | np.concatenate([x, x * x], axis=None)
    np.concatenate(([0], x[0], [1])) | np.hstack([x[0, 0], x[1]]) | np.vstack([x, x[0]])
    np.column_stack([x[0], x[1]]) | np.expand_dims(x, 0).squeeze() | np.stack(x)
    np.where(x > 0, x**2, -x[0]) | np.where(x > 0, 1.0, x) | np.clip(x, -0.5, 0.5) | np.sign(x) * x
    np.zeros_like(x) + x[0] | x[0, np.argmax(x[0])] | x if x[0, 0] > 0 else -x | np.ones(2) | x
    [x[0, 0] * x[1, 1], 2.0]
"""


@pytest.mark.parametrize(
    "text", [e.strip() for e in EXPRESSIONS.strip().replace("\n", "|").split("|")]
)
def test_array_operations(text):
    assert_all_agree(eval(f"lambda x: {text}"), np.random.default_rng(1).normal(size=(2, 3)))


@pytest.mark.parametrize("seed", range(40))
def test_random_expressions(seed):
    rng = np.random.default_rng(seed)
    M = rng.normal(size=(3, 3)) / 2
    moves = [
        lambda a, b: a + b,
        lambda a, b: np.tanh(a * b),
        lambda a, b: a / (1 + b**2),
        lambda a, b: np.sin(M @ a) - b @ M,
        lambda a, b: np.exp(-(a**2)) * b[::-1],
        lambda a, b: np.log(1 + a @ a) * b,
        lambda a, b: np.cos(a[:, None] * b).sum(axis=0),
        lambda a, b: np.sqrt(1 + a[[0, 0, 2]] ** 2) - b.mean(),
    ]
    program = [(rng.choice(moves), *rng.integers(k + 1, size=2)) for k in range(12)]

    def f(x):
        values = [x]
        for move, i, j in program:
            values.append(move(values[i], values[j]))
        return sum(values)

    assert_all_agree(f, rng.normal(size=3))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("mode", [grad, jacobian])
@pytest.mark.parametrize(
    ("f", "x", "slope"),
    [
        (lambda D: np.sum(np.sqrt(D * np.array([0, 1, 4]))), 1, 1.5),
        (lambda x: np.sum(np.sqrt(np.maximum(x, 0))), [-1, 4], [0, 0.25]),
        (lambda x: np.sum(np.sqrt(np.array([[0, 0], [1, 1]]) @ x)), [1, 3], [0.25, 0.25]),
        (lambda x: 1 / (1 + np.exp(-x)), -800, 0),
        (lambda x: np.sqrt(x)[1], [0, 4], [0, 0.25]),
        (lambda x: np.max(np.log(x)), [0, 4], [0, 0.25]),
        (lambda x: np.where(x > 0, np.sqrt(x), 0), 0, 0),
        (lambda x: np.where(x > 0, np.log(x), x).sum(), [0, -1, 2], [1, 1, 0.5]),
        (lambda x: np.where(x == 0, 1, np.sin(x) / x), 0, 0),
        (lambda x: np.where(x > 30, x, np.log1p(np.exp(x))), 800, 1),
        (lambda x: np.minimum(np.exp(x), 5), 800, 0),
        (lambda x: np.exp(-1 / x**2), 0, 0),
        (lambda x: x * np.sqrt(x), 0, 0),
        (lambda x: np.linalg.norm([x[0], x[1]]) ** 2, [0, 0], [0, 0]),
        # Here nothing is discarded, and 0 would be wrong.
        (lambda x: np.cbrt(x**3), 0, 1),
        (lambda x: np.sqrt(x) ** 2, 0, 1),
        (lambda x: np.cos(np.sqrt(x)), 0, -0.5),
        (lambda x: np.sqrt(x**2), 0, np.nan),
        (lambda x: np.log(1 + np.exp(x)), 800, np.nan),
        (np.sqrt, 0, np.inf),
    ],
)
def test_zero_times_infinity(mode, f, x, slope):
    assert_allclose(mode(f)(x), slope, rtol=1e-9)


@pytest.mark.parametrize(
    ("f", "H"),
    [
        (lambda x: np.linalg.norm(x) ** 2, 2 * np.eye(2)),
        (lambda x: np.hypot(*x) ** 2, 2 * np.eye(2)),
        (lambda x: np.sum(abs(x) ** 2), 2 * np.eye(2)),
        (lambda x: np.sum(abs(x) ** 3), np.zeros((2, 2))),
        (lambda x: np.var(x) + np.std(x) ** 2, [[1, -1], [-1, 1]]),
        (logsumexp, [[0.25, -0.25], [-0.25, 0.25]]),
        (lambda x: x.max() + np.log(np.exp(x - x.max()).sum()), [[0.25, -0.25], [-0.25, 0.25]]),
        (lambda x: np.linalg.det(np.diag(x)), [[0, 1], [1, 0]]),
        (lambda x: (2 + x[0]) ** x[1], [[0, 0.5], [0.5, np.log(2) ** 2]]),
        (np.prod, [[0, 1], [1, 0]]),
        (np.sum, np.zeros((2, 2))),
        (np.linalg.norm, np.full((2, 2), np.nan)),
    ],
)
def test_hessians_at_the_origin(f, H):
    assert_allclose(hessian(f)([0, 0]), H, atol=1e-9)


def slope(f):
    return lambda x: jvp(f, x, 1.0)[1]


@pytest.mark.parametrize("outer", [grad, jacobian, slope])
@pytest.mark.parametrize("inner", [grad, jacobian, slope])
def test_nested_derivatives_keep_their_variables_apart(outer, inner):
    assert outer(lambda x: x * inner(lambda y: x + y)(1.0))(1.0) == 1
    assert outer(lambda x: x * inner(lambda y: x * y)(x))(3.0) == 6
    assert outer(lambda x: x * inner(lambda y: x)(x))(3.0) == 0
    assert outer(lambda x: inner(lambda y: y**3 * x)(x**2))(2.0) == 240
    assert outer(lambda x: x * inner(lambda y: np.cbrt(y**3))(0.0))(2.0) == pytest.approx(1)
    assert outer(inner(outer(inner(np.sin))))(1.0) == pytest.approx(np.sin(1))
    assert outer(inner(logistic))(1.0) == pytest.approx(-0.0908577476729)


def test_newtons_method_needs_only_the_function():
    def f(x, a):
        return np.sum(a * np.diff(x) ** 2) + np.sum(np.cosh(x - 1))

    result = minimize(f, [3, 0, -1], args=(5,), method="newton", jac=grad(f), hess=hessian(f))
    assert result.success
    assert_allclose(result.x, 1, atol=1e-6)


def test_a_plain_array_that_was_added_to_is_not_left_blank():
    def f(x, total):
        total += x
        raise KeyError

    with pytest.raises(KeyError):
        grad(f)([1.0, 2.0], total := np.ones(2))
    assert_array_equal(total, 1)


def test_a_function_with_noise_is_not_taken_for_an_inconsistent_one():
    rng = np.random.default_rng(0)
    assert_array_equal(grad(lambda x: np.sum([x[0], x[1]]) + rng.normal())([1, 2]), [1, 1])


def test_odd_data():
    assert_array_equal(grad(lambda x: x @ x)([True, False]), [2, 0])
    assert_array_equal(grad(lambda x: x @ x)(np.ma.array([1, 2])), [2, 4])
    pd = pytest.importorskip("pandas")
    X, y = pd.DataFrame({"a": [1.0, 2], "b": [True, False]}), pd.Series([3.0, 5])
    assert_array_equal(grad(lambda w: np.sum((X @ w - y) ** 2))(pd.Series([1, 1])), [-14, -2])
    assert_array_equal(grad(lambda w: ((y - X.a * w[0]) ** 2).sum())([1]), [-16])
    with pytest.raises(NotDifferentiable, match="pandas"):
        grad(lambda w: np.sum((w * y - y[::-1]) ** 2))(1.0)


def test_a_value_kept_from_an_earlier_call_is_refused():
    cache = {}
    gradient = grad(lambda x: cache.setdefault("square", x * x) + x)
    assert gradient(3.0) == 7
    with pytest.raises(NotDifferentiable, match="another differentiation"):
        gradient(3.0)


def test_later_writes_to_constants_and_indices_change_nothing():
    def f(x):
        c, index = np.array([2.0, 3.0]), np.array([0, 0])
        y = c * x[index]
        c[:], index[:] = 0, 1
        return y.sum()

    assert_array_equal(grad(f)([1, 1]), [5, 0])


def test_a_running_total_may_use_in_place_operators():
    def f(x):
        total = 0
        for entry in x:
            total += entry**2
        total /= 2
        return total

    assert_array_equal(grad(f)([1, 2, 3]), [1, 2, 3])


def test_gradients_are_fresh_writable_arrays_or_floats():
    g = grad(np.sum)(np.zeros(3))
    g += 1
    assert_array_equal(g, [2, 2, 2])
    assert isinstance(grad(np.sin)(0), float)
    assert grad(lambda x, a, b=0: a * x * b)(1.0, 2.0, b=3.0) == 6


def test_awkward_points():
    assert grad(lambda x: x**0 + x**1 + x**2)(0.0) == 1
    assert grad(lambda x: 0.0**x)(2.0) == 0
    assert_array_equal(grad(lambda x: np.linalg.norm(x) ** 2)([0.0, 0.0]), [0, 0])
    assert grad(lambda x: np.maximum(x, 0) + np.log1p(np.exp(-abs(x))))(0.0) == 0.5
    assert_array_equal(grad(np.max)([1.0, 3.0, 3.0]), [0, 0.5, 0.5])
    with np.errstate(invalid="ignore"):
        for mode in (grad, jacobian):
            assert mode(lambda x: np.where(x > 0, np.sqrt(x), 2 * x))(-1.0) == 2
            assert np.isnan(mode(np.sqrt)(-1.0))


def test_shapes_that_do_not_fit():
    with pytest.raises(ValueError, match="one number"):
        grad(np.sin)([1.0, 2.0])
    with pytest.raises(ValueError, match="shape"):
        Dual([1.0, 2.0], 1.0)
    with pytest.raises(ValueError, match="one seed for each input"):
        record(np.add, 1.0, 2.0).tangents(1.0)


def test_a_graph_thousands_of_operations_deep():
    def f(x):
        for _ in range(10_000):
            x = x * 1.0001
        return x

    assert grad(f)(1.0) == pytest.approx(1.0001**10_000)


def test_a_solver_accepts_the_gradient():
    def f(x):
        return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)

    x0 = np.array([-1.2, 1.0, 0.5])
    assert_allclose(grad(f)(x0), rosen_der(x0))
    assert_allclose(minimize(f, x0, jac=grad(f)).x, 1, atol=1e-5)


def test_the_graph_of_figure_4_12():
    graph = record(lambda x1, x2, w: x2**2 + w * x2 * np.sin(x1), 1, np.pi / 4, 1)
    operations = [node.operation for node in graph.nodes[3:]]
    assert operations == ["power", "multiply", "sin", "multiply", "add"]
    assert [parent.index for _, parent in graph.output.parents] == [3, 6]
    assert_allclose(graph.output.value, 1.27774004109)
    assert_allclose(graph.adjoints()[:3], [0.424352438708, 2.4122673116, 0.66088976602])
    assert_allclose(graph.tangents(0, 1, 0)[-1], 2.4122673116)


@pytest.mark.parametrize("mode", [grad, jacobian])
def test_examples_4_3_to_4_5(mode):
    def nested(x, layers):
        for layer in layers:
            x = layer(x)
        return x

    for n, expected in {2: 0.909297426826, 3: 1.14772110185, 5: 1.35445133969}.items():
        assert_allclose(mode(lambda x, n=n: np.sin(x) ** n)(1.0), expected)
    for L, expected in {2: 0.36003948909, 3: 0.264508270396, 10: 0.0792930521908}.items():
        assert_allclose(mode(lambda x, L=L: nested(x, [np.sin] * L))(1.0), expected)
    layers = [lambda z, w=w, b=b: logistic(w * z + b) for w, b in [(2, 0.5), (3, -1), (-1.5, 0.25)]]
    for L, expected in {1: 0.374739759095, 2: 0.194523517127, 3: -0.0595515465785}.items():
        assert_allclose(mode(lambda x, L=L: nested(x, layers[:L]))(0.3), expected)


@pytest.mark.parametrize("name", ACTIVATIONS)
def test_activations(name):
    assert_all_agree(ACTIVATIONS[name].function, C)
