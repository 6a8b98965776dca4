"""A ready-made explorer that sets solvers side by side: a student's and the reference, say."""

from collections.abc import Callable, Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np

from nolcourse.explorers.controls import Control
from nolcourse.explorers.explorer import Explorer, explore
from nolcourse.figures.colours import CYCLE, LINE_STYLES
from nolcourse.figures.panel import Mark, Panel
from nolcourse.figures.runs import ERROR_LABEL, distances, iterates, landscape
from nolcourse.problems import Problem


def compare(
    problem: Problem,
    solvers: Mapping[str, Callable[..., Any]],
    *,
    x: tuple[float, float] | None = None,
    y: tuple[float, float] | None = None,
    **controls: Control,
) -> Explorer:
    """Show each solver's path on a problem in two variables, beside its error.

    A solver takes the controls' values by name, and returns a result or its iterates. One that
    fails is reported in the line of text, and the others are still drawn. `x` and `y` are the
    limits of the contour plot.
    """
    if np.size(problem.x0) != 2:
        raise ValueError("compare() draws in the plane: give it a problem in two variables.")
    plane = landscape(problem, x=x, y=y)
    reach = distances(problem, np.array([problem.x0]))[0] or 1.0
    errors = Panel(
        y=(1e-10 * reach, 100 * reach), xlabel="iteration $k$", ylabel=ERROR_LABEL, yscale="log"
    )

    def draw(**values: Any) -> Iterator[Mark | str]:
        paths = {name: _attempt(solver, values) for name, solver in solvers.items()}
        if errors.ax.get_autoscalex_on():  # the first frame decides how many iterations fit
            lengths = [len(path) - 1 for path in paths.values() if not isinstance(path, str)]
            errors.ax.set_xlim(0, max(10, *lengths) if lengths else 100)
        for (name, path), colour, style in zip(paths.items(), cycle(CYCLE), cycle(LINE_STYLES)):
            if isinstance(path, str):
                yield f"{name}: {path}."
                continue
            error = distances(problem, path)
            yield plane.path(path, colour=colour, style=style, label=name)
            yield errors.line(error, colour=colour, style=style)
            outcome = f"distance {error[-1]:.2g}" if error[-1] < 1e6 * reach else "diverged"
            yield f"{name}: {outcome} after {len(path) - 1} steps."

    alt = f"The paths of {' and '.join(solvers)} on a contour plot, beside their errors."
    return explore(plane, errors, alt=alt, **{"play": errors, **controls})(draw)


def _attempt(solver: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    """Return the solver's iterates, or in words why there are none."""
    try:
        path = iterates(solver(**values))
    except NotImplementedError:
        return "not written yet"
    except Exception as error:
        return f"{type(error).__name__}: {error}".rstrip(".")
    if path.ndim != 2 or path.shape[1] != 2 or not len(path):
        return f"returned the shape {path.shape}, where iterates have the shape (k, 2)"
    return path
