"""What a student is told of a failed cell, with nothing of the hidden tests in it."""

import re

from nolcourse.grading.assignment import Assignment
from nolcourse.homework import CheckFailed
from nolcourse.notebooks.running import CellResult
from nolcourse.notebooks.tasks import HIDDEN, squeezed


def secrets_of(assignment: Assignment) -> list[str]:
    """Return the lines of the hidden tests, and the long numbers in them, such as seeds."""
    public = squeezed("\n".join(cell.source for cell in assignment.released.cells))
    hidden = "\n".join(part for c in assignment.template.cells for part in HIDDEN.findall(c.source))
    pieces = {line.strip() for line in hidden.splitlines() if len(line.strip()) > 7}
    pieces |= set(re.findall(r"(?<![\d.])\d{4,}(?![\d.])", hidden))
    return sorted((p for p in pieces if squeezed(p) not in public), key=len, reverse=True)


def advice_on(result: CellResult, source: str, secrets: list[str]) -> str:
    """Return a failure as the student may see it."""
    assert result.error
    kind, text = result.error["ename"], result.error["evalue"].strip()
    if kind == "NotImplementedError":
        return "This task has not been started."
    if result.hidden and not result.stopped:
        text = _without_values(result, source)
    elif kind == "AssertionError":
        text = text or "The answer does not pass this test."
    elif kind != "CheckFailed" and not result.stopped:
        text = "\n".join(result.error["traceback"])
    for secret in secrets:
        text = re.sub(rf"(?<![\d.]){re.escape(secret)}(?!\d)", "[hidden]", text)
    return re.sub(r"\n *Mistake: .*", "", text)


def _without_values(result: CellResult, source: str) -> str:
    """Describe a failure in a hidden test without its inputs or results."""
    assert result.error
    kind, text = result.error["ename"][:60], result.error["evalue"]
    lead = "The answer passes the visible cases, but not a hidden one."
    failure = CheckFailed.parse(text)
    if failure and failure.mistake == "crashed":
        return (
            f"{lead} It raised {failure.got.partition(':')[0][:60]}.\n"
            "  Advice: Try it on other sizes, and on the extreme cases that the task allows."
        )
    if failure:
        return f"{lead}\n  Advice: {failure.advice}"
    if kind == "AssertionError":  # a message that stands in the test as it is holds no values
        return f"{lead}\n  Advice: {text}" if text and text in source else lead
    return "\n".join([f"{lead} It raised {kind}.", *result.error["traceback"][:-1]])


def mistake_in(result: CellResult) -> str:
    """Return the name under which the class report counts a failure."""
    assert result.error
    kind = result.error["ename"]
    if failure := CheckFailed.parse(result.error["evalue"]):
        return failure.mistake[:60]
    common = {"NotImplementedError": "not-started", "AssertionError": "wrong-value"}
    return common.get(kind) or re.sub(r"(?<=[a-z])(?=[A-Z])", "-", kind[:60]).lower()
