"""A module imports only from its own floor and those below, and never in a circle."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import nolcourse

FLOORS = [
    {"core"},
    {"solvers", "problems", "analysis", "__init__"},
    {"learning"},
    {"figures", "explorers", "practice", "homework"},
    {"course"},
    {"notebooks"},
    SIDES := {"book", "workspace", "grading"},
    {"cli", "__main__"},
]
PACKAGE = Path(nolcourse.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imports(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in MODULES)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{module}: write imports in full"
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                if name in MODULES or (name := node.module) in MODULES:
                    yield name


def room(module):
    return [*module.split("."), "__init__"][1]


def floor(module):
    (number,) = (number for number, folders in enumerate(FLOORS) if room(module) in folders)
    return number


def test_no_module_imports_from_a_higher_floor():
    assert [(m, other) for m in MODULES for other in imports(m) if floor(other) > floor(m)] == []


def test_the_three_sides_do_not_import_one_another():
    pairs = {(room(module), room(other)) for module in MODULES for other in imports(module)}
    assert {pair for pair in pairs if SIDES.issuperset(pair) and pair[0] != pair[1]} == set()


def test_a_stage_of_grading_imports_no_later_one():
    stages = ["nolcourse.grading.intake", "nolcourse.grading.records", "nolcourse.grading.results"]
    for number, stage in enumerate(stages):
        used = {other for m in MODULES if m.startswith(stage) for other in imports(m)}
        assert [other for other in used if other.startswith(tuple(stages[number + 1 :]))] == []


def test_there_is_no_circle():
    order = TopologicalSorter({module: set(imports(module)) for module in MODULES}).static_order()
    assert set(order) == set(MODULES)


def test_the_command_starts_without_scipy_and_the_package_still_has_its_names():
    code = (
        "import sys, nolcourse.cli; assert 'scipy' not in sys.modules\n"
        "assert nolcourse.solvers.minimize is nolcourse.minimize\n"
        "assert nolcourse.core.Result is nolcourse.Result and 'minimize' in dir(nolcourse)\n"
        "from nolcourse import *\n"
        "assert least_squares and History and Status and not hasattr(nolcourse, 'minimise')"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_the_solvers_load_neither_matplotlib_nor_jupyter():
    code = "import sys, nolcourse, nolcourse.learning; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "nolcourse.solvers" in loaded
    assert not {"matplotlib", "IPython", "ipywidgets", "nbformat", "scipy.optimize"} & set(loaded)
