"""The marking page: one file with a share of the answers, and no student's name."""

import base64
import hashlib
import re
from dataclasses import dataclass
from importlib.resources import files
from itertools import count
from pathlib import Path
from typing import Any

from nolcourse.course.atomic import write_atomically
from nolcourse.course.errors import CourseError
from nolcourse.course.folders import Course
from nolcourse.grading.assignment import Assignment
from nolcourse.grading.by_hand.questions import Question, questions_of
from nolcourse.grading.by_hand.scripts import Script, scripts_of
from nolcourse.grading.records.gradebook import Gradebook, open_gradebook
from nolcourse.grading.records.lock import records_locked
from nolcourse.grading.results.pages import render


@dataclass(frozen=True)
class Written:
    """A marking page on disk. Its text is the summary that the command prints."""

    path: Path
    assignment: str
    answers: int
    unmarked: int
    without_lines: list[str]

    def __str__(self) -> str:
        if not self.answers:
            return f"Wrote {self.path}, with no answers in it. One that is blank has 0 already."
        boxes = (
            f"{name} gets a plain box: it has no rubric whose lines add up to its points.\n"
            for name in self.without_lines
        )
        return (
            f"{''.join(boxes)}Wrote {self.path}. Answers in it: {self.answers}, of which still to "
            f"mark: {self.unmarked}. It holds the model answer, so give it to markers only.\n"
            f"Take in what they save with `nolcourse mark {self.assignment} --take FILE...`. "
            "Each press of S saves another file: give the newest, or all of them."
        )


def write_page(folder: Path, name: str, out: Path | None = None, share: str = "1/1") -> Written:
    """Write the page for share I of N, given as "I/N", of the answers to an assignment."""
    course, (part, parts) = Course.at(folder), _share(share)
    assignment = Assignment.load(course, name)
    label = name + (f"-{part}-of-{parts}" if parts > 1 else "")
    out = out or course.records / "marking" / f"{label}.html"
    if out.is_dir() or out.suffix.lower() not in (".html", ".htm"):
        raise CourseError(f"Give --out the name of a web page, such as {label}.html.")
    questions = questions_of(assignment)
    code = files("nolcourse.grading.results").joinpath("templates/marking.js").read_text("utf-8")
    with records_locked(course), open_gradebook(course.gradebook) as book:
        waiting = [script for script in scripts_of(course, assignment, book) if not script.is_blank]
        _deal(waiting, name, book)
        mine = [s for s in sorted(waiting, key=_turn) if _turn(s) % parts == part - 1]
        scripts = [s for question in questions for s in mine if s.question == question.name]
        page = render(
            "marking.html",
            assignment=assignment,
            share=f"share {part} of {parts}" if parts > 1 else "",
            questions=questions,
            scripts=scripts,
            facts=_facts(name, label, questions, scripts),
            code=code,
            code_hash=base64.b64encode(hashlib.sha256(code.encode()).digest()).decode(),
        )
        unmarked = sum(script.grade.manual_score is None for script in scripts)
    write_atomically(out, page)
    return Written(out, name, len(scripts), unmarked, [q.name for q in questions if not q.lines])


def _share(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(\d{1,6})\s*/\s*(\d{1,6})\s*", text)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise CourseError(f"--share is {text!r}. Write 2/3 for the second of three markers.")
    return int(found[1]), int(found[2])


def _turn(script: Script) -> int:
    return script.record.turn or 0


def _deal(scripts: list[Script], name: str, book: Gradebook) -> None:
    """Give each newcomer the next turn, for good, in an order that tells nothing of their name."""
    dealt = [record.turn for record in book.records(name).values() if record.turn is not None]
    turns = count(max(dealt, default=-1) + 1)
    for script in sorted(scripts, key=lambda script: script.alias):
        if script.record.turn is None:
            script.record.turn = next(turns)
            book.save(name, script.record)
    book.commit()


def _facts(name: str, label: str, questions: list[Question], scripts: list[Script]) -> Any:
    """Return what marking.js needs to know."""
    answers = [
        {
            "alias": script.alias,
            "question": script.question,
            "answer": script.answer.digest,
            "given": script.given,
            "taken": script.record.taken.get(script.question, {}),
        }
        for script in scripts
    ]
    rubrics = {q.name: {"worth": q.worth, "lines": q.lines} for q in questions}
    names = {"assignment": name, "label": label, "order": list(rubrics)}
    return names | {"questions": rubrics, "answers": answers}
