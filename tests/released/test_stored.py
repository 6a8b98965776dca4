"""What users stored with the released version opens whole."""

import csv
import io
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from nbgrader.api import Gradebook

from nolcourse.cli import main
from nolcourse.grading.records.record import Record
from tests.released.course import unpack

NOTEBOOK = "exercises/hw03/gradient-descent.ipynb"


@pytest.fixture
def stored(tmp_path, monkeypatch):
    monkeypatch.chdir(unpack(tmp_path) / "course")
    return tmp_path


def exported(capfd):
    capfd.readouterr()
    assert main(["export", "hw03"]) == 0
    return capfd.readouterr().out.splitlines()


def marks(lines):
    return [row[:7] for row in csv.reader(io.StringIO("\n".join(lines)))]


def test_the_records_open_with_the_same_export(stored, capfd):
    assert exported(capfd) == (stored / "marks.csv").read_text(encoding="utf-8").splitlines()
    assert main(["feedback", "hw03"]) == 0
    page = stored / "course/records/feedback/student01/hw03/gradient-descent.html"
    assert "say why the square root appears" in page.read_text(encoding="utf-8")


def test_regrading_keeps_every_mark(stored, capfd):
    assert main(["grade", "hw03", str(stored / "download")]) == 0
    assert "Ran 3 notebooks" in capfd.readouterr().out
    before = (stored / "marks.csv").read_text(encoding="utf-8").splitlines()
    assert marks(exported(capfd)) == marks(before)
    with Gradebook(f"sqlite:///{stored}/course/records/gradebook.db", "nolcourse") as book:
        where = ("gradient-descent", "hw03", "student02")
        assert book.find_grade("forecast-factor", *where).manual_score == 0.5
        assert book.find_grade("written", *where).manual_score == 1
        assert book.find_comment("written", *where).manual_comment == "Give the rates."


def test_format_1_migrates_and_takes_a_deadline_and_exceptions(stored, capfd):
    def records():
        with closing(sqlite3.connect("records/gradebook.db")) as database:
            query = "SELECT student, format, body FROM nolcourse_record WHERE student != ''"
            return {key: (form, json.loads(body)) for key, form, body in database.execute(query)}

    old, before = records(), exported(capfd)
    assert {form for form, _ in old.values()} == {1}
    for _, body in old.values():
        new = json.loads(Record.from_json(json.dumps(body)).to_json())
        for part in ("outcome", "sender"):
            assert (body.pop(part) or {}).items() <= (new[part] or {}).items()
        assert body.items() <= new.items()
        assert [each["original"] for each in new["attempts"]] == [*filter(None, [new["entered"]])]
        assert new["entered"] == body["original"]

    week = '[[week]]\ndate = 2020-01-01\nhomework = "hw03"\ndue = 2020-01-08T12:00:00'
    Path("course.toml").write_text(f'timezone = "UTC"\n[late]\nper_day = 0.5\n{week}')
    assert main(["adjust", "hw03", "student02", "--excuse"]) == 0
    after = exported(capfd)
    assert marks(after) == marks(before)
    assert {row["penalty"] for row in csv.DictReader(after)} <= {"0", ""}, "a folder gives no time"


@pytest.mark.parametrize(
    ("platform", "clock"), [("exchange", "utc"), ("blackboard", "local"), ("folder", "")]
)
def test_a_time_of_format_1_is_trusted_as_far_as_its_source_is(platform, clock):
    body = {"student": "a", "original": "f" * 64, "time": "2027-02-16T10:00:00"}
    record = Record.from_json(json.dumps(body | {"sender": {"platform": platform, "id": "a"}}))
    assert [(each.time, each.clock) for each in record.attempts] == [(body["time"], clock)]


def test_a_workspace_is_brought_up_to_date_and_its_work_still_passes(stored):
    work = stored / "workspace" / NOTEBOOK
    before = work.read_bytes()
    assert main(["start", str(stored / "workspace")]) == 0
    assert work.read_bytes() == before
    assert main(["check", str(work)]) == 0
