"""The explorer in a notebook: ipywidgets for the controls, and a fresh frame for each move."""

import json
from html import escape
from typing import Any

import anywidget
import ipywidgets
import traitlets

from nolcourse.explorers.controls import Choice, Slider, Start
from nolcourse.explorers.scene import Scene, asset, ticks_html
from nolcourse.figures.plate import stylesheet

_VIEW = "application/vnd.jupyter.widget-view+json"


class Picture(anywidget.AnyWidget):
    """The panels, sent to the browser once, and a carrier whose value is the frame, as JSON.

    An anywidget that takes over 2 s to load drops every later message from the kernel. The carrier
    is one of ipywidgets' own, which does not, and is never displayed.
    """

    _esm = asset("explorer.js") + "\nexport default { render: nolRenderWidget };"
    _css = stylesheet() + asset("explorer.css")
    html = traitlets.Unicode().tag(sync=True)
    carrier = traitlets.Instance(ipywidgets.HTML).tag(sync=True, **ipywidgets.widget_serialization)
    clickable = traitlets.List(traitlets.Int()).tag(sync=True)


def live_bundle(scene: Scene, text: str) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the data and metadata that display the explorer. ipywidgets 7 has no method for it."""
    widget = live_widget(scene)
    data, metadata = widget.children[-1]._repr_mimebundle_()  # Colab needs anywidget's metadata
    return {_VIEW: data[_VIEW] | {"model_id": widget.model_id}, "text/plain": text}, metadata


def live_widget(scene: Scene) -> ipywidgets.VBox:
    """Return the controls above the picture. A fault in the first frame is raised in the cell."""
    first = scene.frame({})
    starts = {
        scene.panels.index(control.panel): name
        for name, control in scene.controls.items()
        if isinstance(control, Start)
    }
    carrier = ipywidgets.HTML("[]")
    picture = Picture(html=scene.html(first), carrier=carrier, clickable=list(starts))
    values: dict[str, Any] = {}

    def repaint(name: str, value: Any) -> None:
        values[name] = value
        try:
            frame = scene.frame(
                {k: v.copy() if k in starts.values() else v for k, v in values.items()}
            )
        except Exception as error:  # raised here, it would vanish into JupyterLab's log
            frame = [[] for _ in first[:-1]] + [[escape(f"{type(error).__name__}: {error}")]]
        carrier.value = json.dumps(["".join(slot) for slot in frame])

    def click(_: object, message: dict[str, Any], buffers: object) -> None:
        panel = scene.panels[message["panel"]]
        repaint(starts[message["panel"]], panel._place.inverted().transform(message["point"]))

    def control(name: str, dial: Slider | Choice) -> ipywidgets.VBox:
        caption, options = ipywidgets.HTML(_caption(dial, dial._first)), dial._shown
        shared = {
            "options": list(zip(options, range(len(options)), strict=True)),
            "value": dial._first,
            "layout": {"width": "auto", "margin": "0"},  # or the ticks would miss their values
        }
        if isinstance(dial, Slider):
            widget = ipywidgets.SelectionSlider(**shared, description=dial.label, readout=False)
            rows = [caption, widget, ipywidgets.HTML(ticks_html(dial))]
        else:
            widget = ipywidgets.ToggleButtons(**shared, style={"button_width": "auto"})
            rows = [caption, widget]

        def moved(change: Any) -> None:
            repaint(name, dial.values[change.new])
            caption.value = _caption(dial, change.new)

        widget.observe(moved, "value")
        return ipywidgets.VBox(rows).add_class("nol-control")

    picture.on_msg(click)
    controls = ipywidgets.Box([control(name, dial) for name, dial in scene.dials.items()])
    return ipywidgets.VBox([controls.add_class("nol-controls"), picture]).add_class("nol-explorer")


def _caption(dial: Slider | Choice, index: int) -> str:
    shown = dial._shown[index] if isinstance(dial, Slider) else ""
    return (
        f'<div class="nol-caption">{escape(dial.label)}<span class="nol-value">{shown}</span></div>'
    )
