"""Who shares a hand-in: a group on the roster, or the students for whom a file is named."""

import re
from collections.abc import Callable, Collection

from nolcourse.grading.intake.people import Member, fold, words_of

_GROUP_WORD = re.compile(
    "gro[ue]p|grup|team|equip|[bt]r?inome|squadra|zespo[lł]|ryhma|ruhm|skupin|csoport|takım|"
    r"ομαδα|груп|^(hold|lag|tym|duo|dupla|pareja|paar|pair)\d*$"
)
_JOINING = {"and", "und", "et", "en", "y", "e", "i", "og", "och", "ja", "with"}
_LONGEST_NAME = 8  # words


def sounds_like_a_group(name: str) -> bool:
    """Return whether a name has the word for a group in it."""
    return any(map(_GROUP_WORD.search, words_of(name)))


def group_called(name: str, members: Collection[Member]) -> list[Member]:
    """Return the group that a platform calls so, unless that could be either of two."""
    found = [m for m in members if fold(name) and fold(m.ids.get("group", "")) == fold(name)]
    if len({member.ids["group"] for member in found}) > 1:
        return [member for member in found if member.ids["group"] == name]
    return found


def named_in(text: str, find: Callable[[str], list[Member]]) -> tuple[list[Member], bool]:
    """Return the students that a text names, and whether it surely means just them.

    It may not if other words are left over, or if a student's identifier could be a version number.
    """
    words = list(re.finditer(r"[^\s_+&,;()-]+", text))
    named: list[Member] = []
    start, is_sure = 0, True
    while start < len(words):
        for end in range(min(start + _LONGEST_NAME, len(words)), start, -1):
            part = text[words[start].start() : words[end - 1].end()]
            if len(found := find(part)) == 1:
                named += [member for member in found if member not in named]
                is_sure = is_sure and not re.fullmatch(r"\d\d?", part)
                break
        else:
            is_sure = is_sure and fold(part) in _JOINING
        start = end
    return named, is_sure
