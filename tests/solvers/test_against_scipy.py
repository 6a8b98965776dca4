"""The part of benchmarks/solvers.py that counts evaluations, and so needs no quiet machine."""

import runpy
from pathlib import Path

import pytest

from nolcourse import minimize

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.mark.parametrize("method", ["bfgs", "cg", "newton"])
def test_as_many_problems_are_solved_with_no_more_evaluations(method, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    assert runpy.run_path(str(BENCHMARKS / "solvers.py"))["compare_counts"](method, tol=None)


def test_the_problems_of_hock_and_schittkowski(monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    for problem in runpy.run_path(str(BENCHMARKS / "constrained_problems.py"))["PROBLEMS"]:
        result = minimize(problem.fun, problem.x0, **problem.arguments)
        degenerate = problem.name == "hs13"  # its minimiser has no multipliers
        assert result.success == problem.solved_at(result.x) == (not degenerate), problem.name
