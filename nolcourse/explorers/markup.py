"""An explorer as HTML, with its first frame showing. explorer.js brings it to life."""

import json
import re
import secrets
from html import escape
from importlib.resources import files
from typing import Any

from nolcourse.explorers.controls import Choice, Slider
from nolcourse.explorers.scene import Scene
from nolcourse.figures import Panel
from nolcourse.figures.plate import panel_row

_PLAYER = (
    '<div class="nol-player"><button type="button" data-move="play">Play</button>'
    '<button type="button" data-move="back" aria-label="One step back">‹</button>'
    '<button type="button" data-move="on" aria-label="One step on">›</button>'
    '<span class="nol-step"></span></div>'
)


def explorer_html(scene: Scene, attributes: str = "", **more: Any) -> str:
    """Return the controls, the picture, the legend and the text. `more` is for the script."""
    *layers, legend, text = ("".join(slot) for slot in scene.frame({}))
    panels = "".join(p._html(layer) for p, layer in zip(scene.panels, layers, strict=True))
    dials = scene.dials.values()
    controls = "".join(_slider(d) if isinstance(d, Slider) else _choice(d) for d in dials)
    return (
        f'<div class="nol-explorer" data-setup="{escape(json.dumps(_setup(scene) | more))}" '
        f'{attributes}><div class="nol-controls">{controls}</div>'
        f'{panel_row(panels, scene.alt)}<div class="nol-foot">{_PLAYER * bool(scene.play)}'
        f'<div class="nol-slot nol-legend">{legend}</div></div>'
        f'<div class="nol-slot nol-verdict" role="status">{text}</div></div>'
    )


def asset(name: str) -> str:
    """Return the text of the script or style sheet that stands beside this module."""
    return files("nolcourse.explorers").joinpath(name).read_text(encoding="utf-8")


def _setup(scene: Scene) -> dict[str, Any]:
    play = scene.play
    return {
        "name": re.sub(r"\W", "", getattr(scene.draw, "__name__", "explorer")),
        "dials": [
            {"name": name, "shown": dial._shown, "first": dial._first}
            | ({"values": [*map(_finite, dial.values)]} if isinstance(dial, Slider) else {})
            for name, dial in scene.dials.items()
        ],
        "starts": {name: start.point.tolist() for name, start in scene.starts.items()},
        "axes": [_axes(panel) for panel in scene.panels],
        "play": scene.panels.index(play) if isinstance(play, Panel) else play,
    }


def _finite(number: float) -> float:
    """JSON has no infinity."""
    return max(-1e300, min(number, 1e300))


def _axes(panel: Panel) -> list[dict[str, Any]]:
    """Return for each axis its limits, and where they lie in the coordinates of marks."""
    (left, top), (right, bottom), ax = panel._box.min, panel._box.max, panel.ax
    return [
        {"limits": ax.get_xlim(), "ends": (left, right), "log": ax.get_xscale() == "log"},
        {"limits": ax.get_ylim(), "ends": (bottom, top), "log": ax.get_yscale() == "log"},
    ]


def _slider(slider: Slider) -> str:
    name, shown = "s" + secrets.token_hex(4), slider._shown[slider._first]
    return (
        f'<div class="nol-control"><div class="nol-caption">'
        f'<label for="{name}">{escape(slider.label)}</label><span class="nol-value">{shown}</span>'
        f'</div><input id="{name}" type="range" min="0" max="{len(slider.values) - 1}" '
        f'value="{slider._first}" aria-valuetext="{shown}" autocomplete="off" disabled>'
        f"{_ticks(slider)}</div>"
    )


def _choice(choice: Choice) -> str:
    name, label = "c" + secrets.token_hex(4), escape(choice.label)
    options = "".join(
        f'<label><input type="radio" name="{name}" value="{index}" autocomplete="off" disabled'
        f"{' checked' * (index == choice._first)}><span>{escape(shown)}</span></label>"
        for index, shown in enumerate(choice._shown)
    )
    return (
        f'<div class="nol-control" role="radiogroup" aria-label="{label}">'
        f'<div class="nol-caption">{label}</div><div class="nol-options">{options}</div></div>'
    )


def _ticks(slider: Slider) -> str:
    """Return the named ticks under a slider. Close names lean apart, or else take a second row."""
    ticks = sorted(slider._ticks.items(), key=lambda tick: tick[1])
    # Positions and widths are fractions of the length of a slider on a phone.
    places = [index / (len(slider.values) - 1) for _, index in ticks]
    widths = [0.023 * len(name) + 0.01 for name, _ in ticks]
    spans, taken = [], -0.03
    for i, ((name, index), at, width) in enumerate(zip(ticks, places, widths, strict=True)):
        crowded = i + 1 < len(ticks) and places[i + 1] - at < (width + widths[i + 1]) / 2 + 0.03
        left = min(max(at - width * (0.95 if crowded else 0.5), taken), 1.03 - width)
        lower = left < taken or left > at
        if lower:
            left = min(max(at - width / 2, -0.03), 1.03 - width)
        else:
            taken = left + width + 0.03
        spans.append(
            f'<span class="nol-tick{" nol-lower" * lower}" data-index="{index}" '
            f'style="left:{at:.2%};--nol-shift:{(left - at) / width:.0%}">'
            f"<span>{escape(name)}</span></span>"
        )
    return f'<div class="nol-ticks">{"".join(spans)}</div>'
