"""Declaring an explorer."""

import inspect
from collections.abc import Callable
from typing import Any

from nolcourse.explorers.controls import Control, Slider, Start
from nolcourse.explorers.packed import packed_html
from nolcourse.explorers.scene import Draw, Scene
from nolcourse.figures import Panel
from nolcourse.figures.plate import building_site


class Explorer:
    """A figure with sliders, made by `explore`. It shows when it is the last value of a cell."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene

    def says(self, **values: Any) -> str:
        """Return the line of text for these values of the controls, and the first for the rest."""
        return self._scene.text(values)

    def __repr__(self) -> str:
        return f"<Explorer: {self._scene.alt}>"

    def _repr_mimebundle_(self, **options: Any) -> Any:
        if building_site():
            return {"text/html": packed_html(self._scene)}
        from nolcourse.explorers.live import live_widget  # the site needs no widget library

        data, metadata = live_widget(self._scene)._repr_mimebundle_()  # type: ignore[misc]
        return data | {"text/plain": repr(self)}, metadata


def explore(
    *panels: Panel,
    alt: str = "An interactive figure.",
    **controls: Control | Panel | str | bool,
) -> Callable[[Draw], Explorer]:
    """Turn a function that yields marks and text into an explorer.

    The function has one argument for each control. `alt` describes the picture for those who
    cannot see it. `play=` adds a Play button, and names what counts the steps: a slider, or the
    panel whose horizontal axis does. `play=True` lets the paths alone grow.

    >>> from nolcourse.explorers import Slider
    >>> panel = Panel(x=(0, 1), y=(0, 2))
    >>> @explore(panel, slope=Slider("slope", 0, 2))
    ... def ramp(slope):
    ...     yield panel.line([0, 1], [0, slope])
    ...     yield f"It rises by {slope}."
    >>> ramp.says(slope=0.5)
    'It rises by 0.5.'
    """
    if not panels or not all(isinstance(panel, Panel) for panel in panels):
        raise TypeError(
            "explore() takes its panels first: write @explore(panel, step=Slider(...))."
        )
    play: Any = False if isinstance(controls.get("play"), Control) else controls.pop("play", False)
    if not (isinstance(play, bool) or play in panels or isinstance(controls.get(play), Slider)):
        raise ValueError("play= takes the name of a slider, one of the panels, or True.")
    checked = {}
    for name, control in controls.items():
        if not isinstance(control, Control):
            raise TypeError(f"The control {name!r} must be a Slider, a Choice or a Start.")
        if isinstance(control, Start) and control.panel not in panels:
            raise ValueError(f"The start point {name!r} needs its panel to be given to explore().")
        checked[name] = control

    def declare(draw: Draw) -> Explorer:
        try:
            inspect.signature(draw).bind(**controls)
        except TypeError as error:
            message = f"The function needs one argument for each of {list(controls)}: {error}."
            raise TypeError(message) from None
        return Explorer(Scene(draw, panels, checked, alt, play))

    return declare
