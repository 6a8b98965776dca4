"""How each task of a notebook stands, and the table that says so."""

import textwrap
from dataclasses import dataclass
from pathlib import Path

WIDTH = 100


@dataclass(frozen=True)
class Row:
    """How one task stands. `earned` is None for one that no visible test decides."""

    task: str
    earned: float | None
    worth: float
    finished: bool
    advice: str
    details: tuple[str, ...] = ()


@dataclass(frozen=True)
class Checked:
    """The outcome of `check`. `file_name` is the name under which `source` was released."""

    source: Path
    assignment: str
    file_name: str
    rows: list[Row]
    notes: list[str]

    @property
    def passed(self) -> bool:
        """Whether every visible test passes."""
        return all(row.finished for row in self.rows if row.earned is not None)

    @property
    def unfinished(self) -> list[str]:
        """The tasks that fail a test or have no answer."""
        return [row.task for row in self.rows if not row.finished]

    def __str__(self) -> str:
        width = max(len("Total"), *(len(row.task) for row in self.rows))

        def line(task: str, score: str, text: str, hang: int = 0) -> str:
            head = f"{task:<{width}}  {score:>7}  "
            text = "".join(letter if letter.isprintable() else " " for letter in text)
            if text.startswith("  Repeat:"):  # to be pasted, so kept on one line
                return head + text
            indent = " " * (len(head) + hang)
            columns = max(WIDTH, len(indent) + 40)
            return textwrap.fill(text, columns, initial_indent=head, subsequent_indent=indent)

        lines = [f"{self.assignment}: {self.source.name}", "", line("Task", "Points", "Advice")]
        for row in self.rows:
            earned = "-" if row.earned is None else f"{row.earned:g}"
            lines.append(line(row.task, f"{earned}/{row.worth:g}", row.advice))
            lines += [line("", "", f"  {detail}", hang=12) for detail in row.details]
        tested = [row for row in self.rows if row.earned is not None]
        total = f"{sum(row.earned or 0 for row in tested):g}/{sum(row.worth for row in tested):g}"
        lines.append(line("Total", total, "On the visible tests. Marking adds hidden ones."))
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])
