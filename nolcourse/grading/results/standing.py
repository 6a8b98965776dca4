"""An assignment's rows with the deadline and the exceptions applied. Nothing is run.

This is worked out afresh for every command, and written to nbgrader's due dates, extensions and
penalties, so that a change to course.toml, an exception or a hand mark takes effect at once.
"""

import json
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import UTC, datetime

from nbformat import from_dict

from nolcourse.course.folders import Course
from nolcourse.course.settings import read_settings
from nolcourse.grading.likeness.pairs import SOURCES
from nolcourse.grading.records.adjustments import Students, read_adjustments
from nolcourse.grading.records.contest import Verdict, judge
from nolcourse.grading.records.copies import Copies
from nolcourse.grading.records.deadline import Deadline
from nolcourse.grading.records.gradebook import Gradebook, Lateness
from nolcourse.grading.records.record import Attempt, Record, key_of
from nolcourse.grading.results.rows import Row, in_order, listed, number, rows_of

_OF_THE_LATEST = re.compile(
    r"the latest of \d+ |it took the place |.* the later one stands|Canvas m"
)


@dataclass(frozen=True)
class Standing:
    """How a class stands in an assignment, and what the instructor should know of that."""

    rows: list[Row]
    warnings: list[str]
    deadline: Deadline | None
    partners: dict[str, set[str]]  # by key, the keys of a whole group

    def resembling(self, likeness: dict[str, list[str]]) -> "Standing":
        """Return the same with what each row's work resembles, partners aside."""
        names, rows = {row.key: row.record.student for row in self.rows} | SOURCES, []
        for row in self.rows:
            group = self.partners.get(row.key, {row.key})
            keys = dict.fromkeys(k for key in (row.holder, row.key) for k in likeness.get(key, []))
            others = tuple(names[key] for key in keys if key in names and key not in group)
            rows.append(replace(row, resembles=others))
        return replace(self, rows=rows)


def standing(course: Course, book: Gradebook, name: str) -> Standing:
    """Settle which attempts count and what they lose, and return the rows as they then are."""
    return _Settling(course, book, name).settle()


class _Settling:
    def __init__(self, course: Course, book: Gradebook, name: str) -> None:
        self.course, self.book, self.name = course, book, name
        self.deadline = Deadline.of(read_settings(course.root), name)
        self.rows = {row.key: row for row in rows_of(book, name)}
        self.tests, self.manual = book.worth(name)
        self.warned: dict[str, list[str]] = defaultdict(list)  # students, by warning
        self.groups: dict[str, set[str]] = {}
        self.extended: dict[str, datetime] = {}
        self.excused: set[str] = set()
        self.lateness: dict[str, Lateness] = {}

    def settle(self) -> Standing:
        self._read_exceptions()
        rows = {key: self._timed(row) for key, row in self.rows.items()}
        due = self.deadline.set_for if self.deadline else None
        self.book.set_deadline(self.name, due, self.lateness)
        self.book.commit()
        shared = [self._shared(row, rows) for row in rows.values()]
        shared = [replace(row, excused=True) if row.key in self.excused else row for row in shared]
        warnings = [f"{self.name}: {text}: {listed(who)}." for text, who in self.warned.items()]
        settled = Standing(in_order(shared), warnings, self.deadline, self.groups)
        return settled.resembling(self.book.likeness(self.name))

    def _read_exceptions(self) -> None:
        pairs = [(key, row.record.partner) for key, row in self.rows.items()]
        if ours := [a for a in read_adjustments(self.course) if a.assignment == self.name]:
            students = Students(self.course, [row.record for row in self.rows.values()])
        for each in ours:
            key = self._key(each.student, students)
            if each.due:
                self.extended[key] = datetime.fromisoformat(each.due).astimezone(UTC)
            if each.excused:
                self.excused.add(key)
            if each.partner:
                pairs.append((key, self._key(each.partner, students)))
        for pair in pairs:
            if all(key in self.rows for key in pair):
                group = {member for key in pair for member in self.groups.get(key, {key})}
                self.groups |= dict.fromkeys(group, group)

    def _key(self, text: str, students: Students) -> str:
        found = students.find(text) or [text] * (not students.roster)
        if len(found) != 1:
            self.warned["an exception has no effect, as no one student has this name"].append(text)
            return ""
        record = Record(found[0])
        self.rows.setdefault(
            record.key, Row(self.name, record.key, record, None, self.tests, self.manual)
        )
        return key_of(found[0])

    def _deadline_of(self, row: Row) -> Deadline | None:
        """Return the deadline with any extension, ours or nbgrader's. Partners share the latest."""
        if self.deadline is None:
            return None
        dues = [self.deadline.due]
        for key in self.groups.get(row.key, {row.key}):
            dues += [self.extended[key]] if key in self.extended else []
            if (marks := self.rows[key].marks) and marks.extension:
                dues.append(self.deadline.due + marks.extension)
        return replace(self.deadline, due=max(dues))

    def _timed(self, row: Row) -> Row:
        deadline, remarks, earned = self._deadline_of(row), [], None
        if deadline and deadline.due > deadline.set_for:
            remarks.append(f"the deadline was extended to {deadline.show(deadline.due)}")
        if row.marks is None:
            return replace(row, timing="; ".join(remarks), due=deadline.due if deadline else None)
        attempt = Attempt("", time=row.marks.time, clock="utc")  # if plain nbgrader graded it
        if row.record.attempts and (deadline or row.record.runs):
            verdict = judge(row.record, row.marks, self.tests | self.manual, deadline)
            attempt, row = verdict.attempt, self._enter(row, verdict)
            earned = verdict.earned if verdict.best is not attempt else None
            remarks += self._on_attempts(row.record, verdict, deadline) if deadline else []
        if deadline is None:
            return row
        moment = deadline.moment(attempt)
        penalty = deadline.penalty(attempt, row.score or 0.0, row.maximum)
        self.lateness[row.key] = Lateness(moment, deadline.due - deadline.set_for, penalty)
        if moment is None:
            which = "is marked late but has" if attempt.late else "has"
            text = f"nothing is deducted from work that {which} no time from a platform or exchange"
            self.warned[text].append(row.record.student)
        timing = "; ".join(filter(None, [*remarks, deadline.explain(attempt)]))
        return replace(row, penalty=penalty, earned=earned, timing=timing, due=deadline.due)

    def _on_attempts(self, record: Record, verdict: Verdict, deadline: Deadline) -> list[str]:
        def named(attempt: Attempt) -> str:
            moment = deadline.moment(attempt)
            return f"the attempt of {deadline.show(moment)}" if moment else attempt.file

        if not verdict.is_complete:
            text = "give `nolcourse grade` again, since an attempt that may count has not been run"
            self.warned[text].append(record.student)
        if verdict.is_doubtful:
            text = "the latest attempt lowers the mark, and has no time to show whether it is late"
            self.warned[text].append(record.student)
        if verdict.best is not verdict.attempt:
            self.warned["a second attempt now has an answer to mark"].append(record.student)
            return [
                f"the {number(verdict.earned)} points of {named(verdict.best)} stand, unless "
                f"{named(verdict.attempt)} has more once it is marked"
            ]
        if verdict.rivals and verdict.attempt is not record.attempts[-1]:
            return [f"{named(verdict.attempt)} counts, as no later one earns more"]
        return []

    def _enter(self, row: Row, verdict: Verdict) -> Row:
        """Put the verdict's attempt into the gradebook, and return the row as it then is."""
        record, attempt = row.record, verdict.attempt
        if attempt.original != record.entered and attempt.original in record.runs:
            copies = Copies(self.course, self.name, self.book.notebook(self.name))
            if not (kept := copies.of_attempt(row.key, attempt.original)).exists():
                text = "give `nolcourse grade` again, since the attempt that counts is gone"
                self.warned[text].append(record.student)
                return row
            text = kept.read_text(encoding="utf-8")
            copies.write(row.key, text, attempt.time)
            before = record.outcome.answers
            record.entered, record.outcome = attempt.original, record.runs[attempt.original]
            self.book.enter(self.name, record, from_dict(json.loads(text)), before)
            if attempt.original != record.original:  # back where it was, with nothing to look at
                for cell, answer in record.outcome.answers.items():
                    if before.get(cell) != answer:
                        record.queries.pop(cell, None)
                self.book.save(self.name, record)
            self.book.commit()
            row = replace(row, marks=self.book.marks(self.name, row.key)[row.key])
        if attempt is not record.attempts[-1]:
            notes = [note for note in record.notes if not _OF_THE_LATEST.match(note)]
            row = replace(row, record=replace(record, notes=notes))
        return row

    def _shared(self, row: Row, rows: dict[str, Row]) -> Row:
        """Return a student's row, which is a partner's if that one's work is the best they have."""
        group = [rows[key] for key in sorted(self.groups.get(row.key, {row.key}))]
        holder = max(
            group,
            key=lambda r: (bool(r.marks), r.total or 0.0, bool(r.record.problem), r is row),
        )
        if holder is row:
            return replace(row, record=replace(row.record, partner=""))
        if row.unmarked:
            text = "a partner's work counts, but their own could once it is marked"
            self.warned[text].append(row.record.student)
        own, theirs = row.record, holder.record
        record = replace(
            own,
            partner=holder.key,
            problem=theirs.problem,
            outcome=theirs.outcome,
            taken=theirs.taken,
            doubts=[*own.doubts, *(d for d in theirs.all_doubts if d not in theirs.outcome.doubts)],
            notes=[f"it is joint work, on record under {theirs.student}", *own.notes],
        )
        return replace(holder, key=row.key, record=record)
