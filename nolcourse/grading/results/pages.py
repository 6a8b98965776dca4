"""The templates of the feedback, the report and the marking page. What goes in is escaped."""

import re
from functools import cache, lru_cache
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from nolcourse.grading.results.rows import number
from nolcourse.grading.results.typesetting import typeset

_LONGEST_LISTING = 20_000


def render(template: str, **values: object) -> str:
    """Return a page that needs no other file."""
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {
        "number": number,
        "python": _python,
        "path": quote,
        "fields": _fields,
        "prose": _prose,
        "typeset": typeset,
    }
    return environment


@lru_cache(maxsize=64)
def _python(source: str) -> Markup:
    return Markup(highlight(source[:_LONGEST_LISTING], PythonLexer(), HtmlFormatter(nowrap=True)))


def _prose(text: str) -> Markup:
    """Escape text, and set what stands between backticks as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _fields(advice: str) -> tuple[str, list[tuple[str, str]]]:
    """Split a check's message into its first line and its labelled parts.

    >>> _fields("f is not right yet.\\n  Got:      1\\n  Advice:   Look at\\n            the sign.")
    ('f is not right yet.', [('Got', '1'), ('Advice', 'Look at the sign.')])
    """
    lead, *rest = re.split(r"\n  (Called|Repeat|Expected|Got|Advice): +", advice)
    values = [re.sub(r"\n {4,}", " ", value) for value in rest[1::2]]
    return lead, list(zip(rest[::2], values, strict=True))
