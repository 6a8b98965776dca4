"""The course that the released version made. README.md says what it holds."""

import zipfile
from pathlib import Path


def unpack(folder):
    """Write `course/`, `download/`, `workspace/` and the rest into `folder`, and return it."""
    with zipfile.ZipFile(Path(__file__).with_name("format-1.zip")) as archive:
        archive.extractall(folder)
    return folder
