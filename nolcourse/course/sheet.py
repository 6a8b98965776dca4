"""Reading a table as spreadsheets save it, and writing one that they will not take for formulas."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nolcourse.course.decoding import decode
from nolcourse.course.errors import CourseError


@dataclass(frozen=True)
class Sheet:
    """A table's rows that are not empty, each with its line number."""

    rows: list[tuple[int, list[str]]]
    code_page: str = ""  # the one that was assumed, if the file did not say
    raw: dict[int, list[str]] = field(default_factory=dict)  # by line, the cells exactly as written


class Verbatim(str):
    """Text from a program's own table, which that program must get back unchanged."""


def read_sheets(
    path: Path, encoding: str | None = None, plausible: Callable[[str], int] = lambda text: 0
) -> list[Sheet]:
    """Read a CSV file, or the sheets of a workbook with the one that was left open first.

    Among code pages, the one whose text is most `plausible` is taken.
    """
    if not path.is_file():
        raise CourseError(f"There is no file {path}. Give the path of a CSV or .xlsx file.")
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return [_tidied(dict(enumerate(rows, 1))) for rows in _workbook(path, data)]
    text, code_page = _decode(path, data, encoding, plausible)
    text = text.lstrip("\ufeff").replace("\0", "").rstrip("\x1a")
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    delimiters = declared[1] if declared else ",;\t|"
    try:
        raw = max((_split(text, delimiter) for delimiter in delimiters), key=_regularity)
    except csv.Error as error:
        raise CourseError(f"{path} is not a table ({error}). Save it as CSV.") from error
    return [_tidied(raw | {1: []} if declared else raw, code_page)]


def write_sheet(rows: Iterable[Sequence[str]]) -> str:
    """Return rows as CSV, with an apostrophe before any text that could start a formula.

    >>> write_sheet([["=1+1", "-2.5", "-", "a, b"]])
    '\\'=1+1,-2.5,-,"a, b"\\n'
    """
    stream = io.StringIO()
    csv.writer(stream, lineterminator="\n").writerows(map(_inert, row) for row in rows)
    return stream.getvalue()


def _inert(text: str) -> str:
    if isinstance(text, Verbatim):
        return re.sub(r"\r(?!\n)", "\n", text)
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


def _split(text: str, delimiter: str) -> dict[int, list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    rows = [(reader.line_num, row) for row in reader]
    return {line: row for line, row in rows if any(map(str.strip, row))}


def _regularity(rows: dict[int, list[str]]) -> tuple[int, int]:
    """Return how many rows have several cells, and how many cells those have in all."""
    widths = [len(row) for row in rows.values() if len(row) > 1]
    return len(widths), sum(widths)


def _tidied(raw: dict[int, list[str]], code_page: str = "") -> Sheet:
    rows = {n: [unicodedata.normalize("NFC", c).strip() for c in row] for n, row in raw.items()}
    return Sheet([(line, row) for line, row in rows.items() if any(row)], code_page, raw)


def _workbook(path: Path, data: bytes) -> list[list[list[str]]]:
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # of styles that it does not know
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
        sheets = sorted(book.worksheets, key=lambda sheet: sheet is not book.active)
        shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets[:1]
        return [[list(map(_as_shown, row)) for row in sheet.iter_rows()] for sheet in shown]
    except Exception as error:  # its readers of zip and XML each have errors of their own
        raise CourseError(
            f"{path} is a workbook that cannot be read: of another kind than .xlsx, locked or "
            "damaged. In your spreadsheet, save it as .xlsx or CSV."
        ) from error


def _as_shown(cell: Any) -> str:
    """Return a cell as text, with any zeros that its format puts before or after a number."""
    if type(cell.value) not in (int, float):
        return "" if cell.value is None else str(cell.value)
    if padded := re.fullmatch(r"0+(?:\.(0+))?", cell.number_format):
        return f"{cell.value:0{len(padded[0])}.{len(padded[1] or '')}f}"
    return f"{cell.value:.15G}"
