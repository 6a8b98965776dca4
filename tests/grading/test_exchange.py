"""nbgrader's exchange, there and back, with nbgrader's own steps on the student's side."""

import os
import shutil
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from nbgrader.auth import Authenticator
from nbgrader.coursedir import CourseDirectory
from nbgrader.exchange import ExchangeFactory

from nolcourse.cli import main
from nolcourse.course.errors import CourseError
from nolcourse.course.exchange import Exchange
from nolcourse.grading.exchange import release_feedback
from nolcourse.grading.grade import grade
from nolcourse.grading.intake import inbound
from nolcourse.grading.release import release
from nolcourse.workspace.start import start
from nolcourse.workspace.submit import submit
from tests.released.course import unpack
from tests.tiny import put, zipped

pytestmark = pytest.mark.skipif(os.name != "posix", reason="nbgrader has no exchange on Windows")
WRONG = "def square(x):\n    return 4"


def step(name, folder, student="*"):
    """Take one of nbgrader's steps on hw01, with the settings that hold in `folder`."""
    config = Exchange.seen_from(folder).config
    folders = CourseDirectory(config=config, assignment_id="hw01", student_id=student)
    make = getattr(ExchangeFactory(config=config), name)
    return make(coursedir=folders, authenticator=Authenticator(), config=config).start()


@pytest.fixture
def exchange(tiny, tmp_path, monkeypatch):
    """hw01 is released, with data, by a course that has the released version's settings."""
    root = tmp_path / "exchange"
    put(tmp_path / "etc", {"nbgrader_config.py": f"c.Exchange.root = {str(root)!r}"})
    monkeypatch.setenv("JUPYTER_CONFIG_PATH", str(tmp_path / "etc"))
    monkeypatch.setenv("JUPYTER_DATA_DIR", str(tmp_path / "data"))
    shutil.copy(unpack(tmp_path / "old") / "course/nbgrader_config.py", tiny.root)
    put(tiny.source.parent, {"data/sub/a.csv": "1"})
    release(tiny.root)
    step("ReleaseAssignment", tiny.root)
    return Exchange.seen_from(tiny.root)


def attempt(exchange, student, files, time=None):
    time = time or f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S.%f} UTC"
    return put(exchange.inbound / f"{student}+hw01+{time}+x", files)


@pytest.fixture
def owner(monkeypatch):
    """Say whose account made every folder, as only root could arrange for real."""
    return lambda name: monkeypatch.setattr(inbound, "_account", lambda uid: name)


def test_work_goes_there_and_our_page_comes_back(tiny, exchange, tmp_path, monkeypatch, capsys):
    home = start(tmp_path / "mon cours").directory
    folder = home / "exercises/hw01"
    shutil.rmtree(folder)
    step("FetchAssignment", home)
    names = {path.relative_to(folder).as_posix() for path in folder.rglob("*.*")}
    assert names == {"tiny.ipynb", "checks.py", "data/sub/a.csv"}
    for work in (tiny.work(square=WRONG), tiny.work()):
        work.metadata.nolcourse = {"student": "someone-else"}
        put(folder, {"tiny.ipynb": work, "notes.ipynb": tiny.other})
        step("Submit", home, "student01")
    attempt(exchange, "student02", {"tiny.ipynb": tiny.work(root="root = abs")})

    monkeypatch.chdir(tiny.root)
    assert main(["grade", "hw01"]) == 0
    scores = {student: (row["auto_score"], row["status"]) for student, row in tiny.rows().items()}
    assert scores == {"student01": ("10", "graded"), "student02": ("5", "graded")}
    put(folder, {"tiny.ipynb": tiny.work(why="Too late to be graded.")})
    step("Submit", home, "student01")
    grade(tiny.root, "hw01", tiny.hand_in({"student03": tiny.work()}))
    assert main(["feedback", "hw01", "--release"]) == 0
    said = capsys.readouterr().out
    assert "Released 2 pages" in said and "hand-in there: student03." in said
    assert exchange.feedback.stat().st_mode & 0o077 == 0o011

    step("FetchFeedback", home, "student01")
    (page,) = folder.glob("feedback/*/tiny.html")
    times = sorted(path.name.split("+")[2] for path in exchange.inbound.glob("student01*"))
    assert page.parent.name == times[1]
    assert page.read_text(encoding="utf-8") == tiny.feedback("student01")
    assert "534361" not in tiny.feedback("student01")

    shutil.rmtree(exchange.feedback)
    put(tiny.records / "nbgrader-feedback/student01/hw01", {"tiny.html": "the hidden tests"})
    step("ReleaseFeedback", tiny.root, "student01")  # as `nbgrader release_feedback` does
    returned = {path.read_text(encoding="utf-8") for path in exchange.feedback.iterdir()}
    assert returned == {tiny.feedback("student01")}


def test_start_prefers_the_exchanges_homework_and_keeps_work(tiny, exchange, tmp_path):
    put(exchange.outbound, {"hw03/gradient-descent.ipynb": tiny.blank})
    home = start(tmp_path / "home").directory
    assert "A tiny" in (home / "exercises/hw03/gradient-descent.ipynb").read_text(encoding="utf-8")
    assert "exercises/hw01/tiny.ipynb" in (home / "welcome.md").read_text(encoding="utf-8")
    put(home, {"exercises/hw01/tiny.ipynb": "my work"})
    (home / "exercises/hw01/data/sub/a.csv").unlink()
    step("FetchAssignment", home)
    assert (home / "exercises/hw01/data/sub/a.csv").exists()
    assert start(home).kept == ["exercises/hw01/tiny.ipynb"]


def test_submit_says_whether_the_exchange_took_the_work(
    tiny, exchange, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(home := start(tmp_path / "home").directory)
    put(home, {"exercises/hw01/tiny.ipynb": tiny.work(), "exercises/hw13/a.ipynb": tiny.other})
    assert main(["submit", "exercises/hw01/tiny.ipynb"]) == 0
    assert "Handed in through the exchange as " in capsys.readouterr().out
    (sent,) = exchange.inbound.glob("*/tiny.ipynb")
    assert sent.read_bytes() == (home / "submitted/hw01/tiny.ipynb").read_bytes()
    assert "Sent: " in (home / "submitted/hw01/receipt.txt").read_text(encoding="utf-8")

    assert main(["submit", "hw13"]) == 1
    assert "hw13 has not been released" in capsys.readouterr().out
    assert (home / "submitted/hw13/a.ipynb").exists()
    assert "Nothing has been uploaded" in str(submit("exercises/hw01/tiny.ipynb", to="elsewhere"))
    assert len(list(exchange.inbound.iterdir())) == 1


def test_work_under_anothers_name_is_its_owners_and_is_reviewed(tiny, exchange, owner):
    attempt(exchange, "student01", {"tiny.ipynb": tiny.work()})
    owner("student02")
    grade(tiny.root, "hw01")
    ((student, row),) = tiny.rows().items()
    assert (student, row["status"]) == ("student02", "review")
    assert "the account student02 handed in work under the name student01" in row["note"]


def collected(exchange, tmp_path):
    (spool := tmp_path / f"spool-{len(list(tmp_path.iterdir()))}").mkdir()
    return inbound.collect(exchange, "hw01", spool)


@pytest.mark.parametrize("form", ["tiny.ipynb", "work.zip"])
def test_an_attempt_that_changed_after_its_stated_time_is_doubted(
    tiny, exchange, owner, tmp_path, form
):
    files = {form: zipped({"tiny.ipynb": tiny.work()}) if "zip" in form else tiny.work()}
    attempt(exchange, "student01", files)
    owner("student01")
    assert collected(exchange, tmp_path).doubts == {"student01": []}
    earlier = datetime.now(UTC) - timedelta(hours=1)
    attempt(exchange, "student01", files, f"{earlier:%Y-%m-%d %H:%M:%S.%f} UTC")
    (doubt,) = collected(exchange, tmp_path).doubts["student01"]
    assert "was last changed at" in doubt


def test_times_come_in_utc_and_odd_attempts_stop_nobody(tiny, exchange, tmp_path):
    exchange.config.Exchange.timezone = "Europe/Amsterdam"
    work = {"tiny.ipynb": tiny.work()}
    older = {"submitted/hw01/tiny.ipynb": tiny.work(square=WRONG)}
    attempt(exchange, "student01", work | older, "2025-07-01 00:30:00.000000 CEST")
    attempt(exchange, "student02", work, "yesterday")
    attempt(exchange, "student03", {"a.txt": ""}).joinpath("tiny.ipynb").symlink_to(tiny.source)
    (exchange.inbound / "student04+hw01+now").symlink_to(tiny.source.parent)
    result = collected(exchange, tmp_path)
    readable = [file.name for file in result.files if file.path]
    assert readable[0] == "student01+hw01+2025-06-30 22:30:00.000000 UTC/tiny.ipynb"
    assert [name[:9] for name in readable] == ["student01", "student02"]
    assert "cannot be read" in result.doubts["student02"][0]
    assert {file.name[:9] for file in result.files if file.refused} == {"student03", "student04"}


def test_an_account_that_students_share_proves_nothing(monkeypatch):
    import pwd

    names = {70001: "student01", 70002: "jovyan"}
    monkeypatch.setattr(pwd, "getpwuid", lambda uid: SimpleNamespace(pw_name=names[uid]))
    accounts = [inbound._account(uid) for uid in (70001, 70002, 70003, 0, os.getuid())]
    assert accounts == ["student01", None, "uid-70003", None, None]


def test_without_an_exchange_or_work_the_remedy_is_named(tiny, exchange):
    with pytest.raises(CourseError, match="Nobody has handed in hw01"):
        grade(tiny.root, "hw01")
    with pytest.raises(CourseError, match="has not been graded"):
        release_feedback(tiny.root, "hw01")
    shutil.rmtree(exchange.root)
    for command in (grade, release_feedback):
        with pytest.raises(CourseError, match=r"no exchange.*c\.Exchange\.root"):
            command(tiny.root, "hw01")
