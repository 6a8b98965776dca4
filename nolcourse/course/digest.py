"""Telling whether the package's own code has changed since a result was stored."""

import hashlib
from collections.abc import Iterable
from pathlib import Path


def code_digest(folders: Iterable[str]) -> str:
    """Return a hash of the Python files in these folders of the package."""
    package, digest = Path(__file__).resolve().parent.parent, hashlib.sha256()
    for folder in folders:
        for path in sorted((package / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
