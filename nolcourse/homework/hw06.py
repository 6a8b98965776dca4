"""Checks for hw06, conjugate directions and quasi-Newton methods (sections 3.8 and 3.9)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, product
from typing import Any

import numpy as np

from nolcourse import solvers
from nolcourse.homework import Answer, Array, Mistake, Outcome, check
from nolcourse.problems import quadratic

_TINY = 2.0**-24  # a power of two, so that scaling by it changes no rounding


def _bowl(n: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Return A, b and a start, in numbers round enough for a student to follow by hand."""
    B = rng.integers(-1, 2, (n, n))
    A = B @ B.T + np.diag(np.arange(1.0, n + 1))
    return A, rng.choice([-2.0, -1, 1, 2], n), rng.choice([-4.5, -3.5, 2.5, 4.5], n)


def _chain(n: int) -> tuple[Array, Array, Array]:
    """Return A, b and a start from which conjugate gradients need all n steps, yet stay exact."""
    return 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1), np.eye(n)[0], np.zeros(n)


def _parting(got: Array, expected: Array, rtol: float = 1e-7) -> int:
    """Return the number of the first iterate that is wrong, or 0 if none is."""
    rows = min(len(got), len(expected))
    errors = abs(got[:rows] - expected[:rows]).max(axis=1)
    return int(np.argmin(errors <= rtol * abs(expected).max()))


def _orthogonal(rows: Array, A: Array) -> bool:
    """Tell whether the rows are at right angles in the inner product of A."""
    products = rows @ A @ rows.T
    lengths = np.sqrt(products.diagonal())
    return np.allclose(products / np.outer(lengths, lengths), np.eye(len(rows)))


@check("conjugate")
def conjugate(
    answer: Answer,
    seed: int = 0,
    shapes: Iterable[tuple[int, int]] = ((1, 2), (2, 2), (3, 3), (3, 5), (6, 6)),
) -> None:
    """Require conjugate rows, each of which is its row of V plus a mixture of the earlier ones."""
    rng = np.random.default_rng(seed)
    for size, (m, n) in product((1, _TINY), shapes):
        A = size * _bowl(n, rng)[0]
        V = size * (rng.choice([-3, -1, 1, 2], (m, n)) + 4 * n * np.eye(m, n))
        result = answer(A=A, V=V)
        D = result.array((m, n))
        mixture = np.linalg.lstsq(V.T, D.T)[0].T
        in_order = np.allclose(np.tril(mixture) @ V, D, rtol=0, atol=1e-8 * abs(D).max())
        if in_order and _orthogonal(D, A):
            result.require(
                np.allclose(mixture.diagonal(), 1, rtol=1e-7),
                "rows in which each row of V keeps the weight 1",
                "Your rows are conjugate, but they are multiples of those of the task.",
                "rescaled",
            )
            continue
        name, advice = "wrong-value", "Multiply the task's formula by A times an earlier direction."
        if not in_order:
            advice = "One of your rows is no mixture of its row of V and those before it."
        elif _orthogonal(D, np.eye(n)):
            name, advice = "orthogonal", "Your rows are perpendicular, but not conjugate."
        elif _orthogonal(D[:2], A):
            name = "older-rows"
            advice = "The first two rows are conjugate. A later one is not, to all before it."
        if size < 1:
            advice = "Ordinary numbers work, but tiny ones do not. The formula has no threshold."
        result.fail("conjugate rows, made from those of V in their order", advice, name)


@check("conjugate_gradients")
def conjugate_gradients(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (3, 5),
    tol: float = 1e-7,
    max_iter: int = 3,
    solved: bool = False,
    frugal: bool = False,
) -> None:
    """Compare the iterates with the reference's. With `frugal`, count the gradients too.

    With `solved`, the start is the minimiser, or its gradient is close to the tolerance.
    """
    rng = np.random.default_rng(seed)
    cases = []
    # A tiny problem tries the stopping test too, so it stays out of the runs that end by max_iter.
    for size, n in product((1, _TINY) if solved or tol > 1e-7 else (1,), sizes):
        A, b, x0 = _bowl(n, rng)
        cases.append((A, size * (-A @ x0 if solved else b), size * x0, size * tol, max_iter))
    if solved:  # the gradient is (3/8, 1/2), of length exactly 5/8
        near = np.diag([1.0, 2.0]), np.array([-0.625, -1.5]), np.ones(2)
        cases += [(*near, 0.625, 5), (*near, 0.5625, 5), (*near, 0.01, 0), (*near, 0.01, 1)]
        cases += [(near[0], 2.0**-60 * near[1], 2.0**-60 * near[2], 2.0**-70, 1)]
    else:  # a weight of 24.5, and steps that are very long and very short
        A, b = np.diag([1.0, 100]), np.array([10.0, 1])
        cases += [(unit * A, unit * b, np.zeros(2), 1e-7, 2) for unit in (1, 2.0**-14, 2.0**20)]
    cases.append((*_chain(120), 0.009, 1000) if solved else (*_chain(120), 1e-7, 110))
    for A, b, x0, tol, max_iter in cases:
        q = quadratic(A, b)
        expected = solvers.linear_cg(A, -b, x0, tol=tol, max_iter=max_iter).history.x
        data = f" with A = {A.tolist()}, b = {b.tolist()}" if len(b) <= 3 else ""
        result = answer(f"grad(x) = Ax + b{data}", grad=q.jac, x0=x0, tol=tol, max_iter=max_iter)
        result.require(
            np.linalg.norm(q.jac(x0)) != tol or result.array(finite=False).size <= len(x0),
            "the start alone",
            "The Euclidean norm of the first gradient is exactly tol. The task stops at ≤ tol.",
            "tie-missed",
        )
        result.iterates(
            expected,
            Mistake(
                "wrong-step",
                "Your first step does not end at the lowest point along −g. Check each of g, Ad "
                "and the step's length by hand.",
                when=lambda got: _parting(got, expected, 1e-4) == 1,
            ),
            Mistake(
                "no-memory",
                "These are the iterates of gradient descent: the last direction is forgotten.",
                lambda: (
                    solvers.gradient_descent(
                        q.fun, x0, q.jac, step="exact", tol=tol, max_iter=max_iter
                    ).history.x
                ),
            ),
            Mistake(
                "wrong-weight",
                "The first step is right, and the second is not. Check that your second direction "
                "is conjugate to the first, and that the step along it is exact.",
                when=lambda got: _parting(got, expected, 1e-4) == 2,
            ),
            rtol=1e-4,  # differences of gradients lose digits, some ways more than others
        )
        if frugal:
            result.within(
                "One new gradient is enough for a step. Once you know Ad, you know the gradient "
                "everywhere along the line.",
                grad=len(expected) + 1,
            )
    if solved:  # rounding decides the iterates here, so only the end of the run is judged
        q, x0 = quadratic(np.diag(3.0 ** np.arange(12)), np.ones(12)), np.zeros(12)
        where = "grad(x) = Ax + 1 with A = diag(1, 3, 9, ..., 3¹¹)"
        result = answer(where, grad=q.jac, x0=x0, tol=1e-4, max_iter=100)
        path = result.array((None, 12))
        left = np.linalg.norm(q.jac(path[-1]))
        result.require(
            left <= 2e-4 or len(path) > 100,
            "a run that ends by tol or by max_iter",
            "Your run ends before max_iter, with a gradient above tol. In floating point the "
            "method can need more than n steps.",
            "too-few-steps",
            got=f"a gradient of norm {left:.3g} after {len(path) - 1} steps",
        )


@check("steps_needed")
def steps_needed(
    answer: Answer, seed: int = 0, sizes: Iterable[int] = (4, 6, 10), shares: Iterable[float] = (0,)
) -> None:
    """Build starts that stir a known number of eigenvalues, and leave a share of them at rest.

    The last size has eigenvalues so far apart, and so close, that rounding misleads a real run.
    """
    rng = np.random.default_rng(seed)
    for n, share in product((*sizes, 1, 600), shares):
        m = int(rng.integers((n + 2) // 3, max(n, 2)))
        values, x0 = 1.0 + rng.permutation(m + 5)[:m], rng.integers(-3, 4, n) * 1.0
        if n > 100:
            values, x0 = np.r_[3e8, 3e8 + 1, values[2:] ** 3], 1e6 * x0
        stirred, place = int((1 - share) * m), rng.permutation(n)
        # Entries that share an eigenvalue cancel in pairs, or else one of them is 0.
        g = (-1.0) ** (place // m) * rng.choice([-2, -1, 1, 2], m)[place % m]
        g[place % m >= stirred] = 0
        if share:
            g[(place >= m) & (place % m % 2 == 1)] = 0
        diagonal = values[place % m]
        answer(diagonal=diagonal, b=g - diagonal * x0, x0=x0).predicts(
            stirred,
            Mistake(
                "repeats-counted",
                "That is the number of variables that must move, but the method finishes sooner.",
                np.count_nonzero(g),
            ),
            Mistake(
                "start-ignored",
                "That is the bound of Proposition 3.8.C. From this start the method ends sooner.",
                m,
            ),
            Mistake(
                "too-few",
                "In exact arithmetic the method is not at the minimiser by then. Which eigenvalues "
                "does the sum in the proof of Proposition 3.8.C involve?",
                when=lambda got: got < stirred,
            ),
            advice="In exact arithmetic the method ends sooner. Count from the proof of "
            "Proposition 3.8.C: a run in floating point is no guide.",
        )


@dataclass(frozen=True)
class _Ripples:
    """The function ½xᵀAx + bᵀx + depth · Σ cos xᵢ, with a cheap and inexact line search.

    `size` shrinks the whole landscape, and with it the iterates and the gradients.
    """

    A: Array
    b: Array
    x0: Array
    depth: float
    reach: float
    size: float = 1

    @classmethod
    def draw(cls, n: int, rng: np.random.Generator, depth: float, reach: float) -> "_Ripples":
        A, b, x0 = _bowl(n, rng)
        if depth > 1:  # start on a hilltop, where the curvature is negative
            return cls((A / n).round(1), b / 4, x0 / 10, depth, reach)
        return cls((A / n).round(1) + np.eye(n), b, x0, depth, reach)

    def shrunk(self) -> "_Ripples":
        return replace(self, b=_TINY * self.b, x0=_TINY * self.x0, size=_TINY)

    def __str__(self) -> str:
        data = f" with A = {self.A.tolist()}, b = {self.b.tolist()}" if len(self.b) <= 3 else ""
        wave = "sin(x)" if self.size == 1 else f"{self.size:g} sin(x / {self.size:g})"
        return (
            f"grad(x) = Ax + b − {self.depth:g} · {wave}{data}, and search(x, d) = "
            f"{self.reach:g} |grad(x)ᵀd| / (dᵀAd + {self.depth:g} dᵀd)"
        )

    def fun(self, x: Array) -> float:
        waves = self.size**2 * np.cos(x / self.size).sum()
        return x @ (self.A @ x / 2 + self.b) + self.depth * waves

    def grad(self, x: Array) -> Array:
        return self.A @ x + self.b - self.depth * self.size * np.sin(x / self.size)

    def search(self, x: Array, d: Array) -> float:
        return self.reach * abs(self.grad(x) @ d) / (d @ self.A @ d + self.depth * d @ d)

    def rule(self, h: Any, dh: Any) -> float:
        """Return the same step to a reference solver."""
        return self.search(h.start.x, h.d)


@check("polak_ribiere")
def polak_ribiere(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (2, 4),
    periods: Iterable[int] = (50, 3),
    iterations: int = 6,
    uphill: bool = False,
) -> None:
    """Compare with the reference, on runs that meet an uphill direction only if `uphill`."""
    rng = np.random.default_rng(seed)
    for n, period in product(sizes, periods):
        # Keep slopes away from 0, where rounding would decide. Prefer a run with a negative weight
        # or, if `uphill`, one whose extra restart comes before a periodic one.
        free = np.arange(1, iterations) % period > 0
        for attempt in count():
            f = _Ripples.draw(n, rng, 0.5, float(rng.choice([1.6, 1.8] if uphill else [0.8, 1.1])))
            _, weights, slopes = _watched(f, period, iterations)
            telling = slopes[: period - 1] > 0 if uphill else weights[free] < 0
            clear = (abs(slopes[free]) > 0.02).all() and (weights[:1] > 0).all()
            enough = telling.any() or not free[1:].any() or attempt > 40
            if clear and enough and (slopes[free] > 0).any() == uphill:
                break
        _judge_restarts(answer, f, period, iterations)
        _judge_restarts(answer, f.shrunk(), period, iterations)
    if uphill:  # the formula's second direction has the slope 0 exactly
        level = _Ripples(np.array([[3.0, -1], [-1, 2]]), np.array([2.0, 0]), np.zeros(2), 0, 1.5)
        _judge_restarts(answer, level, 50, 2)
        # Here an extra restart comes first, and then a periodic one where the formula descends.
        A = np.array([[2, -0.3, -0.3], [-0.3, 2, 0.3], [-0.3, 0.3, 2.7]])
        both = _Ripples(A, np.array([-1.0, -1, 2]), np.array([-3.5, 2.5, -3.5]), 0.5, 1.8)
        _judge_restarts(answer, both, 4, 6)
    else:  # the first weight is nearly 20
        ravine = _Ripples(np.diag([1.0, 100]), np.array([10.0, 1]), np.zeros(2), 0, 0.9)
        _judge_restarts(answer, ravine, 50, 2)
        _judge_restarts(answer, _Ripples(*_chain(120), 0, 1), 105, 110)


def _watched(
    f: _Ripples, period: int, iterations: int, formula: Any = solvers.polak_ribiere
) -> tuple[Array, Array, Array]:
    """Return the reference's iterates, and the formula's weights and slopes from k = 1 on."""
    seen = {}

    def weight(new: Array, g: Array, d: Array) -> float:
        alpha = formula(new, g, d)
        seen[new.tobytes()] = alpha, alpha * (new @ d) / (new @ new) - 1
        return alpha

    options: Any = {"restart": period, "tol": 0, "max_iter": iterations}
    path = solvers.cg(f.fun, f.x0, f.grad, formula=weight, step=f.rule, **options).history.x
    notes = [seen.get(f.grad(x).tobytes(), (1, -1)) for x in path[1:-1]]
    weights, slopes = np.reshape(notes, (-1, 2)).T
    return path, weights, slopes


def _judge_restarts(answer: Answer, f: _Ripples, period: int, iterations: int) -> None:
    expected, _, slopes = _watched(f, period, iterations)

    def fault(got: Array) -> str:
        """Say how the first wrong step differs from the task's."""
        k = _parting(got, expected) - 1
        if k < 1:
            return ""
        if k % period == 0:
            return "restart-missed"
        if slopes[k - 1] >= 0:
            return "descent-test"
        d = -f.grad(got[k])
        restarted = np.allclose(got[k + 1] - got[k], f.search(got[k], d) * d, rtol=1e-6, atol=0)
        return "restart-timing" if restarted else "wrong-weight"

    def shows(name: str, got: Array) -> bool:
        return fault(got) == name

    seen = {
        "restart-missed": "Your first wrong step is at a multiple of the period, where the "
        "direction must be −g. k counts from the start of the run, whatever other restarts occur.",
        "descent-test": "Your first wrong step is one at which the formula's direction does not "
        "descend at the new point, so that −g must replace it. A slope of 0 is no descent.",
        "restart-timing": "You go along −g where no restart is due: k is no multiple of the "
        "period, and the formula's direction, with its weight of either sign, descends there.",
        "wrong-weight": "Your first wrong step is one that should follow the formula. Compare its "
        "weight, its direction and its length with the task's.",
    }
    given = {"x0": f.x0, "period": period, "iterations": iterations}
    answer(str(f), grad=f.grad, search=f.search, **given).iterates(
        expected,
        Mistake(
            "fletcher-reeves",
            "These are the iterates that the weight of Fletcher and Reeves gives.",
            lambda: _watched(f, period, iterations, solvers.fletcher_reeves)[0],
        ),
        *(Mistake(name, advice, when=partial(shows, name)) for name, advice in seen.items()),
    )


def _judge_update(result: Outcome, H: Array, s: Array, y: Array, c: float) -> None:
    """Read the damped s off the new estimate, which sends y to it, and test what defines it."""
    new, far = result.array(H.shape), H @ y
    used, damping = new @ y, s @ y < c * (y @ far)

    def close(u: Array, v: Array) -> bool:
        return bool(abs(u - v).max() <= 1e-6 * max(abs(s).max(), abs(far).max()))

    if damping:
        along = np.linalg.lstsq((s - far)[:, None], used - far)[0] * (s - far)
        holds = close(used, far + along) and abs(used @ y / (y @ far) - c) <= 1e-6
        wanted = "a matrix that sends y to the point between s and Hy at which the task's "
        wanted += "inequality is an equation"
        seen = "The last step needs θ < 1, since the task's inequality fails for s itself."
    else:
        holds, wanted = close(used, s), "a matrix that sends y to s"
        seen = "In the last step θ is 1, since s itself meets the task's inequality."
    if not holds:
        if np.array_equal(new, H):
            name = "not-damped" if damping else "no-update"
            result.fail(wanted, f"{seen} Your H is the same as before that step.", name)
        result.require(
            not close(used, s), wanted, f"{seen} Your H sends y to the undamped s.", "not-damped"
        )
        advice = "Your new H does not send y to the damped s for that θ. Check θ and each term of "
        result.fail(wanted, f"{seen} {advice}(3.27). `np.outer(u, v)` is the matrix uvᵀ.")
    result.equals(
        solvers.bfgs_update(H, used, y),
        Mistake(
            "dfp",
            "That is the DFP update. BFGS has the last term of (3.27) too.",
            lambda: solvers.dfp_update(H, used, y),
        ),
        rtol=1e-6,
        advice="Your new H sends y to the right vector, but is not the matrix of (3.27) with Φ = 1 "
        "and the damped s throughout.",
    )


def _judge_damping(answer: Answer, f: _Ripples, c: float, iterations: int) -> None:
    """Ask for ever longer runs, and judge the last step of each from the run before it."""
    rows, H = f.x0[None], np.eye(len(f.x0))
    for k in range(min(1, iterations), iterations + 1):
        result = answer(str(f), grad=f.grad, search=f.search, x0=f.x0, c=c, iterations=k)
        path, estimate = result.parts("path", "H")
        if k == 0:
            path.iterates(rows)
            estimate.equals(H, advice="Before any step, H is the identity.")
            return
        x = rows[-1]
        s = f.search(x, d := -H @ f.grad(x)) * d
        path.iterates(
            [*rows, x + s],
            rtol=1e-6,
            advice="Each step is the search's multiple of −Hg, undamped, with g taken at the "
            "newest x and with the H that you return after one iteration fewer.",
        )
        rows = path.array()
        _judge_update(estimate, H, s, f.grad(rows[-1]) - f.grad(x), c)
        H = estimate.array()


@check("damped_bfgs")
def damped_bfgs(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (2, 3),
    lengths: Iterable[int] = (1, 5),
    c: float = 0.01,
    convex: bool = True,
) -> None:
    """Test each step and each update by the properties that define them."""
    rng = np.random.default_rng(seed)
    for tiny, n, iterations in product((False, True), sizes, lengths):
        f = _Ripples.draw(n, rng, 0.5 if convex else 4, 0.8)
        _judge_damping(answer, f.shrunk() if tiny else f, c, iterations)
    if not convex:  # θ is just below 1, exactly 1, and just above 0
        parabola = _Ripples(np.array([[2.0]]), np.zeros(1), np.ones(1), 0, 0.5)
        for edge in (0.5001, 0.4999, 0.9999):
            _judge_damping(answer, parabola, edge, 1)
    elif c <= 0.01:
        _judge_damping(answer, _Ripples(*_chain(30), 0, 1), c, 22)


def solve(grad: Callable[[Array], Array], x0: Array) -> Array:
    """Minimise a positive definite quadratic, given by its gradient, by conjugate gradients."""
    start = np.array(x0, dtype=float)

    def gradient(move: Array) -> Array:
        return np.array(grad(start + move.reshape(start.shape)), dtype=float).ravel()

    g = gradient(np.zeros(start.size))
    run = solvers.linear_cg(lambda d: gradient(d) - g, -g, tol=1e-8, max_iter=3 * g.size + 10)
    return start + run.x.reshape(start.shape)


def _is_smoothest(U: Array, known: Array, beyond: Any = None) -> bool:
    """Tell whether f is level in each lost pixel. `beyond` is a mode of `np.pad` for the edge."""

    def f(U: Array) -> float:
        if beyond:
            U = np.pad(U, (0, 1) if beyond == "wrap" else 1, beyond)
        down, across = (U[:, :-1], U[:-1]) if beyond == "wrap" else (U, U)
        return (np.sum(np.diff(down, axis=0) ** 2) + np.sum(np.diff(across, axis=1) ** 2)) / 2

    bumps = np.eye(U.size)[~known.ravel()].reshape(-1, *U.shape)
    return all(abs(f(U + bump) - f(U - bump)) <= 2e-6 * (1 + abs(U).max()) for bump in bumps)


def _judge_source(answer: Answer, picture: Array, known: Array, U: Array) -> None:
    """Require that the picture U moves when `solve` is a little out. Its accuracy plays no part."""

    def moves(error: float) -> tuple[Outcome, bool]:
        result = answer(
            f"solve is out by {error:g}",
            picture=picture,
            known=known,
            solve=lambda grad, x0: solve(grad, x0) + error,
        )
        change = abs(result.array(U.shape) - U).max()
        return result, bool(result.calls["solve"] and change > error / 100)

    fine, follows = moves(1e-10)
    if follows:
        return
    wanted = "a picture that is made from what solve returns"
    coarse, follows = moves(1e-6)
    seen = "The picture is right, but does not follow a small change in the result of `solve`."
    coarse.require(follows, wanted, seen, "solve-unused")
    seen = "The picture follows a change of 1e-6 in the result of `solve`, but not one of 1e-10. "
    fine.fail(wanted, seen + "Keep all the digits that it returns.", "digits-lost")


@check("restore")
def restore(
    answer: Answer, seed: int = 0, shapes: Iterable[tuple[int, int]] = ((2, 3), (5, 4))
) -> None:
    """Require a picture that no lost pixel can make smoother, and that comes from `solve`."""
    rng = np.random.default_rng(seed)
    for shape in shapes:
        pixels = shape[0] * shape[1]
        for size, kept in ((1, pixels // 2), (1, pixels - 1), (1, 1), (45.5, pixels // 3 + 1)):
            order = rng.permutation(pixels).reshape(shape)
            picture, known = size * rng.choice([-9.0, -4, 1, 2, 5, 7, 8], shape), order < kept
            picture[order == 1] = 0  # black, and yet it may be known
            result = answer(picture=picture, known=known, solve=solve)
            U = result.array(shape)
            result.require(
                np.allclose(U[known], picture[known], atol=1e-6),
                "a picture whose known pixels are unchanged",
                "A known pixel has changed. Only the lost pixels are variables.",
                "known-changed",
            )
            if _is_smoothest(U, known):
                continue
            name, advice = "wrong-value", "Differentiate f by one pixel, and compare your gradient."
            if np.array_equal(U, picture):
                name, advice = "not-filled", "The picture has come back as it was."
            elif _is_smoothest(U, known, "wrap"):
                name, advice = "wrapped", "That would be right if opposite edges were neighbours."
            elif _is_smoothest(U, known, "constant"):
                name, advice = "zero-border", "That would be right with zeros beyond the edge."
            result.fail("each lost pixel at the mean of its neighbours", advice, name)
        _judge_source(answer, picture, known, U)
