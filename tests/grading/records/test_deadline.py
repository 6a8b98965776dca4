"""Days begun, grace, and the nights on which the clocks change."""

from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from nolcourse.course.settings import Late, Settings, Week, local_time
from nolcourse.grading.records.deadline import Deadline
from nolcourse.grading.records.record import Attempt

ZONE = ZoneInfo("Europe/Amsterdam")  # forward on 28 March 2027, back on 31 October


def deadline(due, late=Late(15, 0.1, 3)):  # noqa: B008
    week = Week(date(2027, 1, 1), homework="hw", due=local_time(datetime.fromisoformat(due), ZONE))
    return Deadline.of(Settings(timezone=ZONE, late=late, weeks=(week,)), "hw")


@pytest.mark.parametrize(
    ("due", "time", "clock", "days"),
    [
        ("2027-02-15T23:59", "2027-02-15T23:59:00", "local", 0),
        ("2027-02-15T23:59", "2027-02-16T00:14:00", "local", 0),
        ("2027-02-15T23:59", "2027-02-16T00:14:01", "local", 1),
        ("2027-02-15T23:59", "2027-02-16T23:59:00", "local", 1),
        ("2027-02-15T23:59", "2027-02-16T23:59:01", "local", 2),
        ("2027-02-15T23:59", "2027-02-15T23:14:00", "utc", 0),
        ("2027-02-15T23:59", "2027-02-15T23:15:00", "utc", 1),
        ("2027-06-15T23:59", "2027-06-15T22:15:00", "utc", 1),
        ("2027-02-15T23:59", "2027-11-15T23:58:00", "local", 273),
        ("2027-02-15T23:59", "2028-01-01T00:00:00", "", 0),  # the student could have written it
        ("2027-03-28T01:55", "2027-03-28T03:05:00", "local", 0),  # ten minutes later
        ("2027-03-27T23:59", "2027-03-28T23:59:00", "local", 1),
        ("2027-03-27T23:59", "2027-03-29T00:30:00", "local", 2),
        ("2027-10-30T23:59", "2027-10-31T23:30:00", "local", 1),  # a day of 25 hours
        ("2027-10-31T01:55", "2027-10-31T02:05:00", "local", 0),  # the first 02:05 is in the grace
        ("2027-10-31T01:55", "2027-10-31T01:05:00", "utc", 1),  # and the second is not
        ("2027-10-30T02:30", "2027-10-31T01:20:00", "utc", 1),  # the day ends at the second 02:30
    ],
)
def test_days_begun(due, time, clock, days):
    assert deadline(due).days(Attempt("", time=time, clock=clock)) == days


@pytest.mark.parametrize(
    ("late", "day", "score", "penalty"),
    [
        (Late(15, 0.1, 3), 18, 20, 7.2),
        (Late(15, 0.1, 3), 18, 5, 5),
        (Late(15, 0.1, 3), 19, 26, 26),  # extra credit goes too
        (Late(0, 0.1), 22, 20, 16.8),
        (Late(days=0), 16, 20, 20),
        (Late(days=2), 17, 20, 0),
        (None, 28, 20, 0),
    ],
)
def test_the_penalty_is_of_the_maximum_and_never_more_than_the_score(late, day, score, penalty):
    attempt = Attempt("", time=f"2027-02-{day}T12:00:00", clock="local")
    assert deadline("2027-02-15T23:59", late).penalty(attempt, score, 24) == pytest.approx(penalty)
