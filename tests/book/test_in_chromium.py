"""The built site, as a reader meets it."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.book.pages import GRADIENT_DESCENT, PAGES, html, visit

BAD_TEXT = r"""() => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const failed = all("mjx-merror, mjx-mtext[style*=red], .math:not(:has(mjx-container))");
  const raw = (node) => node.nodeType === Node.TEXT_NODE && /\$|:::|:class:|\*\*/.test(node.data);
  const unparsed = all("article :is(p, figcaption)").filter((p) => [...p.childNodes].some(raw));
  return [...failed, ...unparsed].map((element) => element.textContent);
}"""
DEAD_SLIDERS = """() => [...document.querySelectorAll(".nol-explorer input[type=range]")]
  .filter((slider) => {
    const panels = slider.closest(".nol-explorer").querySelector(".nol-panels");
    const pictures = ["0", slider.max, slider.value].map((value) => {
      slider.value = value;
      slider.dispatchEvent(new Event("input", { bubbles: true }));
      return panels.innerHTML;
    });
    return new Set(pictures).size === 1 || !slider.labels[0]?.textContent;
  })
  .map((slider) => slider.outerHTML)"""
OVERFLOWING_SLIDES = """async () => {
  const opener = document.querySelector(".nol-present");
  if (!opener) return [];
  await opener.onclick();
  const [hall, frame] = [".nol-slides", ".nol-frame"].map((name) => document.querySelector(name));
  const [stage, count] = [frame.firstChild, hall.querySelector("nav span")];
  const faults = [];
  for (let last; last !== count.textContent; hall.querySelector("[aria-label^=Next]").click()) {
    last = count.textContent;
    const [inner, outer] = [stage, frame].map((element) => element.getBoundingClientRect());
    const wide = [stage, ...stage.querySelectorAll("div.math, .nol-display")];
    const cut = wide.some((element) => element.scrollWidth > element.clientWidth + 1);
    const small = inner.width < stage.offsetWidth; // smaller than on the page
    if (cut || small || inner.bottom > outer.bottom + 1) faults.push(`${last} ${stage.innerText}`);
  }
  await new Promise((done) => (hall.addEventListener("close", done), hall.close()));
  return faults;
}"""
# The insides of formulas and pictures are most of a page's elements. Emptying them, at their size,
# makes the audit many times quicker.
STRIP = """() => {
  const formulas = [...document.querySelectorAll("mjx-math")];
  const widths = formulas.map((formula) => formula.offsetWidth);
  formulas.forEach((formula, i) => (formula.style.width = `${widths[i]}px`));
  const shells = "mjx-math, mjx-assistive-mml, .nol-panel, nav.bd-links";
  document.querySelectorAll(shells).forEach((shell) => shell.replaceChildren());
}"""


def serious_faults(tab, **options):
    options = {"resultTypes": ["violations"], "preload": False, **options}
    violations = (
        Axe().run(tab, context="article.bd-article", options=options).response["violations"]
    )
    return [
        (violation["id"], node["html"][:200], node["failureSummary"])
        for violation in violations
        for node in violation["nodes"]
        if violation["impact"] in ("serious", "critical")
    ]


def audited(page):
    """A page takes ten seconds, so `make test` tries these few and `make test-pages` the rest."""
    is_quick = page.stem.startswith(("index", "3-4-", "4-4-", "exam-1", "gallery"))
    return pytest.param(page, id=page.stem, marks=[] if is_quick else pytest.mark.every_page)


@pytest.mark.parametrize("page", [audited(page) for page in PAGES])
def test_page_works_from_disk_on_a_desk_and_on_a_phone(browser, site, page):
    with visit(browser, html(site, page).as_uri(), width=1280) as tab:
        tab.set_viewport_size({"width": 1280, "height": 720})
        assert tab.evaluate(OVERFLOWING_SLIDES) == []
        tab.evaluate(
            "document.querySelectorAll('details.admonition').forEach((d) => d.open = true)"
        )
        assert tab.evaluate(BAD_TEXT) == []
        if page.parent.name != "reference" and not page.stem.startswith(("exam", "c-")):
            assert tab.locator(".nol-explorer input[type=range]").count() > 0
        for width in (1300, 390):
            tab.set_viewport_size({"width": width, "height": 900})
            tab.evaluate(
                "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
            )
            assert tab.evaluate("document.documentElement.scrollWidth") <= width
            assert tab.evaluate(DEAD_SLIDERS) == []
        tab.evaluate(STRIP)
        tab.evaluate("document.querySelectorAll('pre').forEach((e) => e.textContent += '')")
        assert serious_faults(tab, rules={"color-contrast": {"enabled": False}}) == []


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_colours_have_enough_contrast(browser, site, scheme):
    with visit(browser, html(site, GRADIENT_DESCENT).as_uri(), color_scheme=scheme) as tab:
        expect(tab.locator("html")).to_have_attribute("data-theme", scheme)
        tab.evaluate(
            "document.querySelectorAll('details.admonition').forEach((d) => d.open = true)"
        )
        tab.evaluate(STRIP)
        assert serious_faults(tab, runOnly=["color-contrast"]) == []


def test_without_javascript_the_first_frame_shows(browser, site):
    with visit(browser, html(site, GRADIENT_DESCENT).as_uri(), java_script_enabled=False) as tab:
        expect(tab.locator(".nol-path").first).to_be_visible()
        expect(tab.locator(".nol-verdict").first).to_contain_text("Converges")


def test_on_a_phone_the_menu_opens_and_a_link_unfolds_a_solution(browser, site):
    address = html(site, GRADIENT_DESCENT).as_uri() + "#solution-3-4-2"
    with visit(browser, address, width=390, has_touch=True) as tab:
        expect(tab.get_by_text("Completing the square")).to_be_visible()
        tab.locator(".primary-toggle:visible").first.tap()
        expect(tab.get_by_role("link", name="3.1 ").first).to_be_in_viewport()


def test_a_dark_page_prints_light_with_its_proofs_unfolded(browser, site):
    with visit(browser, html(site, GRADIENT_DESCENT).as_uri(), color_scheme="dark") as tab:
        tab.evaluate("dispatchEvent(new Event('beforeprint'))")
        expect(tab.locator("html")).to_have_attribute("data-theme", "light")
        expect(tab.locator("details.proof").first).to_have_attribute("open", "")
        tab.evaluate("dispatchEvent(new Event('afterprint'))")
        expect(tab.locator("html")).to_have_attribute("data-theme", "dark")


def test_search_works_from_disk(browser, site):
    with visit(browser, (site / "search.html").as_uri() + "?q=Kantorovich") as tab:
        expect(tab.locator("ul.search")).to_contain_text("3.4 Gradient descent")


def test_the_site_works_under_a_sub_path(browser, site):
    handler = partial(SimpleHTTPRequestHandler, directory=site.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        base = f"http://127.0.0.1:{server.server_port}/{site.name}/"
        try:
            with visit(browser, base + "search.html?q=zigzag", allowed=base) as tab:
                expect(tab.locator("ul.search")).to_contain_text("3.4 Gradient descent")
            with visit(browser, base + "chapters/index.html", allowed=base) as tab:
                assert tab.evaluate(DEAD_SLIDERS) == []
        finally:
            server.shutdown()
