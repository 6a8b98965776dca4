"""The page that shows every explorer, each as a small picture that leads to it."""

import re
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from nolcourse.course.atomic import write_atomically

PAGE = "chapters/reference/gallery"
_PICTURE = re.compile(
    r'class="nol-panels"[^>]*? aria-label="(?P<alt>[^"]*)".*?<svg class="nol-panel[^>]*?'
    r'(?P<box>viewBox="[^"]*")[^>]*>(?P<content>.*?)</svg>\s*(?=<svg class="nol-panel|</div>)',
    re.S,
)


def _note_explorers(app: Sphinx, doctree: nodes.document) -> None:
    """Give each explorer's cell an anchor, and keep its first panel as a file."""
    page, cards = app.env.docname, []  # type: ignore[var-annotated]
    for cell in doctree.findall(nodes.container):
        if cell.get("nb_element") != "cell_code":
            continue
        html = "".join(raw.astext() for raw in cell.findall(nodes.raw))
        if 'class="nol-explorer' in html and (picture := _PICTURE.search(html)):
            anchor = f"explorer-{len(cards) + 1}"
            cell["ids"].append(anchor)
            image = f"_gallery/{Path(page).name}-{anchor}.svg"
            write_atomically(Path(app.outdir, image), _standalone(picture))
            cards.append((anchor, image, picture["alt"]))
    app.env.metadata[page]["nolcourse_explorers"] = cards


def _standalone(picture: re.Match[str]) -> str:
    sheets = ("figures/figures.css", "explorers/explorer.css")
    style = "".join(files("nolcourse").joinpath(name).read_text("utf-8") for name in sheets)
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink" '
        f'class="nol-explorer" {picture["box"]}><style><![CDATA[{style}]]></style>'
        f"{picture['content']}</svg>"
    )


def _fill(app: Sphinx, doctree: nodes.document, page: str) -> None:
    if page != PAGE:
        return
    top, cards = "../" * PAGE.count("/"), []
    for name in app.env.collect_relations():  # in the order of the contents
        title = escape(app.env.titles[name].astext())
        for anchor, image, alt in app.env.metadata[name].get("nolcourse_explorers", ()):
            cards.append(
                f'<li><a href="{app.builder.get_relative_uri(PAGE, name)}#{anchor}">'
                f'<img src="{top}{image}" alt="" loading="lazy"><strong>{title}</strong></a>'
                f"<span>{alt}</span></li>"
            )
    gallery = nodes.raw("", f'<ul class="nol-gallery">{"".join(cards)}</ul>', format="html")
    next(doctree.findall(nodes.section)).append(gallery)


def _always_write(app: Sphinx, env: Any) -> set[str]:
    return env.found_docs & {PAGE}


def setup(app: Sphinx) -> None:
    """Register the above with Sphinx."""
    app.connect("doctree-read", _note_explorers)
    app.connect("env-updated", _always_write)
    app.connect("doctree-resolved", _fill)
