"""Methods that use values only: Nelder-Mead and simulated annealing (section 6.6)."""

import math
from collections.abc import Iterator
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.core import Function, Objective, Options, Point, Result, descend
from nolcourse.core.checks import as_vector, between, positive, whole_number
from nolcourse.core.loop import MAX_ITER
from nolcourse.core.types import Schedule
from nolcourse.core.units import TOL
from nolcourse.solvers.calling import scipy_method
from nolcourse.solvers.machinery.simplices import crawl, first_simplex, height
from nolcourse.solvers.machinery.verdicts import reword


def simplex_move(vertices: list[Point]) -> tuple[list[Point], str]:
    """Make one Nelder-Mead move on vertices sorted from best to worst, and name it.

    As in Bogosel's slides, the only contraction is the one inside the simplex.
    """
    *kept, worst = vertices
    best, f = kept[0], worst.f
    centroid = np.mean([vertex.x for vertex in kept], axis=0)
    reflected = f.at(centroid + (centroid - worst.x))
    if reflected.fun < best.fun:
        expanded = f.at(centroid + 2 * (centroid - worst.x))
        if expanded.fun < reflected.fun:
            return [*kept, expanded], "expand"
    if reflected.fun < height(kept[-1]):
        return [*kept, reflected], "reflect"
    contracted = f.at((centroid + worst.x) / 2)
    if contracted.fun < height(worst):
        return [*kept, contracted], "contract"
    return [best, *(f.at((best.x + vertex.x) / 2) for vertex in vertices[1:])], "shrink"


@scipy_method
def nelder_mead(
    fun: Function,
    x0: ArrayLike,
    *,
    simplex: ArrayLike | None = None,
    seed: int | None = 0,
    **options: Unpack[Options],
) -> Result:
    """Minimise by moving a simplex of n + 1 points downhill with `simplex_move`.

    The first is `simplex` (a row for each vertex), or x0 and a point beside it along each axis.
    `history.simplex[k]` is simplex k, best vertex first, and `history.move[k]` names the move that
    made it. A simplex can collapse away from any minimiser, so one that has shrunk to tol is
    replaced by a new one, turned at random. The run succeeds when that collapses on the same spot.
    At a kink or at the edge of the domain, a simplex that starts elsewhere must find x too.

    >>> result = nelder_mead(lambda x: abs(x[0] - 1) + 2 * abs(x[1] - 2), [0, 0])
    >>> result.x.round(4), result.history.simplex.shape[1:]
    (array([1., 2.]), (3, 2))
    """
    f = Objective(fun)
    corners = first_simplex(f, as_vector("x0", x0), simplex)
    rng, tol = np.random.default_rng(seed), options.get("tol", TOL)

    def iterates(start: Point) -> Iterator[Point]:
        vertices = [start, *map(f.at, corners[1:])]
        for point, rows, move in crawl(vertices, simplex_move, rng, tol):
            yield point.note(simplex=rows, move=move)

    return _run(f, corners[0], iterates, options)


@scipy_method
def annealing(
    fun: Function,
    x0: ArrayLike,
    *,
    step: float = 1.0,
    temperature: Schedule | None = None,
    cooling: float = 0.998,
    moves: int = 3000,
    seed: int | None = 0,
    **options: Unpack[Options],
) -> Result:
    """Look for the lowest of many minimisers by a random walk that sometimes goes uphill.

    Each of the `moves` proposes x + step · (a standard normal vector), and accepts a rise Δ with
    probability exp(−Δ/T). T is `temperature` · coolingᵏ, or `temperature(k)` for a function; by
    default it starts at a typical |Δ|. The walk proves nothing, so Nelder-Mead then goes on from
    its best point, with T recorded as 0. Success is Nelder-Mead's: a minimiser, perhaps only local.

    >>> annealing(lambda x: x @ x + 20 * np.sin(np.pi * x[0]) ** 2, [4]).x.round(4) + 0
    array([0.])
    """
    f, rng = Objective(fun), np.random.default_rng(seed)
    step, moves = positive("step", step), whole_number("moves", moves)

    def iterates(point: Point) -> Iterator[Point]:
        schedule = _cooling_schedule(temperature, cooling, point, step, rng)
        for T in map(schedule, range(moves)):
            yield point.note(temperature=T, spread=math.inf)
            trial = f.at(point.x + step * rng.standard_normal(point.x.size), step)
            if trial.fun - point.fun <= T * rng.exponential():  # probability min{1, exp(−Δ/T)}
                point = trial
        yield point.note(temperature=0.0, spread=math.inf)
        yield from _polish(f.best or point, rng, options.get("tol", TOL))

    if options.get("max_iter") is None and options.get("tol") != 0:
        options["max_iter"] = moves + MAX_ITER
    return _run(f, x0, iterates, options)


def _cooling_schedule(
    temperature: Schedule | None,
    cooling: float,
    start: Point,
    step: float,
    rng: np.random.Generator,
) -> Function:
    """Return the function k ↦ T."""
    if cooling != 1:
        between("cooling", cooling, 0, 1)
    if callable(temperature):
        return lambda k: between("temperature", temperature(k), 0, math.inf, closed=True)
    first = temperature
    if first is None:
        trials = start.x + step * rng.standard_normal((20, start.x.size))
        changes = [abs(start.f.at(x).fun - start.fun) for x in trials]
        first = float(np.median([c for c in changes if 0 < c < math.inf] or [1.0]))
    T0 = between("temperature", first, 0, math.inf, closed=True)
    return lambda k: T0 * cooling**k


def _polish(best: Point, rng: np.random.Generator, tol: float) -> Iterator[Point]:
    """Yield the iterates of Nelder-Mead from `best`, as the cold end of an annealing run."""
    vertices = [best, *map(best.f.at, first_simplex(best.f, best.x)[1:])]
    for point, _, _ in crawl(vertices, simplex_move, rng, tol):
        yield point.note(temperature=0.0)


def _run(f: Objective, x0: ArrayLike, iterates: Function, options: Options) -> Result:
    """Run `iterates` until the `spread` that they note is at most tol."""

    def spread(point: Point) -> float:
        return point.notes.pop("spread")

    result = descend(f, x0, iterates, searching=True, measure=spread, gradients=False, **options)
    return reword(
        result,
        converged="A fresh search around x found no lower point. Lower minima may lie elsewhere.",
        max_iter=f"No minimiser was confirmed in {result.nit} iterations. If f is still falling, "
        "raise max_iter; it may also be unbounded below.",
    )
