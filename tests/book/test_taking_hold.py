"""Sliders, handles, the player and addresses, on the site."""

import re
from urllib.parse import parse_qs

import numpy as np
from playwright.sync_api import expect

from tests.book.descent import assert_path_is_the_solvers, drag, on_screen, shown_path
from tests.book.pages import GRADIENT_DESCENT, html, visit


def test_the_path_is_the_solvers_for_the_values_shown(browser, site):
    with visit(browser, html(site, GRADIENT_DESCENT).as_uri()) as tab:
        explorer, seen = tab.locator(".nol-explorer").first, set()
        for label, key in [("step size", "ArrowLeft"), ("momentum", "ArrowRight")] * 3:
            explorer.get_by_label(label).press(key)
            assert_path_is_the_solvers(explorer, (-9, 3))
            seen.add(tuple(explorer.locator(".nol-value").all_inner_texts()))
        assert len(seen) == 6

        explorer.get_by_text("stability limit", exact=True).click()
        expect(explorer.get_by_label("step size")).to_have_attribute("aria-valuetext", "0.2")
        explorer.get_by_label("momentum").press("Home")
        explorer.get_by_label("step size").press("End")
        expect(explorer.get_by_role("status")).to_contain_text("Diverges")


def test_a_shorter_verdict_does_not_move_the_page_below(browser, site):
    def height():
        for _ in range(3):
            tab.evaluate("new Promise(requestAnimationFrame)")
        return verdict.bounding_box()["height"]

    with visit(browser, html(site, GRADIENT_DESCENT).as_uri(), width=390) as tab:
        verdict = tab.locator(".nol-verdict").first
        first = height()
        verdict.evaluate("e => e.append(' More words.'.repeat(20))")
        long = height()
        verdict.evaluate("e => e.lastChild.remove()")
        assert height() == long > first
        tab.set_viewport_size({"width": 1300, "height": 900})
        assert height() <= first


def start_in_address(tab, other_than=None):
    tab.wait_for_function(
        "old => /start=/.test(location.hash) && location.href !== old", arg=other_than
    )
    return np.array(parse_qs(tab.url.split("#")[1])["start"][0].split(","), float)


def test_a_start_is_dragged_by_mouse_and_keys_and_its_address_can_be_shared(browser, site):
    with visit(browser, html(site, GRADIENT_DESCENT).as_uri()) as tab:
        explorer, later = tab.locator(".nol-explorer").first, tab.locator("script[src*='.frames-']")
        expect(later).to_have_count(0)
        drag(tab, explorer, (3.5, -2.5))
        start = start_in_address(tab)
        expect(later).to_have_count(1)
        np.testing.assert_allclose(start, (3.5, -2.5), atol=1.3)
        assert_path_is_the_solvers(explorer, start)

        before = tab.url
        explorer.locator(".nol-handle").press("ArrowLeft")
        explorer.get_by_label("momentum").press("ArrowRight")
        moved = start_in_address(tab, before)
        assert moved[0] < start[0] and moved[1] == start[1]
        assert_path_is_the_solvers(explorer, moved)
        tab.wait_for_url(lambda address: "&m=0&" not in address)
        address, path = tab.url, explorer.locator(".nol-path").get_attribute("d")
    with visit(browser, address) as tab:
        expect(tab.locator(".nol-path").first).to_have_attribute("d", path)
        expect(tab.locator(".nol-path").first).to_be_in_viewport()


def test_a_start_is_dragged_by_touch_and_the_page_does_not_scroll(browser, site):
    with visit(browser, html(site, GRADIENT_DESCENT).as_uri(), width=390, has_touch=True) as tab:
        explorer = tab.locator(".nol-explorer").first
        explorer.evaluate("e => e.scrollIntoView({ block: 'center', behavior: 'instant' })")
        top, screen = tab.evaluate("scrollY"), tab.context.new_cdp_session(tab)
        for kind, point in (("Start", (-9, 3)), ("Move", (-5, 0)), ("Move", (1, -2.5))):
            x, y = on_screen(explorer, point)
            touch = {"type": f"touch{kind}", "touchPoints": [{"x": x, "y": y}]}
            screen.send("Input.dispatchTouchEvent", touch)
        screen.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        tab.wait_for_url(re.compile(r"start=[\d.]+,-"))
        np.testing.assert_allclose(start_in_address(tab), (1, -2.5), atol=1.3)
        assert_path_is_the_solvers(explorer, start_in_address(tab))
        assert tab.evaluate("scrollY") == top


def test_a_run_is_stepped_played_and_paused_and_never_starts_by_itself(browser, site):
    with visit(browser, html(site, GRADIENT_DESCENT).as_uri(), reduced_motion="reduce") as tab:
        explorer = tab.locator(".nol-explorer").first
        whole, window = shown_path(explorer), explorer.locator("clipPath[id$=axes] rect").nth(1)
        width, counter = float(window.get_attribute("width")), explorer.locator(".nol-step")
        expect(counter).to_be_empty()
        explorer.get_by_label("One step on").click(click_count=4)
        expect(counter).to_have_text("step 3 of 60")
        np.testing.assert_array_equal(shown_path(explorer), whole[:4])
        assert 3 / 60 < float(window.get_attribute("width")) / width < 4 / 60

        explorer.get_by_role("button", name="Play").click()
        expect(counter).not_to_have_text("step 3 of 60")
        explorer.locator("[data-move=play]").evaluate("b => b.textContent === 'Pause' && b.click()")
        paused = counter.inner_text()
        tab.wait_for_timeout(400)
        assert counter.inner_text() == paused
        explorer.get_by_role("button", name="Play").click()
        expect(counter).to_be_empty(timeout=30_000)
        np.testing.assert_array_equal(shown_path(explorer), whole)


def test_a_link_in_try_it_sets_the_explorer_and_a_bad_address_is_harmless(browser, site):
    with visit(browser, html(site, GRADIENT_DESCENT).as_uri() + "#descent&step=<b>&start=1") as tab:
        explorer = tab.locator(".nol-explorer").first
        assert_path_is_the_solvers(explorer, (-9, 3))
        tab.locator("a.nol-setting[href$='step=0.23&m=0.3']").click()
        expect(explorer.locator(".nol-value")).to_have_text(["0.23", "0.3"])
        assert_path_is_the_solvers(explorer, (-9, 3))


def test_the_network_of_section_4_4_is_loaded_by_the_first_stroke(browser, site):
    with visit(browser, (site / "chapters/04-learning/4-4-reading-digits.html").as_uri()) as tab:
        pad, later = tab.locator(".nol-sketchpad"), tab.locator("script[src*='.frames-']")
        expect(later).to_have_count(0)
        for _ in range(7):
            pad.get_by_role("application").press("Shift+ArrowDown")
        expect(pad.get_by_role("status")).to_contain_text("Read as 1, with")
        expect(later).to_have_count(1)
