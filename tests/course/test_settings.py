from datetime import UTC, date, datetime, timedelta

import pytest

from nolcourse.course.errors import CourseError
from nolcourse.course.settings import Late, Settings, read_settings

TEXT = """\
title = "Optimisation 2B: é"
timezone = "Europe/Amsterdam"
site = "https://example.org/opt/"
drop_lowest = 1

[late]
grace_minutes = 15
per_day = 0.1     # of the maximum
days = 3

[[week]]
date = 2027-03-22
pages = ["3.5", "3.10"]
homework = "hw04"
due = 2027-03-28T23:59:00
weight = 2

[[week]]
date = 2027-03-15
pages = ["3.3", "4.3.1", "A"]
homework = "hw03"
due = 2027-03-27T23:59:00
"""


@pytest.fixture
def read(tmp_path):
    for name in ("hw03", "hw04"):
        (tmp_path / "solutions" / name).mkdir(parents=True)
        (tmp_path / "solutions" / name / "work.ipynb").touch()

    def read(text, encoding="utf-8"):
        (tmp_path / "course.toml").write_bytes(text.encode(encoding))
        return read_settings(tmp_path)

    return read


def test_without_the_file_nothing_is_set(tmp_path):
    assert read_settings(tmp_path) == Settings()
    (tmp_path / "course.toml.txt").touch()
    with pytest.raises(CourseError, match="Rename"):
        read_settings(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_as_notepad_saves_it(read, encoding):
    settings = read(TEXT.replace("\n", "\r\n"), encoding)
    assert (settings.title, settings.site) == ("Optimisation 2B: é", "https://example.org/opt")
    assert settings.late == Late(15, 0.1, 3)
    first, second = settings.weeks
    assert (first.date, first.pages, first.weight) == (date(2027, 3, 15), ("3.3", "4.3.1", "A"), 1)
    assert settings.week_of("hw04") is second
    assert second.due == datetime(2027, 3, 28, 21, 59, tzinfo=UTC)
    assert second.due - first.due == timedelta(hours=23)  # the clocks went forward


def test_a_code_page_is_not_guessed(read):
    with pytest.raises(CourseError, match=r"line 1: .*UTF-8"):
        read(TEXT, "cp1252")


def test_an_offset_settles_a_time_that_comes_twice(read):
    settings = read(TEXT.replace("03-28T23:59:00", "10-31T02:30:00+01:00"))
    assert settings.weeks[1].due.timestamp() == datetime(2027, 10, 31, 1, 30, 0, 0, UTC).timestamp()


@pytest.mark.parametrize(
    ("old", "new", "line", "remedy"),
    [
        ("title", "tilte", 1, "Did you mean `title`"),
        ('"Optimisation 2B: é"', "“Optimisation”", 1, "straight quotes"),
        ("Europe/Amsterdam", "berlin", 2, "Europe/Berlin"),
        ("Europe/Amsterdam", "Europe", 2, "Name a city"),
        ("https://example.org/opt/", "example.org", 3, "https://"),
        ("opt/", "opt; rm x", 3, "address"),
        ("drop_lowest = 1", "drop_lowest = 2", 4, "leaves none"),
        ("drop_lowest = 1", "drop_lowest = true", 4, "whole number"),
        ("[late]", "[lates]", 6, "Did you mean `late`"),
        ("[late]", "[[late]]", 6, r"heading \[late\]"),
        ("= 15", "= -15", 7, "from 0 up"),
        ("= 15", "= 5000", 7, "outlasts"),
        ("= 0.1", "= 10", 8, "10% as 0.1"),
        ("= 0.1", "= 0,1", 8, "a number as 0.1"),
        ("= 0.1", "= nan", 8, "from 0 up"),
        ("days = 3", "days = 1.5", 9, "whole number"),
        ("days = 3", "drop_lowest = 1", 9, "to the top"),
        ('"3.10"', "3.10", 13, "in quotes"),
        ('"3.10"', '"3.11"', 13, "Its chapter has .*3.10"),
        ("03-28T23:59:00", "03-28", 15, "a date and a time"),
        ("03-28T23:59:00", "03-28T02:30:00", 15, "never comes"),
        ("03-28T23:59:00", "10-31T02:30:00", 15, "comes twice"),
        ("03-28T23:59:00", "02-28T23:59:00", 15, "before its week"),
        ('timezone = "Europe/Amsterdam"', "", 15, "needs a zone"),
        ('homework = "hw04"', "", 15, "needs an assignment"),
        ("date = 2027-03-15", "", 18, "has no date"),
        ("date = 2027-03-15", 'date = "2027-03-15"', 19, "without quotes"),
        ('pages = ["3.3"', 'page = ["3.3"', 20, "Did you mean `pages`"),
        ('"hw03"', '"hw04"', 21, "earlier week"),
        ('"hw03"', '"hw3"', 21, "Did you mean `hw03`"),
    ],
)
def test_a_fault_is_told_with_its_line_and_remedy(read, old, new, line, remedy):
    assert TEXT.count(old) == 1
    with pytest.raises(CourseError, match=rf"^course.toml, line {line}: .*{remedy}"):
        read(TEXT.replace(old, new))
