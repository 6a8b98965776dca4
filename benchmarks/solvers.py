"""Compare the solvers with SciPy's: `python benchmarks/solvers.py [counts|times|constraints]`.

The exit status is 1 if a target is missed.
"""

import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial

import constrained_problems
import numpy as np
from classic_problems import PROBLEMS, Classic
from scipy import optimize

import nolcourse

TOL, MAX_ITER = 1e-6, 10_000
PEERS = {"bfgs": "BFGS", "cg": "CG", "newton": "trust-exact"}


def scipy_minimize(fun: Callable, x0: np.ndarray, method: str, **derivatives: Callable) -> object:
    """Run SciPy's counterpart of `method`, with our stopping test and limit."""
    options = {"gtol": TOL, "maxiter": MAX_ITER} | ({} if method == "newton" else {"norm": 2})
    with warnings.catch_warnings(action="ignore"):
        return optimize.minimize(fun, x0, method=PEERS[method], options=options, **derivatives)


def run(minimize: Callable, method: str, problem: Classic) -> tuple[bool, np.ndarray]:
    """Return whether the problem was solved, and the calls of f, its gradient and its Hessian."""
    calls = np.zeros(3, int)

    def counted(i: int, function: Callable) -> Callable:
        def call(x: np.ndarray) -> object:
            calls[i] += 1
            return function(x)

        return call

    derivatives = {"jac": counted(1, problem.jac)}
    if method == "newton":
        derivatives["hess"] = counted(2, problem.hess)
    result = minimize(counted(0, problem.fun), problem.x0, method=method, **derivatives)
    return problem.solved_at(result.x), calls


def compare_counts(method: str, tol: float | None = TOL) -> bool:
    """Give both sides the same test, or with tol=None leave ours its second look at the end."""
    print(
        f"\n{method} ({tol=}) against {PEERS[method]}: calls of f, gradient, Hessian (* not solved)"
    )
    solved, ratios = np.zeros(2, int), []
    sides = partial(nolcourse.minimize, tol=tol), scipy_minimize
    for problem in PROBLEMS:
        runs = [run(minimize, method, problem) for minimize in sides]
        cells = [f"{'/'.join(map(str, calls)):>16}{' ' if ok else '*'}" for ok, calls in runs]
        print(f"  {problem.name:22}", *cells)
        (we_solve, ours), (they_solve, theirs) = runs
        solved += [we_solve, they_solve]
        if we_solve and they_solve:
            ratios.append([ours.sum() / theirs.sum(), *(ours[:2] / theirs[:2])])
    total, values, gradients = np.exp(np.log(ratios).mean(axis=0))
    print(f"  solved {solved[0]} against {solved[1]} of {len(PROBLEMS)}")
    print(f"  geometric mean of ours / SciPy's on the {len(ratios)} that both solve:")
    print(f"  all calls {total:.2f}, f alone {values:.2f}, gradient alone {gradients:.2f}")
    return solved[0] >= solved[1] and total <= 1


def compare_constrained(limit: float = 2.0) -> bool:
    """Give both sides the same arguments and no derivatives. Ours must solve in `limit` seconds."""
    print("\nHock and Schittkowski against SLSQP: calls of f, seconds, success (* not solved)")
    slsqp = partial(optimize.minimize, method="SLSQP", options={"maxiter": 1000, "ftol": 1e-9})
    rows = []
    for problem in constrained_problems.PROBLEMS:
        cells = []
        for minimize in nolcourse.minimize, slsqp:
            begin = time.process_time()
            with warnings.catch_warnings(action="ignore"):
                result = minimize(problem.fun, problem.x0, **problem.arguments)
            seconds, ok = time.process_time() - begin, problem.solved_at(result.x)
            rows.append([ok, ok and result.success, result.success and not ok, seconds])
            cells.append(f"{result.nfev:8} {seconds:5.2f} {result.success!s:5}{' ' if ok else '*'}")
        print(f"  {problem.name:6}", *cells)
    ours, theirs = np.array(rows[::2]), np.array(rows[1::2])
    for name, side in ("ours", ours), ("SLSQP", theirs):
        solved, said, false = side[:, :3].sum(axis=0).astype(int)
        print(f"  {name}: {solved} of {len(side)} solved, {said} of them with success;", end=" ")
        print(
            f"{false} other successes; {side[:, 3].sum():.2f} s, slowest {side[:, 3].max():.2f} s"
        )
    return ours[:, 0].sum() >= theirs[:, 0].sum() and ours[:, 3].max() <= limit


def compare_times(n: int, repeats: int, target: float) -> bool:
    x0, best = np.resize([-1.2, 1.0], n), [np.inf, np.inf]
    for _ in range(repeats):
        for i, minimize in enumerate((nolcourse.minimize, scipy_minimize)):
            begin = time.perf_counter()
            result = minimize(optimize.rosen, x0, method="bfgs", jac=optimize.rosen_der)
            best[i] = min(best[i], time.perf_counter() - begin)
            if np.linalg.norm(result.jac) > TOL:
                raise RuntimeError(f"no convergence at n = {n}: {result.message}")
    ours, theirs = best
    print(f"BFGS, chained Rosenbrock, n = {n}: {ours:.4f} s against {theirs:.4f} s,", end=" ")
    print(f"ratio {ours / theirs:.2f} (target {target:.2f})")
    return ours <= target * theirs


def large_problem(n: int = 100_000) -> bool:
    def fun(x: np.ndarray) -> float:
        return np.sum(100 * (x[1::2] - x[::2] ** 2) ** 2 + (1 - x[::2]) ** 2)

    def jac(x: np.ndarray) -> np.ndarray:
        valley = 200 * (x[1::2] - x[::2] ** 2)
        return np.c_[2 * (x[::2] - 1) - 2 * x[::2] * valley, valley].ravel()

    x0 = np.resize([-1.2, 1.0], n) + np.random.default_rng(0).uniform(-0.1, 0.1, n)
    solve = partial(nolcourse.minimize, fun, x0, "l-bfgs", jac, history="thin")
    tracemalloc.start()
    begin, result = time.perf_counter(), solve()
    seconds, peak = time.perf_counter() - begin, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    error = abs(result.x - 1).max()
    print(f"L-BFGS, extended Rosenbrock, n = {n}: {result.status} in {result.nit} iterations,")
    print(f"  {seconds:.1f} s, peak {peak / 1e6:.0f} MB, largest error {error:.0e}")
    return result.success and error < 1e-5


if __name__ == "__main__":
    known = ["counts", "times", "constraints"]
    parts, met = sys.argv[1:] or known, []
    if set(parts) - set(known):
        sys.exit(__doc__)
    if "counts" in parts:
        met += [compare_counts(method, tol) for tol in (TOL, None) for method in PEERS]
    if "times" in parts:
        met += [compare_times(2, 100, 1), compare_times(200, 3, 1 / 3), large_problem()]
    if "constraints" in parts:
        met += [compare_constrained()]
    sys.exit(not all(met))
