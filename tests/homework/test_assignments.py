"""What must hold of every assignment. Run one with `-k hw03`."""

import ast
import copy
import re
from pathlib import Path

import nbformat
import numpy as np
import pytest

from tests.homework.bank import HIDDEN, SOLUTION, assignments, first_edition, grade_id, load


def loads(name):
    try:
        load(name)
    except Exception:
        return False
    return True


# A bank that does not load fails one test, and leaves the other assignments' tests running.
NAMES = [name for name in assignments() if loads(name)]


def tasks(keep=lambda task: True, names=NAMES):
    """Parametrise a test by assignment and task."""
    return pytest.mark.parametrize(
        ("hw", "task"),
        [
            pytest.param(load(name), task, id=f"{name}-{task.name}")
            for name in names
            for task in load(name).tasks.values()
            if keep(task)
        ],
    )


def answers(kind):
    """Parametrise a test by assignment, task and each of one kind of answer."""
    return pytest.mark.parametrize(
        ("hw", "task", "answer"),
        [
            pytest.param(load(name), task, answer, id=f"{name}-{task.name}-{number}")
            for name in NAMES
            for task in load(name).tasks.values()
            for number, answer in enumerate(getattr(task, kind))
        ],
    )


RELEASED = [name for name in NAMES if re.fullmatch(r"hw(0\d|1[012])", name)]

every_assignment = pytest.mark.parametrize("hw", [load(name) for name in NAMES], ids=NAMES)


def mistakes(hw, task, namespace, **options):
    return [failure and failure.mistake for failure in hw.results(task.name, namespace, **options)]


def fingerprint(arguments):
    return repr([argument for argument in arguments if not callable(argument)])


def assert_passes(hw, task, namespace):
    for failure in hw.results(task.name, namespace):
        assert failure is None, str(failure)


@pytest.mark.parametrize("name", assignments())
def test_every_task_has_a_bank(name):
    assert load(name).tasks


@tasks()
def test_the_solution_passes_twice_with_no_other_task_answered(hw, task, capsys):
    namespace = hw.define(task.solution)
    assert_passes(hw, task, namespace)
    assert_passes(hw, task, namespace)
    assert capsys.readouterr().err == ""


@tasks()
def test_the_released_stub_is_not_started(hw, task):
    (stub,) = [cell.source for cell in hw.filled({}).cells if grade_id(cell) == task.name]
    messages = {str(failure) for failure in hw.results(task.name, hw.define(stub))}
    assert messages == {f"{task.name} is not started yet."}


@answers("right")
def test_a_right_answer_passes(hw, task, answer, capsys):
    assert_passes(hw, task, hw.define(answer))
    assert capsys.readouterr().err == ""


@answers("wrong")
def test_a_wrong_answer_gets_its_advice_from_a_visible_test(hw, task, answer):
    hidden = answer.replays or not task.is_code  # a visible test would give a choice away
    scale = 0.02 if answer.mistake == "too-slow" else 1
    results = hw.results(task.name, hw.define(answer.source), hidden=hidden, time_scale=scale)
    failure = next(filter(None, results), None)
    assert failure is not None, "the wrong answer passed the visible tests"
    assert failure.mistake == answer.mistake, str(failure)
    assert str(failure.parse(str(failure))) == str(failure)
    assert failure.repeat or not failure.called, "give the check arguments that can be written out"


@answers("delegating")
def test_a_delegating_answer_gets_no_points(hw, task, answer):
    assert set(mistakes(hw, task, hw.define(answer))) == {"delegated"}


@tasks(lambda task: task.is_code and not task.may_call_scipy)
def test_every_test_notices_a_call_of_scipy_optimize(hw, task):
    from scipy.optimize import brentq as alias

    namespace = hw.define(task.solution)
    solution = namespace[task.name]
    namespace[task.name] = lambda *given: (alias(np.sin, -1, 1), solution(*given))[1]
    assert set(mistakes(hw, task, namespace)) == {"delegated"}


@tasks(lambda task: task.is_code)
def test_the_visible_tests_numbers_get_no_points(hw, task):
    namespace = hw.define(task.solution)
    solution, table = namespace[task.name], {}
    if isinstance(solution, type):
        assert all(HIDDEN.search(source) for source in task.tests.values())
        return

    def record(*given):
        key, result = fingerprint(given), solution(*given)
        table.setdefault(key, []).append(copy.deepcopy(result))
        return result

    def replay(*given):
        results = table.get(fingerprint(given)) or next(iter(table.values()))
        results.append(results.pop(0))
        return copy.deepcopy(results[-1])

    assert not any(mistakes(hw, task, {**namespace, task.name: record}, hidden=False))
    assert all(HIDDEN.search(source) for source in task.tests.values())
    if not any(callable(result) for results in table.values() for result in results):
        assert all(mistakes(hw, task, {**namespace, task.name: replay}))


@tasks()
def test_the_bank_is_full(hw, task):
    if task.is_code:
        assert len({*task.right} - {task.solution}) >= 2
        assert len({wrong.source for wrong in task.wrong}) >= 3
        assert len({wrong.mistake for wrong in task.wrong} - {"wrong-value", "crashed"}) >= 2
        with np.errstate(all="ignore"):
            task.probe(hw.define(task.solution)[task.name], np.random.default_rng(0))
    else:
        assert task.wrong


@every_assignment
def test_the_notebook_follows_the_conventions(hw):
    nbformat.validate(hw.notebook)
    name = hw.solution_path.stem
    assert hw.notebook.metadata.nolcourse == {"assignment": hw.name, "format": 1, "name": name}
    assert list(hw.solution_path.parent.glob("*.*")) == [hw.solution_path]
    assert not any(cell.get("outputs") for cell in hw.notebook.cells)
    assert 4 <= len(hw.tasks) <= 6

    graded = [cell for cell in hw.notebook.cells if cell.metadata.get("nbgrader", {}).get("grade")]
    tests = [test for task in hw.tasks.values() for test in task.tests]
    assert [grade_id(cell) for cell in graded] == [*tests, "written"]
    written = graded[-1]
    assert "**Model answer.**" in written.source and "**Rubric.**" in written.source

    text = "\n".join(cell.source for cell in hw.notebook.cells if cell.cell_type == "markdown")
    shown = re.findall(r"^## (?:Task \d|Written answer).*\((\d+) points?\)$", text, re.M)
    points = [*(task.points for task in hw.tasks.values()), written.metadata.nbgrader.points]
    assert [int(number) for number in shown] == points
    assert f"{sum(points[:-1])} from the tests and {points[-1]} for the written answer" in text


@every_assignment
def test_the_release_is_the_solution_without_answers_or_hidden_tests(hw):
    def released(cell):
        if grade_id(cell) == "written":
            return "YOUR ANSWER HERE"
        indent = r"\g<1>"
        source = re.sub(
            r"^( *)### BEGIN SOLUTION\n.*?### END SOLUTION$",
            rf"{indent}# YOUR CODE HERE\n{indent}raise NotImplementedError()",
            cell.source,
            flags=re.M | re.S,
        )
        return HIDDEN.sub("", source).strip()

    assert all(SOLUTION.search(c.source) for c in hw.notebook.cells if grade_id(c) in hw.tasks)
    assert [(grade_id(cell), cell.source.strip()) for cell in hw.filled({}).cells] == [
        (grade_id(cell), released(cell)) for cell in hw.notebook.cells
    ], f"run `nolcourse release {hw.name}`"
    assert list(hw.released_path.parent.glob("*.*")) == [hw.released_path]


@every_assignment
def test_the_package_and_the_release_hold_no_solution_or_hidden_seed(hw):
    checks = Path(hw.given[hw.name].__file__).read_text(encoding="utf-8")
    public = checks + "\n".join(cell.source for cell in hw.filled({}).cells)
    for task in hw.tasks.values():
        hidden = "".join(HIDDEN.findall("\n".join(task.tests.values())))
        for seed in re.findall(r"seed=(\d+)", hidden):
            assert not re.search(rf"seed\W+(int = )?{seed}\b", public)
        statements = {
            ast.unparse(node)
            for node in ast.walk(ast.parse(task.solution))
            if isinstance(node, ast.Assign | ast.AugAssign | ast.Return)
        }
        telling = {statement for statement in statements if len(statement) > 24}
        copied = {statement for statement in telling if statement in checks}
        assert len(copied) <= len(telling) // 2, f"the checks spell out {task.name}: {copied}"


@every_assignment
def test_each_task_has_its_time_and_the_core_takes_about_three_hours(hw):
    text = "\n".join(cell.source for cell in hw.notebook.cells if cell.cell_type == "markdown")
    times = re.findall(
        r"^## (?:Task \d|Written answer).*\n\n\*(About|Stretch: about) (\d+) minutes\.\*",
        text,
        re.M,
    )
    assert len(times) == len(hw.tasks) + 1, "put *About 20 minutes.* under each heading"
    assert 150 <= sum(int(minutes) for kind, minutes in times if kind == "About") <= 200
    stretch = sum(int(minutes) for kind, minutes in times if kind != "About")
    more = f", and {stretch} minutes more for the stretch" if stretch else ""
    assert f"**Time:** about three hours{more}." in text


@every_assignment
def test_the_solution_runs_from_top_to_bottom_and_each_experiment_on_its_own(hw):
    namespace, given = {"__name__": "__main__"}, {"__name__": "__main__"}
    for cell in hw.notebook.cells:
        if cell.cell_type != "code":
            continue
        if grade_id(cell):
            exec(HIDDEN.sub("", cell.source), namespace)
            if grade_id(cell).startswith("given-"):
                exec(cell.source, given)
            continue
        alone = dict(given)
        used = {node.id for node in ast.walk(ast.parse(cell.source)) if isinstance(node, ast.Name)}
        for task in hw.tasks.values():
            if task.name in used & set(namespace):
                exec(task.solution, alone)
        before = dict(alone)
        exec(cell.source, alone)
        # What an experiment defines must not upset the cells below it.
        namespace |= {name: value for name, value in alone.items() if value is not before.get(name)}
    assert set(hw.tasks) <= set(namespace)


@pytest.mark.parametrize("name", RELEASED)
def test_points_and_cell_ids_are_those_of_the_first_edition(name):
    def marked(hw):
        flags = [cell.metadata.nbgrader for cell in hw.notebook.cells if grade_id(cell)]
        return [
            (cell.grade_id, cell.get("points")) for cell in flags if cell.grade or cell.solution
        ]

    def ids(hw):
        return {grade_id(cell) for cell in hw.notebook.cells}

    assert marked(load(name)) == marked(first_edition(name))
    assert ids(load(name)) >= ids(first_edition(name))


@tasks(names=RELEASED)
def test_right_answers_pass_the_first_editions_tests_and_its_solution_passes_ours(hw, task):
    old = first_edition(hw.name)
    old_task = old.tasks[task.name]
    assert_passes(old, old_task, old.define(old_task.solution))
    if old_task.solution != task.solution:
        assert_passes(hw, task, hw.define(old_task.solution))
    if old_task.tests != task.tests:
        for answer in {task.solution, *task.right} - {old_task.solution}:
            assert_passes(old, old_task, old.define(answer))


@pytest.mark.parametrize("seed", range(0, 400, 100))
def test_the_expected_gain_of_a_deep_network_does_not_overflow(seed):
    hw = load("hw09")
    namespace = hw.define(hw.tasks["gain"].solution)
    for each in range(seed, seed + 100):
        assert namespace["hw09"].gain(namespace["gain"], "relu", seed=each) is None
