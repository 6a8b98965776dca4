import base64
import gzip
import html
import json
import re

import ipywidgets
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from IPython.core.formatters import DisplayFormatter

from nolcourse.explorers import Choice, Slider, Start, compare, explore, live, packed
from nolcourse.explorers.live import live_widget
from nolcourse.figures import Panel
from nolcourse.problems import quadratic

SQUARE = Panel(x=(0, 1), y=(0, 1))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(
    low=st.floats(1e-6, 10),
    ratio=st.floats(1.5, 1e4),
    places=st.lists(st.floats(0, 1), max_size=3),
    count=st.integers(2, 40),
    log=st.booleans(),
)
def test_a_grid_rises_and_holds_its_ends_and_ticks(low, ratio, places, count, log):
    high = low * ratio
    ticks = {str(i): low + place * (high - low) for i, place in enumerate(places)}
    values = Slider("s", low, high, count=count, log=log, ticks=ticks).values
    assert (values[0], values[-1]) == (low, high)
    assert np.all(np.diff(values) > 0)
    assert count <= len(values) <= count + len(ticks)
    assert all(np.isclose(values, tick, rtol=1e-9, atol=0).any() for tick in ticks.values())


@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (lambda: Slider("s", 1, 0), "low < high"),
        (lambda: Slider("s", 0, 1, log=True), "low > 0"),
        (lambda: Slider("s", 0, 1, ticks={"far": 2}), "off the slider"),
        (lambda: Slider.over("s", [1, 2], value=3), "not a value"),
        (lambda: Choice("c", ["a"], value="b"), "must start at"),
        (lambda: explore(Panel(), t=0.5), "must be a Slider"),
        (lambda: explore(Panel(), t=Slider("t", 0, 1))(lambda u: []), "one argument for each"),
        (lambda: explore(Panel())(lambda: [3]).says(), "must yield"),
        (lambda: explore(Panel(), play="k"), "play= takes"),
        (lambda: explore(SQUARE)(lambda: [SQUARE.handle((0, 0), x="k")]).says(), "name sliders"),
    ],
)
def test_a_bad_declaration_is_refused_with_advice(make, advice):
    with pytest.raises((TypeError, ValueError), match=advice):
        make()


@pytest.fixture(scope="module")
def ramp():
    panel = Panel(x=(0, 1), y=(0, 4))

    @explore(
        panel,
        a=Slider.over("<a>", [1, 2, 3], value=2),
        b=Choice("b", {"once": 1, "<twice>": 2}),
        start=Start(panel, (0, 0)),
    )
    def ramp(a, b, start):
        yield panel.path([start, (1, a)], label="<path>")
        yield f"<{a * b}> from {start.round(2)}"

    return ramp


def unpack(page, which="frames"):
    content = re.search(f'data-{which}="(.*?)"', page)[1]
    return json.loads(gzip.decompress(base64.b64decode(content)))


def test_the_site_gets_every_frame_in_order_and_text_stays_text(ramp, monkeypatch):
    monkeypatch.setenv("NOLCOURSE_SITE", "1")
    page = ramp._repr_mimebundle_()["text/html"]
    content = unpack(page)
    texts = [content["pieces"][frame[-1][0]] for frame in content["frames"]]
    assert texts == [f"&lt;{n}&gt; from [0. 0.]" for n in (1, 2, 2, 4, 3, 6)]
    assert "&lt;2&gt; from" in page
    assert not re.search("<a>|<twice>|<path>", page)


def test_an_explorer_too_heavy_for_a_page_is_refused(ramp, monkeypatch):
    monkeypatch.setattr(packed, "MOST_BYTES", 100)
    with pytest.raises(ValueError, match="smaller count"):
        packed.packed_html(ramp._scene)


def test_the_other_places_of_a_start_come_later_each_with_its_frames(ramp):
    page = packed.packed_html(ramp._scene)
    setup = json.loads(html.unescape(re.search('data-setup="(.*?)"', page)[1]))
    later = unpack(page, "later")
    texts = [later["pieces"][frame[-1][0]] for frame in later["frames"]]
    assert len(setup["places"]) >= 25
    assert texts == [
        f"&lt;{n}&gt; from {np.round(place, 2)}"
        for place in setup["places"]
        for n in (1, 2, 2, 4, 3, 6)
    ]


def test_away_from_its_first_place_a_start_has_fewer_frames_but_keeps_the_ticks():
    panel = Panel(x=(0, 1), y=(0, 1))
    sliders = {name: Slider(name, 0, 1, count=30, value=0.31, ticks={"t": 0.77}) for name in "ab"}
    scene = explore(panel, start=Start(panel, (0, 0)), **sliders)(lambda **_: [])._scene
    kept = packed._fewer(scene, [list(range(30))] * 2)
    assert len(kept[0]) * len(kept[1]) <= packed.FRAMES_A_PLACE
    assert all({0, 0.31, 0.77, 1} <= {sliders["a"].values[i] for i in own} for own in kept)


def verdict(picture, indices, **free):
    picture.settings.value = json.dumps({"indices": indices, "free": free})
    return json.loads(picture.frame.value)[-1]


def test_a_notebook_is_sent_the_whole_widget_though_ipywidgets_7_makes_no_bundle(ramp, monkeypatch):
    monkeypatch.setattr(ipywidgets.Widget, "_repr_mimebundle_", None, raising=False)
    widget = live_widget(ramp._scene)
    monkeypatch.setattr(live, "live_widget", lambda scene: widget)
    data, _ = DisplayFormatter().format(ramp)
    assert data["application/vnd.jupyter.widget-view+json"]["model_id"] == widget.model_id
    assert data["text/plain"] == repr(ramp)


def test_in_a_notebook_moves_and_drags_compute_fresh_frames(ramp):
    picture = live_widget(ramp._scene)
    assert verdict(picture, [2, 0]) == "&lt;3&gt; from [0. 0.]"
    assert verdict(picture, [2, 1], start=[0.25, 3], a=1.5) == "&lt;3.0&gt; from [0.25 3.  ]"


def test_in_a_notebook_a_fault_shows_in_the_line_of_text():
    explorer = explore(Panel(), n=Slider.over("n", [1, 0]))(lambda n: [f"{1 / n}"])
    assert verdict(live_widget(explorer._scene), [1]).startswith("ZeroDivisionError")


def test_compare_draws_what_it_can_and_says_why_not_the_rest():
    def blank(step):
        raise NotImplementedError

    solvers = {
        "good": lambda step: [[3, 4], [3 * step, 4 * step]],
        "wild": lambda step: [[3, 4], [np.inf, np.nan]],
        "blank": blank,
        "flat": lambda step: [1, 2],
    }
    assert compare(quadratic(np.eye(2)), solvers, step=Slider("step", 0, 1)).says(step=0.1) == (
        "good: distance 0.5 after 1 steps. wild: diverged after 1 steps. blank: not written yet. "
        "flat: returned the shape (2,), where iterates have the shape (k, 2)."
    )
