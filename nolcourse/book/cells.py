"""How code cells look on the site, where the reader cannot run them."""

import ast
import re

from docutils import nodes
from sphinx.application import Sphinx

from nolcourse.book.boxes import Fold, FoldTitle

_QUESTION = re.compile(r"^(@calculation|quiz)\(", re.M)  # its code would give the answer away


def arrange_cells(app: Sphinx, doctree: nodes.document) -> None:
    """Put each picture before its code, and name folded code by what it does."""
    for cell in list(doctree.findall(nodes.container)):
        if cell.get("nb_element") != "cell_code" or not cell.children:
            continue
        source, *outputs = cell.children
        if not isinstance(source, nodes.container) or "cell_input" not in source["classes"]:
            continue
        code, folded = source.astext(), "tag_hide-input" in cell["classes"]
        if "@explore(" in code and outputs:
            title = "Code of this explorer"
        elif not folded:
            continue
        elif outputs:
            title = "Code"
        else:
            title = "Checks of these claims" if _is_a_check(code) else "Set-up code"
        cell.attributes.pop("hide_mode", None)
        cell.remove(source)
        if not _only_a_listing(code) and not _QUESTION.search(code):
            cell.append(Fold("", FoldTitle("", title), source, classes=["code"]))


def _is_a_check(code: str) -> bool:
    return "assert " in code and "from nolcourse" not in code


def _only_a_listing(code: str) -> bool:
    try:
        statements = ast.parse(code).body
    except SyntaxError:  # IPython's own syntax
        return False
    return len(statements) == 1 and ast.unparse(statements[0]).startswith("listing(")
