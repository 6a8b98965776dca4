"""The three models reach scikit-learn's optima on the packaged threes and eights."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn import linear_model, svm

from nolcourse import minimize
from nolcourse.learning import grad, hessian, load_digits
from nolcourse.problems import Lasso, LogisticRegression, SupportVectorMachine, gaussian_kernel

images, labels, *_ = load_digits()
chosen = np.isin(labels, (3, 8))
pooled = images[chosen].reshape(-1, 7, 4, 7, 4).mean(axis=(2, 4)).reshape(-1, 49)
X, y, unseen = pooled[:200], labels[chosen][:200], pooled[200:300]


@pytest.mark.parametrize("weight", [1e-4, 0.1])
def test_logistic_regression(weight):
    p = LogisticRegression(X, y, weight)
    options = {"fit_intercept": False, "solver": "newton-cholesky", "tol": 1e-12}
    theirs = linear_model.LogisticRegression(C=1 / (200 * weight), **options).fit(X, y).coef_[0]
    assert_allclose(p.minimiser, theirs, atol=1e-6)
    assert_allclose(minimize(p.fun, p.x0, "l-bfgs", p.jac).fun, p.fun(theirs), atol=1e-8)
    assert_allclose(np.linalg.eigvalsh(p.hess(p.x0))[[0, -1]], [p.alpha, p.L])


@pytest.mark.parametrize(
    ("x", "classes", "infimum"),
    [([-1, 2], [0, 1], 0), ([-1, 0, 0, 2], [0, 0, 1, 1], np.log(2) / 2)],
)
def test_separable_data_have_no_minimiser(x, classes, infimum):
    p = LogisticRegression(np.column_stack([x, np.ones(len(x))]), classes, weight=0)
    assert np.isnan(p.minimiser).all()
    assert p.minimum == pytest.approx(infimum, abs=1e-9)


@pytest.mark.parametrize("weight", [0.003, 0.05, 10])
def test_lasso(weight):
    p = Lasso(X, np.where(y == 8, 1, -1), weight)
    theirs = linear_model.Lasso(weight, fit_intercept=False, tol=1e-13, max_iter=10**5).fit(X, p.y)
    assert_allclose(p.minimiser, theirs.coef_, atol=1e-7)
    assert list(p.minimiser == 0) == list(theirs.coef_ == 0)
    run = minimize(
        p.smooth, p.x0, "proximal-gradient", p.smooth_jac, prox=p.prox, penalty=p.penalty
    )
    assert run.success
    assert run.fun == pytest.approx(p.fun(theirs.coef_), abs=1e-9)


@pytest.mark.parametrize("C", [0.01, 1, 100])
@pytest.mark.parametrize("gamma", [None, 0.5])
def test_support_vector_machine(C, gamma):
    p = SupportVectorMachine(X, y, C, gaussian_kernel(gamma) if gamma else np.inner)
    theirs = svm.SVC(C=C, kernel="rbf" if gamma else "linear", gamma=gamma or 1, tol=1e-9).fit(X, y)
    a = np.zeros(200)
    a[theirs.support_] = abs(theirs.dual_coef_[0])
    assert p.minimum == pytest.approx(p.fun(a), rel=1e-8)
    assert p.primal(p.minimiser) == pytest.approx(-p.minimum, rel=1e-7)
    assert list(np.flatnonzero(p.minimiser)) == sorted(theirs.support_)
    scores = theirs.decision_function(unseen)  # from a kernel matrix kept in float32
    assert_allclose(p.decision(p.minimiser, unseen), scores, atol=1e-3)


def test_projected_gradient_solves_the_dual():
    p = SupportVectorMachine(X[:60], y[:60], 1, gaussian_kernel(0.5))
    run = minimize(p.fun, p.x0, "projected-gradient", p.jac, project=p.project)
    assert run.success
    assert_allclose(run.x, p.minimiser, atol=1e-4)


def test_the_projection_is_feasible_and_makes_an_obtuse_angle():
    p, rng = SupportVectorMachine(X[:5], [0, 1, 1, 0, 1], C=2), np.random.default_rng(0)
    points = np.vstack([3 * rng.normal(size=(50, 5)), rng.integers(-2, 4, size=(50, 5))])
    nearest = np.array([p.project(v) for v in points])
    assert_allclose(nearest @ p.y, 0, atol=1e-12)
    assert 0 <= nearest.min() < nearest.max() <= 2
    assert all(
        ((nearest - a) @ (v - a)).max() < 1e-12 for v, a in zip(points, nearest, strict=True)
    )


@pytest.mark.parametrize("model", [LogisticRegression, Lasso, SupportVectorMachine])
def test_the_derivatives(model):
    p = model(X[:20, 20:25], y[:20], 0.1)
    w = np.random.default_rng(0).normal(size=p.x0.size)
    assert_allclose(p.jac(w), grad(p.fun)(w), atol=1e-12)
    if model is LogisticRegression:
        assert_allclose(p.hess(w), hessian(p.fun)(w), atol=1e-12)
        assert_allclose(p.jac(w, range(10)) + p.jac(w, range(10, 20)), 2 * p.jac(w))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((X, y[:5], 1), "a row for each"),
        ((X, labels[:200], 1), "two different labels, not 10"),
        ((X * np.nan, y, 1), "finite"),
        ((X, y, -1), "must"),
    ],
)
@pytest.mark.parametrize("model", [LogisticRegression, SupportVectorMachine])
def test_bad_data_are_refused(model, arguments, words):
    with pytest.raises(ValueError, match=words):
        model(*arguments)
