"""Checks for hw12, constraints (sections 7.1 to 7.5)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

import itertools
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import brentq, root

from nolcourse import solvers
from nolcourse.homework import Answer, Array, Mistake, check
from nolcourse.problems import quadratic


def _matrix(n: int, rng: np.random.Generator) -> Array:
    """Return a positive definite matrix of small whole numbers."""
    B = rng.integers(-1, 2, (n, n))
    return B @ B.T + np.diag(np.arange(2.0, n + 2))


@check("project_capped")
def project_capped(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (3, 5),
    spread: float = 1.5,
    shares: Iterable[float] = (0.15, 0.5, 0.9),
) -> None:
    """Require a point of the set that no transfer between two entries brings nearer to y."""
    rng = np.random.default_rng(seed)
    for n, share in itertools.product(sizes, shares):
        y, caps = (spread * rng.uniform(-2, 2, n)).round(1), rng.choice([0.5, 1, 2, 4], n)
        total = round(float(share * caps.sum()), 3)
        result = answer(y=y, caps=caps, total=total)
        x = result.array((n,))
        result.require(
            np.all((x >= -1e-6) & (x <= caps + 1e-6)),
            "entries between 0 and their caps",
            "Clip last: a shift or a rescaling afterwards can break the bounds again.",
            "out-of-bounds",
        )
        result.require(
            abs(x.sum() - total) <= n * 1e-6,
            f"entries that add up to {total:g}",
            "Clipping changes the sum, and the shift must allow for that. If you search for the "
            "shift, is your interval wide enough, and the search long enough?",
            "wrong-total",
            got=f"a sum of {x.sum():.8g}",
        )
        takers, givers = (y - x)[x < caps - 1e-6], (y - x)[x > 1e-6]
        result.require(
            takers.max(initial=-np.inf) <= givers.min(initial=np.inf) + 2e-6,
            "the point of the set nearest to y",
            "Your point is in the set, but moving a little from one entry to another brings it "
            "nearer. All entries that are not on a bound must be shifted by the same amount.",
            "not-nearest",
        )


@check("projected_descent")
def projected_descent(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (2, 3),
    tol: float = 1e-9,
    max_iter: int = 4,
) -> None:
    """Compare the iterates with the reference's, on a ball and on a box."""
    rng = np.random.default_rng(seed)
    sets: dict[str, Callable[[Array], Array]] = {
        "the ball of radius 2": partial(solvers.project_ball, radius=2),
        "the box [−1, 1]ⁿ": partial(solvers.project_box, lower=-1, upper=1),
    }
    for n, (name, project) in itertools.product(sizes, sets.items()):
        A, centre = _matrix(n, rng), rng.choice([-0.5, 0.5], n)
        centre[0] = rng.choice([-2.5, 2.5])
        q, x0 = quadratic(A, -A @ centre), rng.choice([-4.0, -3, 3, 4], n)
        x0[0] = -2 * centre[0]
        step = float(f"{rng.uniform(0.3, 0.5) / np.linalg.norm(A, 2):.1g}")

        def path(tol: float = tol) -> Array:
            return solvers.projected_gradient(
                q.fun, x0, q.jac, project=project, step=step, tol=tol, max_iter=max_iter
            ).history.x

        expected = path()
        moves = np.linalg.norm(np.diff(expected, axis=0), axis=1)
        data = f" with A = {A.tolist()}, b = {(-A @ centre).tolist()}" if n <= 3 else ""
        where = f"the set is {name} and grad(x) = Ax + b{data}"
        given = {"x0": x0, "step": step, "tol": tol, "max_iter": max_iter}
        result = answer(where, grad=q.jac, project=project, **given)
        rows = result.array(finite=False)
        if rows.shape[1:] == (n,) and 0 < len(rows) < len(expected):
            result.require(
                len(rows) - np.argmax(moves <= tol) not in (1, 2)
                or not np.any(moves <= tol)
                or not np.allclose(rows, expected[: len(rows)]),
                f"{len(expected)} iterates",
                "You stop as soon as a move is shorter than tol. The task's test has no η in it.",
                "stops-on-move",
                got=f"{len(rows)} iterates",
            )
        result.iterates(
            expected,
            Mistake(
                "infeasible-start",
                "Iterate 0 lies outside the set. Where should the method start?",
                when=lambda got: np.allclose(got[0], x0),
            ),
            Mistake(
                "hidden-iterate",
                "Your steps start from a point that has not been projected. From which point "
                "should each one start?",
                when=lambda got: any(
                    np.allclose(got[1:], [project(y) for y in first - step * _sums(q.jac, got)])
                    for first in (x0, expected[0])
                ),
            ),
        )


def _sums(grad: Callable[[Array], Array], path: Array) -> Array:
    """Return the running sums of the gradients at all iterates but the last."""
    return np.cumsum([grad(x) for x in path[:-1]], axis=0)


def _fines(seed: int, sizes: Iterable[int]) -> Iterator[tuple[dict[str, Any], float, Array]]:
    """Yield the arguments, the least weight that a search finds, and the Hessian there."""
    rng = np.random.default_rng(seed)
    for n, (excess, tol) in itertools.product(
        sizes, [(3, 0.01), (0.8, 0.5), (0.1, 0.2), (-2, 0.1)]
    ):
        A, a, centre = _matrix(n, rng), rng.choice([-2.0, -1, 2, 3], n), rng.integers(1, 4, n)
        b, d = -A @ centre, float(a @ centre - excess)

        def hessian(rho: float) -> Array:
            return A + rho * a * a[:, None]

        def spare(rho: float) -> float:
            return float(tol + d - a @ np.linalg.solve(hessian(rho), rho * d * a - b))

        weight = brentq(spare, 0, 1e6) if excess > tol else 0.0
        yield {"A": A, "b": b, "a": a, "d": d, "tol": tol}, weight, hessian(weight)


@check("forecast")
def forecast_weight(answer: Answer, seed: int = 0, sizes: Iterable[int] = (2, 3)) -> None:
    """Compare the predicted weight with the one that a search over the minimisers finds."""
    for given, weight, _ in _fines(seed, sizes):
        answer(**given).parts("weight", "condition")[0].predicts(
            weight,
            Mistake(
                "needless-fine",
                "Look at the minimiser of q alone in this case. How large a fine does it need?",
                when=lambda got: weight == 0,
            ),
            Mistake("no-half", "You are out by a factor of 2. The fine has a half.", weight / 2),
            Mistake(
                "first-order",
                "A little less would do. The force ρv equals the multiplier only in the limit.",
                when=lambda got: weight < got < 1.01 * weight,
            ),
            rtol=1e-5,
            atol=1e-9,
            advice="Minimise the penalised function with your weight, and measure the violation.",
        )


@check("forecast")
def forecast_condition(answer: Answer, seed: int = 0, sizes: Iterable[int] = (2, 3)) -> None:
    """Compare the predicted condition number with that of the Hessian at the least weight."""
    for given, _, hessian in _fines(seed, sizes):
        answer(**given).parts("weight", "condition")[1].predicts(
            np.linalg.cond(hessian),
            Mistake(
                "fine-forgotten",
                "That is the condition number of A. The fine has a Hessian too.",
                np.linalg.cond(given["A"]),
            ),
            rtol=1e-5,
            advice="Get the weight right first. The Hessian of the fine is a matrix of rank one: "
            "for a 1-D array, `a @ a.T` is a number, and `np.outer` makes the matrix.",
        )


_FLAWS = {
    "infeasible": "This point breaks an inequality. No multipliers can make up for that.",
    "off-equality": "An equality is broken, whichever sign its value has.",
    "unbalanced": "No combination of the active gradients cancels g. Look at what is left over.",
    "pulling": "The forces balance only if an inequality pulls, and it can only push.",
}


@check("certify")
def certify(
    answer: Answer,
    seed: int = 0,
    shapes: Iterable[tuple[int, int, int, int]] = ((2, 0, 1, 1), (3, 0, 2, 2), (2, 0, 0, 1)),
) -> None:
    """Build KKT points from their multipliers, and spoil some of them in one way each.

    A shape counts the variables, the equalities, and the active and the inactive inequalities.
    """
    rng = np.random.default_rng(seed)
    kinds = ("sound", "idle", *_FLAWS)
    for (n, equal, tight, slack), kind, size in itertools.product(shapes, kinds, (1, 1e-3)):
        basis = rng.permutation(3 * np.eye(n) + np.triu(rng.integers(-1, 3, (n, n)), 1))
        held, m = equal + tight, equal + tight + slack
        C = np.vstack([basis[:held], rng.integers(1, 4, (slack, n))])
        c, lam = -size * rng.integers(1, 4, m).astype(float), np.zeros(m)
        c[:held] = 0 if size == 1 else 1e-12 * (-1) ** np.arange(held)
        lam[:held] = rng.integers(1, 6, held) / 2
        lam[:equal] *= -((-1) ** np.arange(equal))
        leftover = np.zeros(n)
        if kind == "infeasible" and m > equal:
            c[-1] = size
        elif kind == "off-equality" and equal:
            c[equal - 1], lam[equal - 1] = rng.choice([-size, -size, size]), 0
        elif kind == "unbalanced" and held < n:
            leftover = size * basis[held]
        elif kind in ("pulling", "idle") and tight:
            lam[equal] = -size if kind == "pulling" else -1e-13
        elif kind != "sound":
            continue
        order = np.append(np.arange(equal), rng.permutation(np.arange(equal, m)))
        g, c, C, lam = leftover - lam @ C, c[order], C[order], lam[order]
        result = answer(g=g, c=c, C=C, equalities=equal)
        if kind in _FLAWS:
            result.require(result.value is None, "None", _FLAWS[kind], kind)
            continue
        result.require(
            result.value is not None,
            "multipliers, since this is a KKT point",
            "Which of your tests refuses it? Use the active constraints alone, allow for rounding, "
            "and mind the signs: ∇f + Σλ∇c = 0, and an equality's multiplier may be negative.",
            "refused",
        )
        result.equals(
            lam,
            Mistake("wrong-sign", "The book's convention is ∇f + Σλ∇c = 0.", -lam),
            Mistake(
                "active-only",
                "Give a multiplier for every constraint. What is that of an inactive one?",
                lam[c > -1e-8],
            ),
            atol=1e-8,
            advice="Check both KKT conditions for your multipliers: does a slack constraint push?",
        )


def argmin(gradient: Callable[[Array], Array], x: Array) -> Array:
    """Return the minimiser of a convex function, given its gradient and a start.

    >>> argmin(lambda x: 2 * x - 6, np.zeros(1)).round(9)
    array([3.])
    """
    x = np.array(x, dtype=float)
    for method in ("hybr", "lm", "df-sane", "hybr"):  # a kink in the gradient can stall any one
        x = root(lambda z: np.array(gradient(z.copy()), dtype=float), x, method=method, tol=1e-11).x
        if not np.linalg.norm(gradient(x.copy())) > 1e-8:
            break
    return x


@check("multiplier_method")
def multiplier_method(
    answer: Answer,
    seed: int = 0,
    shapes: Iterable[tuple[int, int, int]] = ((2, 1, 0), (3, 2, 0)),
    weight: float = 2.0,
    rounds: int = 4,
) -> None:
    """Compare the multipliers with the reference's. The first inequality, if any, is a ball.

    A shape counts the variables, the equalities and the inequalities.
    """
    rng = np.random.default_rng(seed)
    for n, equal, walls in shapes:
        A, centre = _matrix(n, rng), rng.choice([-3.0, -2, 2, 3], n)
        q, m = quadratic(A, -A @ centre), equal + walls
        rows = np.eye(m, n) + rng.choice([-0.5, 0.5], (m, n))
        rows *= (np.sign(rows @ centre + 0.1) * -((-1) ** np.arange(m)))[:, None]
        curved = np.arange(m) == equal
        rows[curved] = 0

        def constraints(x: Array) -> tuple[Array, Array]:
            return rows @ x - 0.5 + curved * (x @ x - 3) / 2, rows + np.outer(curved, x)

        def path(method: Callable[..., Any], equal: int = equal, **own: float) -> Array:
            parts: dict[str, Any] = {}
            for name, part in {"eq": slice(equal), "ineq": slice(equal, m)}.items():
                if range(m)[part]:
                    parts[name] = lambda x, part=part: constraints(x)[0][part]
                    parts[name + "_jac"] = lambda x, part=part: constraints(x)[1][part]
            run = method(q.fun, centre, q.jac, tol=1e-9, max_iter=rounds, **parts, **own)
            return run.history.multipliers

        expected = path(solvers.augmented_lagrangian, weight=weight, grow=1)
        where = f"f is quadratic, with {equal} equalities and {walls} inequalities"
        given = {"equalities": equal, "x0": np.ones(n), "weight": weight, "rounds": rounds}
        answer(where, argmin=argmin, grad=q.jac, constraints=constraints, **given).iterates(
            expected,
            Mistake(
                "negative-multiplier",
                "The multiplier of an inequality has turned negative. A wall cannot pull.",
                when=lambda got: got[:, equal:].min() < -1e-6,
            ),
            Mistake(
                "clipped-equality",
                "The multiplier of an equality may be negative. Clip the others alone.",
                when=lambda got: expected[1, 0] < 0 == got[1, 0],
            ),
            Mistake(
                "not-augmented",
                "These are the multipliers of Uzawa's method. Your gradient lacks the fine.",
                when=lambda got: np.allclose(got[1], path(solvers.uzawa, step=weight)[1]),
            ),
            rtol=1e-5,
            advice="Compare the gradient that you hand to argmin with formula (c). It should hold "
            "the updated multipliers, computed afresh at each x that argmin tries.",
        )


@check("wall_forces")
def wall_forces(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (9,),
    tunnel: bool = False,
    heavy: float = 0,
) -> None:
    """Require forces that keep the string between the walls, and act only where it touches.

    A load that is `heavy` enough presses every node against the floor, which limits the step most.
    A tunnel is tried twice: under a firmer load, too long a step swings from wall to wall.
    """
    rng = np.random.default_rng(seed)
    for weight, n in itertools.product((heavy, heavy + 6) if tunnel else (heavy,), sizes):
        nodes = np.arange(1, n + 1) / (n + 1)
        response = np.minimum.outer(nodes, nodes) * (1 - np.maximum.outer(nodes, nodes)) / (n + 1)
        load = rng.uniform(-2, 1, n) - weight
        wave = np.sin(2 * np.pi * nodes) * rng.uniform(0.4, 0.6)
        floor = (wave + rng.uniform(-0.12, -0.08, n)).round(3)
        ceiling = floor + (0.2 if tunnel else 10)

        def shape(force: Array) -> Array:
            return response @ (load + force)

        result = answer.limited(shape=2000)(shape=shape, floor=floor, ceiling=ceiling)
        force = result.array((n,), finite=False)
        result.require(
            np.isfinite(force).all(),
            "finite forces",
            "The forces have blown up. Is the step within the bound of Theorem 7.4.C, and does "
            "each force grow where its own wall is crossed?",
            "blown-up",
        )
        u = shape(force)
        outside = max(np.max(floor - u), np.max(u - ceiling))
        result.require(
            outside <= 1e-4,
            "a string between the walls",
            "Does each wall have forces of its own, each with the right sign? If so, print "
            "the violation in each round: a short step makes it creep, and a long one swing.",
            "through-wall",
            got=f"a string that is {outside:.3g} beyond a wall",
        )
        gap = np.where(force > 0, u - floor, ceiling - u)[np.abs(force) > 1e-3].max(initial=0)
        result.require(
            gap <= 1e-4,
            "forces only where the string touches the wall that can exert them",
            "A wall can only push, and must let go of a node that has left it. If yours do, the "
            "run has not settled: look at the step and the number of rounds.",
            "force-at-a-distance",
            got=f"a force on a node that is {gap:.3g} from that wall",
        )
