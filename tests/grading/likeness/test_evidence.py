import pytest
from nbformat.v4 import new_code_cell

from nolcourse.grading.likeness.pairs import marked
from nolcourse.grading.likeness.work import Paper, Piece, package
from tests.grading.likeness.disguises import CODE, disguise, read
from tests.grading.likeness.trials import from_the_bank, named, trials
from tests.homework.bank import load

CLASS = read()


def test_no_independent_solutions_are_named():
    assert named(CLASS) == {}


def test_disguised_copies_are_named_and_nobody_else():
    results = list(trials(CLASS))
    assert len(results) == 20
    assert sum(is_found for _, is_found, _ in results) >= 19
    assert not any(others for *_, others in results)


def test_a_disguised_copy_still_passes_the_tests():
    homework = load("hw03")
    copy = disguise("every disguise", CLASS["student02"], {})
    names = homework.define("\n".join(copy[task] for task in CODE))
    assert not any(failure for task in CODE for failure in homework.results(task, names))


def test_a_ring_does_not_make_its_work_look_common():
    pairs = named(CLASS | dict.fromkeys("abcd", CLASS["student01"]))
    assert len(pairs) == 10
    assert set().union(*pairs) == {"student01", *"abcd"}


def test_the_instructors_solution_is_named_under_other_names():
    copy = disguise("code only, renamed", load("hw03").solutions(), {})
    assert set(named(CLASS | {"x": copy})) == {frozenset({"x", "solution"})}


def test_answers_pasted_from_the_package_are_named():
    pasted = {
        task: package()[f"nolcourse/homework/hw03.py, _{task}"].text
        for task in ("exact_descent", "fit_line")
    }
    assert set(named(CLASS | {"x": pasted})) == {frozenset({"x", "package"})}


@pytest.mark.parametrize("name", ["hw03", "hw07"])
def test_a_large_class_with_few_different_answers_is_not_named(name):
    assert named(from_the_bank(name, 150), name) == {}


@pytest.mark.parametrize("size", [0, 1, 2, 30])
def test_blank_work_and_one_short_right_answer_are_not_named(size):
    answer = {"gradient_descent": CLASS["student03"]["gradient_descent"]}
    assert named(dict.fromkeys(range(size), answer) | {"a": {}, "b": {}}) == {}


@pytest.mark.parametrize(
    "text",
    [
        "def f(:",
        "x = " + "1 + " * 3000 + "1",
        "x = " + "1 + " * 400 + "1",
        "(" * 5000,
        "x = 0x" + "f" * 9000,
        "a\0b",
        "'\ud800'",
        "%%time\n!ls\nx = 1e999 + 2j\r\n\x0cy = b'' if x else ...",
        "x = f(1)\n" * 9000,
        "match x:\n    case [a, {'b': c}]: y = f'{a!r:>{c}}'\nclass A: z: int\nasync def g(): ...",
    ],
    ids=range(10),
)
def test_any_text_is_read_and_marked_without_loss(text):
    notebook = load("hw03").filled({"forecast": text, "written": text})
    paper = Paper(load("hw03").filled({}))
    work = paper.work([*notebook.cells, new_code_cell(text)])
    assert {"forecast", "written"} <= work.keys()
    for piece in work.values():
        assert "".join(part for part, _ in marked(piece, piece, paper.given)) == piece.text


def test_a_helper_in_a_spare_cell_joins_the_answer_that_calls_it():
    notebook = load("hw03").filled({"forecast": "def forecast(*a):\n    return mine(*a)"})
    cells = [new_code_cell("def mine(*a):\n    return a"), *notebook.cells]
    work = Paper(load("hw03").filled({})).work(cells)
    assert list(work) == ["forecast"]
    assert work["forecast"].text.startswith("def mine")


def test_only_shared_lines_and_passages_are_marked():
    def shared(one, other, is_code):
        runs = marked(Piece(one, is_code), Piece(other, is_code), frozenset())
        return [part for part, is_shared in runs if is_shared]

    assert shared("y = x - h * g(x)  # down\nprint(len(z))", "p -= grad(p) * s", True) == [
        "y = x - h * g(x)"
    ]
    assert shared("y = max(\n    x - h,\n)", "z = max(a - b)", True) == ["y = max(", "x - h,", ")"]
    one = "Part of the answer: the valley is long and narrow."
    assert shared(one, "Because the valley is long and narrow, most of the steps", False) == [
        "the valley is long and narrow"
    ]
