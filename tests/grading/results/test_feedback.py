"""Written answers, pictures and plots, from the notebook to the student's page."""

import copy
import json

import pytest
from nbconvert.filters.markdown_mistune import IPythonRenderer, MarkdownWithMath
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output

from nolcourse.figures import Panel, Plate
from nolcourse.grading.grade import grade
from nolcourse.grading.release import release
from tests.grading.results.test_typesetting import DOT
from tests.tiny import SQUARE, Tiny, cell, put, solution

FOOTER = (
    "<a href='https://example.org'>\n<img src='data:,'></img>\nCreated in <span>Deepnote</span></a>"
)
BADGE = "[![Open In Colab](https://example.org/badge.svg)](https://example.org)"
PLOT = "import matplotlib.pyplot as plt\nplt.plot([3, 1]);"
PICTURES = {
    "attached": "![](attachment:a.png)",
    "tagged": '<img src="attachment:a.png" width=300>',
    "inline": f"![](data:image/png;base64,{DOT})",
}


def with_cells(notebook, after, *cells):
    index = notebook.cells.index(cell(notebook, after)) + 1
    notebook.cells[index:index] = cells
    return notebook


def experiment(source, data=None):
    outputs = [new_output("display_data", data)] if data else []
    return new_code_cell(source, metadata={"tags": ["skip-execution"]}, outputs=outputs)


def notebooks(tiny):
    work = tiny.work
    for name, text in (PICTURES | {"lost": "![](attachment:gone.png)"}).items():
        yield name, (notebook := work(why=text))
        cell(notebook, "why").attachments = {"a.png": {"image/png": DOT}}
    yield "maths", work(why=r"Since $\eta<L$.<br>Rescale **first**.")
    for name, text in {"split": "Second half.", "versions": "First half, again."}.items():
        twin = copy.deepcopy(cell(notebook := work(why="First half"), "why"))
        twin.id, twin.source = "twin", text
        yield name, with_cells(notebook, "why", twin)
    more = [new_code_cell("1 + 1"), new_markdown_cell("Second half."), new_markdown_cell(FOOTER)]
    yield "continued", with_cells(work(why="First half"), "why", *more)
    yield "footer", with_cells(work(why=None), "why", new_markdown_cell(FOOTER))
    yield "badge", with_cells(work(why=None), "title", new_markdown_cell(BADGE))
    yield "drawn", with_cells(work(), "root-values", new_code_cell(PLOT))
    panel = Panel()
    panel.ax.plot([3, 1])
    plate = {"text/html": Plate(panel, caption="", alt="")._repr_html_()}
    saved = experiment("1", {"image/png": DOT}), experiment("2", plate)
    yield "saved", with_cells(work(), "square-signs", *saved)
    many = [experiment(str(n), {"image/png": DOT[:-2] + "A" * 140_000}) for n in range(20)]
    yield "many", with_cells(work(), "square-signs", *many)
    shows = "import matplotlib.pyplot as plt\ndef square(x):\n    plt.plot([x])\n    return x * x"
    yield "plots-in-tests", work(square=shows)
    needy = "def square(x):\n    return prod([x, x])"
    for name, line in {"import": "from math import prod", "star": "from math import *"}.items():
        yield name, with_cells(work(square=needy), "given-1", experiment(line))
    yield "solution", solution()
    yield "markers", work(square="### BEGIN SOLUTION\n" + SQUARE)
    yield "hidden", work(**{"square-small": cell(solution(), "square-small").source})


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    tiny = Tiny(tmp_path_factory.mktemp("feedback"))
    put(tiny.root, {"course.toml": 'title = "Optimisation <2B>"'})
    grade(tiny.root, "hw01", tiny.hand_in(dict(notebooks(tiny))))
    tiny.table = tiny.rows()
    return tiny


def in_formgrader(batch, student):
    notebook = json.loads((batch.records / f"autograded/{student}/hw01/tiny.ipynb").read_bytes())
    answer = notebook["cells"][-1]
    renderer = IPythonRenderer(escape=False, attachments=answer.get("attachments"))
    return MarkdownWithMath(renderer).render(answer["source"])


@pytest.mark.parametrize("student", PICTURES)
def test_the_marker_and_the_student_see_the_picture(batch, student):
    for page in (batch.feedback(student), in_formgrader(batch, student)):
        assert f'<img src="data:image/png;base64,{DOT}"' in page.replace("%2B", "+")


def test_a_lost_picture_stops_neither_page(batch):
    assert "not in the notebook" in batch.feedback("lost")
    assert "gone.png" in in_formgrader(batch, "lost")


def test_mathematics_is_typeset_under_the_title_of_the_course(batch):
    page = batch.feedback("maths")
    assert "<mi>η</mi><mo>&lt;</mo><mi>L</mi></math>.<br>Rescale <strong>first</strong>" in page
    assert "<br>" in in_formgrader(batch, "maths") and "Optimisation &lt;2B&gt;" in page
    assert len(page) < 20_000


@pytest.mark.parametrize("student", ["split", "continued"])
def test_an_answer_in_several_cells_is_shown_whole(batch, student):
    page = batch.feedback(student)
    assert page.index("First half") < page.index("Second half") and "Deepnote" not in page
    assert batch.table[student]["status"] == "graded"


@pytest.mark.parametrize("student", ["footer", "badge"])
def test_an_editors_own_cell_is_no_answer(batch, student):
    row = batch.table[student]
    assert (row["manual_score"], row["status"], row["note"]) == ("0", "graded", "")


@pytest.mark.parametrize(
    ("student", "words"),
    [
        ("versions", "several versions"),
        ("import", "prod is defined only in an experiment's cell"),
        ("star", "prod is defined only in an experiment's cell"),
        ("solution", "the instructor's notebook"),
        ("markers", "the instructor's notebook"),
        ("hidden", "the instructor's notebook"),
    ],
)
def test_a_person_is_asked_to_look(batch, student, words):
    assert batch.table[student]["status"] == "review" and words in batch.table[student]["note"]


def test_the_student_learns_why_work_that_ran_for_them_failed(batch):
    assert "which marking skips" in batch.feedback("import")


def test_plots_stand_under_their_task_and_can_be_seen(batch, browser):
    page = browser.new_page()
    for student, task, widths in (("drawn", "Roots", 1), ("saved", "Squares", 2)):
        page.set_content(batch.feedback(student))
        images = page.locator("section", has_text=task).locator("img")
        assert images.evaluate_all("all => all.map(i => i.naturalWidth > 0)") == [True] * widths
    page.close()
    assert "<img" not in batch.feedback("plots-in-tests"), "they would show the hidden inputs"


def test_a_page_stays_small_and_says_what_it_left_out(batch):
    page = batch.feedback("many")
    assert len(page) < 1.1 * 2**20 and "left out for their size: 13" in page


def test_an_untouched_task_with_a_mark_scheme_gets_no_note(tiny):
    flags = {"grade_id": "style", "schema_version": 3, "points": 1, "task": True, "locked": True}
    flags |= {"grade": False, "solution": False}
    text = "## Style (1 point)\n=== BEGIN MARK SCHEME ===\n## Secret\n=== END MARK SCHEME ==="
    task = new_markdown_cell(text, metadata={"nbgrader": flags})
    put(tiny.source.parent, {"tiny.ipynb": with_cells(solution(), "root-values", task)})
    release(tiny.root)
    blank = (tiny.root / "exercises/hw01/tiny.ipynb").read_bytes()
    grade(tiny.root, "hw01", tiny.hand_in({"student01": blank}))
    assert tiny.rows()["student01"]["note"] == ""
    assert "<h2>Style</h2>" in tiny.feedback("student01")
    assert "Secret" not in tiny.feedback("student01")
