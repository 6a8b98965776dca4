"""Turning matplotlib figures and paths into SVG that can stand inside a web page."""

import io
import re

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from nolcourse.figures.colours import css_colour

UNITS = 10  # moving marks have whole-number coordinates, in tenths of a point


def figure_markup(figure: Figure, prefix: str) -> str:
    """Return the inside of the figure's SVG, with themed colours and ids that start `prefix`."""
    file = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "path", "svg.image_inline": True}):
        figure.savefig(file, format="svg", transparent=True, dpi=150)
    text = file.getvalue()
    text = text[text.index("</metadata>") + len("</metadata>") : text.rindex("</svg>")]
    text = re.sub(r"<!--.*?-->|<style.*?</style>", "", text, flags=re.S)  # would style the page
    text = re.sub(r'<g id="[^"]*"', "<g", text)
    text = re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}-", text)
    text = re.sub(r"(?<=: )#[0-9a-f]{6}\b", lambda match: css_colour(match[0]), text)
    text = re.sub(r' d="[^"]*"', lambda match: re.sub(r"(\.\d\d)\d+", r"\1", match[0]), text)
    return re.sub(r"\s+", " ", text).replace("> <", "><")


def path_data(path: Path) -> str:
    """Return SVG path data for a path of straight pieces. Differences compress well."""
    codes = np.asarray(path.codes)
    drawn = (codes == Path.MOVETO) | (codes == Path.LINETO)
    points = np.rint(np.asarray(path.vertices)[drawn]).astype(int)
    pieces = []
    for piece in np.split(points, np.flatnonzero(codes[drawn] == Path.MOVETO)[1:]):
        if len(piece) > 1:
            moves = piece[1:] - piece[:-1]
            numbers = " ".join(map(str, moves[moves.any(axis=1)].ravel().tolist())) or "0 0"
            pieces.append(f"M{piece[0, 0]} {piece[0, 1]}l{numbers}".replace(" -", "-"))
    return "".join(pieces)


def stepwise_data(points: np.ndarray, window: Bbox) -> str:
    """Return SVG path data with a line of text for each point, so that a run can be cut short.

    Each step is clipped to the window. One that does not show leaves its line empty.
    """
    tail, move = points[:-1], np.diff(points, axis=0)
    with np.errstate(all="ignore"):
        walls = (window.min - tail) / move, (window.max - tail) / move
        enter = np.fmax(np.fmin(*walls).max(axis=1), 0)[:, None]
        leave = np.fmin(np.fmax(*walls).min(axis=1), 1)[:, None]
        ends = np.rint(np.hstack([tail + enter * move, tail + leave * move]))
    shows = (enter <= leave)[:, 0] & np.isfinite(ends).all(axis=1)
    ends[~shows] = 0
    lines, pen = [""], None
    for (x, y, u, v), shown in zip(ends.astype(int).tolist(), shows.tolist(), strict=True):
        if shown and (pen != (x, y) or pen != (u, v)):
            lines.append(f"{'' if pen == (x, y) else f'M{x} {y}l'}{u - x} {v - y}")
            pen = u, v
        else:
            lines.append("")
    return "\n".join(lines).replace(" -", "-")
