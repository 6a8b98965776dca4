"""Whose each file is, and of which attempt, as told by the names that platforms give them."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from datetime import datetime

from nbgrader.utils import parse_utc

from nolcourse.grading.intake.files import File
from nolcourse.grading.intake.people import Sender
from nolcourse.grading.intake.platform import Handed
from nolcourse.grading.intake.platforms import PLATFORMS

_EXCHANGE = re.compile(r"([^+]+)\+([^+]+)\+(\d{4}-\d\d-\d\d \d\d.\d\d.\d\d[^+]*)(?:\+.*)?")
_CONTAINER = re.compile(
    r"(?i)(.*\b)?(submissions?|submitted|downloads?|class|hand.?ins?|inbox)\b.*"
)
_VERSION = re.compile(r"(?i).*(attempt|version|try|draft|final|latest|old|new)[\W_\d]*|v?\d\d?")


@dataclass
class Sorted:
    """The files of a download by sender, and those that are nobody's."""

    senders: dict[Sender, list[Handed]] = field(default_factory=lambda: defaultdict(list))
    unclaimed: list[str] = field(default_factory=list)


def sort_files(
    files: list[File],
    source: str,
    assignment: str,
    notebook: str,
    others: Collection[str],
    is_student: Callable[[str], bool],
    signed: Callable[[File], str],
    collected: bool = False,
) -> Sorted:
    """Sort the files of the download named `source`.

    `others` are the course's other assignments, `is_student` asks the roster about a name, and
    `signed` gives the identifier that `nolcourse submit` wrote into a notebook. Only if the
    files were `collected` by nbgrader does a timestamp.txt among them come from the exchange.
    """
    result = Sorted()
    for file in files:
        match = next(filter(None, map(_EXCHANGE.fullmatch, file.parts[:-1])), None)
        if match and match[2] == assignment:
            handed = Handed.at(file, _utc(match[3]), "utc", match[3])
            result.senders[Sender("exchange", match[1])].append(handed)
        elif match:
            result.unclaimed.append(file.name)
    if result.senders or result.unclaimed:
        return Sorted(result.senders)

    files = _unwrap(
        files,
        {source, assignment, notebook},
        lambda name: is_student(name) or is_student(_from_file_name(name, assignment, notebook)),
    )
    texts = {file.parts[:-1]: file.text for file in files if file.parts[-1] == "timestamp.txt"}

    def stamped(file: File) -> Handed:
        text = texts.get(file.parts[:-1], "").strip()
        time = _utc(text) if text else None
        return Handed(file, time, "utc" if time and collected and text.endswith(" UTC") else "")

    for platform in PLATFORMS.values():
        claimed = list(platform.claim(files))
        for sender, handed in claimed:
            result.senders[sender].append(handed)
        taken = {handed.file for _, handed in claimed}
        files = [file for file in files if file not in taken]
    for file in files:
        top, is_flat = file.parts[0], len(file.parts) == 1
        stem = re.sub(r"(?i)\.zip$", "", top)
        if is_flat and not (file.refused or top.lower().endswith(".ipynb") or signed(file)):
            if is_student(top.rpartition(".")[0]):
                result.senders[Sender("folder", top.rpartition(".")[0])].append(Handed(file))
            elif top not in (
                "index.html",
                "receipt.txt",
                "timestamp.txt",
                "submission_metadata.yml",
            ):
                result.unclaimed.append(top)
            continue
        if is_flat:
            named = _from_file_name(top, assignment, notebook)
            student = named if is_student(named) else signed(file) or named or source
            sender, handed = Sender("folder", student), stamped(file)
        else:
            sender, handed = Sender("folder", stem), stamped(file)
            if file.parts[1] in others:  # nbgrader's layout, with every assignment in it
                handed = Handed(File((top, "")))
        result.senders[sender].append(handed)
    return _one_name_each(result)


def _unwrap(files: list[File], generic: set[str], is_student: Callable[[str], bool]) -> list[File]:
    """Remove the folders that merely hold the whole class."""
    while True:
        inside = [f for f in files if len(f.parts) > 1]
        tops = {f.parts[0] for f in inside}
        loose = [f for f in files if len(f.parts) == 1 and (f.path or f.refused)]
        if len(tops) != 1 or loose:
            return files
        name = re.sub(r"(?i)\.zip$", "", tops.pop())
        if _is_from_platform({f.parts[0] for f in files}) or is_student(name):
            return files
        children = {f.parts[1] for f in inside}
        folders = {f.parts[1] for f in inside if len(f.parts) > 2} - generic
        holds_class = (
            name in generic
            or _CONTAINER.fullmatch(name.replace("_", " "))
            or _is_from_platform(children)
            or any(is_student(child) for child in children)
            or sum(not _VERSION.fullmatch(child) for child in folders & _with_work(inside)) > 1
        )
        if not holds_class:
            return files
        files = [replace(f, parts=f.parts[1:]) for f in inside if f.parts[1]]


def _with_work(files: list[File]) -> set[str]:
    return {file.parts[1] for file in files if file.path}


def _is_from_platform(names: set[str]) -> bool:
    return any(platform.recognises(names) for platform in PLATFORMS.values())


def _from_file_name(name: str, assignment: str, notebook: str) -> str:
    """Return what is left of a file's name once the assignment's is taken away.

    >>> _from_file_name("student01_hw03_gradient-descent (2).ipynb", "hw03", "gradient-descent")
    'student01'
    """
    stem = re.sub(r"(?i)(\.(ipynb|zip|txt|json))+$", "", name)
    known = rf"(?i){re.escape(notebook)}|{re.escape(assignment)}|\(\d+\)|-Copy\d+"
    return re.sub(known, "", stem).strip(" _-.+")


def _one_name_each(result: Sorted) -> Sorted:
    """Merge senders who differ only in name: the platform's identifiers are what counts."""
    first: dict[tuple[str, ...], Sender] = {}
    merged = Sorted(unclaimed=result.unclaimed)
    for sender, handed in result.senders.items():
        ids = (sender.platform, sender.id, *(other.id for other in sender.others))
        merged.senders[first.setdefault(ids, sender)] += handed
    return merged


def _utc(text: str) -> datetime | None:
    try:
        return parse_utc(re.sub(r"( \d\d).(\d\d).(\d\d)", r"\1:\2:\3", text.strip(), count=1))
    except (ValueError, OverflowError):
        return None
