"""The contents in the sidebar, grouped into parts and chapters that fold."""

from html import escape
from typing import Any

from markupsafe import Markup
from sphinx.application import Sphinx


def group_contents(
    app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object
) -> None:
    """Have the theme's flat list regrouped. In `_toc.yml` a caption reads "part / chapter"."""
    if flat := context.get("generate_toctree_html"):
        context["generate_toctree_html"] = lambda **options: _grouped(flat(**options))
    context["docstitle"] = Markup.escape(context["docstitle"])  # the theme takes it for HTML


def _grouped(contents: Any) -> str:
    if isinstance(contents, str):
        return contents
    blocks, last_part = [], ""
    for pages in contents.find_all("ul", recursive=False):
        caption = pages.find_previous_sibling()
        if caption is None or caption.name != "p":
            blocks.append(str(pages))
            continue
        part, _, chapter = caption.get_text().rpartition(" / ")
        if part and part != last_part:
            blocks.append(f'<p class="nol-part">{escape(part)}</p>')
        state = ' class="nol-apart"' * (not part) + " open" * ("current" in pages["class"])
        blocks.append(f"<details{state}><summary>{escape(chapter)}</summary>{pages}</details>")
        last_part = part
    return "".join(blocks)
