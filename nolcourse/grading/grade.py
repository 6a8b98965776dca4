"""Grading a class: take the work in, run what has changed, record it and publish the results."""

import hashlib
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

import nbformat
import psutil
from tqdm import tqdm

from nolcourse.course.atomic import write_atomically
from nolcourse.course.digest import code_digest
from nolcourse.course.errors import CourseError
from nolcourse.course.exchange import Exchange
from nolcourse.course.folders import Course
from nolcourse.course.settings import read_settings
from nolcourse.course.thirteenth import gives_way
from nolcourse.grading.assignment import Assignment, load_config
from nolcourse.grading.intake.choice import Chooser
from nolcourse.grading.intake.files import File, list_files
from nolcourse.grading.intake.inbound import collect
from nolcourse.grading.intake.matching import Matcher
from nolcourse.grading.intake.platforms import PLATFORMS
from nolcourse.grading.intake.roster import Member, read_roster, roster_text
from nolcourse.grading.intake.sorting import Sorted, sort_files
from nolcourse.grading.likeness.evidence import package_traits
from nolcourse.grading.marking import Marked, answer_hashes, mark, prove
from nolcourse.grading.records.copies import Copies
from nolcourse.grading.records.gradebook import Gradebook, open_gradebook
from nolcourse.grading.records.lock import records_locked
from nolcourse.grading.records.record import Record
from nolcourse.grading.records.register import Register, register
from nolcourse.grading.results.publish import Published, publish
from nolcourse.notebooks.reading import Unreadable, read_notebook
from nolcourse.notebooks.running import Limits, Runner
from nolcourse.notebooks.running.limits import MEGABYTE

# A change to any of these can change a mark.
_MARKING_CODE = (
    "core",
    "solvers",
    "problems",
    "analysis",
    "learning",
    "homework",
    "course",
    "notebooks",
    "grading",
)
_Result = dict[str, Marked] | str  # by the SHA-256 of each file, or what kept one from being marked


@dataclass
class Graded:
    """What a run did. Its text is the summary that the command prints."""

    published: Published
    ran: int
    notices: list[str] = field(default_factory=list)
    more: int = 0  # attempts that were run beside the one for each student

    def __str__(self) -> str:
        rows = [row for row in self.published.rows if row.marks and row.holder == row.key]
        kept = len(rows) - self.ran
        work = f"Ran {self.ran} notebook{'s' * (self.ran != 1)}"
        work += f" and {self.more} other attempt{'s' * (self.more != 1)}" * (self.more > 0)
        work += f"; {kept} had not changed." if kept > 0 else "."
        return "\n".join([*self.notices, work, str(self.published)])


def grade(
    folder: Path,
    name: str,
    submissions: Path | None = None,
    *,
    roster: Path | None = None,
    encoding: str | None = None,
    limits: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    force: bool = False,
    prune: bool = False,
) -> Graded:
    """Grade the download `submissions` for the assignment `name` of the course in `folder`.

    Without a download, the work comes from nbgrader's exchange.
    `limits` are fields of `Limits`. They and the roster are kept for later runs. `force` runs
    unchanged work again, and goes ahead where it would stop to protect a later attempt or a hand
    mark. `prune` forgets the students who are not in this download.
    """
    course = Course.at(folder)
    exchange = Exchange.seen_from(course.root)
    submissions = submissions or exchange.inbound
    if jobs is not None and jobs < 1:
        raise CourseError(f"--jobs is {jobs}. Give a number from 1 up.")
    if course.records.is_relative_to(submissions.resolve()):
        raise CourseError(f"{submissions} holds the course itself. Give the class's work alone.")
    Limits(**(limits or {}))
    read_settings(course.root)
    assignment = Assignment.load(course, name)
    with ExitStack() as stack:
        spool = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="nolcourse-")))
        if submissions.resolve() == exchange.inbound.resolve():
            files, doubts = collect(exchange, name, spool)
        else:
            files, doubts = list_files(submissions, spool), {}
        stack.enter_context(records_locked(course))
        book = stack.enter_context(open_gradebook(course.gradebook))
        chosen = book.limits(name) | dict(limits or {})
        private = [course.root, submissions, spool, *([roster] if roster else [])]
        runner = stack.enter_context(Runner(Limits(**chosen), private))
        run = _Run(course, assignment, book, runner, submissions)

        members = run.read_roster(roster, encoding, files)
        update = run.take_in(files, Matcher(members), prune, force)
        for record in update.records.values():
            if record.sender and record.sender.id in doubts:
                record.doubts = [*dict.fromkeys(record.doubts + doubts[record.sender.id])]
        kept = set() if force else set(book.marks(name))
        due = [
            r
            for k, r in update.records.items()
            if r.original and (k not in kept or run.is_stale(r))
        ]
        if due:
            package_traits()  # wanted at the end, and free now: the runner is still starting
            run.notices += prove(assignment, runner)
            if runner.exposed:
                print(f"Warning: {_unprotected(runner.exposed)}", file=sys.stderr, flush=True)
        if roster:
            write_atomically(course.records / "roster.csv", roster_text(members))
        book.set_limits(name, chosen)
        run.begin(update, due, force)
        for record, marked in tqdm(
            run.mark_all(due, jobs or _default_jobs(runner.limits)),
            total=len(due),
            desc=name,
            unit="notebook",
            leave=False,
            disable=None,
        ):
            run.finish(record, marked)
        exposed = sorted({what for r in update.records.values() for what in r.outcome.exposed})
        run.notices += [_unprotected(exposed)] if exposed else []
        return Graded(publish(course, assignment, book), len(due), run.notices, run.more)


class _Run:
    def __init__(
        self, course: Course, assignment: Assignment, book: Gradebook, runner: Runner, source: Path
    ) -> None:
        self.course, self.assignment, self.book = course, assignment, book
        self.runner, self.source = runner, source.resolve()
        self.originals = course.records / "originals" / assignment.name
        self.copies = Copies(course, assignment.name, assignment.notebook, self.source)
        self.has_deadlines = any(week.due for week in read_settings(course.root).weeks)
        self.notices: list[str] = []
        self.more = 0
        self.conditions = [
            assignment.digest,
            code_digest(_MARKING_CODE),
            *map(float, asdict(runner.limits).values()),
        ]

    def read_roster(
        self, path: Path | None, encoding: str | None, files: list[File]
    ) -> list[Member]:
        if path is None:
            return self._kept_roster()
        names = {part.replace("_", " ") for file in files for part in file.parts}
        members, code_page = read_roster(path, encoding, names)
        if code_page:
            example = next((m.name for m in members if not m.name.isascii()), "")
            self.notices.append(
                f"The roster does not say how it is encoded, and was read as {code_page}"
                + (f": it has {example}." if example else ".")
                + " If names are misspelt, give --encoding."
            )
        parts = {part for file in files for part in file.parts}
        by_name = (p.recognises(parts) for p in PLATFORMS.values() if p.numbered and p.full_names)
        if not any(member.name for member in members) and any(by_name):
            self.notices.append(
                f"No column of names was found in {path}, and this download knows students by "
                "name. Head that column `name`, or two columns `first name` and `last name`."
            )
        return members

    def _kept_roster(self) -> list[Member]:
        """Return the last roster. Groups change, so an assignment keeps the ones that it had."""
        kept = self.course.records / "roster.csv"
        members = read_roster(kept)[0] if kept.exists() else []
        records = self.book.records(self.assignment.name).values()
        if not any(record.partner and record.ids.get("group") for record in records):
            return members
        groups = {record.student: record.ids.get("group", "") for record in records}
        return [replace(m, ids=m.ids | {"group": groups.get(m.id, "")}) for m in members]

    def take_in(self, files: list[File], matcher: Matcher, prune: bool, force: bool) -> Register:
        course, assignment = self.course, self.assignment
        others = {
            path.stem if gives_way(path) else path.parent.name: path
            for step in ("solutions", "exercises")
            for path in sorted((course.root / step).glob("*/*.ipynb"))
            if path.parent.name != assignment.name or gives_way(path)
        }
        label = self.source.name if self.source.is_dir() else self.source.stem
        download = sort_files(
            files,
            label,
            assignment.name,
            assignment.notebook,
            others,
            matcher.is_student,
            _signed,
            collected=self.source.is_relative_to(course.records / "submitted"),
        )
        self._vet(download)
        stored, chooser = self.book.records(assignment.name), Chooser(assignment, others)
        if not force and (sign := _misplaced(download, chooser)):
            raise CourseError(
                f"{self.source} seems another assignment's download: {sign}. Nothing was changed. "
                "Give the right one, or --force to record this work as unreadable."
            )
        update = register(stored, download.senders, matcher, chooser, self.originals, prune, force)
        pruned = [stored[old].student for old, new in update.renamed.items() if new is None]
        self.notices += [f"Pruned, with any marks: {', '.join(pruned)}."] if pruned else []
        return update

    def _vet(self, download: Sorted) -> None:
        if not download.senders:
            raise CourseError(
                f"{self.source} holds no work for {self.assignment.name}. Give a platform's "
                "download, or a folder with one subfolder for each student."
            )
        if loose := download.unclaimed:
            more = f" and {len(loose) - 5} more" if len(loose) > 5 else ""
            self.notices.append(f"Left out, as nobody's notebook: {', '.join(loose[:5])}{more}.")

    def is_stale(self, record: Record) -> bool:
        is_entered = self.copies.path("autograded", record.key).exists()
        return record.pending or not is_entered or bool(self._to_run(record))

    def _rivals(self, record: Record) -> list[str]:
        """Return the files of a student's attempts, if a deadline could make any of them count."""
        files = [*dict.fromkeys(attempt.original for attempt in record.attempts)]
        return files if self.has_deadlines and len(files) > 1 else []

    def _to_run(self, record: Record) -> list[str]:
        if not (rivals := self._rivals(record)):
            same = record.outcome.fingerprint == self._fingerprint(record, record.original)
            return [] if same and not record.pending else [record.original]
        return [
            original
            for original in rivals
            if original not in record.runs
            or record.runs[original].fingerprint != self._fingerprint(record, original)
            or not self.copies.of_attempt(record.key, original).exists()
        ]

    def begin(self, update: Register, due: list[Record], force: bool) -> None:
        """Put everything on record, with what is to run marked as waiting, in one transaction."""
        name = self.assignment.name
        course_id = load_config(self.course).CourseDirectory.get("course_id") or "default_course"
        self.book.rename(name, update.renamed)
        self.book.define(self.assignment, course_id, update.records, force)
        for record in due:
            record.pending, record.runs = True, {} if force else record.runs
            if not record.outcome.answers:
                record.outcome.answers = self._answers_graded_by_nbgrader(record)
        self.book.replace_records(name, update.records.values())
        self.book.commit()
        for key in update.renamed:
            for step in self.copies.ours(key, "submitted", "autograded", "attempts", "feedback"):
                shutil.rmtree(self.course.folder(step, key, name), ignore_errors=True)
                with suppress(OSError):  # it holds other assignments
                    self.course.folder(step, key, name).parent.rmdir()

    def mark_all(self, due: list[Record], jobs: int) -> Iterator[tuple[Record, _Result]]:
        """Run notebooks in parallel, keeping only a few results in memory at once."""
        pool, waiting = ThreadPoolExecutor(jobs), iter(due)
        running: dict[Future[_Result], Record] = {}
        try:
            while True:
                for record in islice(waiting, 2 * jobs - len(running)):
                    running[pool.submit(self._mark, record)] = record
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _mark(self, record: Record) -> _Result:
        names = {attempt.original: attempt.file for attempt in record.attempts}
        results = {}
        for original in self._to_run(record):
            marked = self._mark_file(original, names.get(original, record.file))
            if isinstance(marked, str):
                return marked
            results[original] = marked
        return results

    def _mark_file(self, original: str, name: str) -> Marked | str:
        """Return the marked notebook, or what kept it from being marked."""
        path = self.originals / f"{original}.ipynb"
        if not path.exists():
            return f"the copy of {name} is gone from the records: grade its download again"
        try:
            return mark(path.read_bytes(), self.assignment, self.runner)
        except (CourseError, OSError):
            raise  # the fault is the machine's, and the next notebook would meet it too
        except Exception as error:
            return f"{name} could not be graded ({type(error).__name__}: {error})"[:500]

    def finish(self, record: Record, result: _Result) -> None:
        """Write a student's files, then commit the marks: until then the work counts as not run.

        Among rival attempts the one in the gradebook stays there, for `standing` to settle.
        """
        if isinstance(result, str):
            record.problem, record.pending, record.outcome.fingerprint = result, False, ""
            record.outcome.doubts = ["any earlier mark stands"]
            self.book.save(self.assignment.name, record)
            self.book.commit()
            return
        rivals, before, texts = self._rivals(record), record.outcome.answers, {}
        for original, marked in result.items():
            outcome = record.runs[original] = marked.outcome
            outcome.scores = marked.scores
            outcome.fingerprint = "" if marked.repeat else self._fingerprint(record, original)
            texts[original] = json.dumps(marked.notebook, indent=1, ensure_ascii=False)
            if rivals:
                write_atomically(self.copies.of_attempt(record.key, original), texts[original])
        self.more += max(len(result) - 1, 0)
        entered = record.entered if record.entered in rivals else record.original
        text = texts.get(entered) or self.copies.of_attempt(record.key, entered).read_text("utf-8")
        record.entered, record.outcome = entered, record.runs[entered]
        record.runs, record.pending, record.problem = record.runs if rivals else {}, False, ""
        times = {attempt.original: attempt.time for attempt in record.attempts}
        self.copies.write(record.key, text, times[entered] if rivals else record.time)
        self.book.enter(self.assignment.name, record, nbformat.from_dict(json.loads(text)), before)
        self.book.commit()

    def _fingerprint(self, record: Record, original: str) -> str:
        facts = [record.key, original, "" if self._rivals(record) else record.time]
        return hashlib.sha256(json.dumps([*facts, *self.conditions]).encode()).hexdigest()

    def _answers_graded_by_nbgrader(self, record: Record) -> dict[str, str]:
        try:
            text = self.copies.path("autograded", record.key).read_text(encoding="utf-8")
            return answer_hashes(nbformat.reader.reads(text), self.assignment)
        except (OSError, ValueError):
            return {}


def _misplaced(download: Sorted, chooser: Chooser) -> str:
    """Return an example, if several students sent other homework and nobody sent this one."""
    others = []
    for files in download.senders.values():
        if (choice := chooser.choose(files)).handed:
            return ""
        others += [choice.problem] * (" is work for " in choice.problem)
    return others[0] if len(others) > 1 else ""


def _signed(file: File) -> str:
    try:
        return read_notebook(file.path.read_bytes()).metadata.nolcourse.student if file.path else ""
    except Unreadable:
        return ""


def _default_jobs(limits: Limits) -> int:
    """Return one job for each processor, or as many as could all use their memory at once."""
    processors = os.cpu_count() or 1
    if sys.platform == "linux":
        processors = len(os.sched_getaffinity(0))
    fit = psutil.virtual_memory().available // (limits.memory_mb * MEGABYTE)
    return int(max(1, min(processors, fit)))


def _unprotected(exposed: list[str]) -> str:
    return (
        f"Students' code is not fully confined on this machine: it can {'; '.join(exposed)}. "
        "Full confinement needs Linux 5.13 or later, with Landlock and libseccomp."
    )
