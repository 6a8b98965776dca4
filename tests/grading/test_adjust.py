"""Extensions, excuses and partners: given, refused and taken back."""

import pytest

from nolcourse.cli import main
from nolcourse.course.errors import CourseError
from nolcourse.grading.adjust import adjust
from nolcourse.grading.results.export import export
from nolcourse.grading.results.publish import refresh
from tests.tiny import put


def test_partners_share_marks_and_an_extension_until_that_is_undone(term, monkeypatch):
    monkeypatch.chdir(term.root)
    assert "check the spelling" in adjust(term.root, "hw01", "B", partner="a")
    with pytest.raises(CourseError, match="Nothing has been graded"):
        export(term.root)
    term.grade("hw01", {"a 02-17-10-00": term.tiny.work()}, roster=term.roster(*"abc"))
    term.mark("a", 1)
    assert term.points("b") == term.points("a") == ("10", "1", "2.4", "8.6")
    assert "Newton" in term.tiny.feedback("b")
    said = adjust(term.root, "hw01", "b", due="2021-02-18 12:00", excuse=True)
    assert "b, hw01: extension to 18 Feb 2021 at 12:00; excused; works with a." in said
    assert "a has 11 of 12.\nb has 11 of 12." in said

    assert main(["adjust", "hw01", "a", "--undo", "partner"]) == 0
    assert (term.row("a")["total"], term.row("b")["status"]) == ("8.6", "missing")
    assert term.row("b")["note"].startswith("excused; the deadline was extended")
    refresh(term.root, "hw01")
    assert not (term.tiny.records / "feedback/b/hw01/tiny.html").exists()
    assert main(["adjust", "hw01", "b", "--undo"]) == 0
    assert term.row("b")["note"] == ""


def test_a_late_hand_in_by_one_partner_lowers_nothing_for_either(term):
    term.grade("hw01", {"a 02-14-10-00": term.tiny.work(), "b 02-18-10-00": term.tiny.work()})
    adjust(term.root, "hw01", "a", partner="b")
    assert term.points("a") == term.points("b") == ("10", "", "0", "10")
    assert "their own could once it is marked: b" in export(term.root).warnings[0]


def test_an_exception_follows_a_student_whom_a_roster_renames(term):
    files = {"01student_11_500_x.ipynb": term.tiny.work()}
    term.grade("hw01", files)
    adjust(term.root, "hw01", "11", excuse=True)
    adjust(term.root, "hw01", "nobody", excuse=True)
    roster = put(term.root.parent, {"r.csv": "id,name\n007,Student 01"}) / "r.csv"
    assert "as no one student has this name: nobody" in str(
        term.grade("hw01", files, roster=roster)
    )
    assert "excused" in term.row("007")["note"]
    adjust(term.root, "hw01", "Student 01", undo=["excuse"])
    adjust(term.root, "hw01", "nobody", undo=["excuse"])
    assert "excused" not in term.row("007")["note"]
    assert not any("nobody" in text for text in export(term.root).warnings)


def test_what_makes_no_sense_is_refused_and_changes_nothing(term):
    put(term.tiny.records, {"roster.csv": "id,name\nstudent01,Twin\nstudent02,Twin"})
    for name, student, options, cause in [
        ("hw09", "student01", {"excuse": True}, "no assignment 'hw09'"),
        ("hw01", "studnet01", {"excuse": True}, "Did you mean student01"),
        ("hw01", "Twin", {"excuse": True}, "could be student01 or student02"),
        ("hw01", "student01", {"excuse": True, "partner": "STUDENT01"}, "named twice"),
        ("hw01", "student01", {"due": "2021-02-20"}, "the date and the time"),
        ("hw01", "student01", {"due": "2021-02-30 12:00"}, "no such time"),
        ("hw01", "student01", {"due": "2021-03-28 02:30"}, "never comes"),
        ("hw01", "student01", {"due": "2021-02-01 12:00"}, "is no extension"),
    ]:
        with pytest.raises(CourseError, match=cause):
            adjust(term.root, name, student, **options)
    assert not (term.tiny.records / "adjustments.json").exists()
    (term.root / "course.toml").unlink()
    with pytest.raises(CourseError, match="no deadline to extend"):
        adjust(term.root, "hw01", "student01", due="2021-02-20 12:00")
    put(term.tiny.records, {"adjustments.json": "{"})
    with pytest.raises(CourseError, match="is damaged"):
        adjust(term.root, "hw01", "student01", excuse=True)
