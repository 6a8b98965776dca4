"""A student's folder: making it, opening it in JupyterLab, checking and handing in work."""

import os

__all__ = ["show_buttons"]


def show_buttons() -> None:
    """Show the buttons Check and Hand in, for the homework whose last cell calls this.

    A grader that runs the cell gets nothing, and loads nothing for it.
    """
    from IPython import get_ipython
    from IPython.display import display

    if hasattr(get_ipython(), "kernel") and "NBGRADER_EXECUTION" not in os.environ:
        from nolcourse.workspace.buttons import Buttons

        display(Buttons())
