"""What a marker needs beside an answer: the question, the model answer and the rubric."""

import math
import re
from dataclasses import dataclass, replace

from nolcourse.grading.assignment import Assignment
from nolcourse.grading.results.answers import Passage, passage_of
from nolcourse.notebooks.tasks import (
    MARK_SCHEME,
    grade_id,
    heading_of,
    is_answer,
    is_manual,
    is_test,
    points,
    tasks_of,
)

_RUBRIC = re.compile(r"(?im)^[#*_ ]*(rubric|mark(ing)? scheme)\b")
_ITEM = re.compile(r"(?m)^(?:[-*+]|\d+[.)]) +(.*(?:\n(?![-*+] |\d+[.)] ).+|\n\n(?= ).+)*)")
_AMOUNTS = {"half a": 0.5, "a": 1, "one": 1, "two": 2, "three": 3, "four": 4, "five": 5}
_UNIT = r"(?:points?|marks?|pts?)\b\.?"
_NUMBER = r"\d+(?:[.,]\d+)?"
_EACH = re.compile(rf"(?i)\b({_NUMBER}|{'|'.join(_AMOUNTS)}) {_UNIT} (?:for )?each")
_OWN = re.compile(
    rf"(?i)[(\[]({_NUMBER}) ?{_UNIT}[)\]]|^\**({_NUMBER}) ?{_UNIT}\**(?::| for| [-–])\**"
    rf"|[:,] ({_NUMBER}) ?{_UNIT};?$|^\[({_NUMBER})\]"
)


@dataclass(frozen=True)
class Question:
    """A cell that is marked by hand. Without `lines`, any rubric stays in the model answer."""

    name: str
    title: str
    worth: float
    asked: list[Passage]
    model: list[Passage]
    lines: list[tuple[str, float]]


def questions_of(assignment: Assignment) -> list[Question]:
    """Return the questions in the notebook's order."""
    titles = {task.name: task.title for task in tasks_of(assignment.template)}
    questions: list[Question] = []
    asked: list[Passage] = []
    for given, solved in zip(assignment.released.cells, assignment.solved.cells, strict=True):
        if heading_of(given):
            asked = []
        if given.cell_type == "markdown" and not is_answer(given):
            asked.append(passage_of(given))
        if is_manual(given):
            name, worth, model = grade_id(given), points(given), passage_of(solved)
            if not is_answer(given):
                text = "\n".join(MARK_SCHEME.findall(solved.source))
                model = replace(model, text=text and f"**Mark scheme.**\n\n{text}")
            text, lines = (model.text, []) if model.is_code else split_rubric(model.text, worth)
            shown = [replace(model, text=text)] if text.strip() else []
            questions.append(Question(name, titles[name], worth, asked, shown, lines))
        if is_manual(given) or is_test(given):
            asked = []
    return questions


def split_rubric(text: str, worth: float) -> tuple[str, list[tuple[str, float]]]:
    """Return a model answer without its rubric, and the rubric's lines if they add up to `worth`.

    >>> split_rubric("Yes.\\n\\nRubric: one point each for\\n- why;\\n- how (2 points).", 3)
    ('Yes.', [('why', 1.0), ('how', 2.0)])
    """
    starts = [match.start() for match in _RUBRIC.finditer(text)]
    rubric = text[starts[-1] :] if starts else ""
    items = list(_ITEM.finditer(rubric))
    if not items:
        return text, []
    texts = [" ".join(item[1].split()) for item in items]
    stated = [_amount(_OWN.search(line)) for line in texts]
    lead, rest = rubric[: items[0].start()], _ITEM.sub("", rubric[items[0].start() :]).strip()
    each = _amount(_EACH.search(lead))
    if each is None:
        each = (worth - sum(filter(None, stated))) / max(1, stated.count(None))
    amounts = [each if amount is None else amount for amount in stated]
    if min(amounts) <= 0 or not math.isclose(sum(amounts), worth):
        return text, []
    texts = [_OWN.sub("", line, count=1).strip(" ;.") for line in texts]
    advice = lead if len(_EACH.sub("", lead)) > 40 else ""  # it says more than what a line is worth
    model = "\n\n".join(part.strip() for part in (text[: starts[-1]], advice, rest))
    return model.strip(), list(zip(texts, amounts, strict=True))


def _amount(match: re.Match[str] | None) -> float | None:
    if match is None:
        return None
    word = next(filter(None, match.groups())).lower()
    return float(_AMOUNTS.get(word) or word.replace(",", "."))
