"""What the reader can change in an explorer."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.figures import Panel
from nolcourse.figures.svg import UNITS


class Slider:
    """A number on a grid of about `count` values, which holds `value` and the `ticks` exactly.

    >>> Slider("step", 0, 1, count=5, ticks={"best": 0.3}).values
    (0.0, 0.3, 0.5, 0.75, 1.0)
    """

    def __init__(
        self,
        label: str,
        low: float,
        high: float,
        *,
        value: float | None = None,
        count: int = 21,
        log: bool = False,
        ticks: Mapping[str, float] | None = None,
    ) -> None:
        if not low < high or count < 2 or (log and low <= 0):
            raise ValueError(
                f"The slider {label!r} needs low < high, a count of 2 or more and, on a "
                "logarithmic scale, low > 0."
            )
        exact = [*(ticks or {}).values(), *([] if value is None else [value])]
        for number in exact:
            if not (low <= number <= high or _close(number, low) or _close(number, high)):
                raise ValueError(
                    f"{number:g} is off the slider {label!r}: widen {low:g}..{high:g}."
                )
        self._settle(label, _grid(low, high, count, log, exact), value, ticks)

    @classmethod
    def over(
        cls,
        label: str,
        values: Iterable[float],
        *,
        value: float | None = None,
        ticks: Mapping[str, float] | None = None,
    ) -> Self:
        """Return a slider over the given numbers, such as `range(31)`, starting at the first."""
        numbers = [np.asarray(number).item() for number in values]
        if len(numbers) < 2:
            raise ValueError(f"The slider {label!r} needs at least two values.")
        slider = cls.__new__(cls)
        slider._settle(label, numbers, numbers[0] if value is None else value, ticks)
        return slider

    def _settle(
        self,
        label: str,
        values: list[float],
        value: float | None,
        ticks: Mapping[str, float] | None,
    ) -> None:
        self.label, self.values = label, tuple(values)
        self._shown = tuple(_show(number) for number in values)
        self._first = len(values) // 2 if value is None else self._index(value)
        self._ticks = {name: self._index(number) for name, number in (ticks or {}).items()}

    def _index(self, number: float) -> int:
        for index, candidate in enumerate(self.values):
            if _close(candidate, number):
                return index
        raise ValueError(f"{number:g} is not a value of the slider {self.label!r}: add it.")


class Choice:
    """One of a few options: strings, or the values of a dictionary whose keys are shown."""

    def __init__(
        self, label: str, options: Iterable[str] | Mapping[str, Any], *, value: str | None = None
    ) -> None:
        self.label, self._shown = label, tuple(str(option) for option in options)
        self.values = tuple(options.values()) if isinstance(options, Mapping) else self._shown
        if not self._shown or (value is not None and value not in self._shown):
            raise ValueError(f"The choice {label!r} must start at one of {list(self._shown)}.")
        self._first = 0 if value is None else self._shown.index(value)


class Start:
    """A point to drag. On the site it snaps to `places`: by default, 30 spread over the panel."""

    def __init__(self, panel: Panel, point: ArrayLike, *, places: ArrayLike | None = None) -> None:
        self.panel, self.point = panel, np.array(point, dtype=float)
        if self.point.shape != (2,):
            raise ValueError(f"A start point needs two coordinates, not {self.point.shape}.")
        self._given = None if places is None else np.array(places, dtype=float)
        if self._given is not None and self._given.shape[1:] != (2,):
            raise ValueError(f"The places need the shape (k, 2), not {self._given.shape}.")

    def _places(self) -> list[list[float]]:
        """Return where else the point may stand on the site."""
        places = self._given
        if places is None:
            ax = self.panel.ax
            shares = list(product(np.linspace(0.08, 0.92, 6), np.linspace(0.09, 0.93, 5)))
            exact = (ax.transScale + ax.transLimits).inverted().transform(shares)
            digits = 2 - np.floor(np.log10(np.ptp(exact, axis=0))).astype(int)
            places = np.column_stack([exact[:, i].round(digits[i]) for i in (0, 1)])
        on_screen = self.panel._place.transform
        gaps = np.linalg.norm(on_screen(places) - on_screen(self.point), axis=1)
        return places[gaps > 8 * UNITS].tolist()  # a finger could not tell nearer ones apart


Control = Slider | Choice | Start


def _grid(low: float, high: float, count: int, log: bool, exact: list[float]) -> list[float]:
    """Return round numbers from `low` to `high`, each exact one in the place of its nearest."""
    if log:
        digits = 2 + max(0, math.ceil(-math.log10(math.log(high / low) / (count - 1)) - 0.8))
        inner = [float(f"{v:.{digits}g}") for v in np.geomspace(low, high, count)[1:-1]]
    else:
        decimals = 1 - math.floor(math.log10((high - low) / (count - 1)) + 1e-9)
        inner = [round(v, decimals) + 0.0 for v in np.linspace(low, high, count)[1:-1].tolist()]
    kept = [float(low), float(high)]
    position = math.log if log else float
    for number in exact:
        if not any(_close(number, other) for other in kept):
            gaps = [abs(position(v) - position(number)) for v in inner + kept]
            if (nearest := gaps.index(min(gaps))) < len(inner):
                del inner[nearest]
            kept.append(float(number))
    return sorted({*inner, *kept})


def _close(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-9)


def _show(number: float) -> str:
    text = f"{number:.0f}" if 1e4 <= abs(number) < 1e6 else f"{number:.4g}"
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", "−")
