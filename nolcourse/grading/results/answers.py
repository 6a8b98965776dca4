"""What a student gave for each task, read from their graded notebook."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path

from nbformat import NotebookNode, from_dict

from nolcourse.grading.results.typesetting import picture
from nolcourse.notebooks.pictures import MEDIA, shown
from nolcourse.notebooks.tasks import Task, grade_id, heading_of, is_answer, is_test

_PLOTS = 2**20  # characters, from one notebook: a class's pages are to fit in one upload


@dataclass(frozen=True)
class Passage:
    """The text of a cell: Markdown as it was typed, or code."""

    text: str
    is_code: bool = False
    attachments: dict[str, dict[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Plot:
    """A picture that a cell drew, here or else in the student's own session."""

    address: str
    is_saved: bool


@dataclass
class Answer:
    """The cells that answer a task, and the plots in its section."""

    passages: list[Passage] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    left_out: int = 0  # plots for which there was no room

    @property
    def digest(self) -> str:
        """A hash of the text and its pictures."""
        facts = [(passage.text.split(), passage.attachments) for passage in self.passages]
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:16]


def passage_of(cell: NotebookNode) -> Passage:
    """Return a cell's text as its author wrote it."""
    text = cell.metadata.get("nolcourse", {}).get("written") or cell.source
    return Passage(text, cell.cell_type == "code", cell.get("attachments", {}))


def answers_in(graded: Path, tasks: list[Task]) -> dict[str, Answer]:
    """Return the answers by task. A task that has no answer cell is about all the others."""
    answers = {task.name: Answer() for task in tasks}
    cells = from_dict(json.loads(graded.read_bytes())["cells"]) if graded.exists() else []
    titles, current = {task.title: task.name for task in reversed(tasks)}, next(iter(answers), "")
    for cell in cells:
        cell.source = "".join(cell.source)
        name, ours = grade_id(cell), cell.metadata.get("nolcourse", {})
        current = name if name in answers else titles.get(heading_of(cell), current)
        owner = answers.get(name if is_answer(cell) else ours.get("part_of", ""))
        if owner and passage_of(cell) not in owner.passages:
            owner.passages.append(passage_of(cell))
        if current and (is_answer(cell) or not name):  # a test's plot could show hidden inputs
            answers[current].plots += _plots(cell)
    written = [passage for answer in answers.values() for passage in answer.passages]
    for task in tasks:
        if task.answer is None:
            answers[task.name].passages = written
    _make_fit([answers[task.name] for task in sorted(tasks, key=_is_tested)])
    return answers


def _is_tested(task: Task) -> bool:
    return any(map(is_test, task.graded))


def _make_fit(answers: list[Answer]) -> None:
    """Keep as many plots as there is room for, those of the earlier answers first."""
    room = _PLOTS
    for answer in answers:
        plots, answer.plots = answer.plots, []
        for plot in plots:
            address = picture(plot.address) if room > 0 else ""
            room -= len(address) if len(address) <= _PLOTS else 0
            if address and room >= 0 and len(address) <= _PLOTS:
                answer.plots.append(Plot(address, plot.is_saved))
        answer.left_out = len(plots) - len(answer.plots)


def _plots(cell: NotebookNode) -> list[Plot]:
    bundles = (output.get("data", {}) for output in cell.get("outputs", ()))
    drawn = [
        a for data in bundles for a in shown({m: "".join(data[m]) for m in data if m in MEDIA})
    ]
    saved = cell.metadata.get("nolcourse", {}).get("plots", [])
    return [Plot(address, is_saved=not drawn) for address in drawn or saved]
