"""Slides, the contents, statements under the pointer, the gallery and questions, on the site."""

import html as markup
import json
import re

import pytest
from playwright.sync_api import expect

from tests.book.pages import GRADIENT_DESCENT, PAGES, html, visit


def slide(tab):
    return tab.locator(".nol-stage")


def test_a_page_is_presented_with_live_sliders_and_comes_back_whole(browser, site):
    with visit(browser, html(site, GRADIENT_DESCENT).as_uri()) as tab:
        tab.set_viewport_size({"width": 1280, "height": 720})
        before = tab.locator("article :is(.admonition-title, h1)").all_text_contents()
        tab.get_by_role("button", name="Present").click()
        expect(slide(tab)).to_contain_text("3.4 Gradient descent")
        tab.keyboard.press("ArrowRight")
        verdict = slide(tab).locator(".nol-verdict")
        said = verdict.inner_text()
        slide(tab).get_by_label("step size").click(position={"x": 60, "y": 14})
        expect(verdict).not_to_have_text(said)
        expect(tab.locator(".nol-frame")).to_be_focused()

        seen = []
        while not slide(tab).get_by_text("Theorem 3.4").count():
            tab.keyboard.press("ArrowRight")
            seen.append(slide(tab).inner_text())
            assert len(seen) < 12
        assert any(text.startswith("Algorithm 2") for text in seen)
        expect(slide(tab).locator(".proof")).to_be_hidden()
        slide(tab).locator(".nol-folded > summary").click()
        expect(slide(tab).locator(".proof")).to_be_visible()
        tab.keyboard.press("Escape")
        expect(tab.locator("#theorem-3-4")).to_be_in_viewport()
        assert tab.locator("article :is(.admonition-title, h1)").all_text_contents() == before


def test_the_contents_name_chapters_and_a_reference_shows_its_statement(browser, site):
    with visit(browser, html(site, GRADIENT_DESCENT).as_uri()) as tab:
        contents = tab.locator("nav.bd-links")
        expect(contents.locator("details[open] > summary")).to_have_text(re.compile("^3 Unconstr"))
        expect(contents.locator(".nol-part").first).to_have_text("Part 1: Non-linear optimisation")
        tab.locator("article a[href$='#lemma-3-3']:visible").first.hover()
        expect(tab.get_by_role("tooltip")).to_contain_text("descent direction")
        expect(tab.get_by_role("tooltip").locator("mjx-container").first).to_be_visible()
        tab.keyboard.press("Escape")
        expect(tab.get_by_role("tooltip")).to_have_count(0)


def test_the_gallery_shows_every_explorer(browser, site):
    texts = [html(site, page).read_text(encoding="utf-8") for page in PAGES]
    count = sum(len(re.findall(r'<div class="nol-explorer[ "]', text)) for text in texts)
    with visit(browser, (site / "chapters/reference/gallery.html").as_uri()) as tab:
        pictures = tab.locator(".nol-gallery img")
        expect(pictures).to_have_count(count)
        decoded = "all => Promise.all(all.map((e) => ((e.loading = 'eager'), e.decode())))"
        assert len(pictures.evaluate_all(decoded)) == count > 50
        tab.locator(".nol-gallery").get_by_role("link", name="3.4 ").nth(1).click()
        expect(tab.locator(".nol-explorer").nth(1)).to_be_in_viewport()


def test_a_question_is_answered_remembered_and_printed(browser, site):
    with visit(browser, html(site, GRADIENT_DESCENT).as_uri(), width=390, has_touch=True) as tab:
        box = tab.locator(".nol-practice:has(input)").first
        box.get_by_role("button", name="Another").tap()
        variant = json.loads(box.get_attribute("data-content"))[1]
        expect(box.locator(".nol-ask mjx-container").first).to_be_visible()
        for (values, *_), reply in ((variant["slips"][0], "Not yet"), (variant["answer"], "Right")):
            box.get_by_role("textbox").fill(" ".join(f"{v:.5g}" for v in values).replace(".", ","))
            box.get_by_role("button", name="Check").tap()
            expect(box.get_by_role("status")).to_contain_text(reply)
            assert "You gave" not in box.inner_text()
        tab.reload()
        expect(box).to_contain_text("solved")
        expect(tab.locator("nav.bd-links a.current .nol-progress")).to_contain_text("1/")
        tab.emulate_media(media="print")
        expect(box.locator(".nol-ask")).to_be_visible()
        expect(box.locator("input")).to_be_hidden()


@pytest.mark.parametrize("page", [p for p in PAGES if p.stem[0].isdigit()], ids=lambda p: p.stem)
def test_a_teaching_page_has_an_example_fair_questions_and_a_summary(site, page):
    text = html(site, page).read_text(encoding="utf-8")
    assert re.search(r'<div class="[^"]*\bexample\b', text) and 'id="summary"' in text
    questions = [json.loads(markup.unescape(q)) for q in re.findall(r'data-content="(.*?)"', text)]
    calculations = [variants for variants in questions if "answer" in variants[0]]
    assert len(questions) >= 3 and calculations
    for variants in calculations:
        assert len({variant["question"] for variant in variants}) >= 20
        for variant in variants:
            answer, room = variant["answer"]
            for slip, _, _ in variant["slips"]:
                assert any(abs(a - b) > r for a, b, r in zip(answer, slip, room, strict=True))
