"""Running a notebook that nobody vouches for: afresh, within limits and, on Linux, confined."""

from nolcourse.notebooks.running.limits import Limits
from nolcourse.notebooks.running.runner import CellResult, Runner, run_notebook

__all__ = ["CellResult", "Limits", "Runner", "run_notebook"]
