"""The explorer in a notebook, where the kernel computes a fresh frame for each move."""

import json
from html import escape
from typing import Any

import anywidget
import ipywidgets
import traitlets

from nolcourse.explorers.markup import asset, explorer_html
from nolcourse.explorers.scene import Scene
from nolcourse.figures.plate import stylesheet


def _carrier() -> Any:
    return traitlets.Instance(ipywidgets.HTML).tag(sync=True, **ipywidgets.widget_serialization)


class _Settings(ipywidgets.HTML):
    """A carrier whose changes are not echoed to the browser: the echo would hold up the frame."""

    value = traitlets.Unicode().tag(sync=True, echo_update=False)


class Picture(anywidget.AnyWidget):
    """The explorer's HTML, sent once, and two carriers of JSON: the settings, and their frame.

    An anywidget that takes over 2 s to load drops every later message from the kernel. A carrier
    is one of ipywidgets' own, which does not, and is never displayed.
    """

    _esm = asset("explorer.js") + "\nexport default { render: nolRenderWidget };"
    _css = stylesheet() + asset("explorer.css")
    html = traitlets.Unicode().tag(sync=True)
    settings, frame = _carrier(), _carrier()


def live_widget(scene: Scene) -> Picture:
    """Return the widget. A fault in the first frame is raised in the cell."""
    settings, frame = _Settings("{}"), ipywidgets.HTML("[]")

    def repaint(change: Any) -> None:
        asked = json.loads(change.new)
        chosen = zip(scene.dials.items(), asked["indices"], strict=True)
        try:
            slots = scene.frame(
                {name: dial.values[i] for (name, dial), i in chosen} | asked["free"]
            )
        except Exception as error:  # raised here, it would vanish into JupyterLab's log
            slots = [[] for _ in scene.panels] + [[], [escape(f"{type(error).__name__}: {error}")]]
        frame.value = json.dumps(["".join(slot) for slot in slots])

    settings.observe(repaint, "value")
    return Picture(html=explorer_html(scene), settings=settings, frame=frame)
