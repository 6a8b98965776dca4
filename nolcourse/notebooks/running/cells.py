"""Running one cell after another inside a notebook's process."""

import ast
import builtins
import io
import linecache
import re
import sys
import traceback
from collections.abc import Callable, Collection
from types import ModuleType
from typing import Any

from nolcourse.notebooks.names import bound_names, read_names
from nolcourse.notebooks.running.outputs import Stream
from nolcourse.notebooks.running.shell import Shell

_TEST_FILE = "<test>"  # its text is never put where a traceback or `inspect` would find it
_MESSAGE_LENGTH = 4000
_BUILTINS = frozenset(name for name in vars(builtins) if not name.startswith("_"))


class Cells:
    """The state of one notebook. `answers` are the names that the student is meant to define."""

    def __init__(self, shell: Shell, answers: Collection[str], guard: Callable[[], list[str]]):
        self.shell, self.answers, self.guard = shell, set(answers), guard
        self.given: dict[str, Any] = {}  # what the instructor's cells defined for the tests

    def run(self, source: str, role: str, characters: int) -> dict[str, Any]:
        """Run a cell whose role is `own`, `given`, `test` or `hidden`, and describe the outcome."""
        guard, outputs, is_test = self.guard, self.shell.outputs, role in ("test", "hidden")
        outputs.begin(characters)
        sys.stdin = io.StringIO()
        sys.stdout = Stream(outputs, "stdout")
        sys.stderr = Stream(outputs, "stderr")
        replaced, value = self._replaced(source) if is_test else [], None
        error: BaseException | None
        try:
            if is_test:
                error, value = None, self._run_test(source, hidden=role == "hidden")
            else:
                result = self.shell.run_cell(source, store_history=False)
                error = result.error_before_exec or result.error_in_exec
        except BaseException as raised:
            error = raised
        changed = guard()
        if is_test:
            if changed:
                error = RuntimeError("Your code changed the checks while this test ran.")
            self._flush_figures()
            outputs.items = [o for o in outputs.items if o["output_type"] != "execute_result"]
            for output in outputs.items:
                if "name" in output:  # to nbgrader anything on stderr, even a warning, is a failure
                    output["name"] = "stdout"
        elif role == "given":
            self._keep(source, self.shell.user_ns)
        items = list(outputs.items)
        if error is not None:
            items.append(self._describe(error))
        elif value is not None:
            items.append({"output_type": "execute_result", "data": {"text/plain": value}})
        return {
            "outputs": items,
            "cut": outputs.cut,
            "tampered": changed + replaced,
            "hidden": role == "hidden" and _in_hidden_part(error, source),
            "memory": _out_of_memory(error),
        }

    def _run_test(self, source: str, hidden: bool) -> str | None:
        """Run a test apart from IPython, whose hooks the notebook may have changed.

        It sees the notebook's names, except where they hide a built-in or the instructor's own.
        """
        sys.settrace(None)
        sys.setprofile(None)
        space = self.shell.user_ns
        seen = {k: v for k, v in space.items() if k not in _BUILTINS or k in self.answers}
        seen |= self.given | {"__builtins__": builtins}
        try:
            tree = ast.parse(source, _TEST_FILE)
        except SyntaxError:
            tree = ast.parse(self.shell.transform_cell(source), _TEST_FILE)
        last = tree.body[-1] if tree.body else None
        if isinstance(last, ast.Expr):
            tree.body.pop()
        try:
            exec(compile(tree, _TEST_FILE, "exec"), seen)
            if not isinstance(last, ast.Expr):
                return None
            value = eval(compile(ast.Expression(last.value), _TEST_FILE, "eval"), seen)
            return None if value is None else repr(value)[:_MESSAGE_LENGTH]
        finally:
            self._keep(source, seen, everything=hidden)
            if not hidden:
                space.update({name: seen[name] for name in bound_names(source) if name in seen})

    def _keep(self, source: str, space: dict[str, Any], everything: bool = False) -> None:
        for name in (bound_names(source) - self.answers) & space.keys():
            value = space[name]
            if everything or callable(value) or isinstance(value, ModuleType) or _is_check(value):
                self.given[name] = value
            else:
                self.given.pop(name, None)

    def _replaced(self, source: str) -> list[str]:
        space, names = self.shell.user_ns, sorted(read_names(source) & self.given.keys())
        checks = [(name, self.given[name]) for name in names if _is_check(self.given[name])]
        return [name for name, check in checks if space.get(name, check) is not check]

    def _flush_figures(self) -> None:
        if "matplotlib.pyplot" not in sys.modules:
            return
        try:
            from matplotlib_inline.backend_inline import flush_figures

            flush_figures()
        except Exception as error:  # a picture that cannot be drawn costs no points
            print(f"[A figure could not be drawn: {error}]")

    def _describe(self, error: BaseException) -> dict[str, Any]:
        """Return an error output whose traceback shows the notebook's own lines and no others."""
        try:
            message = re.sub(r"<ipython-input-[\w-]+>, ", "", str(error)[:_MESSAGE_LENGTH])
        except Exception:
            message = ""
        lines = [
            f"line {number}: {linecache.getline(frame.f_code.co_filename, number).strip()[:200]}"
            for frame, number in traceback.walk_tb(error.__traceback__)
            if frame.f_globals is self.shell.user_ns and number
        ]
        name = type(error).__name__
        return {
            "output_type": "error",
            "ename": name,
            "evalue": message,
            "traceback": [*lines[-5:], f"{name}: {message}"],
        }


def _is_check(value: Any) -> bool:
    home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return home == "checks" or str(home).startswith("nolcourse.homework")


def _in_hidden_part(error: BaseException | None, source: str) -> bool:
    frames = traceback.walk_tb(error.__traceback__ if error else None)
    line = next((n for frame, n in frames if frame.f_code.co_filename == _TEST_FILE), 0)
    return line > source.partition("BEGIN HIDDEN TESTS")[0].count("\n")


def _out_of_memory(error: BaseException | None) -> bool:
    for _ in range(10):  # a check may have wrapped it
        if error is None or isinstance(error, MemoryError):
            break
        error = error.__cause__ or error.__context__
    return isinstance(error, MemoryError)
