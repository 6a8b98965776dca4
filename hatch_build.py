"""Puts the course's pages and homework into the wheel: all, or those that course.toml chooses."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Material(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = TemporaryDirectory()
        if version == "editable":  # the material stands beside the package
            return
        sys.path.insert(0, self.root)
        from nolcourse.course.edition import edition
        from nolcourse.course.errors import CourseError

        try:
            edition(Path(self.root)).write(Path(self._scratch.name))
        except CourseError as error:
            sys.exit(f"nolcourse: {error}")
        build_data["force_include"][self._scratch.name] = "nolcourse/_material"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
