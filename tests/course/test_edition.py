import re
import shutil
from datetime import UTC, datetime

import pytest
from icalendar import Calendar

from nolcourse.course.edition import edition
from nolcourse.course.settings import page_name, read_settings
from nolcourse.workspace.start import start
from tests.tiny import ROOT

ONE_WEEK = """
title = "Opt <b>2B</b> & *more*; $5, please"
timezone = "Europe/Amsterdam"

[[week]]
date = 2027-03-22
pages = ["3.4"]
homework = "hw03"
due = 2027-03-28T23:59:00
"""
PAGE = "chapters/03-unconstrained/3-4-gradient-descent.md"


@pytest.fixture
def course(tmp_path):
    edition(ROOT).write(folder := tmp_path / "course")
    (folder / "course.toml").write_text(ONE_WEEK, encoding="utf-8")
    return folder


def test_without_settings_every_file_is_as_it_stands():
    files = edition(ROOT).files
    assert PAGE in files and "exercises/hw12/constraints.ipynb" in files
    assert all(content == (ROOT / name).read_bytes() for name, content in files.items())


def test_the_weeks_choose_and_links_to_the_rest_become_text(course):
    with (course / PAGE).open("a", encoding="utf-8") as page:
        page.write("\nOn $[0, 1)$, see [the\nset $[a, b]$](3-6-newton.md#x), `[c](3-6-newton.md)`.")
    chosen = edition(course)
    assert [name for name in chosen.files if re.match(r"chapters/\d|exercises", name)] == [
        PAGE,
        "exercises/hw03/gradient-descent.ipynb",
    ]
    text = chosen.files[PAGE].decode()
    assert text.endswith("On $[0, 1)$, see the\nset $[a, b]$, `[c](3-6-newton.md)`.")
    assert "../appendices/" in text and "3-3-descent" not in text
    homework = chosen.files["chapters/reference/homework.md"].decode()
    assert "### 3 " in homework and "### 4 " not in homework
    assert b"3-3-descent" not in chosen.files["exercises/hw03/gradient-descent.ipynb"]
    assert b"Part 2" not in chosen.files["_toc.yml"]
    assert chosen.notices[0].startswith("hw03 needs 3.3")
    assert re.match(r"Page 3.4 refers to .*3\.3, .*3\.6", chosen.notices[1])


def test_an_edition_can_be_handed_out_again(course, tmp_path):
    first = edition(course)
    first.write(tmp_path / "again")
    assert edition(tmp_path / "again").files == first.files


def test_the_calendar_holds_the_moment_of_each_deadline(course):
    files = edition(course).files
    (event,) = Calendar.from_ical(files["chapters/deadlines.ics"]).walk("VEVENT")
    assert event.decoded("dtstart") == datetime(2027, 3, 28, 21, 59, tzinfo=UTC)
    assert event["summary"] == "Opt <b>2B</b> & *more*; $5, please: hw03 is due"
    assert b"due on Sunday 28 March at 23:59" in files["chapters/schedule.md"]


def test_start_hands_out_the_chosen_ones(course, tmp_path, monkeypatch):
    monkeypatch.chdir(course)
    start(tmp_path / "mine")
    assert [path.name for path in (tmp_path / "mine/exercises").iterdir()] == ["hw03"]
    assert (tmp_path / "mine/chapters/schedule.md").is_file()
    assert not (tmp_path / "mine/chapters/04-learning").exists()


@pytest.mark.parametrize("weeks", [7, 14])
def test_a_plan_sets_homework_only_on_pages_already_read(course, weeks):
    shutil.copy(ROOT / f"plans/{weeks}-weeks.toml", course / "course.toml")
    settings, notices = read_settings(course), edition(course).notices
    assert len({week.date for week in settings.weeks}) == weeks
    assert [notice for notice in notices if notice.startswith("hw")] == []
    if weeks == 14:
        pages = {page for week in settings.weeks for page in week.pages}
        assert pages == {page_name(path) for path in ROOT.glob("chapters/[0-9e]*/*.md")}
        assert all(settings.week_of(path.name) for path in (ROOT / "exercises").iterdir())
