"""Writing a file so that a reader, or a run after a crash, finds all of it or none."""

import os
import secrets
from pathlib import Path


def write_atomically(path: Path, content: str | bytes) -> bool:
    """Give `path` this content, and return whether that changed it."""
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    if path.is_file() and path.stat().st_size == len(data) and path.read_bytes() == data:
        return False
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{os.getpid()}-{secrets.token_hex(4)}.partial")
    try:
        partial.write_bytes(data)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return True
