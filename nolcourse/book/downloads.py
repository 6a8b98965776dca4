"""What the site offers to download: each page and homework as a notebook, and the wheel."""

import posixpath
import re
from pathlib import Path
from typing import Any

import nbformat
from docutils import nodes
from nbformat import NotebookNode
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.transforms import SphinxTransform

from nolcourse.book.pages import read_page
from nolcourse.book.wheel import WHEEL, wheel
from nolcourse.course.atomic import write_atomically
from nolcourse.course.settings import read_settings

_FIRST_CELL = "get-package"  # its id
_LINK_TO_PAGE = re.compile(r"(?<=\]\()([\w./-]+)\.md(?=[#)])")
_BOX = re.compile(r"^:::\{admonition\} +([^\n]+)\n((?::\w+: [^\n]*\n)*)(.*?)^:::$", re.M | re.S)


class LinkDownloads(SphinxTransform):
    """Make downloads of the wheel's name, and of a link that JupyterLab would open as homework."""

    default_priority = 500

    def apply(self, **kwargs: object) -> None:
        for link in list(self.document.findall(addnodes.pending_xref)):
            if link["reftarget"].startswith("exercises/"):
                target = f"/{link['reftarget']}.ipynb"
                link.replace_self(
                    addnodes.download_reference("", "", *link.children, reftarget=target)
                )
        for name in list(self.document.findall(nodes.literal)):
            if re.fullmatch(r"nolcourse-[\w.]+-py3-none-any\.whl", name.astext()):
                address = "../" * self.env.docname.count("/") + WHEEL
                name.replace_self(nodes.reference("", "", nodes.literal("", WHEEL), refuri=address))


def install_line(site: str) -> str:
    """Say how to get the package. It is in no index, where its bare name might be another's."""
    if site:
        return f"*If `nolcourse` is missing, run* `%pip install {site}/{WHEEL}`"
    return (
        "*If `nolcourse` is missing: download its wheel from the course's site, put it beside "
        f"this notebook, and run* `%pip install {WHEEL}`"
    )


def _plain_box(box: re.Match[str]) -> str:
    """Write a theorem or an exercise for Colab and VS Code, which know no MyST."""
    title, options, body = box[1], box[2], box[3].strip()
    name = re.search(r":name: (\S+)", options)
    anchor = f'<a id="{name[1]}"></a>' if name else ""
    if "dropdown" in options:
        return f"<details><summary>{anchor}<b>{title}</b></summary>\n\n{body}\n\n</details>\n"
    return f"{anchor}**{title}**\n\n{body}\n\n---\n"


def standalone(notebook: NotebookNode, name: str, site: str) -> str:
    """Return the text of the course's notebook `name`, fit for use away from the course."""

    def on_the_site(link: re.Match[str]) -> str:
        return f"{site}/{posixpath.normpath(posixpath.join(posixpath.dirname(name), link[1]))}.html"

    cells = [cell for cell in notebook.cells if cell.get("id") != _FIRST_CELL]
    for cell in cells:
        # nbgrader would take a change to one of its own cells for tampering.
        if cell.cell_type == "markdown" and "nbgrader" not in cell.metadata:
            cell.source = _BOX.sub(_plain_box, cell.source)
            if site:
                cell.source = _LINK_TO_PAGE.sub(on_the_site, cell.source)
    first = nbformat.v4.new_markdown_cell(install_line(site), id=_FIRST_CELL)
    if not name.startswith("exercises/"):
        first.source += "\n\n*Run all cells to bring the figures to life.*"
    notebook.cells = [first, *cells]
    return str(nbformat.writes(notebook)) + "\n"


def _note_site(app: Sphinx, config: Config) -> None:
    config.nolcourse_site = read_settings(Path(app.srcdir)).site


def _offer_page(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    """Put the page under its download button as a notebook, ready to run."""
    if doctree is None:
        return
    notebook = read_page(Path(app.env.doc2path(page)))
    notebook.metadata.pop("jupytext", None)
    target = Path(app.outdir) / "_sources" / f"{page}.ipynb"
    write_atomically(target, standalone(notebook, page, app.config.nolcourse_site))
    context["ipynb_source"] = f"{page}.ipynb"


def _offer_homework_and_wheel(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    source, site = Path(app.srcdir), Path(app.outdir)
    write_atomically(site / WHEEL, wheel(source))
    for name, (_, copy) in app.env.dlfiles.items():
        if re.fullmatch(r"exercises/.*\.ipynb", name := Path(name).as_posix()):
            notebook = nbformat.read(source / name, as_version=4)
            text = standalone(notebook, name, app.config.nolcourse_site)
            write_atomically(site / "_downloads" / copy, text)


def setup(app: Sphinx) -> None:
    """Register the above with Sphinx."""
    app.add_config_value("nolcourse_site", "", "html")  # a new address renews every download
    app.add_transform(LinkDownloads)
    app.connect("config-inited", _note_site)
    app.connect("html-page-context", _offer_page, priority=400)  # before the theme's buttons
    app.connect("build-finished", _offer_homework_and_wheel)
