"""The global names that a cell binds and reads, found without running it."""

import ast
import symtable
import threading
import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

T = TypeVar("T")

_LONGEST = 200_000  # characters; a longer cell is data, and costly to parse
_ONE_AT_A_TIME = threading.Lock()  # neither the parser nor the warning filters are thread-safe


def _analyse(source: str, parser: Callable[[str], T]) -> T | None:
    """Parse the cell, if need be without IPython's `%` and `!` lines; None if it is not Python."""
    if len(source) > _LONGEST:
        return None
    lines = ["#" if line.lstrip()[:1] in ("%", "!") else line for line in source.splitlines()]
    for text in (source, "\n".join(lines)):
        try:
            with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
                return parser(text)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            continue
    return None


@lru_cache(maxsize=256)
def bound_names(source: str) -> frozenset[str]:
    """Return the names that the cell assigns, defines or imports at its top level.

    >>> sorted(bound_names("import numpy as np\\ndef f(x):\\n    y = x\\nz = f(1)"))
    ['f', 'np', 'z']
    """
    table = _analyse(source, lambda text: symtable.symtable(text, "cell", "exec"))
    symbols = table.get_symbols() if table else ()
    return frozenset(s.get_name() for s in symbols if s.is_assigned() or s.is_imported())


@lru_cache(maxsize=256)
def read_names(source: str) -> frozenset[str]:
    """Return every name that the cell reads.

    >>> sorted(read_names("check(f, tol=tol)"))
    ['check', 'f', 'tol']
    """
    tree = _analyse(source, ast.parse)
    nodes = ast.walk(tree) if tree else ()
    return frozenset(n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Load))
