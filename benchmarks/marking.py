"""How soon the marking page shows the next answer, against nbgrader's formgrader.

Run it from the root of a clone: `python -m benchmarks.marking [--size N] [--no-peer]`.
Each answer to hw03 is different, has about 150 words with formulas, and every third has a picture.
"""

import argparse
import base64
import io
import json
import random
import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from nbgrader.api import Gradebook
from PIL import Image
from playwright.sync_api import sync_playwright

from nolcourse.grading.by_hand.page import write_page
from nolcourse.grading.grade import grade
from tests.book.jupyterlab import running_lab
from tests.conftest import CHROMIUM_FLAGS, find_chromium
from tests.homework.bank import load
from tests.sample_class import ASSIGNMENT, WRITTEN, scratch_course

TARGET = 100  # milliseconds, for the slowest answer
SCREEN = {"width": 1440, "height": 900}
FORMULAS = r"""
$$\nabla^2 f = \frac1N \begin{pmatrix} N & \sum s_i \\ \sum s_i & \sum s_i^2 \end{pmatrix} = I$$

So $c^{(1)} = c^\ast$, and $k \approx \frac{\sqrt\kappa}{2} \ln 1000 \approx 8 \cdot 10^5$.
"""

# Each answer is marked first, so the last is shown with a whole class in the browser's storage.
# The clock runs from the key to a task after the frame that has the answer, its pictures decoded.
MARK_ALL = """async (size) => {
  const press = (key) => document.body.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)));
  const times = [];
  for (let n = 2; n <= size; n++) {
    press(String(1 + n % 4));
    await frame();
    const start = performance.now();
    press("Enter");
    await Promise.all([...document.querySelectorAll("#answer img")].map((image) => image.decode()));
    await frame();
    times.push(performance.now() - start);
    if (document.getElementById("place").textContent !== `Answer ${n} of ${size}`) throw Error(n);
  }
  return times;
}"""  # noqa: E501


def photograph(seed: int) -> str:
    grain = np.random.default_rng(seed).integers(120, 255, (60, 80), dtype=np.uint8)
    Image.fromarray(grain).resize((1200, 900)).save(data := io.BytesIO(), "JPEG")
    return base64.b64encode(data.getvalue()).decode()


def write_class(folder: Path, size: int) -> Path:
    homework, rng = load(ASSIGNMENT), random.Random(0)
    folder.mkdir()
    for number in range(size):
        text = " ".join(rng.choices(WRITTEN.split(), k=150)) + "\n" + FORMULAS
        text += f"\n![working](data:image/jpeg;base64,{photograph(number)})" * (number % 3 == 0)
        notebook = json.dumps(homework.filled({"written": text}))
        (folder / f"student{number:04}.ipynb").write_text(notebook, encoding="utf-8")
    return folder


def ours(browser, course: Path, size: int) -> list[float]:
    start = time.perf_counter()
    path = write_page(course, ASSIGNMENT).path
    print(f"Written in {time.perf_counter() - start:.1f} s: {path.stat().st_size / 1e6:.1f} MB")
    tab, start = browser.new_page(viewport=SCREEN), time.perf_counter()
    tab.goto(path.as_uri())
    pictures = path.read_text(encoding="utf-8").count("<img ")
    print(f"Opened in {time.perf_counter() - start:.1f} s: {size} answers, {pictures} pictures")
    times = tab.evaluate(MARK_ALL, size)
    tab.close()
    return times


def peer(browser, course: Path) -> list[float]:
    """Time five of the formgrader's pages until they have loaded, after one to warm it up."""
    with Gradebook(f"sqlite:///{course / 'records/gradebook.db'}", "nolcourse") as book:
        ids = [work.notebooks[0].id for work in book.assignment_submissions(ASSIGNMENT)[:6]]
    times = []
    with running_lab(course, course.parent) as url:
        tab = browser.new_page(viewport=SCREEN)
        for each in ids:
            start = time.perf_counter()
            tab.goto(url(f"{each}/").replace("/lab/tree/", "/formgrader/submissions/"))
            times.append(1000 * (time.perf_counter() - start))
            assert tab.locator("input.score").count(), "this is not the formgrader's page"
        tab.close()
    return times[1:]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=300, help="the number of answers")
    parser.add_argument("--no-peer", action="store_true", help="leave the formgrader out")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        course = scratch_course(Path(name) / "course")
        grade(course, ASSIGNMENT, write_class(Path(name) / "work", options.size))
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=CHROMIUM_FLAGS)
        times = ours(browser, course, options.size)
        print(
            f"Next answer: median {statistics.median(times):.0f} ms, slowest {max(times):.0f} ms "
            f"(answer {times.index(max(times)) + 2}); "
            f"{sum(each > TARGET for each in times)} of {len(times)} over the target of {TARGET}",
            flush=True,
        )
        if not options.no_peer:
            print(f"In the formgrader: median {statistics.median(peer(browser, course)):.0f} ms")
    return 0 if max(times) <= TARGET else 1


if __name__ == "__main__":
    sys.exit(main())
