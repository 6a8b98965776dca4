import subprocess
import sys
from pathlib import Path

import pytest

from nolcourse.cli import main
from tests.tiny import Tiny, put


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)


def test_help_lists_the_commands_and_imports_no_jupyter():
    result = python(
        "import sys; from nolcourse.cli import main; main([]);"
        "print({'nbgrader', 'IPython', 'matplotlib', 'sphinx'} & set(sys.modules))"
    )
    for command in ("book", "start", "lab", "check", "submit", "release", "grade", "export"):
        assert f"\n    {command} " in result.stdout
    assert result.stdout.endswith("set()\n")


def test_a_command_without_its_extra_says_what_to_install():
    result = python(
        "import sys; sys.modules['nbgrader'] = None; from nolcourse.cli import main;"
        "sys.exit(main(['release']))"
    )
    assert result.returncode == 1
    assert 'pip install -e ".[course]"' in result.stderr and "Traceback" not in result.stderr


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    tiny = Tiny(tmp_path_factory.mktemp("cli"))
    put(tiny.root, {"in/a/tiny.ipynb": tiny.work(), "bad.zip": "x", "none/notes.txt": "x"})
    return tiny.root


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("release hw99", "Choose from hw01, hw02"),
        ("grade ../hw01 in", "Choose from hw01, hw02"),
        ("grade hw01 nowhere", "There is no nowhere"),
        ("grade hw01 bad.zip", "is not a zip"),
        ("grade hw01 none", "holds no work for hw01"),
        ("grade hw01 .", "holds the course itself"),
        ("grade hw01 in --roster nobody.csv", "There is no file nobody.csv"),
        ("grade hw01 in --roster bad.zip --encoding klingon", "cannot be read as klingon"),
        ("grade hw01 in --jobs 0", "from 1 up"),
        ("grade hw01 in --time-limit -1", "above 0"),
        ("export", "Nothing has been graded"),
        ("export hw01 --item x", "Name it with --format"),
        ("feedback hw01", "has not been graded"),
    ],
)
def test_a_mistake_gets_one_line_and_a_failing_status(
    course, monkeypatch, capsys, command, message
):
    monkeypatch.chdir(course)
    assert main(command.split()) == 1
    output = capsys.readouterr()
    assert message in output.err
    assert (output.out, output.err.count("\n")) == ("", 1)


def test_the_instructors_commands_need_a_course(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["export"]) == 1
    assert "is not a course" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_grade_passes_on_its_limits_and_export_writes_a_file(tmp_path, monkeypatch, capsys):
    tiny = Tiny(tmp_path)
    monkeypatch.chdir(tiny.root)
    inbox = tiny.hand_in({"Étudiant 02": tiny.work(spare="print('x' * 2000)")})
    assert main(["grade", "hw01", str(inbox), "--output-limit", "1"]) == 0
    assert "hw01: 1 graded." in capsys.readouterr().out
    assert main(["export", "--out", "marks/all.csv"]) == 0
    lines = Path("marks/all.csv").read_text(encoding="utf-8").splitlines()
    assert lines[1] == "Étudiant 02,hw01,10,10,,2,graded,long output was cut short"


def test_lab_gets_the_options_after_the_dashes_and_gives_its_status(monkeypatch):
    calls = []
    monkeypatch.setattr("nolcourse.workspace.lab.lab", lambda *a: calls.append(a) or 3)
    assert main(["lab", "--", "--port", "9"]) == main(["lab", "mine"]) == 3
    assert calls == [(Path(), ["--port", "9"]), (Path("mine"), [])]


def test_book_says_where_the_site_is_and_serves_it_if_asked(monkeypatch, capsys):
    served = []
    monkeypatch.setattr("nolcourse.book.build.build", lambda out: out)
    monkeypatch.setattr("nolcourse.book.serve.serve", lambda *a: served.append(a))
    assert main(["book", "--out", "site"]) == 0
    assert main(["book", "--out", "site", "--serve", "--port", "9"]) == 0
    assert str(Path("site", "index.html")) in capsys.readouterr().out
    assert served == [(Path("site"), 9)]
