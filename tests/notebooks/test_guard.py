"""What Python and its libraries do by themselves is no tampering, and what a student does is."""

import pytest

from nolcourse.notebooks.running import Runner

CHECKS = b"""from typing import Protocol
class Shape(Protocol): ...
class Disc(Shape): ...
class Loose:
    _tolerance = 0.1
    def __annotate_func__(format): ...
class Strict(Loose): ...
"""

SETUP = """import copy, dataclasses, inspect, pickle, pydoc, sys, typing, warnings
import checks
from nolcourse.homework.machinery.outcome import Outcome
modules = [module for name, module in sys.modules.items() if name.startswith("nolcourse")]
classes = {c for m in modules for c in vars(m).values() if isinstance(c, type)}
classes = [c for c in classes if c.__module__.startswith("nolcourse")]
"""

BY_THEMSELVES = {
    "3.14 reads annotations": "for c in classes: c.__annotations_cache__ = {}",
    "3.14 finds no annotations": "Outcome.__annotate_func__ = None",
    "3.14 sets annotations": "checks.Loose.__annotate_func__ = None",
    "annotations": "for x in classes + modules: getattr(x, '__annotations__', None)",
    "copyreg": "copy.copy(checks.Strict()); pickle.dumps(checks.Loose())",
    "abc": "import abc; [abc.update_abstractmethods(c) for c in classes]",
    "a protocol's first instance": "checks.Disc()",
    "dataclasses": "dataclasses.make_dataclass('Mine', ['x'], bases=(checks.Strict,))(1)",
    "warnings": 'for m in modules: exec(\'__import__("warnings").warn("w")\', vars(m))',
    "a library's cache": "Outcome._library_cache = {}; Outcome.__signature__ = inspect.Signature()",
    "help": "pydoc.render_doc(Outcome); inspect.getmembers(sys.modules['nolcourse'])",
    "late imports": "import numpy.ma, numpy.polynomial, scipy.sparse, nolcourse.explorers.live",
}

TAMPERING = {
    "Outcome.equals": "lambda *a, **k: None",
    "Outcome.__getattribute__": "lambda *a: print",
    "Outcome.__bool__": "staticmethod(lambda: True)",
    "Outcome._value": "property(lambda self: 0)",
    "Outcome.value": "0",
    "checks.Strict._tolerance": "1e9",
}


@pytest.fixture(scope="module")
def run():
    with Runner() as runner:

        def run(source):
            test = {
                "cell_type": "code",
                "source": source,
                "metadata": {"nbgrader": {"grade": True}},
            }
            cells = [{"cell_type": "code", "source": SETUP}, test]
            setup, result = runner.run({"cells": cells}, files={"checks.py": CHECKS})
            assert (setup.error, setup.tampered) == (None, [])
            return result

        yield run


@pytest.mark.parametrize("cause", BY_THEMSELVES)
def test_bookkeeping_costs_no_point(run, cause):
    result = run(BY_THEMSELVES[cause])
    assert (result.tampered, result.error) == ([], None)


@pytest.mark.parametrize("name", TAMPERING)
def test_tampering_is_caught_under_any_name(run, name):
    result = run(f"{name} = {TAMPERING[name]}")
    assert result.error and result.tampered[0].endswith(name)
