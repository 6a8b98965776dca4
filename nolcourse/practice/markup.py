"""A question as HTML, which practice.js brings to life. Without the script it can still be read."""

import hashlib
import json
import re
from functools import cache
from html import escape
from importlib.resources import files
from typing import Any

from math_core import LatexError, LatexToMathML

from nolcourse.figures.plate import building_site, prose, stylesheet
from nolcourse.practice.speech import one_line

_FORMULA = re.compile(r"(\$\$.+?\$\$|\$[^$]+\$)", re.S)


def calculation(variants: list[dict[str, Any]]) -> str:
    """Return the first variant, with the others stored beside it."""
    shown = [
        variant
        | {key: _paragraphs(variant[key]) for key in ("question", "working")}
        | {"slips": [[*slip[:2], _text(slip[2])] for slip in variant["slips"]]}
        | {"form": _form(len(variant["answer"][0]), variant["rows"])}
        for variant in variants
    ]
    first, data = shown[0], json.dumps(shown, separators=(",", ":"), ensure_ascii=False)
    body = (
        f'<div class="nol-ask" aria-live="polite">{first["question"]}</div>'
        f'<div class="nol-entry"><label><span class="nol-form">{first["form"]}</span>'
        '<input type="text" autocomplete="off" autocapitalize="off" spellcheck="false"></label>'
        '<button type="button" class="nol-check">Check</button>'
        '<button type="button" class="nol-another">Another</button></div>'
        '<div class="nol-reply" role="status"></div>'
        '<details class="nol-working"><summary>Show the working</summary>'
        f"<div>{first['working']}</div></details>"
    )
    return _box("Work it out", variants[0]["question"], body, data)


def quiz(question: str, options: list[tuple[str, str, bool]]) -> str:
    """Return a question with a button for each option."""
    buttons = "".join(
        f'<li><button type="button" aria-pressed="false" aria-label="{escape(spoken(option))}">'
        f"{_text(option)}</button></li>"
        for option, _, _ in options
    )
    body = (
        f'<div class="nol-ask">{_paragraphs(question)}</div><ol class="nol-choices">{buttons}</ol>'
        '<div class="nol-reply" role="status"></div>'
    )
    data = [{"reason": _text(reason), "right": right} for _, reason, right in options]
    return _box("Check your understanding", question, body, json.dumps(data, ensure_ascii=False))


def spoken(text: str) -> str:
    """Return a text with its formulas written out in plain characters."""
    parts = _FORMULA.split(text)
    parts[::2] = (part.replace("`", "") for part in parts[::2])
    parts[1::2] = (one_line(_mathml(formula)) for formula in parts[1::2])
    return "".join(parts)


def _box(title: str, identity: str, body: str, data: str) -> str:
    name = hashlib.sha256(identity.encode()).hexdigest()[:10]
    box = (
        f'<nol-practice class="nol-practice" role="group" aria-label="{title}" data-name="{name}" '
        f'data-lm-suppress-shortcuts="true" data-content="{escape(data)}">'
        f'<div class="nol-title">{title}<span class="nol-solved"></span></div>{body}</nol-practice>'
    )
    if building_site():
        return box
    style, script = (files(__package__) / f"practice.{kind}" for kind in ("css", "js"))
    style_text = stylesheet() + style.read_text("utf-8")
    return f"<style>{style_text}</style>{box}<script>{script.read_text('utf-8')}</script>"


def _form(size: int, rows: int) -> str:
    if size == 1:
        return "Your answer: a fraction, or a number to three significant digits"
    order = f"{rows} rows of {size // rows}, row by row" if rows else f"{size} entries"
    return f"Your answer: {order}, with spaces between. Fractions, or three significant digits"


def _paragraphs(text: str) -> str:
    return "".join(f"<p>{_text(part)}</p>" for part in re.split(r"\n\s*\n", text.strip()))


def _text(text: str) -> str:
    """Return HTML. The site's MathJax sets its formulas; a notebook's cannot be called on later."""
    parts = _FORMULA.split(text)
    formulas = [_mathml(formula) for formula in parts[1::2]]  # on the site too, to find faults
    if not building_site():
        parts[::2], parts[1::2] = map(prose, parts[::2]), formulas
        return "".join(parts)
    parts = re.split(r"\$\$(.+?)\$\$", text, flags=re.S)
    parts[::2] = map(prose, parts[::2])
    parts[1::2] = (rf'<span class="math nol-display">\[{escape(f)}\]</span>' for f in parts[1::2])
    return "".join(parts)


@cache
def _mathml(formula: str) -> str:
    display = formula.startswith("$$")
    try:
        mathml = _converter().convert_with_local_state(formula.strip("$"), displaystyle=display)
    except LatexError as error:
        raise ValueError(f"Mend the formula {formula} of this question: {error}") from None
    return f'<span class="nol-display">{mathml}</span>' if display else mathml


@cache
def _converter() -> LatexToMathML:
    return LatexToMathML(allow_unreliable_rendering=True, fancy_error=False)
