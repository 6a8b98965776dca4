"""How formulas reach MathJax."""

import re

from docutils import nodes
from sphinx.application import Sphinx


def arrange_formulas(app: Sphinx, doctree: nodes.document) -> None:
    """Pass displayed formulas on as written, and keep punctuation on the line of an inline one."""
    for display in doctree.findall(nodes.math_block):
        if not display.get("nowrap"):  # Sphinx's own wrapping would forbid a tag
            display["nowrap"] = True
            display[:] = [nodes.Text(rf"\[{display.astext()}\]")]
    for formula in list(doctree.findall(nodes.math)):
        parent, at = formula.parent, formula.parent.index(formula)
        opening = _take(parent, at - 1, r"\(+\Z")
        closing = _take(parent, at + 1, r"\A(-\w+)?[.,;:?!)]*")
        if opening or closing:
            parts = nodes.Text(opening), formula, nodes.Text(closing)
            parent[at] = nodes.inline("", "", *parts, classes=["unbroken"])


def _take(parent: nodes.Element, at: int, pattern: str) -> str:
    """Cut a pattern from the child at that place, if it is text, and return what was cut."""
    text = parent[at] if 0 <= at < len(parent) else None
    if not isinstance(text, nodes.Text) or not (found := re.search(pattern, text)):
        return ""
    parent[at] = nodes.Text(text[: found.start()] + text[found.end() :])
    return found[0]
