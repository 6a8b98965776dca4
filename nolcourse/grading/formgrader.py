"""Giving nbgrader's formgrader the installed MathJax, in place of one from the network.

Until it has MathJax the formgrader shows no mathematics, and binds none of its keys.
"""

import re
from functools import cache
from pathlib import Path

from traitlets.config import Config

from nolcourse.course.mathjax import mathjax_folder

# The safe extension keeps links and styles in a student's formulas from running scripts.
_SCRIPTS = ("tex-svg-full.js", "ui/safe.js")
_SETTINGS = """window.MathJax = {
  tex: {inlineMath: [["$", "$"], ["\\\\(", "\\\\)"]], packages: {"[-]": ["require", "autoload"]}},
  options: {enableMenu: false},
};"""
# The formgrader waits for the signal with which MathJax 2 announced that it had finished.
_SIGNAL = """MathJax.Hub = {Startup: {signal: {
  Interest: listener => MathJax.startup.promise.then(() => listener("End")),
}}};"""


def configure(config: Config) -> None:
    """Add the settings to those of `nbgrader_config.py`."""
    config.HTMLExporter.template_file = str(Path(__file__).with_name("formgrader.html.j2"))
    config.HTMLExporter.filters = {"with_local_mathjax": f"{__name__}.with_local_mathjax"}
    # Here, since every course's nbgrader_config.py calls this, whichever version wrote it.
    steps = {"release_assignment": "ReleaseAssignment", "release_feedback": "ReleaseFeedback"}
    for step, name in steps.items():
        config.ExchangeFactory.setdefault(step, f"nolcourse.grading.exchange.{name}")


def with_local_mathjax(head: str) -> str:
    """Return the head of a page with MathJax itself where it had MathJax's address."""
    return re.sub(r'<script src="https:[^"]*/mathjax/[^>]*>\s*</script>', lambda _: _inline(), head)


@cache
def _inline() -> str:
    scripts = [(mathjax_folder() / name).read_text(encoding="utf-8") for name in _SCRIPTS]
    # In one element, or MathJax would start between the two and go without the extension.
    return "<script>" + "\n;".join([_SETTINGS, *scripts, _SIGNAL]) + "</script>"
