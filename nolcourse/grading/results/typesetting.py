"""Markdown with mathematics and pictures as HTML that needs no script and no network.

Only plain formatting is obeyed. Any other tag shows as it was typed, and so does a formula that
cannot be typeset. A sanitiser has the last word.
"""

import base64
import io
import re
import secrets
from collections.abc import Mapping, Sequence
from functools import cache
from html import escape
from typing import Any

import nh3
from markdown_it import MarkdownIt
from markdown_it.token import Token
from markupsafe import Markup
from math_core import LatexError, LatexToMathML
from PIL import Image, ImageOps

from nolcourse.notebooks.pictures import IMAGE_TAG, MEDIA, attached

_LONGEST_TEXT, _LONGEST_FORMULA = 50_000, 3000  # characters; the rest is shown as typed
_SMALL_PICTURE, _PICTURES_IN_A_TEXT = 150_000, 3 * 2**20  # characters of an address
_WIDEST, _MOST_PIXELS = 1600, 80_000_000

# As in Jupyter, formulas are set aside before Markdown can take their * and _ for its own.
_PIECES = re.compile(
    r"(?P<fence>(?<!`)`+(?!`)).+?(?<!`)(?P=fence)(?!`)"
    r"|\$\$(?P<display>.+?)\$\$|\\\\?\[(?P<bracketed>.{1,3000}?)\\\\?\]"
    r"|(?P<environment>\\begin\{(?P<name>\w+\*?)\}.{0,3000}?\\end\{(?P=name)\})"
    r"|\\\\?\((?P<parenthesised>.{1,3000}?)\\\\?\)|\\."
    r"|\$(?P<inline>(?:\\text\{[^{}]*\}|\\.|(?!\n\n)[^\\$])++)\$"
    r"|(?P<times>(?<=[\w)\]])\*\*?(?=[\w(\[]|[-.]\d)|(?<=\^)\*)",  # or 2*3*4 would read 234
    re.S,
)
# What MathJax accepts, and so students write, in the words of the converter.
_DIALECT: dict[str, Any] = {
    r"(?<!\\)%": r"\\%",
    r"\\mbox\b": r"\\text",
    r"\\tag\*?\{([^{}]*)\}": r"\\qquad\\text{(\1)}",
    r"\\label\{[^{}]*\}|\\nonumber\b": "",
    r"\{(split|align|eqnarray)\*?\}": "{aligned}",
    r"\{(equation|gather|multline)\*?\}": "{gathered}",
    r"&\s*(=|\\[lg]eq?|\\approx)\s*&(?=.*\\end\{aligned)": r"&\1 ",
    r"\\text\{([^{}$]*\$[^{}]*)\}": lambda m: re.sub(r"\$(.*?)\$", r"}\1\\text{", m[0]),
    "√": r"\\text{√}",
}
_TYPED = (
    "b br center code div em font hr i li ol p span strong sub sup table tbody td th thead tr u ul"
)
_TYPED_TAG = re.compile(rf"""</?({"|".join(_TYPED.split())})(\s+[\w-]+=\S[^<>]*|\s*/?)>""", re.I)
_MADE = "a blockquote h1 h2 h3 h4 h5 h6 img pre s"
_MATHML = (
    "math menclose mfrac mi mmultiscripts mn mo mover mpadded mphantom mprescripts mroot mrow "
    "mspace msqrt mstyle msub msubsup msup mtable mtd mtext mtr munder munderover"
)
_MATHML_ATTRIBUTES = (
    "accent accentunder depth display displaystyle form height largeop linethickness lspace "
    "mathvariant maxsize minsize movablelimits notation rspace scriptlevel stretchy style "
    "symmetric voffset width"
)
_STYLES = "border-left border-right border-top justify-items padding-left padding-right text-align"
_CLEANER = nh3.Cleaner(
    tags={*_TYPED.split(), *_MADE.split(), *_MATHML.split()},
    attributes={"*": set(), "a": {"href"}, "img": {"src", "alt"}, "ol": {"start"}}
    | {tag: set(_MATHML_ATTRIBUTES.split()) for tag in _MATHML.split()},
    filter_style_properties=set(_STYLES.split()),
    url_schemes={"http", "https", "data"},
)


def typeset(text: str, attachments: Mapping[str, Mapping[str, str]] | None = None) -> Markup:
    """Return Markdown as HTML.

    >>> print(typeset("**So** $x<1$, <q>"), end="")
    <p><strong>So</strong> <math><mi>x</mi><mo>&lt;</mo><mn>1</mn></math>, &lt;q&gt;</p>
    """
    formulas: list[str] = []
    pictures, token = dict(attachments or {}), secrets.token_hex(8)

    def attach(match: re.Match[str]) -> str:
        pictures[name := f"{token}-{len(pictures)}"] = {match[1]: match[2]}
        return f"attachment:{name}"

    def set_aside(match: re.Match[str]) -> str:
        display = match["display"] or match["bracketed"] or match["environment"]
        if latex := display or match["inline"] or match["parenthesised"]:
            formulas.append(_formula(latex, bool(display), match[0]))
        elif match["times"]:
            formulas.append(match[0])
        else:
            return match[0]
        return f"{token}x{len(formulas) - 1}x"

    text = re.sub(r"data:(image/[\w+]+);base64,([\w+/=]+)", attach, text)
    state = {"attachments": pictures, "room": _PICTURES_IN_A_TEXT}
    html = _markdown().render(_PIECES.sub(set_aside, text[:_LONGEST_TEXT]), state)
    html = re.sub(rf"{token}x(\d+)x", lambda match: formulas[int(match[1])], html)
    html = re.sub(r"(?s)(?:<br>\s*)?(<math display.*?</math>)(?:\s*<br>)?", r"\1", html)
    rest = text[_LONGEST_TEXT:]
    return Markup(_CLEANER.clean(html) + (f"<pre>{escape(rest)}</pre>" if rest else ""))


def picture(address: str) -> str:
    """Return a `data:` address that is fit for a page, with a photograph made smaller, or ""."""
    found = re.fullmatch(r"data:([\w/+]+);base64,([A-Za-z0-9+/=]+)", address)
    if not found or found[1] not in MEDIA:
        return ""
    if len(address) <= _SMALL_PICTURE or found[1] == "image/svg+xml":
        return address
    try:
        kinds = ("PNG", "JPEG", "GIF", "WEBP")
        image: Image.Image = Image.open(io.BytesIO(base64.b64decode(found[2])), formats=kinds)
        if image.width * image.height > _MOST_PIXELS:
            return ""
        image.thumbnail((_WIDEST, _WIDEST * max(1, image.height // image.width)))
        image = ImageOps.exif_transpose(image).convert("RGBA")
        paper, file = Image.new("RGB", image.size, "white"), io.BytesIO()
        paper.paste(image, mask=image)
        paper.save(file, "JPEG", quality=70)
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError):
        return ""
    smaller = f"data:image/jpeg;base64,{base64.b64encode(file.getvalue()).decode()}"
    return min(address, smaller, key=len)


def _formula(latex: str, display: bool, typed: str) -> str:
    if len(latex) <= _LONGEST_FORMULA:
        for pattern, replacement in _DIALECT.items():
            latex = re.sub(pattern, replacement, latex, flags=re.S)
        if display and "\\\\" in latex and "\\begin" not in latex:
            latex = rf"\begin{{gathered}}{latex}\end{{gathered}}"
        try:
            return _converter().convert_with_local_state(latex, displaystyle=display)
        except LatexError:
            pass
    return f"<code>{escape(typed)}</code>"


def _image(address: str, state: dict[str, Any]) -> str:
    if not (source := attached(address, state["attachments"])):
        return f"<em>[A picture that is not in the notebook: {escape(address[:200])}]</em>"
    source = picture(source) if state["room"] > 0 else ""
    state["room"] -= len(source)
    if not source or state["room"] < 0:
        return "<em>[A picture that is damaged, or too large to show here]</em>"
    return f'<img src="{source}" alt="A picture in the text">'


def _image_rule(_: Any, tokens: Sequence[Token], index: int, __: Any, state: Any) -> str:
    return _image(str(tokens[index].attrs["src"]), state)


def _tag_rule(_: Any, tokens: Sequence[Token], index: int, __: Any, state: Any) -> str:
    tag = tokens[index].content
    if (image := IMAGE_TAG.fullmatch(tag)) and attached(image[1], state["attachments"]):
        return _image(image[1], state)
    is_formatting = _TYPED_TAG.fullmatch(tag) and not re.search(r"(?i)\son\w+\s*=", tag)
    return tag if is_formatting else escape(tag)


@cache
def _markdown() -> MarkdownIt:
    parser = MarkdownIt("js-default", {"html": True, "breaks": True}).disable("html_block")
    parser.add_render_rule("image", _image_rule)
    parser.add_render_rule("html_inline", _tag_rule)
    return parser


@cache
def _converter() -> LatexToMathML:
    return LatexToMathML(allow_unreliable_rendering=True, fancy_error=False)
