"""Each page's theorems and definitions, in a script that another page loads to show one."""

import json
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from nolcourse.course.atomic import write_atomically

_KINDS = {"theorem", "definition", "algorithm"}


def write_statements(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: nodes.document | None
) -> None:
    """Write the script beside the page. A site on disk may load scripts, but not fetch data."""
    if doctree is None:
        return
    builder: Any = app.builder
    boxes = [box for box in doctree.findall(nodes.admonition) if _KINDS & set(box["classes"])]
    shown = {
        box["ids"][0]: builder.render_partial(box.deepcopy())["fragment"]
        for box in boxes
        if box["ids"]
    }
    script = f"document.currentScript.statements = {json.dumps(shown)};\n"
    write_atomically(Path(app.outdir, f"{page}.statements.js"), script)
