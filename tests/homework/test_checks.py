"""The machinery that every check is made of."""

import gc
import logging
import re
import subprocess
import sys
import warnings
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import scipy.optimize

import nolcourse
from nolcourse.homework import CheckFailed, Mistake, check, hw03
from nolcourse.problems import rosenbrock


def verdict(given, body, **options):
    """Return the failure of a one-line check, or None."""
    try:
        check("task", **options)(lambda answer: body(answer) and None)(given)
    except CheckFailed as failure:
        return failure
    return None


def mistake(given, body, **options):
    failure = verdict(given, body, **options)
    return failure and failure.mistake


@pytest.mark.parametrize(
    ("value", "expected", "name"),
    [
        (2, 2.0, None),
        ([2 + 1e-10], 2.0, None),
        (2 + 0j, 2.0, None),
        (2 + 1e-17j, 2.0, None),
        (Fraction(1, 2), 0.5, None),
        (Decimal("0.5"), 0.5, None),
        ([Fraction(1, 2), 2 + 0j], [0.5, 2], None),
        ([Fraction(1, 2), 2 + 1j], [0.5, 2], "wrong-type"),
        ([Fraction(1, 2), "2"], [0.5, 2], "wrong-type"),
        ([1, None], [1, 2], "wrong-type"),
        (1e-20j, 0.0, "wrong-type"),
        (2 + 1j, 2.0, "wrong-type"),
        ("2", 2.0, "wrong-type"),
        ({"x": 2}, 2.0, "wrong-type"),
        (10**400, 2.0, "wrong-type"),
        (2.001, 2.0, "wrong-value"),
        (np.nan, 2.0, "not-finite"),
        (np.inf, np.inf, None),
        (-np.inf, np.inf, "wrong-value"),
        ((1e9, 1e-3), [1e9, 0], None),
        ([[1], [2]], [1, 2], "wrong-shape"),
        ([[1], [2, 3]], [1, 2], "wrong-type"),
        (1, [1, 1], "wrong-shape"),
        (None, 1.0, "no-return"),
        (None, None, None),
        (np.zeros(2), None, "wrong-value"),
        (np.True_, True, None),
        (0, False, None),
        (False, True, "wrong-value"),
        ("False", True, "wrong-type"),
        (np.array([True, True]), True, "wrong-type"),
        (" Saddle", "saddle", None),
        (np.zeros(2), "saddle", "wrong-value"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_values_are_compared_whatever_their_container(value, expected, name):
    assert mistake(lambda: value, lambda answer: answer().equals(expected)) == name


def test_a_failure_names_the_first_iterate_that_differs_with_both_values():
    failure = verdict(
        lambda x0: [x0, [1, 1], [0.5, 0.75], [9, 9]],
        lambda answer: answer(x0=[2, 2]).iterates([[2, 2], [1, 1], [0.5, 0.5], [0, 0]]),
    )
    assert failure.called == "task(x0=[2, 2])"
    assert failure.expected == "iterate 2 = [0.5, 0.5]"
    assert failure.got == "iterate 2 = [0.5, 0.75], the first that differs"


def test_a_wrong_start_is_not_blamed_on_a_step():
    failure = verdict(lambda: [7, 1, 0.5], lambda answer: answer().iterates([2, 1, 0.5]))
    assert "before any step" in failure.advice


def test_values_that_differ_never_look_alike():
    close = verdict(1.000001, lambda answer: answer.value.equals(1.0))
    assert (close.expected, close.got) == ("1", "1.000001")
    large = verdict(np.eye(9), lambda answer: answer.value.equals(np.diag([1] * 8 + [5])))
    assert (large.expected, large.got) == ("5 at index [8, 8]", "1 at index [8, 8]")


def test_a_prediction_is_not_given_away():
    for guess in (1.0, [1, 2], "many", np.inf):
        assert "77" not in str(verdict(guess, lambda answer: answer.value.predicts(77)))
    assert "saddle" not in str(verdict("peak", lambda answer: answer.value.predicts("saddle")))


def test_the_first_mistake_that_fits_gives_the_advice():
    known = [
        Mistake("unreadable", "No.", when=lambda got: got[5] > 0),
        Mistake("doubled", "Halve it.", lambda: [2, 4]),
        Mistake("anything", "No.", when=lambda got: True),
    ]
    assert verdict([2, 4], lambda answer: answer.value.equals([1, 2], *known)).advice == "Halve it."
    assert verdict([1, 2], lambda answer: answer.value.equals([1, 2], *known)) is None


def test_a_mistake_is_named_only_if_the_case_tells_it_apart():
    def named(got, *known):
        return mistake(got, lambda answer: answer.value.equals(2, *known))

    doubled, squared = Mistake("doubled", "No.", 4), Mistake("squared", "No.", 4)
    assert named(4, doubled) == "doubled"
    assert named(4, doubled, squared) == "wrong-value"
    assert named(4, Mistake("positive", "No.", when=lambda got: got > 0)) == "wrong-value"
    assert named(np.nan, Mistake("diverges", "No.", np.nan)) == "not-finite"
    still = [[1.0], [1.0], [1.0]]
    assert mistake(still[:2], lambda answer: answer.value.iterates(still)) == "too-few-steps"
    assert "shape" not in verdict(lambda: int("x"), lambda answer: answer()).advice


def test_a_predicting_function_is_told_what_was_measured():
    assert verdict(lambda n: n, lambda answer: answer(n=3).predicts(77)).expected == "77"


@pytest.mark.parametrize("scale", [1e-200, 1e-15, 1, 1e200])
def test_a_comparison_is_as_strict_at_every_scale(scale):
    x = scale * np.array([1.0, 3.0])
    for factor, name in [(0.5 + 1e-12, None), (0.501, "wrong-value"), (0, "wrong-value")]:
        path = [x, factor * x]
        assert mistake(lambda x, y=path[1]: y, lambda answer: answer(x=x).equals(x / 2)) == name
        assert mistake(path, lambda answer: answer.value.iterates([x, x / 2])) == name


def test_a_function_handed_in_takes_keywords_and_any_real_numbers():
    def body(answer):
        result = answer(f=lambda x, power: np.floor(x) ** power)
        result.equals([9])
        assert [(x.tolist(), power) for x, power in result.calls["f"]] == [([3.0], 2)]

    assert verdict(lambda f: f(power=2, x=[3]), body) is None
    assert verdict(lambda f: f(power=2, y=[Fraction(3)]), body) is None
    assert verdict(lambda f: f(np.array([3 + 0j]), p=2), body) is None
    assert mistake(lambda f: f([3], 2, extra=1), body) == "crashed"
    assert verdict(lambda f: f(t=0), lambda answer: answer(f=np.cos).equals(1)) is None
    assert verdict(lambda f: f(1e-9j).imag, lambda answer: answer(f=np.sin).equals(1e-9)) is None


NOTEBOOK = """
from nolcourse.homework import check

@check("slope")
def slopes(answer, word, sizes):
    for n in sizes:
        answer.limited(f=9)(f=lambda t: n * t, t=2).equals(n)

def slope(f, t):
    print("at", t)
    while f(1) == 7:
        pass
    return min(f(t) / t, 4)
"""


def test_a_failed_call_is_repeated_by_its_line_in_another_session(capsys):
    def failure_of(sizes):
        with pytest.raises(CheckFailed) as caught:
            exec(NOTEBOOK + f"slopes(slope, 'a  b', sizes={sizes})", {})
        return CheckFailed.parse(str(caught.value))

    session = {}
    exec(NOTEBOOK, session)
    line = failure_of("(1, 3, 5.5, 6)").repeat
    assert line == "slopes.repeat(3, slope, 'a  b', sizes=(1, 3, 5.5, 6))"
    assert eval(line, session) == 4
    assert capsys.readouterr().out == "at 2\n"
    with pytest.raises(RuntimeError, match="Stopped"):
        eval(failure_of("range(7, 9)").repeat, session)
    exec("def slope(f, t): return f(t) / t", session)
    assert eval(line, session) == 5.5
    with pytest.raises(ValueError, match="no call 9"):
        eval(line.replace("(3", "(9"), session)


def test_nothing_that_an_answer_says_gets_out(capsys, caplog):
    def noisy():
        print("out")
        print("err", file=sys.stderr)
        warnings.warn("careful", stacklevel=1)
        logging.getLogger("student").error("logged")
        return np.isinf(np.float64(1) / 0)

    with warnings.catch_warnings(action="error"), np.errstate(all="raise"):
        assert verdict(noisy, lambda answer: answer().equals(True)) is None
    assert capsys.readouterr() == ("task: passed.\n", "")
    assert not caplog.records


def test_an_answer_cannot_change_what_the_check_holds():
    x, layers, g = np.ones(2), [{"W": np.ones(2)}], np.ones(2)

    def careless(grad, x, layers):
        x += 1
        layers[0]["W"] += 1
        grad(x)[:] = 0

    verdict(careless, lambda answer: answer(grad=lambda x: g, x=x, layers=layers))
    assert x.sum() == layers[0]["W"].sum() == g.sum() == 2


def test_a_crash_is_shown_at_the_students_line_and_without_our_frames():
    def faulty(x):
        return np.linalg.solve(np.zeros((2, 2)), x)

    failure = verdict(faulty, lambda answer: answer(x=np.ones(2)))
    assert failure.mistake == "crashed"
    assert "LinAlgError" in failure.got and "`return np.linalg.solve(" in failure.got
    shown = failure._render_traceback_()
    assert " ".join(shown).split() == str(failure).split() and max(map(len, shown)) <= 88
    assert failure.__suppress_context__
    assert mistake(lambda: sys.exit(), lambda answer: answer()) == "crashed"
    assert mistake(3, lambda answer: answer()) == "wrong-type"


def test_an_interrupt_is_not_swallowed():
    def interrupted():
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        verdict(interrupted, lambda answer: answer())


def test_an_endless_loop_is_stopped_and_a_debugger_is_left_in_place():
    def endless():
        while True:
            pass

    before = sys.gettrace()
    assert mistake(endless, lambda answer: answer(), seconds=0.02) == "too-slow"
    assert sys.gettrace() is before


def test_drawing_stops_the_clock_but_not_for_ever(monkeypatch):
    drawing = {"__name__": "matplotlib.pyplot", "now": 0.0}
    exec("def plot():\n    global now\n    now += 1", drawing)
    monkeypatch.setattr("time.thread_time", lambda: drawing["now"])

    def plots(count):
        for _ in range(count):
            drawing["plot"]()
        return sum(1 for _ in range(100))

    assert mistake(plots, lambda answer: answer(count=15), seconds=5) is None
    assert mistake(plots, lambda answer: answer(count=10**9), seconds=5) == "too-slow"


def test_the_watch_resumes_in_a_function_that_the_answer_hands_back():
    def endless():
        while True:
            pass

    def verdict_on(inner):
        return mistake(
            lambda solve: solve(inner),
            lambda answer: answer(solve=lambda f: (f(), rosenbrock())),
            seconds=0.05,
        )

    assert verdict_on(lambda: 1) is None
    assert verdict_on(lambda: rosenbrock()) == "delegated"
    assert verdict_on(endless) == "too-slow"


def test_delegation_is_seen_even_when_the_error_is_swallowed():
    tools = {"solve": scipy.optimize.brentq}

    def sly():
        try:
            return tools["solve"](np.sin, -1, 1)
        except BaseException:
            return 0.0

    assert verdict(sly, lambda answer: answer()).got == "a call of scipy.optimize.brentq"


def test_what_the_check_hands_over_or_allows_is_no_delegation():
    def uses_reference(x):
        return nolcourse.minimize(rosenbrock().fun, x, max_iter=1).fun

    x = np.zeros(2)
    assert mistake(lambda f: f(x), lambda answer: answer(f=uses_reference)) is None
    assert mistake(uses_reference, lambda answer: answer(x=x)) == "delegated"
    allow = [nolcourse.minimize, "nolcourse.problems"]
    assert mistake(uses_reference, lambda answer: answer(x=x), allow=allow) is None

    def invert(answer):
        return answer(A=np.eye(2))

    assert mistake(lambda A: np.linalg.inv(A), invert) is None
    assert mistake(lambda A: np.linalg.inv(A), invert, forbid=[np.linalg.inv]) == "delegated"


def test_collecting_the_references_garbage_is_no_delegation():
    namespace = {"__name__": "nolcourse.solvers.example"}
    exec("def iterates():\n    try:\n        yield\n    finally:\n        pass", namespace)

    def body(answer):
        cycle = [namespace["iterates"]()]
        next(cycle[0])
        cycle.append(cycle)
        del cycle
        answer()

    assert verdict(lambda: gc.collect(), body) is None


def test_evaluations_are_counted_against_a_budget():
    def thrice(h):
        return h(1) + h(2) + h(3)

    assert mistake(thrice, lambda answer: answer(h=abs).within(h=3)) is None
    assert mistake(thrice, lambda answer: answer(h=abs).within(h=2)) == "over-budget"


@pytest.mark.parametrize(("points", "advice"), [((1, 1, 2), "twice"), ((1, 2, 3), "faster")])
def test_an_overrun_is_blamed_on_repeats_only_if_they_caused_it(points, advice):
    within_two = check("task")(lambda answer: answer(h=abs).within(h=2))
    with pytest.raises(CheckFailed, match=advice):
        within_two(lambda h: sum(h(np.array([t])) for t in points))


def test_an_overrun_may_be_a_search_that_stands_still():
    within_two = check("task")(lambda answer: answer(h=abs).within(h=2))
    with pytest.raises(CheckFailed, match="stands still"):
        within_two(lambda h: [h(np.nan) for _ in range(3)])


def test_an_argument_beside_a_boundary_is_not_shown_on_it():
    beside = check("task")(lambda answer: answer(p=1.5 + 1e-12).equals(1))
    with pytest.raises(CheckFailed, match=r"p=1\.500000000001\)"):
        beside(lambda p: 0)


def test_a_limit_ends_a_search_that_would_go_on_for_ever():
    def endless(h):
        while h(1):
            pass

    assert mistake(endless, lambda answer: answer.limited(h=4)(h=abs)) == "over-budget"
    assert mistake(lambda h: h(h(1)), lambda answer: answer.limited(h=1)(h=abs)) == "over-budget"
    assert mistake(lambda h: h(h(1)), lambda answer: answer.limited(h=2)(h=abs)) is None


def test_objects_are_driven_through_their_methods():
    class Counter:
        def __init__(self, start):
            self.total = start

        def add(self, amount):
            self.total += amount
            return self.total, "done"

    def drive(answer, total):
        counter = answer(start=1)
        value, word = counter.call("add", amount=2).parts("value", "word")
        word.choice(["done", "failed"])
        value.equals(3)
        counter.attribute("total").equals(total)

    assert verdict(Counter, lambda answer: drive(answer, 3)) is None
    assert verdict(Counter, lambda answer: drive(answer, 4)).expected == "for total, 4"
    assert mistake(Counter, lambda answer: answer(start=1).call("reset")) == "wrong-type"
    failure = verdict(Counter, lambda answer: answer(start=1).call("add", amount="x"))
    assert failure.called == "task(start=1).add(amount='x')"


@pytest.mark.parametrize("blank", [None, ...])
def test_a_blank_value_is_not_started(blank):
    with pytest.raises(CheckFailed, match=r"^tuned is not started yet\.$") as caught:
        hw03.tuned(blank)
    assert CheckFailed.parse(str(caught.value)).mistake == "not-started"
    assert CheckFailed.parse("division by zero") is None


def test_checks_load_neither_matplotlib_nor_jupyter():
    program = (
        "import importlib, pkgutil, sys, nolcourse.homework as package\n"
        "for module in pkgutil.iter_modules(package.__path__):\n"
        "    importlib.import_module(f'nolcourse.homework.{module.name}')\n"
        "print(sorted({'matplotlib', 'IPython', 'nbformat', 'nbgrader'} & set(sys.modules)))"
    )
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.stdout.strip() == "[]", run.stderr


def test_the_guides_example_works(capsys):
    guide = Path(__file__).parents[2] / "docs" / "writing-homework.md"
    blocks = re.findall(r"```python\n(.*?)```", guide.read_text(encoding="utf-8"), re.S)
    exec("\n".join(blocks[:3]), {})
    assert capsys.readouterr().out == "heron: passed.\n" * 2
