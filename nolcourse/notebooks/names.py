"""The global names that a cell binds and reads, found without running it."""

import ast
import threading
import warnings
from functools import lru_cache

_LONGEST = 200_000  # characters; a longer cell is data, and costly to parse
_ONE_AT_A_TIME = threading.Lock()  # neither the parser nor the warning filters are thread-safe


def _parse(source: str) -> ast.Module | None:
    """Parse the cell, if need be without IPython's `%` and `!` lines; None if it is not Python."""
    if len(source) > _LONGEST:
        return None
    lines = ["#" if line.lstrip()[:1] in ("%", "!") else line for line in source.splitlines()]
    for text in (source, "\n".join(lines)):
        try:
            with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
                return ast.parse(text)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            continue
    return None


@lru_cache(maxsize=256)
def bound_names(source: str) -> frozenset[str]:
    """Return the names that the cell assigns, defines or imports at its top level.

    >>> sorted(bound_names("import numpy as np\\ndef f(x):\\n    y = x\\nz = f(1)"))
    ['f', 'np', 'z']
    """
    # Not by `symtable`, which from Python 3.12 lists a comprehension's variables with these.
    names: set[str | None] = set()
    nodes: list[ast.AST | None] = [_parse(source)]
    while nodes:
        match node := nodes.pop():
            case None | ast.Lambda():
                continue
            case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef():
                names.add(node.name)
                continue
            case ast.comprehension():
                nodes += node.ifs
                continue
            case ast.Name(ctx=ast.Store() | ast.Del()):
                names.add(node.id)
            case ast.alias():
                names.add(node.asname or node.name.partition(".")[0])
            case ast.ExceptHandler() | ast.MatchAs() | ast.MatchStar():
                names.add(node.name)
            case ast.MatchMapping():
                names.add(node.rest)
        nodes += ast.iter_child_nodes(node)
    return frozenset(name for name in names if name and name != "*")


@lru_cache(maxsize=256)
def read_names(source: str) -> frozenset[str]:
    """Return every name that the cell reads.

    >>> sorted(read_names("check(f, tol=tol)"))
    ['check', 'f', 'tol']
    """
    tree = _parse(source)
    nodes = ast.walk(tree) if tree else ()
    return frozenset(n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load))
