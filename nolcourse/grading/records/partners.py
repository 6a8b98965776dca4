"""Making joint work count for each member. It is run and marked once, under one of them."""

import re

from nolcourse.grading.intake.matching import Match, Matcher
from nolcourse.grading.intake.people import Member, Sender
from nolcourse.grading.intake.platforms import PLATFORMS
from nolcourse.grading.records.record import Record, key_of

_SHARED = "it counts also for "


def link_partners(
    records: dict[str, Record], matches: dict[Sender, Match], matcher: Matcher
) -> None:
    """Point the record of each further member to the one that holds their work."""
    for record in records.values():
        record.partner = ""
        record.notes = [note for note in record.notes if not note.startswith(_SHARED)]
    for holder in [record for record in records.values() if record.sender]:
        assert holder.sender
        partners = partners_of(holder, matches[holder.sender], matcher)
        for member in partners:
            record = records.setdefault(
                key_of(member.id), Record(member.id, member.name, member.ids)
            )
            if holder.partner != record.key:
                record.partner = holder.key
            if record.original not in ("", holder.original):
                # Both are flagged, since either may become the work that counts.
                pair = " and ".join(sorted([holder.student, member.id]))
                doubt = f"{pair} are named together but have different work: the better counts"
                for each in (holder, record):
                    if doubt not in each.identity:
                        each.identity = "; ".join(filter(None, [each.identity, doubt]))
        if partners:
            holder.notes.append(_SHARED + ", ".join(member.id for member in partners))


def partners_of(record: Record, match: Match, matcher: Matcher) -> list[Member]:
    """Return the rest of a student's group, or the classmates named with them in their file."""
    if match.partners:
        return match.partners
    name = record.file.rpartition("/")[2].rpartition(".")[0]
    if record.sender and (platform := PLATFORMS.get(record.sender.platform)):
        name = re.sub(platform.prefix, "", name, count=1)
    named = [member for member in matcher.named_in(name)[0] if len(member.id) > 2]
    others = [member for member in named if member.id != record.student]
    return others if len(others) < len(named) else []
