"""The error that a failed check raises."""

import re
import textwrap
from typing import Self

_MESSAGE = re.compile(
    r"(?P<task>\S+) is not right yet\.\n"
    r"(?:  Called:   (?P<called>.*)\n)?"
    r"(?:  Repeat:   (?P<repeat>.*)\n)?"
    r"  Expected: (?P<expected>.*)\n"
    r"  Got:      (?P<got>.*)\n"
    r"  Advice:   (?P<advice>.*)\n"
    r"  Mistake:  (?P<mistake>[a-z0-9-]+)"
)
_NOT_STARTED = re.compile(r"(?P<task>\S+) is not started yet\.")


class CheckFailed(AssertionError):
    """An answer is missing or wrong. `mistake` names the fault, and `advice` says what to do.

    The message is all that a notebook keeps of an error, so `parse` can read it back:

    >>> error = CheckFailed("area", "no-half", expected="2", got="4", advice="Halve it.")
    >>> print(error)
    area is not right yet.
      Expected: 2
      Got:      4
      Advice:   Halve it.
      Mistake:  no-half
    >>> CheckFailed.parse(str(error)).mistake
    'no-half'
    """

    def __init__(
        self,
        task: str,
        mistake: str = "not-started",
        *,
        called: str = "",
        expected: str = "",
        got: str = "",
        advice: str = "Not started yet.",
        repeat: str = "",
    ) -> None:
        if not re.fullmatch(r"[a-z0-9-]+", mistake):
            raise ValueError(f"Name a mistake like 'wrong-sign', not {mistake!r}.")
        super().__init__(task, mistake)
        self.task = task
        self.mistake = mistake
        self.repeat = repeat
        self.called, self.expected, self.got, self.advice = (
            " ".join(text.split()) for text in (called, expected, got, advice)
        )

    def __str__(self) -> str:
        if self.mistake == "not-started":
            return f"{self.task} is not started yet."
        return (
            f"{self.task} is not right yet.\n"
            + (f"  Called:   {self.called}\n" if self.called else "")
            + (f"  Repeat:   {self.repeat}\n" if self.repeat else "")
            + f"  Expected: {self.expected}\n"
            f"  Got:      {self.got}\n"
            f"  Advice:   {self.advice}\n"
            f"  Mistake:  {self.mistake}"
        )

    def _render_traceback_(self) -> list[str]:
        """Have IPython show the message in place of a traceback, with its prose wrapped."""
        wrapper = textwrap.TextWrapper(88, subsequent_indent=" " * len("  Expected: "))
        return [
            part
            for line in str(self).splitlines()
            for part in ([line] if line.startswith("  Repeat:") else wrapper.wrap(line))
        ]

    @classmethod
    def parse(cls, message: str) -> Self | None:
        """Return the failure that has this message, or None if the message is not a check's."""
        match = _MESSAGE.fullmatch(message) or _NOT_STARTED.fullmatch(message)
        return cls(**match.groupdict("")) if match else None
