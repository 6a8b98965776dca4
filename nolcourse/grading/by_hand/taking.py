"""Taking saved marks into the gradebook. None replaces another unless its marker had seen that."""

import json
import math
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nolcourse.course.errors import CourseError
from nolcourse.course.folders import Course
from nolcourse.grading.assignment import Assignment
from nolcourse.grading.by_hand.scripts import Script, scripts_of
from nolcourse.grading.records.gradebook import open_gradebook
from nolcourse.grading.records.lock import records_locked
from nolcourse.grading.results.publish import Published, refresh
from nolcourse.grading.results.rows import number

FORMAT = 1
_KEPT = ("answer", "score", "comment", "lines", "by", "time")


@dataclass(frozen=True)
class Mark:
    """What one marker made of one answer. docs/marking.md describes the file."""

    file: str
    alias: str
    question: str
    answer: str
    worth: float
    score: float | None
    comment: str
    lines: list[tuple[str, float, bool]]
    seen: list[Any]  # the gradebook's mark and comment, as the page showed them
    by: str
    time: float


@dataclass
class Taken:
    """What came of taking files in. Its text is the summary that the command prints."""

    new: int = 0
    unchanged: int = 0
    remarks: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    published: Published | None = None

    def __str__(self) -> str:
        lines = [f"Marks taken in: {self.new}. Already in the gradebook: {self.unchanged}."]
        lines += [f"  {remark}." for remark in self.remarks]
        if self.refusals:
            lines += ["Not taken in:", *(f"  {refusal}." for refusal in self.refusals)]
            lines.append("To settle an answer, mark it on a new page or in the formgrader.")
        printable = ("".join(c if c.isprintable() else " " for c in line) for line in lines)
        return "\n".join([*printable, str(self.published)])


def take(folder: Path, name: str, paths: list[Path]) -> Taken:
    """Take in the files that marking pages saved, and write the feedback and the report again."""
    course, result = Course.at(folder), Taken()
    assignment, marks = Assignment.load(course, name), []
    for path in paths:
        try:
            marks += _read(path, name)
        except CourseError as error:
            result.refusals.append(f"{path} {error}")
    if len(result.refusals) == len(paths):
        raise CourseError(f"Nothing was taken in: {'; '.join(result.refusals)}.")
    with records_locked(course), open_gradebook(course.gradebook) as book:
        scripts = scripts_of(course, assignment, book)
        offered, worth = _sorted_out(marks, scripts, result), book.worth(name)[1]
        for script in scripts:
            if _settle(script, worth[script.question], offered[script.alias], result):
                book.save(name, script.record)
        book.commit()
    result.published = refresh(folder, name)
    return result


def _read(path: Path, assignment: str) -> list[Mark]:
    try:
        saved = json.loads(path.read_bytes())
        if saved["nolcourse-marks"] > FORMAT:
            raise CourseError("was saved by a later nolcourse: upgrade this one")
        if saved["assignment"] != assignment:
            raise CourseError(f"holds marks for {str(saved['assignment'])[:60]}, not {assignment}")
        return [_mark(path, each, saved["questions"][each["question"]]) for each in saved["marks"]]
    except FileNotFoundError as error:
        raise CourseError("is not there: the page saves it with your downloads") from error
    except OSError as error:
        raise CourseError(f"cannot be read ({error.strerror})") from error
    except (ArithmeticError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise CourseError(
            "is damaged, or is not a file of marks: in the marking page, press S to save one"
        ) from error


def _mark(path: Path, saved: dict[str, Any], question: dict[str, Any]) -> Mark:
    texts = {key: _text(saved[key]) for key in ("alias", "question", "answer", "comment", "by")}
    lines = [
        (_text(text), _amount(worth), index in saved["lines"])
        for index, (text, worth) in enumerate(question["lines"])
    ]
    score = None if saved["score"] is None else _amount(saved["score"])
    says_which = score == 0 or (score and saved["lines"])  # a mark that was only typed does not
    return Mark(
        file=str(path),
        worth=_amount(question["worth"]),
        score=score,
        lines=lines if says_which else [],
        seen=list(saved["seen"]),
        time=_amount(saved["time"]),
        **texts,
    )


def _text(value: Any) -> str:
    return str.encode(value, "utf-8", "replace").decode().strip()


def _amount(value: Any) -> float:
    if not 0 <= value < math.inf:
        raise ValueError(value)
    return float(value)


def _sorted_out(marks: list[Mark], scripts: list[Script], result: Taken) -> dict[str, list[Mark]]:
    """Return the marks for each script by its alias, the earliest first."""
    found: dict[str, list[Mark]] = {script.alias: [] for script in scripts}
    by_answer = defaultdict(list)  # a roster that came later changes a student's alias
    for script in scripts:
        by_answer[script.question, script.answer.digest].append(script.alias)
    for mark in sorted(marks, key=lambda mark: mark.time):
        aliases = [mark.alias] if mark.alias in found else by_answer[mark.question, mark.answer]
        if len(aliases) == 1:
            found[aliases[0]].append(mark)
        else:
            result.refusals.append(f"{_told(mark)} is for an answer that is not on record")
    return found


def _settle(script: Script, worth: float, offered: list[Mark], result: Taken) -> bool:
    """Enter what the markers agree on, or say why not. Return whether anything changed."""
    who, last = f"{script.record.student}, {script.question}", _last_taken(script)
    latest: dict[str, Mark] = {}
    for mark in offered:
        if mark.answer != script.answer.digest:
            result.refusals.append(f"{who}: {_told(mark)} is for an answer that has since changed")
        elif mark.worth != worth:
            result.refusals.append(f"{who}: {_told(mark)} is out of {number(mark.worth)}")
        elif mark.by == last.get("by") and mark.time <= last["time"]:
            result.unchanged += mark.time == last["time"]
            if mark.score != script.grade.manual_score and mark.score is not None:
                result.refusals.append(f"{who}: {_told(mark)} has since become {_held(script)}")
        else:
            if (old := latest.get(mark.by)) and old.score not in (None, mark.score):
                result.remarks.append(f"{who}: its marker changed {_told(old)} to {_told(mark)}")
            latest[mark.by] = mark
    if len({mark.score for mark in latest.values()} - {None}) > 1:
        rivals = " and ".join(map(_told, latest.values()))
        result.refusals.append(f"{who}: the marks differ, {rivals}")
        return False
    return sum(_enter(script, mark, who, result) for mark in latest.values()) > 0


def _enter(script: Script, mark: Mark, who: str, result: Taken) -> bool:
    score, comment = before = script.given
    last = _last_taken(script)
    is_own = mark.by == last.get("by") and score == last["score"]
    if None not in (score, mark.score) and score != mark.score:
        if not is_own and mark.seen[:1] != [score]:
            result.refusals.append(f"{who}: {_told(mark)} differs from {_held(script)}")
            return False
        result.remarks.append(f"{who}: its marker changed {number(score)} to {_told(mark)}")
    was_seen = mark.seen == before or (is_own and comment == last["comment"])
    if was_seen or not comment:
        script.comment.manual_comment = mark.comment or None
    elif mark.comment not in comment:
        script.comment.manual_comment = f"{comment}\n\n{mark.comment}"
        result.remarks.append(f"{who}: the comment in {mark.file} was added to another")
    if mark.score is not None:
        script.grade.manual_score, script.grade.needs_manual_grade = mark.score, False
    if not (is_own or was_seen) and script.given == before:
        result.unchanged += 1
        return False
    if mark.score is not None or is_own or not last:  # a bare comment leaves another's lines
        script.record.taken[script.question] = {key: getattr(mark, key) for key in _KEPT}
    result.new += 1
    if (mark.score or 0) > mark.worth:
        result.remarks.append(f"{who}: {_told(mark)} is above the maximum of {number(mark.worth)}")
    return True


def _last_taken(script: Script) -> dict[str, Any]:
    last = script.record.taken.get(script.question, {})
    return last if last.get("answer") == script.answer.digest else {}


def _told(mark: Mark) -> str:
    return f"{number(mark.score) or 'the comment'} in {mark.file}"


def _held(script: Script) -> str:
    return f"{number(script.grade.manual_score) or 'no mark'} in the gradebook"
