"""Where nbgrader's exchange is. Finding out does not need nbgrader, which is slow to load."""

import os
from dataclasses import dataclass
from pathlib import Path

from jupyter_core.paths import jupyter_config_path
from traitlets.config import Config, JSONFileConfigLoader, PyFileConfigLoader

from nolcourse.course.errors import CourseError

_ROOT = "/usr/local/share/nbgrader/exchange"  # nbgrader's default
_LOADERS = {"nbgrader_config.py": PyFileConfigLoader, "nbgrader_config.json": JSONFileConfigLoader}


@dataclass(frozen=True)
class Exchange:
    """A course's part of the exchange, as nbgrader's settings describe it."""

    config: Config

    @classmethod
    def seen_from(cls, folder: Path | None, given: Config | None = None) -> "Exchange":
        """Read the settings as `nbgrader` would in `folder`: its own outrank the machine's."""
        config = Config()
        for place in reversed([*([folder] if folder else []), *map(Path, jupyter_config_path())]):
            for name, loader in _LOADERS.items():
                if os.access(place / name, os.R_OK):
                    try:
                        config.merge(loader(name, str(place)).load_config())
                    except Exception as error:
                        cause = f"{type(error).__name__}: {error}"
                        raise CourseError(f"Mend {place / name}: {cause}") from error
        config.merge(given or Config())
        config.CourseDirectory.course_id = config.CourseDirectory.get("course_id") or "nolcourse"
        return cls(config)

    @property
    def root(self) -> Path:
        """The folder that all courses share."""
        return Path(self.config.Exchange.get("root", _ROOT))

    @property
    def exists(self) -> bool:
        """Whether this machine has an exchange. nbgrader has none for Windows."""
        return os.name == "posix" and os.access(self.root, os.X_OK)

    @property
    def course(self) -> str:
        """The course's name in the exchange."""
        return str(self.config.CourseDirectory.course_id)

    @property
    def timezone(self) -> str:
        """The zone in which students' machines state the time of an attempt."""
        return str(self.config.Exchange.get("timezone", "UTC"))

    @property
    def checks_owner(self) -> bool:
        """Whether the owner of a folder says who handed it in."""
        return bool(self.config.ExchangeCollect.get("check_owner", True))

    @property
    def outbound(self) -> Path:
        """The folder with each released assignment."""
        return self.root / self.course / "outbound"

    @property
    def inbound(self) -> Path:
        """The folder with each attempt, which only the instructor can list."""
        return self.root / self.course / "inbound"

    @property
    def feedback(self) -> Path:
        """The folder with the returned pages, under names that only their students can work out."""
        return self.root / self.course / "feedback"
