import re

import nbformat
import numpy as np
import pytest
from playwright.sync_api import expect

from nolcourse.practice import Variant, calculation, quiz, terms, tex
from tests.book.jupyterlab import PATIENCE, run_all, running_lab
from tests.tiny import ROOT

GUIDE = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8").partition("## Add a question")[2]
EXAMPLES = re.findall(r"```python\n(.*?)```", GUIDE, re.S)[:2]


def asking(answer, **slips):
    @calculation(n=range(20))
    def question(n):
        return Variant(f"No. {n} <b>", answer=answer, by_hand=answer, working="So.", slips=slips)

    return question


def test_an_answer_must_agree_with_the_one_by_hand():
    with pytest.raises(ValueError, match=r"double with \{'n': 3\}.*by hand"):

        @calculation(n=range(20))
        def double(n):
            return Variant(str(n), answer=2 * n, by_hand=2 * n + (n == 3), working="So.")


def test_a_variant_in_which_a_slip_is_right_is_passed_over():
    def square(n):
        return Variant(f"({n})²", answer=n**2, by_hand=n * n, working=".", slips={"Twice.": 2 * n})

    with pytest.raises(ValueError, match="has 19 different variants"):
        calculation(n=range(21))(square)
    page = calculation(n=range(22))(square)._repr_html_()
    assert "(3)²" in page and "(2)²" not in page and "(0)²" not in page


def test_faulty_questions_are_refused():
    with pytest.raises(ValueError, match="reason"):
        quiz("Why?", right=("A", "Because."), wrong={"B": ""})
    with pytest.raises(ValueError, match="Mend the formula"):
        quiz(r"$\frac{1$?", right=("A", "Yes."), wrong={"B": "No."})._repr_html_()
    with pytest.raises(ValueError, match="as many entries"):
        asking([1, 2], short=1)


def test_a_screen_reader_is_told_the_formula_of_an_option():
    question = quiz(
        "?", right=(r"About $\sqrt\kappa < \tfrac12 x_1^2$", "So."), wrong={r"$\ln x$": "No."}
    )
    assert 'aria-label="About √(κ)&lt;1/2 x_1^2"' in question._repr_html_()
    assert 'aria-label="ln x"' in question._repr_html_()


def test_notation():
    assert (
        tex([[1, -0.5], [2 / 3, 0]])
        == r"\begin{pmatrix} 1 & -0.5 \\ \tfrac{2}{3} & 0 \end{pmatrix}"
    )
    assert [tex(x) for x in (2 + 1e-11, -1e-15, 3e-7)] == ["2", "0", r"3 \times 10^{-7}"]
    assert (terms((-1, "x"), (-1, "")), terms((0, "x"))) == ("- x - 1", "0")


@pytest.mark.parametrize(
    ("answer", "replies"),
    [
        (-2 / 3, {"Right": ["-2/3", "−0,667", "x = - 4 / 6", "-6.67e-1", "-6.67*10^-1"]}),
        (-2 / 3, {"Close": ["-0.67"], "Type one": ["", "two", "1/0", "1 2"], "You gave": ["2/3"]}),
        (1004, {"Right": ["1004", "1004,0"], "You gave": ["1000", "1003"]}),
        ([1.5, -2], {"Right": ["1.5 -2", "(1,5; -2)", "1,5, -2", "[3/2,-2]", "(1.5 , −2)^T"]}),
        ([1.5, -2], {"Type 2": ["1,5,-2", "1.5"], "1 of 2": ["1.5 2"], "Doubled": ["3,-4"]}),
        ([[1, 2], [0, 0.25]], {"Right": ["1 2; 0 1/4", "[[1,2],[0,.25]]", "1 2 0 0,25"]}),
    ],
)
def test_what_a_reader_may_type(browser, answer, replies):
    with browser.new_page() as tab:
        tab.set_content(asking(answer, Doubled=2 * np.array(answer))._repr_html_())
        expect(tab.locator(".nol-ask")).to_contain_text("<b>")
        for reply, texts in replies.items():
            for text in texts:
                tab.get_by_role("textbox").fill(text)
                tab.keyboard.press("Enter")
                assert reply in tab.get_by_role("status").inner_text(), text


@pytest.mark.long
def test_questions_work_by_keyboard_in_jupyterlab(browser, tmp_path):
    cells = map(nbformat.v4.new_code_cell, EXAMPLES)
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    (folder := tmp_path / "work").mkdir()
    nbformat.write(nbformat.v4.new_notebook(cells=[*cells], metadata=kernel), folder / "q.ipynb")
    with (
        running_lab(folder, tmp_path) as url,
        browser.new_page(viewport={"width": 1300, "height": 1400}) as tab,
    ):
        tab.goto(url("q.ipynb"), timeout=PATIENCE)
        run_all(tab)
        box, options = tab.locator(".nol-practice").first, tab.locator(".nol-practice").last
        box.get_by_role("button", name="Another").press("Enter", timeout=PATIENCE)
        asked = box.locator(".nol-ask").text_content().replace("−", "-")
        found = re.search(r"size ([\d.]+) from \((-?\d),\s*(-?\d)\).*\+(\d)", asked)
        step, x1, x2, a = map(float, found.groups())
        for sign, reply in ((1, "uphill"), (-1, "Right")):
            box.get_by_role("textbox").clear()
            tab.keyboard.type(
                f"{x1 * (1 + sign * 2 * step):g} {x2 * (1 + sign * 2 * a * step):g}\n"
            )
            expect(box.get_by_role("status")).to_contain_text(reply)
        expect(box).to_contain_text("solved")
        options.get_by_role("button", name="longer").press("Space")
        expect(options.get_by_role("status")).to_contain_text("Not so. The gradient only")
        options.get_by_role("button", name="shorter").press("Enter")
        expect(options).to_contain_text("solved")
