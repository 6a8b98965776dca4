"""The pictures in a notebook, as `data:` addresses. An `<img>` runs no script, even in SVG."""

import base64
import re
from collections.abc import Mapping
from urllib.parse import unquote

MEDIA = ("image/png", "image/jpeg", "image/gif", "image/webp", "image/svg+xml")
IMAGE_TAG = re.compile(r"""<img\s[^<>]{0,500}?\bsrc\s*=\s*["']?([^"'\s<>]+)[^<>]*>""", re.I)

_PANEL = re.compile(r'<svg class="nol-panel" viewBox="0 0 ([\d.]+) ([\d.]+)"[^<>]*>')
# What a panel takes from the page around it, and must bring with it to stand alone.
_ALONE = (
    '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
    'viewBox="0 0 {0} {1}" width="{0}pt" height="{1}pt" style="--nol-ink:#22272e;--nol-paper:#fff;'
    "--nol-blue:#0072b2;--nol-red:#d55e00;--nol-grey:#7b828c;fill:#22272e;stroke-linejoin:round"
    '">{2}</svg>'
)


def attached(address: str, attachments: Mapping[str, Mapping[str, str]]) -> str:
    """Return the picture that Markdown calls `attachment:NAME`, or "" if it is not there.

    >>> attached("attachment:my%20plot.png", {"my plot.png": {"image/png": "AAAA"}})
    'data:image/png;base64,AAAA'
    """
    name = address.removeprefix("attachment:")
    bundle = attachments.get(name) or attachments.get(unquote(name)) or {}
    return next((_address(media, "".join(bundle[media])) for media in MEDIA if media in bundle), "")


def shown(output: Mapping[str, str]) -> list[str]:
    """Return the pictures in an output's data: a plot, or the panels of one of our figures."""
    for media in MEDIA:
        if content := output.get(media):
            return [_svg(content) if media == "image/svg+xml" else _address(media, content)]
    _, *panels = _PANEL.split(output.get("text/html", ""))
    return [
        _svg(_ALONE.format(width, height, rest.rpartition("</svg>")[0]))
        for width, height, rest in zip(panels[::3], panels[1::3], panels[2::3], strict=True)
    ]


def _address(media: str, encoded: str) -> str:
    return f"data:{media};base64,{''.join(encoded.split())}"


def _svg(text: str) -> str:
    return _address("image/svg+xml", base64.b64encode(text.encode()).decode())
