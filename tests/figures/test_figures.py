import re
from xml.etree import ElementTree

import numpy as np
import pytest

from nolcourse import minimize
from nolcourse.figures import BLUE, Panel, Plate, convergence, listing, table
from nolcourse.figures.levels import sample, sublevel_outlines
from nolcourse.problems import rosenbrock
from nolcourse.solvers import gradient_descent


@pytest.fixture(scope="module")
def panel():
    return Panel(x=(-2, 2), y=(-2, 2))


def pieces(panel, mark):
    """Return each unbroken piece of a mark's lines, in the coordinates of the data."""
    found = re.findall(r"M(\d+ \d+l[-\d\s]+)", mark.svg)
    numbers = [np.reshape(re.findall(r"-?\d+", piece), (-1, 2)).astype(int) for piece in found]
    return [panel._place.inverted().transform(n.cumsum(axis=0)) for n in numbers]


def test_a_path_that_flies_off_leaves_in_the_right_direction(panel):
    (piece,) = pieces(panel, panel.path([(0, 0), (1, 0), (1 + 2e6, 1e6), (np.inf, 1e300)]))
    np.testing.assert_allclose(piece[:2], [(0, 0), (1, 0)], atol=0.005)
    assert piece[2, 0] < 2.2
    assert piece[2, 1] / (piece[2, 0] - 1) == pytest.approx(0.5, abs=0.01)


def test_a_line_breaks_at_nan(panel):
    assert len(pieces(panel, panel.line([-1, -0.5, 0, 0.5, 1], [0, 1, np.nan, 1, 0]))) == 2


def test_on_a_log_scale_an_error_of_zero_drops_out_of_sight():
    panel = Panel(x=(0, 2), y=(1e-4, 1), yscale="log")
    (piece,) = pieces(panel, panel.line([1, 1e-2, 0]))
    assert piece[1] == pytest.approx([1, 1e-2], rel=0.01)
    assert piece[2, 1] < 1e-4


def test_an_ellipse_is_a_level_curve(panel):
    A, centre = np.array([[3, 1], [1, 2]]), np.array([0.5, -0.25])
    (piece,) = pieces(panel, panel.ellipse(centre, A, 2))
    np.testing.assert_allclose([(p - centre) @ A @ (p - centre) for p in piece], 2, rtol=0.01)


def test_between_shades_only_where_asked(panel):
    x = np.linspace(-1.5, 1.5, 31)
    left, right = pieces(panel, panel.between(x, 0, 1, where=np.abs(x) > 0.95))
    assert (left[:, 0].max(), right[:, 0].min()) == pytest.approx((-1, 1), abs=0.005)


def test_contours_are_level_curves():
    grid = np.linspace(-2, 2, 60)
    ((loop,),) = sublevel_outlines(lambda x: x @ x, grid, grid, [1])
    np.testing.assert_allclose(np.hypot(*loop.T), 1, atol=0.005)


def test_a_function_that_only_seems_to_take_grids_is_sampled_point_by_point():
    grid = np.linspace(1, 2, 5)
    np.testing.assert_allclose(sample(lambda x: x[0] / np.max(x), grid, grid)[-1], grid / 2)


def test_marks_need_fixed_limits_and_points_in_the_plane(panel):
    with pytest.raises(ValueError, match="fixed limits"):
        Panel().line([0, 1])
    with pytest.raises(ValueError, match=r"\(k, 2\)"):
        panel.path(np.zeros((2, 5)))


def test_a_plate_follows_the_theme_and_keeps_its_words_as_text(monkeypatch):
    monkeypatch.setenv("NOLCOURSE_SITE", "1")
    panels = Panel(), Panel()
    for panel in panels:
        panel.ax.plot([0, 1], color=BLUE)
    page = Plate(*panels, caption="<b> $a<b$", alt='"up"')._repr_html_()
    assert "var(--nol-blue)" in page and "#000000" not in page and "<style" not in page
    root = ElementTree.fromstring(page.replace("xlink:", ""))
    assert root[0].get("aria-label") == '"up"'
    assert "".join(root[1].itertext()) == r"<b> \(a<b\)"
    ids = re.findall(' id="(.*?)"', page)
    assert len(ids) == len(set(ids)) > 0


def test_a_diverging_run_does_not_stretch_the_contour_plot():
    valley = rosenbrock()
    run = minimize(valley.fun, valley.x0, "gradient-descent", jac=valley.jac, step=0.01)
    plane, errors = convergence(valley, {"too bold": run}).panels
    assert run.status == "diverged"
    assert np.abs([plane.ax.get_xlim(), plane.ax.get_ylim()]).max() < 10
    assert errors.ax.lines[0].get_ydata()[0] == pytest.approx(2.2)


def test_a_listing_is_the_source_without_its_example():
    code = listing(gradient_descent).data.removeprefix("```python\n").removesuffix("```")
    compile(code, "listing", "exec")
    assert "def gradient_descent(fun, x0, jac=None" in code and "while True" in code
    assert ">>>" not in code


def brief():
    """One line.

    >>> 1
    1
    """


def wordy():
    """One line.

    A last paragraph that is too wide for the page, and that has therefore to be broken once again.
    """


def test_a_listing_closes_each_docstring_where_a_person_would():
    assert listing(brief).data.splitlines()[2:] == ['    """One line."""', "```"]
    assert listing(wordy).data.splitlines()[-3:] == ["    once again.", '    """', "```"]


def test_a_table_rounds_floats_and_survives_bars():
    assert table(["$|x|$"], [[-2 / 3], [123456]]).data.splitlines() == [
        r"| $\|x\|$ |",
        "| --- |",
        "| −0.6667 |",
        "| 123456 |",
    ]
