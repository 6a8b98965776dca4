"""nbgrader's gradebook, with one table more: ours, for records.

nbgrader's own methods commit cell by cell. Here a student's marks and record are one transaction,
so that a run which is killed leaves each student either done or not begun.
"""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import nbgrader
import sqlalchemy as sql
from nbformat import NotebookNode
from nbgrader import api, utils
from sqlalchemy.orm import Session, selectinload

from nolcourse.course.errors import CourseError
from nolcourse.grading.assignment import Assignment
from nolcourse.grading.records import hand_marks
from nolcourse.grading.records.record import FORMAT, Record
from nolcourse.notebooks.tasks import grade_id, is_answer, points

_OURS = sql.MetaData()
_RECORDS = sql.Table(
    "nolcourse_record",
    _OURS,
    sql.Column("assignment", sql.String, primary_key=True),
    sql.Column("student", sql.String, primary_key=True),
    sql.Column("format", sql.Integer, nullable=False),
    sql.Column("body", sql.Text, nullable=False),
)
_SETTINGS = ""  # in place of a student: the row with the assignment's limits and deadline


@dataclass
class Marks:
    """A student's marks in the gradebook, by cell. None means that a person has yet to mark it."""

    scores: dict[str, float | None] = field(default_factory=dict)
    comments: dict[str, str] = field(default_factory=dict)
    flagged: bool = False
    name: str = ""
    given: dict[str, tuple[float | None, float | None]] = field(default_factory=dict)  # and extra
    time: str = ""  # nbgrader's timestamp
    extension: timedelta | None = None  # one that was granted through nbgrader itself


@dataclass(frozen=True)
class Lateness:
    """What nbgrader keeps of a submission's timing."""

    time: datetime | None  # in UTC
    extension: timedelta
    penalty: float


@contextmanager
def open_gradebook(path: Path) -> Iterator["Gradebook"]:
    """Open the gradebook, making it if need be. Changes last once `commit` is called."""
    engine = _engine(path)
    try:
        if not path.exists():
            _create(path)
        _OURS.create_all(engine)
        with Session(engine, expire_on_commit=False) as session:
            yield Gradebook(session)
    except sql.exc.DatabaseError as error:
        raise CourseError(
            f"{path} cannot be used ({error.orig}). Close any program that has it open; if it is "
            "damaged, restore it from a copy."
        ) from error
    finally:
        engine.dispose()


def _engine(path: Path) -> sql.Engine:
    return sql.create_engine(
        sql.URL.create("sqlite", database=str(path)), connect_args={"timeout": 60}
    )


def _create(path: Path) -> None:
    from alembic.runtime.migration import MigrationContext
    from alembic.script import ScriptDirectory

    partial = path.with_suffix(".partial")
    partial.unlink(missing_ok=True)
    engine = _engine(partial)
    with engine.begin() as connection:
        connection.exec_driver_sql("PRAGMA synchronous = OFF")
        api.Base.metadata.create_all(connection)
        scripts = ScriptDirectory(str(Path(nbgrader.__file__).parent / "alembic"))
        MigrationContext.configure(connection).stamp(scripts, "head")
    engine.dispose()
    partial.replace(path)


class Gradebook:
    """An open gradebook."""

    def __init__(self, session: Session) -> None:
        self._db = session
        self.commit = session.commit

    def assignments(self) -> list[str]:
        """Return the assignments that have any marks or records."""
        marked = sql.select(api.Assignment.name).join(api.Assignment.submissions)
        return sorted(self._db.scalars(sql.union(marked, sql.select(_RECORDS.c.assignment))))

    def records(self, assignment: str) -> dict[str, Record]:
        """Return an assignment's records by key."""
        rows = self._rows(assignment, _RECORDS.c.student != _SETTINGS)
        return {key: Record.from_json(body) for key, body in rows.items()}

    def limits(self, assignment: str) -> dict[str, Any]:
        """Return the limits that the instructor has set for an assignment."""
        return dict(self._settings(assignment).get("limits", {}))

    def set_limits(self, assignment: str, limits: Mapping[str, float]) -> None:
        """Keep limits for later runs."""
        settings = self._settings(assignment) | {"limits": dict(limits)}
        self._put(assignment, _SETTINGS, json.dumps(settings))

    def likeness(self, assignment: str) -> dict[str, list[str]]:
        """Return what each student's work resembled when the report was last written, by key."""
        return dict(self._settings(assignment).get("likeness", {}))

    def set_likeness(self, assignment: str, likeness: Mapping[str, list[str]]) -> None:
        """Keep that for the exports, which read no notebook."""
        if likeness != self.likeness(assignment):
            settings = self._settings(assignment) | {"likeness": dict(likeness)}
            self._put(assignment, _SETTINGS, json.dumps(settings))

    def set_deadline(
        self, assignment: str, due: datetime | None, lateness: Mapping[str, Lateness]
    ) -> None:
        """Write nbgrader's due date, and its times, extensions and penalties by key.

        Without `due`, take back what was written before; a date set through nbgrader stays.
        """
        settings = self._settings(assignment)
        before, ours = settings.pop("extensions", None), {}
        if due is None and before is None:
            return
        entry = self._assignment(assignment)
        entry.duedate = due and due.replace(tzinfo=None)
        query = self._db.query(api.SubmittedAssignment).filter_by(assignment_id=entry.id)
        for work in query.options(selectinload(api.SubmittedAssignment.notebooks)):
            late = lateness.get(work.student_id) or Lateness(work.timestamp, timedelta(), 0.0)
            work.timestamp = late.time and late.time.replace(tzinfo=None)
            work.extension = _granted(work.id, work.extension, before or {})
            if late.extension > (work.extension or timedelta()):
                work.extension, ours[work.id] = late.extension, late.extension.total_seconds()
            for notebook in work.notebooks[:1]:
                notebook.late_submission_penalty = late.penalty or None
        settings |= {"extensions": ours} if due else {}
        self._put(assignment, _SETTINGS, json.dumps(settings))

    def notebook(self, assignment: str) -> str:
        """Return the name of an assignment's notebook."""
        return str(self._assignment(assignment).notebooks[0].name)

    def worth(self, assignment: str) -> tuple[dict[str, float], dict[str, float]]:
        """Return the points of the tests, and those of the cells marked by hand."""
        tests: dict[str, float] = {}
        manual: dict[str, float] = {}
        for notebook in self._assignment(assignment).notebooks:
            answers = {cell.name for cell in notebook.solution_cells}
            for cell in notebook.grade_cells + notebook.task_cells:
                by_hand = cell.name in answers or cell.cell_type != "code"
                (manual if by_hand else tests)[cell.name] = cell.max_score
        return tests, manual

    def was_graded_by(self, assignment: Assignment) -> bool:
        """Tell whether the cells and points on record are still the assignment's."""
        tests, manual = self.worth(assignment.name)
        notebooks = self._assignment(assignment.name).notebooks
        stored = {c.name: c.source for notebook in notebooks for c in notebook.source_cells}
        cells = {grade_id(cell): cell for cell in assignment.template.cells if grade_id(cell)}
        return stored == {name: cell.source for name, cell in cells.items()} and all(
            points(cells[name]) == worth for name, worth in (tests | manual).items()
        )

    def marks(self, assignment: str, only: str | None = None) -> dict[str, Marks]:
        """Return the marks of everyone whose work has been graded, or `only` of one, by key."""
        work, book, person = api.SubmittedAssignment, api.SubmittedNotebook, api.Student
        grade, comment, cell = api.Grade, api.Comment, api.BaseCell

        def select(*columns: Any) -> Any:
            query = sql.select(work.student_id, *columns).select_from(work).join(work.notebooks)
            query = query if only is None else query.where(work.student_id == only)
            return query.join(work.assignment).where(api.Assignment.name == assignment)

        people = select(book.flagged, person.first_name, person.last_name).join(work.student)
        marks = {
            key: Marks(flagged=bool(flagged), name=" ".join(filter(None, names)))
            for key, flagged, *names in self._db.execute(people)
        }
        ours = self._settings(assignment).get("extensions", {})
        timing = select(work.id, work.extension, work.timestamp)
        for key, submission, extension, time in self._db.execute(timing):
            marks[key].time = time.isoformat() if time else ""
            marks[key].extension = _granted(submission, extension, ours)
        scores = select(cell.name, grade.auto_score, grade.manual_score, grade.extra_credit)
        for key, name, auto, manual, extra in self._db.execute(
            scores.join(book.grades).join(grade.cell)
        ):
            score = auto if manual is None else manual
            marks[key].scores[name] = score if not extra else (score or 0) + extra
            marks[key].given[name] = manual, extra
        comments = select(cell.name, comment.manual_comment).join(book.comments).join(comment.cell)
        for key, name, text in self._db.execute(comments.where(comment.manual_comment != "")):
            marks[key].comments[name] = text
        return marks

    def entries(self, assignment: str, key: str) -> dict[str, tuple[api.Grade, api.Comment]]:
        """Return a student's grade and comment for each cell that has both, to read or change."""
        book = self._submission(assignment, key).notebooks[0]
        comments = {comment.name: comment for comment in book.comments}
        return {g.name: (g, comments[g.name]) for g in book.grades if g.name in comments}

    def define(
        self, assignment: Assignment, course_id: str, records: Mapping[str, Record], force: bool
    ) -> None:
        """Enter an assignment's cells as `nbgrader generate_assignment` would.

        Unlike that, this adds and removes cells when work has been graded already. It takes `force`
        to remove one that was marked by hand, and a hand mark out of other points is queried.
        """
        db = self._db
        entry = db.query(api.Assignment).filter_by(name=assignment.name).one_or_none()
        if entry is None:
            db.merge(api.Course(id=course_id))
            db.add(entry := api.Assignment(assignment.name, course_id=course_id))
        if not entry.notebooks:
            db.add(api.Notebook(name=assignment.notebook, assignment=entry))
        notebook = entry.notebooks[0]
        notebook.name = assignment.notebook
        notebook.kernelspec = json.dumps(assignment.template.metadata.kernelspec)
        old = {(type(c), c.name): c for c in (*notebook._base_cells, *notebook.source_cells)}
        for cell in filter(grade_id, assignment.template.cells):
            for kind, values in _cell_rows(cell):
                row = old.pop((kind, grade_id(cell)), None)
                if row is None:
                    db.add(row := kind(name=grade_id(cell), notebook=notebook))
                elif "max_score" in values and row.max_score != values["max_score"]:
                    self._query_scale(row, records)
                for column, value in values.items():
                    setattr(row, column, value)
        for row in old.values():
            if not force and self._is_marked_by_hand(row):
                raise CourseError(
                    f"Nothing was graded, because the cell {row.name} has your marks or comments "
                    f"and is no longer in solutions/{assignment.name}. Give it its old id again, "
                    "or add --force to delete them."
                )
            for table in (api.Grade, api.Comment):
                db.execute(sql.delete(table).where(table.cell_id == row.id))
            db.delete(row)
        db.flush()
        db.expire_all()

    def rename(self, assignment: str, keys: Mapping[str, str | None]) -> None:
        """Move marks from one key to another, or delete them where the new key is None."""
        moving = {old: self._submission(assignment, old) for old in keys}
        for work in moving.values():
            if work is not None:
                work.student_id = None
        self._db.flush()
        for old, work in moving.items():
            if work is not None and (new := keys[old]) is not None:
                work.student_id = self._db.merge(api.Student(id=new)).id
            elif work is not None:
                books = work.notebooks
                for row in [*(r for b in books for r in b.grades + b.comments), *books, work]:
                    self._db.delete(row)
        self._db.flush()
        self._db.expire_all()

    def replace_records(self, assignment: str, records: Iterable[Record]) -> None:
        """Store these as all the records of an assignment."""
        students = _RECORDS.c.student != _SETTINGS
        self._db.execute(_RECORDS.delete().filter_by(assignment=assignment).where(students))
        for record in records:
            self.save(assignment, record)

    def save(self, assignment: str, record: Record) -> None:
        """Store a record. A new doubt raises the formgrader's flag, for a person to lower."""
        concerned = record.all_doubts or record.flagged_for
        work = self._submission(assignment, record.key) if concerned else None
        for notebook in work.notebooks if work else ():
            if not notebook.flagged:  # lowering it settles the queries for which it was raised
                for cell, query in list(record.queries.items()):
                    if query in record.flagged_for:
                        record.flagged_for.remove(record.queries.pop(cell))
            doubts = [record.original, *record.all_doubts] if record.all_doubts else []
            if not record.pending and doubts != record.flagged_for:
                is_new = not set(doubts) <= set(record.flagged_for)
                notebook.flagged = is_new or bool(doubts and notebook.flagged)
                record.flagged_for = doubts
        self._put(assignment, record.key, record.to_json())

    def enter(
        self, assignment: str, record: Record, graded: NotebookNode, before: Mapping[str, str]
    ) -> None:
        """Store a run's marks with its record. `before` is the last run's `outcome.answers`."""
        with self._db.no_autoflush:  # so that all the new rows go in together
            grades, comments = self._open_work(assignment, record)
        for name, answer in record.outcome.answers.items():
            if not answer.startswith(before.get(name, answer)):  # an older hash may be shorter
                rows = grades.get(name), comments.get(name)
                hand_marks.withdraw(record, name, before[name], *rows)
                hand_marks.restore(record, name, answer, *rows)
        for name, grade in grades.items():
            score, given = record.outcome.scores.get(name), grade.manual_score
            if None not in (score, given) and score not in (grade.auto_score, given):
                record.queries[name] = f"{name} now gives {score:g}, but your {given:g} stands"
            grade.auto_score, grade.needs_manual_grade = score, score is None and given is None
        for cell in graded.cells:
            if comment := comments.get(grade_id(cell)):
                checksum = cell.metadata.nbgrader.get("checksum")
                is_blank = is_answer(cell) and utils.compute_checksum(cell) == checksum
                comment.auto_comment = "No response." if is_blank else None
        self._db.flush()
        self.save(assignment, record)

    def _open_work(self, assignment: str, record: Record) -> tuple[dict[str, Any], dict[str, Any]]:
        """Return a student's grades and comments by cell, making whatever rows are lacking."""
        db, entry = self._db, self._assignment(assignment)
        student = db.get(api.Student, record.key) or api.Student(id=record.key)
        if record.name and not student.last_name:
            student.first_name, student.last_name = _first_and_last(record.name)
        db.add(student)
        work = self._submission(assignment, record.key)
        if work is None:
            db.add(work := api.SubmittedAssignment(assignment_id=entry.id, student_id=record.key))
            db.add(api.SubmittedNotebook(notebook_id=entry.notebooks[0].id, assignment=work))
        work.timestamp = datetime.fromisoformat(record.time) if record.time else None
        book = work.notebooks[0]

        def by_name(table: Any, rows: list[Any], without: type) -> dict[str, Any]:
            stored, found = {row.cell_id: row for row in rows}, {}
            for cell in entry.notebooks[0]._base_cells:
                if not isinstance(cell, without):
                    found[cell.name] = stored.get(cell.id) or table(cell_id=cell.id, notebook=book)
                    db.add(found[cell.name])
            return found

        grades = by_name(api.Grade, book.grades, without=api.SolutionCell)
        return grades, by_name(api.Comment, book.comments, without=api.GradeCell)

    def _query_scale(self, cell: Any, records: Mapping[str, Record]) -> None:
        for grade in self._db.query(api.Grade).filter_by(cell_id=cell.id):
            if grade.manual_score and (record := records.get(grade.student.id)):
                record.queries[cell.name] = (
                    f"the points of {cell.name} have changed, and your {grade.manual_score:g} was "
                    f"out of {cell.max_score:g}"
                )

    def _is_marked_by_hand(self, cell: Any) -> bool:
        grades = self._db.query(api.Grade).filter_by(cell_id=cell.id)
        comments = self._db.query(api.Comment).filter_by(cell_id=cell.id)
        scored = any(grade.manual_score is not None or grade.extra_credit for grade in grades)
        return scored or any(comment.manual_comment for comment in comments)

    def _assignment(self, name: str) -> Any:
        return self._db.query(api.Assignment).filter_by(name=name).one()

    def _submission(self, assignment: str, key: str) -> Any:
        query = self._db.query(api.SubmittedAssignment).filter_by(student_id=key)
        return query.join(api.Assignment).filter(api.Assignment.name == assignment).one_or_none()

    def _settings(self, assignment: str) -> dict[str, Any]:
        rows = self._rows(assignment, _RECORDS.c.student == _SETTINGS)
        return dict(json.loads(rows.get(_SETTINGS, "{}")))

    def _rows(self, assignment: str, condition: Any) -> dict[str, str]:
        rows = self._db.execute(
            _RECORDS.select().filter_by(assignment=assignment).where(condition)
        ).all()
        if any(row.format > FORMAT for row in rows):
            raise CourseError(
                f"The records of {assignment} were written by a later nolcourse. Upgrade this one."
            )
        return {row.student: row.body for row in rows}

    def _put(self, assignment: str, key: str, body: str) -> None:
        values = {"assignment": assignment, "student": key, "format": FORMAT, "body": body}
        self._db.execute(_RECORDS.insert().prefix_with("OR REPLACE"), values)


def _granted(work: str, extension: timedelta | None, ours: Mapping[str, float]) -> timedelta | None:
    """Return a submission's extension, unless it is the one that `set_deadline` wrote."""
    return None if extension and extension.total_seconds() == ours.get(work) else extension


def _first_and_last(name: str) -> tuple[str, str]:
    """Split a name for the formgrader, which would obey any HTML in it.

    >>> _first_and_last("<Student> 01"), _first_and_last("01, Student")
    (('Student', '01'), ('Student', '01'))
    """
    name = re.sub(r"[<>\"'&\\]", "", name)
    last, comma, first = name.partition(", ")
    if not comma:
        first, _, last = name.rpartition(" ")
    return first, last


def _cell_rows(cell: NotebookNode) -> Iterator[tuple[Any, dict[str, Any]]]:
    worth = {"max_score": points(cell), "cell_type": cell.cell_type}
    if utils.is_grade(cell):
        yield api.GradeCell, worth
    if is_answer(cell):
        yield api.SolutionCell, {}
    if utils.is_task(cell):
        yield api.TaskCell, worth
    source = {"source": cell.source, "checksum": cell.metadata.nbgrader.get("checksum")}
    yield api.SourceCell, source | {"cell_type": cell.cell_type, "locked": utils.is_locked(cell)}
