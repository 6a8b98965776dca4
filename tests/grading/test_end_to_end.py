"""A real assignment from `start` to `export`, and the same work through plain nbgrader."""

import csv
import io
import os
import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from nolcourse.cli import main
from tests import sample_class
from tests.homework.bank import load


def nbgrader(course, *arguments):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    command = [sys.executable, "-m", "nbgrader", *arguments]
    environment = os.environ | {"PATH": path}
    result = subprocess.run(command, cwd=course, env=environment, capture_output=True, check=False)
    assert result.returncode == 0, result.stderr.decode()


@pytest.mark.long
def test_from_start_to_export_with_the_marks_of_plain_nbgrader(tmp_path, monkeypatch, capfd):
    homework, handed = load("hw03"), tmp_path / "handed in"
    names = list(homework.tasks)
    half = {name: homework.tasks[name].solution for name in names[::2]}
    half[names[1]] = homework.tasks[names[1]].wrong[0].source
    answers = {"right": homework.solutions(), "blank": {}, "half": half}
    full = sum(task.points for task in homework.tasks.values())

    assert main(["start", str(tmp_path / "mine")]) == 0
    path = tmp_path / "mine/exercises/hw03" / homework.released_path.name
    released = path.read_text(encoding="utf-8")
    for student, sources in answers.items():
        notebook = nbformat.reads(released, as_version=4)
        for cell in notebook.cells:
            cell.source = sources.get(cell.id, cell.source)
        nbformat.write(notebook, path)
        if student != "blank":  # `submit` checks too
            assert main(["check", str(path)]) == (0 if student == "right" else 1)
        assert main(["submit", str(path), "--student", student, "--to", str(handed)]) == 0

    def marks(course):
        monkeypatch.chdir(course)
        capfd.readouterr()
        assert main(["export", "hw03"]) == 0
        rows = csv.DictReader(io.StringIO(capfd.readouterr().out))
        return {
            r["student"]: (float(r["auto_score"]), float(r["auto_max"]), r["status"]) for r in rows
        }

    monkeypatch.chdir(ours := sample_class.scratch_course(tmp_path / "ours"))
    assert main(["grade", "hw03", str(handed)]) == 0
    assert marks(ours) == {
        "right": (full, full, "graded"),
        "blank": (0, full, "graded"),
        "half": (sum(homework.tasks[name].points for name in names[::2]), full, "graded"),
    }

    plain = sample_class.scratch_course(tmp_path / "plain")
    shutil.copytree(handed, plain / "records" / "submitted")
    nbgrader(plain, "generate_assignment", "hw03", "--force")
    nbgrader(plain, "autograde", "hw03")
    assert marks(plain) == marks(ours)
    theirs = nbformat.read(plain / "exercises/hw03" / path.name, as_version=4)
    assert theirs.cells == nbformat.reads(released, as_version=4).cells

    expected = marks(ours)
    nbgrader(ours, "autograde", "hw03", "--student", "half", "--force")  # on our own gradebook
    assert marks(ours) == expected


def test_the_sample_class(tmp_path, capsys):
    result = sample_class.main([str(tmp_path)])
    rows = {row.key: row for row in result.published.rows}
    assert rows["student01"].auto_score == rows["student01"].auto_max
    assert rows["student02"].auto_score == 0
    odd = {key: row.status for key, row in rows.items() if row.status != "graded"}
    assert odd == {"student06": "review", "student07": "unreadable", "student17": "missing"}
    assert str(result.published.report) in capsys.readouterr().out
    assert result.published.report.is_relative_to(tmp_path)
