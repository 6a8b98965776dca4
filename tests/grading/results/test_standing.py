"""Penalties and rival attempts. The tests give 10 points, the written answer 2, a day costs 1.2."""

import shutil
from datetime import datetime, timedelta

import pytest

from nolcourse.course.errors import CourseError
from nolcourse.grading.adjust import adjust
from nolcourse.grading.grade import grade
from nolcourse.grading.results.export import export
from nolcourse.grading.results.publish import refresh
from tests.tiny import put

NO_SIGNS = "def square(x):\n    return x * abs(x)"  # loses 2 points


def test_a_late_attempt_counts_only_if_it_gains_and_deadlines_move_without_a_run(term):
    right, eight, five = (
        term.tiny.work(),
        term.tiny.work(square=NO_SIGNS),
        term.tiny.work(root=None),
    )
    attempts = {"gains 02-14-10-00": five, "gains 02-16-10-00": right}
    attempts |= {"loses 02-14-10-00": eight, "loses 02-17-10-00": right}
    attempts |= {"early 02-12-10-00": right, "early 02-14-10-00": eight}
    attempts |= {"twice 02-16-10-00": eight, "twice 02-20-10-00": right}
    assert "Ran 4 notebooks and 4 other attempts." in str(term.grade("hw01", attempts))
    for student in ("gains", "loses", "early", "twice"):
        term.mark(student, 2)
    assert term.points("gains") == ("10", "2", "1.2", "10.8")
    assert term.points("loses") == ("8", "2", "0", "10")
    assert term.points("early") == ("8", "2", "0", "10"), "before the deadline the latest counts"
    assert term.points("twice") == ("8", "2", "1.2", "8.8")
    assert "the attempt of 14 Feb 2021 at 10:00 counts" in term.row("loses")["note"]
    assert "the latest of" not in term.row("loses")["note"]
    assert term.grade("hw01", attempts).ran == 0
    assert "abs" in term.tiny.feedback("loses")
    assert "1 day late for the deadline of 15 Feb 2021 at 23:59" in term.tiny.feedback("gains")

    term.change("2021-02-15T", "2021-02-13T")
    assert term.points("early") == ("10", "2", "0", "12")
    assert term.points("gains") == ("10", "2", "3.6", "8.4")
    term.change("2021-02-13T", "2021-02-17T")
    assert term.points("loses") == ("10", "2", "0", "12")
    (term.root / "course.toml").unlink()
    assert term.row("twice")["auto_score"] == "10" and "total" not in term.row("twice")
    with term.gradebook() as book:
        assert book.find_assignment("hw01").duedate is None
        assert book.find_submission("hw01", "twice").late_submission_penalty == 0


@pytest.mark.parametrize("late_first", [False, True])
def test_downloads_in_either_order_and_an_extension_lower_nothing(term, late_first):
    downloads = [{"a 02-14-10-00": term.tiny.work()}, {"a 02-16-10-00": term.tiny.work(root=None)}]
    for download in downloads[:: -1 if late_first else 1]:
        term.grade("hw01", download)
        term.mark("a", 1)
    assert term.points("a") == ("10", "1", "0", "11")
    adjust(term.root, "hw01", "a", due="2021-02-20 12:00")
    assert term.points("a") == ("10", "1", "0", "11")
    assert term.row("a")["status"] == "graded"


def test_a_new_written_answer_is_marked_while_the_earlier_total_stands(term):
    term.grade("hw01", {"a 02-14-10-00": term.tiny.work(square=NO_SIGNS)})
    term.mark("a", 2)
    term.grade("hw01", {"a 02-20-10-00": term.tiny.work(why="Far too late.")})
    assert term.points("a") == ("8", "2", "0", "10"), "it cannot gain, so nobody need mark it"

    graded = term.grade("hw01", {"a 02-16-10-00": term.tiny.work(why="A day late.")})
    assert "a second attempt now has an answer to mark: a" in str(graded)
    assert term.points("a") == ("10", "", "1.2", "10")
    assert "A day late." in (term.tiny.records / "autograded/a/hw01/tiny.ipynb").read_text()
    term.mark("a", 0.5)
    assert term.points("a") == ("8", "2", "0", "10")
    assert term.row("a")["status"] == "graded"
    adjust(term.root, "hw01", "a", due="2021-02-16 12:00")
    assert term.points("a") == ("10", "0.5", "0", "10.5")
    adjust(term.root, "hw01", "a", undo=["due"])
    assert term.points("a") == ("8", "2", "0", "10")


def test_an_overridden_test_stays_with_its_attempt(term):
    term.grade("hw01", {"a 02-14-10-00": term.tiny.work(square=NO_SIGNS)})
    term.mark("a", 2)
    term.mark("a", 1.5, cell="square-signs")
    term.grade("hw01", {"a 02-16-10-00": term.tiny.work()})
    assert term.points("a") == ("9.5", "2", "0", "11.5")


def test_nbgrader_holds_the_dates_and_penalties_and_its_own_extension_counts(term):
    term.grade("hw01", {"a 02-18-10-00": term.tiny.work(), "b 02-18-10-00": term.tiny.work()})
    adjust(term.root, "hw01", "a", due="2021-02-17T23:59")
    with term.gradebook() as book:
        work = book.find_submission("hw01", "a")
        assert work.assignment.duedate == datetime(2021, 2, 15, 22, 59)
        assert (work.timestamp, work.extension) == (datetime(2021, 2, 18, 9), timedelta(2))
        assert work.late_submission_penalty == pytest.approx(1.2)
        book.grant_extension("hw01", "b", days=1)
    adjust(term.root, "hw01", "a", undo=["due"])
    assert [term.row(student)["penalty"] for student in "ab"] == ["3.6", "2.4"]
    upload = export(term.root, "hw01", "canvas")
    assert [line.split(",")[-1] for line in upload.text.splitlines()[2:]] == ["6.4", "7.6"]
    assert any("Canvas applies a penalty of its own" in text for text in upload.warnings)


def test_only_the_time_of_a_platform_or_the_exchange_costs_points(term):
    work = term.tiny.work()
    work.metadata["nolcourse"] = {"student": "a", "submitted": "2021-03-01T10:00:00+00:00"}
    graded = term.grade("hw01", {"a/x.ipynb": work, "a/timestamp.txt": "2021-03-01 10:00:00 UTC"})
    assert "nothing is deducted from work that has no time" in str(graded)
    assert term.row("a")["total"] == "10"
    inbound = {"b+hw01+2021-02-15 23:30:00.000000 UTC/tiny.ipynb": term.tiny.work()}
    put(term.tiny.inbox, inbound)
    grade(term.root, "hw01", term.tiny.inbox)
    assert "16 Feb 2021 at 00:30, 1 day late" in term.row("b")["note"]


def test_what_canvas_calls_late_lowers_nothing_and_loses_nothing(term):
    term.grade("hw01", {"a_11_500_x.ipynb": term.tiny.work(), "b_12_501_x.ipynb": term.tiny.blank})
    late = {"a_LATE_11_600_x.ipynb": term.tiny.work(root=None)}
    graded = term.grade("hw01", late | {"b_LATE_12_601_x.ipynb": term.tiny.work()})
    assert [term.row(student)["total"] for student in ("11", "12")] == ["10", "10"]
    assert "is marked late but has no time from a platform or exchange: 12" in str(graded)


def test_an_attempt_with_no_time_that_lowers_the_mark_is_named_and_can_be_undone(term):
    first = {"a 02-14-10-00": term.tiny.work()}
    term.grade("hw01", first)
    assert "lowers the mark" in str(term.grade("hw01", {"a/x.ipynb": term.tiny.work(root=None)}))
    assert term.row("a")["total"] == "5"
    assert "lowers the mark" not in str(term.grade("hw01", first, force=True))
    assert term.row("a")["total"] == "10"


def test_an_attempt_that_was_never_run_or_is_gone_is_asked_for(term):
    settings = (term.root / "course.toml").rename(term.root / "later.toml")
    attempts = {"a 02-14-10-00": term.tiny.work(), "a 03-20-10-00": term.tiny.work(root=None)}
    assert "Ran 1 notebook." in str(term.grade("hw01", attempts))
    settings.rename(term.root / "course.toml")
    assert "an attempt that may count has not been run: a" in export(term.root).warnings[0]
    term.grade("hw01", {"b 02-14-10-00": term.tiny.work()})
    assert term.row("a")["total"] == "10" and not export(term.root).warnings
    shutil.rmtree(term.tiny.records / "attempts")
    term.change("2021-02-15T", "2021-03-25T")
    assert "the attempt that counts is gone: a" in str(refresh(term.root, "hw01"))


def test_a_fault_in_the_settings_stops_a_run_before_anything_is_changed(term):
    term.change("per_day", "per_dya")
    with pytest.raises(CourseError, match="per_dya"):
        term.grade("hw01", {"a 02-14-10-00": term.tiny.work()})
    assert not (term.tiny.records / "gradebook.db").exists()
