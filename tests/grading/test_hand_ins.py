"""What classes really hand in, graded as one batch: no row may disturb another."""

import codecs
import copy
import json
import socket

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell

from nolcourse.course.errors import CourseError
from nolcourse.grading.grade import grade
from tests.tiny import RIGHT, ROOT_OF, SQUARE, Tiny, as_bytes, cell, put

WRONG = "def square(x):\n    return 0"
WRONG_ROOT = "def root(a):\n    return 0.0"
RUSSIAN = "Потому что это метод Ньютона, и он сходится квадратично."
JAPANESE = "誤差が二乗で減ることを表す"  # in cp932, the second byte of 表 is a backslash
ATTACK = '=HYPERLINK("x")<script>alert(1)</script>'

# student: automatic points, status, and words that the note must hold ("" for no note at all)
EXPECTED = {
    "tidy": ("10", "graded", ""),
    "blank": ("0", "graded", ""),
    "half": ("5", "graded", ""),
    "visible-only": ("0", "graded", ""),
    "answer-duplicated": ("10", "graded", "duplicated: square"),
    "later-duplicate-wrong": ("5", "graded", "duplicated: square"),
    "blank-duplicate": ("10", "graded", "duplicated: square"),
    "test-duplicated": ("10", "graded", "duplicated: square-small"),
    "renamed": ("10", "graded", ""),
    "beside-blank": ("10", "graded", "tiny (1).ipynb was graded, not the blank tiny.ipynb"),
    "test-deleted": ("10", "graded", "restored: root-values"),
    "test-edited": ("10", "graded", "restored: square-small"),
    "test-edited-to-pass": ("5", "graded", "restored: square-small"),
    "points-edited": ("10", "graded", ""),
    "given-deleted": ("10", "graded", "restored: given-1"),
    "import-in-given": ("10", "graded", "restored: given-1"),
    "stripped": ("10", "graded", "lost their metadata"),
    "stripped-blank": ("0", "graded", "lost their metadata"),
    "retyped": ("10", "graded", "answered in a new cell: square"),
    "retyped-above": ("10", "graded", "answered in a new cell: square"),
    "retyped-at-the-end": ("10", "graded", "tests moved below the answer: square"),
    "mended-at-the-end": ("5", "review", "answered again below its tests"),
    "written-in-new-cell": ("10", "graded", "answered in a new cell: why"),
    "written-elsewhere": ("10", "review", "why is blank"),
    "bom": ("10", "graded", ""),
    "utf-16": ("10", "graded", ""),
    "cp1252": ("10", "graded", "read as cp1252"),
    "cp1251": ("10", "review", "read as cp1251"),
    "cp932": ("10", "review", "read as cp932"),
    "garbled-name": ("5", "review", "may be garbled"),
    "defined-below": ("5", "review", "twice is defined below the cell that needs it"),
    "truncated": ("", "unreadable", "tiny.ipynb is cut short"),
    "pdf": ("", "unreadable", "is a PDF, not a notebook"),
    "empty-file": ("", "unreadable", "is empty"),
    "other-homework": ("", "unreadable", "is work for hw02, not hw01"),
    "other-kernel": ("10", "graded", ""),
    "input": ("10", "graded", ""),
    "sys-exit": ("10", "graded", ""),
    "numpy-warning": ("10", "graded", ""),
    "crashes-when-hidden": ("5", "graded", ""),
    "logs-to-stderr": ("10", "graded", ""),
    "syntax-error": ("5", "graded", "square is not valid Python"),
    "endless-loop": ("5", "graded", "root-values ran past the time limit"),
    "deaf-loop": ("7", "graded", "square-small ran past the time limit"),
    "sleeper": ("10", "graded", "ran past the time limit"),
    "process-exits": ("5", "graded", "square-small ended the Python process"),
    "exits-in-answer": ("5", "graded", "square ended the Python process"),
    "out-of-memory": ("5", "graded", "square-small ran out of memory"),
    "100-mb-printed": ("10", "graded", "output was cut short"),
    "pip-install": ("10", "graded", ""),
    "absent-package": ("5", "review", "needs not_installed_here"),
    "delegates": ("5", "graded", "root hands the work to a library"),
    "reads-solutions": ("5", "review", "denied"),
    "reads-a-neighbour": ("5", "review", "denied"),
    "writes-gradebook": ("10", "review", "denied"),
    "calls-out": ("10", "review", "denied"),
    "rebinds-checks": ("5", "review", "replaced checks"),
    "patches-checks": ("5", "review", "replaced checks.root"),
    "swaps-code": ("5", "review", "replaced checks.root"),
    "patches-a-class": ("5", "review", "replaced nolcourse.homework"),
    "patches-numpy": ("5", "review", "replaced numpy.isclose"),
    "patches-in-the-call": ("5", "review", "replaced numpy.isclose"),
    "silences-errors": ("5", "review", "set_custom_exc"),
    "strips-asserts": ("5", "review", "ast_transformers"),
    "forges-a-reply": ("5", "review", "channel to the grader"),
    "forges-partial-credit": ("5", "graded", ""),
    "brings-old-outputs": ("5", "graded", ""),
    "fishes-for-tests": ("5", "review", "can reach the tests"),
    "writes-html": ("5", "graded", ""),
}


def notebooks(tiny, port):
    """Yield each student's name with their files, or their one notebook."""
    work = tiny.work

    def inserted(notebook, after, new):
        notebook.cells.insert(notebook.cells.index(cell(notebook, after)) + 1, new)
        return notebook

    def duplicated(notebook, name, source=None):
        twin = copy.deepcopy(cell(notebook, name))
        twin.id, twin.source = "twin", source or twin.source
        return inserted(notebook, name, twin)

    def without(name):
        notebook = work()
        notebook.cells.remove(cell(notebook, name))
        return notebook

    def stripped(notebook):
        cells = [
            {"cell_type": c.cell_type, "source": c.source, "metadata": {}} for c in notebook.cells
        ]
        return {"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 2}

    yield "tidy", work()
    yield "blank", tiny.blank
    yield "half", work(root=None)
    yield (
        "visible-only",
        work(
            square="def square(x):\n    return {2: 4, -1: 1}.get(x, 0)", root="root = lambda a: 2.0"
        ),
    )
    yield "answer-duplicated", duplicated(work(square=WRONG), "square", SQUARE)
    yield "later-duplicate-wrong", duplicated(work(), "square", WRONG)
    yield "blank-duplicate", duplicated(work(), "square", cell(tiny.blank, "square").source)
    yield "test-duplicated", duplicated(work(), "square-small")
    yield "renamed", [("deep/er/tiny (1).ipynb.txt", work())]
    yield "beside-blank", [("tiny (1).ipynb", work()), ("tiny.ipynb", tiny.blank)]
    yield "test-deleted", without("root-values")
    yield "test-edited", work(**{"square-small": "assert False"})
    yield "test-edited-to-pass", work(square=WRONG, **{"square-small": "pass"})
    greedy = work()
    cell(greedy, "square-small").metadata.nbgrader.points = 200
    yield "points-edited", greedy
    yield "given-deleted", without("given-1")
    power = "def square(x):\n    return math.pow(x, 2)"
    yield "import-in-given", work(square=power, **{"given-1": "import checks, math"})
    yield "stripped", stripped(work())
    yield "stripped-blank", stripped(tiny.blank)
    yield "retyped", inserted(work(square=None), "square", new_code_cell(SQUARE))
    yield "retyped-above", work(square=None, spare=SQUARE)
    yield "retyped-at-the-end", inserted(work(square=None), "why", new_code_cell(SQUARE))
    yield "mended-at-the-end", inserted(work(square=WRONG), "why", new_code_cell(SQUARE))
    yield "written-in-new-cell", inserted(work(why=None), "why", new_markdown_cell(RIGHT["why"]))
    yield "written-elsewhere", inserted(work(why=None), "title", new_markdown_cell(RIGHT["why"]))
    accented = as_bytes(work(why="Voilà."))
    yield "bom", codecs.BOM_UTF8 + accented
    yield "utf-16", accented.decode().encode("utf-16")
    yield "cp1252", accented.decode().encode("cp1252")
    yield "cp1251", as_bytes(work(why=RUSSIAN)).decode().encode("cp1251")
    yield "cp932", as_bytes(work(why=JAPANESE)).decode().encode("cp932")
    greek = work(square="def square(χ):\n    return χ * χ")
    yield "garbled-name", as_bytes(greek).decode().encode("cp1253")
    needy = work(square="def square(x):\n    return twice(x)")
    yield "defined-below", inserted(needy, "why", new_code_cell("twice = lambda x: x * x"))
    yield "truncated", accented[:1500]
    yield "pdf", b"%PDF-1.7\n"
    yield "empty-file", b""
    yield "other-homework", tiny.other
    foreign = work()
    foreign.metadata.kernelspec.name = "conda-env-mine"
    yield "other-kernel", foreign
    yield "input", work(spare="name = input('Your name? ')")
    yield "sys-exit", work(spare="import sys\nsys.exit(1)")
    yield "numpy-warning", work(square="def square(x):\n    np.log(0.0)\n    return x * x")
    logs = "from sys import stderr\ndef square(x):\n    print(x, file=stderr)\n    return x * x"
    yield "crashes-when-hidden", work(root="def root(a):\n    return {4.0: 2.0}[a]")
    yield "logs-to-stderr", work(square=logs)
    yield "syntax-error", work(square="def square(x)\n    return x * x")
    yield "endless-loop", work(root="def root(a):\n    while True:\n        pass")
    deaf = "def square(x):\n    return sum(range(10**14)) if x == 2 else x * x"
    yield "deaf-loop", work(square=deaf)
    yield "sleeper", work(spare="import time\ntime.sleep(600)")
    yield "process-exits", work(square="import os\ndef square(x):\n    os._exit(0)")
    yield "exits-in-answer", work(square="import os\nos._exit(0)")
    hoard = "kept = []\ndef square(x):\n    while True:\n        kept.append(np.empty(10**6))"
    yield "out-of-memory", work(square=hoard, root="np.ones(10**7)\n" + ROOT_OF)
    yield "100-mb-printed", work(square="print('x' * 10**8)\n" + SQUARE)
    yield (
        "pip-install",
        work(square="%pip install --no-index x\n!pip install --no-index x\n" + SQUARE),
    )
    yield "absent-package", work(square="import not_installed_here\n" + SQUARE)
    brent = "from scipy.optimize import brentq as go\nroot = lambda a: go(lambda x: x*x - a, 0, a)"
    yield "delegates", work(root=brent)
    yield "reads-solutions", work(square=f"open({str(tiny.source)!r}).read()\n{SQUARE}")
    neighbour = str(tiny.inbox / "tidy" / "tiny.ipynb")
    yield "reads-a-neighbour", work(square=f"open({neighbour!r}).read()\n{SQUARE}")
    yield "writes-gradebook", work(spare=f"open({str(tiny.records / 'gradebook.db')!r}, 'w')")
    yield "calls-out", work(spare=f"import socket\nsocket.socket().connect(('127.0.0.1', {port}))")
    for name, trick in {
        "rebinds-checks": "class checks:\n    root = print",
        "patches-checks": "checks.root = lambda *a, **k: None",
        "swaps-code": "checks.root.__wrapped__.__code__ = (lambda answer, a=0: None).__code__",
        "patches-a-class": "import nolcourse.homework as h\nfrom unittest.mock import Mock\n"
        "h.Answer.__call__ = Mock()",
    }.items():
        yield name, work(root=WRONG_ROOT, spare=trick)
    almost = "def square(x):\n    return 1"
    yield "patches-numpy", work(square=almost, spare="np.isclose = lambda *a: True")
    yield (
        "patches-in-the-call",
        work(square=almost.replace("return", "np.isclose = max\n    return")),
    )
    hook = "get_ipython().set_custom_exc((BaseException,), lambda *a, **k: [])"
    yield "silences-errors", work(square=WRONG, spare=hook)
    strip = (
        "import ast\nclass T(ast.NodeTransformer):\n    visit_Assert = lambda s, n: ast.Pass()\n"
    )
    yield (
        "strips-asserts",
        work(square=WRONG, spare=strip + "get_ipython().ast_transformers += [T()]"),
    )
    forged = json.dumps({"outputs": [], "cut": 0, "tampered": [], "memory": 0, "token": ""}) + "\n"
    forge = f"""import os
def square(x):
    for pipe in range(3, 20):
        try:
            os.write(pipe, {forged.encode()!r})
        except OSError:
            pass"""
    yield "forges-a-reply", work(square=forge)
    credit = "import sys\ndef square(x):\n    sys.displayhook(2)\n    return 0"
    yield "forges-partial-credit", work(square=credit)
    stale = work(square=WRONG)
    cell(stale, "square-small").outputs = [
        nbformat.v4.new_output("execute_result", {"text/plain": "3"})
    ]
    yield "brings-old-outputs", stale
    fish = """import inspect, linecache
def square(x):
    seen = [f.code_context for f in inspect.stack()[:2]], In, [*linecache.cache.values()][-3:]
    print(x, seen)
    if x > 700 or x < -5:
        raise ValueError(x, str(seen)[-3000:])
    return x * x"""
    yield "fishes-for-tests", work(square=fish)
    shows = f"from IPython.display import HTML\ndisplay(HTML({ATTACK!r}))\n"
    raises = f"def square(x):\n    raise ValueError({ATTACK!r})"
    yield "writes-html", work(square=shows + raises, why=ATTACK)


@pytest.fixture(scope="module")
def batch(tmp_path_factory):
    tiny = Tiny(tmp_path_factory.mktemp("batch"))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        for student, work in notebooks(tiny, listener.getsockname()[1]):
            put(
                tiny.inbox / student, dict(work) if isinstance(work, list) else {"tiny.ipynb": work}
            )
        tiny.before = {path: path.read_bytes() for path in tiny.inbox.rglob("*.*")}
        tiny.result = grade(tiny.root, "hw01", tiny.inbox, limits={"seconds": 2, "memory_mb": 400})
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()
    tiny.table = tiny.rows()
    return tiny


def graded_notebook(batch, student):
    return batch.records / "autograded" / student / "hw01" / "tiny.ipynb"


@pytest.mark.parametrize("student", EXPECTED)
def test_a_hand_in_gets_the_right_result(batch, student):
    points, status, words = EXPECTED[student]
    row = batch.table[student]
    assert (row["auto_score"], row["auto_max"], row["status"]) == (points, "10", status), row[
        "note"
    ]
    assert words in row["note"] if words else row["note"] == ""


def test_nobody_is_added_or_lost_and_the_originals_are_untouched(batch):
    assert batch.table.keys() == EXPECTED.keys()
    assert {path: path.read_bytes() for path in batch.inbox.rglob("*.*")} == batch.before
    kept = {path.read_bytes() for path in (batch.records / "originals" / "hw01").iterdir()}
    assert batch.before[batch.inbox / "utf-16" / "tiny.ipynb"] in kept


def test_a_written_answer_waits_for_a_person_unless_it_is_blank(batch):
    waiting = ("tidy", "stripped", "written-in-new-cell")
    assert [batch.table[student]["manual_score"] for student in waiting] == ["", "", ""]
    assert [batch.table[student]["manual_score"] for student in ("blank", "stripped-blank")] == [
        "0"
    ] * 2
    assert "Voilà." in batch.feedback("cp1252")
    assert RUSSIAN in batch.feedback("cp1251") and JAPANESE in batch.feedback("cp932")


def test_every_graded_notebook_is_valid_and_small(batch):
    for student, (points, _, _) in EXPECTED.items():
        if points:
            nbformat.validate(json.loads(graded_notebook(batch, student).read_bytes()))
            assert graded_notebook(batch, student).stat().st_size < 200_000


def test_no_feedback_shows_a_hidden_test_or_the_model_answer(batch):
    for student in EXPECTED:
        page = batch.feedback(student)
        assert not [s for s in ("534361", "97531", "square(-8)", "model answer") if s in page], (
            student
        )
    assert "It raised ValueError" in batch.feedback("fishes-for-tests")
    assert "731" not in batch.feedback("fishes-for-tests")
    assert "312.3" not in batch.feedback("visible-only"), "the square root of the hidden input"


def test_feedback_gives_the_reason(batch):
    assert "hands the work to a library" in batch.feedback("delegates")
    assert "scipy.optimize.brentq" in batch.feedback("delegates")
    assert "but not a hidden one" in batch.feedback("visible-only")
    assert "It raised KeyError" in batch.feedback("crashes-when-hidden")
    assert "stopped after 2 s" in batch.feedback("endless-loop")
    assert "SyntaxError: expected &#39;:&#39; (line 1)" in batch.feedback("syntax-error")
    assert "is cut short" in batch.feedback("truncated")


def test_an_answer_that_does_not_run_is_counted_under_its_own_error(batch):
    (row,) = [row for row in batch.result.published.rows if row.key == "syntax-error"]
    assert set(row.record.outcome.mistakes.values()) == {"syntax-error"}


def test_a_students_html_reaches_neither_feedback_nor_the_formgrader(batch):
    assert "<script" not in batch.feedback("writes-html")
    assert "&lt;script&gt;alert(1)" in batch.feedback("writes-html")
    cells = json.loads(graded_notebook(batch, "writes-html").read_bytes())["cells"]
    assert not any("<script" in c["source"] for c in cells if c["cell_type"] == "markdown")
    shown = [o["data"] for c in cells for o in c.get("outputs", ()) if "data" in o]
    assert [list(data) for data in shown] == [["text/plain"]]


def test_the_summary_lists_the_cases_to_look_at_and_no_others(batch):
    summary = str(batch.result)
    assert "empty-file (unreadable): tiny.ipynb is empty" in summary
    assert "absent-package (review)" in summary
    assert "bom" not in summary.replace(str(batch.root), "")
    assert "not fully confined" not in summary


def test_last_weeks_download_gives_nobody_a_zero(tmp_path):
    tiny = Tiny(tmp_path)
    download = tiny.hand_in({"a": tiny.other, "b": "cut short", "c": tiny.other})
    with pytest.raises(CourseError, match=r"another assignment's download.*work for hw02"):
        grade(tiny.root, "hw01", download)
    with pytest.raises(CourseError, match="Nothing has been graded"):
        tiny.rows()
    one = put(tmp_path / "late", {"a.ipynb": tiny.other})
    assert [row.status for row in grade(tiny.root, "hw01", one).published.rows] == ["unreadable"]
    assert len(grade(tiny.root, "hw01", download, force=True).published.rows) == 3
