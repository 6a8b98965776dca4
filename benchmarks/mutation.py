"""Mutate the homework's solutions, and count how many of the harmful mutants the tests catch.

    python benchmarks/mutation.py [hw03 ...] [--verbose]

A mutant differs from a solution in one operator, constant, index, name or statement. Whether it
changes behaviour is settled without the checks: the task's `probe`, in the bank of answers, runs
it beside the solution on random inputs. The command lists each survivor, and fails if the tests
catch less than 95% of the mutants that change behaviour.
"""

import argparse
import ast
import copy
import signal
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from nolcourse.homework.machinery.guard import Guard, Stopped, silence
from tests.homework.bank import Assignment, Task, assignments, load

TARGET = 0.95
PROBES = 60

OPERATORS: dict[type, list[type]] = {
    ast.Add: [ast.Sub],
    ast.Sub: [ast.Add],
    ast.Mult: [ast.Div, ast.Add],
    ast.Div: [ast.Mult],
    ast.FloorDiv: [ast.Mult],
    ast.Mod: [ast.FloorDiv],
    ast.Pow: [ast.Mult],
    ast.MatMult: [ast.Mult],
    ast.BitAnd: [ast.BitOr],
    ast.BitOr: [ast.BitAnd],
    ast.And: [ast.Or],
    ast.Or: [ast.And],
    ast.Lt: [ast.LtE, ast.Gt],
    ast.LtE: [ast.Lt, ast.GtE],
    ast.Gt: [ast.GtE, ast.Lt],
    ast.GtE: [ast.Gt, ast.LtE],
    ast.Eq: [ast.NotEq],
    ast.NotEq: [ast.Eq],
    ast.Is: [ast.IsNot],
    ast.IsNot: [ast.Is],
}
PAIRS = ["min max", "minimum maximum", "argmin argmax", "all any", "ceil floor", "zeros ones"]
PAIRS += ["zeros_like ones_like", "sum mean", "sin cos", "exp log"]
OPPOSITES = {a: b for pair in PAIRS for a, b in (pair.split(), pair.split()[::-1])}


def variants(node: ast.AST) -> Iterator[ast.AST]:
    """Yield what may stand in the place of one node."""

    def but(**fields: Any) -> ast.AST:
        changed = copy.copy(node)
        vars(changed).update(fields)
        return changed

    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.BoolOp(op=op):
            yield from (but(op=other()) for other in OPERATORS.get(type(op), []))
        case ast.Compare(ops=ops):
            for i, op in enumerate(ops):
                for other in OPERATORS.get(type(op), []):
                    yield but(ops=[*ops[:i], other(), *ops[i + 1 :]])
        case ast.UnaryOp(operand=inner) | ast.Attribute(attr="T", value=inner):
            yield inner
        case ast.Call(func=ast.Name(id="abs") | ast.Attribute(attr="abs" | "sqrt"), args=[inner]):
            yield inner
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield from (ast.Constant(value + 1), ast.Constant(value - 1))
        case ast.Constant(value=float(value)):
            yield from map(ast.Constant, (2 * value, value / 2) if value else (1.0, -1.0))
        case ast.Name(id=name) if name in ("min", "max", "all", "any"):
            yield but(id=OPPOSITES[name])
        case ast.Attribute(attr=name) if name in OPPOSITES:
            yield but(attr=OPPOSITES[name])
        case ast.Subscript(slice=ast.Name() as index):
            for op in (ast.Add, ast.Sub):
                yield but(slice=ast.BinOp(index, op(), ast.Constant(1)))
        case ast.Call(func=ast.Name(id="range"), args=[*before, ast.Name() | ast.Call() as end]):
            for op in (ast.Add, ast.Sub):
                yield but(args=[*before, ast.BinOp(end, op(), ast.Constant(1))])
        case ast.Break() | ast.Continue() | ast.Expr(value=ast.Call()):
            yield ast.Pass()


def mutants(source: str) -> Iterator[tuple[str, str]]:
    """Yield the source of each mutant, with the line in which it differs."""
    tree = ast.parse(source)
    original = ast.unparse(tree)
    seen = {original}
    for parent in list(ast.walk(tree)):
        for field, held in ast.iter_fields(parent):
            for i, node in enumerate(held if isinstance(held, list) else [held]):
                for variant in variants(node):
                    new = [*held[:i], variant, *held[i + 1 :]] if held is not node else variant
                    setattr(parent, field, new)
                    mutant = ast.unparse(tree)
                    setattr(parent, field, held)
                    if mutant not in seen:
                        seen.add(mutant)
                        lines = zip(original.splitlines(), mutant.splitlines(), strict=False)
                        old, changed = next((a, b) for a, b in lines if a != b)
                        yield mutant, f"{old.strip()}   ->   {changed.strip()}"


@contextmanager
def backstop(seconds: float) -> Iterator[None]:
    """Interrupt what the guard, which looks between lines, cannot: a vast integer power, say."""
    if not hasattr(signal, "setitimer"):
        yield
        return

    def stop(*_: object) -> None:
        raise TimeoutError("one line ran for too long")

    signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def behaviour(hw: Assignment, task: Task, source: str) -> Iterator[Any]:
    """Yield the probe's result for each seed, or the error that ended it."""
    probe = task.probe or (lambda answer, rng: answer)
    for seed in range(PROBES if task.is_code else 1):
        guard = Guard(seconds=0.5, allow=["nolcourse", "scipy", "sklearn"])
        try:
            with silence(), backstop(3):
                answer = guard.run(hw.define, source)[task.name]
                result = guard.run(probe, answer, np.random.default_rng(seed))
        except (Exception, Stopped) as error:
            result = error
        yield result


def alike(a: Any, b: Any) -> bool:
    """Tell whether two results agree, but for rounding and the kind of container."""
    try:
        x, y = np.asarray(a, dtype=float), np.asarray(b, dtype=float)
    except (TypeError, ValueError):
        if isinstance(a, dict) and isinstance(b, dict):
            return alike(list(a.items()), list(b.items()))
        if isinstance(a, list | tuple) and isinstance(b, list | tuple):
            return len(a) == len(b) and all(map(alike, a, b))
        return type(a) is type(b) and bool(np.all(a == b))
    return x.shape == y.shape and np.allclose(x, y, rtol=1e-7, atol=1e-10, equal_nan=True)


@backstop(10)
def caught(hw: Assignment, task: Task, source: str) -> bool:
    """Tell whether the mutant loses a point."""
    try:
        with silence():
            namespace = Guard(seconds=2, allow=["nolcourse", "scipy"]).run(hw.define, source)
    except (Exception, Stopped):
        return True
    return any(hw.results(task.name, namespace, time_scale=0.1))


def run(hw: Assignment, task: Task, verbose: bool) -> Counter[str]:
    """Try every mutant of a task, print those worth reading, and return the counts."""
    hw.define(task.solution)  # imports are paid for here, outside the time limits
    expected = list(behaviour(hw, task, task.solution))
    errors = [result for result in expected if isinstance(result, BaseException)]
    if errors or caught(hw, task, task.solution):
        sys.exit(f"{hw.name} {task.name}: the solution fails its probe or its tests. {errors[:1]}")
    counts: Counter[str] = Counter()
    for source, change in mutants(task.solution):
        changes = not all(map(alike, expected, behaviour(hw, task, source)))
        if caught(hw, task, source):
            # A rejected mutant that no probe tells apart is left out of the score. Either the
            # probe misses a case, or the tests ask for more than the task does.
            verdict = "caught" if changes else "rejected"
        else:
            verdict = "survived" if changes else "equivalent"
        counts[verdict] += 1
        if verdict in ("survived", "rejected") or (verbose and verdict == "equivalent"):
            print(f"{verdict:<10} {hw.name} {task.name}: {change}", flush=True)
    return counts


def share(counts: Counter[str]) -> float:
    return counts["caught"] / max(counts["caught"] + counts["survived"], 1)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="HW", help="by default, every assignment")
    parser.add_argument("--verbose", action="store_true", help="list the equivalent mutants too")
    options = parser.parse_args()
    if unknown := set(options.names) - set(assignments()):
        parser.error(f"no assignment {min(unknown)}: choose from {', '.join(assignments())}")

    rows = {}
    for hw in map(load, options.names or assignments()):
        rows[hw.name] = sum((run(hw, t, options.verbose) for t in hw.tasks.values()), Counter())
    rows["all"] = sum(rows.values(), Counter())
    columns = ["equivalent", "rejected", "caught", "survived"]
    print(f"\n{'':<6}{'mutants':>9}", *(f"{column:>10}" for column in columns), f"{'share':>8}")
    for name, counts in rows.items():
        numbers = (f"{counts[column]:>10}" for column in columns)
        print(f"{name:<6}{counts.total():>9}", *numbers, f"{share(counts):>8.1%}")
    return 0 if share(rows["all"]) >= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
