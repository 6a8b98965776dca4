"""The explorer on the static site: every frame computed now, and packed for the page."""

import base64
import gzip
import json
import math
from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np

from nolcourse.explorers.controls import Slider
from nolcourse.explorers.markup import explorer_html
from nolcourse.explorers.scene import Frame, Scene

MOST_BYTES = 300_000  # of the frames that come with the page
FRAMES_A_PLACE = 64  # for each other place of a start


def packed_html(scene: Scene) -> str:
    """Return the explorer with its frames. The builder moves `data-later` to a file of its own."""
    every = [list(range(len(dial.values))) for dial in scene.dials.values()]
    frames = _frames(scene, every, {})
    packed = _pack(frames)
    if len(packed) > MOST_BYTES:
        raise ValueError(
            f"This explorer's {len(frames)} frames take {len(packed) // 1000} kB, and the limit is "
            f"{MOST_BYTES // 1000} kB. Give its sliders a smaller count, or draw fewer points."
        )
    attributes = f'data-frames="{base64.b64encode(packed).decode()}"'
    if not scene.starts:
        return explorer_html(scene, attributes)

    name, start = next(iter(scene.starts.items()))  # a second would multiply the frames again
    kept, places, later = _fewer(scene, every), [], []
    for place in start._places():
        try:
            later += _frames(scene, kept, {name: place})
        except (ArithmeticError, ValueError):  # the function is not defined there
            continue
        places.append(place)
    attributes += f' data-later="{base64.b64encode(_pack(later)).decode()}"'
    return explorer_html(scene, attributes, places=places, kept=kept)


def _frames(scene: Scene, indices: list[list[int]], start: dict[str, Any]) -> list[Frame]:
    dials = scene.dials.items()
    return [
        scene.frame(
            {name: dial.values[i] for (name, dial), i in zip(dials, each, strict=True)} | start
        )
        for each in product(*indices)
    ]


def _pack(frames: Iterable[Frame]) -> bytes:
    pieces: dict[str, int] = {}  # each distinct piece of markup is stored once
    numbered = [[[pieces.setdefault(p, len(pieces)) for p in slot] for slot in f] for f in frames]
    content = json.dumps({"pieces": list(pieces), "frames": numbered}, separators=(",", ":"))
    return gzip.compress(content.encode(), 6, mtime=0)


def _fewer(scene: Scene, every: list[list[int]]) -> list[list[int]]:
    """Thin the longest sliders until a place has few enough frames. Their ticks stay."""
    kept, dials = list(every), list(scene.dials.values())
    counts = {
        i: len(every[i])
        for i, (name, dial) in enumerate(scene.dials.items())
        if isinstance(dial, Slider) and name != scene.play
    }
    while math.prod(map(len, kept)) > FRAMES_A_PLACE and max(counts.values(), default=0) > 2:
        i = max(counts, key=lambda i: (counts[i] > 2, len(kept[i])))
        counts[i] -= 1
        spread = np.linspace(0, every[i][-1], counts[i]).round().astype(int).tolist()
        kept[i] = sorted({*spread, dials[i]._first, *getattr(dials[i], "_ticks", {}).values()})
    return kept
