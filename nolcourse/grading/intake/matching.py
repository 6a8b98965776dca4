"""Who each sender is: a student on the roster where that is certain, and never by a guess."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

from nolcourse.grading.intake.people import Member, Sender, fold
from nolcourse.grading.intake.platforms import NUMBERED, PLATFORMS


@dataclass(frozen=True)
class Match:
    """The student under whom a sender's work is recorded."""

    student: Member
    doubt: str = ""
    candidates: list[Member] = field(default_factory=list)  # who it might be, if that is unclear


class Matcher:
    """Looks senders up in a roster, which may be empty."""

    def __init__(self, members: Collection[Member]) -> None:
        self.members = members
        self._index: dict[tuple[str, str], list[Member]] = defaultdict(list)
        for member in members:
            keys = {("name", form) for form in _name_forms(member.name)} | {("exact", member.id)}
            for kind, value in ({"id": member.id} | member.ids).items():
                if kind in NUMBERED:
                    keys.add((kind, value))
                elif kind != "section":
                    keys |= {("id", _id_form(value)), ("id", _id_form(value.partition("@")[0]))}
            for key in keys:
                self._index[key].append(member)

    def by_id(self, identifier: str) -> list[Member]:
        """Return those who have this identifier, of any kind but a platform's own number."""
        exact = self._index.get(("exact", identifier))
        return exact or self._index.get(("id", _id_form(identifier)), [])

    def by_name(self, name: str) -> list[Member]:
        """Return those who have this name, family name first or last."""
        return self._index.get(("name", fold(name)), [])

    def candidates(self, sender: Sender) -> list[Member]:
        """Return everyone that the sender could be."""
        by_id, by_name = self.by_id(sender.id), self.by_name(sender.name or sender.id)
        if sender.platform not in NUMBERED:
            return by_id or by_name
        if known := self._index.get((sender.platform, sender.id)):
            return known
        # The platform's number may equal another student's by chance, so it needs a second sign.
        if PLATFORMS[sender.platform].lasting:
            by_name = [member for member in by_name if sender.platform not in member.ids]
            by_id = [member for member in by_id if sender.platform not in member.ids]
        if both := [member for member in by_id if member in by_name or not member.name]:
            return both
        if not PLATFORMS[sender.platform].full_names:
            return by_name + by_id
        return by_name or self._index.get(("exact", sender.name), [])

    def is_student(self, text: str) -> bool:
        """Return whether a folder or a file of this name would be someone's on the roster."""
        return bool(text and self.candidates(Sender("folder", text)))

    def match(self, senders: Collection[Sender]) -> dict[Sender, Match]:
        """Match all the senders of an assignment, so that no two are taken for one student."""
        found = {sender: self.candidates(sender) for sender in senders}
        accounts = {(s.platform, s.id): s for s in senders}.values()
        claims = Counter((s.platform, found[s][0]) for s in accounts if len(found[s]) == 1)
        names = Counter((s.platform, s.name) for s in accounts)
        taken = {member.id for member in self.members}
        matches = {}
        for sender, candidates in found.items():
            if len(candidates) == 1:
                member = candidates[0]
                doubt = _other_name(sender, member)
                is_own = sender.id in (member.id, *member.ids.values()) and not doubt
                if is_own or claims[sender.platform, member] == 1:
                    matches[sender] = Match(member, doubt)
                    continue
            identifier = sender.id
            platform = PLATFORMS.get(sender.platform)
            if platform and platform.numbered and platform.full_names and sender.name:
                unique = names[sender.platform, sender.name] == 1 and not candidates
                identifier = sender.name if unique else f"{sender.name} {sender.id}"
            if identifier in taken:
                identifier += f" ({sender.platform})"
            doubt = "not on the roster" if self.members else ""
            if candidates:
                choices = " or ".join(member.id for member in candidates)
                doubt = f"ambiguous: this could be {choices}"
                doubt += ", but so could another hand-in" if len(candidates) == 1 else ""
            matches[sender] = Match(Member(identifier, sender.name), doubt, candidates)
        return matches


def _other_name(sender: Sender, member: Member) -> str:
    """Return a doubt if all that links the two is a number of Canvas's, which may be chance."""
    if sender.platform != "canvas" or "canvas" in member.ids or not member.name:
        return ""
    if fold(sender.name or sender.id) in _name_forms(member.name):
        return ""
    return f"the number is this student's, but Canvas gives the name {sender.name!r}"


def _id_form(identifier: str) -> str:
    return identifier.casefold().lstrip("0") if identifier.isdigit() else identifier.casefold()


def _name_forms(name: str) -> set[str]:
    """Return a name as platforms run it together, family name first or last.

    >>> sorted(_name_forms("Étudiant 02"))
    ['02etudiant', '02tudiant', 'etudiant02', 'tudiant02']
    """
    words = re.split(r"[\s,]+", name)
    turns = ["".join(words[i:] + words[:i]) for i in range(len(words))]
    forms = {fold(turn) for turn in turns}
    # Canvas may drop the letters that are not ASCII.
    if 2 * sum(map(str.isascii, name)) > len(name):
        forms |= {fold(turn.encode("ascii", "ignore").decode()) for turn in turns}
    return forms - {""}
