"""Making a student's folder, and bringing it up to date without touching their work."""

import hashlib
import json
import os
from dataclasses import dataclass, field
from pathlib import Path

from nolcourse.course.atomic import write_atomically
from nolcourse.course.edition import course_root, edition, withdraw
from nolcourse.course.errors import CourseError
from nolcourse.course.exchange import Exchange
from nolcourse.course.thirteenth import OURS, gives_way, is_displaced
from nolcourse.workspace.welcome import WELCOME, own_files

FOLDERS = ("chapters", "exercises")

#: Holds a hash of each file as it was handed out, which tells an edited file from an outdated one.
LEDGER = ".nolcourse.json"


@dataclass(frozen=True)
class Started:
    """What `start` did. The paths are relative to `directory`."""

    directory: Path
    added: list[str] = field(default_factory=list)
    updated: list[str] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)  # edited by the student
    outdated: list[str] = field(default_factory=list)  # those of `kept` that have a newer version

    def __str__(self) -> str:
        counts = {"added": self.added, "updated": self.updated, "left as you had them": self.kept}
        done = ", ".join(f"{len(files)} {what}" for what, files in counts.items() if files)
        lines = [f"Your course folder is {self.directory}", f"Files: {done or 'all up to date'}."]
        if self.outdated:
            lines.append("The course has another version of these files, which you have worked in:")
            lines += [f"  {name}" for name in self.outdated]
            lines.append("To get it, rename your copy and run this command again.")
        lines.append(f'Open the folder with: nolcourse lab "{self.directory}"')
        return "\n".join(lines)


def start(directory: str | os.PathLike[str]) -> Started:
    """Copy the chapters and exercises into `directory`, with a welcome page.

    A missing file is added and an unedited one updated. Nothing else is changed or removed.
    """
    source, target = course_root(), Path(directory).expanduser().resolve()
    if target == source or any(target.is_relative_to(source / folder) for folder in FOLDERS):
        raise CourseError(f"{target} holds the course's own copy. Choose another folder.")
    if target.exists() and not target.is_dir():
        raise CourseError(f"{target} is a file. Give the name of a folder, new or existing.")

    result, ledger = Started(target), _read_ledger(target / LEDGER)
    try:
        for name, content in _contents(source, target).items():
            path = target / name
            held = _digest(name, path.read_bytes()) if path.is_file() else None
            if not os.path.lexists(path):
                write_atomically(path, content)
                result.added.append(name)
            elif held == _digest(name, content):
                pass
            elif held and held == ledger.get(name):
                write_atomically(path, content)
                result.updated.append(name)
            else:
                result.kept.append(name)
                if ledger.get(name) != _digest(name, content):
                    result.outdated.append(name)
                continue
            ledger[name] = _digest(name, content)
        _write_ledger(target / LEDGER, ledger)
    except OSError as error:
        raise CourseError(
            f"Could not fill {target}: {error.strerror} ({error.filename}). Nothing of yours was "
            "changed. Put that right, or choose another folder."
        ) from error
    return result


def furnish(target: Path) -> None:
    """Give a folder that an earlier version made the welcome page and the settings."""
    ledger = _read_ledger(target / LEDGER)
    for name, content in own_files(edition(target).files, Exchange.seen_from(target)).items():
        if name not in ledger and not os.path.lexists(target / name):
            write_atomically(target / name, content)
            ledger[name] = _digest(name, content)
            _write_ledger(target / LEDGER, ledger)


def _contents(source: Path, target: Path) -> dict[str, bytes]:
    """Return a student's files. Homework in the exchange is what the instructor will grade."""
    exchange = Exchange.seen_from(target)
    files = {name: data for name, data in edition(source).files.items() if name.startswith(FOLDERS)}
    if exchange.exists:
        for path in sorted(filter(Path.is_file, exchange.outbound.glob("*/**/[!.]*"))):
            files[f"exercises/{path.relative_to(exchange.outbound).as_posix()}"] = path.read_bytes()
    if is_displaced(files) or gives_way(target / OURS):
        withdraw(files, {OURS})
    return files | own_files(files, exchange)


def _digest(name: str, content: bytes) -> str:
    """Hash a file, whichever line endings git or an editor has given it."""
    if name == WELCOME:  # JupyterLab rewrites the head of a page that is merely left open
        content = b" ".join(content.split(b"---", 2)[-1].split())
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _write_ledger(path: Path, ledger: dict[str, str]) -> None:
    write_atomically(path, json.dumps({"format": 1, "files": ledger}, indent=1))


def _read_ledger(path: Path) -> dict[str, str]:
    """Return the hashes. Without them every file that differs counts as edited, which is safe."""
    try:
        return dict(json.loads(path.read_text(encoding="utf-8"))["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
