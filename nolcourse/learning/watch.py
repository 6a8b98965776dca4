"""What is known of the differentiations under way, and how one of them is refused."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np


class NotDifferentiable(TypeError):
    """The function did something that automatic differentiation cannot follow."""


@dataclass
class Watch:
    """One evaluation of a function on the traced numbers of `run`."""

    run: Any
    refusal: NotDifferentiable | None = None  # kept, since the function may catch it
    unsure: bool = False  # whether plain numbers might have taken another course
    blanked: list[tuple[np.ndarray, np.ndarray]] = field(default_factory=list)  # with old entries


WATCHES: ContextVar[tuple[Watch, ...]] = ContextVar("watches", default=())  # the innermost last


@contextmanager
def watching(run: Any) -> Iterator[Watch]:
    """Count `run` as under way, inside all that already are."""
    watch = Watch(run)
    token = WATCHES.set((*WATCHES.get(), watch))
    try:
        yield watch
    finally:
        WATCHES.reset(token)
        for array, entries in reversed(watch.blanked):
            array[...] = entries


def refuse(what: str, remedy: str = "Write it with arithmetic, @, indexing and sums.") -> NoReturn:
    """Stop, rather than lose a derivative on the way and return a wrong one."""
    refusal = NotDifferentiable(f"Cannot differentiate through {what}. {remedy}")
    for watch in WATCHES.get()[-1:]:
        watch.refusal = refusal
    raise refusal


def doubt() -> None:
    """Ask for the function's value to be confirmed on plain numbers."""
    for watch in WATCHES.get():
        watch.unsure = True


def depth(run: Any) -> int:
    """Return how deeply `run` is nested. Dual numbers made by hand have none, and lie outermost."""
    runs = [id(None), *(id(watch.run) for watch in WATCHES.get())]
    if id(run) not in runs:
        refuse("a value from another differentiation", "Keep no values from one call for the next.")
    return runs.index(id(run))
