"""The public name of `nolcourse.notebooks.running`, which runs a notebook within limits."""

from nolcourse.notebooks.running import CellResult, Limits, Runner, run_notebook

__all__ = ["CellResult", "Limits", "Runner", "run_notebook"]
