"""A formula as one line of text. A browser leaves formulas out of a button's or a link's name."""

import re
from html import escape, unescape
from xml.etree.ElementTree import Element, fromstring

_JOINS = {"msub": ["_"], "msup": ["^"], "msubsup": ["_", "^"], "mfrac": ["/"]}
_JOINS |= {"munder": ["_"], "munderover": ["_", "^"]}
_BETWEEN = {"mtable": "; ", "mtr": ", "}


def one_line(mathml: str) -> str:
    """Write MathML as a person would type it.

    >>> one_line("<math><mfrac><mn>1</mn><msup><mi>k</mi><mn>2</mn></msup></mfrac></math>")
    '1/(k^2)'
    """
    xml = re.sub(r"&\w+;", lambda entity: escape(unescape(entity[0])), mathml)  # XML knows few
    return " ".join(_written(fromstring(xml)).replace("\N{FUNCTION APPLICATION}", " ").split())


def _written(node: Element) -> str:
    parts = [_written(child) for child in node]
    if node.tag in _JOINS:
        first, *rest = (
            p if p.isalnum() or len(p) == 1 else f"({p})" for p in map(str.strip, parts)
        )
        text = first + "".join(map(str.__add__, _JOINS[node.tag], rest))
        return f"{text} "
    if node.tag == "msqrt":
        return f"√({''.join(parts)})"
    return (node.text or "") + _BETWEEN.get(node.tag, "").join(parts)
