"""Reading and handling the first explorer of section 3.4, on the site or in JupyterLab."""

import re

import numpy as np

from nolcourse import minimize
from nolcourse.problems import quadratic

CORNER, SPAN = np.array([-10, 5.5]), np.array([15, -11])  # of its first panel, from the top left


def _axes(explorer):
    """Return the corner and the size of the first panel's axes, in the coordinates of marks."""
    rect = explorer.locator("clipPath[id$=axes] rect").first
    box = np.reshape([rect.get_attribute(a) for a in ("x", "y", "width", "height")], (2, 2))
    return box.astype(float) + np.array([[5], [-10]])  # the clip is half a point wider


def shown_path(explorer):
    data = explorer.locator(".nol-path").first.get_attribute("d")
    points = np.reshape(re.findall(r"-?\d+", data), (-1, 2)).astype(float).cumsum(axis=0)
    corner, size = _axes(explorer)
    return CORNER + (points - corner) / size * SPAN


def on_screen(explorer, point):
    corner, size = _axes(explorer)
    return explorer.locator(".nol-slot").first.evaluate(
        """(slot, at) => {
          const { x, y } = new DOMPoint(...at).matrixTransform(slot.getScreenCTM());
          return [x, y];
        }""",
        (corner + (point - CORNER) / SPAN * size).tolist(),
    )


def drag(tab, explorer, point):
    explorer.locator(".nol-handle").hover()
    tab.mouse.down()
    tab.mouse.move(*on_screen(explorer, point), steps=3)
    tab.mouse.up()


def assert_path_is_the_solvers(explorer, start):
    bowl = quadratic(np.diag([1, 10]))
    step, m = map(float, explorer.locator(".nol-value").all_inner_texts())
    run = minimize(bowl.fun, start, "momentum", jac=bowl.jac, step=step, momentum=m)
    np.testing.assert_allclose(shown_path(explorer)[:8], run.history.x[:8], atol=0.03)
