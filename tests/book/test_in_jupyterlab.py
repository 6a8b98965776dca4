"""The pages in a real JupyterLab, started by `nolcourse lab`."""

import json
import shutil
import time

import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_notebook
from playwright.sync_api import expect

from tests.book.descent import assert_path_is_the_solvers, drag, shown_path
from tests.book.jupyterlab import PATIENCE, run_all, running_lab
from tests.book.pages import GRADIENT_DESCENT, ROOT
from tests.tiny import put


@pytest.fixture
def tab(browser):
    with browser.new_context(viewport={"width": 1300, "height": 1400}) as context:
        context.set_default_timeout(PATIENCE)
        yield context.new_page()


@pytest.mark.long
def test_a_chapter_opens_as_a_notebook_and_its_explorer_is_live(tab, tmp_path):
    workspace = tmp_path / "mon cours d'été"
    shutil.copytree(ROOT / "chapters", workspace / "chapters")
    with running_lab(workspace, tmp_path) as url:
        tab.goto(url(GRADIENT_DESCENT.parent.as_posix()))
        tab.get_by_text(GRADIENT_DESCENT.name).dblclick()
        own_number = tab.locator(".myst div:has(> .katex-display) + .select-none").first
        expect(own_number).to_have_css("display", "none", timeout=PATIENCE)
        run_all(tab)

        explorer = tab.locator(".nol-explorer").first
        explorer.scroll_into_view_if_needed()
        path, verdict = explorer.locator(".nol-path"), explorer.get_by_role("status")
        expect(verdict).to_contain_text("0.830", timeout=PATIENCE)
        before = path.get_attribute("d")
        explorer.get_by_label("step size").press("ArrowRight")
        expect(verdict).to_contain_text("0.818", timeout=PATIENCE)
        expect(explorer.locator(".nol-value").first).to_have_text("0.1818")
        assert path.get_attribute("d") != before

        drag(tab, explorer, (3.3, -1.7))  # not one of the site's places
        deadline = time.monotonic() + PATIENCE / 1000
        while not np.allclose(shown_path(explorer)[0], (3.3, -1.7), atol=0.06):
            assert time.monotonic() < deadline
        assert_path_is_the_solvers(explorer, shown_path(explorer)[0])

        explorer.get_by_role("button", name="Play").click()
        expect(explorer.locator(".nol-step")).to_contain_text("of 60")
        expect(explorer.locator(".nol-step")).to_be_empty(timeout=PATIENCE)
        tab.locator("a[href$='step=0.23&m=0.3']").click()
        expect(verdict).to_contain_text("every 3.8 steps", timeout=PATIENCE)

        boxes = tab.locator(".jp-MarkdownCell aside, .jp-MarkdownCell details")
        expect(boxes.filter(has_text="Try it").first).to_be_attached()
        assert ":::" not in "".join(tab.locator(".jp-MarkdownCell").all_inner_texts())
    settings = tmp_path.glob("JUPYTER_CONFIG_DIR/**/*.jupyterlab-settings")
    assert "Jupytext" not in json.dumps([path.read_text(encoding="utf-8") for path in settings])


COUNTER = """from nolcourse.explorers import Slider, explore
from nolcourse.figures import Panel
explore(Panel(), n=Slider.over("n", range(10), value=5))(lambda n: [f"n is {n}"])"""

# The widget's script takes longer to load than the 2 s for which anywidget waits.
STALL = """window.Blob = class extends Blob {
  constructor(parts, options) {
    const wait = "await new Promise((done) => setTimeout(done, 2500));";
    super(String(parts).includes("function nolRenderWidget") ? [wait, ...parts] : parts, options);
  }
};"""


@pytest.mark.long
def test_an_explorer_is_still_live_after_a_slow_reload(tab, tmp_path):
    notebook = new_notebook(cells=[new_code_cell(COUNTER)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    with running_lab(put(tmp_path / "work", {"counter.ipynb": notebook}), tmp_path) as url:
        tab.goto(url("counter.ipynb"))
        run_all(tab)
        handle, verdict = tab.locator(".nol-explorer input"), tab.locator(".nol-verdict")
        handle.press("ArrowRight")
        expect(verdict).to_have_text("n is 6", timeout=PATIENCE)
        tab.evaluate("jupyterapp.shell.currentWidget.context.save()")
        tab.add_init_script(STALL)
        tab.reload()
        expect(verdict).to_have_text("n is 6", timeout=PATIENCE)
        handle.press("ArrowRight")
        expect(tab.locator(".nol-value")).to_have_text("7", timeout=PATIENCE)
        expect(verdict).to_have_text("n is 7", timeout=15_000)
