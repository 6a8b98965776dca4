"""The line that makes a failed call again.

Functions cannot be printed, and the message may be read in another process. So the line holds no
arguments of the answer: it runs the seeded check afresh, as far as the call with a given number.
"""

import ast
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


class Reached(BaseException):
    """Ends a check at the call that is wanted. Its argument makes that call."""


@dataclass
class Tally:
    """Numbers the calls of an answer in one run of a check, whose test cell has `names`."""

    check: Callable[..., object]
    arguments: tuple[Any, ...]
    options: dict[str, Any]
    names: dict[str, Any]
    wanted: int = 0
    count: int = 0

    def line(self, number: int) -> str:
        """Return the code that repeats a call, or "" if the cell has no name for a part of it."""
        try:
            listed = [
                *map(self._written, (number, *self.arguments)),
                *(f"{name}={self._written(value)}" for name, value in self.options.items()),
            ]
            return f"{self._written(self.check)}.repeat({', '.join(listed)})"
        except LookupError:
            return ""

    def _written(self, value: Any) -> str:
        if isinstance(value, np.generic):
            value = value.item()
        if type(value) in (list, tuple):
            items = ", ".join(map(self._written, value))
            return f"[{items}]" if type(value) is list else f"({items}{',' * (len(value) == 1)})"
        if type(value) is float and not np.isfinite(value):
            return f"float('{value}')"
        if type(value) is range or (not callable(value) and _is_literal(value)):
            return repr(value)
        own = getattr(value, "__name__", "")
        for name, known in sorted(self.names.items(), key=lambda item: item[0] != own):
            if known is value and not name.startswith("_"):
                return name
            if inspect.ismodule(known) and own and vars(known).get(own) is value:
                return f"{name}.{own}"
        if isinstance(value, np.ndarray) and self.names.get("np") is np:
            return f"np.array({self._written(value.tolist())})"
        raise LookupError


def _is_literal(value: Any) -> bool:
    try:
        return type(ast.literal_eval(repr(value))) is type(value)
    except (SyntaxError, ValueError):
        return False
