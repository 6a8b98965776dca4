import base64
import io
import re
from html.parser import HTMLParser

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from nolcourse.course.folders import Course
from nolcourse.grading.assignment import Assignment
from nolcourse.grading.results.typesetting import picture, typeset
from tests.tiny import ROOT

DOT = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="  # noqa: E501


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = [], [], ""
        self.feed(str(html))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize(
    ("text", "tag", "shown"),
    [
        (r"$0<m<1$ and $\eta<L$", "math", "0<m<1 and η<L"),
        (r"$a_1 * b_2 * c$", "msub", "a1∗b2∗c"),
        (r"so $$\begin{pmatrix}1&0\\0&1\end{pmatrix}$$ and", "mtable", "1001"),
        ("$$\na\n+ b\n- c\n$$", "math", "a+b−c"),
        (r"\(x^2\) and \[y^2\]", "msup", "x2 and y2"),
        (r"\\(x^2\\)", "msup", "x2"),
        ("\\begin{align}\na &= b \\\\\nc &= d\n\\end{align}", "mtable", "a=bc=d"),
        (r"\begin{eqnarray}a &=& b\end{eqnarray}", "mtable", "a=b"),
        (r"\begin{equation}\begin{split}a &= b\end{split}\end{equation}", "mtable", "a=b"),
        (r"$$x \tag{2}$$", "mtext", "x(2)"),
        (r"$$a \\ b$$", "mtable", "ab"),
        (r"$50% + x$", "math", "+x"),
        (r"$\text{if $x>0$}$", "mtext", "x>0"),
        ("$κ ≈ √x$", "math", "κ≈√x"),
        (r"$\nosuch{x}$", "code", r"$\nosuch{x}$"),
        ("`$x$` costs \\$5", "code", "$x$ costs $5"),
        ("*so* 2*3*4 = 6.9*k/2*(1-r)*-1", "em", "so 2*3*4 = 6.9*k/2*(1-r)*-1"),
        ("**(a)** 10**5 and k**.5, 10**-3", "strong", "(a) 10**5 and k**.5, 10**-3"),
        ("c^*, x^*.", "p", "c^*, x^*."),
        ("one<br>two <b>three</b>", "b", "onetwo three"),
        ("| a | b |\n|---|---|\n| $|x|$ | 2 |", "table", "|x|"),
    ],
)
def test_what_students_write_is_shown_as_they_meant_it(text, tag, shown):
    parsed = Parsed(typeset(text))
    assert tag in parsed.tags and shown in parsed.text
    assert tag == "code" or "code" not in parsed.tags


@pytest.mark.parametrize(
    "text",
    [
        "<script>alert(1)</script>",
        "<img src=x onerror=alert(1)>",
        "if a<b and c>d then",
        "<!-- an aside -->",
        "<style>p {display: none}</style>",
        "<b onclick=alert(1)>",
        "</template></main>",
        "[x](javascript:alert(1))",
        "x" * 60_000 + " the end <i>",
    ],
    ids=lambda text: text[:20],
)
def test_anything_else_stays_text(text):
    parsed = Parsed(typeset(text))
    assert "".join(parsed.text.split()) == "".join(text.split())
    assert set(parsed.tags) <= {"p", "pre"}


PIECES = [*"$<>\"'`\\{}[]()\n x=", "$$", "![", "](", "<img src=", "<span style=", "<math>", "<a "]
PIECES += ["onerror=", "attachment:a", "\\text{", "\\color{", "\\frac", "\\left", "http://x", "^"]


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_no_text_gives_a_handler_or_a_picture_from_outside(text):
    for name, value in Parsed(typeset(text, {"a": {"image/png": DOT}})).attributes:
        assert not name.startswith("on") and (name != "src" or value.startswith("data:image/"))


@pytest.mark.parametrize(
    "text",
    [
        "![](attachment:my%20dot.png)",
        "![a $x$](<attachment:my dot.png>)",
        "<img width=30 src='attachment:my%20dot.png'/>",
        f"![image.png](data:image/png;base64,{DOT})",
        f'<center>\n<img src="data:image/png;base64,{DOT}">\n</center>',
    ],
    ids=range(5),
)
def test_a_picture_shows_however_it_was_put_in(text):
    attributes = Parsed(typeset(text, {"my dot.png": {"image/png": DOT}})).attributes
    assert ("src", f"data:image/png;base64,{DOT}") in attributes


def test_a_picture_that_is_elsewhere_is_named_and_not_fetched():
    parsed = Parsed(typeset("![](https://example.org/a.png) ![](plot.png)"))
    assert "img" not in parsed.tags and "not in the notebook: plot.png" in parsed.text


def test_a_photograph_is_made_small_upright_and_anonymous():
    noise = np.random.default_rng(0).integers(0, 256, (75, 100, 3), dtype=np.uint8)
    exif, file = Image.Exif(), io.BytesIO()
    exif[0x0112], exif[0x013B] = 6, "student01"  # turned on its side; the artist
    Image.fromarray(noise).resize((3200, 2400)).save(file, "JPEG", quality=95, exif=exif)
    address = picture("data:image/jpeg;base64," + base64.b64encode(file.getvalue()).decode())
    data = base64.b64decode(address.partition(",")[2])
    assert Image.open(io.BytesIO(data)).size == (1200, 1600)
    assert len(data) < len(file.getvalue()) / 4 and b"student01" not in data
    assert picture("data:image/png;base64," + "A" * 200_000) == ""


@pytest.mark.parametrize("name", Course(ROOT).assignments())
def test_every_formula_of_the_homework_is_typeset(name):
    for cell in Assignment.load(Course(ROOT), name).solved.cells:
        if cell.cell_type == "markdown":
            assert not re.findall(r"<code>[$\\].*?</code>", typeset(cell.source))
