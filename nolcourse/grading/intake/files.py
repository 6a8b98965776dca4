"""Listing the files of a download, through folders and zips within zips, within stated limits.

No name from a zip is ever used as a path: what might be a notebook is copied out under a number.
"""

import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import IO

from nolcourse.course.errors import CourseError
from nolcourse.notebooks.reading import could_be_notebook, describe
from nolcourse.notebooks.running.limits import MEGABYTE

FILE_BYTES = 256 * MEGABYTE  # one notebook
INNER_BYTES = 2048 * MEGABYTE  # a zip within the download, unpacked
TOTAL_BYTES = 16384 * MEGABYTE  # the download, unpacked
MOST_FILES = 200_000
MOST_INNER_FILES = 50_000
DEEPEST_PATH = 40
DEEPEST_ZIP = 4  # zips within zips, the download itself not counted

_CLUTTER = {"__macosx", "__pycache__", "thumbs.db", "desktop.ini", "site-packages", "node_modules"}
_NOT_ARCHIVES = (".docx", ".xlsx", ".pptx", ".odt", ".ods", ".npz", ".pages", ".whl")
_BROKEN = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


@dataclass(frozen=True)
class File:
    """A file of the download, or an empty folder. A zip counts as a folder in `parts`."""

    parts: tuple[str, ...]
    modified: datetime | None = None
    path: Path | None = None  # where to read it, if it may be a notebook
    problem: str = ""  # why it cannot be one; this continues its name
    text: str = ""  # a .yml file or the start of a .txt, where platforms put names and dates
    refused: bool = False  # whether it is an archive or a link that was not opened

    @property
    def name(self) -> str:
        """The path within the download."""
        return "/".join(self.parts).rstrip("/")


class _Refusal(Exception):
    """An archive is unsafe or broken. The message continues its name."""


@dataclass
class _Budget:
    size: int
    files: int

    def __post_init__(self) -> None:
        self.stated = f"{self.size // MEGABYTE} MB or {self.files} files"

    def spend(self, size: int, files: int) -> None:
        self.size, self.files = self.size - size, self.files - files
        if self.size < 0 or self.files < 0:
            raise _Refusal(f"unpacks to more than the limit of {self.stated}")


def list_files(source: Path, spool: Path) -> list[File]:
    """Return the files of a folder, a zip or a single notebook, using `spool` for copies."""
    if not source.exists():
        raise CourseError(f"There is no {source}. Give the folder or zip with the class's work.")
    walk = _Walk(spool)
    try:
        if source.is_dir():
            return list(walk.folder(source, ()))
        if source.suffix.lower() == ".ipynb":
            return list(walk.entry(source.resolve(), (_clean(source.name),)))
        with source.open("rb") as stream:
            return list(walk.archive(stream, (), walk.total, 0))
    except _Refusal as refusal:
        raise CourseError(
            f"{source} {refusal}. Nothing was graded. Download it again, or give a folder that "
            "holds only the class's work."
        ) from None


class _Walk:
    def __init__(self, spool: Path) -> None:
        self.spool, self.copies = spool, 0
        self.total = _Budget(TOTAL_BYTES, MOST_FILES)

    def folder(self, folder: Path, parts: tuple[str, ...]) -> Iterator[File]:
        children = [child for child in sorted(folder.iterdir()) if not _is_clutter(child.name)]
        self.total.spend(0, len(children))
        if parts and not children:
            yield File((*parts, ""))
        for child in children:
            yield from self.entry(child, (*parts, _clean(child.name)))

    def entry(self, path: Path, parts: tuple[str, ...]) -> Iterator[File]:
        try:
            if path.is_symlink():  # it could point at the solutions
                yield File(parts, problem="is a link, and links are not followed", refused=True)
            elif len(parts) > DEEPEST_PATH:
                yield File(parts, problem=f"is more than {DEEPEST_PATH} folders deep", refused=True)
            elif path.is_dir():
                yield from self.folder(path, parts)
            elif path.is_file():
                status = path.stat()
                modified = datetime.fromtimestamp(status.st_mtime)
                opener = partial(io.FileIO, path)
                yield from self._file(parts, modified, status.st_size, opener, path, None, 0)
        except OSError as error:
            yield File(parts, problem=f"cannot be read ({error.strerror})", refused=True)

    def archive(
        self, stream: IO[bytes], parts: tuple[str, ...], budget: _Budget, depth: int
    ) -> Iterator[File]:
        try:
            archive = zipfile.ZipFile(stream)
        except _BROKEN:
            raise _Refusal("is not a zip, or is a damaged one") from None
        members = [(_member_parts(member), member) for member in archive.infolist()]
        size = sum(member.file_size for _, member in members)
        budget.spend(size, len(members))
        members = [(inner, m) for inner, m in members if inner and not any(map(_is_clutter, inner))]
        parents = {inner[:n] for inner, _ in members for n in range(len(inner))}
        if parts and not members:
            yield File((*parts, ""))
        for inner, member in members:
            here, modified = (*parts, *inner), None
            with suppress(ValueError):
                modified = datetime(*member.date_time)
            if member.filename.endswith(("/", "\\")):
                if inner not in parents:
                    yield File((*here, ""))
            elif member.flag_bits & 1:
                yield File(here, problem="is locked with a password", refused=True)
            else:
                opener, shared = partial(archive.open, member), budget if depth else None
                try:
                    yield from self._file(
                        here, modified, member.file_size, opener, None, shared, depth
                    )
                except _BROKEN:
                    yield File(here, problem="is damaged within its zip", refused=True)

    def _file(
        self,
        parts: tuple[str, ...],
        modified: datetime | None,
        size: int,
        opener: Callable[[], IO[bytes]],
        path: Path | None,
        budget: _Budget | None,
        depth: int,
    ) -> list[File]:
        name = parts[-1].lower()
        with opener() as stream:
            head = stream.read(4096)
            is_zip = head.startswith(b"PK") and not name.endswith(_NOT_ARCHIVES)
            if not is_zip and not could_be_notebook(head):
                is_whole = name.endswith(".yml") and not depth and size <= FILE_BYTES
                data = head + stream.read(size) if is_whole else head * name.endswith(".txt")
                text = data.decode("utf-8-sig", "replace")
                return [File(parts, modified, problem=describe(head), text=text)]
            if size > FILE_BYTES and not (is_zip and path):
                problem = f"is larger than the limit of {FILE_BYTES // MEGABYTE} MB"
                return [File(parts, modified, problem=problem, refused=True)]
            if is_zip:
                inner = stream if path else io.BytesIO(head + stream.read(size))
                return self._inner(inner, parts, budget, depth + 1)
            if path is None:
                self.copies += 1
                path = self.spool / str(self.copies)
                path.write_bytes(head + stream.read(size))
        return [File(parts, modified, path)]

    def _inner(
        self, stream: IO[bytes], parts: tuple[str, ...], budget: _Budget | None, depth: int
    ) -> list[File]:
        """Open a student's own zip. What is wrong with it stops that zip, not the class."""
        if budget is not None:
            if depth > DEEPEST_ZIP:
                raise _Refusal(f"holds zips nested more than {DEEPEST_ZIP} deep")
            return list(self.archive(stream, parts, budget, depth))
        budget, first = _Budget(INNER_BYTES, MOST_INNER_FILES), self.copies
        try:
            files = list(self.archive(stream, parts, budget, depth))
        except _Refusal as refusal:
            for number in range(first, self.copies):
                (self.spool / str(number + 1)).unlink(missing_ok=True)
            return [File(parts, problem=str(refusal), refused=True)]
        self.total.spend(INNER_BYTES - budget.size, len(files))
        return files


def _member_parts(member: zipfile.ZipInfo) -> tuple[str, ...]:
    name = member.filename
    if not member.flag_bits & 0x800:  # many tools write UTF-8 without saying so
        with suppress(UnicodeError):
            name = name.encode("cp437").decode("utf-8")
    name = _clean(name).replace("\\", "/")
    parts = tuple(part[:300] for part in name.split("/") if part not in ("", "."))
    if ".." in parts or (parts and re.match(r"/|[A-Za-z]:/", name)):
        raise _Refusal(f"holds a path that leaves its folder, {name[:80]!r}")
    if len(parts) > DEEPEST_PATH:
        raise _Refusal(f"holds a path more than {DEEPEST_PATH} folders deep")
    return parts


def _clean(name: str) -> str:
    name = name.encode("utf-8", "replace").decode("utf-8")
    return re.sub(r"[\x00-\x1f\x7f]", " ", unicodedata.normalize("NFC", name))


def _is_clutter(name: str) -> bool:
    return name.startswith(".") or name.lower() in _CLUTTER
