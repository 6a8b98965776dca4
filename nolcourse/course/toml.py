"""Reading a TOML file that a person wrote, so that each complaint about it names its line."""

import difflib
import json
import math
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any, NoReturn

from nolcourse.course.errors import CourseError

_KINDS = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    date: "a date without quotes or a time",
    datetime: "a date and a time, without quotes",
    list: "a list in square brackets",
    dict: "a table",
}


@dataclass(frozen=True)
class Table:
    """One table of the file, which knows the line of each key."""

    values: Mapping[str, Any]
    file: str
    lines: list[str]
    start: int = 0  # the index of its heading among `lines`

    @classmethod
    def read(cls, path: Path) -> "Table":
        """Return the top of a file in UTF-8 or UTF-16, with or without a byte-order mark."""
        data, text = path.read_bytes(), ""
        try:
            text = data.decode(json.detect_encoding(data))
            return cls(tomllib.loads(text), path.name, text.split("\n"))
        except UnicodeDecodeError as error:
            line = error.object[: error.start].count(b"\n") + 1
            fault = "a letter is not in UTF-8. Use Save As, and choose the encoding UTF-8."
        except tomllib.TOMLDecodeError as error:
            at = re.search(r"at line (\d+)", str(error))
            line = int(at[1]) if at else text.rstrip().count("\n") + 1
            written = text.split("\n")[line - 1].strip()
            fault = (
                f"`{written}` cannot be read ({str(error).partition(' (at ')[0].lower()}). Give "
                'each key once, text in "straight quotes", a number as 0.1, a date as 2027-02-08 '
                "and a time with its seconds, as 2027-02-15T23:59:00."
            )
        raise CourseError(f"{path.name}, line {line}: {fault}")

    def fail(self, key: str, fault: str) -> NoReturn:
        """Stop with a complaint about `key`, or about the table if it has no such key."""
        found = self._places(key) if key in self.values else []
        raise CourseError(f"{self.file}, line {[*found, self.start][0] + 1}: {fault}")

    def admit(self, known: Collection[str], elsewhere: Mapping[str, str]) -> None:
        """Refuse any other key than these. `elsewhere` says where the file's other keys belong."""
        for key in self.values:
            if key in known:
                continue
            if key in elsewhere:
                self.fail(key, f"`{key}` is out of place. Move it {elsewhere[key]}.")
            self.fail(key, f"there is no setting `{key}`. {choices(key, known)}")

    def get(self, key: str, kind: type, example: str, default: Any = None) -> Any:
        """Return a value of this kind. A number must be finite, and not negative."""
        if key not in self.values:
            return default
        value = self.values[key]
        if type(value) is not kind and (kind, type(value)) != (float, int):
            self.fail(key, f"`{key}` must be {_KINDS[kind]}. Write it as in `{example}`.")
        if kind in (int, float) and not 0 <= value < math.inf:
            self.fail(key, f"`{key}` is {value}. Give a number from 0 up, as in `{example}`.")
        return value

    def tables(self, key: str, heading: str) -> list["Table"]:
        """Return the tables under a heading such as `[late]` or `[[week]]`."""
        many = heading.startswith("[[")
        found = self.values.get(key, [])
        found = found if many or key not in self.values else [found]
        if not isinstance(found, list) or not all(isinstance(each, dict) for each in found):
            self.fail(key, f"write the heading {heading} on a line of its own, above its settings.")
        starts = self._places(key) or [self.start]
        starts = [n for n in starts if self.lines[n].lstrip().startswith("[")] or starts
        starts += starts[-1:] * len(found)  # tables written inline share a line
        return [Table(v, self.file, self.lines, n) for v, n in zip(found, starts, strict=False)]

    def _places(self, key: str) -> list[int]:
        pattern = re.compile(rf"""(^[\s\[]*|[{{,.]\s*)["']?{re.escape(key)}["']?\s*[=\].]""")
        lines = list(enumerate(self.lines))[self.start :]
        return [n for n, line in lines if pattern.search(line.partition("#")[0])]


def choices(word: str, known: Collection[str]) -> str:
    """Return the remedy for a word that is not among the known ones.

    >>> choices("tilte", ["title", "site"]), choices("x", ["title", "site"])
    ('Did you mean `title`?', 'Choose from title, site.')
    """
    close = difflib.get_close_matches(word.lower(), list(known), 1, cutoff=0.7)
    return f"Did you mean `{close[0]}`?" if close else f"Choose from {', '.join(known)}."
