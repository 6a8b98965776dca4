"""The buttons Check and Hand in, at the end of a homework."""

import getpass
from pathlib import Path

import ipywidgets

from nolcourse.course.errors import CourseError
from nolcourse.workspace.check import check
from nolcourse.workspace.submit import submit


class Buttons(ipywidgets.VBox):
    """Two buttons, and what the last one pressed had to say."""

    def __init__(self) -> None:
        buttons = [ipywidgets.Button(description=name) for name in ("Check", "Hand in")]
        self.said = ipywidgets.Output()
        for button in buttons:
            button.on_click(self._pressed)
        super().__init__([ipywidgets.HBox(buttons), self.said])

    def _pressed(self, button: ipywidgets.Button) -> None:
        self.said.clear_output()
        with self.said:
            try:
                here = Path.cwd()
                print(
                    check(here)
                    if button.description == "Check"
                    else submit(here, getpass.getuser())
                )
            except CourseError as error:
                print(error)
