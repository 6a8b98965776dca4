"""Checks for hw11, roots and boundary values (sections 6.1, 6.2 and 6.5)."""

# ruff: noqa: B023  (a mistake's function is used at once, in the pass of the loop that makes it)

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ellipj, ellipkm1

from nolcourse import solvers
from nolcourse.homework import Answer, Array, Mistake, Outcome, check

Scalar = Callable[[float], float]

_TRIALS = "Print d for that step, and then η and both sides of the test for each trial."


def _judge_cut(result: Outcome, phi: Scalar, earlier: list[float], x: float) -> None:
    """Require that x is on the line of rule 1. `earlier` holds a, b and the cuts before x."""
    runs = [list(run) for _, run in itertools.groupby(earlier[2:], lambda z: phi(z) > 0)]
    new = earlier[-1]
    old = next(z for z in reversed(earlier) if (phi(z) > 0) != (phi(new) > 0))
    due = len(runs[-1]) - 1 if runs else 0

    def on_line(halvings: int) -> bool:
        far, near = abs(phi(old)) / 2.0**halvings, abs(phi(new))
        slack = 1e-11 * max(abs(old), abs(new)) * (far + near)
        return abs(far * (x - new) + near * (x - old)) <= slack

    if on_line(due):
        return
    fits = [count for count in range(-4, due + 5) if on_line(count)]
    name, advice = "wrong-value", "Print both ends and their stored heights before each cut."
    if len(fits) == 1:
        name = "no-halving" if fits == [0] else "wrong-halving"
        advice = (
            f"That is the cut if the height at {old:.6g} counts {2.0 ** -fits[0]:g} times, against "
            f"that at {new:.6g}. Rule 3 has halved it {due} times since that end was set."
        )
    elif not min(old, new) <= x <= max(old, new):
        name = "lost-bracket"
        advice = (
            f"This cut is outside the bracket, whose ends are {old:.6g} and {new:.6g}. {advice}"
        )
    heights = {old: phi(old) / 2**due, new: phi(new)}
    line = solvers.secant(lambda z: heights.get(z, 0.0), old, new, tol=0, max_iter=2)
    label = f"cut {len(earlier) - 1} ="
    result.fail(f"{label} {line.history.x[-1]:.12g}", advice, name, got=f"{label} {x:.12g}")


def _judge_cuts(answer: Answer, formula: str, phi: Scalar, counted: bool, *given: Any) -> None:
    """Require that each cut follows from those before it, and that the list ends where it must."""
    a, b, tol, max_iter = given
    result = answer(f"phi(x) = {formula}", phi=phi, a=a, b=b, tol=tol, max_iter=max_iter)
    cuts = result.array((None,)).tolist()
    result.require(
        not {a, b} & set(cuts[:1]),
        "the cuts alone",
        "Your list begins with an end of the bracket. It should begin with the first cut.",
        "ends-included",
    )
    for k, x in enumerate(cuts, 1):
        _judge_cut(result, phi, [a, b, *cuts[: k - 1]], x)
        if k == max_iter or abs(phi(x)) <= tol:
            tie = k < max_iter and abs(phi(x)) == tol
            reason = (
                "is the last allowed" if k == max_iter else f"has |φ| {'=' if tie else '<'} tol"
            )
            result.require(
                len(cuts) == k,
                f"{k} cuts",
                f"Cut {k} {reason}, so the list should end there, but yours goes on.",
                "wrong-at-tie" if tie else "too-many-steps",
                got=f"{len(cuts)} cuts",
            )
            break
    else:
        result.fail(
            "more cuts",
            "Your list ends before max_iter, and with no cut at which |φ| ≤ tol. See what ended "
            "your loop, and whether its last cut was stored.",
            "too-few-steps",
            got=f"{len(cuts)} cuts",
        )
    if counted:
        result.within(phi=len(cuts) + 2)


@check("illinois")
def illinois(
    answer: Answer,
    seed: int = 0,
    powers: Iterable[int] = (2, 5),
    tol: float = 1e-12,
    max_iter: int = 5,
    counted: bool = False,
) -> None:
    """Judge the cuts on graphs that rise or fall, and bend either way."""
    rng = np.random.default_rng(seed)
    for p, side, sign in itertools.product(powers, (1, -1), (1, -1)):
        c, far = round(rng.uniform(1.1, 1.9), 1), float(rng.choice([2, 2.25, 2.5]))
        a, b = sorted([side * 0.5, side * far])

        def phi(x: float) -> float:
            return sign * ((side * x) ** p - c)

        power = f"{'x' if side > 0 else '(−x)'}^{p}"
        formula = f"{power} − {c}" if sign > 0 else f"{c} − {power}"
        _judge_cuts(answer, formula, phi, counted, a, b, tol, max_iter)


@check("illinois")
def illinois_edges(answer: Answer, counted: bool = False) -> None:
    """Try one cut, long runs and other units or, with `counted`, each way of stopping."""
    if counted:
        _judge_cuts(answer, "x − 1", lambda x: x - 1, True, 0.0, 4.0, 1e-9, 5)
        for tol, max_iter in [(1e-9, 3), (1.5, 5), (9.0, 5), (1.0, 5), (1 - 1e-9, 5)]:
            _judge_cuts(answer, "x² − 2", lambda x: x * x - 2, True, 0.0, 2.0, tol, max_iter)
        _judge_cuts(answer, "x⁹", lambda x: x**9, True, -1.0, 2.0, 1e-140, 110)
    else:
        for max_iter in (1, 16):
            _judge_cuts(answer, "x¹⁰ − 1", lambda x: x**10 - 1, False, 0.0, 3.0, 1e-12, max_iter)
    for height, width in [(1e-20, 1.0), (1.0, 1e-20), (1e20, 1e10)]:

        def phi(x: float) -> float:
            return height * ((x / width) ** 3 - 2)

        formula, tol = f"{height:g} ((x / {width:g})³ − 2)", 1e-9 * height
        _judge_cuts(answer, formula, phi, counted, 0.0, 2 * width, tol, 30 if counted else 5)


@check("forecast")
def forecast_newton(answer: Answer, seed: int = 0, powers: Iterable[int] = (2, 3)) -> None:
    """Compare the predicted factor with one step of the reference."""
    rng = np.random.default_rng(seed)
    for p, share in itertools.product(powers, (0.2, 1.4, 1, 1e-4, 1.9999)):
        step = round(p * (share + rng.uniform(0, 0.2)), 1) if share in (0.2, 1.4) else p * share
        run = solvers.newton_root(lambda x: x**p, 1, lambda x: p * x ** (p - 1) / step, max_iter=1)
        measured = run.history.x[1]
        answer(p=p, step=step).parts("newton", "secant")[0].predicts(
            measured,
            Mistake("lost-sign", "The size is right, but the sign is not.", -measured),
            Mistake("undamped", "That is the factor of a full step. Use `step`.", (p - 1) / p),
            advice="Write out one step for φ(x) = xᵖ, and divide it by x.",
        )


@check("forecast")
def forecast_secant(answer: Answer, seed: int = 0, powers: Iterable[int] = (2, 3)) -> None:
    """Compare the predicted factor with the last ratio in a run of the reference."""
    rng = np.random.default_rng(seed)
    for p in powers:
        x = solvers.secant(lambda x: x**p, 1, 0.8, tol=0, max_iter=30).history.x
        answer(p=p, step=round(rng.uniform(0.1, 1.9) * p, 1)).parts("newton", "secant")[1].predicts(
            x[-1] / x[-2],
            Mistake(
                "false-root",
                "The factor lies strictly between 0 and 1. If your equation has several roots, "
                "that tells you which to take.",
                when=lambda got: not 1e-5 < got < 1 - 1e-5,
            ),
            rtol=0,
            atol=1.1e-5,
            advice="Take 1, r and r² as three successive iterates. The chord through the graph at "
            "the first two must meet the axis at the third.",
        )


@check("damped_newton")
def damped_newton(
    answer: Answer,
    seed: int = 0,
    sizes: Iterable[int] = (2, 3),
    tol: float = 1e-7,
    max_iter: int = 40,
) -> None:
    """Compare the iterates with the reference's, on systems that defeat full steps."""
    rng = np.random.default_rng(seed)
    for n, reach in itertools.product(sizes, (1.2, 4)):
        A = np.eye(n) + np.triu(rng.choice([-0.5, 0.5], (n, n)), 1) / max(n // 3, 1)
        x0 = (reach * rng.choice([-1, 1], n) * rng.uniform(0.5, 1.2, n)).round(2)

        def F(x: Array) -> Array:
            return np.arctan(A @ x)

        def J(x: Array) -> Array:
            return A / (1 + (A @ x)[:, None] ** 2)

        def path(remember: bool = False) -> Array:
            taken = [1.0]

            def rule(h: Any, dh: Any) -> float:
                trials = (taken[-1] if remember else 1.0) * 0.5 ** np.arange(60)
                taken.append(next(t for t in trials if h(t) <= -t * h.start.fun / 2))
                return taken[-1]

            return solvers.newton_system(F, x0, J, step=rule, tol=tol, max_iter=max_iter).history.x

        def along(got: Array, matrix: Array) -> bool:
            image, value = matrix @ (got[1] - x0), F(x0)
            return np.allclose(image / np.linalg.norm(image), -value / np.linalg.norm(value))

        where = "F(x) = arctan(Ax)" + (f" with A = {A.tolist()}" if n <= 3 else "")
        answer(where, F=F, J=J, x0=x0, tol=tol, max_iter=max_iter).iterates(
            path(),
            Mistake(
                "stale-damping",
                "These are the iterates if each search begins with the η of the one before. Which "
                "η should it try first?",
                lambda: path(remember=True),
            ),
            Mistake(
                "transposed",
                "Your first step is along the d that solves Jᵀd = −F. The Jacobian need not be "
                "symmetric.",
                when=lambda got: along(got, J(x0).T) and not along(got, J(x0)),
            ),
            Mistake(
                "wrong-direction",
                "The first step does not move along Newton's direction. Print your d, and test "
                "whether it solves Newton's linear system.",
                when=lambda got: np.allclose(got[0], x0) and not along(got, J(x0)),
            ),
            advice=_TRIALS,
        )


@check("damped_newton")
def newton_trials(answer: Answer) -> None:
    """Try one step whose first trial is at or near a tie, in several units, and 37 halvings."""
    # From (3, 4) the full step leads to 0, where F is −c. It passes if ‖c‖ ≤ 2.5.
    cases = [(c, 1.0, 1.0) for c in [(2.4, 0), (1.8, 1.8), (2.9, 0), (1.5, 2), (1.5, 2 + 1e-9)]]
    cases += [((2.9, 0), *units) for units in [(1e-20, 1.0), (1e-20, 1e-20), (1e20, 1e10)]]
    for c, height, width in cases:
        x0, size = width * np.array([3.0, 4]), np.hypot(*c)
        u = "x" if width == 1 else f"x/{width:g}"
        answer(
            f"F(x) = {height:g} min({u}, 2{u} − {list(c)}), entry by entry",
            F=lambda x: height * np.minimum(x / width, 2 * x / width - c),
            J=lambda x: height / width * np.diag(1.0 + (x / width < c)),
            x0=x0,
            tol=1e-9 * height,
            max_iter=1,
        ).iterates(
            [x0, x0 / 2 * (size > 2.5)],
            Mistake(
                "wrong-at-tie",
                "You refuse a trial at which the two sides of the test are exactly equal.",
                when=lambda got: size == 2.5 and np.allclose(got, [x0, x0 / 2]),
            ),
            advice=_TRIALS,
        )
    answer(
        "F(x) = arctan x",
        F=np.arctan,
        J=lambda x: np.diag(1 / (1 + x * x)),
        x0=np.array([1e11]),
        tol=1e-9,
        max_iter=1,
    ).iterates([[1e11], [1e11 - 2.0**-37 * 1e22 * np.arctan(1e11)]], advice=_TRIALS)


@check("damped_newton")
def newton_stops(answer: Answer) -> None:
    """Try each way of stopping, on systems whose iterates are known."""
    for start, tol, max_iter, name, fact in [
        ((3, 4), 1.0, 5, "", ""),
        ((3, 4), 1.0, 0, "", ""),
        ((3, 4), 100.0, 5, "", ""),
        ((-3, -4), 1.0, 5, "signed-residual", "the entries of F are negative, but ‖F‖ > tol"),
        ((3, 4), 4.5, 5, "wrong-norm", "each entry of F is within tol, but ‖F‖ is not"),
        ((0.3, 0.4), 0.26, 5, "wrong-norm", "‖F‖² is within tol, but ‖F‖ is not"),
        ((3, 4), 6.0, 5, "wrong-norm", "the Euclidean norm of F is within tol"),
        ((3, 4), 5.0, 5, "wrong-at-tie", "‖F‖ is exactly tol"),
        ((3, 4), 5 - 1e-9, 5, "", ""),
    ]:
        x0 = np.array(start, dtype=float)
        both, stops = [x0, 0 * x0], max_iter == 0 or np.hypot(*x0) <= tol
        advice = f"You {'leave' if stops else 'stop at'} a start where {fact}."
        answer(
            "F(x) = x", F=lambda x: x, J=lambda x: np.eye(2), x0=x0, tol=tol, max_iter=max_iter
        ).iterates(both[: 2 - stops], *([Mistake(name, advice, both[: 1 + stops])] if name else []))
    answer(
        "F(x) = x³",
        F=lambda x: x**3,
        J=lambda x: np.diag(3 * x**2),
        x0=np.ones(1),
        tol=1e-100,
        max_iter=105,
    ).iterates((2 / 3) ** np.arange(106)[:, None], advice=_TRIALS)


def _troesch(mu: float, target: float) -> Scalar:
    """Return the miss of a shot, from the exact solution in Jacobi's elliptic functions."""

    def miss(s: float) -> float:
        s = float(np.asarray(s).item())
        if not abs(s) < 2 or mu >= ellipkm1(s * s / 4):
            return s * np.inf
        sn, cn, _, _ = ellipj(mu, 1 - s * s / 4)
        return float(2 / mu * np.arcsinh(s * sn / (2 * cn)) - target)

    return miss


# μ, the target and the bracket: both misses finite, one of them, the ends of the ranges, and
# brackets whose middle hits the target or just fails to.
_SHOTS = [
    (2.0, 0.3, 0.1, 0.3),
    (2.0, -0.7, -9.0, -0.2),
    (5.0, 0.7, 0.0, 9.9),
    (5.0, -0.7, -4.9, 4.8),
    (3.0, 0.0, -1.0, 2.5),
    (3.0, 0.0, -2.0, 2.0),
    (4.0, 1.5e-9, -2.0, 2.0),
]


@check("aim")
def aim(answer: Answer, seed: int = 0, shots: int = 8, budget: int = 60) -> str:
    """Require a slope that hits the target of Troesch's problem, within the budget."""
    rng, most, cases = np.random.default_rng(seed), 0, []
    for k, mu in enumerate(np.linspace(2, 5, shots).round(1).tolist()):
        target = (-1) ** k * round(rng.uniform(0.1, 0.7), 2)
        ends = rng.uniform(2, 4.9, 2).round(1) * [-1, 1]
        if k % 3 == 2:
            ends[k % 2] = 0
        cases.append((mu, target, *ends.tolist()))
    for mu, target, low, high in [*cases, *_SHOTS]:
        miss, where = _troesch(mu, target), f"μ = {mu} and y(1) = {target}"
        result = answer.limited(miss=budget)(where, miss=miss, low=low, high=high)
        error = miss(result.number())
        result.require(
            np.isfinite(error),
            "a shot that arrives",
            "The slope that you return blows up. Print each shot with its miss.",
            "blown-up",
        )
        result.require(
            abs(error) <= 1e-9,
            "a miss of at most 1e-09",
            "The slope that you return misses by too much. Print each shot with its miss, and see "
            "why your search ended, and which shot it returned.",
            "not-accurate",
            got=f"a miss of {error:.3g}",
        )
        most = max(most, len(result.calls["miss"]))
    return f"passed, with at most {most} shots."


@dataclass(frozen=True)
class _FreeEnd:
    """The equation y″ = xy + cy²y′ + y′², and a guess whose centred differences are known.

    The guess is a line with the given height and slope, plus waves sin θn. These vanish at a and
    are level at b, and a centred difference takes a wave to a multiple of a wave.
    """

    c: float
    a: float
    b: float
    height: float
    slope: float
    amplitudes: Array

    def equation(self, x: Any, y: Any, p: Any) -> tuple[Any, Any, Any]:
        c = self.c
        return x * y + c * y * y * p + p * p, x + 2 * c * y * p, c * y * y + 2 * p

    @property
    def width(self) -> float:
        return (self.b - self.a) / len(self.amplitudes)

    def waves(self) -> Array:
        """Return each wave in a column; then its first difference; then its second."""
        n = np.arange(1, len(self.amplitudes) + 1)
        theta = (n - 0.5) * np.pi / len(n)
        sines, cosines = np.sin(np.outer(n, theta)), np.cos(np.outer(n, theta))
        bend = (2 * np.sin(theta / 2) / self.width) ** 2
        return np.array([sines, cosines * np.sin(theta) / self.width, -bend * sines])

    def guess(self) -> tuple[Array, Array, Array, Array]:
        """Return x, y, and the first and second differences of y."""
        run = self.width * np.arange(1, len(self.amplitudes) + 1)
        y, p, bend = self.waves() @ self.amplitudes
        return self.a + run, self.height + self.slope * run + y, self.slope + p, bend


def _free_ends(
    answer: Answer, seed: int, sizes: Iterable[int]
) -> Iterator[tuple[_FreeEnd, list[Outcome]]]:
    """Yield a problem on a grid of each size and on awkward grids, with the answer's parts."""
    rng, grids = np.random.default_rng(seed), []
    for n in sizes:
        c, a, height, slope = rng.permutation([-2.0, -1.5, 1.5, 3.0]).tolist()
        grids.append((n, c, a, a + n * float(rng.choice([0.2, 0.25, 0.4])), height, slope))
    grids += [(2, 1.5, 0, 1, 0, -1), (3, -2, 1, 2, 2, 0), (13, 1.5, 1, 2, -1, 1)]
    grids += [(3, 1.5, 0, 0.001, 1.5, 2), (3, 1.5, -400, 600, 1.5, 0)]
    for n, c, a, b, height, slope in grids:
        case = _FreeEnd(c, a, b, height, slope, rng.uniform(-2, 2, n) / n**0.5)
        given = {"a": a, "b": b, "height": height, "slope": slope, "y": case.guess()[1]}
        result = answer(f"f = xy + cy²p + p² with c = {c}", equation=case.equation, **given)
        yield case, result.parts("G", "J")


def _agree(got: Array, expected: Array, entries: Any) -> bool:
    """Tell whether the shapes agree, and the values in the `entries` that an index picks."""
    atol = 1e-7 * np.abs(expected).max()
    return got.shape == expected.shape and np.allclose(got[entries], expected[entries], 0, atol)


@check("discretise")
def equations(answer: Answer, seed: int = 0, sizes: Iterable[int] = (4, 7)) -> None:
    """Compare the equations with their known values at a sum of waves."""
    for case, (G, _) in _free_ends(answer, seed, sizes):
        x, y, p, bend = case.guess()
        expected = bend - case.equation(x, y, p)[0]
        G.equals(
            expected,
            *(
                Mistake(
                    "shifted-grid",
                    "These are the equations on a shifted grid. The first unknown belongs to the "
                    "point a + h.",
                    bend - case.equation(x - shift, y, p)[0],
                )
                for shift in (case.a, case.width)
            ),
            Mistake("rescaled", "Do not multiply the equations by h².", case.width**2 * expected),
            Mistake(
                "wrong-ghost",
                "Only the last equation is wrong. Work it out by hand, with its ghost.",
                when=lambda got: (
                    _agree(got, expected, np.s_[:-1]) and not _agree(got, expected, -1)
                ),
            ),
            advice="Work out h, the grid and one of the equations by hand, and compare each with "
            "your code's.",
        )


@check("discretise")
def jacobian(answer: Answer, seed: int = 0, sizes: Iterable[int] = (4, 7)) -> None:
    """Compare the Jacobian with the one matrix that has the known effect on each wave."""
    for case, (_, J) in _free_ends(answer, seed, sizes):
        x, y, p, _ = case.guess()
        waves, slopes, bends = case.waves()
        effects = (
            bends - case.equation(x, y + 1e-20j * waves.T, p + 1e-20j * slopes.T)[0].imag.T * 1e20
        )
        expected = np.triu(np.tril(effects @ np.linalg.inv(waves), 1), -1)
        J.equals(
            expected,
            Mistake("transposed", "That is Jᵀ. J has a row for each equation.", expected.T),
            Mistake(
                "ghost-forgotten",
                "Only the last row is wrong. Put the ghost's value into the last equation, and "
                "then differentiate it by hand.",
                when=lambda got: (
                    _agree(got, expected, np.s_[:-1]) and not _agree(got, expected, -1)
                ),
            ),
            Mistake(
                "wrong-neighbours",
                "The diagonal is right, but not all the rest. Differentiate one equation by hand "
                "with respect to each neighbour, and compare that with its row.",
                when=lambda got: (
                    _agree(got, expected, np.diag_indices(len(x)))
                    and not _agree(got, expected, ...)
                ),
            ),
            rtol=1e-6,
        )


@check("sag")
def sag(
    answer: Answer, seed: int = 0, shapes: Iterable[float] = (0.8, 2), ends: bool = False
) -> None:
    """Hang cables of known shapes u, and compare with the sag that Pythagoras gives for them.

    With `ends`, add the tautest and the slackest cable, on the shortest and the longest span.
    """
    rng = np.random.default_rng(seed)
    cables = [
        (scale * int(rng.integers(1, 11)), shape * rng.uniform(0.98, 1))
        for shape, scale in itertools.product(shapes, (100, 0.01))
    ]
    for span, u in [*cables, *itertools.product((1000, 0.01) * ends, (0.024495, 7.2839))]:
        length, c = float(span * np.sinh(u) / u), span / 2 / u
        depth = np.hypot(length / 2, c) - c
        answer(span=span, length=length).predicts(
            depth,
            Mistake(
                "false-root",
                "This sag is negative, or next to nothing. Print your u: only a root above 0 "
                "describes a cable.",
                when=lambda got: got < 1e-4 * depth,
            ),
            Mistake(
                "height-not-sag",
                "That is the value of c cosh(x/c) at a pylon. The lowest point is not at 0.",
                depth + c,
            ),
            Mistake(
                "not-accurate",
                "You are within 5%, but not within 10⁻⁶. Print your u, and see to how many digits "
                "that cable has the given length.",
                when=lambda got: 1e-6 < abs(got / depth - 1) < 0.05,
            ),
            rtol=1e-6,
            advice="Print your u, and test it: does that cable have the given length? If so, work "
            "out its sag by hand.",
        )
