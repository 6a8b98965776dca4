"""The builder, on a book of one page."""

import re
import shutil
import socket
from pathlib import Path

import pytest
from docutils import nodes

from nolcourse.book import index
from nolcourse.book.build import build
from nolcourse.book.formulas import arrange_formulas
from nolcourse.book.serve import serve
from nolcourse.course.errors import CourseError
from tests.book.pages import GRADIENT_DESCENT, ROOT

HEAD = (ROOT / GRADIENT_DESCENT).read_text(encoding="utf-8").split("# 3.4")[0]


@pytest.fixture
def write(tmp_path, monkeypatch):
    book = tmp_path / "un livre d'été"
    book.mkdir()
    monkeypatch.chdir(book)
    shutil.copy(ROOT / "_config.yml", book)
    (book / "_toc.yml").write_text("format: jb-book\nroot: page\n", encoding="utf-8")

    def write(text, code):
        page = f"{HEAD}# 1 Page\n\n{text}\n\n```{{code-cell}} ipython3\n{code}\n```\n"
        (book / "page.md").write_text(page, encoding="utf-8")

    return write


def test_a_warning_fails_every_build_until_mended_and_code_is_not_run_again(write, tmp_path):
    code = "with open('runs.txt', 'a') as file:\n    file.write('x')\nprint(6 * 7)"
    write("[lost](#theorem-9-9)", code)
    for _ in range(2):
        with pytest.raises(CourseError, match="faults"):
            build()
    write("Mended.", code)
    site = build(tmp_path / "out")
    assert site == tmp_path / "out"
    assert "<span></span>42" in (site / "page.html").read_text(encoding="utf-8")
    assert Path("runs.txt").read_text(encoding="utf-8") == "x"


def test_brackets_punctuation_and_a_hyphenated_word_stay_on_the_line_of_a_formula():
    parts = ["It is ", "L", "-smooth, and (", "a", ")(", "b", ") or ", "c"]
    kinds = [nodes.Text, lambda text: nodes.math("", text)] * 4
    paragraph = nodes.paragraph("", "", *(k(part) for k, part in zip(kinds, parts, strict=True)))
    arrange_formulas(None, paragraph)
    assert paragraph.astext() == "".join(parts)
    assert [n.astext() for n in paragraph.findall(nodes.inline)] == ["L-smooth,", "(a)", "(b)"]


def test_a_rebuild_shows_new_outputs_and_brings_the_index_up_to_date(write):
    terms = Path(f"{index.PAGE}.md")
    terms.parent.mkdir(parents=True)
    terms.write_text(f"# Index\n\n{index.MARKER}\n", encoding="utf-8")
    with Path("_toc.yml").open("a", encoding="utf-8") as contents:
        contents.write(f"chapters:\n- file: {index.PAGE}\n")
    for term, factor in (("ridge", 7), ("valley", 8)):
        write(f"A **{term}**.", f"print(6 * {factor})")
        site = build()
        assert f"<span></span>{6 * factor}" in (site / "page.html").read_text(encoding="utf-8")
        assert f"{term}, " in (site / f"{index.PAGE}.html").read_text(encoding="utf-8")


def test_a_failed_assertion_names_its_page(write, capfd):
    write("A claim.", "assert 1 > 2, 'untrue'")
    with pytest.raises(CourseError, match="faults"):
        build()
    assert re.search(r"(?s)page\.md failed.*untrue", capfd.readouterr().err)


def test_a_port_in_use_is_refused_with_a_remedy(tmp_path):
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(CourseError, match="--port"),
    ):
        serve(tmp_path, taken.getsockname()[1])
