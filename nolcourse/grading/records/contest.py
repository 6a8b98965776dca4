"""Which of a student's attempts counts, given the deadline and the marks so far.

The last attempt before the class's deadline stands, unless one after it has more points once its
penalty is deducted. So neither a late attempt nor an extension can lower a mark.
"""

from dataclasses import dataclass

from nolcourse.grading.records.deadline import Deadline
from nolcourse.grading.records.gradebook import Marks
from nolcourse.grading.records.record import Attempt, Outcome, Record


@dataclass(frozen=True)
class Verdict:
    """The attempt that belongs in the gradebook.

    That is the `best` so far, except while another has an answer to mark and could overtake it.
    """

    attempt: Attempt
    best: Attempt
    earned: float  # by the best, after its penalty
    rivals: int = 0
    is_complete: bool = True  # whether every attempt that could count has been run
    is_doubtful: bool = False  # whether one with no time, so perhaps late, lowered the mark


@dataclass(frozen=True)
class _Bid:
    attempt: Attempt
    least: float  # its total if every answer still to be marked gets nothing
    most: float
    days: int
    is_marked: bool


def judge(
    record: Record, marks: Marks, worth: dict[str, float], deadline: Deadline | None
) -> Verdict:
    """Return the verdict on a student with `marks`; `worth` gives the points of each cell."""
    attempts = record.attempts
    in_time = [i for i, each in enumerate(attempts) if not (deadline and deadline.is_after(each))]
    contenders = attempts[max(in_time, default=0) :]
    known = [each for each in contenders if each.original in (record.entered, *record.runs)]
    entered = [each for each in attempts if each.original == record.entered] or attempts
    bids = [_bid(each, record, marks, worth, deadline) for each in known or entered[-1:]]
    bids = sorted(bids, key=lambda bid: (bid.least, -bid.days))[::-1]  # the later wins a tie
    best = bids[0]
    waiting = (bid for bid in bids if not bid.is_marked and (bid is best or bid.most > best.least))
    chosen = next(waiting, best)
    is_doubtful = not (best.attempt.clock or best.attempt.sequence) and any(
        _bid(each, record, marks, worth, deadline).least > best.least
        for each in attempts
        if each.original in record.runs
    )
    return Verdict(
        chosen.attempt, best.attempt, best.least, len(bids) - 1, known == contenders, is_doubtful
    )


def _bid(
    attempt: Attempt,
    record: Record,
    marks: Marks,
    worth: dict[str, float],
    deadline: Deadline | None,
) -> _Bid:
    scores = marks.scores
    if attempt.original != record.entered and (run := record.runs.get(attempt.original)):
        scores = {cell: _score(cell, run, record, marks) for cell in worth}
    unmarked = [cell for cell in worth if scores.get(cell) is None]
    least = sum(score or 0.0 for score in scores.values())
    totals = [least, least + sum(worth[cell] for cell in unmarked)]
    if deadline:
        totals = [total - deadline.penalty(attempt, total, sum(worth.values())) for total in totals]
    least, most = (round(total, 9) for total in totals)
    return _Bid(attempt, least, most, deadline.days(attempt) if deadline else 0, not unmarked)


def _score(cell: str, run: Outcome, record: Record, marks: Marks) -> float | None:
    """Return what a cell would have if `run` were entered: a hand mark goes with its answer."""
    answer = run.answers.get(cell, "")
    if answer.startswith(record.outcome.answers.get(cell, answer)):
        given, extra = marks.given.get(cell, (None, None))
    else:
        ours = (w for w in record.withdrawn if w["cell"] == cell and w.get("answer"))
        found = next((w for w in ours if answer.startswith(str(w["answer"]))), {})
        given, extra = found.get("score"), found.get("extra")  # type: ignore[assignment]
    score = run.scores.get(cell) if given is None else given
    return (score or 0.0) + extra if extra else score
