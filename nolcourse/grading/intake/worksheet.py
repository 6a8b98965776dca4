"""The columns of Moodle's grading worksheet, in any language and any order.

Each is known by what it holds and by its heading. Its place decides only what those leave open,
and only in a sheet that is otherwise in Moodle's own order.
"""

import re
from collections import Counter
from collections.abc import Mapping

from nolcourse.course.errors import CourseError
from nolcourse.grading.intake.people import fold, words_of
from nolcourse.grading.intake.platform import Table, value

_NUMBERED = re.compile(r"(\D+?)\s*\d+")
_PARTICIPANTS = re.compile("part[ie]cipant|teilnehmer|deelnemer|delta[gk]|uczestnik|osallistuja")
_SUBMISSION = re.compile(r"(?i)\((submiss|abgabe|travail|entrega|env[ií]o|consegna|inzending).*\)")
_TIME = re.compile(r"(?=.*\d[:.h]\d\d)\D*(\d+\D+){2,}\d+\D*")


class Worksheet:
    """A table's columns, each None if it is not there. `known` are those known by heading."""

    def __init__(self, header: list[str], body: Table, known: Mapping[str, int]) -> None:
        self.header, self.known = header, known
        self._read([row + [""] * len(header) for row in body if sum(map(bool, row)) > 1])
        likely = self._participants()
        self.participant = likely[0] if likely else None
        self.grade, self.maximum = self._grade()
        self.later = [i for i in self.times if self.maximum is not None and i > self.maximum]
        is_paired = bool(self.later) and self.maximum == (self.grade or 0) + 1
        self.is_in_order = self.participant == 0 and is_paired
        if len(likely) > 1 and not self.is_in_order:
            raise self._unclear("the numbers of participants", likely, "Identifier")

    def _read(self, rows: Table) -> None:
        self.rows = [row for row in rows if row[: len(self.header)] != self.header]
        self.cells = [[row[i] for row in self.rows] for i in range(len(self.header))]
        self.times = [i for i, cells in enumerate(self.cells) if _are_times(cells)]

    def _participants(self) -> list[int]:
        """Find the column of `Participant 12`, not of `Student 12`, and drop rows that lack one."""
        others = {i for key, i in self.known.items() if key not in ("id", "identifier", "moodle")}
        words = {}
        for index, cells in enumerate(map(set, self.cells)):
            found = Counter(m[1] for cell in cells if (m := _NUMBERED.fullmatch(cell)))
            if found and 2 * max(found.values()) >= len(cells) and index not in others:
                words[index] = found.most_common(1)[0][0]
        sure = [i for i in words if _PARTICIPANTS.match(fold(words[i]))]
        headed = [i for i in words if re.match("id$|identifi", fold(self.header[i]))]
        likely = sure or headed or list(words)
        if not likely or len(self.header) < 3:
            return []
        self._read([row for row in self.rows if _NUMBERED.fullmatch(row[likely[0]])])
        return likely if sure or (len(self.times) > 1 and self._shared()) else []

    def _shared(self) -> list[int]:
        """Return the columns in which every row has the same number."""
        return [i for i, cells in enumerate(self.cells) if len({*cells}) == 1 and value(cells[0])]

    def _grade(self) -> tuple[int | None, int | None]:
        """Find the grade and its maximum. Its heading recurs, as in `Last modified (grade)`."""
        shared = [i for i in self._shared() if i not in self.known.values()]
        marks = [
            i
            for i, cells in enumerate(self.cells)
            if all(not cell or value(cell) is not None for cell in cells)
        ]
        grades = [
            i
            for i in range(len(self.header))
            if i != self.participant
            and any(self._recurs(i, other) for other in shared + self.times * (i in marks))
        ]
        if not grades and not self.participant:
            grades = [i - 1 for i in shared if i - 1 in marks][-1:]
        if len(grades) != 1:
            return None, None
        maxima = [i for i in shared if i != grades[0]]
        maxima = [i for i in maxima if self._recurs(grades[0], i)] or maxima
        maxima = maxima if len(maxima) == 1 else [i for i in maxima if i == grades[0] + 1]
        return grades[0], maxima[0] if maxima else None

    def _recurs(self, index: int | None, other: int) -> bool:
        words = set() if index is None else words_of(self.header[index])
        return bool(words) and words < words_of(self.header[other])

    def handed_in(self) -> int | None:
        """Find the time of submission, beside that of the grade and perhaps some deadlines."""
        named = [i for i, heading in enumerate(self.header) if _SUBMISSION.search(heading)]
        graded = [i for i in self.times if self._recurs(self.grade, i)]
        rest = [i for i in self.times if i not in graded]
        stems = [heading.partition("(")[0] for heading in self.header]
        twins = [i for i in rest if any(stems[i] == stems[j] for j in graded)]
        placed = [i for i in self.later if i in rest and self.is_in_order and len(self.later) > 1]
        if found := named or twins or placed:
            return found[0]
        dated = [i for i in rest if set(self.cells[i]) - {"", "-"}]
        if dated and (self.grade is not None or len(self.times) > 1):
            raise self._unclear("the times of submission", dated, "Last modified (submission)")
        return None

    def _unclear(self, what: str, columns: list[int], heading: str) -> CourseError:
        return CourseError(
            f"It cannot be told whether the grading worksheet has {what} under "
            f"{' or '.join(repr(self.header[i]) for i in columns)}. Give it as Moodle wrote it, "
            f"or head the right column `{heading}`, or delete these columns."
        )


def _are_times(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    return 2 * sum(cell == "-" or bool(_TIME.fullmatch(cell[:99])) for cell in filled) > len(filled)
