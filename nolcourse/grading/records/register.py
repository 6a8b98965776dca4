"""Bringing an assignment's records up to date with a download and the roster. Nothing is run."""

import copy
import hashlib
from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from nolcourse.course.atomic import write_atomically
from nolcourse.grading.intake.choice import Choice, Chooser, stamp_of
from nolcourse.grading.intake.matching import Match, Matcher
from nolcourse.grading.intake.people import Sender, fold
from nolcourse.grading.intake.platform import Handed
from nolcourse.grading.intake.platforms import NUMBERED, PLATFORMS
from nolcourse.grading.records.attempts import log_attempts
from nolcourse.grading.records.partners import link_partners, partners_of
from nolcourse.grading.records.record import Record, key_of
from nolcourse.notebooks.reading import read_notebook


@dataclass
class Register:
    """The records as they should now be, by key."""

    records: dict[str, Record] = field(default_factory=dict)
    renamed: dict[str, str | None] = field(default_factory=dict)  # by old key; None if pruned


def register(
    stored: dict[str, Record],
    download: dict[Sender, list[Handed]],
    matcher: Matcher,
    chooser: Chooser,
    originals: Path,
    prune: bool = False,
    force: bool = False,
) -> Register:
    """Return the new records, and copy each chosen file into `originals`.

    Work that is on record and not in this download stays, so late work can be graded by itself,
    unless `prune` is set. With `force` a file is taken even if it only seems an earlier attempt.
    """
    stored = _under_new_names(stored, download)
    if prune:  # a student who has handed in by another route is in this download all the same
        here = {key_of(m.student.id): sender for sender, m in matcher.match(download).items()}
        stored = {
            key: replace(r, sender=here[key]) if key in here and r.sender not in download else r
            for key, r in stored.items()
        }
    accounts, names = {(s.platform, s.id) for s in download}, {s.name for s in download if s.name}
    absent = {
        k: r
        for k, r in stored.items()
        if r.sender and (r.sender.platform, r.sender.id) not in accounts
    }
    # Another assignment's download, given by mistake, leaves no namesakes behind.
    dropped = {
        k: r
        for k, r in absent.items()
        if prune or (not r.original and r.sender and r.sender.name in names)
    }
    stored = {key: record for key, record in stored.items() if key not in dropped}
    matches = matcher.match({*download, *(r.sender for r in stored.values() if r.sender)})
    download = {s: [matches[s].dated(h) for h in files] for s, files in download.items()}
    result = _rematch(stored, matches)
    records = result.records
    arrivals: dict[str, list[Sender]] = defaultdict(list)
    for sender in sorted(download):
        arrivals[key_of(matches[sender].student.id)].append(sender)
    everyone = {fold(match.student.id) for match in matches.values()}
    everyone |= {fold(member.id) for member in matcher.members}
    for key, senders in arrivals.items():
        files = [handed for sender in senders for handed in download[sender]]
        choice = chooser.choose(files)
        sender = next((s for s in senders if choice.handed in download[s]), senders[0])
        record = records.setdefault(key, Record(matches[sender].student.id))
        if _receive(record, choice, chooser, originals, force) or record.sender is None:
            record.sender = sender
            _identify(record, matches[sender])
        log_attempts(record, files, choice, chooser, originals)
        own = {record.student, *record.ids.values()}
        for member in partners_of(record, matches[sender], matcher):
            own |= {member.id, *member.ids.values()}
        if fold(choice.signed) in everyone - set(map(fold, own)):
            _add(record.doubts, f"the notebook was submitted under the identifier {choice.signed}")
    for member in matcher.members:
        if key_of(member.id) not in records:
            maybe = sorted({m.student.id for m in matches.values() if member in m.candidates})
            notes = (
                [f"may have handed in the work recorded as {' or '.join(maybe)}"] if maybe else []
            )
            records[key_of(member.id)] = Record(member.id, member.name, member.ids, notes=notes)
    link_partners(records, matches, matcher)
    result.renamed |= {key: None for key, record in dropped.items() if prune or record.original}
    return result


def _under_new_names(
    stored: dict[str, Record], download: dict[Sender, list[Handed]]
) -> dict[str, Record]:
    """Follow work that a platform now says is another's, as when it is no longer anonymous."""
    uploads = {
        (sender.platform, handed.sequence or handed.file.name): sender
        for sender, files in download.items()
        for handed in files
        if sender.platform in PLATFORMS
    }
    moved = {
        key: replace(r, sender=sender)
        for key, r in stored.items()
        if r.sender and (sender := uploads.get((r.sender.platform, r.sequence or r.file)))
        if not sender.anonymous
    }
    return stored | moved


def _rematch(stored: dict[str, Record], matches: dict[Sender, Match]) -> Register:
    """Carry stored records over, under the names that the roster now gives them."""
    result = Register()
    wanted = {k: key_of(matches[r.sender].student.id) for k, r in stored.items() if r.sender}
    order = sorted(wanted, key=lambda key: (not stored[key].original, wanted[key] != key, key))
    for old in order:
        record = copy.deepcopy(stored[old])
        assert record.sender
        match, new = matches[record.sender], wanted[old]
        if new not in result.records:
            _identify(record, match)
        elif record.original:  # two hand-ins turn out to be one student's: lose neither
            record.identity = f"this is a second hand-in by {match.student.id}"
            while record.key in result.records or record.key in wanted.values():
                record.student += " (2)"
        else:
            continue
        result.records[record.key] = record
        if record.key != old:
            result.renamed[old] = record.key
    return result


def _identify(record: Record, match: Match) -> None:
    member, sender = match.student, record.sender
    assert sender
    if sender.platform in PLATFORMS:
        record.name = member.name or sender.name * match.personal
        known = {sender.platform: sender.id} | ({"email": sender.email} if sender.email else {})
        record.ids = member.ids | (known if match.personal else {})
    elif record.student == member.id:  # work sent by email leaves what the platform said before
        record.name = member.name or record.name
        record.ids = {k: v for k, v in record.ids.items() if k in NUMBERED} | member.ids
    else:
        record.name, record.ids = member.name, dict(member.ids)
    record.student, record.identity = member.id, match.doubt


def _receive(
    record: Record, choice: Choice, chooser: Chooser, originals: Path, force: bool
) -> bool:
    """Put a student's choice on record, unless what is there is better. Return whether it was."""
    handed = choice.handed
    if handed is None:
        if not record.original and choice.problem:
            record.problem, record.file = choice.problem, choice.instead
        elif choice.problem:
            _add(record.doubts, f"the work on record stands, since {choice.problem}")
        return not record.original
    time = handed.time.isoformat() if handed.time else ""
    if (time and time < record.time) or 0 < handed.sequence < record.sequence:
        _add(record.notes, "a download held an earlier attempt, and the later one stands")
        return False
    assert handed.file.path
    data, name, doubts = handed.file.path.read_bytes(), handed.file.name, list(choice.doubts)
    digest, kept = hashlib.sha256(data).hexdigest(), originals / f"{record.original}.ipynb"
    if digest != record.original and kept.exists():
        new, old = read_notebook(data), read_notebook(kept.read_bytes())
        if not chooser.answered(new) and chooser.answered(old):
            _add(record.doubts, f"the work on record stands, since {name} is blank")
            return False
        is_dated = time > record.time > "" or handed.sequence > record.sequence > 0
        if not is_dated and _seems_earlier(stamp_of(new), stamp_of(old), digest in record.replaced):
            if not force:
                _add(
                    record.doubts,
                    f"{name} seems an earlier attempt, and was not graded (--force would take it)",
                )
                return False
            doubts.append(f"{name} seems an earlier attempt, and was graded because of --force")
        _add(record.replaced, record.original)
    if digest == record.original:  # the time may have come from a worksheet that is not given now
        time = time or record.time
    write_atomically(originals / f"{digest}.ipynb", data)
    record.original, record.problem, record.doubts = digest, "", doubts
    record.file, record.time, record.sequence = name, time, handed.sequence
    record.notes = choice.notes + (["Canvas marks it late"] if handed.late else [])
    if record.replaced and not choice.notes:
        record.notes.append("it took the place of another hand-in")
    return True


def _seems_earlier(stamp: datetime | None, other: datetime | None, was_replaced: bool) -> bool:
    """Order two attempts where the platform does not: Moodle and folders give no time."""
    return stamp < other if stamp and other and stamp != other else was_replaced


def _add(items: list[str], item: str) -> None:
    if item not in items:
        items.append(item)
