"""A pad on which the reader draws a digit, for a network to read."""

import base64
import json
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nolcourse.explorers.markup import asset
from nolcourse.figures.plate import building_site, stylesheet

if TYPE_CHECKING:
    from nolcourse.learning import Network


class Sketchpad:
    """A pad to draw on, beside the ten probabilities that `net` gives. End a cell with it.

    `examples` are rows of 784 grey levels, which a button puts on the pad in turn. No table of
    frames could hold every drawing, so here alone the browser computes the forward pass.
    """

    def __init__(self, net: "Network", examples: ArrayLike) -> None:
        *hidden, output = net.activations
        if (net.sizes[0], net.sizes[-1], output) != (784, 10, "softmax") or {*hidden} - {"relu"}:
            raise ValueError(
                "The pad needs 784 inputs, hidden ReLU layers and 10 softmax outputs, "
                f"such as Network([784, 128, 10]). This is {net}."
            )
        self._net, self._examples = net, np.atleast_2d(np.asarray(examples, dtype=float))
        if self._examples.shape[1:] != (784,) or not len(self._examples):
            raise ValueError("Give at least one example, as a row of 784 grey levels.")

    def __repr__(self) -> str:
        return "<Sketchpad: draw a digit, and the network reads it>"

    def _html(self) -> str:
        """Return the pad. The builder moves `data-later` to a file, which the first touch loads."""
        pictures = np.rint(self._examples.clip(0, 1) * 255).astype(int)
        setup = {"sizes": self._net.sizes, "examples": pictures.tolist()}
        weights = np.concatenate([part.ravel() for layer in self._net.layers() for part in layer])
        z = self._net(pictures[0] / 255)
        bars = "".join(
            f'<li style="--nol-p:{p:.3f}"><b>{digit}</b> <i></i> <span>{p:.0%}</span></li>'
            for digit, p in enumerate(z)
        )
        return (
            f'<figure class="nol-figure nol-sketchpad" data-setup="{escape(json.dumps(setup))}" '
            f'data-later="{base64.b64encode(weights.astype("<f4").tobytes()).decode()}">'
            '<div class="nol-pad">'
            '<canvas width="280" height="280" '
            'tabindex="0" role="application" aria-label="Draw a digit here, with the pointer, or '
            'with the arrow keys while Shift is held"></canvas><span class="nol-pen"></span></div>'
            f'<ol aria-label="The probability of each digit">{bars}</ol><div class="nol-tools">'
            '<button type="button">Clear</button><button type="button">Another example</button>'
            '<span>what the network sees</span><canvas width="28" height="28" role="img" '
            'aria-label="The drawing, scaled and centred"></canvas></div>'
            f'<p role="status">Read as {z.argmax()}. Draw a digit of your own.</p></figure>'
        )

    def _repr_mimebundle_(self, **options: Any) -> Any:
        if building_site():
            return {"text/html": self._html()}
        import anywidget  # the site needs no widget library
        import traitlets

        class Pad(anywidget.AnyWidget):
            _esm = asset("sketchpad.js") + "\nexport default { render: nolRenderSketchpad };"
            _css = stylesheet() + asset("sketchpad.css")
            html = traitlets.Unicode().tag(sync=True)

        data, metadata = Pad(html=self._html())._repr_mimebundle_()  # type: ignore[misc]
        return data | {"text/plain": repr(self)}, metadata
