"""Reading a table as spreadsheets save it, and writing one that they will not take for formulas."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from nolcourse.course.decoding import decode
from nolcourse.course.errors import CourseError


@dataclass(frozen=True)
class Sheet:
    """A table's rows that are not empty, each with its line number."""

    rows: list[tuple[int, list[str]]]
    code_page: str = ""  # the one that was assumed, if the file did not say


def read_sheet(
    path: Path, encoding: str | None = None, plausible: Callable[[str], int] = lambda text: 0
) -> Sheet:
    """Read a CSV file. Among code pages, the one whose text is most `plausible` is taken."""
    if not path.is_file():
        raise CourseError(f"There is no file {path}. Give the path of a CSV file.")
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise CourseError(f"{path} is a workbook. In your spreadsheet, save it as CSV.")
    text, code_page = _decode(path, data, encoding, plausible)
    text = unicodedata.normalize("NFC", text).lstrip("\ufeff").replace("\0", "").rstrip("\x1a")
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    delimiters = declared[1] if declared else ",;\t|"
    try:
        rows = max((_split(text, delimiter) for delimiter in delimiters), key=_regularity)
    except csv.Error as error:
        raise CourseError(f"{path} is not a table ({error}). Save it as CSV.") from error
    return Sheet(rows[1:] if declared else rows, code_page)


def write_sheet(rows: Iterable[Sequence[str]]) -> str:
    """Return rows as CSV, with an apostrophe before any text that could start a formula.

    >>> write_sheet([["=1+1", "-2.5", "-", "a, b"]])
    '\\'=1+1,-2.5,-,"a, b"\\n'
    """
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return stream.getvalue()


def _inert(text: str) -> str:
    # A spreadsheet that splits on semicolons or tabs starts a new cell after each.
    text = re.sub(r"([;\t\r\n]\s*\"*)(?=[=+@-])", r"\1'", text.replace("\r", "\n"))
    risky = re.match(r"\s*[=+@-]", text) and not re.fullmatch(r"-[\d.,]*", text)
    return "'" + text if risky else text


def _decode(
    path: Path, data: bytes, encoding: str | None, plausible: Callable[[str], int]
) -> tuple[str, str]:
    if not encoding:
        return decode(data, plausible)
    try:
        return data.decode(encoding), ""
    except (LookupError, UnicodeError) as error:
        raise CourseError(
            f"{path} cannot be read as {encoding} ({error}). Save it as CSV in UTF-8."
        ) from error


def _split(text: str, delimiter: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
    return [(line, row) for line, row in rows if any(row)]


def _regularity(rows: list[tuple[int, list[str]]]) -> tuple[int, int]:
    """Return how many rows have several cells, and how many cells those have in all."""
    widths = [len(row) for _, row in rows if len(row) > 1]
    return len(widths), sum(widths)
