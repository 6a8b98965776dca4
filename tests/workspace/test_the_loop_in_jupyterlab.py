"""A student's whole way in a real JupyterLab, from the welcome page to feedback."""

import os
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from nolcourse.grading.exchange import release_feedback
from nolcourse.grading.grade import grade
from nolcourse.workspace.start import start
from tests.book.jupyterlab import PATIENCE, run_all, running_lab
from tests.homework.bank import load
from tests.tiny import ROOT, put

HW = load("hw03")
TYPED = "Typed, and never saved by me."
HINT = "(notebook) => getComputedStyle(notebook, '::before').content"


def follow(tab, words):
    """Click a link in a notebook that may still be loading.

    For each text cell that it draws, jupyterlab-myst replaces every link, so a press and its
    release can fall on different elements. A link is ready once its address is that of the file.
    """
    tab.wait_for_function(
        """(words) => {
          const links = [...document.querySelectorAll(".myst a[href*='/files/']")];
          const link = links.find((link) => link.textContent === words);
          link?.click();
          return Boolean(link);
        }""",
        arg=words,
    )


@pytest.fixture
def course(tmp_path, monkeypatch):
    """An instructor's folder, from which hw03 has been released to an exchange."""
    root = tmp_path / "course"
    for folder in ("solutions/hw03", "exercises/hw03"):
        shutil.copytree(ROOT / folder, root / folder)
    shutil.copy(ROOT / "nbgrader_config.py", root)
    settings = f"c.Exchange.root = {str(tmp_path / 'exchange')!r}"
    put(tmp_path / "etc", {"nbgrader_config.py": settings})
    monkeypatch.setenv("JUPYTER_CONFIG_PATH", str(tmp_path / "etc"))
    command = [sys.executable, "-m", "nbgrader", "release_assignment", "hw03"]
    subprocess.run(command, cwd=root, check=True, capture_output=True)
    return root


@pytest.mark.skipif(os.name != "posix", reason="nbgrader has no exchange on Windows")
@pytest.mark.long
def test_from_the_welcome_page_to_feedback(browser, course, tmp_path):
    home = start(tmp_path / "mon cours d'été").directory
    put(home, {"exercises/hw03/gradient-descent.ipynb": HW.filled(HW.solutions())})
    with (
        running_lab(home, tmp_path) as url,
        browser.new_context(viewport={"width": 1300, "height": 1000}) as context,
    ):
        context.set_default_timeout(PATIENCE)
        tab = context.new_page()
        shown = tab.locator(".jp-NotebookPanel:visible")
        tab.goto(url("").replace("/lab/tree", ""))
        follow(tab, "Homework 3: Gradient descent")
        follow(tab, "3.4 (Gradient descent)")
        expect(shown.get_by_role("heading", name="3.4 Gradient")).to_be_visible(timeout=PATIENCE)
        expect(shown.locator(".jp-InputPlaceholder").first).to_be_attached(timeout=PATIENCE)
        welcome, homework, chapter = (n.evaluate(HINT) for n in tab.locator(".jp-Notebook").all())
        assert "Run All Cells" in chapter and welcome == homework == "none"
        tab.get_by_role("tab", name="gradient-descent.ipynb").click()

        run_all(tab)
        shown.get_by_role("button", name="Check", exact=True).click()
        said = shown.locator(".widget-html [role=status]")
        expect(said).to_contain_text("20/20", timeout=PATIENCE)
        expect(said).to_contain_text("Not written yet.")
        shown.locator("p", has_text="YOUR ANSWER HERE").last.dblclick()
        shown.locator(".cm-content:visible", has_text="YOUR ANSWER HERE").fill(TYPED)
        shown.get_by_role("button", name="Hand in", exact=True).click()
        expect(said).to_contain_text("Handed in through the exchange", timeout=PATIENCE)
        expect(said).to_contain_text("Marked by hand.")

        (row,) = grade(course, "hw03").published.rows
        assert (row.auto_score, row.status) == (20, "graded")
        assert row.note == "resembles the instructor's solution"
        assert len(release_feedback(course, "hw03").reached) == 1

        tab.get_by_role("menuitem", name="Nbgrader").click()
        expect(tab.get_by_role("menuitem", name="Formgrader")).to_have_count(0)
        tab.get_by_role("menuitem", name="Assignment List").click()
        tab.get_by_role("button", name="Fetch Feedback").click()
        tab.get_by_text("view feedback").click()
        tab.get_by_text("gradient-descent.html").dblclick()
        page = tab.frame_locator(".jp-HTMLViewer iframe").locator("body")
        expect(page).to_contain_text(TYPED, timeout=PATIENCE)
