"""The report on a class: the spread of marks, how each task went, and the cases to look at."""

import math
import statistics
from collections import Counter
from dataclasses import dataclass

from nolcourse.grading.assignment import Assignment
from nolcourse.grading.likeness.pairs import SOURCES, Pair
from nolcourse.grading.results.pages import render
from nolcourse.grading.results.rows import Row, number
from nolcourse.notebooks.tasks import Task, grade_id, is_test, points

_MOST_BARS = 21


@dataclass(frozen=True)
class TaskSummary:
    """How a class did in one task."""

    title: str
    worth: float
    mean: float | None
    passed: int  # students with all its points
    marked: int
    mistake: str  # the commonest, each student counted once
    mistaken: int
    not_started: int


def summarise(task: Task, rows: list[Row]) -> TaskSummary:
    """Return the figures of a task over the students who have a mark for it."""
    cells = {grade_id(cell): points(cell) for cell in task.graded}
    totals, mistakes = [], Counter[str]()
    for row in rows:
        scores = [row.marks.scores.get(name) for name in cells] if row.marks else [None]
        if None not in scores:
            totals.append(sum(score or 0.0 for score in scores))
            mistakes.update({row.record.outcome.mistakes.get(name, "") for name in cells} - {""})
    not_started, worth = mistakes.pop("not-started", 0), sum(cells.values())
    # A named mistake tells a lecturer more than "wrong-value", so it wins a tie.
    ranked = sorted(
        mistakes.items(), key=lambda item: (-item[1], item[0] == "wrong-value", item[0])
    )
    mistake, mistaken = ranked[0] if ranked else ("", 0)
    mean = statistics.fmean(totals) if totals else None
    passed = sum(total >= worth - 1e-9 for total in totals)
    return TaskSummary(task.title, worth, mean, passed, len(totals), mistake, mistaken, not_started)


def histogram(scores: list[float], top: float) -> list[tuple[str, int]]:
    """Return the lower edge of each bar, and how many scores reach it but not the next.

    >>> histogram([0, 1.5, 2, 2], 2)
    [('0', 1), ('1', 1), ('2', 2)]
    """
    width = max(1, math.ceil(top / (_MOST_BARS - 1)))
    last = int(top // width)
    counts = Counter(min(max(int(score // width), 0), last) for score in scores)
    return [(number(bar * width), counts[bar]) for bar in range(last + 1)]


def report_page(
    assignment: Assignment, tasks: list[Task], rows: list[Row], pairs: list[Pair]
) -> str:
    """Return the page."""
    scores = [row.auto_score for row in rows if row.auto_score is not None]
    top = sum(points(cell) for cell in assignment.template.cells if is_test(cell))
    return render(
        "report.html",
        title=assignment.title,
        assignment=assignment,
        rows=rows,
        counts=Counter(row.status for row in rows),
        top=top,
        scores=scores,
        mean=round(statistics.fmean(scores), 1) if scores else None,
        median=statistics.median(scores) if scores else None,
        bars=histogram(scores, top),
        tasks=[summarise(task, rows) for task in tasks if task.graded],
        cases=[row for row in rows if row.status in ("review", "unreadable")],
        pairs=pairs,
        sources=SOURCES,
        by_key={row.key: row for row in rows},
        missing=[row for row in rows if row.status == "missing"],
        timed=[row for row in rows if row.timing or row.excused or row.holder != row.key],
        unmarked=sum(row.unmarked and row.holder == row.key for row in rows),
        exposed=sorted({what for row in rows for what in row.record.outcome.exposed}),
    )
