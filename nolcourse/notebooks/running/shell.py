"""IPython as a notebook's cells expect to find it, without a kernel around it."""

from typing import Any

from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from nolcourse.notebooks.running.outputs import Outputs

_IGNORED_MAGICS = ("pip", "uv", "conda", "mamba", "micromamba", "matplotlib", "autoreload")


class _Publisher(DisplayPublisher):
    def publish(self, data: Any, *args: Any, **kwargs: Any) -> None:  # type: ignore[override]
        self.shell.outputs.show(data)  # type: ignore[union-attr]

    def clear_output(self, wait: bool = False) -> None:
        """Keep everything: nobody is watching an animation."""


class _Hook(DisplayHook):
    def write_output_prompt(self) -> None:
        """Write no `Out[1]:`."""

    def write_format_data(self, format_dict: Any, md_dict: Any = None) -> None:
        self.shell.outputs.show(format_dict, "execute_result")  # type: ignore[union-attr]


class Shell(InteractiveShell):
    """A shell that collects its outputs, and neither installs packages nor runs commands."""

    outputs: Outputs

    def enable_gui(self, gui: Any = None) -> None:
        """Start no event loop."""

    def ask_exit(self) -> None:
        """Carry on after `exit()`."""

    def showtraceback(self, *args: Any, **kwargs: Any) -> None:
        """Print nothing: the caller describes the error."""

    def showsyntaxerror(self, *args: Any, **kwargs: Any) -> None:
        """Print nothing: the caller describes the error."""

    def showindentationerror(self) -> None:
        """Print nothing: the caller describes the error."""

    def system(self, cmd: str) -> None:
        print("[Shell commands are not run when a notebook is checked or graded.]")

    def run_line_magic(self, magic_name: str, line: str, _stack_depth: int = 1) -> Any:
        # An extension that only the student has must not stop the imports that follow it.
        if magic_name in (*_IGNORED_MAGICS, "load_ext", "reload_ext", "config"):
            return None
        return super().run_line_magic(magic_name, line, _stack_depth + 1)


def make_shell() -> Shell:
    """Return the process's shell, with matplotlib drawing into its outputs."""
    config = Config()
    config.HistoryManager.enabled = False
    shell = Shell.instance(config=config, displayhook_class=_Hook, display_pub_class=_Publisher)
    shell.outputs = Outputs()
    shell.display_formatter.active_types = ["text/plain", "image/png"]  # type: ignore[union-attr]
    shell.enable_matplotlib("inline")
    return shell
