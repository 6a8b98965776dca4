"""Checks for hw12, constraints (sections 7.1 to 7.5)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import root

from nolcourse import solvers
from nolcourse.homework import Answer, Array, Mistake, check
from nolcourse.problems import quadratic

_TINY = 2.0**-24  # a power of two, so that scaling by it changes no rounding


def _matrix(n: int, rng: np.random.Generator) -> Array:
    """Return a positive definite matrix of small whole numbers."""
    B = rng.integers(-1, 2, (n, n))
    return B @ B.T + np.diag(np.arange(2.0, n + 2))


def _shares(
    n: int, spread: float, share: float, rng: np.random.Generator
) -> Iterator[tuple[Array, Array, float]]:
    """Yield y, caps and a total: plain ones first, then the awkward kinds for this spread."""
    y, caps = (spread * rng.uniform(-2, 2, n)).round(1), rng.choice([0.5, 1, 2, 4], n)
    total = round(float(share * caps.sum()), 3)
    yield y, caps, total
    fine = rng.integers(2**21, size=n) / 2**20  # many digits, but no rounding in their sums
    if spread < 100:
        yield np.resize(y[: (n + 1) // 2], n), caps, total  # equal entries
        yield share * caps, caps, total  # in the set already
        yield fine - fine.mean() + total / n, caps, total  # only the sum is sure to be right
        return
    yield 1e5 - fine, caps, total
    yield fine - 1e5, caps, total
    for scale in (25000, 2.0**-12):
        yield fine, scale * caps, float(share * scale * caps.sum())


@check("project_capped")
def project_capped(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (3, 5, 1),
    spread: float = 1.5,
    shares: Iterable[float] = (0.15, 0.5, 0.9),
) -> None:
    """Require a point of the set that no transfer between two entries brings nearer to y."""
    rng = np.random.default_rng(seed)
    cases = [_shares(n, spread, share, rng) for n, share in itertools.product(sizes, shares)]
    for y, caps, total in itertools.chain(*zip(*cases, strict=True)):
        n = len(y)
        result = answer(y=y, caps=caps, total=total)
        x = result.array((n,))
        result.require(
            np.all((x >= -1e-6) & (x <= caps + 1e-6)),
            "entries between 0 and their caps",
            "An entry is negative or above its cap. Find the last line that changes the result: "
            "does it keep both bounds?",
            "out-of-bounds",
        )
        result.require(
            abs(x.sum() - total) <= n * 1e-6,
            f"entries that add up to {total:.13g}",
            "The entries keep their bounds, but miss the total by more than the task allows. Print "
            "your shift, and the sum after clipping. If you search for the shift, print the sums "
            "at both ends of your first and last intervals.",
            "wrong-total",
            got=f"a sum of {x.sum():.13g}",
        )
        takers, givers = (y - x)[x < caps - 1e-6], (y - x)[x > 1e-6]
        result.require(
            takers.max(initial=-np.inf) <= givers.min(initial=np.inf) + 2e-6,
            "the point of the set nearest to y",
            "Your point is in the set, but moving a little from one entry to another brings it "
            "nearer. One and the same shift, then clipped, must give all the entries.",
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
    """Compare the iterates with the reference's, on a ball and on a box.

    A `tol` that can end a run brings in tiny sets, and cases on the edge of the stopping test.
    """
    rng, stopping = np.random.default_rng(seed), tol > 1e-9
    plain, middle, near = np.eye(2), np.zeros(2), np.array([0.375, 0.5])  # of length 0.625
    if stopping:
        _descend(answer, "box", 1, plain, near, middle, 1.0, 0.5625, 5)
    for size, n, shape in itertools.product((1, _TINY)[: 1 + stopping], sizes, ("ball", "box")):
        A, centre = _matrix(n, rng), rng.choice([-0.5, 0.5], n)
        centre[0] = rng.choice([-2.5, 2.5])
        x0 = rng.choice([-4.0, -3, 3, 4], n)
        x0[0] = -2 * centre[0]
        step = float(f"{rng.uniform(0.3, 0.5) / np.linalg.norm(A, 2):.1g}")
        steps = max_iter if size == 1 else min(max_iter, 10)
        _descend(answer, shape, size, A, size * centre, size * x0, step, size * tol, steps)
    _descend(answer, "box", 1, plain / 16, near, middle, 24.0, 1e-9, 3)
    _descend(answer, "box", 1, 2.0**30 * plain, near, middle, 2.0**-31, 1e-9, 3)
    if stopping:
        _descend(answer, "box", 1, plain, np.array([5.0, 0]), np.array([0.75, 0]), 0.03125, 0.5, 5)
        _descend(answer, "box", 1, plain, near, middle, 0.5, 0.625, 5)
        _descend(answer, "box", 1, plain, near, middle, 0.5, 0.3125, 5)
        _descend(answer, "box", 1, plain, near, middle + 3, 0.5, 0.01, 0)
        _descend(answer, "box", 1, plain, near, middle, 0.5, 0.62499999, 5)
        _descend(answer, "box", _TINY**3, plain, _TINY**3 * near, middle, 0.5, 0.1 * _TINY**3, 5)
        _descend(answer, "box", 1, plain, near, middle, 0.02, 0.05, 1000)


def _descend(
    answer: Answer,
    shape: str,
    size: float,
    A: Array,
    centre: Array,
    x0: Array,
    step: float,
    tol: float,
    max_iter: int,
) -> None:
    def project(y: Array) -> Array:
        if shape == "ball":
            return solvers.project_ball(y, radius=2 * size)
        return solvers.project_box(y, lower=-size, upper=size)

    def path(tol: float) -> Array:
        options: Any = {"project": project, "step": step, "tol": tol, "max_iter": max_iter}
        return solvers.projected_gradient(q.fun, x0, q.jac, **options).history.x

    def close(got: Array, other: Any) -> bool:
        return np.allclose(got, other, atol=1e-8 * size)

    def until_short_move(extra: int) -> Array:
        moves = np.linalg.norm(np.diff(expected, axis=0), axis=1)
        return expected[: np.flatnonzero(moves <= tol)[0] + extra]

    q = quadratic(A, -A @ centre)
    expected = path(tol * (1 + 1e-9))  # the reference allows for rounding, and would miss a tie
    name = f"ball of radius {2 * size:g}" if shape == "ball" else f"box [−{size:g}, {size:g}]ⁿ"
    data = f" with A = {A.tolist()}, b = {(-A @ centre).tolist()}" if len(A) <= 3 else ""
    where = f"the set is the {name} and grad(x) = Ax + b{data}"
    on_move = "You stop where a move is first within tol. The task's test has no η in it."
    given = {"x0": x0, "step": step, "tol": tol, "max_iter": max_iter}
    answer(where, grad=q.jac, project=project, **given).iterates(
        expected,
        Mistake("stops-on-move", on_move, lambda: until_short_move(1)),
        Mistake("stops-on-move", on_move, lambda: until_short_move(2)),
        Mistake(
            "tie-missed",
            "You go on from an iterate at which the task's Euclidean norm is exactly tol.",
            lambda: path(tol * (1 - 1e-9)),
        ),
        Mistake(
            "infeasible-start",
            "Iterate 0 lies outside the set. Where should the method start?",
            when=lambda got: close(got[0], x0),
        ),
        Mistake(
            "hidden-iterate",
            "Your steps start from a point that has not been projected. From which point should "
            "each one start?",
            when=lambda got: any(
                close(got[1:], [project(y) for y in first - step * _sums(q.jac, got)])
                for first in (x0, expected[0])
            ),
        ),
    )


def _sums(grad: Callable[[Array], Array], path: Array) -> Array:
    """Return the running sums of the gradients at all iterates but the last."""
    return np.cumsum([grad(x) for x in path[:-1]], axis=0)


def _fines(seed: int, sizes: Iterable[int]) -> Iterator[tuple[dict[str, Any], float, Array]]:
    """Yield the arguments, the least weight and the Hessian there, for problems built from these.

    A row below holds the weight, the violation at its minimiser, tol, and the scales of q and x.
    """
    rng = np.random.default_rng(seed)
    kinds = [
        (150, 0.01, 0.01, 1, 1),
        (0.25, 0.5, 0.5, 1, 1),
        (0, 0.1, 0.2, 1, 1),
        (0, -2, 0.1, 1, 1),
        (0, 0, 0.5, 1, 1),
        (3000, 0.001, 0.001, 1 / _TINY, 1),
        (7, 0.25, 0.25, _TINY, 1),
        (7, 0.25, 0.25, 1, _TINY),
        (7, 0.25, 0.25, _TINY**-3, 1),
        (7, 0.25, 0.25, 1, _TINY**3),
        (1e8, 1, 1, 1, 1),
    ]
    for (weight, violation, tol, height, width), n in itertools.product(kinds, sizes):
        A, a = height * _matrix(n, rng), rng.choice([-2.0, -1, 2, 3], n)
        x, rho, v = width * rng.integers(1, 4, n), height * weight, width * violation
        b, d = -A @ x - rho * v * a, float(a @ x - v)
        yield {"A": A, "b": b, "a": a, "d": d, "tol": width * tol}, rho, A + rho * a * a[:, None]


@check("forecast")
def forecast_weight(answer: Answer, seed: int = 0, sizes: Iterable[int] = (2, 3, 1)) -> None:
    """Compare the predicted weight with the one that the problem was built from."""
    for given, weight, _ in _fines(seed, sizes):
        answer(**given).parts("weight", "condition")[0].predicts(
            weight,
            Mistake(
                "needless-fine",
                "Here the minimiser of q alone meets the tolerance. What is the least ρ ≥ 0 then?",
                when=lambda got: weight == 0 != got,
            ),
            Mistake("no-half", "That is half the weight. Does your fine have its ½?", weight / 2),
            Mistake(
                "first-order",
                "That is the multiplier divided by tol, and a little less would do. The force ρv "
                "equals the multiplier only in the limit.",
                weight + 1 / (given["a"] @ np.linalg.inv(given["A"]) @ given["a"]),
            ),
            rtol=1e-5,
            atol=0 if weight else 1e-9,
            advice="Minimise the penalised function with your weight, and compare the violation "
            "with tol. The weight and tol may be of any size.",
        )


@check("forecast")
def forecast_condition(answer: Answer, seed: int = 0, sizes: Iterable[int] = (2, 3, 1)) -> None:
    """Compare the predicted condition number with that of the Hessian at the least weight."""
    for given, _, hessian in _fines(seed, sizes):
        answer(**given).parts("weight", "condition")[1].predicts(
            np.linalg.cond(hessian),
            Mistake(
                "fine-forgotten",
                "That is the condition number of A. Here the fine is at work, and has a Hessian.",
                np.linalg.cond(given["A"]),
            ),
            rtol=1e-5,
            advice="This needs the right weight. If you have it, print your Hessian, and compare "
            "your number with the ratio of its extreme eigenvalues. `np.outer(u, v)` is uvᵀ.",
        )


_FLAWS = {
    "infeasible": "This point breaks an inequality. No multipliers can make up for that.",
    "off-equality": "An equality is broken, whichever sign its value has.",
    "unbalanced": "No combination of the active gradients cancels g. Look at what is left over.",
    "distant": "The forces balance only if an inequality pushes that is not active.",
    "pulling": "The forces balance only if an inequality pulls, and it can only push.",
}


@check("certify")
def certify(
    answer: Answer,
    seed: int = 0,
    shapes: Iterable[tuple[int, int, int, int]] = (
        (2, 0, 1, 1),
        (3, 0, 2, 2),
        (2, 0, 0, 1),
        (1, 0, 1, 0),
    ),
) -> None:
    """Build KKT points from their multipliers, and spoil some of them in one way each.

    A shape counts the variables, the equalities, and the active and the inactive inequalities.
    """
    rng = np.random.default_rng(seed)
    kinds = ("sound", "idle", *_FLAWS)
    # The size of a flaw, the rounding error in c, and the size of the multipliers.
    scales = (1, 0, 1), (1e-3, 3e-9, 1), (2e-4, -3e-9, 2e-3 / 3), (2e-4, 0, 1e3)
    for scale, (n, equal, tight, slack), kind in itertools.product(scales, shapes, kinds):
        size, noise, force = scale
        basis = rng.permutation(3 * np.eye(n) + np.triu(rng.integers(-1, 3, (n, n)), 1))
        held, m = equal + tight, equal + tight + slack
        C = np.vstack([basis[:held], rng.integers(1, 4, (slack, n))])
        c, lam = -size * rng.integers(1, 4, m).astype(float), np.zeros(m)
        c[:held] = noise * (-0.01) ** np.arange(held)
        lam[:held] = force * rng.integers(1, 6, held) / 2
        lam[:equal] *= -((-1) ** np.arange(equal))
        leftover = np.zeros(n)
        if kind == "infeasible" and m > equal:
            c[-1] = size
        elif kind == "off-equality" and equal:
            c[equal - 1], lam[equal - 1] = size if noise else -size, 0
        elif kind == "unbalanced" and held < n:
            leftover = np.linalg.inv(basis)[:, held]  # at right angles to the active gradients
            leftover *= size / abs(leftover).max()
        elif kind == "distant" and tight:
            c[equal] = -size
        elif kind in ("pulling", "idle") and tight:
            lam[equal] = -size if kind == "pulling" else -abs(noise) / 6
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
            "You return None at a KKT point. Print what each of your tests compares, to see which "
            "one refuses it. Is that test a KKT condition, with 1e-8 as its bound for 0?",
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
            advice="Put your multipliers into the KKT conditions: print g + Cᵀλ, and each λᵢcᵢ.",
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
        A, centre, m = _matrix(n, rng), rng.choice([-3.0, -2, 2, 3], n), equal + walls
        rows = np.eye(m, n) + rng.choice([-0.5, 0.5], (m, n))
        rows *= (np.sign(rows @ centre + 0.1) * -((-1) ** np.arange(m)))[:, None]
        curved = np.arange(m) == equal
        rows[curved] = 0

        def constraints(x: Array) -> tuple[Array, Array]:
            return rows @ x - 0.5 + curved * (x @ x - 3) / 2, rows + np.outer(curved, x)

        where = f"f is quadratic, with {equal} equalities and {walls} inequalities"
        _multiply(answer, where, A, centre, constraints, equal, weight, rounds)

    # In one variable: a multiplier that rises and falls back to 0, or one that settles at once.
    lines = np.array([[1.0], [2.0]] if any(shape[2] for shape in shapes) else [[-1.0]])
    m = len(lines)

    def straight(x: Array) -> tuple[Array, Array]:
        return lines @ x - np.arange(m), lines

    where = "f(x) = ½(x − 4)², with " + ("x ≤ 0 and 2x − 1 ≤ 0" if m == 2 else "−x = 0")
    for rho, count in [(1.0, 9)] if m == 2 else [(2000.0, 6), (3.14e-7, 1), (1.0, 0)]:
        _multiply(answer, where, np.eye(1), np.array([4.0]), straight, 2 - m, rho, count)
    if m == 1:  # a large multiplier
        where = "f(x) = ½(x − 40000)², with −x = 0"
        _multiply(answer, where, np.eye(1), np.array([4e4]), straight, 1, 1.0, 2)


def _multiply(
    answer: Answer,
    where: str,
    A: Array,
    centre: Array,
    constraints: Callable[[Array], tuple[Array, Array]],
    equal: int,
    weight: float,
    rounds: int,
) -> None:
    q, m = quadratic(A, -A @ centre), len(constraints(centre)[0])

    def path(method: Callable[..., Any], **own: float) -> Array:
        parts: dict[str, Any] = {}
        for name, part in {"eq": slice(equal), "ineq": slice(equal, m)}.items():
            if range(m)[part]:
                parts[name] = lambda x, part=part: constraints(x)[0][part]
                parts[name + "_jac"] = lambda x, part=part: constraints(x)[1][part]
        run = method(q.fun, centre, q.jac, tol=1e-9, max_iter=rounds, **parts, **own)
        found = run.history.multipliers  # the reference stops once they have settled
        return np.pad(found, ((0, rounds + 1 - len(found)), (0, 0)), "edge")

    expected = path(solvers.augmented_lagrangian, weight=weight, grow=1)
    given = {"equalities": equal, "x0": np.ones(len(A)), "weight": weight, "rounds": rounds}
    answer(where, argmin=argmin, grad=q.jac, constraints=constraints, **given).iterates(
        expected,
        Mistake(
            "negative-multiplier",
            "The multiplier of an inequality has turned negative. A wall cannot pull.",
            when=lambda got: got[:, equal:].min() < -1e-6,
        ),
        Mistake(
            "clipped-equality",
            "After one round, an equality's multiplier is 0 where it should be negative. Only "
            "those of inequalities are kept from falling below 0.",
            when=lambda got: np.any((expected[1] < 0) & (got[1] == 0)),
        ),
        Mistake(
            "not-augmented",
            "Your first round gives the multipliers of Uzawa's method, which minimises without "
            "the fine. Formula (c) takes λ⁺ afresh at each x that argmin tries.",
            when=lambda got: np.allclose(got[1], path(solvers.uzawa, step=weight)[1]),
        ),
        rtol=1e-5,
        advice="In your first wrong round, compare with formula (c) both the gradient that you "
        "hand to argmin and the update that follows. The weight is the same in every round.",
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
            "The forces hold inf or nan. If you iterate, is the step within the bound of Theorem "
            "7.4.C, and does each force grow where its own wall is crossed?",
            "blown-up",
        )
        u = shape(force)
        outside = max(np.max(floor - u), np.max(u - ceiling))
        result.require(
            outside <= 1e-4,
            "a string between the walls",
            "Under your forces the string crosses a wall. Print the violation of each wall in each "
            "round: a short step makes it creep, a long one swing, and a wrong sign grow.",
            "through-wall",
            got=f"a string that is {outside:.3g} beyond a wall",
        )
        gap = np.where(force > 0, u - floor, ceiling - u)[np.abs(force) > 1e-3].max(initial=0)
        result.require(
            gap <= 1e-4,
            "forces only where the string touches the wall that can exert them",
            "A force acts on a node that is away from the wall that could exert it. Print that "
            "force and the gap in each round. Can the force fall back to 0, and has it settled?",
            "force-at-a-distance",
            got=f"a force on a node that is {gap:.3g} from that wall",
        )
