"""Turning a notebook as it was handed in into the one that is graded.

The student's cells stay in the student's order, as if run from the top. The instructor's cells are
restored, once each, and all metadata is the instructor's but ours, which docs/records.md describes.
"""

import copy
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from itertools import pairwise, takewhile
from typing import Any

from nbformat import NotebookNode, from_dict

from nolcourse.notebooks.names import bound_names
from nolcourse.notebooks.pictures import shown
from nolcourse.notebooks.prose import inert, is_badge
from nolcourse.notebooks.reading import tidy
from nolcourse.notebooks.tasks import Task, grade_id, is_answer, is_test, squeezed, tasks_of

CELL_ID = "graded-{}"  # a repaired notebook's cells are numbered afresh
_SAVED_PLOTS = 4 * 2**20  # characters, of the plots that one notebook was saved with


@dataclass
class Repaired:
    """The notebook to run, and what was done to it."""

    notebook: NotebookNode
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # reasons for a person to look
    answered: int = 0  # how many answer cells differ from the released ones
    redefined: set[str] = field(default_factory=set)  # tasks answered again below their tests


@dataclass(eq=False)
class _Slot:
    """A cell of the result: its text, and the place in the template that it stands for."""

    kind: str
    source: str
    place: int | None = None
    tags: list[str] = field(default_factory=list)
    attachments: dict[str, Any] = field(default_factory=dict)
    plots: list[str] = field(default_factory=list)  # those that it was saved with
    part_of: str = ""  # the written answer that it continues


def repair(submitted: Mapping[str, Any], template: Mapping[str, Any]) -> Repaired:
    """Return `submitted` with the cells of `template`, the released notebook or the graded form."""
    return _Repair(tidy(submitted), NotebookNode(from_dict(template))).run()


class _Repair:
    def __init__(self, submitted: NotebookNode, template: NotebookNode) -> None:
        self.template, self.cells = template, template.cells
        for cell in self.cells:
            cell.source = "".join(cell.source)
        self.texts = [squeezed(cell.source) for cell in self.cells]
        self.place = {grade_id(cell): i for i, cell in enumerate(self.cells) if grade_id(cell)}
        self.tasks = tasks_of(template)
        self.notes: dict[str, list[str]] = {}
        self.result = Repaired(NotebookNode())
        self.room = _SAVED_PLOTS
        self.slots = self._recognise(submitted)

    def run(self) -> Repaired:
        for name, place in self.place.items():
            if not is_answer(self.cells[place]):
                self._restore(name, place)
        answers = [task for task in self.tasks if task.answer]
        for task in answers:
            self._choose_answer(task)
        for name, place in self.place.items():
            if not self._at(place):
                self._insert(name, place)
        for task in answers:
            self._order(task)
            self._find_parts(task)
        self.result.notebook = NotebookNode(
            nbformat=4,
            nbformat_minor=5,
            metadata=copy.deepcopy(self.template.metadata),
            cells=[self._build(number, slot) for number, slot in enumerate(self.slots)],
        )
        self.result.notes += [f"{what}: {', '.join(ids)}" for what, ids in self.notes.items()]
        return self.result

    def _recognise(self, submitted: NotebookNode) -> list[_Slot]:
        """Find each cell's place: by nbgrader's name, by Jupyter's id, or by its text."""
        claimed = [self.place.get(cell.metadata.nbgrader.grade_id) for cell in submitted.cells]
        if self.place and all(place is None for place in claimed):
            self.result.notes.append("the cells had lost their metadata, and were recognised")
        ids = {cell.get("id"): place for place, cell in enumerate(self.cells)}
        used, slots, last = set(claimed), [], -1
        for cell, place in zip(submitted.cells, claimed, strict=True):
            if place is None and is_badge(cell.source):
                continue
            if place is None:
                free = [i for i in range(len(self.cells)) if i not in used]
                free.sort(key=lambda i: i < last)  # of two cells alike, the next one down
                text = squeezed(cell.source)
                same = [i for i in free if text and self.texts[i] == text]
                place = same[0] if same else ids.get(cell.id) if ids.get(cell.id) in free else None
                # An editor may number the cells afresh, so an id alone proves little.
                if place is not None and not same and not self._fits(cell, place):
                    place = None
                used.add(place)
            last = last if place is None else place
            tags = cell.metadata.tags
            if place is not None and not tags and squeezed(cell.source) == self.texts[place]:
                tags = list(self.cells[place].metadata.get("tags", []))
            plots = [plot for out in cell.outputs for plot in shown(out.data) if self._admits(plot)]
            slots.append(_Slot(cell.cell_type, cell.source, place, tags, cell.attachments, plots))
        return slots

    def _admits(self, plot: str) -> bool:
        fits = len(plot) <= self.room
        self.room -= len(plot) if fits else 0
        return fits

    def _fits(self, cell: NotebookNode, place: int) -> bool:
        original = self.cells[place]
        if cell.cell_type != original.cell_type:
            return False
        if original.get("id") == grade_id(original):
            return True
        return _alike(squeezed(cell.source), self.texts[place])

    def _at(self, place: int) -> list[_Slot]:
        return [slot for slot in self.slots if slot.place == place]

    def _untouched(self, slot: _Slot) -> bool:
        if slot.place is None:
            return False
        text = squeezed(slot.source)
        return text == self.texts[slot.place] or (not text and self._named(slot))

    def _note(self, what: str, name: str) -> None:
        if name not in self.notes.setdefault(what, []):
            self.notes[what].append(name)

    def _restore(self, name: str, place: int) -> None:
        """Leave one copy of an instructor's cell, and keep whatever the student added to it."""
        original, copies = self.cells[place], self._at(place)
        if not copies:
            return
        if len(copies) > 1:
            self._note("duplicated", name)
        kept = copies[-1] if is_test(original) else copies[0]
        index = self.slots.index(kept)
        self.slots.insert(index + 1, _Slot(original.cell_type, original.source, place))
        for slot in copies:
            edited = squeezed(slot.source) != self.texts[place]
            if edited:
                self._note("unlike the original, and restored", name)
            added = bound_names(slot.source) - bound_names(original.source)
            if edited and (added if slot.kind == "code" else not is_test(original)):
                slot.place = None
            else:
                self.slots.remove(slot)

    def _defines(self, slot: _Slot, task: Task) -> bool:
        if slot.kind != "code" or self._untouched(slot):
            return False
        if slot.place is not None and grade_id(self.cells[slot.place]):
            if not is_answer(self.cells[slot.place]):
                return False
        elif "skip-execution" in slot.tags:
            return False
        return bool(task.names & bound_names(slot.source))

    def _choose_answer(self, task: Task) -> None:
        """Give the task's name to one cell. Other copies stay as the student's own."""
        place = self.place[task.name]
        kind, copies = self.cells[place].cell_type, self._at(place)
        if len(copies) > 1:
            self._note("duplicated", task.name)
        worked = [slot for slot in copies if not self._untouched(slot)]
        blanks = [slot for slot in copies if slot not in worked]
        if len(copies) == 1:
            copies[0].kind = kind
        if kind == "code":
            worked = [slot for slot in worked if self._defines(slot, task)] or worked
            loose = [s for s in self.slots if not self._named(s) and self._defines(s, task)]
            worked = worked or loose
        elif not worked:
            worked = self._adopt_prose(task, place)
        else:  # splitting a cell gives both halves its name, and so does copying it
            texts = [*dict.fromkeys(squeezed(slot.source) for slot in worked)]
            if any(a in b or b in a or _alike(a, b) for a, b in pairwise(texts)):
                self.result.doubts.append(f"there are several versions of the answer {task.name}")
            for slot in worked:
                slot.part_of = task.name
        if not worked:
            for slot in blanks[1:]:
                self.slots.remove(slot)
            return
        self.result.answered += 1
        chosen = self._last_before_tests(worked, task)
        if copies and chosen not in copies:
            self._note("answered in a new cell", task.name)
        for slot in copies:
            slot.place = None
        chosen.place, chosen.kind = place, kind
        for slot in blanks:
            self.slots.remove(slot)
        if blanks and bound_names(blanks[0].source) - task.names:  # it holds more than the stub
            self.slots.insert(self.slots.index(worked[0]), blanks[0])

    def _named(self, slot: _Slot) -> bool:
        return slot.place is not None and bool(grade_id(self.cells[slot.place]))

    def _tests(self, task: Task) -> list[_Slot]:
        places = {self.place[grade_id(cell)] for cell in task.graded if is_test(cell)}
        return [slot for slot in self.slots if slot.place in places]

    def _last_before_tests(self, slots: list[_Slot], task: Task) -> _Slot:
        tests = self._tests(task)
        above = self.slots[: self.slots.index(tests[-1])] if tests else self.slots
        return ([slot for slot in slots if slot in above] or slots)[-1]

    def _gap(self, place: int) -> tuple[int, int]:
        """Return the bounds of the slots that lie where the template has `place`."""
        known = [(s.place, i) for i, s in enumerate(self.slots) if s.place is not None]
        start = max(((p, i) for p, i in known if p < place), default=(0, -1))[1] + 1
        stop = min((i for p, i in known if p > place and i >= start), default=len(self.slots))
        return start, stop

    def _adopt_prose(self, task: Task, place: int) -> list[_Slot]:
        """Take text that stands where the written answer belongs for that answer."""
        start, stop = self._gap(place)
        new = [s for s in self.slots if s.source.strip() and not self._untouched(s)]
        ours = {"", *(_words(cell.source) for cell in self.cells)}
        new = [slot for slot in new if not self._named(slot) and _words(slot.source) not in ours]
        near = [slot for slot in self.slots[start:stop] if slot in new]
        prose = [slot for slot in near if slot.kind != "code" and not self._is_given(slot)]
        if not prose:
            if near or any(slot.kind != "code" and self._has_grown(slot) for slot in new):
                self.result.doubts.append(
                    f"the answer {task.name} is blank, but there is new text in other cells"
                )
            return []
        for slot in prose[1:]:
            prose[0].source += "\n\n" + slot.source
            prose[0].attachments |= slot.attachments
            self.slots.remove(slot)
        return prose[:1]

    def _has_grown(self, slot: _Slot) -> bool:
        """Tell whether text could hold an answer, as an earlier wording of our own does not."""
        return slot.place is None or len(squeezed(slot.source)) > len(self.texts[slot.place])

    def _find_parts(self, task: Task) -> None:
        """Count new text that stands beside a written answer as more of that answer."""
        (answer,) = self._at(self.place[task.name])
        if answer.kind == "code" or self._untouched(answer):
            return
        index = self.slots.index(answer)
        above = takewhile(lambda slot: slot.place is None, reversed(self.slots[:index]))
        is_last = task is self.tasks[-1]
        below = takewhile(lambda slot: slot.place is None or is_last, self.slots[index + 1 :])
        for slot in (*above, *below):
            if slot.kind != "code" and slot.place is None and not self._is_given(slot):
                slot.part_of = slot.part_of or task.name

    def _is_given(self, slot: _Slot) -> bool:
        """Tell whether text is blank, or the instructor's with slight changes."""
        text, words = squeezed(slot.source), _words(slot.source)
        is_alike = any(_alike(text, original) for original in self.texts)
        return not words or is_alike or any(words == _words(cell.source) for cell in self.cells)

    def _insert(self, name: str, place: int) -> None:
        """Put back a missing cell: a test below the student's nearby cells, the rest above."""
        cell, (start, stop) = self.cells[place], self._gap(place)
        self.slots.insert(
            stop if is_test(cell) else start, _Slot(cell.cell_type, cell.source, place)
        )
        self._note("not found, and restored", name)

    def _order(self, task: Task) -> None:
        """Move tests that stand above their answer to just below it."""
        (answer,), tests = self._at(self.place[task.name]), self._tests(task)
        early = [test for test in tests if self.slots.index(test) < self.slots.index(answer)]
        for test in reversed(early):
            self.slots.remove(test)
            self.slots.insert(self.slots.index(answer) + 1, test)
        if early:
            self._note("tests moved below the answer", task.name)
        below = self.slots[min(map(self.slots.index, tests), default=len(self.slots)) :]
        own = squeezed(answer.source)
        if any(self._defines(s, task) and squeezed(s.source) != own for s in below):
            self.result.redefined.add(task.name)

    def _build(self, number: int, slot: _Slot) -> NotebookNode:
        source, attachments = slot.source, slot.attachments
        metadata = NotebookNode(tags=slot.tags) if slot.tags else NotebookNode()
        if slot.place is not None and self._named(slot):
            metadata = copy.deepcopy(self.cells[slot.place].metadata)
        if slot.place is not None and self._untouched(slot):
            source = self.cells[slot.place].source
            attachments = attachments or self.cells[slot.place].get("attachments", {})
        elif slot.kind != "code":
            source = inert(source, attachments)
        is_prose = slot.kind != "code" and not self._untouched(slot)
        ours = {
            "written": slot.source if is_prose and (source != slot.source or "<" in source) else "",
            "part_of": "" if self._named(slot) else slot.part_of,
            "plots": slot.plots,
        }
        if any(ours.values()):
            metadata.nolcourse = from_dict({key: value for key, value in ours.items() if value})
        cell = NotebookNode(id=CELL_ID.format(number), metadata=metadata, source=source)
        if slot.kind == "code":
            cell.update(cell_type="code", outputs=[], execution_count=None)
        else:
            cell.cell_type = "markdown"
            if attachments:
                cell.attachments = attachments
        return cell


def _alike(text: str, original: str) -> bool:
    if not original or not 0.7 < len(text) / len(original) < 1.4:
        return False
    matcher = SequenceMatcher(None, text[:1000], original[:1000], autojunk=False)
    return matcher.quick_ratio() > 0.8 and matcher.ratio() > 0.8


def _words(text: str) -> str:
    """Return text without its links and its install line, which differ from one copy to another.

    >>> _words("Read [3.4](3-4.md).\\nIf need be, run `%pip install nolcourse-1.0.0.whl`")
    'Read3.4.'
    """
    lines = (line for line in text.splitlines() if "`%pip install " not in line)
    return squeezed(re.sub(r"\[([^][]{1,200})\]\([^()\s]{1,500}\)", r"\1", "\n".join(lines)))
