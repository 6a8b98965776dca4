"""How quickly an explorer repaints: on the site, and in JupyterLab against `interact`.

Build the site first. Run from the project's root: python -m benchmarks.explorers
"""

import gzip
import statistics
import tempfile
from pathlib import Path

import nbformat
from playwright.sync_api import sync_playwright

from nolcourse.book.pages import read_page
from tests.book.jupyterlab import PATIENCE, run_all, running_lab
from tests.book.pages import GRADIENT_DESCENT, PAGES, ROOT, html, visit
from tests.conftest import CHROMIUM_FLAGS, find_chromium

SITE = ROOT / "_build" / "html"
MOVES = 20

# Each move is made at the start of a screen frame. The clock stops in a task queued from it,
# which the browser runs when it has laid out and painted the frame.
ON_THE_SITE = """async (moves) => {
  const times = [];
  for (const slider of document.querySelectorAll(".nol-explorer input[type=range]")) {
    slider.closest(".nol-explorer").scrollIntoView({ behavior: "instant" });
    const own = [];
    for (let i = 0; i < moves; i++) {
      await new Promise(requestAnimationFrame);
      const start = performance.now();
      slider.value = (Number(slider.value) + 1) % (Number(slider.max) + 1);
      slider.dispatchEvent(new Event("input", { bubbles: true }));
      await new Promise((done) => setTimeout(done));
      own.push(performance.now() - start);
    }
    times.push(own);
  }
  return times;
}"""

# A handle is moved by its arrow keys, which take the same way to the screen as the pointer. Only
# moves that change the picture count, and the frames of a start are loaded first.
DRAGS = """async (moves) => {
  const times = [];
  for (const handle of document.querySelectorAll(".nol-handle:not([hidden])")) {
    const root = handle.closest(".nol-explorer"), panels = root.querySelector(".nol-panels");
    root.scrollIntoView({ behavior: "instant" });
    handle.focus();
    if (root.dataset.later) await new Promise((done) => setTimeout(done, 1500));
    const own = [];
    for (let i = 0; i < moves; i++) {
      const before = panels.innerHTML;
      await new Promise(requestAnimationFrame);
      const start = performance.now();
      const key = "Arrow" + ["Right", "Up", "Left", "Down"][Math.floor(i / 2) % 4];
      handle.dispatchEvent(new KeyboardEvent("keydown", { key }));
      await new Promise((done) => setTimeout(done));
      const time = performance.now() - start;
      if (panels.innerHTML !== before) own.push(time);
    }
    times.push(own);
  }
  return times;
}"""

# From the key press to the screen frame after the new picture has arrived.
IN_LAB = """async (cell, [picture, attribute, moves]) => {
  const shown = () => cell.querySelector(picture)?.getAttribute(attribute);
  const times = [];
  for (let i = 0; i < moves; i++) {
    const before = shown(), start = performance.now();
    const key = i % 10 < 5 ? "ArrowLeft" : "ArrowRight";
    const press = new KeyboardEvent("keydown", { key, bubbles: true });
    const slider = cell.querySelector("input[type=range]");
    if (slider) {
      slider.stepUp(key === "ArrowLeft" ? -1 : 1); // what the browser does for the key
      slider.dispatchEvent(new Event("input", { bubbles: true }));
    } else cell.querySelector(".noUi-handle").dispatchEvent(press);
    do await new Promise(requestAnimationFrame); while (!shown() || shown() === before);
    times.push(performance.now() - start);
    await new Promise((done) => setTimeout(done, 300));
  }
  return times;
}"""

PEER = """
import matplotlib.pyplot as plt
from ipywidgets import interact

X, Y = np.meshgrid(np.linspace(-10, 5, 130), np.linspace(-5.5, 5.5, 130))
Z = (X**2 + 10 * Y**2) / 2

@interact(step=(0.01, 0.3, 0.01), m=(0, 0.9, 0.05))
def peer(step=0.17, m=0):
    x = minimize(bowl.fun, (-9, 3), "momentum", jac=bowl.jac, step=step, momentum=m, tol=0,
                 max_iter=60).history.x
    _, (left, right) = plt.subplots(1, 2, figsize=(8.4, 3.3))
    left.contour(X, Y, Z, 11)
    left.plot(*x.T, ".-")
    right.semilogy(distances(x, bowl.minimiser))
    plt.show()
"""


def site(browser) -> None:
    sizes = {page.stem: len(gzip.compress(html(SITE, page).read_bytes())) for page in PAGES}
    heaviest = max(sizes, key=sizes.get)
    print(f"Heaviest of {len(sizes)} pages: {heaviest}, {sizes[heaviest] / 1000:.0f} kB gzipped")
    total = sum(path.stat().st_size for path in SITE.rglob("*") if path.is_file())
    print(f"The whole site: {total / 1e6:.0f} MB")
    found = {"sliders": [], "handles": []}
    for page in PAGES:
        with visit(browser, html(SITE, page).as_uri()) as tab:
            for medians, script in zip(found.values(), (ON_THE_SITE, DRAGS), strict=True):
                times = tab.evaluate(script, MOVES // 2)
                medians += [(statistics.median(own), page.stem) for own in times]
    for kind, medians in found.items():
        (slowest, where), median = max(medians), statistics.median(t for t, _ in medians)
        print(
            f"Site, {len(medians)} {kind} on {len({page for _, page in medians})} pages: median "
            f"{median:.1f} ms, slowest {slowest:.1f} ms ({where}); a screen frame is 16.7 ms"
        )


def lab(browser) -> None:
    notebook = read_page(ROOT / GRADIENT_DESCENT)
    setup, explorer = [cell.source for cell in notebook.cells if cell.cell_type == "code"][:2]
    notebook.cells = [nbformat.v4.new_code_cell(code) for code in (setup, explorer, PEER)]
    for cell in notebook.cells:
        cell.metadata.jupyter = {"source_hidden": True}
    with tempfile.TemporaryDirectory() as name:
        nbformat.write(notebook, Path(name) / "race.ipynb")
        with running_lab(Path(name), Path(name)) as url:
            tab = browser.new_page(viewport={"width": 1300, "height": 1500})
            tab.goto(url("race.ipynb"))
            run_all(tab)
            times = []
            for picture, attribute in ((".nol-path", "d"), ("img", "src")):
                cell = tab.locator(f".jp-Cell:has({picture})")
                cell.wait_for(timeout=PATIENCE)
                times.append(statistics.median(cell.evaluate(IN_LAB, [picture, attribute, MOVES])))
            tab.close()
    ours, peer = times
    print(f"JupyterLab: {ours:.0f} ms, interact {peer:.0f} ms: {peer / ours:.1f} times as fast")


if __name__ == "__main__":
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        lab(chromium)
        site(chromium)
