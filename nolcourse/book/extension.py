"""The Sphinx extension that makes the site self-contained. `_config.yml` loads it."""

import os
import shutil
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from nolcourse.book import boxes, downloads, explorers, gallery, index, reference
from nolcourse.book.cells import arrange_cells
from nolcourse.book.execute import FOR_THE_SITE
from nolcourse.book.formulas import arrange_formulas
from nolcourse.book.sidebar import group_contents
from nolcourse.book.statements import write_statements
from nolcourse.course.mathjax import mathjax_folder

_PACKAGE = Path(__file__).parent.parent
_ASSETS = (
    "figures/figures.css",
    "explorers/explorer.css",
    "explorers/explorer.js",
    "explorers/sketchpad.css",
    "explorers/sketchpad.js",
    "practice/practice.css",
    "practice/practice.js",
    "book/static/book.css",
    "book/static/book.js",
    "book/static/present.css",
    "book/static/present.js",
    "book/static/statements.js",
    "book/static/favicon.svg",
)
# Jupyter Book always loads these. We use none, and the first throws an error.
_UNWANTED = ("thebe", "togglebutton", "design-tabs", "sphinx-design")


def setup(app: Sphinx) -> dict[str, Any]:
    """Register our boxes, styles and scripts."""
    os.environ.update(FOR_THE_SITE)  # for the kernels that a plain `jupyter-book build` starts
    boxes.setup(app)
    downloads.setup(app)
    explorers.setup(app)
    gallery.setup(app)
    app.set_html_assets_policy("always")  # any page may show another's formulas
    for name in (Path(asset).name for asset in _ASSETS):
        if name.endswith(".css"):
            app.add_css_file(name, priority=900)
        elif name.endswith(".js"):
            app.add_js_file(name, priority=900)  # after MathJax's settings
    app.connect("builder-inited", _copy_assets)
    app.connect("source-read", _fill_in)
    app.connect("env-get-outdated", _outdated_index)
    app.connect("doctree-read", arrange_cells)
    app.connect("doctree-read", arrange_formulas)
    app.connect("html-page-context", write_statements)
    app.connect("html-page-context", group_contents, priority=900)
    app.connect("html-page-context", _tidy_head, priority=900)
    return {"parallel_read_safe": True}


def _copy_assets(app: Sphinx) -> None:
    static = Path(app.outdir) / "_static"
    static.mkdir(parents=True, exist_ok=True)
    for asset in _ASSETS:
        shutil.copyfile(_PACKAGE / asset, static / Path(asset).name)
    mathjax = mathjax_folder()
    fonts = "output/chtml/fonts/woff-v2"
    shutil.copytree(mathjax / fonts, static / "mathjax" / fonts, dirs_exist_ok=True)
    shutil.copyfile(mathjax / "tex-chtml-full.js", static / "mathjax/tex-chtml-full.js")
    (static.parent / ".nojekyll").touch()  # or GitHub Pages would drop the folders named _*


def _fill_in(app: Sphinx, page: str, text: list[str]) -> None:
    """Write the two pages that are made from the other pages and from the package."""
    if page == index.PAGE:
        entries = vars(app.env)["nolcourse_index"]  # from `_outdated_index`, which runs first
        text[0] = text[0].replace(index.MARKER, entries)
    elif page == reference.PAGE:
        text[0] = text[0].replace(reference.MARKER, reference.reference_markdown())


def _outdated_index(app: Sphinx, env: Any, *changes: object) -> set[str]:
    """Have the index read again if the other pages now give it other entries."""
    before = getattr(env, "nolcourse_index", None)
    env.nolcourse_index = index.index_markdown(Path(app.srcdir))
    return set() if env.nolcourse_index == before else env.found_docs & {index.PAGE}


def _tidy_head(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    for kind in ("script_files", "css_files"):
        context[kind][:] = [
            file
            for file in context[kind]
            if not any(word in f"{file.filename} {file.attributes}".lower() for word in _UNWANTED)
        ]
    context["favicon_url"] = context["pathto"]("_static/favicon.svg", 1)
