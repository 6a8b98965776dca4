"""The one forward pass in JavaScript, held to the package's."""

import numpy as np
import pytest
from playwright.sync_api import expect

from nolcourse.explorers import Sketchpad
from nolcourse.explorers.markup import asset
from nolcourse.learning import Network, load_digits, train

SEVEN = [(0.2, 0.2), (0.75, 0.2), (0.45, 0.85)]
SHOWN = "bars => bars.map((bar) => Number(bar.style.getPropertyValue('--nol-p')))"
SEEN = "c => [...c.getContext('2d').getImageData(0, 0, 28, 28).data.filter((_, n) => n % 4 === 3)]"


@pytest.fixture(scope="module")
def digits():
    return load_digits()


@pytest.fixture(scope="module")
def net(digits):
    net = Network([784, 48, 24, 10], seed=0)
    train(net, digits.X_train, digits.y_train, "adam", step=0.005, epochs=4, progress=False)
    return net


@pytest.fixture
def tab(browser, net, digits):
    with browser.new_context() as context:
        tab = context.new_page()
        tab.set_content(f"<style>{asset('sketchpad.css')}</style><div></div>")
        tab.add_script_tag(content=asset("sketchpad.js"))
        tab.locator("div").evaluate(
            "(el, html) => nolRenderSketchpad({ el, model: { get: () => html } })",
            Sketchpad(net, digits.X_test[:6])._html(),
        )
        yield tab


def test_the_browser_gives_the_probabilities_of_the_package(tab, net, digits):
    for image in digits.X_test[1:6]:
        tab.get_by_role("button", name="Another example").click()
        expect(tab.get_by_role("status")).to_contain_text(f"Read as {net.predict(image)}, with")
        np.testing.assert_allclose(tab.locator("li").evaluate_all(SHOWN), net(image), rtol=1e-4)


@pytest.mark.parametrize(("size", "corner"), [(1, 0), (0.4, 0.55)])
def test_a_drawing_is_scaled_centred_and_read(tab, net, size, corner):
    box = tab.get_by_role("application").bounding_box()
    first, *rest = (box["x"], box["y"]) + box["width"] * (corner + size * np.array(SEVEN))
    tab.mouse.move(*first)
    tab.mouse.down()
    for point in rest:
        tab.mouse.move(*point, steps=4)
    tab.mouse.up()
    expect(tab.get_by_role("status")).to_contain_text("Read as 7, with")
    seen = np.array(tab.get_by_role("img").evaluate(SEEN)) / 255
    np.testing.assert_allclose(tab.locator("li").evaluate_all(SHOWN), net(seen), rtol=1e-4)
    np.testing.assert_allclose(
        np.indices((28, 28)).reshape(2, -1) @ seen / seen.sum(), 14, atol=0.3
    )


def test_a_digit_is_drawn_by_keys_and_cleared(tab):
    for _ in range(7):
        tab.get_by_role("application").press("Shift+ArrowDown")
    expect(tab.get_by_role("status")).to_contain_text("Read as 1, with")
    tab.get_by_role("button", name="Clear").click()
    assert not any(tab.get_by_role("img").evaluate(SEEN) + tab.locator("li").evaluate_all(SHOWN))


def test_a_network_that_the_browser_cannot_run_is_refused(digits):
    with pytest.raises(ValueError, match="hidden ReLU layers"):
        Sketchpad(Network([784, 8, 10], "logistic"), digits.X_test[:1])
    with pytest.raises(ValueError, match="row of 784"):
        Sketchpad(Network([784, 10]), np.zeros((28, 28)))
