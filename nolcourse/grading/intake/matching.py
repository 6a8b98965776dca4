"""Who each sender is: a student on the roster where that is certain, and never by a guess."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from nolcourse.grading.intake.groups import group_called, named_in, sounds_like_a_group
from nolcourse.grading.intake.people import LABELS, Member, Sender, fold, words_of
from nolcourse.grading.intake.platform import Handed
from nolcourse.grading.intake.platforms import NUMBERED, PLATFORMS

_GROUPS = "if it is group work, give a roster with a column `group`, so that it counts for all"
_ANONYMOUS = (
    "the platform hides whose work this is: once the grades are posted, download and grade it again"
)


@dataclass(frozen=True)
class Match:
    """The student under whom a sender's work is recorded."""

    student: Member
    doubt: str = ""
    candidates: list[Member] = field(default_factory=list)  # who it might be, if that is unclear
    partners: list[Member] = field(default_factory=list)  # the others for whom the work counts
    personal: bool = True  # whether the sender's identifier is this student's, and not a group's
    listed: Member | None = None  # the row of a worksheet that tells when the work was handed in

    def dated(self, handed: Handed) -> Handed:
        """Return a file with the worksheet's time, if the download gives it none."""
        if handed.time or not (self.listed and self.listed.handed_in):
            return handed
        dated = Handed.at(handed.file, self.listed.time, "local", self.listed.handed_in)
        return replace(dated, doubt=handed.doubt or dated.doubt)


class Matcher:
    """Looks senders up in a roster, which may be empty."""

    def __init__(self, members: Collection[Member]) -> None:
        self.members = members
        self._index: dict[tuple[str, str], list[Member]] = defaultdict(list)
        for member in members:
            keys = {("name", form) for form in _name_forms(member.name)} | {("exact", member.id)}
            for kind, value in ({"id": member.id} | member.ids).items():
                if kind in NUMBERED or kind == "username":
                    keys.add((kind, value.casefold()))
                if kind not in (*NUMBERED, *LABELS):
                    keys |= {("id", _id_form(value)), ("id", _id_form(value.partition("@")[0]))}
            for key in keys - {("id", ""), ("name", "")}:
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
        if sender.anonymous:
            return []
        by_id, by_name = self.by_id(sender.id), self.by_name(sender.name or sender.id)
        if sender.platform in PLATFORMS and PLATFORMS[sender.platform].vouches:
            # It is a username, which may equal another student's number, or be a namesake's.
            by_id = self._index.get(("username", sender.id.casefold())) or by_id
            by_name = [member for member in by_name if "username" not in member.ids]
        if sender.platform not in NUMBERED:
            return list(dict.fromkeys(by_id + self.by_id(sender.email))) or by_name
        by_name = by_name or self._after_group(sender.name)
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

    def _after_group(self, name: str) -> list[Member]:
        """Before 4.1 Moodle writes `Group-Name`, which is not to be taken for a double name."""
        return [
            member
            for dash in re.finditer("-", name)
            for member in self.by_name(name[dash.end() :])
            if sounds_like_a_group(group := name[: dash.start()])
            or re.search(r"\d", group)
            or group_called(group, [member])
        ]

    def is_student(self, text: str) -> bool:
        """Return whether a folder or a file of this name would be someone's on the roster."""
        sender = Sender("folder", text)
        return bool(text and (self.candidates(sender) or self._together(sender)[0]))

    def named_in(self, text: str) -> tuple[list[Member], bool]:
        """Return the students that a file's name lists, and whether that is beyond doubt."""

        def find(part: str) -> list[Member]:
            if part.isdigit():  # 2 may be a version, even where there is a student 002
                return [m for m in self.by_id(part) if part in (m.id, *m.ids.values())]
            return self.by_id(part) or self.by_name(part)

        return named_in(text, find)

    def match(self, senders: Collection[Sender]) -> dict[Sender, Match]:
        """Match all the senders of an assignment, so that no two are taken for one student.

        Joint work is recorded under the first of its members who has no other.
        """
        groups = {s: found for s in sorted(senders) if (found := self._together(s))[0]}
        matches = self._match_each([sender for sender in senders if sender not in groups])
        busy = {match.student.id for match in matches.values()}
        holders: dict[tuple[str, ...], Member | None] = {}
        for sender, (members, doubt) in groups.items():
            members = sorted(members, key=lambda member: member.id)
            free = (member for member in members if member.id not in busy)
            holder = holders.setdefault(tuple(m.id for m in members), next(free, None))
            if holder is None:
                doubt = "this is joint work, but each of its members has other work too"
                own = Member(f"{sender.name or sender.id} ({sender.platform})")
                matches[sender] = Match(own, doubt, members, personal=False)
                continue
            busy.add(holder.id)
            partners = [member for member in members if member != holder]
            matches[sender] = Match(
                holder, doubt, [], partners, False, _listed(sender, holder, True)
            )
        return matches

    def _together(self, sender: Sender) -> tuple[list[Member], str]:
        """Return the members, if the sender is a group, and any doubt about them."""
        if sender.others:
            each = self._match_each([replace(sender, others=()), *sender.others]).values()
            doubts = [f"{match.student.id}: {match.doubt}" for match in each if match.doubt]
            return [match.student for match in each], "; ".join(doubts)
        name, found = sender.name or sender.id, self.candidates(sender)
        if sender.platform == "exchange" or sender.anonymous:
            return [], ""
        if self.by_name(name) or (found and sender.platform not in NUMBERED):
            return [], ""
        if members := group_called(name, self.members):
            is_number_a_members = sender.platform in NUMBERED and PLATFORMS[sender.platform].lasting
            if is_number_a_members and found and not set(found) & set(members):
                return members, f"{found[0].id} handed it in, and is not in {name} on the roster"
            return members, ""
        members, is_sure = self.named_in(name) if sender.platform == "folder" else ([], True)
        doubt = "" if is_sure else f"{name!r} was taken to name several students"
        return (members if len(members) > 1 else []), doubt

    def _match_each(self, senders: Collection[Sender]) -> dict[Sender, Match]:
        found = {sender: self.candidates(sender) for sender in senders}
        accounts = {(s.platform, s.id): s for s in senders}.values()
        claims = Counter((s.platform, found[s][0]) for s in accounts if len(found[s]) == 1)
        names = Counter((s.platform, s.name) for s in accounts)
        matches = {}
        for sender, candidates in found.items():
            namesakes = names[sender.platform, sender.name]
            if len(candidates) == 1:
                member = candidates[0]
                is_blind = namesakes > 2 or sender.name == "Participant"
                doubt = "" if is_blind else _other_name(sender, member)
                is_own = sender.id in (member.id, *member.ids.values()) and not doubt
                if doubt and not PLATFORMS[sender.platform].lasting and _is_remote(sender, member):
                    doubt = f"its number is that of {member.id}, but its name is not"
                    stranger = self._stranger(sender, [], namesakes)
                    matches[sender] = replace(stranger, doubt=f"{doubt}; {_GROUPS}", personal=False)
                    continue
                if is_own or claims[sender.platform, member] == 1:
                    matches[sender] = Match(member, doubt, listed=_listed(sender, member, False))
                    continue
            matches[sender] = self._stranger(sender, candidates, namesakes)
        return matches

    def _stranger(self, sender: Sender, candidates: list[Member], namesakes: int) -> Match:
        """Record work under the sender's own name."""
        identifier, platform = sender.id, PLATFORMS.get(sender.platform)
        if platform and platform.numbered and platform.full_names and sender.name:
            unique = namesakes == 1 and not candidates
            identifier = sender.name if unique else f"{sender.name} {sender.id}"
        if ("exact", identifier) in self._index:
            identifier += f" ({sender.platform})"
        student = Member(identifier, sender.name)
        if sender.anonymous:
            return Match(student, _ANONYMOUS, personal=False)
        if candidates:
            doubt = f"ambiguous: this could be {' or '.join(member.id for member in candidates)}"
            doubt += ", but so could another hand-in" if len(candidates) == 1 else ""
            return Match(student, doubt, candidates)
        if platform and sounds_like_a_group(sender.name or sender.id):
            return Match(student, f"its members are not known; {_GROUPS}", personal=False)
        return Match(student, "not on the roster" if self.members else "")


def _listed(sender: Sender, member: Member, as_group: bool) -> Member | None:
    """Return the member if their row is from the worksheet of the sender's own assignment."""
    number = member.ids.get(sender.platform)
    return member if number and (as_group or number == sender.id) else None


def _other_name(sender: Sender, member: Member) -> str:
    """Return a doubt if all that links the two is a number, which may be another's or a group's."""
    platform, given = PLATFORMS.get(sender.platform), fold(sender.name)
    if not platform or platform.vouches or given in _name_forms(member.name):
        return ""
    is_stated = sender.platform in member.ids or platform.full_names
    if sender.email and sender.email.casefold() == member.ids.get("email", "").casefold():
        return ""
    doubt = f"the number is this student's, but {platform.name.title()} gives the name "
    doubt += repr(sender.name)
    words = words_of(member.name)
    if words and is_stated and all(word in given for word in words):  # and a middle name, say
        return ""
    if words and platform.full_names and words_of(sender.name) <= words:
        return ""
    if sounds_like_a_group(sender.name):
        return f"{doubt}; {_GROUPS}"
    return doubt if words and (given or not is_stated) else ""


def _is_remote(sender: Sender, member: Member) -> bool:
    return sounds_like_a_group(sender.name) or not words_of(sender.name) & words_of(member.name)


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
