"""What becomes of a person's marks and comments when the answer under them changes."""

from nbgrader import api

from nolcourse.grading.records.record import Record


def withdraw(
    record: Record, cell: str, answer: str, grade: api.Grade | None, comment: api.Comment | None
) -> None:
    """Move what was given to `answer`, a hash, from the gradebook into the record."""
    score = extra = text = None
    if grade is not None:
        score, grade.manual_score = grade.manual_score, None
        extra, grade.extra_credit = grade.extra_credit, None
    if comment is not None:
        text, comment.manual_comment = comment.manual_comment, None
    if score is None and not extra and not text:
        return
    record.withdrawn.append(
        {"cell": cell, "answer": answer, "score": score, "extra": extra, "comment": text}
    )
    marks = [f"mark of {score:g}"] if score is not None else []
    marks += [f"extra credit of {extra:g}"] if extra else []
    what = " with ".join(marks) or "comment"
    record.queries[cell] = f"your {what} on {cell} was withdrawn: the answer has changed"


def restore(
    record: Record, cell: str, answer: str, grade: api.Grade | None, comment: api.Comment | None
) -> None:
    """Put back what was withdrawn from `answer`, now that it is the one graded again."""
    ours = (w for w in record.withdrawn if w["cell"] == cell and w.get("answer"))
    given = next((w for w in ours if answer.startswith(str(w["answer"]))), {})
    if not given:
        return
    record.withdrawn.remove(given)
    if grade is not None:
        grade.manual_score, grade.extra_credit = given["score"], given["extra"]
    if comment is not None:
        comment.manual_comment = given["comment"]
    record.queries[cell] = f"an earlier answer to {cell} is back, and so is what you gave it"
