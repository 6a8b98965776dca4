"""A failed call can be repeated from the table of `check`, and never from a hidden test."""

import re

import nbformat

from nolcourse.grading.advice import advice_on
from nolcourse.notebooks.running import run_notebook
from nolcourse.workspace.check import check
from tests.homework.bank import grade_id, load

HW = load("hw04")


def test_the_line_in_the_table_makes_the_same_call_in_the_notebook(tmp_path):
    source = HW.tasks["backtrack"].solution.replace("not f(", "f(").replace("<=", ">")
    path = tmp_path / HW.released_path.name
    nbformat.write(HW.filled({"backtrack": source}), path)
    table = str(check(path))
    line, got = (re.search(rf"{label}: +(.*)", table)[1] for label in ("Repeat", "Got"))
    assert f"{eval(line, HW.define(source)):.6g}" == got


def test_feedback_on_a_hidden_test_has_no_such_line():
    notebook = HW.filled({})
    given, answer, test = (
        next(cell for cell in notebook.cells if grade_id(cell) == name)
        for name in ("given-1", "backtrack", "backtrack-armijo")
    )
    answer.source = HW.tasks["backtrack"].solution.replace("return t", "return t * (len(x) < 15)")
    test.source = HW.tasks["backtrack"].tests["backtrack-armijo"]
    notebook.cells = [given, answer, test]
    result = run_notebook(notebook)[-1]
    assert "seed=" in result.error["evalue"]
    advice = advice_on(result, test.source, secrets=[])
    assert "Advice" in advice and not re.search("repeat|seed|sizes", advice, re.I)
