"""What survives a regrade, a resubmission, a kill and a second run."""

import json
import shutil
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import psutil
import pytest
from nbgrader.api import Gradebook

from nolcourse.course.errors import CourseError
from nolcourse.grading import marking
from nolcourse.grading.grade import grade
from nolcourse.grading.records.record import Record
from nolcourse.grading.results.export import export
from nolcourse.grading.results.publish import refresh
from tests.tiny import Tiny, cell, make_test, put, solution

pytestmark = pytest.mark.usefixtures("shared_runners")


def open_gradebook(tiny):
    return Gradebook(f"sqlite:///{tiny.records / 'gradebook.db'}")


def lower_flag(tiny, student):
    with open_gradebook(tiny) as book:
        book.find_submission_notebook("tiny", "hw01", student).flagged = False
        book.db.commit()


def mark_by_hand(tiny, student, score, comment):
    with open_gradebook(tiny) as book:
        book.find_grade("why", "tiny", "hw01", student).manual_score = score
        book.find_comment("why", "tiny", "hw01", student).manual_comment = comment
        book.db.commit()


def scores(tiny):
    return {
        who: (r["auto_score"], r["manual_score"], r["status"]) for who, r in tiny.rows().items()
    }


def test_a_term_of_regrading_keeps_hand_marks_on_unchanged_answers(tiny, tmp_path):
    inbox = tiny.hand_in({"a": tiny.work(root=None), "b": tiny.work(), "c": tiny.work()})
    assert grade(tiny.root, "hw01", inbox, limits={"seconds": 9}).ran == 3
    for student in "abc":
        mark_by_hand(tiny, student, 1.5, f"Say more, <{student}>.")
    assert grade(tiny.root, "hw01", inbox).ran == 0, "the limits are kept, and nothing has changed"
    assert "Say more, &lt;a&gt;." in tiny.feedback("a")

    again = {"a/x.ipynb": tiny.work(), "b/x.ipynb": tiny.work(why="New."), "c/x.ipynb": "{"}
    late = put(tmp_path / "late", again)
    assert grade(tiny.root, "hw01", late).ran == 2
    assert scores(tiny) == {
        "a": ("10", "1.5", "graded"),
        "b": ("10", "", "review"),
        "c": ("10", "1.5", "review"),
    }
    assert "your mark of 1.5 on why was withdrawn" in tiny.rows()["b"]["note"]
    assert "the work on record stands" in tiny.rows()["c"]["note"]
    assert "Say more" in tiny.feedback("a") and "Say more" not in tiny.feedback("b")

    source = solution()
    source.cells.remove(cell(source, "square-signs"))
    source.cells.insert(5, make_test("square-zero", 4, "assert square(0) == 0", "pass"))
    put(tiny.source.parent, {"tiny.ipynb": source})
    with pytest.raises(CourseError, match="have changed since it was graded"):
        refresh(tiny.root, "hw01")
    shutil.rmtree(late / "b")
    assert grade(tiny.root, "hw01", late).ran == 3, "b is not in this download, and is run too"
    assert scores(tiny)["a"] == ("12", "1.5", "graded")
    assert {row["auto_max"] for row in tiny.rows().values()} == {"12"}
    assert scores(tiny)["b"] == ("12", "", "review"), "nobody has looked at the withdrawn mark"


def test_hand_marks_come_back_with_their_answer(tiny, tmp_path):
    inbox = tiny.hand_in({"a": tiny.work()})
    grade(tiny.root, "hw01", inbox)
    mark_by_hand(tiny, "a", 1, "Good.")
    with open_gradebook(tiny) as book:
        book.find_grade("why", "tiny", "hw01", "a").extra_credit = 0.5
        book.db.commit()
    grade(tiny.root, "hw01", put(tmp_path / "wrong", {"a/x.ipynb": tiny.work(why="Another's.")}))
    assert "mark of 1 with extra credit of 0.5 on why" in tiny.rows()["a"]["note"]
    grade(tiny.root, "hw01", inbox, force=True)
    assert scores(tiny) == {"a": ("10", "1.5", "review")}
    assert "Good." in tiny.feedback("a")
    lower_flag(tiny, "a")
    grade(tiny.root, "hw01", inbox, force=True)
    assert scores(tiny) == {"a": ("10", "1.5", "graded")}
    assert "is back" not in tiny.rows()["a"]["note"]


def test_a_changed_assignment_neither_loses_nor_misreads_a_hand_mark(tiny):
    inbox = tiny.hand_in({"a": tiny.work(), "b": tiny.work(root=None), "c": tiny.work()})
    grade(tiny.root, "hw01", inbox)
    mark_by_hand(tiny, "a", 2, "Good.")
    with open_gradebook(tiny) as book:
        book.find_grade("root-values", "tiny", "hw01", "b").manual_score = 1
        book.db.commit()
    source = solution()
    flags = cell(source, "why").metadata.nbgrader
    flags.grade_id = "essay"
    put(tiny.source.parent, {"tiny.ipynb": source})
    with pytest.raises(CourseError, match="the cell why has your marks"):
        grade(tiny.root, "hw01", inbox)

    flags.update(grade_id="why", points=1)
    cell(source, "root-values").source = "pass"
    put(tiny.source.parent, {"tiny.ipynb": source})
    grade(tiny.root, "hw01", inbox)
    rows = tiny.rows()
    assert [row["status"] for row in rows.values()] == ["review", "review", "graded"]
    assert "your 2 was out of 2" in rows["a"]["note"]
    assert "root-values now gives 5, but your 1 stands" in rows["b"]["note"]

    flags.grade_id = "essay"
    put(tiny.source.parent, {"tiny.ipynb": source})
    grade(tiny.root, "hw01", inbox, force=True)
    assert scores(tiny)["a"][:2] == ("10", "")


def test_pruning_spares_a_student_who_has_changed_route(tiny, tmp_path):
    grade(tiny.root, "hw01", tiny.hand_in({"Student 01": tiny.work(), "b": b"%PDF"}))
    mark_by_hand(tiny, "Student 01", 2, "Good.")
    moodle = put(tmp_path / "all", {"Student 01_7_assignsubmission_file/a.ipynb": tiny.work()})
    assert "Pruned, with any marks: b." in str(grade(tiny.root, "hw01", moodle, prune=True))
    assert scores(tiny) == {"Student 01": ("10", "2", "graded")}
    assert not (tiny.records / "feedback" / "b").exists()


def test_work_that_nbgrader_collected_is_never_overwritten(tiny):
    collected = put(tiny.records / "submitted", {"a/hw01/tiny.ipynb": tiny.work(why="Later.")})
    grade(tiny.root, "hw01", tiny.hand_in({"a": tiny.work()}))
    assert b"Later." in (collected / "a/hw01/tiny.ipynb").read_bytes()


def test_work_that_lacked_a_package_or_its_copy_is_not_taken_as_done(tiny):
    inbox = tiny.hand_in({"a": tiny.work(root="import not_installed_here"), "b": tiny.work()})
    grade(tiny.root, "hw01", inbox)
    assert grade(tiny.root, "hw01", inbox).ran == 1, "the package may be there by now"
    shutil.rmtree(tiny.records / "originals")
    shutil.rmtree(inbox / "b")
    grade(tiny.root, "hw01", inbox, force=True)
    assert scores(tiny)["b"] == ("10", "", "review")
    assert "is gone from the records" in tiny.rows()["b"]["note"]


def test_a_roster_given_later_renames_students_and_keeps_their_marks(tiny, tmp_path):
    names = {f"Student 0{n}_{n}_assignsubmission_file/a.ipynb": tiny.work() for n in (1, 2)}
    grade(tiny.root, "hw01", put(tiny.inbox, names))
    mark_by_hand(tiny, "Student 01", 2, "Good.")
    put(tmp_path, {"roster.csv": "id,name\n001,Student 01\n25/2,Student 02\n003,Student 03\n"})
    grade(tiny.root, "hw01", tiny.inbox, roster=tmp_path / "roster.csv")
    expected = {
        "001": ("10", "2", "graded"),
        "003": ("", "", "missing"),
        "25/2": ("10", "", "graded"),
    }
    assert scores(tiny) == expected
    assert sorted(path.name for path in (tiny.records / "feedback").iterdir()) == ["001", "25%2F2"]
    assert grade(tiny.root, "hw01", tiny.inbox).ran == 0
    assert scores(tiny) == expected

    shutil.rmtree(next(tiny.inbox.glob("Student 02*")))
    grade(tiny.root, "hw01", tiny.inbox, prune=True)
    assert scores(tiny) == expected | {"25/2": ("", "", "missing")}


def test_a_fault_in_marking_one_notebook_does_not_stop_the_rest(tiny, monkeypatch):
    def mark(original, *rest):
        return 1 / 0 if b"poison" in original else marking.mark(original, *rest)

    monkeypatch.setattr("nolcourse.grading.grade.mark", mark)
    grade(tiny.root, "hw01", tiny.hand_in({"a": tiny.work(why="poison"), "b": tiny.work()}))
    assert scores(tiny) == {"a": ("", "", "unreadable"), "b": ("10", "", "graded")}
    assert "ZeroDivisionError" in tiny.rows()["a"]["note"]


def test_nothing_is_graded_if_the_instructors_own_solution_fails(tiny):
    source = solution()
    cell(source, "given-1").source += "\nimport not_installed_here"
    put(tiny.source.parent, {"tiny.ipynb": source})
    with pytest.raises(CourseError, match=r"your own solution .* given-1 .*not_installed_here"):
        grade(tiny.root, "hw01", tiny.hand_in({"a": tiny.work()}))
    with pytest.raises(CourseError, match="has not been graded"):
        export(tiny.root, "hw01")


def finished(tiny):
    """Return how many students' marks have been committed."""
    if not (tiny.records / "gradebook.db").exists():
        return 0
    with closing(sqlite3.connect(tiny.records / "gradebook.db", timeout=60)) as database:
        return database.execute("SELECT count(*) FROM submitted_assignment").fetchone()[0]


def test_a_killed_run_resumes_to_the_export_of_an_unbroken_one(tmp_path):
    whole, broken = Tiny(tmp_path / "whole"), Tiny(tmp_path / "broken")
    pause = "import time; time.sleep(0.25)"
    work = {
        f"s{n}": whole.work(spare=pause, **({"root": None} if n % 3 else {})) for n in range(10)
    }
    inbox = whole.hand_in(work)
    grade(whole.root, "hw01", inbox, jobs=5)

    command = [sys.executable, "-m", "nolcourse", "grade", "hw01", str(inbox), "--jobs", "1"]
    with subprocess.Popen(command, cwd=broken.root) as run:
        while finished(broken) < 4 and run.poll() is None:
            time.sleep(0.02)
        family = psutil.Process(run.pid).children(recursive=True)
        run.kill()
    patience = iter(range(3000))
    for process in family:
        with suppress(psutil.NoSuchProcess):
            while process.status() != psutil.STATUS_ZOMBIE:
                assert next(patience, None) is not None, "a notebook outlived the grader"
                time.sleep(0.02)
    assert 4 <= finished(broken) < 10
    with pytest.raises(CourseError, match="was interrupted"):
        export(broken.root)

    waiting = 10 - finished(broken)
    with ThreadPoolExecutor(2) as pool:  # and two runs at once
        twins = [pool.submit(grade, broken.root, "hw01", inbox) for _ in range(2)]
    assert sorted(twin.result().ran for twin in twins) == [0, waiting]
    assert export(broken.root).text == export(whole.root).text
    assert finished(broken) == 10


def test_a_record_of_format_1_opens_and_a_later_format_is_refused(tiny):
    body = {
        "student": "007",
        "problem": "a.pdf is a PDF",
        "sender": {"platform": "folder", "id": "007"},
    }
    assert Record.from_json(json.dumps(body)).problem == "a.pdf is a PDF"
    grade(tiny.root, "hw01", tiny.hand_in({"a": b"%PDF"}))
    with closing(sqlite3.connect(tiny.records / "gradebook.db")) as database, database:
        assert database.execute("SELECT DISTINCT format FROM nolcourse_record").fetchall() == [(2,)]
        database.execute("UPDATE nolcourse_record SET format = 3")
    with pytest.raises(CourseError, match="written by a later nolcourse"):
        export(tiny.root)
