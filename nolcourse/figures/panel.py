"""A panel, and the marks that an explorer can move about on it."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from matplotlib.colors import to_hex, to_rgba, to_rgba_array
from matplotlib.image import imsave
from matplotlib.path import Path
from numpy.typing import ArrayLike

from nolcourse.figures.canvas import BAND_OPACITY, CONTOUR_OPACITY, Canvas
from nolcourse.figures.colours import BLUE, GREY, INK, css_colour
from nolcourse.figures.levels import Array, Surface, sublevel_outlines
from nolcourse.figures.svg import UNITS, path_data, stepwise_data

_DASHES = {"-": None, "--": (3.2, 2.8), ":": (0, 2.2), "-.": (4, 2.4, 0, 2.4)}
_FAR = 1e12  # beyond this, in the coordinates of marks, clipping a line loses its precision
_NO_METADATA: dict[str, Any] = {"Software": None}
_SAMPLE_LINE = "M20 60h220"  # a legend's sample is 260 by 120
_SAMPLE_BOX = "M30 10h200v100h-200z"


@dataclass(frozen=True)
class Mark:
    """Something drawn in one frame: its SVG, and its entry in the legend if it has one."""

    panel: "Panel"
    svg: str
    legend: str
    sets: tuple[str, ...] = ()  # the controls that dragging it changes


class Panel(Canvas):
    """One picture in a figure or an explorer.

    Draw what stands still on `ax`, with matplotlib, before the panel is first shown. The other
    methods draw nothing: each returns a mark for an explorer's function to yield.
    """

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike | None = None,
        *,
        colour: str = BLUE,
        style: str = "-",
        width: float = 1.8,
        label: str = "",
    ) -> Mark:
        """A curve, broken at NaN. With one argument, the values against 0, 1, 2, ..."""
        if y is None:
            x, y = np.arange(np.size(x)), x
        if np.shape(x) != np.shape(y):
            raise ValueError(f"x and y need one shape, not {np.shape(x)} and {np.shape(y)}.")
        data = self._trace(np.column_stack([x, y]), simplify=True)
        pen = _pen(style, width)
        return self._mark(_path(data, pen), colour, label, _path(_SAMPLE_LINE, pen))

    def path(
        self,
        points: ArrayLike,
        *,
        colour: str = BLUE,
        style: str = "-",
        width: float = 1.3,
        label: str = "",
    ) -> Mark:
        """Iterates, one to a row: a line with a dot at each and a ring at the first."""
        points, pen = _pairs(points), _pen(style, width)
        name = f"{self._id}-{to_hex(colour)[1:]}"
        steps = stepwise_data(self._locate(points), self._box.padded(5 * UNITS))
        svg = (
            f'<marker id="{name}" markerUnits="userSpaceOnUse" overflow="visible">'
            '<circle r="17" stroke="none" fill="currentColor"/></marker>'
            f'<path class="nol-path" {pen} marker-mid="url(#{name})" marker-end="url(#{name})" '
            f'd="{steps}"/>{self._dots(points[:1], 7.5, hollow=True)}'
        )
        return self._mark(svg, colour, label, _path(_SAMPLE_LINE, pen) + _dots("M130 60h0", 4.5))

    def points(
        self,
        points: ArrayLike,
        *,
        colour: str = BLUE,
        size: float = 7,
        hollow: bool = False,
        label: str = "",
    ) -> Mark:
        """One point, or one to a row. `size` is the diameter in printer's points."""
        sample = _dots("M130 60h0", min(size, 10), hollow)
        return self._mark(self._dots(_pairs(points), size, hollow), colour, label, sample)

    def arrow(
        self,
        tail: ArrayLike,
        head: ArrayLike,
        *,
        colour: str = BLUE,
        style: str = "-",
        width: float = 1.8,
        label: str = "",
    ) -> Mark:
        """An arrow from `tail` to `head`."""
        start, tip = self._locate(np.array([tail, head], dtype=float))
        length, pen, svg = float(np.hypot(*(tip - start))), _pen(style, width), ""
        if length > 1:
            back = (start - tip) * min(0.6, UNITS * (4 + 2 * width) / length)
            side = 0.4 * np.array([-back[1], back[0]])
            svg = _path(self._clip(np.array([start, tip + back])), pen)
            svg += _fill(self._outline(tip + np.array([0 * back, back + side, back - side])), 1)
        sample = _path("M20 60h150", pen) + _fill("M250 60l-80-35v70z", 1)
        return self._mark(svg, colour, label, sample)

    def region(
        self, corners: ArrayLike, *, colour: str = BLUE, opacity: float = 0.2, label: str = ""
    ) -> Mark:
        """A shaded polygon."""
        svg = _fill(self._outline(self._locate(_pairs(corners))), opacity)
        return self._mark(svg, colour, label, _fill(_SAMPLE_BOX, opacity))

    def between(
        self,
        x: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        where: ArrayLike | None = None,
        *,
        colour: str = BLUE,
        opacity: float = 0.2,
        label: str = "",
    ) -> Mark:
        """The area between two curves, over the stretches of `x` at which `where` holds."""
        x, low, high, where = np.broadcast_arrays(x, low, high, True if where is None else where)
        bottom, top = (self._locate(np.column_stack([x, y])) for y in (low, high))
        ends = np.flatnonzero(np.diff(np.r_[False, where.astype(bool), False])).reshape(-1, 2)
        data = "".join(self._outline(np.vstack([bottom[a:b], top[a:b][::-1]])) for a, b in ends)
        return self._mark(_fill(data, opacity), colour, label, _fill(_SAMPLE_BOX, opacity))

    def hline(
        self, y: float, *, colour: str = GREY, style: str = "--", width: float = 1, label: str = ""
    ) -> Mark:
        """A horizontal line across the panel."""
        x = self.ax.get_xlim()
        return self.line(x, (y, y), colour=colour, style=style, width=width, label=label)

    def vline(
        self, x: float, *, colour: str = GREY, style: str = "--", width: float = 1, label: str = ""
    ) -> Mark:
        """A vertical line across the panel."""
        y = self.ax.get_ylim()
        return self.line((x, x), y, colour=colour, style=style, width=width, label=label)

    def ellipse(
        self,
        centre: ArrayLike,
        A: ArrayLike,
        levels: ArrayLike = 1,
        *,
        fill: bool = False,
        colour: str = BLUE,
        style: str = "-",
        width: float = 1.4,
        label: str = "",
    ) -> Mark:
        """The curves (x - centre)ᵀ A (x - centre) = level, for a positive definite `A`."""
        curvatures, axes = np.linalg.eigh(np.asarray(A, dtype=float))
        if curvatures[0] <= 0:
            raise ValueError("An ellipse needs a positive definite matrix: use contours() instead.")
        angles = np.linspace(0, 2 * np.pi, 97)
        ring = np.column_stack([np.cos(angles), np.sin(angles)]) / np.sqrt(curvatures) @ axes.T
        pen, svg = _pen(style, width), ""
        for level in np.atleast_1d(levels):
            curve = np.asarray(centre) + np.sqrt(level) * ring
            if fill:
                svg += _fill(self._outline(self._locate(curve)), 0.12 / np.sqrt(np.size(levels)))
            svg += _path(self._trace(curve, simplify=True), pen)
        return self._mark(svg, colour, label, _path(_SAMPLE_LINE, pen))

    def contours(
        self,
        fun: Surface,
        levels: Sequence[float] | Array | None = None,
        *,
        colour: str = BLUE,
        label: str = "",
    ) -> Mark:
        """Contours that move, in the manner of `landscape`."""
        look = (
            f'fill="currentColor" fill-opacity="{BAND_OPACITY}" stroke-width="6" '
            f'stroke-opacity="{CONTOUR_OPACITY}"'
        )
        svg = "".join(
            _path("".join(_simplified(self._locate(loop)) for loop in loops), look)
            for loops in sublevel_outlines(fun, *self._grid(64), levels)
        )
        return self._mark(svg, colour, label, _path(_SAMPLE_BOX, look))

    def image(
        self,
        values: ArrayLike,
        colours: Sequence[str] | None = None,
        limits: tuple[float, float] | None = None,
        *,
        colour: str = BLUE,
        opacity: float = 0.75,
        label: str = "",
    ) -> Mark:
        """A grid over the whole panel, with its first row at the bottom.

        The values are shades of `colour` between the `limits`. With `colours` they are indices
        into that list, and a negative one leaves its cell clear.
        """
        grid = np.asarray(values, dtype=float)
        if colours is None:
            finite = grid[np.isfinite(grid)]
            low, high = limits or (finite.min(initial=np.inf), finite.max(initial=-np.inf))
            pixels = np.tile(to_rgba(colour), (*grid.shape, 1))
            shade = np.nan_to_num((grid - low) / (high - low or 1)).clip(0, 1)
            pixels[..., 3] = np.round(48 * shade) / 48  # few shades compress well
        else:
            palette = to_rgba_array([*colours, "none"])
            pixels = palette[np.where(grid >= 0, grid, -1).astype(int)]
        file = io.BytesIO()
        imsave(file, pixels, origin="lower", format="png", metadata=_NO_METADATA)
        x, y, w, h = (round(v) for v in self._box.bounds)
        svg = (
            f'<image x="{x}" y="{y}" width="{w}" height="{h}" preserveAspectRatio="none" '
            f'opacity="{opacity:g}" href="data:image/png;base64,'
            f'{base64.b64encode(file.getvalue()).decode()}"/>'
        )
        return self._mark(svg, colour, label, _fill(_SAMPLE_BOX, opacity))

    def text(
        self,
        point: ArrayLike,
        words: object,
        *,
        colour: str = INK,
        anchor: str = "middle",
        size: float = 10,
    ) -> Mark:
        """Plain text, with its "start", "middle" or "end" at the point."""
        svg = "".join(
            f'<text x="{x}" y="{y}" font-size="{UNITS * size:g}" text-anchor="{escape(anchor)}">'
            f"{escape(str(words))}</text>"
            for x, y in self._visible(_pairs(point))
        )
        return self._mark(svg, colour, "", "")

    def handle(self, point: ArrayLike, *, x: str = "", y: str = "", label: str = "") -> Mark:
        """A point to drag. `x` and `y` name the sliders that its coordinates set."""
        place = np.nan_to_num(self._locate(_pairs(point))[0]).clip(self._box.min, self._box.max)
        facts = {"x": x, "y": y, "label": label, "at": "{:.0f} {:.0f}".format(*place)}
        attributes = "".join(f' data-{key}="{escape(fact)}"' for key, fact in facts.items() if fact)
        return Mark(self, f'<g class="nol-grip"{attributes}/>', "", tuple(filter(None, (x, y))))

    def _mark(self, svg: str, colour: str, label: str, sample: str) -> Mark:
        tint = f'style="color:{css_colour(colour)}"'
        legend = label and (
            f'<span><svg class="nol-marks" viewBox="0 0 260 120" aria-hidden="true" {tint}>'
            f"{sample}</svg>{escape(label)}</span>"
        )
        return Mark(self, f"<g {tint}>{svg}</g>", legend)

    def _locate(self, points: Array) -> Array:
        """Return the points in the coordinates of marks, and NaN for those absurdly far away."""
        placed = self._place.transform(points)
        placed[~(np.abs(placed) < _FAR).all(axis=1) | np.isnan(points).any(axis=1)] = np.nan
        return placed

    def _trace(self, points: Array, simplify: bool = False) -> str:
        return self._clip(self._locate(points), simplify)

    def _clip(self, placed: Array, simplify: bool = False) -> str:
        path = Path(placed)
        path.simplify_threshold = 0.6
        window: Any = tuple(self._box.padded(5 * UNITS).extents)
        return path_data(path.cleaned(remove_nans=True, clip=window, simplify=simplify))

    def _outline(self, placed: Array) -> str:
        placed = placed[np.isfinite(placed).all(axis=1)]
        if len(placed) < 3:
            return ""
        polygon = Path(np.vstack([placed, placed[:1]]), closed=True)
        inside = np.asarray(polygon.clip_to_bbox(self._box.padded(5 * UNITS)).vertices)
        return _simplified(inside)

    def _visible(self, points: Array) -> list[list[int]]:
        placed, box = self._locate(points), self._box.padded(5 * UNITS)
        inside = ((placed >= box.min) & (placed <= box.max)).all(axis=1)
        return np.rint(placed[inside]).astype(int).tolist()

    def _dots(self, points: Array, size: float, hollow: bool) -> str:
        return _dots("".join(f"M{x} {y}h0" for x, y in self._visible(points)), size, hollow)


def _pairs(points: ArrayLike) -> Array:
    array = np.asarray(points, dtype=float)
    if array.size and (array.ndim not in (1, 2) or array.shape[-1] != 2):
        raise ValueError(f"Points in the plane need the shape (k, 2) or (2,), not {array.shape}.")
    return array.reshape(-1, 2)


def _simplified(placed: Array) -> str:
    path = Path(placed)
    path.simplify_threshold = 1.0
    return path_data(path.cleaned(simplify=True))


def _pen(style: str, width: float) -> str:
    if style not in _DASHES:
        raise ValueError(f"Unknown line style {style!r}: choose from {list(_DASHES)}.")
    dashes = " ".join(f"{UNITS * width * length:.0f}" for length in _DASHES[style] or ())
    return f'stroke-width="{UNITS * width:g}"' + (dashes and f' stroke-dasharray="{dashes}"')


def _path(data: str, attributes: str) -> str:
    return f'<path {attributes} d="{data}"/>' if data else ""


def _fill(data: str, opacity: float) -> str:
    return _path(data, f'stroke="none" fill="currentColor" fill-opacity="{opacity:.3g}"')


def _dots(data: str, size: float, hollow: bool = False) -> str:
    """Draw dots as the round ends of lines that have no length."""
    hole = _path(data, f'class="nol-hole" stroke-width="{UNITS * max(size - 3, 1):g}"')
    return _path(data, f'stroke-width="{UNITS * size:g}"') + (hole if hollow else "")
