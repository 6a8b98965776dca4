"""Each platform, from its download to its sheet of marks and its zip of feedback."""

import csv
import io
import zipfile
from pathlib import Path

import nbformat
import pytest

from nolcourse.cli import main
from nolcourse.course.errors import CourseError
from nolcourse.grading.grade import grade
from nolcourse.grading.results.export import export
from tests.tiny import put, zipped

ROSTER = "id,name\ns1,Student Aa\ns2,Student Bb\ns3,Student Cc\n"
CANVAS = """LastName,FirstName,ID,SIS User ID,SIS Login ID,Section,hw01 (501),Current Score
    Points Possible,,,,,,12.00,(read only)
Aa,Student,101,001,s1,A,,
Bb,Student,102,002,s2,A,,
Cc,Student,103,003,s3,A,EX,
Student,Test,999,,a1b2,A,,
"""
GROUPS = """ID,Vollständiger Name,E-Mail-Adresse,Status,Gruppe,Bewertung,Bestwertung,Änderbar,\
Zuletzt geändert (Abgabe),Zuletzt geändert (Bewertung),Feedback als Kommentar
""" + "".join(
    f'Teilnehmer/in{n},Student {name},s{n}@example.org,Abgegeben,Gruppe {group},,"12,00",Ja,'
    f'"Freitag, 10. Oktober 2025, {hour}:22",-,\n'
    for n, name, group, hour in ((11, "Aa", "A", 9), (12, "Bb", "A", 9), (13, "Cc", "B", 23))
)


@pytest.fixture
def course(tiny, shared_runners, monkeypatch, capsys):
    """The tiny course, with work that earns 10 (`good`) and 5 (`half`)."""
    monkeypatch.chdir(tiny.root)
    tiny.good, tiny.half = tiny.work(why=None), tiny.work(why=None, root=None)

    def take(download, roster=None):
        put(tiny.inbox, {"download.zip": zipped(download), "roster.csv": roster or ""})
        path = tiny.inbox / "roster.csv" if roster else None
        tiny.result = grade(tiny.root, "hw01", tiny.inbox / "download.zip", roster=path)
        return {who: (row["auto_score"], row["status"]) for who, row in tiny.rows().items()}

    def sheet(form, content=None):
        path = put(tiny.inbox, {"sheet.csv": content}) / "sheet.csv" if content else None
        text = export(tiny.root, "hw01", form, worksheet=path).text
        return list(csv.reader(io.StringIO(text, newline="")))

    def returned():
        assert main(["feedback", "hw01", "--zip", "out/feedback.zip"]) == 0
        tiny.said = capsys.readouterr().out
        with zipfile.ZipFile("out/feedback.zip") as archive:
            return {name: archive.read(name) for name in archive.namelist()}

    tiny.take, tiny.sheet, tiny.returned = take, sheet, returned
    return tiny


def attempts(course):
    rows = course.result.published.rows
    return {r.record.student: [(a.time, a.clock) for a in r.record.attempts] for r in rows}


def test_canvas(course):
    download = {
        "aastudent_101_9000_tiny.ipynb": course.half,
        "aastudent_101_9001_tiny-1.ipynb": course.good,
        "bbstudent_LATE_102_9002_work.zip": zipped({"a/tiny.ipynb": course.half}),
        "ccstudent_103_9003_tiny.ipynb": '{"cells": [',
    }
    assert course.take(download, CANVAS) == {
        "001": ("10", "graded"),
        "002": ("5", "graded"),
        "003": ("", "unreadable"),
    }
    marks = [row[-1] for row in course.sheet("canvas", CANVAS)]
    assert marks == ["hw01 (501)", "12.00", "10", "5", "EX", ""]
    assert course.sheet("canvas", CANVAS.replace("002,s2,A,", "002,s2,A,EX"))[3][-1] == "EX"
    files = course.returned()
    assert list(files) == list(download)[1:] and "Re-Upload Submissions" in course.said
    inner = zipfile.ZipFile(io.BytesIO(files["bbstudent_LATE_102_9002_work.zip"]))
    assert inner.read("hw01-feedback.html").decode() == course.feedback("002")
    notebook = nbformat.reads(files["aastudent_101_9001_tiny-1.ipynb"].decode(), 4)
    nbformat.validate(notebook)
    assert "Student Aa" in notebook.cells[1].outputs[0].data["text/html"]
    exec(notebook.cells[1].source, {})
    assert Path("hw01-feedback.html").read_text("utf-8") == course.feedback("001")


def test_anonymous_work_keeps_its_marks_when_canvas_names_it(course):
    hidden = {"anon_Ab3xZ_9001_a.ipynb": course.good, "LATE_anon_00102_9002_a.ipynb": course.half}
    marks = course.take(hidden, CANVAS)
    assert (marks["Ab3xZ"], marks["00102"]) == (("10", "review"), ("5", "review"))
    assert marks["002"] == ("", "missing") and "grades are posted" in course.rows()["Ab3xZ"]["note"]
    named = {"aastudent_101_9001_a.ipynb": course.good, "bbstudent_102_9002_a.ipynb": course.half}
    assert course.take(named) == {
        "001": ("10", "graded"),
        "002": ("5", "graded"),
        "003": ("", "missing"),
    }


def test_moodle(course):
    comment = " - good start\r\n=> check the ste\u0301p "
    worksheet = (
        "Identifier,Full name,Status,Grade,Maximum Grade,Grade can be changed,"
        "Last modified (submission),Online text,Last modified (grade),Feedback comments\r\n"
        'Participant 11,Student Aa,Submitted,,24.00,Yes,"Friday, 10 October 2025, 10:22 PM",'
        f'=1+1,-,"{comment}"\r\n'
        "Participant 12,Student Bb,No submission,,24.00,Yes,-,,-,\r\n"
    )
    download = {"Student Aa_11_assignsubmission_file/a.ipynb": course.good}
    assert course.take(download, worksheet) == {"11": ("10", "graded"), "12": ("", "missing")}
    row = course.sheet("moodle", worksheet)[1]
    assert (row[3], row[7:]) == ("20", ["'=1+1", "-", comment])
    page = course.feedback("11").encode()
    assert course.returned() == {"Student Aa_11_assignsubmission_file_/hw01-feedback.html": page}
    assert not any("anew" in w for w in export(course.root, "hw01", "moodle").warnings)
    course.take(download)
    assert attempts(course)["11"] == [("2025-10-10T22:22:00", "local")]
    assert course.result.ran == 0


def test_moodles_groups_whose_numbers_are_also_participants(course):
    download = {
        "Gruppe A_13_assignsubmission_file/a.ipynb": course.good,
        "Gruppe B_11_assignsubmission_file/a.ipynb": course.half,
    }
    assert course.take(download) == {"Gruppe A": ("10", "review"), "Gruppe B": ("5", "review")}
    assert [row[5] for row in course.sheet("moodle", GROUPS)[1:]] == ["10", "10", "5"]
    with pytest.raises(CourseError, match="no identifier that Moodle knows"):
        course.sheet("moodle")
    marks = {f"s{n}@example.org": (m, "graded") for n, m in ((11, "10"), (12, "10"), (13, "5"))}
    assert course.take(download, GROUPS) == marks
    assert attempts(course)["s13@example.org"] == [("2025-10-10T23:22:00", "local")]
    assert [row[5] for row in course.sheet("moodle", GROUPS)[1:]] == ["10", "10", "5"]
    assert [(row[0][-2:], row[2]) for row in course.sheet("moodle")[1:]] == [
        ("11", "10"),
        ("12", "10"),
        ("13", "5"),
    ]
    assert "anew for each assignment" in export(course.root, "hw01", "moodle").warnings[0]
    assert sorted(course.returned()) == [
        "Gruppe A_13_assignsubmission_file_/hw01-feedback.html",
        "Gruppe B_11_assignsubmission_file_/hw01-feedback.html",
    ]
    kept = course.records / "roster.csv"  # as the next assignment's roster would leave it
    kept.write_text(kept.read_text("utf-8").replace("12,Gruppe A", "12,Gruppe B"), "utf-8")
    assert course.take(download) == marks


def test_a_mark_does_not_go_to_a_worksheets_number_that_is_anothers(course):
    sheet = "Identifier,Full name,Grade,Maximum Grade\n" + "".join(
        f"Participant {n},Student {name},,12.00\n" for n, name in ((1, "Bb"), (2, "Aa"), (3, "03"))
    )
    download = {"1/a.ipynb": course.good, "Project 03_3_assignsubmission_file/a.ipynb": course.half}
    course.take(download, "id,name\n1,Student Aa\n2,Student Bb\n")
    assert [row[2] for row in course.sheet("moodle", sheet)[1:]] == ["", "10", ""]


def test_a_group_is_marked_on_a_worksheet_that_has_only_numbers(course):
    sheet = "Identifier,Status,Group,Grade,Maximum Grade\n" + "".join(
        f"Participant {n},Submitted,Owls,,12.00\n" for n in (11, 12)
    )
    course.take({"Owls_1_assignsubmission_file/a.ipynb": course.good}, sheet)
    assert [row[3] for row in course.sheet("moodle", sheet)[1:]] == ["10", "10"]
    with pytest.raises(CourseError, match="no identifier that Canvas knows"):
        course.sheet("canvas")


def test_blackboard(course):
    name = "Devoir_1_{}_Tentative_2025-10-{}-08-00-00{}".format
    download = {
        name("s1", "09", "_z.ipynb"): course.half,
        name("s1", "10", "_a.ipynb"): course.good,
        name("s1", "10", ".txt"): "Nom : Student Aa (s1)\n",
        name("s2", "10", "_a.ipynb"): course.half,
    }
    assert course.take(download, ROSTER)["s1"] == ("10", "graded")
    assert attempts(course)["s2"] == [("2025-10-10T08:00:00", "local")]
    heading = "hw01 [Total des points : 24 Note] |12345"
    centre = [
        ["Nom", "Prénom", "Utilisateur", "Code étudiant", "Quiz [Total : 5] |7", heading],
        ["Bb", "Student", "s2", "002", "4", "À noter"],
        ["Aa", "Student", "s1", "001", "3", "À noter"],
    ]
    content = "\r\n".join(map("\t".join, centre))
    assert [row[2:] for row in course.sheet("blackboard", content.encode("utf-16"))] == [
        ["Utilisateur", "Code étudiant", heading],
        ["s2", "002", "10"],
        ["s1", "001", "20"],
    ]
    with pytest.raises(CourseError, match="primary display"):
        course.sheet("blackboard", content.replace("24 Note", "24 Percentage"))
    assert course.sheet("blackboard")[:3] == [["Username", "hw01"], ["s1", "10"], ["s2", "5"]]
    assert list(course.returned()) == ["s1.html", "s2.html"] and "for you to send" in course.said


def test_brightspace(course):
    download = {
        "501-77 - Student Aa - 30 september 2025 2359/a.ipynb": course.half,
        "501-77 - Student Aa - 2 oktober 2025 0922/a.ipynb": course.good,
        "502-77 - Student Bb - 30 september 2025 2359/a.ipynb": course.half,
        "502-77 - Student Bb - 2 wijnmaand 2025 0922/a.ipynb": course.good,
        "index.html": "<html>",
    }
    marks = course.take(download, ROSTER)
    assert (marks["s1"], marks["s2"][1]) == (("10", "graded"), "review")
    assert "'2 wijnmaand 2025 0922', cannot be read" in course.rows()["s2"]["note"]
    sheet = "Username,hw01 Points Grade <Numeric MaxPoints:12>,End-of-Line Indicator\n#s1,,#\n"
    assert course.sheet("brightspace", sheet)[1] == ["#s1", "10", "#"]
    page = course.returned()["501-77 - Student Aa - 2 oktober 2025 0922/hw01-feedback.html"]
    assert page.decode() == course.feedback("s1")


def test_gradescope(course):
    metadata = """---
submission_1:
  :submitters:
  - :name: Student Aa
    :sid: 001
  - :name: Student Bb
    :sid:
    :email: s2@example.org
  :created_at: 2025-10-10 23:30:00.000000000 -07:00
submission_2:
  :submitters:
  - :name: Student Cc
    :sid: '003'
"""
    download = {
        "assignment_7_export/submission_1/a.ipynb": course.good,
        "assignment_7_export/submission_2/a.ipynb": course.half,
        "assignment_7_export/submission_2/submission_metadata.yml": "mine: 1",
        "assignment_7_export/submission_metadata.yml": metadata,
    }
    assert sorted(course.take(download)) == ["001", "003", "s2@example.org"]
    marks = course.take(download, CANVAS)
    assert marks == {"001": ("10", "graded"), "002": ("10", "graded"), "003": ("5", "graded")}
    assert attempts(course)["001"] == [("2025-10-11T06:30:00", "utc")]
    assert [row[-1] for row in course.sheet("canvas")[2:]] == ["10", "10", "5"]
    assert sorted(course.returned()) == ["001.html", "002.html", "003.html"]
    with pytest.raises(CourseError, match="is damaged"):
        course.take(download | {"assignment_7_export/submission_metadata.yml": "a: [b"})


def test_naming_a_classmate_does_not_quietly_earn_their_mark(course):
    download = {"s01/s01_s02.ipynb": course.half, "s02/a.ipynb": course.good}
    marks = course.take(download, "id\ns01\ns02\n")
    assert marks["s01"] == marks["s02"] == ("10", "review")
    marks = course.take({"s01/a.ipynb": course.half})
    assert (marks["s01"], marks["s02"]) == (("5", "graded"), ("10", "graded"))


def test_moodles_worksheet_dates_each_attempt_of_a_group(course):
    Path("course.toml").write_text(
        'timezone = "Europe/Berlin"\n[late]\nper_day = 0.25\n[[week]]\ndate = 2025-10-06\n'
        'homework = "hw01"\ndue = 2025-10-10T12:00:00\n'
    )
    a, b = (f"Gruppe {name}_assignsubmission_file/a.ipynb" for name in ("A_1", "B_2"))
    course.take({a: course.half, b: course.good}, GROUPS)
    assert [row[5] for row in course.sheet("moodle", GROUPS)[1:]] == ["5", "5", "7"]
    later = GROUPS.replace("Freitag, 10. Oktober 2025, 9:22", "Sonntag, 12. Oktober 2025, 9:22")
    course.take({a: course.good, b: course.good}, later)  # 10 - 6 is less than 5
    assert [row[5] for row in course.sheet("moodle", later)[1:]] == ["5", "5", "7"]
    assert any("a penalty of its own" in w for w in export(course.root, "hw01", "moodle").warnings)


def test_the_zip_replaces_an_earlier_one_but_never_the_download(course):
    course.take({"s1.ipynb": course.good})
    assert list(course.returned()) == list(course.returned()) == ["s1.html"]
    download = course.inbox / "download.zip"
    before = download.read_bytes()
    assert main(["feedback", "hw01", "--zip", str(download)]) == 1
    assert download.read_bytes() == before
