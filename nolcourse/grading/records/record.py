"""What is kept about one student's homework beside nbgrader's marks. See docs/records.md."""

import hashlib
import json
import re
from dataclasses import asdict, dataclass, field, fields
from typing import Any, TypeVar
from urllib.parse import quote

from nolcourse.grading.intake.people import Sender

FORMAT = 2
_Stored = TypeVar("_Stored", "Outcome", "Attempt", "Record")


@dataclass
class Outcome:
    """What came of running a notebook."""

    fingerprint: str = ""  # of all that the run depended on
    scores: dict[str, float | None] = field(default_factory=dict)  # None where a person is to mark
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # reasons for a person to look
    advice: dict[str, str] = field(default_factory=dict)  # by cell, for each that failed
    mistakes: dict[str, str] = field(default_factory=dict)  # by test cell
    answers: dict[str, str] = field(default_factory=dict)  # by cell, a hash of the answer it marks
    exposed: list[str] = field(default_factory=list)  # what confinement could not prevent


@dataclass
class Attempt:
    """One hand-in. Only a `time` with a `clock`, "utc" or "local", can make it cost points."""

    original: str
    file: str = ""
    time: str = ""
    sequence: int = 0
    clock: str = ""
    late: bool = False  # whether the platform calls it late
    doubts: list[str] = field(default_factory=list)


@dataclass
class Record:
    """One student and one assignment. With no `original` and no `problem`, the work is missing."""

    student: str
    name: str = ""
    ids: dict[str, str] = field(default_factory=dict)  # other identifiers, by kind
    sender: Sender | None = None
    original: str = ""  # the SHA-256 of the latest file
    file: str = ""  # its path in the download
    replaced: list[str] = field(default_factory=list)  # the SHA-256 of each earlier file
    time: str = ""  # when it was handed in, if the platform says; ISO 8601
    sequence: int = 0
    attempts: list[Attempt] = field(default_factory=list)  # the latest last
    runs: dict[str, Outcome] = field(default_factory=dict)  # by SHA-256, where attempts compete
    entered: str = ""  # the SHA-256 of the file whose marks and `outcome` are in the gradebook
    partner: str = ""  # the key of the student whose work counts for this one too
    problem: str = ""  # why nothing could be graded
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    identity: str = ""  # a doubt about whose work it is
    pending: bool = False  # whether it waits to be run
    outcome: Outcome = field(default_factory=Outcome)
    flagged_for: list[str] = field(default_factory=list)
    withdrawn: list[dict[str, str | float | None]] = field(default_factory=list)
    queries: dict[str, str] = field(default_factory=dict)  # by cell, a doubt about its hand mark
    turn: int | None = None  # its place when the answers are dealt out among markers
    taken: dict[str, dict[str, Any]] = field(default_factory=dict)  # by cell, from a marking page

    @property
    def key(self) -> str:
        """The student's name in the gradebook and in folders."""
        return key_of(self.student)

    @property
    def all_doubts(self) -> list[str]:
        """Every reason for a person to look."""
        identity = [self.identity] if self.identity else []
        earlier = [a for a in self.attempts if a.original == self.entered != self.original]
        doubts = [*self.doubts, *(earlier[0].doubts if earlier else [])]
        return [*identity, *doubts, *self.outcome.doubts, *self.queries.values()]

    def to_json(self) -> str:
        """Return the record as it is stored."""
        return json.dumps(asdict(self), sort_keys=True)

    @classmethod
    def from_json(cls, text: str) -> "Record":
        """Read a stored record of any format. Fields that are absent take their defaults."""
        stored = json.loads(text)
        record = _build(cls, stored)
        record.outcome = _build(Outcome, stored.get("outcome", {}))
        record.sender = Sender.from_stored(stored["sender"]) if stored.get("sender") else None
        record.attempts = [_build(Attempt, each) for each in stored.get("attempts", [])]
        record.runs = {k: _build(Outcome, each) for k, each in stored.get("runs", {}).items()}
        if "attempts" not in stored and record.original:
            record._migrate()
        return record

    def _migrate(self) -> None:
        """Bring a record of format 1 up to date: it knew one attempt, and not whose clock."""
        clocks = {"exchange": "utc", "blackboard": "local", "brightspace": "local"}
        clock = clocks.get(self.sender.platform, "") if self.sender and self.time else ""
        late = "Canvas marks it late" in self.notes
        self.attempts = [Attempt(self.original, self.file, self.time, self.sequence, clock, late)]
        self.entered = self.original


def _build(kind: type[_Stored], stored: dict[str, Any]) -> _Stored:
    return kind(**{f.name: stored[f.name] for f in fields(kind) if f.name in stored})


def key_of(student: str) -> str:
    """Return an identifier in a form that is safe as a folder's name and in nbgrader's pages.

    >>> key_of("Étudiant 02"), key_of("../2025/17")
    ('Étudiant 02', '%2E.%2F2025%2F17')
    """
    unsafe = r"[^\w .,@()=-]|^[. ]|[. ]$|(?i:^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$)).)"
    key = re.sub(unsafe, lambda m: "".join(f"%{byte:02X}" for byte in m[0].encode()), student)
    if len(key.encode()) > 120:
        key = quote(student, safe="")[:60] + "-" + hashlib.sha256(student.encode()).hexdigest()[:16]
    return key
