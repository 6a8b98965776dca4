"""The built site, as files."""

import gzip
import json
import re
from functools import cache
from urllib.parse import parse_qsl, unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup

from nolcourse.book.pages import read_page
from tests.book.nol_items import NAMES
from tests.book.pages import PAGES, ROOT, html


@cache
def parsed(path):
    text = path.read_text(encoding="utf-8")
    return BeautifulSoup(re.sub(r"<svg.*?</svg>", "", text, flags=re.S), "html.parser")


@cache
def anchors(path):
    return {element["id"]: element for element in parsed(path).select("[id]")}


def test_every_item_of_the_notes_has_its_anchor_and_shows_its_number(site):
    found = {name: box for page in PAGES for name, box in anchors(html(site, page)).items()}
    assert len(NAMES) == 60 + 2 * (39 + 34)
    for name in NAMES:
        anchor = re.sub(r"[ .]", "-", name.lower())
        assert anchor in found
        assert found[anchor].get_text(" ").lower().split()[:2] == name.lower().split()


def setups(path):
    return [json.loads(e["data-setup"]) for e in parsed(path).select(".nol-explorer")]


def assert_sets_an_explorer(path, fragment):
    name, _, query = fragment.partition("&")
    (setup,) = (setup for setup in setups(path) if setup["name"] == name)
    dials = {dial["name"]: dial for dial in setup["dials"]}
    for key, text in parse_qsl(query):
        if key in setup["starts"]:
            places = [setup["starts"][key], *setup["places"]]
            assert [*map(float, text.split(","))] in places, (path, fragment)
        elif text not in dials[key]["shown"]:
            nearest = min(dials[key]["values"], key=lambda value: abs(value - float(text)))
            assert nearest == pytest.approx(float(text), rel=0.02), (path, fragment)


def test_every_start_has_its_places_and_the_site_is_small(site):
    starts = [s for page in PAGES for s in setups(html(site, page)) if s["starts"]]
    assert starts and all(len(setup["places"]) + 1 >= 25 for setup in starts)
    assert sum(path.stat().st_size for path in site.rglob("*") if path.is_file()) < 60e6


def test_links_lead_somewhere_and_pages_are_light(site):
    for path in (html(site, page) for page in PAGES):
        assert len(gzip.compress(path.read_bytes())) < 500_000, path
        for element in parsed(path).select("[href], [src]"):
            link = urlsplit(element.get("href") or element.get("src") or "")
            if link.scheme:
                assert element.name == "a", f"{path} loads {link.geturl()}"
                continue
            assert not link.path.startswith("/"), "it would break under a sub-path"
            target = (path.parent / unquote(link.path)).resolve() if link.path else path
            assert target.is_file(), f"{path}: {link.geturl()}"
            if "nol-setting" in element.get("class", []):
                assert_sets_an_explorer(path, link.fragment)
            elif link.fragment:
                assert link.fragment in anchors(target), f"{path}: {link.geturl()}"


def test_hints_and_solutions_are_folded_with_their_code(site):
    for page in PAGES:
        soup = parsed(html(site, page))
        for box in soup.select(".admonition.hint, .admonition.solution"):
            assert box.name == "details" and not box.has_attr("open"), page
        assert soup.select(".tag_solution") == soup.select("details.solution .tag_solution"), page


def test_each_page_downloads_as_the_notebook_that_the_build_ran(site):
    for page in PAGES:
        (button,) = parsed(html(site, page)).select("a.btn-download-notebook-button")
        notebook = nbformat.read((site / page).parent / button["href"], as_version=4)
        nbformat.validate(notebook)
        assert notebook.metadata.kernelspec.name == "python3"
        assert "%pip install" in notebook.cells[0].source
        for offered, cell in zip(notebook.cells[1:], read_page(ROOT / page).cells, strict=True):
            assert "{admonition}" not in offered.source, "Colab and VS Code know no MyST"
            if cell.cell_type == "code":
                assert offered.source == cell.source
            lines = [line for line in cell.source.splitlines() if not line.startswith(":")]
            assert [line for line in lines if line.strip() not in offered.source] == []


def test_the_index_lists_terms_and_no_run_in_heads(site):
    entries = [
        e.get_text()
        for e in parsed(site / "chapters/reference/index-of-terms.html").select("article li")
    ]
    assert any(entry.startswith("zigzag, ") and "3.4" in entry for entry in entries)
    assert not any(entry.startswith("Step 1") for entry in entries)


@pytest.mark.parametrize("marker", [b"BEGIN SOLUTION", b"BEGIN HIDDEN TESTS"])
def test_the_site_holds_no_answer_or_hidden_test(site, marker):
    assert all(marker in path.read_bytes() for path in ROOT.glob("solutions/*/*.ipynb"))
    assert [
        path for path in site.rglob("*") if path.is_file() and marker in path.read_bytes()
    ] == []


def test_the_site_offers_each_released_assignment(site):
    offered = {path.read_bytes() for path in site.glob("_downloads/*/*.ipynb")}
    released = [path.read_bytes() for path in ROOT.glob("exercises/*/*.ipynb")]
    assert released and offered.issuperset(released)
