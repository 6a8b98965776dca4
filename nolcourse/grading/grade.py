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
from dataclasses import asdict, dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import nbformat
import psutil
from tqdm import tqdm

from nolcourse.course.atomic import write_atomically
from nolcourse.course.digest import code_digest
from nolcourse.course.errors import CourseError
from nolcourse.course.folders import Course
from nolcourse.grading.assignment import Assignment, load_config
from nolcourse.grading.intake.choice import Chooser
from nolcourse.grading.intake.files import File, list_files
from nolcourse.grading.intake.matching import Matcher
from nolcourse.grading.intake.roster import Member, read_roster, roster_text
from nolcourse.grading.intake.sorting import Sorted, sort_files
from nolcourse.grading.marking import Marked, answer_hashes, mark, prove
from nolcourse.grading.records.gradebook import Gradebook, open_gradebook
from nolcourse.grading.records.lock import records_locked
from nolcourse.grading.records.record import Record
from nolcourse.grading.records.register import Register, register
from nolcourse.grading.results.publish import Published, publish
from nolcourse.notebooks.reading import Unreadable, read_notebook
from nolcourse.notebooks.repair import CELL_ID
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


@dataclass
class Graded:
    """What a run did. Its text is the summary that the command prints."""

    published: Published
    ran: int
    notices: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        kept = sum(row.marks is not None for row in self.published.rows) - self.ran
        work = f"Ran {self.ran} notebook{'s' * (self.ran != 1)}"
        work += f"; {kept} had not changed." if kept > 0 else "."
        return "\n".join([*self.notices, work, str(self.published)])


def grade(
    folder: Path,
    name: str,
    submissions: Path,
    *,
    roster: Path | None = None,
    encoding: str | None = None,
    limits: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    force: bool = False,
    prune: bool = False,
) -> Graded:
    """Grade the download `submissions` for the assignment `name` of the course in `folder`.

    `limits` are fields of `Limits`. They and the roster are kept for later runs. `force` runs
    unchanged work again, and goes ahead where it would stop to protect a later attempt or a hand
    mark. `prune` forgets the students who are not in this download.
    """
    course = Course.at(folder)
    if jobs is not None and jobs < 1:
        raise CourseError(f"--jobs is {jobs}. Give a number from 1 up.")
    if course.records.is_relative_to(submissions.resolve()):
        raise CourseError(f"{submissions} holds the course itself. Give the class's work alone.")
    Limits(**(limits or {}))
    assignment = Assignment.load(course, name)
    with ExitStack() as stack:
        spool = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="nolcourse-")))
        files = list_files(submissions, spool)
        stack.enter_context(records_locked(course))
        book = stack.enter_context(open_gradebook(course.gradebook))
        chosen = book.limits(name) | dict(limits or {})
        private = [course.root, submissions, spool, *([roster] if roster else [])]
        runner = stack.enter_context(Runner(Limits(**chosen), private))
        run = _Run(course, assignment, book, runner, submissions)

        members = run.read_roster(roster, encoding, files)
        update = run.take_in(files, Matcher(members), prune, force)
        kept = set() if force else set(book.marks(name))
        due = [
            r
            for k, r in update.records.items()
            if r.original and (k not in kept or run.is_stale(r))
        ]
        if due:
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
        return Graded(publish(course, assignment, book), len(due), run.notices)


class _Run:
    def __init__(
        self, course: Course, assignment: Assignment, book: Gradebook, runner: Runner, source: Path
    ) -> None:
        self.course, self.assignment, self.book = course, assignment, book
        self.runner, self.source = runner, source.resolve()
        self.originals = course.records / "originals" / assignment.name
        self.notices: list[str] = []
        self.conditions = [
            assignment.digest,
            code_digest(_MARKING_CODE),
            *map(float, asdict(runner.limits).values()),
        ]

    def read_roster(
        self, path: Path | None, encoding: str | None, files: list[File]
    ) -> list[Member]:
        if path is None:
            kept = self.course.records / "roster.csv"
            return read_roster(kept)[0] if kept.exists() else []
        names = {part.replace("_", " ") for file in files for part in file.parts}
        members, code_page = read_roster(path, encoding, names)
        if code_page:
            example = next((m.name for m in members if not m.name.isascii()), "")
            self.notices.append(
                f"The roster does not say how it is encoded, and was read as {code_page}"
                + (f": it has {example}." if example else ".")
                + " If names are misspelt, give --encoding."
            )
        return members

    def take_in(self, files: list[File], matcher: Matcher, prune: bool, force: bool) -> Register:
        course, assignment = self.course, self.assignment
        others = {
            path.parent.name: path
            for step in ("solutions", "exercises")
            for path in sorted((course.root / step).glob("*/*.ipynb"))
            if path.parent.name != assignment.name
        }
        label = self.source.name if self.source.is_dir() else self.source.stem
        download = sort_files(
            files, label, assignment.name, assignment.notebook, others, matcher.is_student, _signed
        )
        self._vet(download)
        stored, chooser = self.book.records(assignment.name), Chooser(assignment, others)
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
        same = record.outcome.fingerprint == self._fingerprint(record)
        return record.pending or not same or not self._path("autograded", record).exists()

    def begin(self, update: Register, due: list[Record], force: bool) -> None:
        """Put everything on record, with what is to run marked as waiting, in one transaction."""
        name = self.assignment.name
        course_id = load_config(self.course).CourseDirectory.get("course_id") or "default_course"
        self.book.rename(name, update.renamed)
        self.book.define(self.assignment, course_id, update.records, force)
        for record in due:
            record.pending = True
            if not record.outcome.answers:
                record.outcome.answers = self._answers_graded_by_nbgrader(record)
        self.book.replace_records(name, update.records.values())
        self.book.commit()
        for key in update.renamed:
            for step in self._ours(key, "submitted", "autograded", "feedback"):
                shutil.rmtree(self.course.folder(step, key, name), ignore_errors=True)
                with suppress(OSError):  # it holds other assignments
                    self.course.folder(step, key, name).parent.rmdir()

    def mark_all(self, due: list[Record], jobs: int) -> Iterator[tuple[Record, Marked | str]]:
        """Run notebooks in parallel, keeping only a few results in memory at once."""
        pool, waiting = ThreadPoolExecutor(jobs), iter(due)
        running: dict[Future[Marked | str], Record] = {}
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

    def _mark(self, record: Record) -> Marked | str:
        """Return the marked notebook, or what kept it from being marked."""
        original = self.originals / f"{record.original}.ipynb"
        if not original.exists():
            return f"the copy of {record.file} is gone from the records: grade its download again"
        try:
            return mark(original.read_bytes(), self.assignment, self.runner)
        except (CourseError, OSError):
            raise  # the fault is the machine's, and the next notebook would meet it too
        except Exception as error:
            return f"{record.file} could not be graded ({type(error).__name__}: {error})"[:500]

    def finish(self, record: Record, marked: Marked | str) -> None:
        """Write a student's files, then commit the marks: until then the work counts as not run."""
        if isinstance(marked, str):
            record.problem, record.pending, record.outcome.fingerprint = marked, False, ""
            record.outcome.doubts = ["any earlier mark stands"]
            self.book.save(self.assignment.name, record)
            self.book.commit()
            return
        before = record.outcome.answers
        record.outcome, record.pending, record.problem = marked.outcome, False, ""
        record.outcome.fingerprint = "" if marked.repeat else self._fingerprint(record)
        text = json.dumps(marked.notebook, indent=1, ensure_ascii=False)
        for step in self._ours(record.key, "submitted", "autograded"):
            path = self._path(step, record)
            write_atomically(path, text)
            if record.time:
                write_atomically(path.with_name("timestamp.txt"), record.time)
            else:
                path.with_name("timestamp.txt").unlink(missing_ok=True)
        self.book.enter(self.assignment.name, record, marked.notebook, marked.scores, before)
        self.book.commit()

    def _ours(self, key: str, *steps: str) -> Iterator[str]:
        """Yield the steps in which a student's folder may be changed: not one of their own work."""
        for step in steps:
            top = self.course.records / step
            folder = self.course.folder(step, key, self.assignment.name)
            if self.source.is_relative_to(top) or top.is_relative_to(self.source):
                continue
            # `nbgrader collect` puts work there too.
            if step != "submitted" or all(map(_is_graded_copy, folder.glob("*.ipynb"))):
                yield step

    def _path(self, step: str, record: Record) -> Path:
        folder = self.course.folder(step, record.key, self.assignment.name)
        return folder / f"{self.assignment.notebook}.ipynb"

    def _fingerprint(self, record: Record) -> str:
        facts = [record.key, record.original, record.time, *self.conditions]
        return hashlib.sha256(json.dumps(facts).encode()).hexdigest()

    def _answers_graded_by_nbgrader(self, record: Record) -> dict[str, str]:
        try:
            text = self._path("autograded", record).read_text(encoding="utf-8")
            return answer_hashes(nbformat.reader.reads(text), self.assignment)
        except (OSError, ValueError):
            return {}


def _signed(file: File) -> str:
    try:
        return read_notebook(file.path.read_bytes()).metadata.nolcourse.student if file.path else ""
    except Unreadable:
        return ""


def _is_graded_copy(notebook: Path) -> bool:
    return f'"id": "{CELL_ID.format(0)}"'.encode() in notebook.read_bytes()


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
