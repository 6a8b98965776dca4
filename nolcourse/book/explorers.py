"""What the site does for explorers: their later frames go to files, and links can set them."""

import hashlib
import re
from pathlib import Path

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform

from nolcourse.course.atomic import write_atomically
from nolcourse.practice.markup import spoken


class LinkSettings(SphinxTransform):
    """Pass on a link such as `#descent&step=0.2`, which MyST would look for among the headings."""

    default_priority = 500  # before MyST does

    def apply(self, **kwargs: object) -> None:
        for link in self.document.findall(nodes.reference):
            if re.match(r"#\w+&", link.get("refuri", "")):
                link["refuri"] = link["refuri"].replace("&amp;", "&")
                link["classes"].append("nol-setting")
                del link["id_link"]
                if formulas := [f"${math.astext()}$" for math in link.findall(nodes.math)]:
                    link["reftitle"] = "Set " + spoken(", ".join(formulas))


def _move_later_frames(app: Sphinx, doctree: nodes.document) -> None:
    page, count = app.env.docname, 0
    for output in list(doctree.findall(nodes.raw)):
        if later := re.search(r'data-later="([^"]*)"', html := output.astext()):
            count += 1
            script = Path(app.outdir, f"{page}.frames-{count}.js")
            write_atomically(script, f'document.currentScript.frames = "{later[1]}";\n')
            address = f"{script.name}?{hashlib.sha256(later[1].encode()).hexdigest()[:8]}"
            output.rawsource = ""
            output[:] = [nodes.Text(html[: later.start(1)] + address + html[later.end(1) :])]


def setup(app: Sphinx) -> None:
    """Register the above with Sphinx."""
    app.add_transform(LinkSettings)
    app.connect("doctree-read", _move_later_frames, priority=400)
