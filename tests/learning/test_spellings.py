"""The ways in which people write NumPy: both modes and second derivatives, against differences."""

import copy
import functools
import math
import operator

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.special
import scipy.stats
from numpy.testing import assert_allclose

from nolcourse import learning
from nolcourse.learning import NotDifferentiable, grad, hessian, jacobian
from tests.learning.differences import differences

A = np.array([[2.0, 0.5, -1], [0.3, 3, 0.2], [-0.7, 0.1, 1.5]])
NAMES = {"np": np, "la": np.linalg, "scipy": scipy, "sp": scipy.special, "learning": learning}
NAMES |= {"math": math, "copy": copy, "functools": functools, "operator": operator}
NAMES |= {"A": A, "b": np.array([1.0, -2, 0.5]), "t": np.array([0.0, 1, 4])}
POINT = np.array([0.7, -1.3, 0.4])

# x is a vector of three and M a matrix made of it. The last statement gives the value.
RIGHT = """
x.clip(0, 0.5) | x.clip(min=0) | x.clip(max=0.5) | np.clip(x, None, 0) | np.clip(b, x[1], x[0])
np.amax(x) | np.amin(M, axis=0) | M.max(axis=(0, 1)) | np.ptp(x) | np.max(x, initial=0.5)
M.transpose(1, 0) | M.transpose((1, 0)) | M.transpose() | M.mT | M.swapaxes(0, 1) | x.T
M.reshape(9, order="F") | M.flatten("F") | M.ravel(order="F") | np.moveaxis(M, 0, 1) | np.rot90(M)
A.dot(x) | b.dot(x) | A.dot(x).dot(x) | x.dot(A).dot(x) | A.T.dot(A.dot(x) - b) | np.exp(A.dot(x))
np.inner(x, b) | np.vdot(x, x) | np.vecdot(M, x) | np.tensordot(M, A) | np.tensordot(M, x, 1)
np.kron(x, x) | np.cross(x, b) | la.multi_dot([x, A, x]) | la.matrix_power(M, 2) | np.matmul(A, x)
np.sum([x[0], x[1] ** 2]) | np.sum([v**2 for v in x]) | sum(v**2 for v in x) | np.sum([x, x * x], 0)
np.max([x[0], x[1], 0]) | np.min([x[0], x[1]]) | max(x[0], x[1], 0) | min(x) | max(x, key=abs)
np.mean([x[0], x[1], 3]) | np.prod([x[0], x[1]]) | math.prod(x) | np.std([x[0], x[1], 2])
la.norm([x[0], x[1]]) | la.norm([x[0] - 1, 2]) | la.norm([x[0], x[1]], 1) | np.var([x[0], x[1]])
la.norm([x[0], x[1]], np.inf) | np.dot([x[0], x[1]], [1, 2]) | x @ [x[0], 1, x[1]] | sorted(x)[1]
np.array([x[0] * x[1], x[2], 1]) | np.array([[x[0], 1], [0, x[1]]]) @ x[:2] | np.array([x, x * x])
np.exp(np.array([x[0], x[1]])) | np.abs([x[0], x[1]]) | np.square([x[0], 2]) | np.sin([x[0], x[1]])
np.asarray(x) ** 2 | np.array(x) @ A | np.asanyarray(x) * 2 | np.atleast_1d(x[0]) | np.atleast_2d(x)
np.maximum(np.asarray(x), 0) | np.log(1 + np.exp(np.asarray(x))) | np.asarray(x[0]) * 2 | list(x)
np.r_[x, 1] | np.r_[0, x[0], x[1]] | np.c_[x, b] | np.append(x, 1) | np.append(0, x) | x.tolist()
np.insert(x, 0, 5) | np.insert(x, 1, x[2]) | np.delete(x, 1) | np.pad(x, 1) | np.pad(x, 1, "edge")
np.block([[x[0], 1], [x[1], x[2]]]) | np.vstack([[x[0], 1], [2, x[1]]]) | np.dstack([x, x])
np.split(x, 3)[1] | np.array_split(x, 2)[0] | np.meshgrid(x, b)[0] | np.take(x, [2, 0]) | x.take(1)
np.cumsum(x) | x.cumsum() | M.cumsum(axis=1) | np.cumsum(M) | np.cumprod(x) | M.cumprod(0)
np.prod(M, axis=0) | M.prod(1, keepdims=True) | x[:0].prod() + x | x.sum(dtype=float) | x.mean()
np.sort(x) | np.sort(M, axis=0) | np.sort(M, axis=None) | x[np.argsort(x)] | x[x.argmax()]
np.median(x) | np.median(M, axis=0) | np.partition(x, 1)[1] | np.sort(abs(x))[::-1][:2]
np.var(x) | x.var(ddof=1) | M.var(axis=0) | np.std(x) | M.std(1, keepdims=True) | x / x.std()
np.average(x) | np.average(x, weights=t) | np.average(b, weights=x**2) | np.nansum(x) | np.nanmax(x)
np.diff(x, 2) | np.diff(M, axis=0) | np.diff(x, prepend=0) | np.ediff1d(x) | np.trapezoid(x, t)
np.einsum("i,i", x, x) | np.einsum("i,ij,j->", x, A, x) | np.einsum("ij,jk->ki", M, A)
np.einsum("ii", M) | np.einsum("ii->i", M) | np.einsum("ji", M) | np.einsum("ij->j", M)
np.einsum("...i,i->...", M, x) | np.einsum("i, j -> ij", x, b, optimize=True) | M.trace()
la.solve(A, x) | la.solve(M, b) | la.solve(M, x) | la.solve(M, M.T) | la.inv(M) | la.det(M)
la.solve(np.stack([M, A]), x) | la.solve([[x[0], 1], [2, x[1]]], x[:2]) | la.slogdet(M)[1]
la.det(np.outer(x, x) + np.diag(t * x[0] * (t > 2))) | la.det(np.stack([M, M.T @ M]))
la.norm(x, 3) | la.norm(x, ord=-np.inf) | la.norm(M, "fro") | la.norm(M, 1) | la.norm(M, 2, axis=0)
la.norm(A @ x - b) ** 2 | la.vector_norm(x) | np.trace(M, 1) | np.triu(M) | np.tril(M, -1)
np.polyval(x, t) | np.polyval([1, 2, 3], x) | np.polynomial.polynomial.polyval(t, x) | np.vander(x)
np.poly1d([1, 2, 3])(x[0]) | np.convolve(x, b) | np.correlate(x, x, "full") | np.sinc(x)
sp.expit(x) | sp.log_expit(x) | sp.logit(x**2 / 2) | sp.erf(x) | sp.erfc(x) | sp.ndtr(x)
sp.xlogy(t, x**2) | sp.xlogy(x, x**2) | sp.entr(x**2) | sp.rel_entr(x**2, x[::-1] ** 2)
sp.logsumexp(x) | sp.logsumexp(M, axis=1) | sp.logsumexp(M, 0, keepdims=True) | sp.softmax(x)
scipy.optimize.rosen(x) | np.logaddexp.reduce(x)
np.add.reduce(M) | np.multiply.reduce(x) | np.maximum.reduce([x, b]) | np.maximum.accumulate(x)
np.add.outer(x, b) | np.subtract.outer(x, x) | np.add.accumulate(x) | np.hypot.reduce(M, axis=1)
np.fabs(x) | np.fmax(x, 0) | np.fmin(x, b) | np.float_power(x, 2) | pow(x, 3) | np.radians(x)
x % 1 | x // 1 * x | np.floor(x) * x | np.round(x) + x | round(x[0]) * x | x[int(x[0])] | x.real
np.heaviside(x, 0.5) * x | (x > 0) * x | (x > 0).astype(float) * x | x.astype(float) | x.conj()
np.select([x < 0, x >= 0], [-x, x**2]) | np.piecewise(x, [x < 0], [np.sin, np.cos]) | x[0].item()
x[np.where(x > 0)] | x[(x > 0) & (x < 0.5)] | x[np.nonzero(x)] | x if np.all(x) else -x
x if np.allclose(x, 0) else x**2 | np.vectorize(lambda v: v * v if v > 0 else -v)(x)
np.apply_along_axis(np.sum, 0, M) | list(map(np.sin, x)) | functools.reduce(operator.mul, x)
np.full(3, x[0]) | np.full_like(x, x[1]) | np.ones_like(x) @ x
np.bincount([0, 1, 0], x) | np.diagflat(x) | copy.deepcopy(x) * x | np.eye(3) * x[0] | t**x[0]
learning.softmax([x[0], x[1]]) | learning.logistic([x[0], 1]) | learning.softplus(x) * x
u, v, w = x; u * v / w | u, *rest = x; u * sum(rest) | s = 0; s += x[0]; s *= x[1]; s
y = x.copy(); y[0] = 0; y * x | y = x * 1; y += x**2; y | x -= x.mean(); x**2 | x[1] = x[0] ** 2; x
y = np.zeros_like(x); y[0] = x[1] ** 2; y[1:] = x[:2]; y | y = x.copy(); y[y < 0] = 0; y
y = np.empty((2, 3), like=x); y[0] = x; y[1] = [x[0], 1, 2]; y | y = x * x; y[1:] -= x[:-1]; y
y = x * x; z = y; z += x; y | y = x * x; v = y[1:]; y[2] = x[0]; v | y = x * x; y[1:][0] = 3; y
M[0][1] = x[2] ** 3; M | M.T[0] *= x; M | M.flatten()[0] = 9; M | M.ravel()[1] = 9; M
y = x * x; z = y * y; y[:] = 0; z | y = x * x; y[[0, 0]] = x[1:]; y | y = x * 2; y.sort(); y
y = x * x; y[0], y[1] = y[1], y[0]; y | y = np.zeros(3); y += x; y *= x; y | y = b * 1; y /= x; y
y = np.zeros(2, object); y[0] = x[0]; y += x[1:]; y.sum() | y = x * 1; np.exp(x, out=y); y
y = np.array(x); y[0] = 1; y * x | y = np.zeros(3); y += x; y[0] = x[1] ** 2; y
"""
REFUSED = {
    "float(x[0])": r"float\(x\)",
    "np.float64(x[0])": r"float\(x\)",
    "math.sin(x[0])": "math module",
    "np.asarray(x, dtype=float)": "dtype=float",
    "np.array([x[0], 1], dtype=float)": "dtype=float",
    "x.astype(np.float32)": "float32",
    "y = np.zeros(3); y[0] = x[0]; y": "like=x",
    "y = np.zeros(3); y[:] = x; y": "like=x",
    "y = np.zeros(3); y[1:] += x[1:]; y": "like=x",
    "y = np.zeros(3); z = y; y += x - x[0] * x / x[0]; z": "two names",
    "y = x * x; np.asarray(y)[0] = 9; y": "two names",
    "np.exp([x[0], 1.0])": "np.stack",
    "la.det(np.array([[x[0], 1], [2, x[1]]]))": "np.block",
    "la.eigvalsh(M)": "np.linalg.eigvalsh",
    "la.norm(M, 2)": "np.linalg.norm with these arguments",
    "np.fft.fft(x).real": "np.fft.fft",
    "np.interp(x, t, b)": "np.interp",
    "np.fill_diagonal(M, 0); M": "np.fill_diagonal",
    "scipy.linalg.expm(M)": "Cannot differentiate",
    "scipy.stats.norm.cdf(x)": "Cannot differentiate",
    "sp.log_softmax(x)": "np.stack",
    "sp.logsumexp(x, b=t)": "Cannot differentiate",
    "sp.j0(x)": "j0.*primitive",
    "np.round(x, 8)": "rounding",
    "np.add(x, 1, where=t > 0, out=x * 1)": "where=",
    "np.ravel(M, 'K')": "memory order",
    "abs(x * 1j)": "complex",
    "x * np.ma.masked_equal(t, 0)": "MaskedArray",
    "np.ma.masked_equal(t, 0) - x": "MaskedArray",
    "x.view()": r"\.view",
    "None": "returns None",
}


def function(text):
    *statements, value = text.split("; ")
    lines = ["M = A + x[:, None] * x[::-1]"] * ("M" in text) + statements + [f"return {value}"]
    exec("def f(x):\n " + "\n ".join(["x = x * 1", *lines]), names := dict(NAMES))
    return names["f"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("text", RIGHT.strip().replace("\n", " | ").split(" | "))
def test_first_and_second_derivatives(text):
    f = function(text)
    J = differences(f, POINT)
    assert_allclose(jacobian(f)(POINT), J, rtol=1e-6, atol=1e-7)
    weights = np.cos(np.arange(J.size // 3)).reshape(J.shape[:-1])

    def number(x):
        return np.sin(np.sum(np.multiply(f(x), weights)) / 10)

    assert_allclose(grad(number)(POINT), differences(number, POINT), rtol=1e-6, atol=1e-8)
    H = differences(grad(number), POINT)
    assert_allclose(hessian(number)(POINT), H, rtol=1e-6, atol=1e-8)
    assert_allclose(grad(lambda x: grad(number)(x) @ A[0])(POINT), A[0] @ H, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("mode", [grad, jacobian, hessian])
@pytest.mark.parametrize("text", REFUSED)
def test_the_rest_is_refused_by_name(mode, text):
    with pytest.raises(NotDifferentiable, match=REFUSED[text]):
        mode(function(text))(POINT)


@pytest.mark.parametrize("text", [text for text in REFUSED if text != "None"])
def test_a_function_that_catches_the_refusal_is_refused_all_the_same(text):
    def f(x):
        try:
            term = np.sum(function(text)(x))
        except Exception:
            term = 1e10
        return term + x @ x

    with pytest.raises(NotDifferentiable):
        grad(f)(POINT)


@pytest.mark.parametrize("text", ["np.array([x[0], x[1]]) @ A", "np.cross(x, np.ones(5))"])
def test_a_plain_mistake_keeps_its_own_message(text):
    with pytest.raises(ValueError, match="dimension"):
        grad(function(text))(POINT)
