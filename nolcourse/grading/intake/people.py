"""A student as the roster knows them, and as a download does."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

LABELS = ("section", "group")  # kept with the identifiers, though they identify nobody


@dataclass(frozen=True)
class Member:
    """A student on the roster. `ids` holds every identifier given, by kind."""

    id: str
    name: str = ""
    ids: dict[str, str] = field(default_factory=dict, compare=False)
    line: int = field(default=0, compare=False)
    handed_in: str = field(default="", compare=False)  # when, in the words of a worksheet
    time: datetime | None = field(default=None, compare=False)  # the same, if it can be read


@dataclass(frozen=True, order=True)
class Sender:
    """A student or a group, as the download knows them."""

    platform: str  # a platform's name, exchange or folder
    id: str
    name: str = ""
    email: str = ""
    others: tuple["Sender", ...] = ()  # any who handed in together with this one
    anonymous: bool = False  # whether `id` is a token that hides the student

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> "Sender":
        """Undo `asdict`."""
        return replace(cls(**stored), others=tuple(map(cls.from_stored, stored.get("others", ()))))


def fold(text: str) -> str:
    """Return the letters and digits of a text, without case or accents.

    >>> fold("Étudiant-02 "), fold("E\\u0301tudiant 02")
    ('etudiant02', 'etudiant02')
    """
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if c.isalnum())


def words_of(text: str) -> set[str]:
    """Return the folded words of a name or a heading."""
    return {fold(word) for word in re.split(r"[\s,-]+", text)} - {""}
