"""What users stored with the released version opens whole."""

import csv
import io

import pytest
from nbgrader.api import Gradebook

from nolcourse.cli import main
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


def test_a_workspace_is_brought_up_to_date_and_its_work_still_passes(stored):
    work = stored / "workspace" / NOTEBOOK
    before = work.read_bytes()
    assert main(["start", str(stored / "workspace")]) == 0
    assert work.read_bytes() == before
    assert main(["check", str(work)]) == 0
