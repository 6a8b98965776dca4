"""Computing a frame of an explorer, for the site and for a notebook alike."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from html import escape, unescape
from typing import Any

import numpy as np

from nolcourse.explorers.controls import Choice, Control, Slider, Start
from nolcourse.figures.panel import Mark, Panel

Draw = Callable[..., Iterable[Mark | str]]
Frame = list[list[str]]  # pieces of markup for each slot: the panels, the legend, the text


@dataclass(frozen=True, repr=False)
class Scene:
    """Panels, controls, and the function from the controls' values to marks and text."""

    draw: Draw
    panels: tuple[Panel, ...]
    controls: Mapping[str, Control]
    alt: str
    play: Panel | str | bool = False

    @property
    def dials(self) -> dict[str, Slider | Choice]:
        """The controls that have a list of values."""
        return {name: c for name, c in self.controls.items() if not isinstance(c, Start)}

    @property
    def starts(self) -> dict[str, Start]:
        """The points that can be dragged anywhere."""
        return {name: c for name, c in self.controls.items() if isinstance(c, Start)}

    def frame(self, values: Mapping[str, Any]) -> Frame:
        """Run the function. A control that `values` leaves out has its first value."""
        arguments = {
            name: c.point.copy() if isinstance(c, Start) else c.values[c._first]
            for name, c in self.controls.items()
        }
        arguments |= {k: np.array(v, float) if k in self.starts else v for k, v in values.items()}
        grips = [c.panel.handle(arguments[k], x=k, y=k) for k, c in self.starts.items()]
        layers: Frame = [[] for _ in self.panels]
        legend: dict[str, None] = {}  # a set that keeps its order
        sentences = []
        with np.errstate(all="ignore"):  # lessons make runs overflow on purpose
            for item in (*self.draw(**arguments), *grips):
                if isinstance(item, str):
                    sentences.append(escape(item))
                elif isinstance(item, Mark) and item.panel in self.panels:
                    if any(not isinstance(self.controls.get(k), Slider | Start) for k in item.sets):
                        raise ValueError(f"A handle must name sliders, and {item.sets} does not.")
                    layers[self.panels.index(item.panel)].append(item.svg)
                    legend[item.legend] = None
                else:
                    raise TypeError(
                        "An explorer's function must yield text, or marks on the panels that were "
                        f"given to explore(). This {type(item).__name__} is neither."
                    )
        return [*layers, ["".join(legend)], [" ".join(sentences)]]

    def text(self, values: Mapping[str, Any]) -> str:
        """Return a frame's line of text."""
        return unescape(self.frame(values)[-1][0])
