"""A student as the roster knows them, and as a download does."""

import unicodedata
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Member:
    """A student on the roster. `ids` holds every identifier given, by kind."""

    id: str
    name: str = ""
    ids: dict[str, str] = field(default_factory=dict, compare=False)
    line: int = field(default=0, compare=False)


@dataclass(frozen=True, order=True)
class Sender:
    """A student as the download knows them."""

    platform: str  # a platform's name, exchange or folder
    id: str
    name: str = ""


def fold(text: str) -> str:
    """Return the letters and digits of a text, without case or accents.

    >>> fold("Étudiant-02 "), fold("E\\u0301tudiant 02")
    ('etudiant02', 'etudiant02')
    """
    return "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if c.isalnum())
